"""Testing whether a point is critical, by trying to go downhill from it.

A few steps of a method that adapts to any scale lead from the last point x to a lower point z.
x is critical if the gain f(x) - f(z) is within f's noise, or else if all of these hold:

    gain <= 1e-7 (f(x0) - f(x))      |z - x| <= 1e-3 |x - x0|       it is little beside the run,
    gain <= 1e-4 |f(x)|              |z - x| <= 1e-3 |x|            and little beside the point.

A size that is zero at the answer measures nothing, and is left out: that of x or of f at such a
minimum, and that of a run which began there. None of this depends on the units of x or f.

A saddle is critical, and so is a kink of h from which another subgradient would lead down. A gain
therefore counts only as far as the slope at x itself accounts for it.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from time import perf_counter
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Vector, norm
from dcbench.common.errors import NoSolution, Skip
from dcbench.dc import needs
from dcbench.dc.descent import constrained
from dcbench.dc.descent.composite import ROUNDING, Composite, Trial, decrease_between, length_of
from dcbench.dc.descent.cutting_planes import lowest_by_cuts
from dcbench.dc.descent.noise import prox_error, rounding_error
from dcbench.dc.descent.quasi_newton import QuasiNewton
from dcbench.dc.descent.step_sizes import coordinate_step_sizes, find_step_size
from dcbench.dc.isolation import FunctionError, OutOfTime, guarded
from dcbench.dc.problem import Problem
from dcbench.dc.solving.trace import WITHOUT_BOUND


class _Shares(NamedTuple):
    """How little a gain and a move must be: beside the run's, and beside the size of f and x."""

    of_decrease: float
    of_distance: float
    of_f: float
    of_x: float
    of_x_where_f_vanishes: float


_CRITICAL = _Shares(1e-7, 1e-3, 1e-4, 1e-3, 1e-3)
# The default stopping rule asks for this much, unless the method has come to rest.
_PRECISE = _Shares(1e-10, 1e-3, 1e-12, 1e-4, 1e-8)
# f vanishes at the answer if the descent leaves no more than this share of it.
_VANISHING = 1e-3

_MAX_TRIALS = 60
_MAX_TRIALS_WITH_A_SOLVER = 10


@dataclass(frozen=True)
class Judgement:
    """What the descent from a point found.

    Attributes
    ----------
    critical : bool or None
        None if it could not be told.
    is_precise : bool
        Whether it is critical to nearly the precision of the arithmetic.
    gain : float
        By how much the descent lowered f.
    is_unbounded : bool
        Whether f seems to have no lower bound.
    step_sizes : ndarray or None
        The inverse curvature along each coordinate, if those differ widely.
    """

    critical: bool | None
    is_precise: bool = False
    gain: float = 0.0
    is_unbounded: bool = False
    step_sizes: Vector | None = None


def judge(problem: Problem, end: Trial, start: Trial, seconds: float, explain: bool) -> Judgement:
    """Test the feasible point `end` of a run that began at `start`. The problem is flat.

    It cannot tell if it has found nothing after these `seconds`, or if a function that it needs is
    missing or fails. To `explain`, it goes on descending from a point that is not critical.
    """
    problem = guarded(problem, deadline=perf_counter() + seconds)
    try:
        if problem.subproblem or (problem.g and problem.g.accuracy):
            with warnings.catch_warnings(action="ignore"):  # a solver's, about our own trials
                return _judge(problem, end, start, explain)
        return _judge(problem, end, start, explain)
    except NoSolution as error:
        return Judgement(False, is_unbounded=True) if error.unbounded else Judgement(None)
    except (FunctionError, OutOfTime, Skip):
        return Judgement(None)


def _judge(problem: Problem, end: Trial, start: Trial, explain: bool) -> Judgement:
    """Go downhill in the best way that the problem's functions allow."""
    if problem.constraints or problem.subproblem:
        found = constrained.improvement(problem, end, start)
        return Judgement(False, gain=found.gain) if found else Judgement(True, is_precise=True)
    if composite := Composite.of(problem):
        criterion = _Criterion(composite, end, start)
        judgement = _by_proximal_steps(criterion, explain)
        if judgement.critical and criterion.f_vanishes and criterion.gain > criterion.rounding:
            # f also seems to vanish on the way down a valley's side, so its floor is tested too.
            floor = _by_proximal_steps(_Criterion(composite, criterion.lowest, start), False)
            if floor.critical is False:
                return Judgement(False, gain=judgement.gain + floor.gain)
        return judgement
    if needs.offers(problem, ["lmo", "subgradient"]):
        return _by_linear_minimisation(_Criterion(Composite(problem, problem.slope), end, start))
    if needs.offers(problem, ["g_subgradient", "subgradient"]):
        return _by_cutting_planes(_Criterion(Composite(problem, problem.slope), end, start))
    return Judgement(None)


