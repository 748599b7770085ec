"""Convergence curves: the gap of one cell's runs, as a median and quartiles over seeds."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from dcbench.core.result import Trace
from dcbench.core.terms import Vector
from dcbench.storage.results import MATERIAL, Run, Traces

MAX_SEEDS = 200
_POINTS = 200
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Curve:
    at: Vector
    low: Vector
    median: Vector
    high: Vector


Gap = tuple[Trace, Vector]


def gaps(by_algorithm: dict[str, list[Run]], traces: Traces) -> tuple[dict[str, list[Gap]], bool]:
    """Each run's f - f* along its trace, and whether f* had to be estimated."""
    instances: dict[str, list[tuple[Run, Trace]]] = defaultdict(list)
    for runs in by_algorithm.values():
        for run in runs[:MAX_SEEDS]:
            if (trace := traces.of(run)) is not None:
                instances[run.instance_key].append((run, trace))
    found: dict[str, list[Gap]] = {algorithm: [] for algorithm in by_algorithm}
    estimated = False
    for traced in instances.values():
        objectives = [trace["objective"] for _, trace in traced]
        lowest = min(map(np.min, objectives))
        optimum = traced[0][0]["optimum"]
        # A stated optimum that some run clearly beats was only the best value known.
        if not optimum <= lowest + MATERIAL * max(1.0, abs(optimum)):
            optimum, estimated = estimated_optimum(objectives), True
        floor = max(_ROUNDING * abs(optimum), optimum - lowest, _ROUNDING**2)
        for run, trace in traced:
            found[run.algorithm].append((trace, np.maximum(trace["objective"] - optimum, floor)))
    return {algorithm: own for algorithm, own in found.items() if own}, estimated


def estimated_optimum(runs: list[Vector]) -> float:
    """Below the lowest value found, by the least that any run stood above it at nine tenths.

    The lowest value itself would make the best run seem to plunge to zero as it ends.
    """
    lowest = min(float(objectives.min()) for objectives in runs)
    late = min(
        float(objectives[: int(0.9 * (objectives.size - 1)) + 1].min()) for objectives in runs
    )
    margin = max(late - lowest, 100 * _ROUNDING * abs(lowest))
    return lowest - (margin if 0 < margin < np.inf else _ROUNDING)


def median_curve(runs: list[Gap], axis: str) -> Curve:
    """A run that has ended keeps its last gap, and the curve ends where the median run does."""
    first = float(np.median([trace[axis][min(1, trace.size - 1)] for trace, _ in runs]))
    last = float(np.median([trace[axis][-1] for trace, _ in runs]))
    at = np.geomspace(max(first, 1e-9), max(last, 1e-9), _POINTS)
    if axis == "iteration":
        at = np.unique(np.round(np.append(at, 0)))
    if len(runs) == 1:
        at = runs[0][0][axis].astype(float)
    values = [gap[np.searchsorted(trace[axis], at, side="right") - 1] for trace, gap in runs]
    finite = np.minimum(values, 1e300)  # a start outside the constraints has an infinite gap
    quartiles = np.quantile(finite, [0.25, 0.5, 0.75], axis=0)
    return Curve(at, *np.where(quartiles < 1e290, quartiles, np.nan))
