"""Intervals and tests for independent observations, which here are seeds."""

import math
from collections.abc import Hashable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dcbench.common.arrays import Array, Matrix, Vector

# With fewer, even a win on every seed cannot reach p < 0.05.
MIN_SEEDS = 6
SIGNIFICANCE = 0.05
# With more non-zero differences, the signed-rank test uses the normal approximation.
_EXACT_UP_TO = 60

Key = TypeVar("Key", bound=Hashable)


class Interval(NamedTuple):
    """An estimate and its confidence interval. What cannot be told is NaN."""

    centre: float = math.nan
    low: float = math.nan
    high: float = math.nan


def ratio_interval(logs: Vector) -> Interval:
    """Return the geometric mean of the ratios with these logarithms, and its 95% t interval."""
    n = logs.size
    if n == 0:
        return Interval()
    mean = float(logs.sum()) / n
    if n < MIN_SEEDS:
        return Interval(math.exp(mean))
    deviations = logs - mean
    standard_error = math.sqrt(deviations.dot(deviations) / (n * (n - 1)))
    half_width = _t_quantile(n - 1) * standard_error
    return Interval(math.exp(mean), math.exp(mean - half_width), math.exp(mean + half_width))


@cache
def _t_quantile(degrees_of_freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 1 - SIGNIFICANCE / 2))


def signed_rank_p(differences: ArrayLike) -> float:
    """Return the two-sided p-value of Wilcoxon's signed-rank test, or NaN for too few seeds.

    Zeros drop out, and ties share their ranks. The statistic is the smaller of two sums: of the
    ranks of the positive differences, and of the negative ones.

    With ties SciPy enumerates sign patterns, which takes seconds. Counting rank sums does not.
    """
    values = np.asarray(differences, dtype=float)
    if values.size < MIN_SEEDS:
        return math.nan
    nonzero = values[values != 0]
    ranks = _doubled_ranks(np.abs(nonzero))
    statistic = int(min(ranks[nonzero > 0].sum(), ranks[nonzero < 0].sum()))
    if nonzero.size <= _EXACT_UP_TO:
        distribution = _rank_sum_distribution(tuple(sorted(ranks.tolist())))
        return min(1.0, 2 * float(distribution[statistic]))
    mean = int(ranks.sum()) / 2
    standard_deviation = math.sqrt(np.square(ranks, dtype=float).sum()) / 2
    continuity_correction = 1  # half a rank, doubled
    z = (mean - statistic - continuity_correction) / standard_deviation
    return min(1.0, math.erfc(z / math.sqrt(2)))


def signed_rank_sum(differences: Vector) -> float:
    """Return the sum of the signed ranks, with ties sharing theirs, or NaN if all are zero."""
    nonzero = differences[differences != 0]
    if nonzero.size == 0:
        return math.nan
    return float(np.sign(nonzero).dot(_doubled_ranks(np.abs(nonzero)))) / 2


def seeds_needed(claims: int) -> int:
    """Return the fewest seeds with which one of so many claims can pass Holm's correction.

    A win on each of n seeds has p = 2 / 2^n, which the correction multiplies by the claims.
    """
    seeds = MIN_SEEDS
    while claims * 2 / 2**seeds >= SIGNIFICANCE:
        seeds += 1
    return seeds


def _doubled_ranks(values: Vector) -> Array:
    """Return twice each value's rank, which is a whole number even where ties share ranks."""
    _, tie_group, group_sizes = np.unique(values, return_inverse=True, return_counts=True)
    last_ranks = group_sizes.cumsum()
    first_ranks = last_ranks - group_sizes + 1
    return np.asarray((first_ranks + last_ranks)[tie_group])


@lru_cache(maxsize=1024)
def _rank_sum_distribution(ranks: tuple[int, ...]) -> Vector:
    """Return the chance, under random signs, that the positive ranks sum to at most each index."""
    subsets_with_sum = np.zeros(sum(ranks) + 1)
    subsets_with_sum[0] = 1
    for rank in ranks:
        subsets_with_sum[rank:] += subsets_with_sum[:-rank].copy()
    return np.asarray(subsets_with_sum.cumsum() / 2.0 ** len(ranks))


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust p-values for multiple testing by Holm's step-down method.

    The smallest of m is multiplied by m, the next by m - 1, and so on, and none may come out below
    the one before it. A NaN is a test that was not made, and does not count.
    """
    tested = [index for index, p in enumerate(p_values) if not math.isnan(p)]
    tested.sort(key=lambda index: p_values[index])
    adjusted = [math.nan] * len(p_values)
    largest = 0.0
    for position, index in enumerate(tested):
        remaining = len(tested) - position
        largest = max(largest, min(1.0, remaining * p_values[index]))
        adjusted[index] = largest
    return adjusted


def group_means(keys: Sequence[Key], rows: Matrix) -> tuple[list[Key], Matrix]:
    """Return the distinct keys, and for each the mean of its rows, ignoring NaNs."""
    distinct = list(dict.fromkeys(keys))
    if len(distinct) == len(keys):
        return distinct, rows
    position = {key: index for index, key in enumerate(distinct)}
    group_of_row = [position[key] for key in keys]
    is_known = ~np.isnan(rows)
    sums = np.zeros((len(distinct), rows.shape[1]))
    counts = np.zeros_like(sums)
    np.add.at(sums, group_of_row, np.where(is_known, rows, 0.0))
    np.add.at(counts, group_of_row, is_known)
    with np.errstate(invalid="ignore"):  # 0/0 gives NaN where nothing is known
        return distinct, sums / counts
