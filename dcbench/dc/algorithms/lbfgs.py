"""SciPy's L-BFGS-B, as a baseline."""

import math

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.parameters import Size
from dcbench.dc.algorithms.steps.guarantees import descent
from dcbench.dc.external.solver import Report, register_solver
from dcbench.dc.problem import Problem

_NO_LIMIT = 2**31 - 1


@register_solver("lbfgs", needs=("smooth",), guarantees=(descent,), preload=("scipy.optimize",))
def lbfgs(problem: Problem, report: Report, *, memory: Size = 10) -> Vector:
    """SciPy's L-BFGS-B on f as a whole: the baseline that ignores the DC structure.

    Each step is x+ = x - t H grad f(x), where H estimates the inverse Hessian from recent steps.
    SciPy's own stopping tests are off, so that the run's rule decides.

    Parameters
    ----------
    problem : Problem
        It needs differentiable g and h.
    report : callable
        It is called with each iterate.
    memory : int
        How many recent steps make up H.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("trig_quartic", n=3)
    >>> result = dcbench.solve(problem, "lbfgs")
    >>> result.status, result.x.round(3)
    ('converged', array([6.283, 6.283, 6.283]))

    References
    ----------
    Byrd, Lu, Nocedal and Zhu (1995), "A limited memory algorithm for bound constrained
    optimization".
    """
    from scipy.optimize import minimize

    options = {"maxcor": memory, "ftol": 0, "gtol": 0, "maxiter": _NO_LIMIT, "maxfun": _NO_LIMIT}
    x = problem.x0
    objective = math.inf
    while True:  # where SciPy's line search gives up, start again without its memory
        ended = minimize(
            problem.objective,
            x,
            jac=problem.gradient,
            method="L-BFGS-B",
            callback=report,
            options=options,
        )
        if np.array_equal(ended.x, x) or not ended.fun < objective:
            return np.asarray(ended.x)
        x = ended.x
        objective = ended.fun
