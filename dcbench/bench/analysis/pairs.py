"""Each run beside the baseline's run from the same start, and how the two differ."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from dcbench.bench.analysis.budgets import has_failed, ran_to_budget
from dcbench.bench.analysis.starts import Start, Starts
from dcbench.bench.analysis.verdicts import (
    COSTS,
    UNKNOWN_COSTS,
    Costs,
    Verdicts,
    cost_to_reach,
    reports_no_iterates,
    whole_cost,
)
from dcbench.bench.planning.cells import Cell
from dcbench.bench.storage.results import Run
from dcbench.dc.solving.result import Trace

# A ratio is named by one of these prefixes and a cost, as in `solving_evaluations`.
TO_STOP = ""
TO_SAME_OBJECTIVE = "same_objective_"
TO_SOLVE = "solving_"

# What a failure counts as among logarithms: worse than any success, yet fit to be averaged.
_FAILURE = 100.0


def ratio_names(prefix: str) -> tuple[str, ...]:
    """Name the ratios of one kind, one for each cost."""
    return tuple(prefix + cost for cost in COSTS)


class Tallies(NamedTuple):
    """The facts about a pair that are counted. A run that ends at its budget has not failed."""

    failed: bool
    baseline_failed: bool
    solved: bool
    baseline_solved: bool
    materially_different: bool


class Differences(NamedTuple):
    """The differences that are tested. Each is positive where the baseline is better.

    `iterations` and `evaluations` are log ratios of the cost to stop, and `solving` is that of the
    config's cost to solve. Time has no test unless it is that cost: the order of runs and the
    caches bias it alike in every pair.
    """

    iterations: float
    evaluations: float
    objective: float
    solving: float


TALLIES = Tallies._fields
RATIOS = ratio_names(TO_STOP) + ratio_names(TO_SAME_OBJECTIVE) + ratio_names(TO_SOLVE)
TESTS = Differences._fields


@dataclass(frozen=True, slots=True)
class Pair:
    """How a run differs from the baseline's run from the same start.

    Attributes
    ----------
    start : Start
        The start of both runs.
    seed : int
        The seed whose observation this pair belongs to.
    is_duplicate : bool
        Whether both runs repeat those of an earlier cell.
    values : tuple of float
        The TALLIES, the logarithms of the RATIOS, and the differences for the TESTS, in one row so
        that many pairs make a matrix. NaN is what cannot be told.
    """

    start: Start
    seed: int
    is_duplicate: bool
    values: tuple[float, ...]


# Where each kind of number stands in `Pair.values`.
TALLY_COLUMNS = slice(0, len(TALLIES))
RATIO_COLUMNS = slice(TALLY_COLUMNS.stop, TALLY_COLUMNS.stop + len(RATIOS))
TEST_COLUMNS = slice(RATIO_COLUMNS.stop, None)


Pairs = dict[tuple[Cell, str], list[Pair]]
"""The pairs by cell and algorithm."""


def find_pairs(verdicts: Verdicts, baseline: str) -> Pairs:
    """Pair every other algorithm's runs with the baseline's, in each cell and seed."""
    results = verdicts.results
    matcher = _Matcher(verdicts.starts, first_seed=min(run.seed for run in results.runs))
    pairs: Pairs = defaultdict(list)
    with results.traces() as traces:
        for by_algorithm in results.places.values():
            others = [run for run in by_algorithm.values() if run.algorithm != baseline]
            if baseline not in by_algorithm:
                continue
            base = by_algorithm[baseline]
            base_trace = traces.of(base)
            for run in others:
                if matcher.is_new_pair(run, base):
                    values = _values(verdicts, run, base, traces.of(run), base_trace)
                    pairs[run.cell, run.algorithm].append(matcher.add(run, base, values))
    return pairs


class _Matcher:
    """Decides which two runs make a new pair, and which seed's observation that pair is."""

    def __init__(self, starts: Starts, first_seed: int) -> None:
        self._starts = starts
        self._first_seed = first_seed
        self._repeated_runs = set(starts.original.values())
        self._paired: set[tuple[Run, Run]] = set()

    def is_new_pair(self, run: Run, base: Run) -> bool:
        """Say whether both runs were made from one start, and repeat no earlier pair."""
        if "skipped" in (run.status, base.status):
            return False
        have_fingerprints = run.start_key and base.start_key
        if have_fingerprints and self._starts.of[run] != self._starts.of[base]:
            return False
        return self._originals(run, base) not in self._paired

    def add(self, run: Run, base: Run, values: tuple[float, ...]) -> Pair:
        """Make a pair of these runs, and remember it so that its repeats are left out."""
        originals = self._originals(run, base)
        self._paired.add(originals)
        seed = run.seed
        if not self._depends_on_seed(*originals):
            # What no seed changes is one observation, whichever seed it was given.
            seed = self._first_seed
        is_duplicate = self._starts.duplicates.issuperset(originals)
        return Pair(self._starts.of[base], seed, is_duplicate, values)

    def _originals(self, run: Run, base: Run) -> tuple[Run, Run]:
        original = self._starts.original
        return original.get(run, run), original.get(base, base)

    def _depends_on_seed(self, run: Run, base: Run) -> bool:
        has_several_starts = len(self._starts.by_cell[run.cell][run.algorithm]) > 1
        if has_several_starts or run.cell in self._starts.unseeded_random_cells:
            return True
        # A run that takes a seed does not depend on it if the other seeds repeat that run.
        return any(each["seeded"] and each not in self._repeated_runs for each in (run, base))


