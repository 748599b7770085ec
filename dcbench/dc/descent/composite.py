"""f as a part with a gradient plus a part with a prox, and the proximal gradient step on that.

From x, with the step size s, the step leads to y = prox(x - s gradient(x), s). The gradient mapping
(x - y)/s is zero exactly at critical points, and plays the gradient's role where f has kinks.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import NoSolution
from dcbench.dc import needs
from dcbench.dc.isolation import FunctionError
from dcbench.dc.problem import Problem
from dcbench.dc.terms import Gradient, Prox, Value

# The relative error of a short calculation.
ROUNDING = 16 * float(np.finfo(float).eps)

StepSize = float | Vector
"""One step size for all of x, or one for each coordinate."""


class Trial(NamedTuple):
    """A point that was tried, and f there."""

    x: Vector
    objective: float


def decrease_between(start: Trial, end: Trial) -> float:
    """By how much f changed in a run, or 0 if it started outside f's domain."""
    if math.isfinite(start.objective):
        return abs(start.objective - end.objective)
    return 0.0


def length_of(end: Trial, start: Trial) -> float:
    """The largest entry of x, or if x is 0 of the start. Searches begin at this length."""
    return float(np.abs(end.x).max() or np.abs(start.x).max())


@dataclass(frozen=True)
class Composite:
    """A problem without constraints, split into a smooth and a kinked part.

    Attributes
    ----------
    problem : Problem
        The problem, on a flat vector and `guarded`, since a trial may go where a function fails.
    smooth_gradient : callable
        The gradient of the smooth part. Where h has a kink, a subgradient stands in.
    kinked_value, prox : callable or None
        The value and the prox of the kinked part, if there is one.
    accuracy : float
        The relative error of that prox.
    """

    problem: Problem
    smooth_gradient: Gradient
    kinked_value: Value | None = None
    prox: Prox | None = None
    accuracy: float = 0.0

    @classmethod
    def of(cls, problem: Problem) -> "Composite | None":
        """The best split that the problem's functions allow, or None if they allow none."""
        g = problem.g
        if needs.offers(problem, ["subgradient"]):
            if g is None or g.gradient:
                return cls(problem, problem.gradient)
            if g.prox:
                return cls(problem, problem.slope, g.value, g.prox, g.accuracy)
        if problem.penalty_prox:
            penalty = Problem(problem.x0, g=g, h=problem.h).objective
            return cls(problem, problem.phi_gradient, penalty, problem.penalty_prox)
        return None

    def objective(self, x: Vector) -> float:
        """f(x), or infinity where it has no value. A trial may leave the functions' domain."""
        try:
            objective = self.problem.objective(x)
        except FunctionError:
            return math.inf
        if math.isnan(objective):
            return math.inf
        return objective

    def gradient(self, x: Vector) -> Vector:
        """The smooth part's gradient at the nearest point of g's domain, or NaN if it has none."""
        try:
            return self.smooth_gradient(self.inside(x))
        except (FunctionError, NoSolution):
            return np.full(x.size, math.nan)

    def inside(self, x: Vector) -> Vector:
        """x itself, or if g is infinite there its prox with a step too short to do more."""
        if self.prox and self.kinked_value and self.kinked_value(x) == math.inf:
            return self.prox(x, ROUNDING / (self.problem.lipschitz or 1.0))
        return x

    def without_kinks_of_h(self) -> "Composite":
        """For measuring curvature, which the jump of a subgradient would swamp."""
        h = self.problem.h
        if h is None or h.gradient:
            return self
        return Composite.of(replace(self.problem, h=None)) or self

    def step(self, x: Vector, gradient: Vector, size: StepSize) -> Vector:
        """The proximal gradient step from x. It is x itself if it differs only by error."""
        shift = size * gradient
        if self.prox is None:
            return x - shift
        try:
            y = _prox_by_coordinate(self.prox, x - shift, size)
        except (FunctionError, NoSolution):
            return np.full(x.size, math.nan)
        # An error may lead just outside a set, and so to a lower f than any feasible point has.
        if (np.abs(y - x) <= ROUNDING * (np.abs(x) + np.abs(shift))).all():
            return x
        return y


def _prox_by_coordinate(prox: Prox, v: Vector, size: StepSize) -> Vector:
    """Each coordinate takes the prox with its own step size.

    For a sum over the coordinates, such as the 1-norm or a box, that is the exact prox in the
    scaled metric. For any other g it is only a guess, which the value of f then judges.
    """
    if not isinstance(size, np.ndarray):
        return prox(v, size)
    y = np.empty_like(v)
    for each in np.unique(size):
        takes_it = size == each
        y[takes_it] = prox(v, float(each))[takes_it]
    return y
