"""Penalties as keywords of a Problem: `Problem(x0, loss, **scad(0.1))`."""

from typing import Any, TypedDict

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError, brief
from dcbench.common.parameters import is_number
from dcbench.dc.terms import Convex, Prox
from dcbench.parts.norms import (
    l1,
    l2,
    largest,
    nuclear,
    on_magnitudes,
    on_singular_values,
    require_weight,
)
from dcbench.parts.penalties import CappedL1, L1MinusL2, Lasso, LogSum, Mcp, Penalty, Scad


class PenaltyParts(TypedDict):
    """A penalty as g - h, with a global prox of that difference. `h` is None if it is 0."""

    g: Convex
    h: Convex | None
    penalty_prox: Prox | None


def scad(lam: float, a: float | None = None) -> PenaltyParts:
    """Build the smoothly clipped absolute deviation (SCAD) penalty.

    It is the sum over the entries' magnitudes t of::

        lam t                                      for t <= lam
        (2 a lam t - t^2 - lam^2) / (2 (a - 1))    for lam < t <= a lam
        (a + 1) lam^2 / 2                          beyond

    Its slope is lam up to lam and falls to 0 at a * lam, so large entries are not shrunk.

    Parameters
    ----------
    lam : float
        The weight, which must not be negative.
    a : float, optional
        The shape, which must be above 2. By default it is 3.7.

    Returns
    -------
    dict
        The keywords `g`, `h` and `penalty_prox` of a Problem, to be passed with `**`.
        g is lam |x|_1, and h is differentiable.

    References
    ----------
    Fan and Li (2001), Variable selection via nonconcave penalized likelihood and its oracle
    properties, Journal of the American Statistical Association 96.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> prox = parts.scad(1.0)["penalty_prox"]
    >>> prox(np.array([0.5, 1.5, 5.0]), 1.0).round(3).tolist()
    [0.0, 0.5, 5.0]
    """
    return _split(Scad, lam, a)


def mcp(lam: float, a: float | None = None) -> PenaltyParts:
    """Build the minimax concave penalty (MCP).

    It is the sum over the entries' magnitudes t of::

        lam t - t^2 / (2a)    for t <= a lam
        a lam^2 / 2           beyond

    Its slope is lam at 0 and falls to 0 at a * lam, so large entries are not shrunk.

    Parameters
    ----------
    lam : float
        The weight, which must not be negative.
    a : float, optional
        The shape, which must be positive. By default it is 3.

    Returns
    -------
    dict
        The keywords `g`, `h` and `penalty_prox` of a Problem, to be passed with `**`.
        g is lam |x|_1, and h is differentiable.

    References
    ----------
    Zhang (2010), Nearly unbiased variable selection under minimax concave penalty, Annals of
    Statistics 38.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> prox = parts.mcp(1.0)["penalty_prox"]
    >>> prox(np.array([0.5, 1.5, 5.0]), 1.0).round(3).tolist()
    [0.0, 0.75, 5.0]
    """
    return _split(Mcp, lam, a)


def capped_l1(lam: float, a: float | None = None) -> PenaltyParts:
    """Build the capped l1 penalty, lam * sum_i min(|x_i|, a).

    Parameters
    ----------
    lam : float
        The weight, which must not be negative.
    a : float, optional
        The magnitude beyond which the penalty is flat. It must be positive, and by default is 1.

    Returns
    -------
    dict
        The keywords `g`, `h` and `penalty_prox` of a Problem, to be passed with `**`.
        g is lam |x|_1, and h is lam sum_i max(|x_i| - a, 0), which has kinks.

    References
    ----------
    Zhang (2010), Analysis of multi-stage convex relaxation for sparse regularization, Journal of
    Machine Learning Research 11.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> prox = parts.capped_l1(0.5)["penalty_prox"]
    >>> prox(np.array([0.25, 0.75, 5.0]), 1.0).round(3).tolist()
    [0.0, 0.25, 5.0]
    """
    return _split(CappedL1, lam, a)


def log_sum(lam: float, a: float | None = None) -> PenaltyParts:
    """Build the log-sum penalty, lam * sum_i log(1 + |x_i| / a).

    Parameters
    ----------
    lam : float
        The weight, which must not be negative.
    a : float, optional
        The scale, which must be positive. By default it is 0.5.

    Returns
    -------
    dict
        The keywords `g`, `h` and `penalty_prox` of a Problem, to be passed with `**`.
        g is (lam / a) |x|_1, and h is differentiable.

    References
    ----------
    Candes, Wakin and Boyd (2008), Enhancing sparsity by reweighted l1 minimization, Journal of
    Fourier Analysis and Applications 14.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> prox = parts.log_sum(1.0)["penalty_prox"]
    >>> prox(np.array([0.5, 5.0]), 1.0).round(3).tolist()
    [0.0, 4.812]
    """
    return _split(LogSum, lam, a)


