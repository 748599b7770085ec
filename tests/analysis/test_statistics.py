"""Small cases worked out on paper."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcbench.analysis.curves import estimated_optimum
from dcbench.analysis.profiles import data_profile, performance_profiles
from dcbench.analysis.statistics import geometric_mean, holm, signed_rank_p

INF = math.inf


def test_wilcoxon():
    assert signed_rank_p([1, 2, 3, 4, 5, 6]) == pytest.approx(2 / 64)
    # The negative ranks sum to 2, and 3 of the 128 sign patterns sum to 2 or less.
    assert signed_rank_p([1, -2, 3, 4, 5, 6, 7]) == pytest.approx(2 * 3 / 128)
    # A failure takes rank 7, and 19 patterns sum to 7 or less.
    assert signed_rank_p([-1, -2, -3, -4, -5, -6, INF]) == pytest.approx(2 * 19 / 128)
    assert signed_rank_p([0] * 10) == 1
    assert math.isnan(signed_rank_p([1, 2, 3, 4, 5]))


def test_holm():
    adjusted = holm([0.01, math.nan, 0.04, 0.03, 0.005])
    assert adjusted == pytest.approx([0.03, math.nan, 0.06, 0.06, 0.02], nan_ok=True)


def test_the_bootstrap_agrees_with_the_binomial_and_repeats_itself():
    # Of 100 draws from half 1s and half 4s, 40 to 60 are 4s in 95% of resamples.
    ratios = [1, 4] * 50
    assert geometric_mean(ratios) == pytest.approx((2, 4**0.4, 4**0.6), rel=0.02)
    assert geometric_mean(ratios) == geometric_mean(ratios)
    assert geometric_mean([2, 8]) == pytest.approx((4, math.nan, math.nan), nan_ok=True)


def test_profiles():
    costs = np.array([[1, 2], [6, 2], [3, 3], [INF, 5], [INF, INF]])
    first, second = (np.array(profile).tolist() for profile in performance_profiles(costs))
    assert first == [[1, 3], [0.4, 0.6]]
    assert second == [[1, 2], [0.6, 0.8]]
    assert np.array(data_profile(costs[:, 1])).tolist() == [[2, 3, 5], [0.4, 0.6, 0.8]]


@given(st.floats(0.5, 0.99), st.integers(10, 40), st.floats(-100, 100))
def test_the_best_curve_does_not_plunge(factor, length, optimum):
    objectives = optimum + factor ** np.arange(length)
    gaps = objectives - estimated_optimum([objectives])
    assert gaps[-1] > 0
    assert gaps[-1] / gaps[-2] >= min(factor, 0.5) * 0.99


def test_one_sudden_finish_does_not_flatten_the_other_curves():
    slow, sudden = 0.5 ** np.arange(41), np.array([1, 0.01, 0])
    assert estimated_optimum([slow, sudden]) == pytest.approx(-(0.5**36))
