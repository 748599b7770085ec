"""Scoring the models of a path without new data, by BIC or extended BIC.

    BIC = n * misfit + df * log(n)        extended BIC = BIC + 2 log C(p, df)

The `misfit` is the mean deviance, or log(RSS / n) for least squares, and df counts the non-zero
coefficients. For Cox's model, the n of the logarithm counts only the events.

With p > n / 2, both fall without limit on the way to a perfect fit. A large model must then also
beat the best smaller one in a significance test, or it is passed over.

References
----------
Chen and Chen (2008). Extended Bayesian information criteria for model selection with large model
spaces. Biometrika 95, 759-771.
"""

import math

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.selection.inputs import Data
from dcbench.selection.path import PATH_LENGTH, RegularisationPath

# The significance level of the test, before Bonferroni's correction.
_SIGNIFICANCE = 0.01
# exp() of minus more than this would underflow.
_MAX_LOG_CHOICES = 700
# Below this share of the first model's, a residual sum of squares is rounding.
_RSS_ROUNDING = 1e-24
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
    event_share = 1.0
    if path.family == "cox":
        event_share = float(np.average(data.y[:, 1], weights=data.weights))
    p = path.coefs.shape[1]
    df = np.count_nonzero(path.coefs, axis=1)
    effective_n = n * event_share
    misfit = path.deviances
    if path.family == "gaussian":
        smallest = max(_RSS_ROUNDING * misfit[0], np.finfo(float).tiny)
        misfit = np.log(np.maximum(misfit, smallest))

    scores: Vector = n * misfit + df * math.log(max(effective_n, 2))
    if extended:
        scores += [2 * _log_choices(p, int(size)) for size in df]
    if 2 * p <= effective_n:
        return scores
    is_passed_over = _passed_over(path, scores, misfit, df, n, effective_n)
    return np.where(is_passed_over, math.nan, scores)


def _passed_over(
    path: RegularisationPath, scores: Vector, misfit: Vector, df: Array, n: int, effective_n: float
) -> Array:
    """Mark the models that score best only by a gain that chance could explain."""
    p = path.coefs.shape[1]
    # A model needs no test if it has at most n / log(n) variables, and the default grid has one
    # as large.
    size_limit = effective_n / math.log(max(effective_n, 3))
    trusted_df = max(df[0], min(df[:PATH_LENGTH].max(), size_limit))

    def is_significant(small: int, large: int) -> bool:
        """Test the larger model against the smaller, with Bonferroni's correction."""
        added = int(df[large] - df[small])
        gain = misfit[small] - misfit[large]
        p_value = _p_value(gain, added, n - 1 - int(df[large]), n, path.family)
        # Any set of this size could have been the one to be added.
        log_choices = min(_log_choices(p - int(df[small]), added), _MAX_LOG_CHOICES)
        return not p_value > _SIGNIFICANCE * math.exp(-log_choices)

    best = 0
    has_failed = np.zeros(df.size, bool)
    for index in range(1, df.size):
        if not scores[index] < scores[best]:
            continue
        needs_test = df[index] > max(trusted_df, df[best])
        if needs_test and not is_significant(best, index):
            has_failed[index] = True
        else:
            best = index

    is_passed_over: Array = has_failed & (scores <= scores[best])
    # The models that follow one of these only come nearer still to a perfect fit.
    is_passed_over[best:] = np.maximum.accumulate(is_passed_over[best:])
    return is_passed_over


def _p_value(gain: float, added: int, residual_df: int, n: int, family: str) -> float:
    """Return the chance that `added` given useless columns lower the misfit by `gain`.

    This is an F test for least squares, and a chi-squared test for the other families.
    """
    from scipy import special

    if residual_df < 1:
        return 1.0
    if family == "gaussian":
        return float(special.betainc(residual_df / 2, added / 2, math.exp(-gain)))
    return float(special.chdtrc(added, n * gain))


def _log_choices(items: int, chosen: int) -> float:
    return math.lgamma(items + 1) - math.lgamma(chosen + 1) - math.lgamma(items - chosen + 1)


def _ties_with_best(scores: Vector) -> Array:
    best = np.nanmin(scores)
    return np.asarray(scores <= best + _TIE * abs(best))
