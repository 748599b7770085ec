import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcbench.parts.penalties import PENALTIES
from tests.support import finite_differences

FORMULAS = {
    "scad": lambda t, lam, a: np.select(
        [t <= lam, t <= a * lam],
        [lam * t, (2 * a * lam * t - t**2 - lam**2) / (2 * (a - 1))],
        (a + 1) * lam**2 / 2,
    ),
    "mcp": lambda t, lam, a: np.where(t <= a * lam, lam * t - t**2 / (2 * a), a * lam**2 / 2),
    "capped_l1": lambda t, lam, a: lam * np.minimum(t, a),
    "log_sum": lambda t, lam, a: lam * np.log(1 + t / a),
    "lasso": lambda t, lam, a: lam * t,
}
lams, steps, places = st.floats(0.1, 2), st.floats(0.01, 30), st.floats(-6, 6)


@pytest.mark.parametrize("name", FORMULAS)
@given(lam=lams, shape=st.floats(0.1, 3), step=steps, v=places)
def test_the_global_prox_against_a_grid(name, lam, shape, step, v):
    a = shape + 2 * (name == "scad")
    penalty, grid = PENALTIES[name](lam, a), np.linspace(-6, 6, 24_001)
    x = penalty.prox(np.array([v]), step)

    def cost(z):
        return FORMULAS[name](np.abs(z), lam, a) + (z - v) ** 2 / (2 * step)

    assert cost(x)[0] <= cost(grid).min() + 1e-12
    assert penalty.total(np.abs(x)) == pytest.approx(
        FORMULAS[name](np.abs(x), lam, a)[0], abs=1e-12
    )


@given(lams, steps, places, places)
def test_the_prox_of_l1_minus_l2_against_a_grid(lam, step, u, v):
    def cost(a, b):
        return lam * (abs(a) + abs(b) - np.hypot(a, b)) + ((a - u) ** 2 + (b - v) ** 2) / (2 * step)

    grid = np.meshgrid(*[np.linspace(-7, 7, 401)] * 2)
    assert cost(*PENALTIES["l1_l2"](lam).prox(np.array([u, v]), step)) <= cost(*grid).min() + 1e-12


@pytest.mark.parametrize("name", [name for name in PENALTIES if name != "lasso"])
def test_the_split(name):
    penalty, x = PENALTIES[name](0.7), np.random.default_rng(0).uniform(-4, 4, 30)
    g, h = penalty.g(), penalty.h()
    assert g.value(x) - h.value(x) == pytest.approx(penalty.total(np.abs(x)))
    assert h.slope(x) == pytest.approx(finite_differences(h.value, x), abs=1e-6)
    grid = np.linspace(-4, 4, 8001)
    best = grid[np.argmin(penalty.slope * np.abs(grid) + (grid - x[:, None]) ** 2 / 3, axis=1)]
    assert g.prox(x, 1.5) == pytest.approx(best, abs=1e-3)
