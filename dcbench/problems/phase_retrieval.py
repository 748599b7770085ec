"""Sparse phase retrieval, whose phi is a quartic and so has no Lipschitz gradient."""

import math
from typing import Any, Literal

import numpy as np

from dcbench import parts
from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError
from dcbench.common.parameters import NonNegative, Size
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.dc.terms import Convex, Smooth


def _preflight(m: int, n: int, s: int | None, **_: Any) -> float:
    if s and s > n:
        raise InputError(f"must be at most n = {n}, not {s}.", "s")
    return 8 * (3 * m * n + 4 * n**2)


@register_problem("phase_retrieval", preflight=_preflight)
def phase_retrieval(
    *,
    m: Size = 1000,
    n: Size = 50,
    s: Size | None = None,
    lam: NonNegative = 1.0,
    bound: Literal["safe", "gaussian"] = "safe",
    seed: int = 0,
) -> Problem:
    """Recover a sparse signal from the squares of m Gaussian measurements.

    With b_i = <a_i, signal>^2, for a signal of length 1::

        f   = sum_i (<a_i, x>^2 - b_i)^2 / 4 + lam |x|_1
        phi = (sum_i <a_i, x>^4 + |b|^2) / 4
        h   = sum_i b_i <a_i, x>^2 / 2

    The kernel is k = L |x|^4 / 4. The start is the top eigenvector of sum_i b_i a_i a_i', at the
    length sqrt(mean(b)).

    Parameters
    ----------
    m : int, default 1000
        The number of measurements.
    n : int, default 50
        The length of the signal.
    s : int, optional
        The number of its non-zeros, by default a twentieth of n.
    lam : float, default 1
        The weight of the l1 norm.
    bound : {"safe", "gaussian"}, default "safe"
        The kernel's L. "safe" is 3 |sum_i |a_i|^2 a_i a_i'|, which always makes k - phi convex.
        "gaussian" is 9 |A'A|. That is far smaller, and serves if m is much larger than n.
    seed : int, default 0
        Draws the measurements and the signal.

    Returns
    -------
    Problem
        Its oracles are `kernel`, `kernel_gradient` and `bregman_prox`. Its metric `recovery_error`
        is the distance to the signal or its negative. Its data are `A`, `b` and `lam`.

    References
    ----------
    Takahashi, Fukuda and Tanaka (2022), New Bregman proximal type algorithms for solving DC
    optimization problems, Computational Optimization and Applications 83.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("phase_retrieval", bound="gaussian")
    >>> dcbench.solve(problem, "bregman_dca").metrics["recovery_error"] < 0.01
    True
    """
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    support = rng.choice(n, s or math.ceil(n / 20), replace=False)
    signal = np.zeros(n)
    signal[support] = rng.standard_normal(support.size)
    signal /= np.linalg.norm(signal)
    b = (A @ signal) ** 2

    weighted = (A.T * b) @ A
    top = np.linalg.eigh(weighted).eigenvectors[:, -1]
    top *= np.sign(top[np.abs(top).argmax()])  # a sign that is the same on every machine
    if bound == "safe":
        L = 3 * np.linalg.norm((A.T * (A**2).sum(axis=1)) @ A, 2)
    else:
        L = 9 * np.linalg.norm(A.T @ A, 2)

    def bregman_prox(u: Vector) -> Any:
        v = (u - u.clip(-lam, lam)) / L
        return v / (np.linalg.norm(v) ** (2 / 3) or 1.0)

    def recovery_error(x: Vector) -> float:
        return float(min(np.linalg.norm(x - signal), np.linalg.norm(x + signal)))

    return Problem(
        x0=math.sqrt(b.mean()) * top,
        phi=Smooth(
            lambda x: (np.sum((A @ x) ** 4) + b @ b) / 4,
            lambda x: A.T @ (A @ x) ** 3,
            convex=True,
        ),
        g=parts.l1(lam),
        h=Convex(lambda x: x @ weighted @ x / 2, gradient=lambda x: weighted @ x),
        # phi - h cancels terms of size m, so f is summed from its squares.
        f=lambda x: np.sum(((A @ x) ** 2 - b) ** 2) / 4 + lam * np.abs(x).sum(),
        metrics={"recovery_error": recovery_error},
        data={"A": A, "b": b, "lam": lam},
        oracles={
            "kernel": lambda x: L * (x @ x) ** 2 / 4,
            "kernel_gradient": lambda x: L * (x @ x) * x,
            "bregman_prox": bregman_prox,
        },
    )
