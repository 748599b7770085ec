"""General iterative shrinkage and thresholding."""

from collections import deque
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from dcbench.common.parameters import Fraction, Size
from dcbench.dc.algorithms.steps.spectral import NonmonotoneSearch
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_algorithm
from dcbench.dc.solving.step import Step

_MIN_WEIGHT = 1e-20
_MAX_WEIGHT = 1e100


@register_algorithm("gist", needs=("penalty_prox",))
def gist(
    problem: Problem,
    *,
    window: Size = 5,
    sigma: Fraction = 1e-5,
    eta: Annotated[float, Field(gt=1)] = 2.0,
) -> Iterator[Step]:
    """Barzilai-Borwein steps with the global prox of g - h (Gong, Zhang, Lu, Huang and Ye).

    The iteration is::

        x+ = penalty_prox(x - grad phi(x)/w, 1/w)

    The weight w starts at phi's curvature along the last step. It grows until f(x+) is below the
    worst recent f by sigma w |x+ - x|^2 / 2.

    Parameters
    ----------
    problem : Problem
        It needs `penalty_prox`; or a prox of g and a differentiable h, which then joins phi.
    window : int
        How many recent values of f a step is compared with. With 1, f never rises.
    sigma : float
        The decrease that the search asks for.
    eta : float
        The factor by which w grows.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("sparse_regression")
    >>> result = dcbench.solve(problem, "gist")
    >>> result.status, round(result.objective, 4)
    ('converged', 1.1776)

    References
    ----------
    Gong, Zhang, Lu, Huang and Ye (2013), "A general iterative shrinkage and thresholding algorithm
    for non-convex regularized optimization problems".
    """
    if problem.penalty_prox:
        prox = problem.penalty_prox
        gradient_at = problem.phi_gradient
    else:
        prox = problem.prox
        gradient_at = problem.slope

    x = problem.x0
    weight = 1.0
    gradient = gradient_at(x)
    recent_objectives = deque([problem.objective(x)], maxlen=window)
    search = NonmonotoneSearch(sigma / 2, eta, _MAX_WEIGHT)
    while True:
        (z, objective), weight, _ = search(
            problem, prox, x, gradient, weight, max(recent_objectives)
        )
        s = z - x
        recent_objectives.append(objective)
        x = z
        yield Step(x)

        previous_gradient = gradient
        gradient = gradient_at(x)
        if s @ s > 0:
            curvature = float(s @ (gradient - previous_gradient) / (s @ s))
            weight = min(max(curvature, _MIN_WEIGHT), _MAX_WEIGHT)