def _values(
    verdicts: Verdicts, run: Run, base: Run, trace: Trace | None, base_trace: Trace | None
) -> tuple[float, ...]:
    """Compare two runs, and return the row of numbers that `Pair.values` describes."""
    tolerance = verdicts.tolerance(base)
    both_have_outcomes = run.has_outcome and base.has_outcome
    results = verdicts.results
    difference = verdicts.value(run) - verdicts.value(base)
    tallies = Tallies(
        failed=has_failed(results, run),
        baseline_failed=has_failed(results, base),
        solved=verdicts.solved(run),
        baseline_solved=verdicts.solved(base),
        materially_different=both_have_outcomes and abs(difference) > tolerance,
    )

    if ran_to_budget(results, run) or ran_to_budget(results, base):
        # The budget chose when it stopped, so that says nothing of the method.
        to_stop = UNKNOWN_COSTS
        iterations = evaluations = math.nan
    elif tallies.failed or tallies.baseline_failed:
        to_stop = UNKNOWN_COSTS
        iterations = evaluations = _failure_difference(tallies.failed, tallies.baseline_failed)
    else:
        to_stop = _log_ratios(whole_cost(run), whole_cost(base))
        iterations = to_stop.iterations
        evaluations = to_stop.evaluations

    # A quotient with an upper bound in it is no measurement.
    is_measured = not (reports_no_iterates(run) or reports_no_iterates(base))
    to_same_objective = UNKNOWN_COSTS
    if is_measured and trace is not None and base_trace is not None:
        # With the tolerance, neither run pays for a slow tail of convergence.
        threshold = max(verdicts.value(run), verdicts.value(base)) + tolerance
        to_same_objective = _log_ratios(
            cost_to_reach(run, trace, threshold), cost_to_reach(base, base_trace, threshold)
        )

    to_solve = UNKNOWN_COSTS
    if is_measured and tallies.solved and tallies.baseline_solved:
        to_solve = _log_ratios(verdicts.spent[run], verdicts.spent[base])

    if both_have_outcomes:
        objective = _objective_difference(difference, tolerance)
    elif run.has_crashed or base.has_crashed:
        objective = math.nan
    else:
        objective = _failure_difference(not run.has_outcome, not base.has_outcome)

    differences = Differences(iterations, evaluations, objective, solving=to_solve.cost)
    return (*tallies, *to_stop, *to_same_objective, *to_solve, *differences)


def _objective_difference(difference: float, tolerance: float) -> float:
    """Put a difference in f on a logarithmic scale, in tolerances. It is 0 for a tie."""
    if abs(difference) <= tolerance:
        return 0.0
    if tolerance == 0:
        return math.copysign(1.0, difference)
    size = min(math.log(abs(difference) / tolerance), _FAILURE)
    return math.copysign(size, difference)


def _failure_difference(failed: bool, baseline_failed: bool) -> float:
    if failed == baseline_failed:
        return 0.0
    if failed:
        return _FAILURE
    return -_FAILURE


def _log_ratios(costs: Costs, baseline_costs: Costs) -> Costs:
    return Costs(*map(_log_ratio, costs, baseline_costs))


def _log_ratio(cost: float, baseline_cost: float) -> float:
    if cost > 0 and baseline_cost > 0:
        # A difference of logarithms, so that a ratio and its inverse tie exactly.
        return math.log(cost) - math.log(baseline_cost)
    return math.nan
