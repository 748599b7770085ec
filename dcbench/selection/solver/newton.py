"""A Newton step on the non-zero coefficients, for where sweeps are slow or not exact enough.

While each coefficient keeps its sign and its segment of the penalty's spline, the model plus the
penalty is quadratic. Its minimum is then at b + d, where

    (H - C) d = r - sign(b) p'(|b|).

H is `hessian`, r is `neg_gradient`, and C is diagonal, with the penalty's concavity for the
coefficients between the knots. If b + d has other signs or segments, a line search along d gives
a lower point. If H - C is not positive definite, C is left out, which gives DCA's direction.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from dcbench.common.arrays import Matrix, Vector
from dcbench.parts.spline import CONCAVE_SEGMENT, QuadraticSpline

# The relative rounding error of a Hessian's diagonal.
_ROUNDING = 1e-14
# The relative ridges that are tried in turn on a singular Hessian.
_RIDGES = (0.0, 1e-13, 1e-10, 1e-7, 1e-4, 1.0)
_STEP_LENGTHS = 2.0 ** np.arange(-3, 8)
_LONGEST_STEP = 1e12


class NewtonStep(NamedTuple):
    """A point that is no higher than the last.

    If it is the exact minimum, `tangent` is -lam db/dlam there. Otherwise that is None.
    """

    b: Vector
    tangent: Vector | None


def newton_step(
    spline: QuadraticSpline,
    hessian: Matrix,
    neg_gradient: Vector,
    b: Vector,
    thresholds: Vector,
    is_model_exact: bool,
) -> NewtonStep:
    """Take a safeguarded Newton step from b, which must have no zero.

    Unless `is_model_exact`, the line search stops at its `first_minimum`.
    """
    signs = np.sign(b)
    sizes = np.abs(b)
    segments = spline.segment(sizes, thresholds)
    slopes = spline.slope(sizes, thresholds)
    concavities = np.where(segments == CONCAVE_SEGMENT, spline.concavity, 0.0)

    factor = cholesky(hessian, -concavities)
    is_convex = factor is not None
    if factor is None:
        factor = cholesky_with_ridge(hessian)
    kkt_residual = neg_gradient - signs * slopes
    # lam times the derivative in lam of the penalty's gradient.
    lam_derivative = signs * (slopes + concavities * sizes)
    solutions, _ = dpotrs(factor, np.array([kkt_residual, lam_derivative]).T)
    direction, tangent = solutions.T

    newton_point = b + direction
    # An unpenalised coefficient is free to change its sign.
    new_sizes = np.where(thresholds > 0, newton_point * signs, sizes)
    keeps_signs = new_sizes.min() > 0
    if is_convex and keeps_signs and (spline.segment(new_sizes, thresholds) == segments).all():
        return NewtonStep(newton_point, tangent)

    trials = _trial_points(b, direction, hessian, kkt_residual, thresholds)
    changes = model_changes(hessian, neg_gradient, trials - b)
    penalty_changes = spline.value(np.abs(trials), thresholds) - spline.value(sizes, thresholds)
    changes += penalty_changes.sum(axis=1)
    if is_model_exact:
        return NewtonStep(trials[changes.argmin()], None)
    return NewtonStep(trials[first_minimum(changes)], None)


def first_minimum(changes: Vector) -> int:
    """Return where these changes along a line first rise, once they have fallen.

    Further on, a flat coefficient may be back at 0 and have saved its whole penalty. Near
    separation the model sees no cost in that, but the loss does.
    """
    rises = (np.diff(changes) > 0) & (changes[:-1] < 0)
    if rises.any():
        return int(rises.argmax())
    return int(changes.argmin())


def model_changes(hessian: Matrix, neg_gradient: Vector, moves: Matrix) -> Vector:
    """Return the change in the quadratic model of the loss for each row of `moves`."""
    # The last term keeps rounding from passing for descent far along a null direction.
    midpoint_gradients = moves @ hessian / 2 - neg_gradient + _ROUNDING * hessian.diagonal() * moves
    return np.asarray(np.einsum("ij,ij->i", midpoint_gradients, moves))


def _trial_points(
    b: Vector, direction: Vector, hessian: Matrix, kkt_residual: Vector, thresholds: Vector
) -> Matrix:
    """Return points along `direction` as rows, from b outwards. A coefficient stops at 0."""
    # Without a penalty there is no kink at 0 to stop at.
    meets_kink = (direction * np.sign(b) < 0) & (thresholds > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        to_kink = np.where(meets_kink, -b / direction, np.inf)
        # Until a sign changes, the convex part bounds the objective: this length must descend.
        safe_length = abs(kkt_residual.dot(direction) / direction.dot(hessian.dot(direction)))
    to_first_kink = min(to_kink.min(), _LONGEST_STEP)
    special_lengths = [np.fmin(safe_length, to_first_kink), to_first_kink, 0]
    lengths = np.sort(np.concatenate([_STEP_LENGTHS, special_lengths]))[:, None]
    return np.where(lengths < to_kink, b + lengths * direction, 0.0)


def cholesky(hessian: Matrix, shift: Vector) -> Matrix | None:
    """Factorise hessian + diag(shift), or return None if that is not positive definite."""
    shifted = hessian.copy()
    shifted.ravel()[:: len(hessian) + 1] += shift
    factor: Matrix
    factor, failed = dpotrf(shifted.T, overwrite_a=True, clean=False)
    if failed:
        return None
    # A pivot of the size of rounding is a singular matrix that got through by luck.
    if (factor.diagonal() ** 2 < _ROUNDING * hessian.diagonal()).any():
        return None
    return factor


def cholesky_with_ridge(hessian: Matrix) -> Matrix:
    """Factorise the Hessian with the least ridge that makes it positive definite."""
    # Rounding can leave a diagonal entry at 0, or just below.
    diagonal = np.abs(hessian.diagonal())
    diagonal = np.maximum(diagonal, _ROUNDING * diagonal.max())
    for ridge in _RIDGES:
        factor = cholesky(hessian, ridge * diagonal)
        if factor is not None:
            return factor
    # The diagonal alone still gives a direction of descent.
    return np.diag(np.sqrt(np.where(diagonal > 0, diagonal, 1.0)))
