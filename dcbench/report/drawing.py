"""What all figures share: colours, panels, legends, and labels that stay text."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dcbench.data.output import printable, replacing

# Okabe and Ito's palette, less its yellow, then some of Paul Tol's. Dashes differ as well.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#888888", "#44AA99"),
)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.6,
    }


def literal(text: str, width: int = 200) -> str:
    """Matplotlib reads what is between dollar signs as mathematics."""
    return textwrap.fill(printable(text), width).replace("$", r"\$")


def panels(count: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(size[0] * columns, 5), size[1] * rows + 0.5), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#E6E6E6", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(which="both", labelsize=8)
    return figure, axes


def add_legend(figure: Figure, labels: Sequence[str]) -> None:
    """Every algorithm, in the style that its position gives it in every figure."""
    longest = min(max(map(len, labels)), 50)
    columns = max(1, min(len(labels), int(figure.get_figwidth() / (0.075 * longest + 0.7))))
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(labels) / columns))
    figure.legend(
        [Line2D([], [], **line_style(index)) for index in range(len(labels))],
        [f" {literal(label, 50)}" for label in labels],  # a leading _ would hide the entry
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
    )


def save(figure: Figure, path: Path) -> bytes:
    """Write it in the format that the suffix names, and give the bytes."""
    buffer = io.BytesIO()
    # TrueType fonts, which journals ask for, and no date, so that equal runs give equal files.
    metadata = {"CreationDate": None} if path.suffix == ".pdf" else {}
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=path.suffix[1:], dpi=130, metadata=metadata)
    figure.set_layout_engine("none")  # laid out once; that is half the cost of drawing
    with replacing(path) as scratch:
        scratch.write_bytes(buffer.getvalue())
    return buffer.getvalue()
