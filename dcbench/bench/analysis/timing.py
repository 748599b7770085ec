"""Times that are not the method's own: those of a compiler, or of a busy machine."""

import math
from collections.abc import Iterable, Iterator
from statistics import median_low
from typing import NamedTuple

from dcbench.bench.storage.results import Results, Run, Traces

# A run is suspect if it took this many times its usual seconds, and this many seconds more.
_FACTOR = 10
_MARGIN_SECONDS = 0.05
# A pace is not told from fewer runs, or fewer iterations, than this.
_MIN_OBSERVATIONS = 5
# Runs were kept waiting if their wall time is this many times their CPU time, and this much more.
_WAITING_FACTOR = 1.5
_WAITING_SECONDS = 1e-3


def share_waited(runs: Iterable[Run]) -> float:
    """Return the share of these runs' time that was spent off the CPU, or 0 if that is small."""
    timed = [run for run in runs if run.has_outcome and math.isfinite(run["cpu_seconds"])]
    wall = sum(run["seconds"] for run in timed)
    cpu = sum(run["cpu_seconds"] for run in timed)
    if wall <= _WAITING_FACTOR * cpu + _WAITING_SECONDS:
        return 0.0
    return 1 - cpu / wall


def kept_waiting(results: Results) -> dict[str, float]:
    """Find the algorithms that waited in some cell, each with its largest `share_waited`."""
    shares: dict[str, float] = {}
    for by_algorithm in results.cells.values():
        for algorithm, runs in by_algorithm.items():
            share = share_waited(runs)
            if share > shares.get(algorithm, 0.0):
                shares[algorithm] = share
    return shares


class ColdStart(NamedTuple):
    """A slow run, with the seconds that it would have taken at the usual pace."""

    run: Run
    usual_seconds: float


def cold_starts(results: Results) -> list[ColdStart]:
    """Find the runs that were far slower, for their work, than their algorithm is in their cell."""
    found: list[ColdStart] = []
    with results.traces() as traces:
        for by_algorithm in results.cells.values():
            for runs in by_algorithm.values():
                found.extend(_outliers(runs, traces))
    return found


def _outliers(runs: list[Run], traces: Traces) -> Iterator[ColdStart]:
    timed = [run for run in runs if run.has_outcome]
    slow = [run for run in timed if run["seconds"] > _MARGIN_SECONDS]
    if not slow:
        return
    seconds_per_work = median_low([run["seconds"] / _work(run) for run in timed])
    for run in slow:
        usual = seconds_per_work * _work(run)
        if len(timed) < _MIN_OBSERVATIONS:
            # With few seeds, each may have been the first in its worker.
            usual = min(usual, _seconds_at_later_pace(run, traces))
        if run["seconds"] > _FACTOR * usual + _MARGIN_SECONDS:
            yield ColdStart(run, usual)


def _work(run: Run) -> float:
    """Add up iterations and evaluations. A count that is NaN gives way to the other argument."""
    return max(1.0, run["iterations"]) + max(0.0, run["evaluations"])


def _seconds_at_later_pace(run: Run, traces: Traces) -> float:
    """Time the whole run at its pace after iteration 1. That is infinite if it cannot be told."""
    trace = traces.of(run)
    if trace is None or trace.size <= _MIN_OBSERVATIONS:
        return math.inf
    first = trace[1]
    last = trace[-1]
    later_work = (last["iteration"] - 1) + (last["evaluations"] - first["evaluations"])
    later_share = later_work / _work(run)
    return float((last["seconds"] - first["seconds"]) / later_share)
