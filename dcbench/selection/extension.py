"""Carrying the grid of lams further, since one strong signal can hide weak ones below its end."""

import math

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.selection.criteria import first_best, is_best_at_end
from dcbench.selection.inputs import Data
from dcbench.selection.path import PATH_LENGTH, RegularisationPath

# No grid goes below this share of lam_max.
_SMALLEST_LAM_SHARE = 1e-6
# Where the outcomes are nearly separated, a smaller lam only makes the model surer of itself, and a
# few held-out rows cannot show the risk of that. The grid then ends at this share of its usual end.
_SEPARATED_END_SHARE = 0.2
# An extension at least halves lam, and reaches this share of the noise level.
_NOISE_SHARE = 0.8
# A criterion's trend is judged over this many lams.
_TREND_LAMS = 5
# An extension looks this many variables past the best model, since a few at a time may not pay.
_LOOK_AHEAD = 100

# A fit that leaves this share of the first deviance is exact.
EXACT_FIT = 1e-12
# A deviance is flat if it has fallen by at most this share over this many lams.
_FLAT_SHARE = 1e-3
_FLAT_LAMS = 10


def has_settled(path: RegularisationPath, n: int) -> bool:
    """Say whether no smaller lam can change the fit to speak of."""
    last = path.deviances[-1]
    if not path.lam_max or last <= EXACT_FIT * path.deviances[0]:
        return True
    earlier = path.deviances[-min(_FLAT_LAMS, path.lams.size)]
    is_flat = earlier - last <= _FLAT_SHARE * last
    # No variable is waiting to enter if lam is below the standard error of a gradient.
    have_all_entered = path.coefs[-1].all() or path.lams[-1] < math.sqrt(last / n)
    return bool(is_flat and have_all_entered)


def further_lams(
    path: RegularisationPath, scores: Vector, data: Data, is_cross_validated: bool
) -> Vector | None:
    """Return the lams that carry the grid further, or None if no better model may lie there."""
    n = data.sample_size
    may_improve = is_best_at_end(scores) or path.lams[-1] > _noise_level(path, n)
    if not may_improve and not is_cross_validated and not path.message:
        # Scores that need no folds have a trend that counts, and more of them are cheap.
        may_improve = _is_worth_looking_ahead(path, scores, n)
    if not may_improve:
        return None
    return next_lams(path, data)


def next_lams(path: RegularisationPath, data: Data) -> Vector | None:
    """Return the lams that carry the grid further, or None if the path cannot go on or change."""
    lams = path.lams
    n = data.sample_size
    if path.message or has_settled(path, n):
        return None
    floor = _SMALLEST_LAM_SHARE * path.lam_max
    df = np.count_nonzero(path.coefs, axis=1)
    if data.family.is_nearly_separated(n * path.deviances, df)[-1]:
        floor = _SEPARATED_END_SHARE * lams[PATH_LENGTH - 1]
    if lams[-1] <= floor:
        return None
    ratio = lams[1] / lams[0]
    end = max(floor, min(lams[-1] / 2, _NOISE_SHARE * _noise_level(path, n)))
    count = math.ceil(math.log(end / lams[-1]) / math.log(ratio))
    return np.asarray(lams[-1] * ratio ** np.arange(1, count + 1))


def _noise_level(path: RegularisationPath, n: int) -> float:
    """The universal threshold. Above it, what enters is signal, however flat the criterion."""
    p = path.coefs.shape[1]
    return math.sqrt(max(path.deviances[-1], 0) * 2 * math.log(max(p, 2)) / n)


def _is_worth_looking_ahead(path: RegularisationPath, scores: Vector, n: int) -> bool:
    p = path.coefs.shape[1]
    best_df = np.count_nonzero(path.coefs[first_best(scores)])
    last_df = np.count_nonzero(path.coefs[-1])
    if last_df > min(n / 2, p / 2, best_df + _LOOK_AHEAD):
        return False
    is_extended = path.lams.size > PATH_LENGTH
    return bool(is_extended or scores[-1] < scores[-1 - _TREND_LAMS])
