"""The figures of the gap to f* by iteration and by time, with a panel for each cell."""

from functools import partial

from matplotlib.axes import Axes

from dcbench.bench.analysis.curves import MAX_SEEDS
from dcbench.bench.planning.cells import Cell
from dcbench.bench.report.pictures.cell_panels import (
    CellPanels,
    Lines,
    XAxis,
    draw_lines,
    progress_axes,
)
from dcbench.bench.report.pictures.plot import Plot
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.display.drawing import literal

CURVES_CAPTION = (
    f"The median over the runs (at most {MAX_SEEDS}), in a band between the quartiles. "
    "A line ends where its median run does; runs without an objective are left out."
)
ESTIMATE_CAPTION = (
    "Where the optimum is not known, its estimate lies beyond the best value found, by what was "
    "still gained in the runs' last tenth. So the lowest curves level off at the end."
)


def convergence_plots(data: PlotData) -> list[Plot]:
    """Draw the cells that have traces against each cost."""
    caption = CURVES_CAPTION
    if any(curves.is_estimated for curves in data.curves.values()):
        caption += f" {ESTIMATE_CAPTION}"
    plots = []
    for x_axis in progress_axes(data.results):
        lines = {cell: curves.by_cost[x_axis.cost] for cell, curves in data.curves.items()}
        draw = partial(_draw_panel, data)
        shown = CellPanels("convergence", "Convergence", caption, "gap", x_axis, lines, draw)
        plots += shown.plots(data)
    return plots


def gap_label(data: PlotData, cell: Cell) -> str:
    """Word the gap of a cell that has curves, so that it is positive in either sense."""
    optimum = "optimum"
    if data.curves[cell].is_estimated:
        optimum = "estimated optimum"
    f = data.results.style.name_of("objective", "f")
    if data.is_maximised(cell):
        return f"{optimum} \N{MINUS SIGN} {f}"
    return f"{f} \N{MINUS SIGN} {optimum}"


def _draw_panel(data: PlotData, ax: Axes, cell: Cell, lines: Lines, x_axis: XAxis) -> None:
    draw_lines(ax, data.results.algorithms, lines, x_axis)
    ax.set_yscale("log")
    ax.set_ylabel(literal(gap_label(data, cell)), fontsize=8)
