"""The data behind the page's "Explore" section, in the form that explore.js reads.

A list "by algorithm" has an entry for each of `algorithms`, which is null if it has no line.

    algorithms, colours, costs, accuracies    the choices, and how to show them
    costNames                                 what each cost is called on an axis
    cost, accuracy                            the choices to start with
    stride, timeNotes, captions               what the notes say
    views                                     one for all cells together, and one for each cell:
        name
        levels                                one for each accuracy:
            table, order                      the ranking as HTML, and the algorithm of each row
            performance, data                 for each cost, [at, shares] by algorithm; null if the
                                              profile would show nothing
        estimated                             whether f* is an estimate; only with curves
        gap                                   the label of the gap's axis; only with curves
        curves                                for each cost, [at, low, median, high] by algorithm
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from dcbench.bench.analysis.curves import Curve
from dcbench.bench.analysis.profiles import KINDS, Steps, shows_something
from dcbench.bench.analysis.ranking import Ranking, rank
from dcbench.bench.planning.cells import Cell, cell_names
from dcbench.bench.report.comparing.cautions import time_notes
from dcbench.bench.report.comparing.standings import ranking_table
from dcbench.bench.report.pictures.convergence import CURVES_CAPTION, ESTIMATE_CAPTION, gap_label
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.bench.report.wording import cost_name
from dcbench.common.arrays import Vector
from dcbench.display.drawing import COLOURS
from dcbench.display.html import as_html
from dcbench.display.table import short_number

# A profile keeps at most this many steps, so that the page stays small.
_MAX_STEPS = 400

Line = TypeVar("Line", Steps, Curve)
Numbers = list[float | None]


def explorer_data(data: PlotData) -> dict[str, Any]:
    """Work out all that a reader can choose to see, as values that JSON can hold."""
    results = data.results
    rankings = {accuracy: rank(each.as_ranked) for accuracy, each in data.by_accuracy.items()}
    names = cell_names(results.cells)
    views = []
    if len(results.cells) > 1:
        views.append(_view(data, rankings, None, "all cells"))
    views += [_view(data, rankings, cell, names[cell]) for cell in data.cells]
    return {
        "algorithms": results.algorithms,
        "colours": COLOURS,
        "costs": results.shown_costs,
        "costNames": {cost: cost_name(results, cost) for cost in results.shown_costs},
        "accuracies": [short_number(accuracy) for accuracy in data.by_accuracy],
        "cost": rankings[data.verdicts.accuracy].cost,
        "accuracy": short_number(data.verdicts.accuracy),
        "views": views,
        "stride": data.stride,
        "timeNotes": " ".join(time_notes(results)),
        "captions": [CURVES_CAPTION, ESTIMATE_CAPTION],
    }


def _view(
    data: PlotData, rankings: Mapping[float, Ranking], cell: Cell | None, name: str
) -> dict[str, Any]:
    """Gather what is shown for one cell, or for all together if `cell` is None."""
    levels = [_at_accuracy(data, accuracy, rankings[accuracy], cell) for accuracy in rankings]
    view: dict[str, Any] = {"name": name, "levels": levels}
    if cell is not None and cell in data.curves:
        curves = data.curves[cell]
        view["estimated"] = curves.is_estimated
        view["gap"] = gap_label(data, cell)
        view["curves"] = _encode_lines(curves.by_cost, data.results.algorithms, _encode_curve)
    return view


def _at_accuracy(
    data: PlotData, accuracy: float, ranking: Ranking, cell: Cell | None
) -> dict[str, Any]:
    standings = ranking.overall
    if cell is not None:
        standings = ranking.by_cell[cell]
    algorithms = data.results.algorithms
    verdicts = data.by_accuracy[accuracy].as_ranked
    table = ranking_table(verdicts, standings, "The methods, best first", cell)
    shown: dict[str, Any] = {
        "table": as_html(table, "ranking", data.results.name),
        "order": [algorithms.index(standing.algorithm) for standing in standings],
    }
    for kind in KINDS:
        lines = data.profiles[accuracy].lines(kind, cell)
        shown[kind] = None
        if shows_something(kind, lines):
            shown[kind] = _encode_lines(lines, algorithms, _encode_steps)
    return shown


def _encode_lines(
    by_cost: Mapping[str, Mapping[str, Line]],
    algorithms: list[str],
    encode: Callable[[Line], list[Numbers]],
) -> dict[str, list[list[Numbers] | None]]:
    """Turn each cost's lines into a list by algorithm."""
    encoded = {}
    for cost, lines in by_cost.items():
        by_label = {algorithm: encode(line) for algorithm, line in lines.items()}
        encoded[cost] = [by_label.get(algorithm) for algorithm in algorithms]
    return encoded


def _encode_steps(steps: Steps) -> list[Numbers]:
    count = steps.at.size
    evenly_spaced = np.linspace(0, count - 1, min(count, _MAX_STEPS))
    kept = np.unique(evenly_spaced.round().astype(int))
    return [_rounded(steps.at[kept]), _rounded(steps.shares[kept])]


def _encode_curve(curve: Curve) -> list[Numbers]:
    return [_rounded(values) for values in (curve.at, curve.low, curve.median, curve.high)]


def _rounded(values: Vector) -> Numbers:
    """Keep four digits of each value. JSON has no NaN or infinity, so those become None."""
    return [float(f"{value:.4g}") if math.isfinite(value) else None for value in values.tolist()]
