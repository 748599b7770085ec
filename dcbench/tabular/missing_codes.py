"""Numbers such as 9 or -999 that may stand for "unknown". They get a note, and are still used."""

import numpy as np

from dcbench.common.arrays import Vector

# Among measurements, people write 99 to 9999999 or their negatives.
_NINES = {sign * (10.0**digits - 1) for sign in (-1, 1) for digits in range(2, 8)}
# Such a number is suspect if it is further than this, and than their range, from all others.
_MIN_DISTANCE = 10

# Questionnaires also use these, beside answers that are coded 0, 1, 2 and so on.
_SURVEY_CODES = {-99, -9, -8, -7, -2, -1, 7, 8, 9, 77, 88, 97, 98, 99, 888, 998, 999}
_MIN_GAP = 3
_MAX_SHARE_OF_CODES = 0.2
# Counts thin out towards their largest value, while the last answer of a scale is in common use.
_MIN_USES_OF_LAST_ANSWER = 5
_MIN_SHARE_OF_LAST_ANSWER = 0.04


def suspected_codes(values: Vector, low: float, high: float) -> list[float]:
    """Return the values that may be codes, in a column that ranges from `low` to `high`."""
    suspects = {code for code in _NINES & {low, high} if _stands_far_off(code, values)}
    if _SURVEY_CODES & {low, high}:
        suspects.update(_codes_beside_a_scale(values[~np.isnan(values)], high))
    return sorted(suspects)


def _stands_far_off(code: float, values: Vector) -> bool:
    others = values[np.abs(values - code) > 0]  # unlike !=, this leaves out NaN
    if not others.size:
        return False
    return bool(np.abs(others - code).min() > max(np.ptp(others), _MIN_DISTANCE))


def _codes_beside_a_scale(known: Vector, high: float) -> list[float]:
    """The rare values outside a short scale of whole numbers, if they all are usual codes."""
    longest_scale = 10 if high > 10 else 6
    is_answer = (known >= 0) & (known <= longest_scale)
    codes = np.unique(known[~is_answer]).tolist()
    if not _SURVEY_CODES.issuperset(codes) or np.mean(~is_answer) > _MAX_SHARE_OF_CODES:
        return []
    answers, uses = np.unique(known[is_answer], return_counts=True)
    is_scale = answers.size > 1 and answers[0] in (0, 1) and (np.diff(answers) == 1).all()
    enough = max(_MIN_USES_OF_LAST_ANSWER, _MIN_SHARE_OF_LAST_ANSWER * known.size)
    if not is_scale or uses[-1] < enough:
        return []
    if any(0 < code < answers[-1] + _MIN_GAP for code in codes):
        return []
    # Differences and scores run on through zero, and are as common there as elsewhere.
    if answers[0] == 0 and -1 in codes and 3 * np.sum(known == -1) > min(uses[0], uses[1]):
        return []
    return list(codes)
