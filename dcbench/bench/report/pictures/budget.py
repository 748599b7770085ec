"""The figures of the best value found against the budget, in work and in time."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dcbench.bench.analysis.curves import MAX_SEEDS
from dcbench.bench.analysis.progress import best_so_far
from dcbench.bench.planning.cells import Cell
from dcbench.bench.report.pictures.cell_panels import (
    TIME,
    CellPanels,
    Lines,
    XAxis,
    band_opacity,
    work_axis,
)
from dcbench.bench.report.pictures.plot import Plot, set_log_ticks
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.bench.storage.results import Run
from dcbench.display.drawing import line_style, literal

_CAPTION = (
    f"The best feasible value within each budget: the median over the runs (at most "
    f"{MAX_SEEDS}), in a band between the quartiles. A dot marks where a method's last run ended, "
    "and a grey line a stated optimum. The first, poor values may lie outside the panel."
)
# The axis of the budget spans at most this factor.
_SPAN = 1000
# The y axis holds the values from this share of the budget on, or the next if those are all tied.
_SHARES_IN_VIEW = (0.1, 0.03, 0.01, 0.003, 0.0)
_MARGIN = 0.08
_ROOM_FOR_EARLIER_VALUES = 0.5


def budget_plots(data: PlotData) -> list[Plot]:
    """Draw the cells that have traces against both budgets, if the experiment has a budget."""
    if not any(map(_has_budget, data.results.runs)):
        return []
    plots = []
    with data.results.traces() as traces:
        for x_axis in (work_axis(data.results), TIME):
            found = {
                cell: best_so_far(data.verdicts, cell, traces, x_axis.cost) for cell in data.cells
            }
            lines = {cell: curves for cell, curves in found.items() if _longest(curves) > 0}
            draw = partial(_draw_panel, data)
            shown = CellPanels("best_value", "Best value", _CAPTION, "best", x_axis, lines, draw)
            plots += shown.plots(data)
    return plots


def _has_budget(run: Run) -> bool:
    limits_work = run.limits.max_evaluations or run.limits.max_cost
    return bool(run.multistart or limits_work or run.status == "max_seconds")


def _longest(lines: Lines) -> float:
    return max((float(curve.at[-1]) for curve in lines.values()), default=0.0)


def _draw_panel(data: PlotData, ax: Axes, cell: Cell, lines: Lines, x_axis: XAxis) -> None:
    budget = _longest(lines)
    first_cost = min(curve.at[curve.at > 0].min(initial=budget) for curve in lines.values())
    left = min(max(first_cost, budget / _SPAN), budget / 2)
    for algorithm, curve in lines.items():
        style = line_style(data.results.algorithms.index(algorithm))
        # A method that has stopped keeps its answer for any larger budget.
        x = x_axis.scale * np.append(np.maximum(curve.at, left / 2), budget)
        low, median, high = (np.append(y, y[-1]) for y in (curve.low, curve.median, curve.high))
        ax.step(x, median, where="post", **style)
        ax.plot(x[-2], median[-2], marker="o", markersize=3, color=style["color"])
        opacity = band_opacity(lines)
        ax.fill_between(x, low, high, step="post", color=style["color"], alpha=opacity, lw=0)

    optimum = _stated_optimum(data, cell)
    if optimum is not None:
        ax.axhline(optimum, color="#777777", linewidth=0.8, zorder=1.5)
    ax.set_xscale("log")
    ax.set_xlim(x_axis.scale * left, x_axis.scale * budget * (1 + 2 * _MARGIN))
    set_log_ticks(ax.xaxis, left, budget)
    _zoom(ax, data, cell, lines, optimum)
    ax.yaxis.set_major_locator(MaxNLocator(5))
    best = "highest" if data.is_maximised(cell) else "lowest"
    ax.set_ylabel(literal(f"{best} {data.results.style.name_of('objective', 'f')}"), fontsize=8)


def _runs_with_outcome(data: PlotData, cell: Cell) -> list[Run]:
    return [run for runs in data.results.cells[cell].values() for run in runs if run.has_outcome]


def _stated_optimum(data: PlotData, cell: Cell) -> float | None:
    """Return None too where the seeds have differing optima."""
    optima = [run["optimum"] for run in _runs_with_outcome(data, cell)]
    if math.isfinite(optima[0]) and len(set(optima)) == 1:
        return optima[0]
    return None


def _zoom(ax: Axes, data: PlotData, cell: Cell, lines: Lines, optimum: float | None) -> None:
    """The start is often so poor that, with it in view, every method would seem to end alike."""
    tolerance = max(map(data.verdicts.tolerance, _runs_with_outcome(data, cell)))
    for share in _SHARES_IN_VIEW:
        values = _values_from(lines, share * _longest(lines))
        if optimum is not None:
            values.append(optimum)
        span = max(values, default=0) - min(values, default=0)
        if span <= tolerance:
            continue
        below, above = _MARGIN, _ROOM_FOR_EARLIER_VALUES
        if data.is_maximised(cell):
            below, above = above, below
        lowest_drawn, highest_drawn = ax.dataLim.intervaly
        bottom = max(min(values) - below * span, min(lowest_drawn, *values) - _MARGIN * span)
        top = min(max(values) + above * span, max(highest_drawn, *values) + _MARGIN * span)
        ax.set_ylim(bottom, top)
        return


def _values_from(lines: Lines, cost: float) -> list[float]:
    """Return each line's quartiles at its end, and the middle one of the medians at a cost."""
    values = []
    earlier = []
    for curve in lines.values():
        position = max(int(curve.at.searchsorted(cost, "right")) - 1, 0)
        if math.isfinite(curve.median[position]):
            earlier.append(curve.median[position])
        values += [curve.low[-1], curve.median[-1], curve.high[-1]]
    if earlier:
        values.append(np.median(earlier))
    return [value for value in values if math.isfinite(value)]
