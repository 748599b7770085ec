"""One run, held to its algorithm's guarantees at every iteration."""

import copy
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dcbench.bench.checks.finding import ClaimTest, Finding, judge
from dcbench.bench.checks.rates import Rate, observed_rate, with_rate_of_f
from dcbench.bench.checks.sampling import ROUNDING, magnitude
from dcbench.common.arrays import norm
from dcbench.dc.isolation import isolated
from dcbench.dc.problem import Problem
from dcbench.dc.registry import AlgorithmEntry
from dcbench.dc.solving import solve
from dcbench.dc.solving.cost import DEFAULT_COST
from dcbench.dc.solving.loop import Watchers
from dcbench.dc.solving.result import Result
from dcbench.dc.solving.step import Guarantee, Move, Step
from dcbench.dc.solving.stopping import Stop


@dataclass(frozen=True)
class CheckedRun:
    """A run's result, a finding for each guarantee that applied to it, and its observed rate."""

    result: Result
    findings: list[Finding]
    rate: Rate


def check_run(
    problem: Problem,
    entry: AlgorithmEntry,
    parameters: Mapping[str, Any],
    stop: Stop,
    seed: int,
    multistart: bool = False,
    cost: str = DEFAULT_COST,
) -> CheckedRun:
    """Run an algorithm with resolved parameters, and test its guarantees at every step.

    The guarantees and the rate are of one descent. The restarts of `multistart` need only run.
    """
    problem = problem.flat
    monitor = _Monitor(isolated(problem), entry, parameters)
    # Under constraints, each stationarity would cost several convex solves.
    traced = [] if problem.constraints or problem.subproblem else ["stationarity"]
    watchers = Watchers(traced, on_step=monitor.observe)
    result = descent = solve.run(problem, entry, parameters, stop, seed, watchers, cost=cost)
    if multistart and result.status not in ("error", "diverged"):
        result = solve.run(problem, entry, parameters, stop, seed, multistart=True, cost=cost)
    result = solve.with_metrics(problem, result)

    findings = []
    for guarantee, failures in monitor.worst_failure.items():
        findings.append(judge(entry.name, _claim(guarantee), failures))
    if result.status in ("error", "diverged"):
        findings.append(Finding(entry.name, "it runs", f"{result.status}: {result.message}"))
        return CheckedRun(result, findings, Rate("unknown"))
    rate = observed_rate(monitor.step_lengths, norm(monitor.latest.x))
    return CheckedRun(result, findings, with_rate_of_f(rate, descent))


class _Monitor:
    """Follows a run step by step.

    `worst_failure` has an entry for each guarantee that has applied so far. That is a list of at
    most one trial, since a trial holds a whole point.
    """

    def __init__(
        self, problem: Problem, entry: AlgorithmEntry, parameters: Mapping[str, Any]
    ) -> None:
        self._problem = problem
        self._parameters = parameters
        self._totals: dict[Guarantee, dict[str, float]] = {each: {} for each in entry.guarantees}
        self.latest = Step(problem.x0)
        self.step_lengths: list[float] = []
        self.worst_failure: dict[Guarantee, list[ClaimTest]] = {}

    def observe(self, step: Step) -> None:
        """Measure the move to this step, and test each guarantee on it."""
        after = copy.deepcopy(step)  # the algorithm may reuse its arrays
        self.step_lengths.append(norm(after.x - self.latest.x))
        for guarantee, totals in self._totals.items():
            sides = guarantee(Move(self._problem, self._parameters, self.latest, after, totals))
            if sides is None:
                continue
            value, bound = sides
            self.worst_failure.setdefault(guarantee, [])
            if value > bound:
                self._keep_if_worst(guarantee, self._trial(value, bound))
        self.latest = after

    def _trial(self, value: float, bound: float) -> ClaimTest:
        x = self.latest.x
        size = max(magnitude(self._problem, x), abs(value), abs(bound))
        prox_accuracy = 0.0
        if self._problem.g:
            prox_accuracy = self._problem.g.accuracy
        allowance = ROUNDING * size + prox_accuracy * max(size, 1.0)
        remark = f"iteration {len(self.step_lengths):,} gives {value:.10g}, above {bound:.10g}"
        return ClaimTest(value - bound, allowance, x, remark)

    def _keep_if_worst(self, guarantee: Guarantee, trial: ClaimTest) -> None:
        is_worst = all(trial.excess > kept.excess for kept in self.worst_failure[guarantee])
        if trial.failed and is_worst:
            self.worst_failure[guarantee] = [trial]


def _claim(guarantee: Guarantee) -> str:
    """Word a guarantee by the first line of its docstring, or else by its name."""
    text = inspect.getdoc(guarantee) or getattr(guarantee, "__name__", "a guarantee")
    return text.splitlines()[0].rstrip(".")
