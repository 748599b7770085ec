"""Algorithms in order: by the share that they solve, then by their cost, then by the gap.

Two algorithms' costs are compared on the starts that both solve. An algorithm's rank is 1 plus
the number of those that beat it, directly or through others. So any that beat each other in a
circle are tied.

With `rank_by`, the mean of that metric takes the place of the share solved. Two algorithms' means
are compared on the starts that both were given, and one that fails on more of those loses.

The expected cost, which is reported but decides no rank, is that of restarting until the first
success. In one cell it is

    (sum of weight * cost over all runs) / (sum of weight over the solved runs),

and over several it is the geometric mean of those in which the algorithm solved a start.
"""

import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from statistics import median
from typing import NamedTuple

import numpy as np

from dcbench.bench.analysis.gaps import Gaps, find_gaps, gaps_to_optimum
from dcbench.bench.analysis.relative_costs import RelativeCosts
from dcbench.bench.analysis.starts import Sample, count_starts, runs_in, weights
from dcbench.bench.analysis.summary import mean
from dcbench.bench.analysis.verdicts import COSTS, UNKNOWN_COSTS, Costs, Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.storage.results import Run
from dcbench.common.arrays import Array

# Figures that differ by less than this share are equal, so that the order of a sum decides nothing.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Standing:
    """One algorithm's row in a ranking.

    Attributes
    ----------
    algorithm : str
        Its label.
    rank : int or None
        Its place, from 1. Algorithms that cannot be told apart have the same rank. It is None if
        there is nothing to rank it against.
    starts, skipped, crashed, solved : int
        The numbers of its distinct starts: all that are judged, and those that ended in each way.
    alone : int
        The number of its other starts, on which it was alone and no optimum is stated.
    share : float
        The share of the judged starts that it solved, or NaN if there are none.
    cells, cells_solved : int
        The numbers of cells in which it ran, and in which it solved some start.
    expected : Costs
        The geometric mean of its expected costs in those cells, and infinite if there are none.
    gap : float
        The median of f - f* over its runs that did not crash, in units.
    is_upper_bound : bool
        Whether its costs are only bounds, since some of its runs reported no iterates.
    to_optimum, to_best : Gaps or None
        Its gaps to the stated optima, if there are any; and on all the starts that are judged.
    instances : frozenset of str
        The instances of all its starts.
    mean_value, mean_cost : float
        Over its runs with an objective, the means of that and of the config's cost.
    relative : Costs
        Its costs over the first algorithm's, on the starts that both solve.
    to_same_objective : Costs
        Likewise, to reach the worse of the two final values. Only `compare` fills it in.
    """

    algorithm: str
    rank: int | None
    starts: int
    skipped: int
    crashed: int
    solved: int
    alone: int
    share: float
    cells: int
    cells_solved: int
    expected: Costs
    gap: float
    is_upper_bound: bool
    to_optimum: Gaps | None
    to_best: Gaps | None
    instances: frozenset[str]
    mean_value: float
    mean_cost: float
    relative: Costs = UNKNOWN_COSTS
    to_same_objective: Costs = UNKNOWN_COSTS

    def solves_as_many_as(self, other: "Standing") -> bool:
        """Say whether the two solve equal shares."""
        return abs(self.share - other.share) <= ROUNDING

    def ends_better_than(self, other: "Standing") -> bool:
        """Say whether it solves a larger share, or comes nearer if neither solves anything."""
        if self.share == other.share == 0:
            return self.gap < other.gap
        return self.share > other.share + ROUNDING


@dataclass(frozen=True)
class Ranking:
    """The standings, best first, over all cells and in each.

    `cost` is the one that breaks ties in the share solved. That is the config's, unless some
    algorithm's is not known, and then it is the time.
    """

    cost: str
    overall: list[Standing]
    by_cell: dict[Cell, list[Standing]]


class _Merits(NamedTuple):
    """At [a, b]: whether a ends better than b, and whether it would win a tie in that and cost."""

    is_better: Array
    is_nearer: Array


