from collections.abc import Iterator

import numpy as np

from dcbench.algorithms.guarantees import (
    descent,
)
from dcbench.core.parameters import Size
from dcbench.core.problem import Problem
from dcbench.core.registry import register_algorithm
from dcbench.core.step import Step


@register_algorithm(
    "lbfgs", needs=("smooth",), guarantees=(descent,), preload=("scipy.optimize", "greenlet")
)
def lbfgs(problem: Problem, *, memory: Size = 10) -> Iterator[Step]:
    """SciPy's L-BFGS-B on f as a whole: the baseline that ignores the DC structure."""
    from greenlet import getcurrent, greenlet
    from scipy.optimize import minimize

    options = {"maxcor": memory, "ftol": 0, "gtol": 0, "maxiter": 2**31 - 1, "maxfun": 2**31 - 1}

    def descend() -> None:
        x = problem.x0
        while True:  # where SciPy's line search gives up, start again without its memory
            with np.errstate(all="ignore"):
                ended = minimize(
                    problem.objective,
                    x,
                    jac=problem.gradient,
                    method="L-BFGS-B",
                    callback=lambda xk: getcurrent().parent.switch(xk),
                    options=options,
                )
            x = ended.x
            if ended.nit == 0:
                getcurrent().parent.switch(x)

    # SciPy owns its loop. A greenlet pauses it after each iteration, without a thread's cost.
    iterations = greenlet(descend)
    try:
        while True:
            yield Step(iterations.switch())
    finally:
        iterations.throw()
