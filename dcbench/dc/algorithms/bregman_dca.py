"""The Bregman proximal DC algorithm, with extrapolation.

A convex kernel k takes the place of L |x|^2 / 2, so phi needs no Lipschitz gradient. It is enough
that k - phi is convex. Distances are k's: D(x, y) = k(x) - k(y) - <grad k(y), x - y>.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import Annotated

from pydantic import Field

from dcbench.common.arrays import Vector
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_algorithm
from dcbench.dc.solving.step import Move, Step

# The extrapolation restarts if it goes further than this share of the last step.
_FURTHEST = 0.99


def _plain_descent(move: Move) -> tuple[float, float] | None:
    """without extrapolation, f never rises"""
    if move.parameters["extrapolation"]:
        return None
    return move.problem.objective(move.after.x), move.problem.objective(move.before.x)


@register_algorithm(
    "bregman_dca",
    needs=("kernel", "kernel_gradient", "bregman_prox", "subgradient"),
    guarantees=(_plain_descent,),
)
def bregman_dca(
    problem: Problem,
    *,
    extrapolation: Annotated[float, Field(ge=0, le=1)] = 1.0,
    restart: Annotated[int, Field(ge=1)] = 200,
) -> Iterator[Step]:
    """Proximal DCA in the Bregman distance of a kernel (Takahashi, Fukuda and Tanaka).

    With y Nesterov's extrapolation of the last two iterates, and q a subgradient of h at x::

        x+ = bregman_prox(grad k(y) - grad phi(y) + q)

    The extrapolation starts afresh if y leaves the kernel's domain, or if
    D(x, y) > 0.99 D(previous, x).

    Parameters
    ----------
    problem : Problem
        It needs the oracles `kernel`, `kernel_gradient` and `bregman_prox`, and a subgradient of h.
    extrapolation : float
        The share of Nesterov's extrapolation that is taken. 0 gives the plain method.
    restart : int
        The extrapolation also starts afresh after this many iterations.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("phase_retrieval", m=200, n=10)
    >>> dcbench.solve(problem, "bregman_dca").metrics["recovery_error"] < 0.01
    True

    References
    ----------
    Takahashi, Fukuda and Tanaka (2022), "New Bregman proximal type algorithms for solving DC
    optimization problems".
    """
    kernel = problem.oracles["kernel"]
    kernel_gradient = problem.oracles["kernel_gradient"]

    def distance(x: Vector, y: Vector) -> float:
        at_y = kernel(y)
        if not math.isfinite(at_y):
            return math.nan
        return float(kernel(x) - at_y - kernel_gradient(y) @ (x - y))

    x = y = problem.x0
    t = 1.0
    for k in count(2):
        u = kernel_gradient(y) - problem.phi_gradient(y) + problem.h_subgradient(x)
        previous, x = x, problem.oracles["bregman_prox"](u)
        yield Step(x)

        next_t = (1 + math.sqrt(1 + 4 * t**2)) / 2
        beta = extrapolation * (t - 1) / next_t
        y = x + beta * (x - previous)
        t = next_t
        is_near = beta == 0 or distance(x, y) <= _FURTHEST * distance(previous, x)
        if k % restart == 0 or not is_near:
            y = x
            t = 1.0
