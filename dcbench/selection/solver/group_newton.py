"""A Newton step on the non-zero groups, for where sweeps over them are slow.

Away from 0, the penalty of a group with the norm t and the direction u is smooth. Its gradient is
p'(t) u, and its Hessian is

    p'(t) / t (I - u u') + p''(t) u u'.

The step is Newton's for the model of the loss plus that, followed by a line search. If their
Hessian is not positive definite, p'' is left out, as it is in `newton`.
"""

import numpy as np
from scipy.linalg.lapack import dpotrs

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.parts.spline import CONCAVE_SEGMENT, QuadraticSpline
from dcbench.selection.solver.newton import (
    cholesky,
    cholesky_with_ridge,
    first_minimum,
    model_changes,
)

_STEP_LENGTHS = np.append(0, 2.0 ** np.arange(-8, 8))


def group_newton_step(
    spline: QuadraticSpline,
    hessian: Matrix,
    neg_gradient: Vector,
    b: Vector,
    sizes: Array,
    thresholds: Vector,
) -> Vector:
    """Return a point that is no higher than b, whose groups have these `sizes` and none is zero."""
    starts = sizes.cumsum() - sizes
    group_of = np.repeat(np.arange(sizes.size), sizes)
    norms = np.sqrt(np.add.reduceat(b * b, starts))
    units = b / norms[group_of]
    slopes = spline.slope(norms, thresholds)
    concavities = spline.concavity * (spline.segment(norms, thresholds) == CONCAVE_SEGMENT)

    along = np.outer(units, units) * (group_of[:, None] == group_of)
    across = np.eye(b.size) - along
    convex_part = hessian + across * (slopes / norms)[group_of]
    factor = cholesky(convex_part - along * concavities[group_of], np.zeros(b.size))
    if factor is None:
        factor = cholesky_with_ridge(convex_part)
    direction, _ = dpotrs(factor, neg_gradient - slopes[group_of] * units)

    # A penalised group stops at 0 where it would turn round. The first such place is tried too.
    rates = np.add.reduceat(direction * units, starts)
    turns_round = (rates < 0) & (thresholds > 0)
    to_kink = np.divide(-norms, rates, out=np.full(sizes.size, np.inf), where=turns_round)
    lengths = np.sort(np.append(_STEP_LENGTHS, min(to_kink.min(), _STEP_LENGTHS[-1])))[:, None]
    trials = np.where(lengths < to_kink[group_of], b + lengths * direction, 0.0)

    trial_norms = np.sqrt(np.add.reduceat(trials * trials, starts, axis=1))
    penalty_changes = spline.value(trial_norms, thresholds) - spline.value(norms, thresholds)
    changes = model_changes(hessian, neg_gradient, trials - b) + penalty_changes.sum(axis=1)
    return np.asarray(trials[first_minimum(changes)])