class _Criterion:
    """The criterion above, for one point. A descent tells it what it finds.

    Attributes
    ----------
    gain, move : float and ndarray
        The largest gain so far, and the move from x that made it.
    lowest : Trial
        The lowest point so far.
    step_sizes : ndarray or None
        The inverse curvatures of a badly scaled x, by which a move is measured a second time.
    """

    def __init__(self, composite: Composite, end: Trial, start: Trial) -> None:
        self.composite = composite
        self.end = end
        self.start = start
        self.gradient = composite.gradient(end.x)
        if not np.isfinite(self.gradient).all():
            raise FunctionError("the gradient is not finite")
        if start.objective == math.inf:
            start = Trial(start.x, composite.objective(composite.inside(start.x)))
        self.decrease = decrease_between(start, end)
        self._distance = norm(end.x - start.x)
        self.gain = 0.0
        self.move = np.zeros(end.x.size)
        self.lowest = end
        self.step_sizes: Vector | None = None
        self.error_of_prox = 0.0

    @cached_property
    def rounding(self) -> float:
        return rounding_error(self.composite, self.end, self.gradient)

    @property
    def f_vanishes(self) -> bool:
        return abs(self.lowest.objective) < _VANISHING * abs(self.end.objective)

    def allowed_gain(self, shares: _Shares) -> float:
        """A gain that is little enough by every measure, if its move is."""
        return min(shares.of_decrease * self.decrease, shares.of_f * abs(self.end.objective))

    def holds(self, shares: _Shares) -> bool:
        if self.is_little_beside_run(shares) and self._is_little_beside_point(shares):
            return True
        return self.gain <= self.rounding + self.error_of_prox

    def is_little_beside_run(self, shares: _Shares) -> bool:
        if self.decrease + self.gain <= _PRECISE.of_f * abs(self.end.objective):
            return True  # it began at an answer
        is_near = norm(self.move) <= shares.of_distance * self._distance
        return is_near and self.gain <= shares.of_decrease * self.decrease

    def _is_little_beside_point(self, shares: _Shares) -> bool:
        x, objective = self.end
        share_of_x = _ratio(self.move, x)
        if self.step_sizes is not None:
            units = np.sqrt(self.step_sizes)
            share_of_x = max(share_of_x, _ratio(self.move / units, x / units))
        is_little_of_f = self.gain <= shares.of_f * abs(objective)
        if share_of_x <= (shares.of_x if is_little_of_f else _PRECISE.of_x_where_f_vanishes):
            return True
        if self.f_vanishes and share_of_x <= shares.of_x_where_f_vanishes:
            return True

        at_origin = self._objective_at_critical_origin
        if at_origin == 0:
            return norm(x) <= shares.of_x_where_f_vanishes * self._distance
        return at_origin is not None and objective - at_origin <= shares.of_f * abs(at_origin)

    @cached_property
    def _objective_at_critical_origin(self) -> float | None:
        """f(0), if 0 is critical and about as low as x, or lower."""
        composite = self.composite
        origin = np.zeros(self.end.x.size)
        objective = composite.objective(origin)
        if not (self.end.x.any() and objective <= self.end.objective + self.gain + self.rounding):
            return None
        # A step that would cross x's own size at the slope there must leave the origin in place.
        size = _ratio(self.end.x, self.gradient)
        slope = composite.gradient(1e-30 * self.end.x)  # at a kink of h, that on the side of x
        step = composite.step(origin, slope, size if size < math.inf else 1.0)
        has_kinks = composite.prox is None and not composite.problem.g_is_differentiable
        return objective if has_kinks or norm(step) <= 1e-9 * norm(self.end.x) else None


def _ratio(numerator: Vector, denominator: Vector) -> float:
    size = norm(denominator)
    return norm(numerator) / size if size > 0 else math.inf


def _by_proximal_steps(criterion: _Criterion, explain: bool) -> Judgement:
    """Proximal gradient steps, then L-BFGS, and for a badly scaled x L-BFGS once more."""
    composite = criterion.composite
    x, objective = criterion.end
    length = length_of(criterion.end, criterion.start)
    decisive_gain = math.inf if explain else _CRITICAL.of_f * (criterion.decrease + abs(objective))
    size, first_trials = find_step_size(
        composite, x, criterion.gradient, length, low_enough=objective - decisive_gain
    )
    if size is None:
        return Judgement(True, is_precise=True)
    slope, error = prox_error(composite, criterion.end, criterion.gradient, size, length)
    # An error above this could hide a real gain, so it proves nothing that none was found.
    tolerable = _CRITICAL.of_f * (abs(objective) + float(np.abs(criterion.gradient * x).sum()))
    criterion.error_of_prox = min(error, tolerable)

    is_critical = True
    furthest_tie = 0.0
    try:
        for trial in _trials(criterion, first_trials, size, length):
            move = trial.x - x
            if abs(trial.objective - objective) <= criterion.rounding:
                furthest_tie = max(furthest_tie, norm(move))
            if trial.objective >= criterion.lowest.objective:
                continue
            criterion.lowest = trial
            gain = objective - trial.objective
            if is_critical:
                # Past a saddle at a distance d, this share is about d over the length of the move.
                share = min(1.0, 2 * slope * norm(move) / gain)
                if share**2 * gain > criterion.gain:
                    criterion.gain = share**2 * gain
                    criterion.move = share * move
                is_critical = criterion.is_little_beside_run(_CRITICAL) or criterion.holds(
                    _CRITICAL
                )
            if (
                not is_critical
                and gain > WITHOUT_BOUND * max(criterion.decrease, abs(objective)) > 0
            ):
                return Judgement(False, gain=gain, is_unbounded=True)
            if not (is_critical or explain):
                break
    except OutOfTime:
        if criterion.holds(_CRITICAL):
            raise

    if not criterion.holds(_CRITICAL):
        gain = objective - criterion.lowest.objective
        return Judgement(False, gain=gain, step_sizes=criterion.step_sizes)
    if error > tolerable + criterion.rounding:
        return Judgement(None)
    is_precise = criterion.holds(_PRECISE) and _slopes_agree(criterion, furthest_tie)
    return Judgement(True, is_precise, criterion.gain, step_sizes=criterion.step_sizes)