def rank(verdicts: Verdicts, among: Container[str] | None = None) -> Ranking:
    """Rank the algorithms in each cell, and over all cells: all of them, or those `among` some."""
    starts = verdicts.starts
    cost = verdicts.results.cost
    if verdicts.unmeasured[cost]:
        cost = "seconds"

    relative = RelativeCosts(verdicts)

    def ordered(
        samples: Mapping[str, Sample], expected: Mapping[str, list[Costs]], cells: Iterable[Cell]
    ) -> list[Standing]:
        names = [name for name in samples if among is None or name in among]
        standings = [_standing(verdicts, name, samples[name], expected[name]) for name in names]
        contenders = _contenders(standings)
        ranked = [standing for standing in standings if standing.algorithm in contenders]
        others = [standing for standing in standings if standing.algorithm not in contenders]
        ratios = relative.ratios([standing.algorithm for standing in ranked], cells)
        if verdicts.metric:
            merits = _by_mean(verdicts, [samples[standing.algorithm] for standing in ranked])
        else:
            merits = _by_share(ranked)
        in_order = _in_order(ranked, merits, ratios, cost)
        return in_order + sorted(others, key=lambda each: each.algorithm)

    by_cell = {}
    in_all_cells: dict[str, list[Costs]] = {algorithm: [] for algorithm in starts.overall}
    for cell, samples in starts.by_cell.items():
        in_this_cell: dict[str, list[Costs]] = {algorithm: [] for algorithm in samples}
        for algorithm, sample in samples.items():
            expected = _expected_costs(verdicts, verdicts.costed(sample))
            if expected is None:
                continue
            in_this_cell[algorithm].append(expected)
            repeats_another_cell = starts.duplicates.issuperset(runs_in(sample))
            if not repeats_another_cell:
                in_all_cells[algorithm].append(expected)
        by_cell[cell] = ordered(samples, in_this_cell, [cell])
    overall = ordered(starts.overall, in_all_cells, starts.by_cell)
    return Ranking(cost, overall, by_cell)


def _expected_costs(verdicts: Verdicts, sample: Sample) -> Costs | None:
    """Return the cost of restarting until solved, in one cell. It is None if no run solved."""
    weight_of = {run: weight for run, weight in weights(sample).items() if run.status != "skipped"}
    successes = math.fsum(weight for run, weight in weight_of.items() if verdicts.succeeded(run))
    if not successes:
        return None
    spent = {run: verdicts.spent[run] for run in weight_of}
    killed = [run for run in spent if _was_killed(run)]
    if killed:
        # A run that was killed left no counts, and must not pass for a free one.
        dearest = Costs(*map(_largest_known, zip(*spent.values(), strict=True)))
        spent.update(dict.fromkeys(killed, dearest))
    expected = []
    for j in range(len(COSTS)):
        total = math.fsum(weight * spent[run][j] for run, weight in weight_of.items())
        expected.append(total / successes)
    return Costs(*expected)


def _was_killed(run: Run) -> bool:
    return not run.has_outcome and math.isnan(run["evaluations"])


def _largest_known(costs: Sequence[float]) -> float:
    return max((cost for cost in costs if not math.isnan(cost)), default=math.nan)


def _in_order(
    standings: list[Standing], merits: _Merits, ratios: Array, cost: str
) -> list[Standing]:
    """Give each standing its rank and its costs relative to the first, and sort them."""
    if not standings:
        return []
    is_above = _beats(standings, merits, ratios[COSTS.index(cost)])
    for via in range(len(standings)):  # Warshall's transitive closure
        is_above |= np.outer(is_above[:, via], is_above[via])
    ranks = 1 + (is_above & ~is_above.T).sum(axis=0)

    def place(at: int) -> tuple[int, bool, str]:
        return ranks[at], standings[at].is_upper_bound, standings[at].algorithm

    order = sorted(range(len(standings)), key=place)
    return [
        replace(
            standings[at], rank=int(ranks[at]), relative=Costs(*ratios[:, at, order[0]].tolist())
        )
        for at in order
    ]


def _by_share(standings: list[Standing]) -> _Merits:
    shares = np.array([standing.share for standing in standings])
    gaps = np.array([standing.gap for standing in standings])
    gaps[np.isnan(gaps)] = np.inf
    return _Merits(shares[:, None] > shares + ROUNDING, gaps[:, None] < gaps * (1 - ROUNDING))


def _by_mean(verdicts: Verdicts, samples: list[Sample]) -> _Merits:
    """Means are tied within the accuracy, as values of f are."""
    starts = list(dict.fromkeys(start for sample in samples for start in sample))
    values = np.full((len(samples), len(starts)), np.nan)
    failures = values.copy()
    for (row, sample), (column, start) in product(enumerate(samples), enumerate(starts)):
        runs = [run for run in runs_in({start: sample.get(start, [])}) if run.status != "skipped"]
        if runs:
            failures[row, column] = mean([float(not run.has_outcome) for run in runs])
            values[row, column] = mean([run.f for run in runs if run.has_outcome])
    differences = values[:, None] - values
    tolerance = np.nansum(verdicts.accuracy * np.abs(values[:, None] + 0 * differences), axis=2)
    more_failures = np.nansum(failures[:, None] - failures, axis=2)
    is_lower = np.nansum(differences, axis=2) < -np.maximum(tolerance, tolerance.T)
    is_better = (more_failures < -ROUNDING) | (is_lower & (more_failures <= ROUNDING))
    return _Merits(is_better, np.zeros_like(is_better))


