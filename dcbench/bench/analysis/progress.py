"""The best value so far, and what a config traces: a median and quartiles over a cell's runs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dcbench.bench.analysis.curves import MAX_SEEDS, Curve
from dcbench.bench.analysis.starts import runs_in
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.storage.results import Run, Traces
from dcbench.bench.storage.run import spent_along
from dcbench.common.arrays import Vector

_MAX_POINTS = 200
_QUARTILES = np.array([0.25, 0.5, 0.75])


class _Course(NamedTuple):
    """A run's values, and what it had spent at each."""

    costs: Vector
    values: Vector


def best_so_far(verdicts: Verdicts, cell: Cell, traces: Traces, cost: str) -> dict[str, Curve]:
    """Find each algorithm's best feasible value within each budget, as the problem reports it.

    A run that has no feasible point yet, or never finds one, counts as the worst.
    """
    curves = {}
    for algorithm, runs in _runs_by_algorithm(verdicts, cell):
        courses = []
        failures = 0
        for run in runs:
            trace = traces.of(run)
            if not run.has_outcome:
                failures += 1
            elif trace is not None and not math.isnan(run.spent(cost)):
                lowest = np.fmin.accumulate(trace["objective"])
                courses.append(_Course(spent_along(trace, cost), lowest))
        if not courses:
            continue
        at = _grid(courses, end=max(course.costs[-1] for course in courses))
        values = [_values_at(course, at) for course in courses]
        values += [np.full(at.size, np.inf)] * failures
        low, median, high = _quartiles(values)
        if runs[0].sense < 0:
            curves[algorithm] = Curve(at, -high, -median, -low)
        else:
            curves[algorithm] = Curve(at, low, median, high)
    return curves


def traced_curves(
    verdicts: Verdicts, cell: Cell, traces: Traces, cost: str
) -> dict[str, dict[str, Curve]]:
    """Find the curves by traced name and then by algorithm, each as far as its median run goes."""
    curves: dict[str, dict[str, Curve]] = {}
    for algorithm, runs in _runs_by_algorithm(verdicts, cell):
        by_name: dict[str, list[_Course]] = {}
        for run in runs:
            traced = traces.curves(run)
            if not traced or math.isnan(run.spent(cost)):
                continue
            trace = traces.as_reported(run)
            assert trace is not None
            costs = spent_along(trace, cost)
            for name, values in traced.items():
                by_name.setdefault(name, []).append(_Course(costs, values))
        for name, courses in by_name.items():
            ends = sorted(course.costs[-1] for course in courses)
            at = _grid(courses, end=ends[len(ends) // 2])
            low, median, high = _quartiles([_values_at(course, at) for course in courses])
            curves.setdefault(name, {})[algorithm] = Curve(at, low, median, high)
    return curves


def _runs_by_algorithm(verdicts: Verdicts, cell: Cell) -> Iterator[tuple[str, list[Run]]]:
    for algorithm, sample in verdicts.starts.by_cell[cell].items():
        runs = [run for run in runs_in(sample) if run.status != "skipped"]
        yield algorithm, runs[:MAX_SEEDS]


def _grid(courses: list[_Course], end: float) -> Vector:
    """The costs at which anything was recorded. Many are thinned to suit either kind of axis."""
    costs = np.unique(np.concatenate([course.costs for course in courses])).astype(float)
    costs = costs[costs <= end]
    if costs.size <= _MAX_POINTS:
        return costs
    linear = np.linspace(costs[0], end, _MAX_POINTS // 2)
    logarithmic = np.geomspace(costs[1], end, _MAX_POINTS // 2)
    positions = costs.searchsorted([*linear, *logarithmic], "right") - 1
    return np.asarray(costs[np.unique(positions)])


def _values_at(course: _Course, costs: Vector) -> Vector:
    """Return the latest value at each cost. So a run that has ended keeps its last one."""
    records_passed = course.costs.searchsorted(costs, "right")
    return course.values[np.maximum(records_passed - 1, 0)]


def _quartiles(values: list[Vector]) -> Vector:
    """Interpolate as NumPy does, but let a value that is not finite spoil only what it enters."""
    ordered = np.sort(values, axis=0)
    positions = _QUARTILES * (len(values) - 1)
    below = ordered[np.floor(positions).astype(int)]
    above = ordered[np.ceil(positions).astype(int)]
    with np.errstate(invalid="ignore", over="ignore"):
        quartiles = below + (positions % 1)[:, None] * (above - below)
    return np.where(np.isfinite(quartiles), quartiles, np.nan)
