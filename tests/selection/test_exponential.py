"""The compiled exp() agrees with NumPy's."""

import numpy as np
import pytest

from dcbench.selection.families.exponential import capped_exp


@pytest.mark.parametrize("size", [1e-9, 0.3, 5, 700])
def test_it_is_as_exact_as_its_argument(size):
    x = np.random.default_rng(0).uniform(-size, size, 10_001)
    values = x.copy()
    capped_exp(values, 709.0)
    assert (np.abs(values / np.exp(x) - 1) <= 5e-16 * np.maximum(1, np.abs(x))).all()


def test_extreme_entries_stay_finite_and_nan_stays_nan():
    # Repeated, so that both the vectorised loop and its remainder meet each.
    values = np.tile([np.nan, np.inf, 301.0, 0.0, -np.inf], 7)
    capped_exp(values, 300.0)
    expected = np.tile([np.nan, np.exp(300), np.exp(300), 1, 0], 7)
    np.testing.assert_allclose(values, expected, rtol=1e-13, atol=1e-307)
