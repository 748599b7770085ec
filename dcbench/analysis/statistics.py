"""Intervals and tests for paired samples."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

# With fewer pairs, even a clean sweep cannot reach p < 0.05.
MIN_PAIRS = 6
RESAMPLES = 2000


def geometric_mean(ratios: Sequence[float]) -> tuple[float, float, float]:
    """The mean and its 95% percentile bootstrap interval, which needs MIN_PAIRS."""
    if not ratios:
        return math.nan, math.nan, math.nan
    logs = np.log(ratios)
    centre = math.exp(logs.mean())
    if logs.size < MIN_PAIRS:
        return centre, math.nan, math.nan
    if np.ptp(logs) == 0:
        return centre, centre, centre
    low, high = stats.bootstrap(
        (logs,),
        np.mean,
        n_resamples=RESAMPLES,
        batch=max(1, 2**21 // logs.size),
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return centre, math.exp(low), math.exp(high)


def signed_rank_p(differences: Sequence[float]) -> float:
    """Wilcoxon's two-sided p. An infinite difference takes the highest rank; zeros drop out."""
    if len(differences) < MIN_PAIRS:
        return math.nan
    moved = np.array([difference for difference in differences if difference != 0])
    if moved.size < 2:
        return 1.0
    # Only the ranks matter, and they make the infinities finite.
    return float(stats.wilcoxon(np.sign(moved) * stats.rankdata(np.abs(moved))).pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjustment. A NaN is a test that was not made, and does not count."""
    order = sorted((p, i) for i, p in enumerate(p_values) if not math.isnan(p))
    adjusted, floor = [math.nan] * len(p_values), 0.0
    for rank, (p, index) in enumerate(order):
        adjusted[index] = floor = max(floor, min(1.0, (len(order) - rank) * p))
    return adjusted
