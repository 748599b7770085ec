"""Least squares with a penalty on all but the k largest coefficients."""

import math
from typing import Any

import numpy as np

from dcbench import parts
from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError
from dcbench.common.parameters import NonNegative, Positive, Size
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem

# An end is d-stationary if no slope is steeper than this share of the steepest at 0.
_FLAT = 1e-4


def _preflight(n: int, p: int, k: int, **_: Any) -> float:
    if k > p:
        raise InputError(f"must be at most p = {p}, not {k}.", "k")
    return 8 * 3 * n * p


@register_problem("k_sparse_regression", preflight=_preflight)
def k_sparse_regression(
    *,
    n: Size = 100,
    p: Size = 40,
    k: Size = 5,
    lam: Positive = 0.5,
    noise: NonNegative = 0.5,
    seed: int = 0,
) -> Problem:
    """Least squares with a penalty that is 0 exactly where at most k coefficients are not.

    X is Gaussian, and y comes from k Gaussian coefficients in random places. From b = 0::

        phi = |y - Xb|^2 / (2n)
        g   = lam |b|_1
        h   = lam times the sum of the k largest |b_j|

    h is the maximum of many linear pieces. Wherever b has fewer than k non-zeros, DCA can stop at
    a critical point from which another piece leads down.

    Parameters
    ----------
    n : int, default 100
        The number of rows.
    p : int, default 40
        The number of coefficients.
    k : int, default 5
        How many are free of the penalty, and how many of the true ones are not zero.
    lam : float, default 0.5
        The penalty's weight.
    noise : float, default 0.5
        The standard deviation of the noise in y.
    seed : int, default 0
        Draws X, the coefficients and the noise.

    Returns
    -------
    Problem
        It offers `active_gradients`. Its metrics are `df`, the number of non-zeros, and
        `d_stationary`, which is 1 if no direction leads down, and otherwise 0. Its data are `X`,
        `y`, `k` and `lam`.

    References
    ----------
    Gotoh, Takeda and Tono (2018), DC formulations and algorithms for sparse optimization problems,
    Mathematical Programming 169.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("k_sparse_regression")
    >>> dcbench.solve(problem, "enhanced_dca").metrics
    {'df': 5.0, 'd_stationary': 1.0}
    """
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    truth = np.zeros(p)
    truth[rng.choice(p, k, replace=False)] = rng.standard_normal(k)
    y = X @ truth + noise * rng.standard_normal(n)
    loss = parts.least_squares(X, y, mean=True)
    flat = _FLAT * np.abs(loss.gradient(np.zeros(p))).max()

    def penalty_prox(v: Vector, step: float) -> Any:
        thresholds = np.full(p, step * lam)
        thresholds[np.argsort(-np.abs(v), kind="stable")[:k]] = 0
        return v - v.clip(-thresholds, thresholds)

    def d_stationary(b: Vector) -> float:
        """A coefficient that is, or ties with, the kth largest could become free of the penalty."""
        gradient = loss.gradient(b)
        sizes = np.abs(b)
        ordered = np.append(np.sort(sizes)[::-1], -math.inf)
        slope_if_penalised = np.where(b == 0, abs(gradient) - lam, abs(gradient + lam * np.sign(b)))
        may_be_free = sizes >= ordered[k - 1]
        may_be_penalised = sizes <= ordered[k]
        slopes = [*np.abs(gradient[may_be_free]), *slope_if_penalised[may_be_penalised]]
        return float(max(slopes) <= flat)

    return Problem(
        x0=np.zeros(p),
        phi=loss,
        g=parts.l1(lam),
        h=parts.largest(k, lam),
        penalty_prox=penalty_prox,
        metrics={"df": lambda b: int(np.count_nonzero(b)), "d_stationary": d_stationary},
        data={"X": X, "y": y, "k": k, "lam": lam},
    )
