"""Figures with a panel for each cell, in which each algorithm has a median line and a band."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from dcbench.bench.analysis.curves import Curve
from dcbench.bench.planning.cells import Cell, cell_names
from dcbench.bench.report.comparing.cautions import time_notes
from dcbench.bench.report.pictures.plot import PANELS_PER_FIGURE, Plot, Row, pages, set_panel_title
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.bench.report.wording import DIFFERENT_FUNCTIONS, cost_name
from dcbench.bench.storage.results import Results
from dcbench.display.drawing import line_style, literal, panels

MAX_PANELS = 60

# The x axis is logarithmic if one curve is over this many times as long as another.
_LOG_AXIS_RATIO = 20
# These numbers of panels fill rows of three better than rows of four.
_COUNTS_FOR_THREE_COLUMNS = (3, 5, 6, 9)
# The bands share one opacity, so that many of them do not hide the lines.
_TOTAL_BAND_OPACITY = 0.6
_MAX_BAND_OPACITY = 0.18

Lines = Mapping[str, Curve]
"""A panel's curves, by algorithm."""


class XAxis(NamedTuple):
    """A cost to draw against, its word in titles, and its label and factor on the axis."""

    cost: str
    word: str
    label: str
    scale: int


ITERATIONS = XAxis(cost="iterations", word="iteration", label="iteration", scale=1)
EVALUATIONS = XAxis(cost="evaluations", word="evaluations", label="evaluations", scale=1)
TIME = XAxis(cost="seconds", word="time", label="milliseconds", scale=1000)


def work_axis(results: Results) -> XAxis:
    """Return the axis of the config's own cost, or else that of evaluations."""
    if results.cost != "cost":
        return EVALUATIONS
    return XAxis(cost="cost", word="cost", label=literal(cost_name(results, "cost"), 40), scale=1)


def progress_axes(results: Results) -> list[XAxis]:
    """List what the course of the runs is drawn against."""
    is_work_stated = results.cost == "cost" or any(run.limits.max_cost for run in results.runs)
    return [ITERATIONS, TIME, *([work_axis(results)] if is_work_stated else [])]


@dataclass(frozen=True)
class CellPanels:
    """What such a figure shows.

    Attributes
    ----------
    name, title, caption : str
        As for a `Plot`. The word of the x axis is added to the name and the title.
    quantity : str
        The heading of the median in the CSV file.
    x_axis : XAxis
        The cost.
    lines : dict
        The lines of each cell.
    draw : callable
        Draws one cell into its panel.
    """

    name: str
    title: str
    caption: str
    quantity: str
    x_axis: XAxis
    lines: Mapping[Cell, Lines]
    draw: Callable[[Axes, Cell, Lines, XAxis], None]

    def plots(self, data: PlotData) -> list[Plot]:
        """Draw the cells, in several figures if they are many."""
        curves = [curve for lines in self.lines.values() for curve in lines.values()]
        if not any(np.isfinite(curve.median).any() and curve.at[-1] > 0 for curve in curves):
            return []
        x_axis = self.x_axis
        names = data.results.style.names
        if x_axis.cost in names:
            x_axis = x_axis._replace(label=literal(names[x_axis.cost]), scale=1)
        stride = math.ceil(len(self.lines) / MAX_PANELS)
        warnings = []
        if stride * data.stride > 1:
            warnings.append(f"One cell in {stride * data.stride} is drawn.")
        if self.x_axis is TIME:
            warnings += time_notes(data.results)
        is_of_f = self.quantity != "value"
        if is_of_f and not data.verdicts.starts.have_one_function(data.results.runs):
            warnings.append(DIFFERENT_FUNCTIONS)
        quartiles = [f"{self.quantity}_low", self.quantity, f"{self.quantity}_high"]
        header = ["cell", "algorithm", self.x_axis.cost, *quartiles]
        titles = cell_names(data.results.cells)
        name = f"{self.name}_by_{self.x_axis.word}"
        title = f"{self.title} by {names.get(self.x_axis.word, self.x_axis.word)}"

        plots = []
        for page in pages(list(self.lines)[::stride], PANELS_PER_FIGURE, name, title):
            columns = 4
            if len(page.items) in _COUNTS_FOR_THREE_COLUMNS:
                columns = 3
            figure, axes = panels(len(page.items), columns, size=(2.7, 2.2))
            rows = []
            for ax, cell in zip(axes, page.items, strict=True):
                self.draw(ax, cell, self.lines[cell], x_axis)
                ax.minorticks_off()
                ax.set_xlabel(x_axis.label, fontsize=8)
                set_panel_title(ax, titles[cell])
                rows += _rows(titles[cell], self.lines[cell])
            plots.append(Plot(page.name, page.title, self.caption, figure, header, rows, warnings))
        return plots


def _rows(cell_name: str, lines: Lines) -> list[Row]:
    rows: list[Row] = []
    for algorithm, curve in lines.items():
        points = np.column_stack([curve.at, curve.low, curve.median, curve.high])
        rows += [[cell_name, algorithm, *point] for point in points.tolist()]
    return rows


def band_opacity(lines: Lines) -> float:
    """Return the opacity of each band in a panel with these lines."""
    return min(_MAX_BAND_OPACITY, _TOTAL_BAND_OPACITY / len(lines))


def draw_lines(ax: Axes, algorithms: list[str], lines: Lines, x_axis: XAxis) -> None:
    """Draw each median with a dot at its end, in its band, and choose the scale of the x axis."""
    ends = [curve.at[-1] for curve in lines.values()]
    x_scale = "linear"
    if max(ends, default=0) > _LOG_AXIS_RATIO * min(ends, default=0):
        x_scale = "log"

    for algorithm, curve in lines.items():
        style = line_style(algorithms.index(algorithm))
        x = x_axis.scale * curve.at
        if x_scale == "log":
            x[x <= 0] = np.nan
        ax.plot(x, curve.median, marker="o", markersize=3, markevery=[-1], **style)
        if (curve.low < curve.high).any():
            opacity = band_opacity(lines)
            ax.fill_between(x, curve.low, curve.high, color=style["color"], alpha=opacity, lw=0)
    ax.set_xscale(x_scale)
