"""Scoring the models of a path without new data, by BIC or extended BIC.

    BIC = n * misfit + df * log(n)        extended BIC = BIC + 2 log C(p, df)

The `misfit` is the mean deviance, or log(RSS / n) for least squares, and df counts the non-zero
coefficients. For Cox's model, the n of the logarithm counts only the events.

Both can keep falling on the way to a perfect fit, which `overfitting` guards against.

References
----------
Chen and Chen (2008). Extended Bayesian information criteria for model selection with large model
spaces. Biometrika 95, 759-771.
"""

import math

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.selection.inputs import Data
from dcbench.selection.overfitting import log_choices, passed_over
from dcbench.selection.path import RegularisationPath

# Scores this close, relatively, are tied.
_TIE = 1e-10


def first_best(scores: Vector) -> int:
    """Return the index of the first score that ties with the lowest.

    SCAD and MCP hold one fit over a range of lam, where rounding must not make the choice.
    """
    return int(np.argmax(_ties_with_best(scores)))


def is_best_at_end(scores: Vector) -> bool:
    """Say whether the last score ties with the lowest."""
    return bool(_ties_with_best(scores)[-1])


def information_criterion(path: RegularisationPath, data: Data, extended: bool) -> Vector:
    """Return the BIC or the extended BIC of each model, or NaN for one that is passed over."""
    n = data.sample_size
    p = path.coefs.shape[1]
    df = np.count_nonzero(path.coefs, axis=1)
    family = data.loss()
    misfit = family.misfits(path.deviances)
    scores: Vector = n * misfit + df * math.log(max(family.bic_size(n), 2))
    if extended:
        scores += [2 * log_choices(p, int(size)) for size in df]
    return np.where(passed_over(path, data, scores, misfit), math.nan, scores)


def _ties_with_best(scores: Vector) -> Array:
    best = np.nanmin(scores)
    return np.asarray(scores <= best + _TIE * abs(best))
