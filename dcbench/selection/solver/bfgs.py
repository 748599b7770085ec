"""The BFGS update of a Hessian H, after a step s has changed the gradient by y:

    H + y y' / (y's) - (H s)(H s)' / (s'H s).

It makes H s equal y, and keeps H positive semidefinite.
"""

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.selection.compiling import allocating

# A curvature that differs from the Hessian's by more than this factor is likely to be rounding.
_PLAUSIBLE_FACTOR = 4.0
# Along a step with less than this share of the diagonal's curvature, H s is mostly rounding.
_RESOLVED_SHARE = 1e-3


@allocating
def bfgs_update(hessian: Array, move: Vector, gradient_change: Vector) -> None:
    """Update the Hessian in place, unless the step is too flat or too short to learn from."""
    size = move.size
    predicted_change = np.zeros(size, np.float32)
    observed = 0.0
    on_diagonal = 0.0
    for i in range(size):
        if move[i] != 0:
            row = hessian[i]
            factor = np.float32(move[i])
            for j in range(size):
                predicted_change[j] += factor * row[j]
            observed += move[i] * gradient_change[i]
            on_diagonal += move[i] * row[i] * move[i]
    predicted = 0.0
    for i in range(size):
        predicted += move[i] * predicted_change[i]

    is_plausible = predicted / _PLAUSIBLE_FACTOR < observed < predicted * _PLAUSIBLE_FACTOR
    if not (is_plausible and predicted > _RESOLVED_SHARE * on_diagonal):
        return
    added = np.empty(size, np.float32)
    removed = np.empty(size, np.float32)
    for j in range(size):
        added[j] = gradient_change[j] / np.sqrt(observed)
        removed[j] = predicted_change[j] / np.sqrt(predicted)
    for i in range(size):
        row = hessian[i]
        added_factor = added[i]
        removed_factor = removed[i]
        for j in range(size):
            row[j] += added_factor * added[j] - removed_factor * removed[j]
