"""The first principal component with no negative entry, as a mean of many terms."""

import math
from typing import Any

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.parameters import Size
from dcbench.dc.oracles import Oracle
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.dc.terms import Convex

# A projection lands inside only up to this relative error.
_ROUNDING = 1e-14


def _preflight(n: int, p: int, **_: Any) -> float:
    return 8 * 3 * n * p


@register_problem("nonnegative_pca", preflight=_preflight)
def nonnegative_pca(*, n: Size = 20_000, p: Size = 40, seed: int = 0) -> Problem:
    """The direction x >= 0 along which n rows of length 1 vary the most.

    For the rows z_i, there is no phi, and::

        g = the indicator of x >= 0, |x| <= 1
        h = mean_i <z_i, x>^2 / 2

    Each row is Gaussian noise plus a Gaussian multiple of one sparse direction, scaled to length 1.
    The start has equal entries.

    Parameters
    ----------
    n : int, default 20000
        The number of rows.
    p : int, default 40
        The number of columns.
    seed : int, default 0
        Draws the direction and the rows.

    Returns
    -------
    Problem
        Its oracles are `batch_slope`, whose weight is the batch's share of the rows, and `lmo`. So
        `subgradient_evals + batch_slope_evals` counts the passes over the data. Its data are `Z`
        and `samples`.

    References
    ----------
    Montanari and Richard (2016), Non-negative principal component analysis: message passing
    algorithms and sharp asymptotics, IEEE Transactions on Information Theory 62.

    Examples
    --------
    >>> import dcbench
    >>> result = dcbench.solve(dcbench.make_problem("nonnegative_pca", n=500, p=5), "proximal")
    >>> bool(result.x.min() >= 0), round(float(result.x @ result.x), 6)
    (True, 1.0)
    """
    rng = np.random.default_rng(seed)
    direction = np.zeros(p)
    support = rng.choice(p, math.ceil(p / 4), replace=False)
    direction[support] = rng.uniform(0.5, 1, support.size)
    direction /= np.linalg.norm(direction)
    Z = rng.standard_normal((n, p)) + np.outer(rng.standard_normal(n), direction)
    Z /= np.linalg.norm(Z, axis=1, keepdims=True)

    def indicator(x: Vector) -> float:
        return 0.0 if x.min() >= 0 and np.linalg.norm(x) <= 1 + _ROUNDING else math.inf

    def project(v: Vector, _step: float) -> Any:
        clipped = np.maximum(v, 0)
        return clipped / max(1.0, float(np.linalg.norm(clipped)))

    def lmo(v: Vector) -> Any:
        downhill = np.maximum(-v, 0)
        return downhill / (np.linalg.norm(downhill) or 1.0)

    def batch_slope(x: Vector, rows: Array) -> Any:
        batch = Z[rows]
        return -(batch @ x) @ batch / len(rows)

    return Problem(
        x0=np.full(p, 1 / math.sqrt(p)),
        g=Convex(indicator, prox=project, oracles={"lmo": lmo}),
        h=Convex(lambda x: np.mean((Z @ x) ** 2) / 2, gradient=lambda x: (Z @ x) @ Z / n),
        data={"Z": Z, "samples": n},
        draw_start=lambda rng: lmo(-rng.random(p)),
        oracles={"batch_slope": Oracle(batch_slope, weight=lambda x, rows: len(rows) / n)},
    )
