"""What it takes to solve an instance: f <= f* + accuracy * unit.

f* (`best`) is the lowest value of any run on the instance, or the stated optimum if that is lower.
A run that violates a constraint, however slightly, does not move f* past a stated optimum.
Unless the problem states its unit, let D (`decrease`) be the median of |f(x0) - f*| over the
instance's starts. The unit is then |f*|, clipped to the range from 1e-5 D to D.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from dcbench.bench.analysis.starts import Starts
from dcbench.bench.storage.results import Results, Run, Traces

# Where f* is near 0, the unit is this share of the decrease.
SMALLEST_SHARE = 1e-5
# Values of f that differ by this share of |f*| may differ by rounding alone.
_ROUNDING = 1e-13
# A stated optimum that a run beats by more than this many units was only the best value known.
_STATED_OPTIMUM_TOLERANCE = 1e-6
# A stated optimum of at most this many units is 0 up to rounding.
_ZERO = 1e-9


@dataclass(frozen=True, slots=True)
class Target:
    """The value that an instance's runs should reach, and the unit of their distance from it.

    Attributes
    ----------
    best : float
        f*, as it is minimised.
    unit : float
        What the accuracy is multiplied by.
    optimum : float
        The stated optimum as it is minimised, or infinity if there is none.
    sense : int
        -1 if the objective is maximised, and otherwise 1.
    is_contested : bool
        Whether several algorithms ended with an objective on the instance.
    noise : float
        The size below which a best value that runs found may as well be 0.
    """

    best: float
    unit: float
    optimum: float = math.inf
    sense: int = 1
    is_contested: bool = True
    noise: float = 0.0

    @property
    def has_optimum(self) -> bool:
        """Whether the problem or the config states an optimum."""
        return self.optimum < math.inf

    @property
    def reference(self) -> float:
        """What gaps are measured from: the stated optimum, or else f*."""
        if self.has_optimum:
            return self.optimum
        return self.best

    @property
    def is_reference_zero(self) -> bool:
        """Whether `reference` is 0 as far as is known, so that no gap is a percentage of it."""
        if self.has_optimum:
            return abs(self.optimum) <= _ZERO * self.unit
        return abs(self.best) <= self.noise

    @property
    def is_stated(self) -> bool:
        """Whether f* is the stated optimum, and not merely the best value of these runs."""
        return self.has_optimum and not self.is_beaten_by(self.best)

    @property
    def is_known(self) -> bool:
        """Whether f* rests on more than one algorithm's own runs."""
        return self.has_optimum or self.is_contested

    def is_beaten_by(self, value: float) -> bool:
        """Say whether a value of f lies below the stated optimum by more than its rounding."""
        return self.has_optimum and self.optimum - value > self.tolerance(_STATED_OPTIMUM_TOLERANCE)

    def tolerance(self, accuracy: float) -> float:
        """Return the distance within which two values of f are tied."""
        return max(accuracy * self.unit, _ROUNDING * abs(self.best))


def derived_unit(best: float, decrease: float) -> float:
    """Return |f*|, within bounds set by the decrease from the start if that is known.

    The bounds are needed since a large constant in f, or an optimum of 0, says nothing of scale.
    """
    if math.isnan(decrease):
        return abs(best)
    return min(max(abs(best), SMALLEST_SHARE * decrease), decrease)


def is_in_violation(results: Results, run: Run) -> bool:
    """Say whether a run's last point violates a constraint, even within the tolerance."""
    return run[results.columns.added("violation")] > 0


def find_targets(results: Results, starts: Starts) -> dict[str, Target]:
    """Find the target of each instance that states an optimum, or has a run with an objective."""
    by_instance: dict[str, list[Run]] = defaultdict(list)
    for run in results.runs:
        if run.has_outcome or math.isfinite(run["optimum"]):
            by_instance[starts.of[run].instance].append(run)
    targets = {}
    with results.traces() as traces:
        for instance, runs in by_instance.items():
            one_per_start = {starts.of[run]: run for run in runs if run.has_outcome}.values()
            at_starts = _finite(_start_objective(results, run, traces) for run in one_per_start)
            targets[instance] = _target(results, runs, at_starts)
    return targets


def _target(results: Results, runs: list[Run], start_objectives: list[float]) -> Target:
    stated_optima = _finite(run.sense * run["optimum"] for run in runs)
    optimum = min(stated_optima, default=math.inf)
    ended = [run for run in runs if run.has_outcome]
    trusted = ended
    if stated_optima:
        trusted = [run for run in ended if not is_in_violation(results, run)]
    best = min([optimum, *(run.f for run in trusted)])

    unit_column = results.columns.added("unit")
    stated_units = _finite(run[unit_column] for run in runs)
    decrease = _median_decrease(start_objectives, best)
    unit = min(stated_units, default=derived_unit(best, decrease))
    noise = max(0.0, SMALLEST_SHARE * decrease)  # 0 if the decrease is not known
    algorithms = {run.algorithm for run in ended}
    return Target(best, unit, optimum, runs[0].sense, len(algorithms) > 1, noise)


def _median_decrease(start_objectives: list[float], best: float) -> float:
    if not start_objectives:
        return math.nan
    # The absolute value, since an infeasible start may lie below f*.
    return median(abs(objective - best) for objective in start_objectives)


def _start_objective(results: Results, run: Run, traces: Traces) -> float:
    """Return f(x0), from the run's trace if it has no column for that, as in format 1."""
    objective = run.sense * run[results.columns.added("start_objective")]
    if math.isnan(objective):
        trace = traces.of(run)
        if trace is not None:
            return float(trace["objective"][0])
    return objective


def _finite(values: Iterable[float]) -> list[float]:
    return [value for value in values if math.isfinite(value)]
