import numpy as np
import pytest

import dcbench
from dcbench.problems.sparse_regression import simulate
from tests.support import finite_differences


@pytest.mark.parametrize(("n", "p"), [(30, 10), (10, 30), (300, 150), (100, 300)])
@pytest.mark.parametrize("density", [0.1, 1])
def test_the_loss_is_that_of_the_stated_data(n, p, density):
    rng = np.random.default_rng(7)
    X = rng.standard_normal((n, p))
    y = X[:, :5].sum(axis=1) * 2 + 0.5 * rng.standard_normal(n)
    b = rng.standard_normal(p) * (rng.random(p) < density)
    problem = dcbench.make_problem("sparse_regression", n=n, p=p, seed=7)
    assert problem.phi.value(b) == pytest.approx(np.mean((y - X @ b) ** 2) / 2)
    assert problem.phi.gradient(b) == pytest.approx(
        finite_differences(problem.phi.value, b), abs=1e-6
    )
    assert problem.lipschitz == pytest.approx(np.linalg.norm(X, 2) ** 2 / n)
    assert problem.objective(b) == pytest.approx(problem.sum_of_parts(b))


def test_columns_follow_the_stated_correlation():
    X, *_ = simulate(20_000, 3, 0, correlation=0.7)
    assert np.cov(X.T)[0] == pytest.approx([1, 0.7, 0.49], abs=0.03)
