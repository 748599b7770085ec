from collections.abc import Iterator

from dcbench.algorithms.anderson_proximal import anderson_proximal
from dcbench.algorithms.gist import gist
from dcbench.algorithms.penalty_dca import penalty_dca
from dcbench.core import needs
from dcbench.core.problem import Problem
from dcbench.core.registry import register_algorithm
from dcbench.core.step import Step


@register_algorithm("auto", constraints=True, preload=("scipy.optimize",))
def auto(problem: Problem) -> Iterator[Step]:
    """Choose a method by what the problem offers (dcbench's own)."""
    if problem.constraints or problem.subproblem:
        return penalty_dca(problem)
    if problem.penalty_prox:
        return gist(problem)
    needs.require(problem, ("prox", "subgradient"))
    return anderson_proximal(problem)