def _beats(standings: list[Standing], merits: _Merits, ratios: Array) -> Array:
    """Say at [a, b] whether a beats b, given a's cost over b's."""
    is_cheaper = ratios < 1 - ROUNDING
    wins_the_tie = is_cheaper | (merits.is_nearer & ~is_cheaper.T)
    # For all that is known, one with only a bound is the cheapest of those with its share.
    is_measured = np.array([not standing.is_upper_bound for standing in standings])
    return np.asarray(merits.is_better | (~merits.is_better.T & wins_the_tie & is_measured))


def _contenders(standings: list[Standing]) -> set[str]:
    """Find the algorithms that can be put in one order, as their instances link them."""
    judged = [standing for standing in standings if standing.starts]
    if len(standings) == 1:
        return {
            standing.algorithm
            for standing in judged
            if standing.gap < math.inf or not standing.alone
        }
    groups: list[tuple[set[str], set[str]]] = []
    for standing in judged:
        algorithms = {standing.algorithm}
        instances = set(standing.instances)
        apart = []
        for other_algorithms, other_instances in groups:
            if other_instances.isdisjoint(standing.instances):
                apart.append((other_algorithms, other_instances))
            else:
                algorithms |= other_algorithms
                instances |= other_instances
        groups = [*apart, (algorithms, instances)]
    contests = [algorithms for algorithms, _ in groups if len(algorithms) > 1]
    # If all of them failed where another ran alone, that one is missing from the contest.
    if len(contests) != 1 or _would_be_led_by_another(standings, contests[0]):
        return set()
    return contests[0]


def _would_be_led_by_another(standings: list[Standing], contest: set[str]) -> bool:
    have_no_objective = not any(s.gap < math.inf for s in standings if s.algorithm in contest)
    return have_no_objective and any(s.alone and not s.starts for s in standings)


def _standing(
    verdicts: Verdicts, algorithm: str, sample: Sample, expected_by_cell: list[Costs]
) -> Standing:
    judged = verdicts.judged(sample)
    runs = [run for run in runs_in(judged) if run.status != "skipped"]
    gaps = [verdicts.gap(run) for run in runs if not run.has_crashed]
    gap = median(gaps) if gaps else math.nan
    share = verdicts.share_solved(judged)
    if judged and not runs:
        share = 0.0
        gap = math.inf

    expected = []
    for cost in COSTS:
        if not verdicts.costed(sample) or algorithm in verdicts.unmeasured[cost]:
            expected.append(math.nan)
        else:
            expected.append(_mean_over_cells([getattr(own, cost) for own in expected_by_cell]))

    return Standing(
        algorithm,
        rank=None,
        starts=count_starts(judged),
        skipped=count_starts(judged, lambda run: run.status == "skipped"),
        crashed=count_starts(judged, lambda run: run.has_crashed),
        solved=count_starts(judged, verdicts.solved),
        alone=count_starts(sample) - count_starts(judged),
        share=share,
        cells=len({run.cell for run in runs}),
        cells_solved=len(expected_by_cell),
        expected=Costs(*expected),
        gap=gap,
        is_upper_bound=any(map(verdicts.has_bound_for_cost, runs_in(sample))),
        to_optimum=gaps_to_optimum(verdicts, sample),
        to_best=find_gaps(verdicts, judged),
        instances=frozenset(start.instance for start in sample),
        mean_value=_mean_of(verdicts.costed(sample), lambda run: run["objective"]),
        mean_cost=_mean_of(verdicts.costed(sample), lambda run: run.spent("cost")),
    )


def _mean_of(sample: Sample, measure: Callable[[Run], float]) -> float:
    ended = {run: weight for run, weight in weights(sample).items() if run.has_outcome}
    total = sum(weight * measure(run) for run, weight in ended.items())
    return total / sum(ended.values()) if ended else math.nan


def _mean_over_cells(costs: Sequence[float]) -> float:
    """Return the geometric mean of the expected costs, which is infinite if no cell was solved."""
    if not costs:
        return math.inf
    # A cell whose start was already a solution cost nothing, and tells nothing.
    logs = [math.log(cost) for cost in costs if cost != 0]
    if len(costs) == 1 or not logs:
        return costs[0]
    return math.exp(math.fsum(logs) / len(logs))
