"""Norms times a weight. Each has a subgradient, to serve as h, and all but one a prox."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError, brief
from dcbench.common.parameters import is_number
from dcbench.dc.terms import Convex
from dcbench.parts.pieces import largest_pieces, separable_pieces


def l1(weight: float = 1.0) -> Convex:
    """Build the l1 norm, weight * sum_i |x_i|, for real or complex x of any shape.

    Its prox is soft thresholding: each entry's magnitude falls by step * weight, down to 0.

    Parameters
    ----------
    weight : float, default 1
        A factor, which must not be negative.

    Returns
    -------
    Convex
        It has a prox and a subgradient, so it may be g or h. As h it offers `active_gradients`.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> x = np.array([3.0, -0.5])
    >>> parts.l1(2).value(x), parts.l1(2).prox(x, 0.5).tolist()
    (7.0, [2.0, 0.0])
    """
    require_weight(weight)

    def soft_threshold(v: Vector, step: float) -> Any:
        return v - v.clip(-step * weight, step * weight)

    def active_gradients(x: Array, eps: float) -> Array:
        return separable_pieces(x, eps, np.array([weight, -weight], dtype=float), np.zeros(2))

    return Convex(
        value=lambda x: weight * float(np.abs(x).sum()),
        prox=on_magnitudes(soft_threshold),
        subgradient=lambda x: weight * np.sign(x),
        oracles={"active_gradients": active_gradients},
    )


def l2(weight: float = 1.0) -> Convex:
    """Build the Euclidean norm, weight * sqrt(sum_i |x_i|^2), which for a matrix is Frobenius's.

    Its prox shortens the whole of x by step * weight, down to 0.

    Parameters
    ----------
    weight : float, default 1
        A factor, which must not be negative.

    Returns
    -------
    Convex
        It has a prox and a subgradient, so it may be g or h.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> x = np.array([3.0, 4.0])
    >>> parts.l2().value(x), parts.l2().prox(x, 2.5).tolist()
    (5.0, [1.5, 2.0])
    """
    require_weight(weight)

    def value(x: Array) -> float:
        return weight * float(np.linalg.norm(x))

    def prox(v: Array, step: float) -> Array:
        return v * max(0.0, 1 - step * weight / _length_or_one(v))

    def subgradient(x: Array) -> Array:
        return x * (weight / _length_or_one(x))

    return Convex(value, prox=prox, subgradient=subgradient)


def nuclear(weight: float = 1.0) -> Convex:
    """Build the nuclear norm: weight times the sum of the singular values of a matrix.

    Its prox lowers each singular value by step * weight, down to 0.

    Parameters
    ----------
    weight : float, default 1
        A factor, which must not be negative.

    Returns
    -------
    Convex
        It has a prox and a subgradient, so it may be g or h.

    References
    ----------
    Cai, Candes and Shen (2010), A singular value thresholding algorithm for matrix completion,
    SIAM Journal on Optimization 20.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> X = np.diag([3.0, 1.0])
    >>> parts.nuclear().value(X), parts.nuclear().prox(X, 2).diagonal().tolist()
    (4.0, [1.0, 0.0])
    """
    require_weight(weight)
    return Convex(
        value=lambda X: weight * float(singular_values(X).sum()),
        prox=on_singular_values(lambda sigma, step: np.maximum(sigma - step * weight, 0)),
        subgradient=on_singular_values(lambda sigma: weight * np.sign(sigma)),
    )


def largest(k: int, weight: float = 1.0, *, singular: bool = False) -> Convex:
    """Build weight times the sum of the k largest magnitudes, or singular values.

    The l1 norm less this norm is 0 exactly where x has at most k non-zeros. Likewise the nuclear
    norm less the form with `singular` is 0 exactly where the rank is at most k.

    Parameters
    ----------
    k : int
        How many to sum, at least 1.
    weight : float, default 1
        A factor, which must not be negative.
    singular : bool, default False
        Whether to sum the singular values of a matrix, which gives Ky Fan's norm.

    Returns
    -------
    Convex
        It has a subgradient but no prox, so it is meant as h. Unless it is `singular`, it offers
        `active_gradients`.

    References
    ----------
    Gotoh and others, DC formulations and algorithms for sparse optimization problems, Mathematical
    Programming, doi:10.1007/s10107-017-1181-0.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> x = np.array([1.0, -5.0, 3.0])
    >>> parts.largest(2).value(x), parts.largest(2).subgradient(x).tolist()
    (8.0, [0.0, -1.0, 1.0])
    """
    require_weight(weight)
    if not (isinstance(k, int | np.integer) and k >= 1):
        raise InputError(f"must be a whole number of 1 or more, not {brief(k)}.", "k")

    def sum_of_largest(sizes: Vector) -> float:
        return weight * float(np.sort(sizes)[-k:].sum())

    def signs_of_largest(v: Vector) -> Vector:
        top = np.argsort(-np.abs(v), kind="stable")[:k]
        signs = np.zeros_like(v)
        signs[top] = weight * np.sign(v[top])
        return signs

    if singular:
        return Convex(
            value=lambda X: sum_of_largest(singular_values(X)),
            subgradient=on_singular_values(signs_of_largest),
        )
    return Convex(
        value=lambda x: sum_of_largest(np.abs(x).ravel()),
        subgradient=on_magnitudes(signs_of_largest),
        oracles={"active_gradients": lambda x, eps: largest_pieces(x, eps, k, weight)},
    )


def require_weight(weight: float, name: str = "weight") -> None:
    """Refuse a user's argument `name` unless it is a finite number that is not negative."""
    if not (is_number(weight) and 0 <= weight < math.inf):
        raise InputError(f"must be a number >= 0, not {brief(weight)}.", name)


def on_magnitudes(function: Callable[..., Vector]) -> Callable[..., Array]:
    """Extend an odd map of real vectors to any shape, and to complex entries by their phases.

    Further arguments, such as the step of a prox, are passed on.
    """

    def extended(x: Array, *arguments: float) -> Array:
        if x.dtype.kind == "c":
            magnitudes = function(np.abs(x).ravel(), *arguments)
            return np.asarray(np.sign(x) * magnitudes.reshape(x.shape))
        if x.ndim == 1:
            return function(x, *arguments)
        return function(x.ravel(), *arguments).reshape(x.shape)

    return extended


def on_singular_values(function: Callable[..., Vector]) -> Callable[..., Array]:
    """Extend a map of vectors to matrices, as U diag(function(sigma)) V*.

    Further arguments, such as the step of a prox, are passed on.
    """

    def extended(X: Array, *arguments: float) -> Array:
        if not np.isfinite(X).all():
            return X  # the SVD would raise, and a run is to end as diverged instead
        left, sigma, right = np.linalg.svd(X, full_matrices=False)
        mapped = function(sigma, *arguments)
        (kept,) = mapped.nonzero()
        return np.asarray((left[:, kept] * mapped[kept]) @ right[kept])

    return extended


def singular_values(X: Array) -> Vector:
    """Return a matrix's singular values from the largest down, or NaN if it is not finite."""
    if X.ndim != 2:
        raise InputError(f"singular values need a matrix, but x has shape {X.shape}.")
    if not np.isfinite(X).all():
        return np.full(1, np.nan)
    return np.linalg.svd(X, compute_uv=False)


def _length_or_one(x: Array) -> float:
    """A divisor that is safe at x = 0, where any would do."""
    return float(np.linalg.norm(x)) or 1.0
