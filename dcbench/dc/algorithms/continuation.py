"""Continuation from a convex problem to f, by inertial proximal steps."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from dcbench.common.parameters import Count
from dcbench.dc.algorithms.steps.convexification import Convexification
from dcbench.dc.algorithms.steps.spectral import spectral
from dcbench.dc.descent.composite import Trial
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_algorithm
from dcbench.dc.solving.step import Step
from dcbench.dc.solving.stopping import Stop


@register_algorithm("continuation", needs=("prox", "subgradient"))
def continuation(
    problem: Problem,
    *,
    stop: Stop,
    steps: Count = 3000,
    inertia: Annotated[float, Field(ge=0, lt=1)] = 0.9,
    at_corners: bool = False,
    seed: int = 0,
) -> Iterator[Step]:
    """Follow the minimum of f plus a convex term, while that term fades (dcbench's own).

    With c the middle of g's domain, and q a subgradient of h at x, the iteration is::

        x+ = prox(x + inertia (x - x-) - s (grad phi(x) - q + (d + rho)(x - c)), s)

    The vector d cancels the negative diagonal of the Hessian of phi - h. rho starts at the size of
    the most negative curvature that is left, so that the sum is convex, and falls linearly to 0.
    A little noise keeps x off c. Barzilai-Borwein steps on f itself then finish the descent.

    It is made for a concave or indefinite f on a bounded set, where there are many local minima.
    It has no published theory.

    Parameters
    ----------
    problem : Problem
        It needs a prox of g and a subgradient of h.
    stop : Stop
        The run's limits, which the run supplies.
    steps : int
        The number of steps over which rho falls. It is at most half of `max_iter` and a fifth of
        `max_evaluations`, so that the descent can finish.
    inertia : float
        The share of the last step that is added to the next.
    at_corners : bool
        On a bounded set, take the gradient at the corner that lies furthest along x - c. It costs
        a second prox for each step, and does better on some problems and worse on others.
    seed : int
        For the noise, and the directions in which curvature is measured.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("max_cut", nodes=60)
    >>> plain = dcbench.solve(problem, "proximal")
    >>> dcbench.solve(problem, "continuation").objective < plain.objective
    True

    References
    ----------
    Blake and Zisserman (1987), "Visual Reconstruction", for graduated nonconvexity.
    Goto and others (2021), "High-performance combinatorial optimization based on classical
    mechanics", for the gradient at corners.
    """
    steps = min(steps, stop.max_iter // 2)
    if stop.max_evaluations:
        steps = min(steps, stop.max_evaluations // 5)
    rng = np.random.default_rng(seed)
    term = Convexification.of(problem, rng)
    x = problem.x0
    if term.is_needed:
        for x in term.fade(problem, problem.x0, rng, steps, inertia, at_corners=at_corners):
            yield Step(x, is_searching=True)
    for point in spectral(problem, Trial(x, problem.objective(x))):
        yield Step(point.x)
