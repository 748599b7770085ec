"""The figures of performance and data profiles, with a row of panels for each accuracy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, PercentFormatter

from dcbench.bench.analysis.profiles import KINDS, Kind, Steps, shows_something
from dcbench.bench.report.comparing.cautions import time_notes, unmeasured_notes
from dcbench.bench.report.pictures.plot import Plot, Row, set_log_ticks
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.bench.report.wording import cost_name
from dcbench.display.drawing import line_style, literal, panels
from dcbench.display.table import short_number

# The axis reaches this factor beyond the steps. The page does likewise.
_MARGIN = 1.3
# It starts this factor before the lines do, so that a step at their very start can be seen.
_INSET = 1.03
# An axis from 1 to less than this has its ticks at the powers of two.
_BASE_TWO_LIMIT = 200


class _Wording(NamedTuple):
    """What a profile's x is called: in the CSV file, under a panel, and in the caption."""

    column: str
    axis_label: str
    caption: str


_WORDINGS = {
    "performance": _Wording("factor", "{cost} / cheapest", "this factor of the cheapest"),
    "data": _Wording("budget", "{cost}", "this budget"),
}


def profile_plots(data: PlotData) -> list[Plot]:
    """Draw one figure of performance profiles and one of data profiles, if they show something."""
    plots = []
    for kind in KINDS:
        by_accuracy = {accuracy: each.lines(kind) for accuracy, each in data.profiles.items()}
        if any(shows_something(kind, lines) for lines in by_accuracy.values()):
            plots.append(_profile_plot(data, kind, by_accuracy))
    return plots


def _profile_plot(
    data: PlotData, kind: Kind, by_accuracy: dict[float, dict[str, dict[str, Steps]]]
) -> Plot:
    wording = _WORDINGS[kind]
    costs = data.results.shown_costs
    figure, axes = panels(len(by_accuracy) * len(costs), columns=len(costs), size=(3.3, 2.4))
    unused_axes = iter(axes)
    rows: list[Row] = []
    for accuracy, by_cost in by_accuracy.items():
        for cost, lines in by_cost.items():
            ax = next(unused_axes)
            _draw_panel(ax, data.results.algorithms, lines, kind)
            name = literal(cost_name(data.results, cost), 45)
            ax.set_xlabel(wording.axis_label.format(cost=name), fontsize=9)
            if cost == costs[0]:
                ax.set_ylabel(f"solved, at accuracy {short_number(accuracy)}", fontsize=9)
            rows += _csv_rows(accuracy, cost, lines)
    return Plot(
        name=f"{kind}_profile",
        title=f"{kind.capitalize()} profiles",
        caption=f"The share of the runs that are solved within {wording.caption}.",
        figure=figure,
        header=["accuracy", "cost", "algorithm", wording.column, "share"],
        rows=rows,
        warnings=time_notes(data.results) + unmeasured_notes(data.verdicts),
    )


def _csv_rows(accuracy: float, cost: str, lines: dict[str, Steps]) -> Iterator[Row]:
    for algorithm, steps in lines.items():
        if steps.at.size == 0:  # an algorithm that solves nothing still gets a row
            yield [accuracy, cost, algorithm, None, 0.0]
        for x, share in zip(steps.at.tolist(), steps.shares.tolist(), strict=True):
            yield [accuracy, cost, algorithm, x, share]


def _draw_panel(ax: Axes, algorithms: list[str], lines: dict[str, Steps], kind: Kind) -> None:
    left, right = _x_range(lines, kind)
    for algorithm, steps in lines.items():
        x = [left, *np.maximum(steps.at, left), right]
        y = [0, *steps.shares, steps.shares.max(initial=0)]
        ax.step(x, y, where="post", **line_style(algorithms.index(algorithm)))
    if left == 1 and right < _BASE_TWO_LIMIT:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        ax.set_xscale("log")
        set_log_ticks(ax.xaxis, left, right)
    ax.set(xlim=(left / _INSET, right), ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def _x_range(lines: dict[str, Steps], kind: Kind) -> tuple[float, float]:
    """Choose where the lines begin and end. A cost of 0 has no place on a logarithmic axis."""
    positive: list[float] = []
    for steps in lines.values():
        positive += steps.at[steps.at > 0].tolist()
    left = 1.0
    if kind == "data" and positive:
        left = min(positive) / _MARGIN
    last_step = max([left, *positive])
    return left, max(_MARGIN * last_step, 2 * left)
