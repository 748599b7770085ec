"""Coordinate descent on a working set's quadratic model, kept to the columns that need it."""

from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.selection.compiling import allocating
from dcbench.selection.solver import kernel
from dcbench.selection.solver.kernel import PenaltyTerms
from dcbench.selection.solver.working_set import WorkingSet

NO_GUESS = np.empty(0)

# The factor of successive over-relaxation, with many non-zeros.
_RELAXATION = 1.3
# The model is solved to this share of the tolerances, which leaves room for its own error.
_TOLERANCE_SHARE = 0.7
# The sweeps stop at this many plus one for each non-zero, and a Newton step takes over.
_BASE_SWEEPS = 40
# If a smaller share of the working set is non-zero, only the first sweeps cover all of it.
_MOSTLY_ACTIVE = 0.7
_FULL_SWEEPS = 3
# The later ones cover the non-zeros, and the zeros whose gradient is this near their threshold.
_NEARLY_ACTIVE = 0.95


class Tolerances(NamedTuple):
    """The KKT residuals to reach on the groups that are not zero, and on those that are."""

    nonzeros: float
    zeros: float


def coordinate_descent(
    working: WorkingSet,
    b: Vector,
    neg_gradient: Vector,
    guess: Vector,
    terms: PenaltyTerms,
    tolerances: Tolerances,
    few_nonzeros: bool,
) -> bool:
    """Move b towards the model's minimum, and say whether the sweeps converged.

    Parameters
    ----------
    working
        It holds the model's Hessian.
    b, neg_gradient
        The start, and minus the gradient there. Both are updated in place, the gradient at least
        where b ends up non-zero.
    guess
        A point to try first, or `NO_GUESS`.
    terms
        The penalty.
    tolerances
        When to stop.
    few_nonzeros
        Sweep as ncvreg does, so as to reach the same local minimum: without over-relaxation, and
        letting a variable enter only once the others have settled.
    """
    nonzeros = int(np.count_nonzero(b))
    has_groups = terms.thresholds.size < b.size
    max_sweeps = _BASE_SWEEPS + nonzeros
    relaxation = _RELAXATION
    if few_nonzeros:
        relaxation = 1.0
    nonzero_tolerance = _TOLERANCE_SHARE * tolerances.nonzeros
    zero_tolerance = _TOLERANCE_SHARE * tolerances.zeros

    covers_all = few_nonzeros or has_groups or nonzeros >= _MOSTLY_ACTIVE * b.size
    full_sweeps = max_sweeps if covers_all else _FULL_SWEEPS
    has_converged = kernel.descend(
        working.hessian, b, neg_gradient, guess, working.sweep_order, tuple(terms),
        nonzero_tolerance, zero_tolerance, full_sweeps, few_nonzeros, relaxation,
    )  # fmt: skip
    if has_converged or covers_all:
        return has_converged

    is_nearly_active = np.abs(neg_gradient) >= _NEARLY_ACTIVE * terms.thresholds
    active = np.flatnonzero((b != 0) | is_nearly_active)
    active_b = b[active]
    active_neg_gradient = neg_gradient[active]
    active_terms = terms._replace(
        starts=np.arange(active.size + 1),
        thresholds=terms.thresholds[active],
        ridges=terms.ridges[active],
    )
    has_converged = kernel.descend(
        _submatrix(working.hessian, active), active_b, active_neg_gradient, NO_GUESS,
        np.arange(active.size), tuple(active_terms),
        nonzero_tolerance, zero_tolerance, max_sweeps, few_nonzeros, relaxation,
    )  # fmt: skip
    b[active] = active_b
    neg_gradient[active] = active_neg_gradient
    return has_converged


@allocating
def _submatrix(square: Array, chosen: Array) -> Array:
    block = np.empty((chosen.size, chosen.size), square.dtype)
    for i in range(chosen.size):
        row = square[chosen[i]]
        for j in range(chosen.size):
            block[i, j] = row[chosen[j]]
    return block
