"""The penalty convex-concave procedure, for DC constraints.

Each step linearises every h at a point, the `anchor`, and minimises what is left of the merit
function f + sum_i penalty_i * violation_i. The penalties are one number, `tau`, times a weight for
each constraint that makes up for its units.

There are three phases, and a run may pass through them several times:

1. While x is infeasible, tau rises.
2. While x is feasible and the steps gain, tau stays, and the anchor may run ahead of x.
3. Once they gain nothing, it tries to escape: along an equality, or off a flat tangent.
"""

import math
from collections.abc import Iterator
from itertools import repeat
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from dcbench.common.arrays import Vector, norm
from dcbench.common.errors import NoSolution
from dcbench.common.parameters import NonNegative, Positive
from dcbench.dc import needs
from dcbench.dc.algorithms.steps.momentum import Momentum
from dcbench.dc.descent import constrained
from dcbench.dc.descent.composite import Trial
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_algorithm
from dcbench.dc.solving.step import Step
from dcbench.dc.solving.stopping import Stop

# The first and the largest tau, over the likely size of a multiplier.
_FIRST_TAU = 0.01
_LARGEST_TAU = 1e8
# Where x stands still, a larger step of tau can skip nothing.
_FAST_GROWTH = 5.0
# The subproblem's tolerance follows the progress, between these.
_ROUGH = 1e-6
_FINE = 1e-8
# While x is infeasible, a smaller relative gain than this is a standstill.
_SLOW = 1e-4
# The units of f and the constraints are measured over this share of x's size.
_PROBE_LENGTH = 0.3
# They are measured again once x is smaller by this factor.
_SHRUNK = 3
_MAX_PERTURBATIONS = 6
_SMALL_PERTURBATION = 1e-3


@register_algorithm("penalty_dca", constraints=True, preload=("scipy.optimize",))
def penalty_dca(
    problem: Problem,
    *,
    stop: Stop,
    tau: Positive | None = None,
    growth: Annotated[float, Field(gt=1)] = 1.5,
    tau_max: Positive | None = None,
    gain: NonNegative = 1e-7,
    accelerate: bool = True,
) -> Iterator[Step]:
    """Linearise every h, and charge a rising penalty for violating a constraint (Lipp and Boyd).

    For the constraints g_i <= h_i, with h' the tangent of h at x, the iteration is::

        x+ = argmin_z phi(z) + g(z) - h'(z) + tau sum_i max(0, g_i(z) - h_i'(z))

    The paper multiplies tau by a constant at every step. This version goes beyond it in five ways:

    - Each constraint's penalty is tau times a weight that makes up for its units, unless `tau` is
      given.
    - tau grows only while x is infeasible, and by a factor of 5 while x stands still.
    - Where a flat tangent holds x, the tangent is taken at a random point nearby instead.
    - Once x is feasible, it tries tangents at an extrapolated point, and half the penalty. It
      keeps such a step if that is feasible and lower. ``accelerate=False`` turns this off.
    - Before it stops, it looks for a lower point along the constraints, which too large a penalty
      may have hidden.

    Parameters
    ----------
    problem : Problem
        It may have constraints, or come from CVXPY.
    stop : Stop
        The run's tolerance for violations, which the run supplies.
    tau : float, optional
        The first penalty weight. The default is a hundredth of a multiplier's likely size.
    growth : float
        The factor by which tau grows while x is infeasible.
    tau_max : float, optional
        The largest penalty weight.
    gain : float
        It comes to rest once a step gains less than this share of what f has varied by.
    accelerate : bool
        Whether a feasible run tries tangents further on, and a lower penalty weight.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("circle_packing", n=2)
    >>> result = dcbench.solve(problem, "penalty_dca")
    >>> result.status, round(result.objective, 4)
    ('converged', 1.4142)

    References
    ----------
    Lipp and Boyd (2016), "Variations and extension of the convex-concave procedure".
    """
    if not problem.subproblem:
        needs.require(problem, ("prox", "subgradient"))
    settings = _Settings(tau, growth, tau_max, gain, accelerate, stop.feasibility)
    return _Procedure(problem, settings).steps()


class _Settings(NamedTuple):
    tau: float | None
    growth: float
    tau_max: float | None
    gain: float
    accelerate: bool
    feasibility: float


class _Point(NamedTuple):
    """`violation` is the weighted sum of the violations, or 0 if they are within tolerance."""

    x: Vector
    objective: float
    violation: float


