from collections.abc import Iterator

from dcbench.algorithms.steps.subproblem import NEEDS, Split
from dcbench.core.errors import warn_unless
from dcbench.core.parameters import NonNegative
from dcbench.core.problem import Problem
from dcbench.core.registry import register_algorithm
from dcbench.core.solving.step import Step


@register_algorithm("indca", needs=NEEDS)
def indca(problem: Problem, *, split: Split, gamma: NonNegative | None = None) -> Iterator[Step]:
    """DCA with a heavy-ball term (de Oliveira and Tcheou)."""
    minimise = split.solver(problem)
    warn_unless(not gamma or gamma < minimise.rho / 2, "gamma < rho/2, unless h is strongly convex")
    x = previous = problem.x0
    while True:
        inertia = 0.499 * minimise.rho if gamma is None else gamma
        previous, x = x, minimise(x, push=inertia * (x - previous))
        yield Step(x)