def l1_l2(lam: float) -> PenaltyParts:
    """Build the penalty lam * (|x|_1 - |x|_2).

    It is 0 exactly where x has at most one non-zero.

    Parameters
    ----------
    lam : float
        The weight, which must not be negative.

    Returns
    -------
    dict
        The keywords `g`, `h` and `penalty_prox` of a Problem, to be passed with `**`.
        g is lam |x|_1, and h is lam |x|_2.

    References
    ----------
    Yin, Lou, He and Xin (2015), Minimization of l1-2 for compressed sensing, SIAM Journal on
    Scientific Computing 37.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> prox = parts.l1_l2(1.0)["penalty_prox"]
    >>> prox(np.array([0.5, 4.0, 5.0]), 1.0).round(3).tolist()
    [0.0, 3.6, 4.8]
    """
    return _split(L1MinusL2, lam)


def lasso(lam: float) -> PenaltyParts:
    """Build the lasso penalty, lam * |x|_1, which is convex.

    Parameters
    ----------
    lam : float
        The weight, which must not be negative.

    Returns
    -------
    dict
        The keywords `g`, `h` and `penalty_prox` of a Problem, to be passed with `**`.
        g is the whole penalty, and h is None.

    References
    ----------
    Tibshirani (1996), Regression shrinkage and selection via the lasso, Journal of the Royal
    Statistical Society B 58.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> prox = parts.lasso(1.0)["penalty_prox"]
    >>> prox(np.array([0.5, 1.5, 5.0]), 1.0).round(3).tolist()
    [0.0, 0.5, 4.0]
    """
    return _split(Lasso, lam)


def low_rank(lam: float, rank: int | None = None) -> PenaltyParts:
    """Build a penalty that favours a matrix of low rank.

    With the singular values s_1 >= s_2 >= ..., it is::

        lam (sum_i s_i - sqrt(sum_i s_i^2))    with no `rank`
        lam sum_{i > rank} s_i                 with one

    Parameters
    ----------
    lam : float
        The weight, which must not be negative.
    rank : int, optional
        How many of the largest singular values are not penalised.

    Returns
    -------
    dict
        The keywords `g`, `h` and `penalty_prox` of a Problem, to be passed with `**`.
        g is lam times the nuclear norm. h is lam times Frobenius's norm, or Ky Fan's.

    References
    ----------
    Gotoh and others, DC formulations and algorithms for sparse optimization problems, Mathematical
    Programming, doi:10.1007/s10107-017-1181-0, for the form with a rank.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> prox = parts.low_rank(1.0, rank=1)["penalty_prox"]
    >>> prox(np.diag([5.0, 1.5, 0.5]), 1.0).diagonal().round(3).tolist()
    [5.0, 0.5, 0.0]
    """
    g = nuclear(lam)
    if rank is None:
        return PenaltyParts(g=g, h=l2(lam), penalty_prox=on_singular_values(L1MinusL2(lam).prox))

    def shrink_the_rest(sigma: Vector, step: float) -> Vector:
        thresholds = np.where(np.arange(sigma.size) >= rank, step * lam, 0.0)
        return np.maximum(sigma - thresholds, 0)

    h = largest(rank, lam, singular=True)
    return PenaltyParts(g=g, h=h, penalty_prox=on_singular_values(shrink_the_rest))


def _split(kind: type[Penalty], lam: float, a: float | None = None) -> PenaltyParts:
    """Check a user's parameters, and extend the penalty to real or complex x of any shape."""
    require_weight(lam, "lam")
    if not (a is None or is_number(a)):
        raise InputError(f"must be a number, not {brief(a)}.", "a")
    penalty = kind(lam, a)
    return PenaltyParts(
        g=l1(penalty.slope), h=_extended_h(penalty), penalty_prox=on_magnitudes(penalty.prox)
    )


def _extended_h(penalty: Penalty) -> Convex | None:
    flat_h = penalty.h()
    if flat_h is None:
        return None

    def value(x: Array) -> Any:
        return flat_h.value(np.abs(x).ravel())

    subgradient = on_magnitudes(penalty.h_subgradient)
    if penalty.h_is_differentiable:
        return Convex(value, gradient=subgradient)
    return Convex(value, subgradient=subgradient, oracles=flat_h.oracles)
