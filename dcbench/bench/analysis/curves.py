"""Convergence curves: f - f* along one cell's runs, as a median and quartiles over the starts."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dcbench.bench.analysis.starts import runs_in
from dcbench.bench.analysis.targets import Target
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.storage.results import Run, Traces
from dcbench.bench.storage.run import spent_along
from dcbench.common.arrays import Vector
from dcbench.dc.solving.result import Trace

MAX_SEEDS = 200
_MAX_POINTS = 100
_ROUNDING = 1e-15
# A start outside the constraints has an infinite gap, which quantiles cannot interpolate. A huge
# number stands in for it, and any quantile that it has entered is then above the second bound.
_INFINITE_GAP = 1e300
_LARGEST_REAL_GAP = 1e290


@dataclass(frozen=True)
class Curve:
    """The quartiles of the gap at each of the costs in `at`. They are NaN where it is infinite."""

    at: Vector
    low: Vector
    median: Vector
    high: Vector


@dataclass(frozen=True)
class CellCurves:
    """One cell's curves by cost and then by algorithm, and whether f* had to be estimated."""

    by_cost: dict[str, dict[str, Curve]]
    is_estimated: bool


class _RunGaps(NamedTuple):
    """A run's trace, and f - f* at each of its points."""

    trace: Trace
    gaps: Vector


def cell_curves(verdicts: Verdicts, cell: Cell, traces: Traces) -> CellCurves:
    """Find the curves of each algorithm that has traces in this cell, in each measured cost."""
    by_algorithm: dict[str, list[_RunGaps]] = {name: [] for name in verdicts.starts.by_cell[cell]}
    is_estimated = False
    for traced in _traces_by_instance(verdicts, cell, traces):
        target = verdicts.target(next(iter(traced)))
        if not target.is_stated:
            is_estimated = True
        gaps = _gaps([trace["objective"] for trace in traced.values()], target)
        for (run, trace), own_gaps in zip(traced.items(), gaps, strict=True):
            by_algorithm[run.algorithm].append(_RunGaps(trace, own_gaps))

    by_cost: dict[str, dict[str, Curve]] = {cost: {} for cost in verdicts.results.shown_costs}
    for cost in by_cost:
        for algorithm, runs in by_algorithm.items():
            if runs and algorithm not in verdicts.unmeasured[cost]:
                by_cost[cost][algorithm] = _median_curve(runs, cost)
    return CellCurves(by_cost, is_estimated)


def _traces_by_instance(verdicts: Verdicts, cell: Cell, traces: Traces) -> list[dict[Run, Trace]]:
    by_instance: dict[str, dict[Run, Trace]] = defaultdict(dict)
    for sample in verdicts.starts.by_cell[cell].values():
        for run in runs_in(sample)[:MAX_SEEDS]:
            trace = traces.of(run)
            if trace is not None:
                by_instance[verdicts.starts.of[run].instance][run] = trace
    return list(by_instance.values())


def _gaps(runs: list[Vector], target: Target) -> list[Vector]:
    """Turn the objectives of one instance's runs into f - f*, kept positive for a log axis."""
    optimum = target.best
    if not target.is_stated:
        optimum = min(optimum, estimated_optimum(runs))
    lowest = min(objectives.min() for objectives in runs)
    smallest_gap = max(
        _ROUNDING * abs(optimum),
        optimum - lowest,  # if a run dipped below f*, smaller gaps than that mean nothing
        _ROUNDING**2 * (target.unit or 1),  # for an optimum of 0
    )
    return [np.maximum(objectives - optimum, smallest_gap) for objectives in runs]


def estimated_optimum(runs: list[Vector]) -> float:
    """Estimate f* from the objectives along several runs on one instance.

    The estimate lies below the lowest value found, by as much as the runs' last tenths still
    gained. The lowest value itself would make the best run seem to plunge to zero as it ends.
    """
    lowest = min(float(objectives.min()) for objectives in runs)
    lowest_earlier = min(float(_first_nine_tenths(objectives).min()) for objectives in runs)
    margin = max(lowest_earlier - lowest, 100 * _ROUNDING * abs(lowest))
    if not 0 < margin < np.inf:
        margin = _ROUNDING
    return lowest - margin


def _first_nine_tenths(objectives: Vector) -> Vector:
    last = int(0.9 * (objectives.size - 1))
    return objectives[: last + 1]


def _median_curve(runs: list[_RunGaps], cost: str) -> Curve:
    """Find the quartiles of the gap along a cost, as far as the median run goes."""
    by_length = sorted(runs, key=lambda run: spent_along(run.trace, cost)[-1])
    median_run = by_length[len(runs) // 2]
    at = _thinned(spent_along(median_run.trace, cost).astype(float))
    gaps = np.minimum([_gaps_at(run, cost, at) for run in runs], _INFINITE_GAP)
    quartiles = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0)
    low, median, high = np.where(quartiles < _LARGEST_REAL_GAP, quartiles, np.nan)
    return Curve(at, low, median, high)


def _gaps_at(run: _RunGaps, cost: str, costs: Vector) -> Vector:
    """Return the run's latest gap at each cost. So a run that has ended keeps its last one."""
    points_passed = spent_along(run.trace, cost).searchsorted(costs, "right")
    return run.gaps[np.maximum(points_passed - 1, 0)]


def _thinned(costs: Vector) -> Vector:
    """Keep few enough points, half spread evenly on a linear axis and half on a logarithmic one."""
    if costs.size <= _MAX_POINTS:
        return costs
    linear = np.linspace(1, costs.size, _MAX_POINTS // 2)
    logarithmic = np.geomspace(1, costs.size, _MAX_POINTS // 2)
    positions = np.unique(np.round([linear, logarithmic]).astype(int))
    return np.asarray(costs[positions - 1])
