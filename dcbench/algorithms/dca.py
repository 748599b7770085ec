from collections.abc import Iterator

from dcbench.algorithms.steps.guarantees import (
    descent,
)
from dcbench.algorithms.steps.subproblem import NEEDS, Split
from dcbench.core.problem import Problem
from dcbench.core.registry import register_algorithm
from dcbench.core.solving.step import Step


@register_algorithm("dca", needs=NEEDS, guarantees=(descent,))
def dca(problem: Problem, *, split: Split) -> Iterator[Step]:
    """Linearise the concave part and minimise what is left (Pham Dinh and Le Thi)."""
    minimise = split.solver(problem)
    x = problem.x0
    while True:
        x = minimise(x)
        yield Step(x)
