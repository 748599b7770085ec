"""A cutting-plane model of a convex function g, and the proximal step on it.

Each cut is a tangent of g, so their maximum is a model of g from below. At the centre x, cut i has
the slope s_i and lies below g by its linearisation error e_i. The step minimises

    max_i (<s_i + slope, d> - e_i) + weight |d|^2 / 2.

It is d = -sum_i m_i (s_i + slope)/weight, for multipliers m_i >= 0 that sum to 1.
"""

import math
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Matrix, Vector, as_float, norm
from dcbench.common.errors import NoSolution, Skip
from dcbench.dc.problem import Problem
from dcbench.dc.terms import Convex

# Certifying a kink of n pieces takes n cuts, and each step is a dense problem in all of them.
_MOST_CUTS = 500
# The first steps are this many times as long as a negligible gain is large.
_FIRST_RADIUS = 1e3
# Each time that the model promises nothing, it is trusted this much further, so many times.
_WIDENING = 100.0
_WIDENINGS = 3


class ModelStep(NamedTuple):
    """A step d, and the decrease that the model promises for it.

    `bound` is that decrease by the dual. It is larger where rounding has spoilt the multipliers.
    """

    d: Vector
    promised: float
    bound: float


class CuttingPlanes:
    """Up to `capacity` tangents of g, a function of `size` variables."""

    def __init__(self, g: Convex | None, size: int, capacity: int) -> None:
        self._g = g
        self._capacity = capacity
        self._slopes: Matrix = np.empty((0, size))
        self._offsets: Vector = np.empty(0)

    def add(self, x: Vector) -> float:
        """Add the tangent at x, and give g(x)."""
        value = 0.0
        slope = np.zeros_like(x)
        if self._g and self._g.slope:
            value = as_float(self._g.value(x))
            if not math.isfinite(value):
                raise Skip("needs a g that is finite everywhere")
            slope = np.asarray(self._g.slope(x))
        self._slopes = np.vstack([self._slopes, slope])
        self._offsets = np.append(self._offsets, value - slope.dot(x))
        return value

    def value(self, x: Vector) -> float:
        """The model at x."""
        return float((self._slopes @ x + self._offsets).max())

    def step(self, x: Vector, g: float, slope: Vector, weight: float) -> ModelStep:
        """The step from x, where g has this value."""
        slopes = self._slopes + slope
        errors = np.maximum(g - self._slopes @ x - self._offsets, 0)
        multipliers = _multipliers(slopes, errors, weight)
        d = -(multipliers @ slopes) / weight
        promised = -float((slopes @ d - errors).max())
        bound = weight * float(d.dot(d)) + float(multipliers.dot(errors))
        self._compress(multipliers)
        return ModelStep(d, promised, bound)

    def _compress(self, multipliers: Vector) -> None:
        """The oldest idle cuts go first. The aggregate cut stands in for any that were in use."""
        surplus = len(multipliers) - self._capacity
        if surplus <= 0:
            return
        idle_first = np.argsort(multipliers > 0, kind="stable")
        kept = np.sort(idle_first[surplus + 1 :])
        self._slopes = np.vstack([multipliers @ self._slopes, self._slopes[kept]])
        self._offsets = np.append(multipliers @ self._offsets, self._offsets[kept])


def lowest_by_cuts(
    problem: Problem, x: Vector, start: Vector, negligible: float
) -> tuple[float, Vector] | None:
    """By how much f falls near x with h linearised there, from subgradients of phi + g alone.

    It gives the first gain found that is not `negligible`, with its move; or 0 once the cuts prove
    that there is none; or None if neither happens. The run to x began at `start`.
    """
    convex_part = Problem(x, problem.phi, problem.g)
    units = _units(problem, x, start)

    # The move from x is units * d, so that d has the units of f.
    def value_at(d: Vector) -> float:
        return convex_part.objective(x + units * d)

    def subgradient_at(d: Vector) -> Vector:
        z = x + units * d
        return units * (problem.phi_gradient(z) + _g_subgradient(problem, z))

    centre = np.zeros(x.size)
    slope = -units * problem.h_subgradient(x)
    cuts = min(2 * x.size + 100, _MOST_CUTS)
    model = CuttingPlanes(Convex(value_at, subgradient=subgradient_at), x.size, cuts)
    value = model.add(centre)
    weight = 1 / (_FIRST_RADIUS * negligible or 1.0)
    widenings = 0
    for _ in range(cuts):
        d, _, bound = model.step(centre, value, slope, weight)
        if bound > negligible:
            gain = value - model.add(d) - float(slope.dot(d))
            if gain > negligible:
                return gain, units * d
        elif model.value(centre) > value + negligible:
            return None  # phi is not convex, so its cuts prove nothing
        elif widenings == _WIDENINGS:
            return 0.0, centre
        else:
            widenings += 1
            weight /= _WIDENING
    return None


def _g_subgradient(problem: Problem, x: Vector) -> Vector:
    if problem.g and problem.g.slope:
        return np.asarray(problem.g.slope(x))
    return np.zeros(x.size)


def _units(problem: Problem, x: Vector, start: Vector) -> Vector:
    """For each coordinate, the inverse of any part's largest slope, at x or towards the start."""
    # The slopes at a start far away say nothing of those near x.
    share = min(1.0, norm(x) / (norm(start - x) or 1.0)) or 1.0
    slopes = []
    for point in (x, x + share * (start - x)):
        slopes += [problem.phi_gradient(point), problem.h_subgradient(point)]
        slopes.append(_g_subgradient(problem, point))
    largest = np.abs(slopes).max(axis=0)
    # A maximum of pieces shows only one of its slopes at a point, so the others are like it.
    return np.asarray(1 / np.where(largest > 0, largest, largest.max() or 1.0))


def _multipliers(slopes: Matrix, errors: Vector, weight: float) -> Vector:
    """The multipliers of the cuts, by nonnegative least squares.

    With a slight curvature given to the model's height, the step is a least-distance problem. Its
    dual is a nonnegative least-squares problem (Lawson and Hanson), with a column for each cut.
    """
    from scipy.optimize import nnls

    cuts, size = slopes.shape
    unit_of_slope = float(np.linalg.norm(slopes[errors.argmin()])) or 1.0
    unit_of_height = 2 * unit_of_slope**2 / weight
    system = np.vstack(
        [
            slopes.T / unit_of_slope,
            np.full(cuts, -(0.5**0.5)),
            2**0.5 * (1 - errors / unit_of_height),
        ]
    )
    target = np.append(np.zeros(size + 1), 1)
    try:
        multipliers, _ = nnls(system, target, maxiter=50 * cuts)
    except (RuntimeError, ValueError) as error:  # too many iterations, or a slope is not finite
        raise NoSolution(f"the cutting-plane model could not be minimised ({error}).") from None
    if not multipliers.any():
        return np.asarray(errors == errors.min(), dtype=float)
    return np.asarray(multipliers / multipliers.sum())
