"""dccp as a rival on problems from CVXPY. Needs `pip install dccp`."""

from typing import Any

import numpy as np

import dcbench


@dcbench.register_solver("dccp", preload=["dccp"], constraints=True)
def dccp(problem: dcbench.Problem, *, mu: float = 1.2, max_iter: int = 100) -> Any:
    """The penalty convex-concave procedure of Shen, Diamond, Gu and Boyd, from our start."""
    if "cvxpy" not in problem.data or problem.variables is None:
        raise dcbench.Skip("needs a problem from CVXPY")
    model = problem.data["cvxpy"]
    starts = problem.variables(problem.x0).values()
    for variable, start in zip(model.variables(), starts, strict=True):
        variable.project_and_assign(start)
    model.solve(method="dccp", solver="CLARABEL", mu=mu, max_iter=max_iter)
    return np.concatenate([np.ravel(variable.value) for variable in model.variables()])
