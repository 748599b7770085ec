"""A stochastic method, and a problem that offers the oracle which it needs."""

import itertools

import numpy as np

import dcbench
from dcbench import parts


@dcbench.register_problem("tall_regression")
def tall_regression(*, n: int = 2000, p: int = 20, seed: int = 0):
    """SCAD regression on correlated columns, with many more rows than columns."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + rng.standard_normal((n, 1))
    y = X[:, :3] @ [3.0, -2.0, 1.0] + rng.standard_normal(n)

    def batch_gradient(x, rng, size):
        rows = rng.integers(n, size=size)
        return X[rows].T @ (X[rows] @ x - y[rows]) / size

    oracle = dcbench.Oracle(batch_gradient, weight=lambda x, rng, size: size / n)
    loss = parts.least_squares(X, y, mean=True)
    return dcbench.Problem(np.zeros(p), loss, **parts.scad(0.1), oracles={"batch_gradient": oracle})


@dcbench.register_algorithm("stochastic", needs=["batch_gradient", "prox", "lipschitz"])
def stochastic(problem, *, batch: int = 50, seed: int = 0):
    """Proximal steps along the gradient of a random batch, with a falling step size."""
    rng = np.random.default_rng(seed)
    x = problem.x0
    for k in itertools.count():
        step = 1 / (problem.lipschitz * (1 + k / 100))
        slope = problem.oracles["batch_gradient"](x, rng, batch) - problem.h_subgradient(x)
        x = problem.prox(x - step * slope, step)
        yield dcbench.Step(x, info={"step_size": step})
