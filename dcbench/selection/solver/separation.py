"""Telling which coefficients have no finite estimate.

Where the penalty is flat, the objective may fall for ever along a direction that fits some rows
ever more perfectly. The solver stops on such a direction once the gradient is within its tolerance.
Two things then tell it from a minimum:

1. The loss has almost no curvature along it, for the distance that it moves the linear predictor.
   These are the small eigenvalues of the Hessian H relative to the Gram matrix G.
2. A further Newton step would still move the linear predictor by about 1, however small the
   gradient is. At a minimum that step is of the size of the tolerance.

References
----------
Albert and Anderson (1984). On the existence of maximum likelihood estimates in logistic regression
models. Biometrika 71, 1-10.
"""

import numpy as np

from dcbench.common.arrays import Array, Matrix
from dcbench.selection.solver.working_set import Evaluation, WorkingSet

# An eigenvalue of G below this share of the largest is a dependence among the columns.
_RANK_TOLERANCE = 1e-10
# As shares of the loss's usual curvature: what is small, and what is only rounding.
_SMALL_CURVATURE = 1e-2
_NO_CURVATURE = 1e-12
# A Newton step that moves some row's eta this far is on its way to infinity.
_DIVERGENT_MOVE = 0.1
_SIMILAR_CURVATURE = 10


def unbounded_directions(working: WorkingSet, evaluation: Evaluation, free: Array) -> Matrix:
    """Return as rows the directions in b along which the fit has no minimum. There may be none.

    `free` holds the positions in the working set of the coefficients that cost nothing to move.
    """
    v = working.family.v
    hessian, gram = working.hessian_and_gram(evaluation, free)
    variances, axes = np.linalg.eigh(gram)
    is_kept = variances > _RANK_TOLERANCE * variances[-1]
    whitening = axes[:, is_kept] / np.sqrt(variances[is_kept])
    curvatures, eigenvectors = np.linalg.eigh(whitening.T @ hessian @ whitening)
    directions = np.zeros((curvatures.size, working.columns.size))
    directions[:, free] = (whitening @ eigenvectors).T

    # Where even the curvature has vanished, there is no step to judge by.
    limit = _NO_CURVATURE * v
    for curvature, direction in zip(curvatures.tolist(), directions, strict=True):
        if limit < curvature < _SMALL_CURVATURE * v:
            newton_step = direction * (direction @ evaluation.neg_gradient) / curvature
            if working.largest_move(newton_step) > _DIVERGENT_MOVE:
                limit = _SIMILAR_CURVATURE * curvature
    # A direction that is no more curved than one of those moves only rows that are fitted already.
    return np.asarray(directions[curvatures <= limit])