def _trials(
    criterion: _Criterion, first_trials: list[Trial], size: float, length: float
) -> Iterator[Trial]:
    composite = criterion.composite
    x = criterion.end.x
    yield from first_trials
    # From far away, the way in may be a long and nearly flat valley that no local model shows.
    nearer = (1 - 10 * _CRITICAL.of_x) * x
    yield Trial(nearer, composite.objective(nearer))
    max_trials = _MAX_TRIALS_WITH_A_SOLVER if composite.accuracy else _MAX_TRIALS
    # A plain step that gains this little has too small a slope to lead to a gain that counts.
    negligible = _CRITICAL.of_decrease * criterion.allowed_gain(_CRITICAL) / 100
    noise = criterion.rounding + criterion.error_of_prox
    yield from islice(QuasiNewton(composite, size, noise).trials(x, negligible), max_trials)
    sizes = coordinate_step_sizes(composite, x, criterion.gradient, size, length)
    criterion.step_sizes = sizes
    if sizes is not None:
        yield from islice(QuasiNewton(composite, sizes, noise).trials(x, negligible), max_trials)


def _slopes_agree(criterion: _Criterion, furthest_tie: float) -> bool:
    """Where f is mostly a constant, only the slopes can tell how far off the minimum is.

    `furthest_tie` is how far they led to a point whose f cannot be told from that at x.
    """
    x, objective = criterion.end
    if ROUNDING * abs(objective) <= _PRECISE.of_decrease * criterion.decrease:
        return True
    resolution = 1e3 * ROUNDING
    if criterion.decrease <= criterion.rounding + _PRECISE.of_f * abs(objective):
        resolution = _PRECISE.of_x  # it began at an answer
    return furthest_tie <= 1e-6 * norm(x - criterion.start.x) + resolution * norm(x)


def _by_cutting_planes(criterion: _Criterion) -> Judgement:
    """Cuts can prove that no gain above some level exists. The level falls until that decides."""
    problem = criterion.composite.problem
    x, objective = criterion.end
    level = _CRITICAL.of_decrease * criterion.decrease
    for negligible in (level, criterion.allowed_gain(_CRITICAL)):
        found = lowest_by_cuts(problem, x, criterion.start.x, negligible + criterion.rounding)
        if found is None:
            return Judgement(None)
        criterion.gain, criterion.move = found
        criterion.lowest = Trial(x + criterion.move, objective - criterion.gain)
        if not criterion.holds(_CRITICAL):
            return Judgement(False, gain=criterion.gain)
        if criterion.allowed_gain(_CRITICAL) == level:
            break
    return Judgement(True, is_precise=True)


def _by_linear_minimisation(criterion: _Criterion) -> Judgement:
    """The Frank-Wolfe gap bounds the gain. Where it is large, a step must show that gain."""
    composite = criterion.composite
    problem = composite.problem
    x, objective = criterion.end
    vertex = np.reshape(problem.oracles["lmo"](criterion.gradient), x.shape)
    gap = float(criterion.gradient.dot(x - vertex))
    if problem.g:
        gap += problem.g.value(x) - problem.g.value(vertex)
    noise = criterion.rounding + ROUNDING * float(np.abs(criterion.gradient).dot(np.abs(vertex)))
    if gap <= criterion.allowed_gain(_CRITICAL) + noise:
        return Judgement(True, gap <= criterion.allowed_gain(_PRECISE) + noise, max(gap, 0.0))
    for t in 0.5 ** np.arange(_MAX_TRIALS):
        gain = min(objective - composite.objective(x + t * (vertex - x)), t * gap)
        if gain < criterion.gain:
            break
        if gain > 0:
            criterion.gain, criterion.move = gain, t * (vertex - x)
    criterion.lowest = Trial(x + criterion.move, objective - criterion.gain)
    if not criterion.holds(_CRITICAL):
        return Judgement(False, gain=criterion.gain)
    # One step may gain far less than is left, so only a small gap speaks for the point.
    is_small = gap <= _CRITICAL.of_f * min(criterion.decrease, abs(objective))
    return Judgement(True, gain=criterion.gain) if is_small else Judgement(None, gain=gap)
