"""Stochastic DCA with variance reduction, where phi - h is the mean of many terms."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from dcbench.common.errors import Skip
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_algorithm
from dcbench.dc.solving.step import Step


@register_algorithm("svrg_dca", needs=("batch_slope", "prox", "subgradient"))
def svrg_dca(
    problem: Problem,
    *,
    batch: Annotated[int, Field(ge=1)] | None = None,
    prox_weight: Annotated[float, Field(gt=0)] | None = None,
    seed: int = 0,
) -> Iterator[Step]:
    """Proximal steps along a batch's slope, corrected at an anchor (Le Thi, Luu and Pham Dinh).

    Each epoch takes the full slope of phi - h at its first point, the anchor. With n terms, it
    then takes n/batch steps, each on fresh random rows::

        v  = slope(anchor) + batch_slope(x, rows) - batch_slope(anchor, rows)
        x+ = prox(x - v/w, 1/w)

    So an epoch makes three passes over the data. Each step counts as an iteration.

    Parameters
    ----------
    problem : Problem
        It needs the oracle `batch_slope`, n as ``data["samples"]``, a prox of g and a subgradient
        of h.
    batch : int, optional
        The number of rows in each step, by default n^(2/3).
    prox_weight : float, optional
        w, the inverse of the step size. The default is 2 L, or 1 where L is 0.
    seed : int
        Draws the rows.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("nonnegative_pca", n=500, p=5)
    >>> dcbench.solve(problem, "svrg_dca").status
    'converged'

    References
    ----------
    Le Thi, Luu, Le and Pham Dinh (2022), "Stochastic DCA with variance reduction and applications
    in machine learning".
    """
    if "samples" not in problem.data:
        raise Skip('needs the number of terms, as data["samples"]')
    if prox_weight is None and problem.lipschitz is None:
        raise Skip("needs a known L, or a prox_weight")
    samples = int(problem.data["samples"])
    batch = batch or round(samples ** (2 / 3))
    weight = prox_weight or 2 * (problem.lipschitz or 0.5)
    batch_slope = problem.oracles["batch_slope"]
    rng = np.random.default_rng(seed)

    x = problem.x0
    while True:
        anchor = x
        full_slope = problem.slope(anchor)
        for _ in range(max(1, samples // batch)):
            rows = rng.integers(samples, size=batch)
            slope = full_slope + batch_slope(x, rows) - batch_slope(anchor, rows)
            x = problem.prox(x - slope / weight, 1 / weight)
            yield Step(x)
