"""The enhanced proximal DC algorithm, for an h that is the maximum of smooth pieces.

DCA can stop at a kink of h from which another piece leads down. This method tries every piece that
is nearly active, so its limits are d-stationary: no direction leads down from them.
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from dcbench.common.errors import Skip
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_algorithm
from dcbench.dc.solving.step import Move, Step


def _descent(move: Move) -> tuple[float, float]:
    """f never rises"""
    return move.problem.objective(move.after.x), move.problem.objective(move.before.x)


@register_algorithm("enhanced_dca", needs=("active_gradients", "prox"), guarantees=(_descent,))
def enhanced_dca(
    problem: Problem,
    *,
    eps: Annotated[float, Field(ge=0)] = 0.01,
    prox_weight: Annotated[float, Field(gt=0)] | None = None,
    max_pieces: Annotated[int, Field(ge=1, le=255)] = 100,
) -> Iterator[Step]:
    """Try the proximal step of each nearly active piece of h (Pang, Razaviyayn and Alvarado).

    For the gradient q of each piece that is within eps of h(x), it takes::

        y = prox(x - (grad phi(x) - q)/w, 1/w)

    The next point is the y with the least f(y) + (w - L)|y - x|^2 / 4. The method reports
    `longest_step`, the furthest that any piece leads down, which is 0 at a d-stationary point.

    Parameters
    ----------
    problem : Problem
        It needs the oracle `active_gradients`, and a prox of g.
    eps : float
        How far below h a piece may lie and still be tried, in the units of f.
    prox_weight : float, optional
        w. The theory wants w > L, and the default is 1.1 L, or 1.1 where L is 0.
    max_pieces : int
        The most pieces that are tried in one step. If there are more, it takes DCA's own and a
        random sample of the others, and the run's message says so.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("four_critical_points")
    >>> round(dcbench.solve(problem, "enhanced_dca").objective, 3)
    -2.0

    References
    ----------
    Pang, Razaviyayn and Alvarado (2017), "Computing B-stationary points of nonsmooth DC programs".
    Lu, Zhou and Sun (2019), "Enhanced proximal DC algorithms with extrapolation for a class of
    structured nonsmooth DC minimization".
    """
    if prox_weight is None and problem.lipschitz is None:
        raise Skip("needs a known L, or a prox_weight")
    weight = prox_weight or 1.1 * (problem.lipschitz or 1.0)
    margin = max(weight - (problem.lipschitz or 0.0), 0.0) / 4
    active_gradients = problem.oracles["active_gradients"]
    rng = np.random.default_rng(0)

    x = problem.x0
    objective = problem.objective(x)
    steps_at_bound = 0
    while True:
        pieces = np.reshape(active_gradients(x, eps), (-1, x.size))
        is_at_bound = len(pieces) > max_pieces
        if is_at_bound:
            steps_at_bound += 1
            pieces = pieces[rng.choice(len(pieces), max_pieces, replace=False)]
            pieces[0] = np.reshape(active_gradients(x, 0.0), (-1, x.size))[0]

        gradient = problem.phi_gradient(x)
        points = [problem.prox(x - (gradient - q) / weight, 1 / weight) for q in pieces]
        objectives = np.array([problem.objective(y) for y in points])
        lengths = np.linalg.norm(np.array(points) - x, axis=1)
        merits = objectives + margin * lengths**2
        best = int(np.argmin(np.nan_to_num(merits, nan=np.inf)))
        longest_step = lengths[merits < objective].max(initial=lengths[best])
        x, objective = points[best], objectives[best]

        note = ""
        if steps_at_bound:
            note = f"The bound of {max_pieces} pieces was reached in {steps_at_bound:,} steps"
            note += ", the last among them, so x may not be d-stationary." if is_at_bound else "."
        yield Step(x, info={"longest_step": longest_step}, note=note)
