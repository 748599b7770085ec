"""Whether each run solved its instance, and what that cost. Every table and figure asks here."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

from dcbench.bench.analysis.metric import ByMetric, by_metric
from dcbench.bench.analysis.starts import Sample, Starts, runs_in, weights
from dcbench.bench.analysis.targets import Target, find_targets, is_in_violation
from dcbench.bench.storage.results import Results, Run, Traces
from dcbench.common.errors import InputError
from dcbench.dc.solving.result import Trace


class Costs(NamedTuple):
    """One number for each measure of cost. NaN is a count that was not measured.

    `cost` is the one that the config defines, which by default is the evaluations.
    """

    iterations: float
    evaluations: float
    seconds: float
    cost: float


COSTS = Costs._fields
UNKNOWN_COSTS = Costs(math.nan, math.nan, math.nan, math.nan)
_NO_TARGET = Target(best=0.0, unit=0.0)


class Verdicts:
    """The runs of an experiment, judged at one accuracy.

    Parameters
    ----------
    results : Results
        The stored runs.
    accuracy : float, optional
        A run has solved its instance if f <= f* + accuracy * unit. The default is the config's.

    Attributes
    ----------
    of_objective : Verdicts
        These, or for the verdicts on a metric, those on f.
    """

    def __init__(self, results: Results, accuracy: float | None = None) -> None:
        if accuracy is None:
            accuracy = results.style.accuracy
        if not 0 < accuracy < 1:
            raise InputError(f"must be between 0 and 1, not {accuracy}.", "--accuracy")
        self.results = results
        self.accuracy = accuracy
        self._has_one_algorithm = len(results.algorithms) == 1
        self.starts = Starts(results)
        self.targets = find_targets(results, self.starts)
        self.of_objective = self

    @cached_property
    def as_ranked(self) -> "Verdicts":
        """The verdicts that rank the methods: these, or those on the config's `rank_by`."""
        if self.results.style.rank_by is None or self.metric:
            return self
        ranked = Verdicts(by_metric(self.results), self.accuracy)
        ranked.of_objective = self
        return ranked

    @property
    def metric(self) -> str | None:
        """The metric that stands in for f in these verdicts, if one does."""
        return self.results.style.rank_by if isinstance(self.results, ByMetric) else None

    def at(self, accuracy: float) -> Self:
        """Judge the same runs at another accuracy, without finding starts and targets again."""
        other = copy.copy(self)
        other.accuracy = accuracy
        if accuracy != self.accuracy:
            for depends_on_accuracy in ("spent", "as_ranked"):
                other.__dict__.pop(depends_on_accuracy, None)
        return other

    @property
    def accuracies(self) -> list[float]:
        """The three accuracies of the profiles, loosest first. The chosen one is among them."""

        def shifted(power: int) -> float:
            # Rounded, so that a round accuracy gives round ones.
            return float(f"{self.accuracy * 10.0**power:.12g}")

        if self.accuracy < 0.01:
            return [shifted(2), self.accuracy, shifted(-2)]
        # A hundred times looser would be 1 or more, which is no accuracy.
        return [self.accuracy, shifted(-2), shifted(-4)]

    def target(self, run: Run) -> Target:
        """Return the target of the run's instance."""
        return self.targets.get(self.starts.of[run].instance, _NO_TARGET)

    def tolerance(self, run: Run) -> float:
        """Return the distance within which two values of f are tied on the run's instance."""
        return self.target(run).tolerance(self.accuracy)

    def threshold(self, run: Run) -> float:
        """Return the highest value of f that solves the run's instance."""
        target = self.target(run)
        return target.best + target.tolerance(self.accuracy)

    def solved(self, run: Run) -> bool:
        """Say whether the run is shown to have solved its instance."""
        return self.reached_best(run) and self.target(run).is_known

    def reached_best(self, run: Run) -> bool:
        """Say whether the run ended at a feasible point that meets the threshold."""
        return run.has_outcome and run.f <= self.threshold(run)

    def succeeded(self, run: Run) -> bool:
        """Say whether the run has a cost to solve.

        An experiment's only algorithm is compared with no other, so there its own best value does.
        """
        return self.solved(run) or (self._has_one_algorithm and self.reached_best(run))

    def costed(self, sample: Sample) -> Sample:
        """Keep the starts that costs are taken over: those that `succeeded` judges."""
        if self._has_one_algorithm:
            return sample
        return self.judged(sample)

    def judged(self, sample: Sample) -> Sample:
        """Drop the starts on which the algorithm has nothing but itself to be measured against."""
        kept = {}
        for start, cells in sample.items():
            is_known = self.targets.get(start.instance, _NO_TARGET).is_known
            if is_known or not any(run.has_outcome for run in runs_in({start: cells})):
                kept[start] = cells
        return kept

    def is_in_violation(self, run: Run) -> bool:
        """Say whether the run's last point violates a constraint, even within the tolerance."""
        return is_in_violation(self.results, run)

    def value(self, run: Run) -> float:
        """Return the run's f, without what a tolerated violation gained beyond f*."""
        return max(run.f, self.target(run).best)

    def has_bound_for_cost(self, run: Run) -> bool:
        """Say whether the run solved, but reported no iterates that would tell when."""
        return reports_no_iterates(run) and self.succeeded(run)

    def gap(self, run: Run) -> float:
        """Return f - f* in units. It is 0 if the run solved, and infinite with no objective."""
        if not run.has_outcome:
            return math.inf
        if self.solved(run):
            return 0.0
        target = self.target(run)
        return (run.f - target.best) / (target.unit or 1.0)

    def share_solved(self, sample: Sample) -> float:
        """Return the share of a sample's starts that were solved.

        A skipped start is unsolved, but the share is NaN if all were skipped or none is judged.
        """
        return _share(self.judged(sample), self.solved)

    def share_at_best(self, sample: Sample) -> float:
        """Return the share solved, or for an experiment's only algorithm, that at its own best."""
        return _share(self.costed(sample), self.succeeded)

    @cached_property
    def spent(self) -> dict[Run, Costs]:
        """Each run's cost up to the threshold, or in whole if it did not solve or has no trace."""
        spent: dict[Run, Costs] = {}
        with self.results.traces() as traces:
            for run in self.results.runs:
                if run in self.starts.original:
                    spent[run] = spent[self.starts.original[run]]
                else:
                    spent[run] = self._cost_to_solve(run, traces)
        return _without_zero_times(spent)

    def _cost_to_solve(self, run: Run, traces: Traces) -> Costs:
        if self.succeeded(run):
            trace = traces.of(run)
            if trace is not None:
                return cost_to_reach(run, trace, self.threshold(run))
        return whole_cost(run)

    @cached_property
    def unmeasured(self) -> dict[str, set[str]]:
        """For each cost, the algorithms for which it was not counted."""
        ended = [run for run in self.results.runs if run.has_outcome]
        unmeasured = {}
        for cost in COSTS:
            unmeasured[cost] = {run.algorithm for run in ended if math.isnan(run.spent(cost))}
        return unmeasured


