"""How far runs end from a stated optimum, or from the best value found where none is stated.

A run's gap is f - optimum, with both as they are minimised, so it is negative only if the run
beats the optimum. In percent it is 100 (f - optimum) / |optimum|. A run that diverged or ended
infeasible has an infinite gap, and one that crashed has none.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

from dcbench.bench.analysis.starts import Sample, runs_in, weights
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.storage.results import Run


class Spread(NamedTuple):
    """The best and the median gap of a cell's runs, or their means over several cells."""

    best: float = math.nan
    median: float = math.nan


class Gaps(NamedTuple):
    """One algorithm's gaps.

    Attributes
    ----------
    absolute : Spread
        In the units of f.
    percent : Spread
        It leaves out the instances whose optimum is 0, and is NaN if all of them are such.
    reached : float
        The share of the starts from which it reaches the optimum, to the accuracy, or beats it.
    """

    absolute: Spread
    percent: Spread
    reached: float


def gaps_to_optimum(verdicts: Verdicts, sample: Sample) -> Gaps | None:
    """Measure the gaps on the instances that state an optimum, or return None if none does."""
    stated: Sample = {}
    for start, cells in sample.items():
        target = verdicts.targets.get(start.instance)
        if target is not None and target.has_optimum:
            stated[start] = cells
    return find_gaps(verdicts, stated)


def find_gaps(verdicts: Verdicts, sample: Sample) -> Gaps | None:
    """Measure a sample's gaps, or return None if all its runs were skipped."""
    runs = [run for run in runs_in(sample) if run.status != "skipped"]
    if not runs:
        return None

    absolute = defaultdict(list)
    percent = defaultdict(list)
    for run in runs:
        if run.has_crashed:
            continue
        gap = _gap(verdicts, run)
        absolute[run.cell].append(gap)
        target = verdicts.target(run)
        if not target.is_reference_zero:
            percent[run.cell].append(100 * gap / abs(target.reference))
    reached = math.fsum(
        weight
        for run, weight in weights(sample).items()
        if _gap(verdicts, run) <= verdicts.tolerance(run)
    )
    return Gaps(
        absolute=_spread(list(absolute.values())),
        percent=_spread(list(percent.values())),
        reached=reached / len(sample),
    )


def beating_runs(verdicts: Verdicts) -> list[Run]:
    """List the runs that end beyond their stated optimum, by more than its rounding."""
    return [
        run
        for run in verdicts.results.runs
        if run.has_outcome and verdicts.target(run).is_beaten_by(run.f)
    ]


def _gap(verdicts: Verdicts, run: Run) -> float:
    if not run.has_outcome:
        return math.inf
    target = verdicts.target(run)
    value = run.f
    if verdicts.is_in_violation(run) or not target.is_beaten_by(value):
        # Neither a violation nor the rounding of the stated value makes a new record.
        value = max(value, target.reference)
    return value - target.reference


def _spread(by_cell: Sequence[list[float]]) -> Spread:
    if not by_cell:
        return Spread()
    return Spread(best=fmean(map(min, by_cell)), median=fmean(map(median, by_cell)))