class _Penalty:
    """The penalties of the constraints' entries, as tau times a weight for each.

    `multiplier` estimates the size of the Lagrange multipliers, which tau must exceed.
    """

    def __init__(self, multipliers: Vector, settings: _Settings) -> None:
        self.multiplier = 1.0
        if multipliers.size > 0:
            self.multiplier = float(np.median(multipliers))
        self.weights = multipliers / self.multiplier
        if settings.tau:
            self.weights = np.ones(multipliers.size)  # the user's tau is the cost of every unit
        self.tau = settings.tau or _FIRST_TAU * self.multiplier
        self._largest = max(settings.tau_max or _LARGEST_TAU * self.multiplier, self.tau)

    @property
    def is_at_limit(self) -> bool:
        return not self.tau < self._largest

    def multiply(self, factor: float) -> None:
        self.tau = min(factor * self.tau, self._largest)

    def adopt(self, penalties: Vector) -> None:
        self.tau = min(float(np.median(penalties)), self._largest)
        self.weights = penalties / np.median(penalties)


class _Procedure:
    """One run: the latest two points, the penalty, and the tolerance of the next subproblem."""

    def __init__(self, problem: Problem, settings: _Settings) -> None:
        self._problem = problem
        self._settings = settings
        self._rng = np.random.default_rng(0)
        length = _PROBE_LENGTH * _size(problem.x0)
        units = constrained.measure_units(problem, problem.x0, length)
        self._penalty = _Penalty(units.multipliers, settings)
        self._variation = units.slope * length
        self._size_when_measured = _size(problem.x0)
        self._tolerance = _ROUGH
        self._here = self._point(problem.x0)
        self._previous = self._start = self._here
        self._may_lower_tau = settings.accelerate and bool(problem.constraints)
        self._perturbations_at_limit = 0
        # Without it the steps are plain DCA's, and the run's own rule can stop them.
        self._has_phase_3 = bool(problem.constraints or problem.subproblem)

    def steps(self) -> Iterator[Step]:
        while True:
            yield from self._become_feasible()
            if self._here.violation:
                return
            yield from self._descend()
            if self._here.violation:
                self._penalty.multiply(self._settings.growth)
            elif self._has_phase_3:
                yield from self._escape_or_stay()

    def _become_feasible(self) -> Iterator[Step]:
        """Phase 1. It ends at an infeasible point only if there is no hope of a feasible one."""
        penalty = self._penalty
        is_perturbed = False
        anchor = self._here.x
        while self._here.violation and self._perturbations_at_limit <= _MAX_PERTURBATIONS:
            try:
                gained = self._move_to(self._bounded_step(anchor))
            except NoSolution as error:
                if error.infeasible and self._here is self._start:
                    return  # no point meets even the convex constraints
                raise
            if not self._here.violation:
                yield Step(self._here.x)
                return
            has_moved = not np.array_equal(self._here.x, self._previous.x)
            yield Step(self._here.x, is_searching=not has_moved)

            anchor = self._here.x
            if is_perturbed or gained > _SLOW:
                is_perturbed = False
                penalty.multiply(self._settings.growth)
                continue
            # A flat tangent, as of x^2 at 0, holds x whatever the penalty. Any other will do.
            is_perturbed = penalty.is_at_limit or penalty.tau >= penalty.multiplier
            if is_perturbed:
                self._perturbations_at_limit += penalty.is_at_limit
                anchor = self._perturbed(0.1 * 2.0**self._perturbations_at_limit)
            penalty.multiply(_FAST_GROWTH)

    def _descend(self) -> Iterator[Step]:
        """Phase 2. It ends once a step that was solved exactly gains nothing, or is infeasible."""
        while True:
            there = self._bounded_step(self._here.x)
            is_exact = self._tolerance == _FINE
            if is_exact and not there.violation and there.objective > self._here.objective:
                there = self._point(self._here.x)  # only the solver's error can raise f
            gained = self._move_to(there)
            has_gained = gained > self._settings.gain
            yield Step(self._here.x, is_searching=self._has_phase_3 and not has_gained)
            if self._here.violation:
                return
            if has_gained:
                self._tighten(gained)
                yield from self._extrapolate()
            elif self._tolerance > _FINE:
                self._tolerance = _FINE
            else:
                return

    def _point(self, x: Vector) -> _Point:
        problem = self._problem
        _, relative_violation = problem.violation(x)
        violation = 0.0
        allowed = 10 * self._tolerance
        if self._tolerance == _FINE:
            allowed = min(allowed, self._settings.feasibility)
        if relative_violation > allowed:
            violation = float(self._penalty.weights.dot(constrained.violations(problem, x)))
        return _Point(x, problem.objective(x), violation)

    def _step(self, anchor: Vector, tau: float) -> _Point:
        penalties = tau * self._penalty.weights
        return self._point(self._problem.convexified(anchor, penalties, 0.0, self._tolerance))

    def _bounded_step(self, anchor: Vector) -> _Point:
        """Under too low a penalty the subproblem may have no minimum, though the problem has."""
        while True:
            try:
                return self._step(anchor, self._penalty.tau)
            except NoSolution as error:
                if (
                    not error.unbounded
                    or self._penalty.is_at_limit
                    or not self._problem.constraints
                ):
                    raise
            self._penalty.multiply(_FAST_GROWTH)

    def _gain(self, there: _Point) -> float:
        """By how much the merit is lower there, as a share of what it has varied by."""
        here = self._here
        tau = self._penalty.tau
        decrease = here.objective - there.objective + tau * (here.violation - there.violation)
        # A constant in f must not count, and nor must the fall from a start far away.
        variation = min(abs(there.objective), abs(self._start.objective - there.objective))
        size = max(variation, 1e-3 * self._variation) + tau * there.violation
        return decrease / (size or 1.0)

    def _move_to(self, there: _Point) -> float:
        gained = self._gain(there)
        self._previous = self._here
        self._here = there
        size = _size(there.x)
        if size < self._size_when_measured / _SHRUNK:
            length = _PROBE_LENGTH * size
            self._variation = (
                constrained.measure_units(self._problem, there.x, length).slope * length
            )
            self._size_when_measured = size
        return gained

    def _tighten(self, gained: float) -> None:
        self._tolerance = min(self._tolerance, max(_FINE, 1e-3 * gained))

    def _extrapolate(self) -> Iterator[Step]:
        """A tangent at any point bounds h, so it may be taken further on.

        And along an equality, the lower the penalty, the longer the step.
        """
        momentum = Momentum()
        while self._settings.accelerate and not self._previous.violation:
            tau = self._penalty.tau
            if self._may_lower_tau:
                tau /= 2
            there = self._try(momentum(self._here.x, self._previous.x), tau)
            if there is None:
                self._may_lower_tau = False
                return
            self._penalty.tau = tau
            self._tighten(self._move_to(there))
            yield Step(there.x)

    def _try(self, anchor: Vector, tau: float) -> _Point | None:
        """A bolder step, if it ends feasible and lower."""
        try:
            there = self._step(anchor, tau)
        except NoSolution:
            return None
        if there.violation or not self._gain(there) > self._settings.gain:
            return None
        return there

    def _escape_or_stay(self) -> Iterator[Step]:
        """Phase 3."""
        there = self._along_constraints()
        if there is None:
            there = self._try(self._perturbed(_SMALL_PERTURBATION), self._penalty.tau)
        if there is None:
            # Further steps would only follow the solver's noise, and never become small.
            yield from repeat(Step(self._here.x))
        else:
            self._move_to(there)
            yield Step(there.x, is_searching=True)

    def _along_constraints(self) -> _Point | None:
        """A lower point that too high a penalty hid. The lower penalty is then kept."""
        end = Trial(self._here.x, self._here.objective)
        start = Trial(self._start.x, self._start.objective)
        try:
            found = constrained.improvement(self._problem, end, start, self._settings.gain)
        except NoSolution:
            return None
        if found is None:
            return None
        if self._problem.constraints:
            self._penalty.adopt(found.penalties)
            self._may_lower_tau = self._settings.accelerate
        return self._point(found.x)

    def _perturbed(self, share: float) -> Vector:
        """A point near x at which the constraints have values, or x if none is found."""
        x = self._here.x
        move = share * _size(x) * self._rng.standard_normal(x.size)
        for length in (1, -1, 0.03, -0.03):
            z = x + length * move
            if np.isfinite(constrained.violations(self._problem, z)).all():
                return z
        return x


def _size(x: Vector) -> float:
    """A size of x's entries. A start or a flat point near 0 says nothing of the units."""
    return max(1.0, norm(x) / math.sqrt(x.size))
