"""Step sizes from the curvature that is measured near a point, whatever the units of x and f."""

import math
from functools import lru_cache

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector, norm
from dcbench.dc.descent.composite import ROUNDING, Composite, Trial

# Together these span 56 orders of magnitude, up or down.
_MAX_RESIZES = 14
_RESIZE = 1e4
# A step that shifts x by this many times its own size cannot be lost in rounding.
_FAR = 1e3
# An inexact prox gets a shift of at most this many sizes of x. Further off, it is mostly error.
_FURTHEST_FOR_A_SOLVER = 30
# Between these multiples of 1/curvature, a step size is left as it is.
_TOO_SHORT = 0.01
_TOO_LONG = 2.0

# Curvatures are measured over this share of x's size.
_PROBE_LENGTH = 1e-7
# Below this spread of the first estimates, a quasi-Newton method needs no scaling.
_WELL_SCALED = 300.0
# Each round halves the exponent of what is left of the spread.
_EQUILIBRATION_ROUNDS = 5


@lru_cache(maxsize=1)
def directions(size: int) -> Matrix:
    """Two fixed vectors with random signs, and entries between 0.5 and 1.5 in size."""
    rng = np.random.default_rng(0)
    signs = rng.choice([-1.0, 1.0], (2, size))
    return np.asarray(signs * rng.uniform(0.5, 1.5, (2, size)))


def find_step_size(
    composite: Composite, x: Vector, gradient: Vector, length: float, low_enough: float = -math.inf
) -> tuple[float | None, list[Trial]]:
    """Find a step size near the inverse of the curvature along the step, and list the trials.

    `length` is a size of x. The size is None if no step of any size moves x. The search ends early
    at a trial whose f is below `low_enough`.
    """
    trials: list[Trial] = []
    largest_slope = float(np.abs(gradient).max())
    if largest_slope == 0 and composite.prox is None:
        return None, trials
    size = first_size(composite, gradient, length)
    last_moving_size = None
    last_distance = 0.0
    longest = longest_size(composite.accuracy, gradient, length)
    for _ in range(_MAX_RESIZES):
        size = min(size, longest)
        y = composite.step(x, gradient, size)
        move = y - x
        distance = norm(move)
        if distance == 0:
            if size * largest_slope > _FAR * length or size == longest:
                break
            size *= _RESIZE
            continue
        if not math.isfinite(distance):
            size /= _RESIZE
            continue

        trials.append(Trial(y, composite.objective(y)))
        if trials[-1].objective < low_enough:
            return size, trials
        if trials[-1].objective == math.inf and composite.inside(y) is y:
            size /= _RESIZE  # past the edge of phi's domain, where its gradient means nothing
            continue
        curvature = (composite.gradient(y) - gradient).dot(move) / distance**2
        if _TOO_SHORT <= size * curvature <= _TOO_LONG:
            return size, trials
        is_short = size * curvature < _TOO_SHORT
        is_held_by_g = last_distance / 2 < distance < 2 * last_distance
        if is_short and is_held_by_g and last_moving_size:
            return min(size, last_moving_size), trials
        if is_short and size == longest:
            return size, trials
        last_moving_size = size
        last_distance = distance
        size = _resized(size, curvature)
    return last_moving_size, trials


def _resized(size: float, curvature: float) -> float:
    """Move a step size towards 1/curvature, by at most the factor `_RESIZE`."""
    if math.isnan(curvature):
        return size / _RESIZE
    if curvature <= 0:
        return size * _RESIZE
    return min(max(1 / curvature, size / _RESIZE), size * _RESIZE)


def longest_size(accuracy: float, gradient: Vector, length: float) -> float:
    """The longest step for a prox of this accuracy. Its error grows with the shift to undo."""
    largest_slope = float(np.abs(gradient).max()) if accuracy else 0.0
    if largest_slope and length:
        return _FURTHEST_FOR_A_SOLVER * length / largest_slope
    return math.inf


def first_size(composite: Composite, gradient: Vector, length: float) -> float:
    """A cautious step size, from L or from the size of x."""
    largest_slope = float(np.abs(gradient).max())
    lipschitz = composite.problem.lipschitz
    if largest_slope == 0 or length == 0:
        return 1 / (lipschitz or 1.0)
    across_x = length / largest_slope
    # L says nothing of the curvature of a differentiable g, which is in the gradient here.
    if lipschitz and (composite.prox or composite.problem.g is None):
        return min(1 / lipschitz, _FAR * across_x)
    return across_x / _FAR


def coordinate_step_sizes(
    composite: Composite, x: Vector, gradient: Vector, size: float, length: float
) -> Vector | None:
    """A step size for each coordinate, or None if one `size` for all will do.

    It equilibrates the Hessian by Ruiz's iteration, with two differences of gradients in each
    round. `length` is a size of x.
    """
    move = composite.step(x, gradient, size) - x
    # The zeros of a sparse x that stay at zero need no scale, and a sparse probe may be cheaper.
    is_free = (x != 0) | (move != 0)
    typical_length = max(norm(move), _PROBE_LENGTH * length)
    if np.count_nonzero(is_free) < 2 or not 0 < typical_length < math.inf:
        return None

    smooth = composite.without_kinks_of_h()
    if smooth is not composite:
        gradient = smooth.gradient(x)
    sizes = np.full(np.count_nonzero(is_free), size)
    lengths = np.full(sizes.size, typical_length)
    for round_number in range(_EQUILIBRATION_ROUNDS):
        lengths = np.maximum(lengths, _FAR * ROUNDING * np.abs(x[is_free]))
        responses = _responses(smooth, x, gradient, is_free, lengths)
        if not np.isfinite(responses).all():
            typical_length /= _FAR  # the probe left the domain
            lengths /= _FAR
            continue
        # A coordinate along which f is linear has no curvature, and takes ever longer steps.
        sizes = np.where(responses > 0, lengths / responses, sizes * _RESIZE)
        if round_number == 0 and sizes.max() <= _WELL_SCALED * sizes.min():
            return None
        logarithms = np.log(sizes)
        lengths = typical_length * np.exp((logarithms - logarithms.mean()) / 2)

    all_sizes = np.full(x.size, sizes.min())
    all_sizes[is_free] = sizes
    if composite.prox:
        # Each different size costs a prox.
        all_sizes = 10.0 ** np.floor(np.log10(all_sizes))
    return all_sizes


def _responses(
    composite: Composite, x: Vector, gradient: Vector, is_free: Array, lengths: Vector
) -> Vector:
    """How far each free entry of the gradient changes when the free coordinates move."""
    responses = np.zeros(lengths.size)
    for direction in directions(x.size):
        move = np.zeros(x.size)
        move[is_free] = lengths * direction[is_free]
        probe = composite.inside(x + move)
        is_blocked = np.abs(probe - x) < np.abs(move) / 2
        if is_blocked.any():  # by the edge of g's domain, so those go the other way
            probe = x + np.where(is_blocked, -move, move)
        change = composite.gradient(probe) - gradient
        responses = np.maximum(responses, np.abs(change[is_free]))
    return responses
