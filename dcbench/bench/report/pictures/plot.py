"""What every kind of figure returns, and what the kinds share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from dcbench.display.drawing import literal

PANELS_PER_FIGURE = 20
_TITLE_CHARACTERS_PER_LINE = 32
_USUAL_COLUMNS = 4
_MAX_COLUMNS = 5

Row = Sequence[object]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Plot:
    """A figure, with its words and the numbers that it shows.

    Attributes
    ----------
    name : str
        The name of its files, without a suffix.
    title, caption : str
        What the page says above and below it.
    figure : Figure
        The drawing.
    header, rows : list
        The contents of its CSV file.
    warnings : list of str
        Sentences that are written on the figure itself.
    key : dict, optional
        The legend's texts and samples, in place of the algorithms' lines.
    is_headline : bool
        Whether it is the experiment's result, which the page shows with the verdict.
    """

    name: str
    title: str
    caption: str
    figure: Figure
    header: list[str]
    rows: list[Row]
    warnings: list[str]
    key: Mapping[str, Artist] | None = None
    is_headline: bool = False


class Image(NamedTuple):
    """A plot, and the bytes of its PNG file."""

    plot: Plot
    png: bytes


class Page(NamedTuple, Generic[Item]):
    """One of the figures that share some items, with its numbered name and title."""

    name: str
    title: str
    items: list[Item]


def pages(items: list[Item], most: int, name: str, title: str) -> list[Page[Item]]:
    """Split items as evenly as possible among as few figures as will hold them."""
    if not items:
        return []
    count = math.ceil(len(items) / most)
    if count == 1:
        return [Page(name, title, items)]
    found = []
    for number, positions in enumerate(np.array_split(range(len(items)), count), start=1):
        own_items = [items[position] for position in positions]
        found.append(Page(f"{name}_{number}", f"{title} ({number} of {count})", own_items))
    return found


def columns_for(algorithms: int) -> int:
    """Return how many panels to set in a row, so that each algorithm keeps a column if it can."""
    if 2 < algorithms <= _MAX_COLUMNS:
        return algorithms
    return _USUAL_COLUMNS


def set_panel_title(ax: Axes, *lines: str) -> None:
    """Write a title, which may hold a user's text, above a panel."""
    title = "\n".join(literal(line, _TITLE_CHARACTERS_PER_LINE) for line in lines)
    ax.set_title(title, fontsize=9, y=1)


def set_log_ticks(axis: Axis, low: float, high: float) -> None:
    """Choose ticks for a logarithmic axis from low to high.

    Over a short range, the powers of ten alone may leave an axis without a number.
    """
    axis.set_minor_locator(NullLocator())
    if high < 3 * low:
        axis.set_major_locator(MaxNLocator(4))
    elif high < 20 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
