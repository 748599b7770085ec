"""The quadratic assignment problem, relaxed to the doubly stochastic matrices."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np

from dcbench.common.arrays import Matrix
from dcbench.common.errors import InputError
from dcbench.common.parameters import Size
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.dc.terms import Convex, Smooth
from dcbench.tabular.instances.quadratics import read_qaplib

_DEFAULT_SIZE = 20
# The sums of a matrix that many steps have mixed are 1 only to this accuracy.
_ROUNDING = 1e-9


def _preflight(file: Path | None, n: int | None, **_: Any) -> float:
    if file and n:
        raise InputError("has its own size, so leave out `n`.", "file")
    if file:
        n = len(read_qaplib(file)[0])
    return 8 * 10 * (n or _DEFAULT_SIZE) ** 2


@register_problem("quadratic_assignment", preflight=_preflight)
def quadratic_assignment(
    *,
    n: Size | None = None,
    file: Path | None = None,
    start: Literal["barycentre", "random"] = "barycentre",
    seed: int = 0,
) -> Problem:
    """<AX, XB> over the doubly stochastic matrices, random or from a QAPLIB file.

    At the matrix X of a permutation p, this is the sum of A[i, j] B[p(i), p(j)]::

        phi = <AX, XB>
        g   = the indicator of X >= 0, with every row and column adding up to 1

    g has no prox. Its oracle `lmo` solves a linear assignment problem.

    Parameters
    ----------
    n : int, optional
        The size of a random instance, by default 20. Its A and B are symmetric, with whole numbers
        from 0 to 99 off the diagonal.
    file : Path, optional
        An instance to read instead: n, then A, then B. Leave out `n` with it.
    start : {"barycentre", "random"}, default "barycentre"
        The matrix with every entry 1/n, or its mean with a random doubly stochastic matrix.
    seed : int, default 0
        Draws the random instance, and a random start.

    Returns
    -------
    Problem
        Its metric `permutation_cost` is the cost of the permutation nearest to X. That, and not f,
        is what QAPLIB's best values are of. Its data are `A` and `B`.

    References
    ----------
    Vogelstein and others (2015), Fast approximate quadratic programming for graph matching, PLOS
    ONE 10. Burkard, Karisch and Rendl (1997), QAPLIB, Journal of Global Optimization 10.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("quadratic_assignment", n=5)
    >>> result = dcbench.solve(problem, "frank_wolfe", stop=dcbench.Stop(max_iter=30))
    >>> result.x.sum(axis=0).round(6).tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0]
    """
    from scipy.optimize import linear_sum_assignment

    rng = np.random.default_rng(seed)
    if file:
        A, B = read_qaplib(file)
    else:
        upper = np.triu(rng.integers(100, size=(2, n or _DEFAULT_SIZE, n or _DEFAULT_SIZE)), 1)
        A, B = (upper + upper.transpose(0, 2, 1)).astype(float)
    size = len(A)
    barycentre = np.full((size, size), 1 / size)

    def cost(X: Matrix) -> float:
        return float(np.vdot(A @ X, X @ B))

    def indicator(X: Matrix) -> float:
        error = max(np.abs(X.sum(axis=0) - 1).max(), np.abs(X.sum(axis=1) - 1).max(), -X.min())
        return 0.0 if error <= _ROUNDING else math.inf

    def lmo(V: Matrix) -> Matrix:
        permutation = np.zeros((size, size))
        permutation[linear_sum_assignment(V)] = 1
        return permutation

    def draw_start(rng: np.random.Generator) -> Matrix:
        permutations = [rng.permutation(np.eye(size)) for _ in range(size)]
        return np.asarray((barycentre + np.mean(permutations, axis=0)) / 2)

    lipschitz = float(2 * np.linalg.norm(A, 2) * np.linalg.norm(B, 2))
    return Problem(
        x0=barycentre if start == "barycentre" else draw_start(rng),
        phi=Smooth(cost, lambda X: A @ X @ B.T + A.T @ X @ B, lipschitz, convex=False),
        g=Convex(indicator, oracles={"lmo": lmo}),
        metrics={"permutation_cost": lambda X: cost(lmo(-X))},
        data={"A": A, "B": B},
        draw_start=draw_start,
    )
