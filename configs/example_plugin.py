"""A problem and an algorithm of your own. example.yaml uses both."""

from collections.abc import Iterator

import numpy as np

import dcbench


@dcbench.register_problem("double_well")
def double_well(*, n: int = 10, tilt: float = 0.3, seed: int = 0) -> dcbench.Problem:
    """The sum of x^4/4 - x^2/2, with a random tilt."""
    rng = np.random.default_rng(seed)
    c = tilt * rng.uniform(-1, 1, n)
    return dcbench.Problem(
        x0=rng.standard_normal(n),
        phi=dcbench.Smooth(lambda x: c @ x, lambda x: c, lipschitz=0, convex=True),
        # Without `prox=`, dcbench finds the prox of a differentiable g numerically.
        g=dcbench.Convex(lambda x: np.sum(x**4) / 4, gradient=lambda x: x**3),
        h=dcbench.Convex(lambda x: x @ x / 2, gradient=lambda x: x),
        metrics={"positive": lambda x: np.mean(x > 0)},
    )


@dcbench.register_algorithm("relaxed_proximal", needs=["prox", "subgradient"])
def relaxed_proximal(
    problem: dcbench.Problem, *, weight: float = 1.1, relaxation: float = 1.5
) -> Iterator[dcbench.Step]:
    """Go a fixed multiple of the proximal step. dcbench stops, times and records it."""
    x = problem.x0
    while True:
        y = problem.proximal_step(x, weight)
        x = x + relaxation * (y - x)
        yield dcbench.Step(x, proximal_point=y)