def _share(sample: Sample, condition: Callable[[Run], bool]) -> float:
    if all(run.status == "skipped" for run in runs_in(sample)):
        return math.nan
    total = math.fsum(weight for run, weight in weights(sample).items() if condition(run))
    return total / len(sample)


def _without_zero_times(spent: dict[Run, Costs]) -> dict[Run, Costs]:
    """Steps that were too quick for a clock are charged half the shortest time that it did show."""
    shortest = min((costs.seconds for costs in spent.values() if costs.seconds > 0), default=0.0)
    for run, costs in spent.items():
        if costs.seconds == 0 and costs.iterations != 0 and run.has_outcome:
            spent[run] = costs._replace(seconds=shortest / 2)
    return spent


def reports_no_iterates(run: Run) -> bool:
    """Say whether only the run's end is known, so that any cost on its way is an upper bound."""
    return run.has_outcome and math.isnan(run["iterations"])


def whole_cost(run: Run) -> Costs:
    """Return what the run spent until it stopped."""
    return Costs(*map(run.spent, COSTS))


def cost_to_reach(run: Run, trace: Trace, threshold: float) -> Costs:
    """Return what the run spent until f first met a threshold, which its final value meets."""
    reached = trace["objective"] <= threshold
    iterations, seconds, evaluations, objective, *own_cost = trace[reached.argmax()].item()
    whole = whole_cost(run)
    if not objective <= threshold:  # runs.csv was edited, and disagrees with the trace
        return whole
    (cost,) = own_cost or [evaluations]
    # A trace holds whole numbers, so it cannot say that a count is unknown. 0 times NaN says so.
    return Costs(
        iterations + 0 * whole.iterations,
        evaluations + 0 * whole.evaluations,
        seconds,
        cost + 0 * whole.cost,
    )
