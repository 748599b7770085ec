"""skglm as a rival on penalised regression. Needs `pip install skglm`."""

from typing import Any

import numpy as np

import dcbench


@dcbench.register_solver("skglm", preload=["skglm"])
def skglm(problem: dcbench.Problem, *, tol: float = 1e-10) -> Any:
    """Coordinate descent on working sets. It has no callback, so only its end is seen."""
    from skglm import datafits, penalties, solvers

    data = problem.data
    kinds = {"scad": penalties.SCAD, "mcp": penalties.MCPenalty, "lasso": penalties.L1}
    if data.get("penalty") not in kinds:
        raise dcbench.Skip("needs a regression with SCAD, MCP or the lasso")
    shape = [] if data["penalty"] == "lasso" else [data["a"]]
    penalty = kinds[data["penalty"]](data["lam"], *shape)
    X, x0 = np.asfortranarray(data["X"]), problem.x0
    solver = solvers.AndersonCD(tol=tol, fit_intercept=False)
    return solver.solve(X, data["y"], datafits.Quadratic(), penalty, x0, X @ x0)[0]
