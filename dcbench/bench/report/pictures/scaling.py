"""The figure of cost against size, with a panel for each series and cost."""

import numpy as np
from matplotlib.axes import Axes

from dcbench.bench.analysis.criticality import premature_stops
from dcbench.bench.analysis.scaling import Series, find_series
from dcbench.bench.planning.cells import Cell, cell_names
from dcbench.bench.report.comparing.cautions import time_notes
from dcbench.bench.report.pictures.plot import (
    PANELS_PER_FIGURE,
    Plot,
    Row,
    set_log_ticks,
    set_panel_title,
)
from dcbench.bench.report.wording import cost_name
from dcbench.bench.storage.results import Results
from dcbench.display.drawing import line_style, literal, panels

_HEADER = ["problem", "dimension", "size", "algorithm", "cost", "mean"]
_CAPTION = (
    "The mean cost to stop, with a gap wherever a run did not converge. Where other numbers "
    "vary too, their geometric mean is taken."
)


def scaling_plots(results: Results) -> list[Plot]:
    """Draw one figure of the cost to stop along each dimension, or none if no dimension varies."""
    found = [series for series in find_series(results) if _has_a_line(results, series)]
    if not found:
        return []
    shown = found[:PANELS_PER_FIGURE]
    titles = cell_names(series.family for series in shown)
    costs = ("cost" if results.cost == "cost" else "iterations", "seconds")
    figure, axes = panels(len(shown) * len(costs), columns=4, size=(2.7, 2.3))
    unused_axes = iter(axes)
    rows: list[Row] = []
    for series in shown:
        title = titles[series.family]
        sizes = list(series.cells)
        for cost in costs:
            lines = {name: series.costs(results, name, cost) for name in results.algorithms}
            ax = next(unused_axes)
            _draw_panel(ax, sizes, lines)
            set_panel_title(ax, title)
            ax.set_xlabel(literal(results.style.name_of(series.dimension)), fontsize=8)
            ax.set_ylabel(literal(cost_name(results, cost), 30), fontsize=8)
            for algorithm, means in lines.items():
                for size, mean in zip(sizes, means, strict=True):
                    rows.append([title, series.dimension, size, algorithm, cost, mean])

    warnings = []
    if len(shown) < len(found):
        warnings.append(f"The first {len(shown)} of {len(found)} series are drawn.")
    drawn_cells: set[Cell] = set()
    for series in shown:
        drawn_cells.update(*series.cells.values())
    if any(run.cell in drawn_cells for run in premature_stops(results, results.runs)):
        warnings.append("Some of these runs stopped early, at a point that is not critical.")
    warnings += time_notes(results)
    return [Plot("scaling", "Scaling with dimension", _CAPTION, figure, _HEADER, rows, warnings)]


def _has_a_line(results: Results, series: Series) -> bool:
    times = [series.costs(results, name, "seconds") for name in results.algorithms]
    return bool((np.isfinite(times).sum(axis=1) > 1).any())


def _draw_panel(ax: Axes, sizes: list[float], lines: dict[str, list[float]]) -> None:
    for index, means in enumerate(lines.values()):
        ax.plot(sizes, means, marker="o", markersize=3, **line_style(index))
    ax.set_xscale("log")
    lowest, highest = ax.dataLim.intervaly
    has_points = np.isfinite(lowest) and np.isfinite(highest)
    if has_points:
        ax.set_yscale("log")
        set_log_ticks(ax.yaxis, lowest, highest)
    set_log_ticks(ax.xaxis, sizes[0], sizes[-1])
