"""How much f changes by error alone: through rounding, and through an inexact prox."""

import math
from itertools import permutations

import numpy as np

from dcbench.common.arrays import Vector, as_float, norm
from dcbench.dc.descent.composite import ROUNDING, Composite, Trial
from dcbench.dc.descent.step_sizes import directions, first_size

# A prox is tried with a second step size, at least this much shorter, as its error depends on that.
_SHORTER = 30
# An error that was seen in two trials may be this many times larger in others.
_SAFETY = 10


def rounding_error(composite: Composite, point: Trial, gradient: Vector) -> float:
    """How much f changes when x changes in its last digits."""
    error = 2 * ROUNDING * np.abs(point.x)  # as in the answer of a stable linear solver
    if not composite.problem.g_is_differentiable:
        error /= 16  # at a kink f changes with the error itself, and not with its square
    noise = ROUNDING * abs(point.objective) / 4 + float(np.abs(gradient).dot(error))
    for direction in directions(point.x.size):
        change = abs(composite.objective(point.x + error * direction) - point.objective)
        if math.isfinite(change):
            noise += 2 * change
    return noise


def prox_error(
    composite: Composite, point: Trial, gradient: Vector, size: float, length: float
) -> tuple[float, float]:
    """Return the steepest slope of f at a point, and the error that the prox makes in f there.

    If y is the prox of v, then (v - y)/size is a subgradient of g at y. The error is the most by
    which that tangent lies above g, at the point or at the other prox. Its `accuracy` is added.
    """
    x = point.x
    value = composite.kinked_value
    if value is None:
        return norm(gradient), 0.0
    slope = 0.0
    tangents = [(x, as_float(value(x)), np.full(x.size, math.nan), size)]
    # A long step ends on a face of g, and so understates the slope.
    short = min(size / _SHORTER, first_size(composite, gradient, length))
    for step in (size, short):
        y = composite.step(x, gradient, step)
        if np.isfinite(y).all():
            slope = max(slope, norm(x - y) / step)
            tangents.append((y, as_float(value(y)), (x - y) / step - gradient, step))

    error = 0.0
    if composite.prox is not composite.problem.penalty_prox:  # g - h has no such tangents
        for (y, at_y, subgradient, step), (z, at_z, *_) in permutations(tangents, 2):
            # A short step moves only the last digits of x, and so tells its subgradient roughly.
            rounded = abs(at_y) + abs(at_z) + 2 * np.abs(x).dot(np.abs(z - y)) / step
            excess = at_y + subgradient.dot(z - y) - at_z - ROUNDING * rounded
            if excess > error:
                error = float(excess)
    size_of_terms = abs(tangents[0][1]) + float(np.abs(gradient).sum() * np.abs(x).max())
    return slope, _SAFETY * error + composite.accuracy * size_of_terms
