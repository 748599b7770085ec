import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dcbench
from tests.support import finite_differences


@given(st.sampled_from([1, 2, 5, 128, 129, 500]), st.integers(-6, 4), st.integers(-3, 3))
def test_the_prox_meets_its_optimality_condition(n, log_step, log_size):
    g, step = dcbench.make_problem("trig_quartic", n=n).g, 10.0**log_step
    v = 10.0**log_size * np.random.default_rng(n).standard_normal(n)
    x = g.prox(v, step)
    assert np.linalg.norm(x - v + step * g.gradient(x)) <= 1e-10 * np.linalg.norm(v)


def test_gradients_and_the_stable_formula():
    problem = dcbench.make_problem("trig_quartic", n=6)
    x = np.random.default_rng(0).standard_normal(6)
    for part in (problem.phi, problem.g, problem.h):
        assert part.gradient(x) == pytest.approx(finite_differences(part.value, x, 1e-5), abs=1e-5)
    assert problem.objective(x) == pytest.approx(problem.sum_of_parts(x))
    assert problem.objective(np.full(6, 2 * np.pi)) < 1e-20
