"""What all figures share: colours, panels, legends, and labels that stay text.

Lengths are in inches. Margins are worked out here, since one of Matplotlib's layout engines would
take longer than the drawing does.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter

from dcbench.common.files import printable, replacing
from dcbench.display.table import short_number

# Okabe and Ito's palette, less its yellow, then some of Paul Tol's. Dashes differ as well.
_OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_TOL = ("#882255", "#999933", "#332288", "#888888", "#44AA99")
COLOURS = _OKABE_ITO + _TOL
_WARNING_COLOUR = COLOURS[1]
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

_MIN_WIDTH = 5
# The height that `panels` adds for margins, until `finish` knows how much they need.
_SPARE_HEIGHT = 0.5
_TOP_MARGIN = 0.15
_RIGHT_MARGIN = 0.2
_BOTTOM_MARGIN = 0.65
# The room beside and below each panel, for its ticks and label, and where that label stands.
_Y_AXIS_ROOM = 0.75
_X_AXIS_ROOM = 0.55
_Y_LABEL_OFFSET = 0.5
_X_LABEL_OFFSET = 0.26
# The height of a line of text, in a panel's title and elsewhere.
_TITLE_LINE = 0.16
_TEXT_LINE = 0.2

_WARNING_OFFSET = 0.08
_WARNING_CHARACTERS_PER_INCH = 13
# A legend's entry is a sample of its line and then its label, which is wrapped if it is long.
_LEGEND_SAMPLE_WIDTH = 0.7
_LEGEND_CHARACTER_WIDTH = 0.075
_LEGEND_CHARACTERS_PER_LINE = 50


def line_style(index: int) -> dict[str, Any]:
    """Return Matplotlib's keywords for the line with this index, such as an algorithm's."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.6,
    }


def literal(text: str, width: int = 200) -> str:
    """Wrap a user's text, and escape the dollar signs that Matplotlib would read as mathematics."""
    return textwrap.fill(printable(text), width).replace("$", r"\$")


def panels(count: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    """Make a figure with a grid of empty panels.

    Parameters
    ----------
    count : int
        The number of panels.
    columns : int
        The most panels in a row.
    size : tuple of float
        The width and height of one panel, with its ticks and labels.

    Returns
    -------
    tuple
        The figure, and its panels row by row.
    """
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    panel_width, panel_height = size
    width = max(panel_width * columns, _MIN_WIDTH)
    height = panel_height * rows + _SPARE_HEIGHT
    figure = Figure(figsize=(width, height))
    grid = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(grid[index]) for index in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#E6E6E6", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(which="both", labelsize=8)
    return figure, axes


def finish(
    figure: Figure, labels: Sequence[str], warning: str, samples: Sequence[Artist] = ()
) -> None:
    """Add a legend below and a warning above a figure from `panels`, and set its margins.

    Parameters
    ----------
    figure : Figure
        The figure, with its panels drawn.
    labels : sequence of str
        The legend's entries. Each has the `line_style` of its position.
    warning : str
        The text to write at the top, which may be empty.
    samples : sequence of Artist, optional
        What to show beside each entry, in place of its line.
    """
    legend_lines = 0
    if labels:
        legend_lines = _add_legend(figure, labels, samples)
    heading = literal(warning, int(_WARNING_CHARACTERS_PER_INCH * figure.get_figwidth()))
    _set_margins(figure, len(heading.splitlines()), legend_lines)
    top = 1 - _WARNING_OFFSET / figure.get_figheight()
    figure.text(0.5, top, heading, ha="center", va="top", size=9, color=_WARNING_COLOUR)
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatter):
                # Parsing a power as mathematics is slow.
                axis.set_major_formatter(lambda value, _: short_number(value))


def _add_legend(figure: Figure, labels: Sequence[str], samples: Sequence[Artist]) -> int:
    """Add the legend in as many columns as fit, and return its height in lines of text."""
    longest = min(max(map(len, labels)), _LEGEND_CHARACTERS_PER_LINE)
    entry_width = _LEGEND_CHARACTER_WIDTH * longest + _LEGEND_SAMPLE_WIDTH
    columns = max(1, min(len(labels), int(figure.get_figwidth() / entry_width)))
    # Each starts with a space, since a leading _ would hide the entry.
    texts = [" " + literal(label, _LEGEND_CHARACTERS_PER_LINE) for label in labels]
    handles = samples or [Line2D([], [], **line_style(index)) for index in range(len(labels))]
    figure.legend(handles, texts, loc="lower center", ncols=columns, frameon=False, fontsize=9)
    rows = math.ceil(len(labels) / columns)
    lines_per_row = max(text.count("\n") + 1 for text in texts)
    return rows * lines_per_row


def _set_margins(figure: Figure, lines_above: int, lines_below: int) -> None:
    """Make the figure tall enough for its titles and these lines of text, and place its panels."""
    grid = figure.axes[0].get_gridspec()
    assert grid
    rows, columns = grid.get_geometry()
    width = figure.get_figwidth()
    axes_width = (width - _RIGHT_MARGIN) / columns - _Y_AXIS_ROOM
    axes_height = (figure.get_figheight() - _SPARE_HEIGHT) / rows - _X_AXIS_ROOM

    title_height = _TITLE_LINE * max(len(ax.get_title().splitlines()) for ax in figure.axes)
    top = _TOP_MARGIN + title_height + _TEXT_LINE * lines_above
    bottom = _BOTTOM_MARGIN + _TEXT_LINE * lines_below
    between_rows = _X_AXIS_ROOM + title_height
    height = top + bottom + rows * axes_height + (rows - 1) * between_rows

    figure.set_figheight(height)
    figure.subplots_adjust(
        left=_Y_AXIS_ROOM / width,
        bottom=bottom / height,
        right=1 - _RIGHT_MARGIN / width,
        top=1 - top / height,
        wspace=_Y_AXIS_ROOM / axes_width,
        hspace=between_rows / axes_height,
    )
    for ax in figure.axes:
        ax.yaxis.set_label_coords(-_Y_LABEL_OFFSET / axes_width, 0.5)
        ax.xaxis.set_label_coords(0.5, -_X_LABEL_OFFSET / axes_height)


def save(figure: Figure, path: Path) -> bytes:
    """Write a figure in the format that the path's suffix names, and return the file's bytes."""
    metadata: dict[str, None] = {}
    if path.suffix == ".pdf":
        metadata["CreationDate"] = None  # so that equal runs give equal files
    truetype_fonts = rc_context({"pdf.fonttype": 42})  # which journals ask for
    buffer = io.BytesIO()
    with truetype_fonts, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=path.suffix[1:], dpi=130, metadata=metadata)
    with replacing(path) as scratch:
        scratch.write_bytes(buffer.getvalue())
    return buffer.getvalue()
