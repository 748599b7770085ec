"""The guard on BIC and extended BIC, which can keep falling on the way to a perfect fit.

Let m count the observations: the rows, or the events of Cox's model, or twice the rarer class of a
logistic one. The capacity, which is how many variables would fit any outcomes perfectly, is m, or
for those two families m / 2. The guard applies where the columns number over half of that.

A model of more than m / log(m) variables must then beat the best smaller one in a significance
test, and be below the capacity, or it is passed over. A logistic model that has nearly separated
its classes learns from few rows, so there the deviance that is left counts as m, if it is less.

The test is at 1%, divided by the number of ways to choose the added variables. For least squares it
is an F test, and otherwise a chi-squared test of the fall in the deviance. As Cox's model nears a
perfect ranking, that fall grows far beyond what its distribution allows for. So there the model
must pass Rao's score test too, which is taken at the smaller model.

References
----------
Cover (1965). Geometrical and statistical properties of systems of linear inequalities with
applications in pattern recognition. IEEE Transactions on Electronic Computers 14, 326-334.
"""

import math

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.inputs import Data, dense_columns
from dcbench.selection.path import PATH_LENGTH, RegularisationPath

_SIGNIFICANCE = 0.01
# exp() of minus more than this would underflow.
_MAX_LOG_CHOICES = 700
# An eigenvalue of the information below this share of the largest is taken for 0.
_RANK_TOLERANCE = 1e-10


def log_choices(items: int, chosen: int) -> float:
    """Return the logarithm of the binomial coefficient."""
    return math.lgamma(items + 1) - math.lgamma(chosen + 1) - math.lgamma(items - chosen + 1)


def passed_over(path: RegularisationPath, data: Data, scores: Vector, misfit: Vector) -> Array:
    """Mark the models that score best only by a gain that chance could explain.

    `misfit` holds the mean deviances, or for least squares their logarithms.
    """
    df = np.count_nonzero(path.coefs, axis=1)
    has_failed = np.zeros(df.size, bool)
    family = data.loss()
    observations = family.observations(data.sample_size)
    capacity_share = family.capacity_share
    if 2 * path.coefs.shape[1] <= capacity_share * observations:
        return has_failed

    available = family.observations_left(data.sample_size, path.deviances)
    is_testable = df < capacity_share * available
    # A model that only an extension of the grid reaches is in doubt too.
    size_limits = np.minimum(available / math.log(max(observations, 3)), df[:PATH_LENGTH].max())
    is_large = df > np.maximum(size_limits, df[0])

    best = 0
    for index in range(1, df.size):
        if not scores[index] < scores[best]:
            continue
        if is_large[index] and df[index] > df[best]:
            gain = misfit[best] - misfit[index]
            passes = is_testable[index] and _is_significant(path, data, best, index, gain)
            has_failed[index] = not passes
        if not has_failed[index]:
            best = index

    is_passed_over: Array = has_failed & (scores <= scores[best])
    # The models that follow one of these only come nearer still to a perfect fit.
    is_passed_over[best:] = np.maximum.accumulate(is_passed_over[best:])
    return is_passed_over


def _is_significant(
    path: RegularisationPath, data: Data, small: int, large: int, gain: float
) -> bool:
    """Test the model in the row `large` of the path against that in `small`."""
    from scipy import special

    n = data.sample_size
    p = path.coefs.shape[1]
    small_df = int(np.count_nonzero(path.coefs[small]))
    added = int(np.count_nonzero(path.coefs[large])) - small_df
    residual_df = n - 1 - small_df - added
    if residual_df < 1:
        return False
    # Any set of this size could have been the one to be added.
    choices = min(log_choices(p - small_df, added), _MAX_LOG_CHOICES)
    level = _SIGNIFICANCE * math.exp(-choices)

    if data.family.is_least_squares:
        return not special.betainc(residual_df / 2, added / 2, math.exp(-gain)) > level
    if special.chdtrc(added, n * gain) > level:
        return False
    if not data.family.needs_score_test:
        return True
    return not special.chdtrc(added, n * _score_statistic(path, data, small, large)) > level


def _score_statistic(path: RegularisationPath, data: Data, small: int, large: int) -> float:
    """Return Rao's statistic over n: the gain that a Newton step from the small model predicts."""
    family = data.loss()
    columns = np.flatnonzero(path.coefs[[small, large]].any(axis=0))
    X = dense_columns(data.X, columns)
    small_coefs = path.coefs[small, columns]
    eta = X @ small_coefs + data.offset_or_zero

    centred = X - family.w @ X
    rows = (centred / np.sqrt(family.w @ centred**2)).T
    is_in_small = small_coefs != 0
    _, residual = family.evaluate(eta)
    score = rows @ residual
    information = family.hessian_times(eta, rows) @ rows.T

    # The small model is penalised, so some of the gain needs no new variable.
    small_information = information[np.ix_(is_in_small, is_in_small)]
    own_gain = _predicted_gain(score[is_in_small], small_information)
    return max(_predicted_gain(score, information) - own_gain, 0.0)


def _predicted_gain(score: Vector, information: Matrix) -> float:
    if not score.size:
        return 0.0
    inverse = np.linalg.pinv(information, _RANK_TOLERANCE, hermitian=True)
    return float(score @ inverse @ score)
