"""The standardised problem, reached through X itself: a standardised copy would cost more
than most paths do."""

import math
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dcbench.core.errors import InputError
from dcbench.core.terms import Matrix, Vector

Indices = NDArray[np.intp]

# A column this far from 0, in its own spreads, would lose digits to being centred late.
_FAR = 100.0
_BLOCK = 2**16


def as_arrays(X: ArrayLike, y: ArrayLike) -> tuple[Matrix, Vector]:
    try:
        matrix, vector = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"X and y must be dense arrays of numbers ({error}).") from None
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"must have rows and columns, not the shape {matrix.shape}.", "X")
    if vector.shape not in ((len(matrix),), (len(matrix), 1)):
        raise InputError(f"must have a value for each of X's {len(matrix)} rows.", "y")
    if not np.isfinite(vector).all():
        raise InputError(f"row {np.argmin(np.isfinite(vector))} is missing or infinite.", "y")
    if not (matrix.flags.c_contiguous or matrix.flags.f_contiguous):
        matrix = np.ascontiguousarray(matrix)  # or else every product would copy it
    return matrix, vector.ravel()


class Design:
    """Z = (X - means) * weights, and y centred and scaled to a mean square of 1.

    A constant column has weight 0, and so never enters.
    """

    def __init__(self, X: Matrix, y: Vector, standardize: bool, intercept: bool) -> None:
        self.n, self.p = len(X), len(X.T)
        self.y_mean = (float(y.mean()) if np.ptp(y) else float(y[0])) if intercept else 0.0
        response = y - self.y_mean
        peak = float(np.abs(response).max())
        self.y_scale = peak * math.sqrt(np.mean((response / peak) ** 2)) if peak else 1.0
        self.response = response / self.y_scale
        self.null_loss = 0.5 if peak else 0.0

        self._X = X
        squares, means, products = _moments(X, self.response)
        _require_finite(X, squares)
        self.means: Vector = means if intercept else np.zeros(self.p)
        self._offsets = self.means
        variances = squares - self.means**2
        (far,) = np.nonzero(squares > _FAR**2 * variances)
        is_constant = np.ptp(X[:, far], axis=0) == 0
        if not is_constant.all():
            self._X = X - self.means
            squares, self._offsets, products = _moments(self._X, self.response)
            variances = squares - self._offsets**2
        variances[far[is_constant]] = 0
        spreads = np.sqrt(np.maximum(variances, 0))
        self.weights: Vector = (spreads > 0).astype(float)
        if standardize:
            np.divide(1, spreads, out=self.weights, where=spreads > 0)
        self.correlations: Vector = (products - self._offsets * self.response.mean()) * self.weights

    @property
    def lam_max(self) -> float:
        """In the units of y."""
        return self.y_scale * float(np.abs(self.correlations).max())

    def gram(self) -> Matrix:
        """Z'Z/n. Its symmetry halves the work."""
        gram: Matrix = self._X.T @ self._X
        gram -= np.outer(self.n * self._offsets, self._offsets)
        gram *= np.outer(self.weights / self.n, self.weights)
        return gram

    def columns(self, chosen: Indices) -> Matrix:
        """These columns of Z, as rows."""
        return np.asarray(((self._X[:, chosen] - self._offsets[chosen]) * self.weights[chosen]).T)

    def correlate(self, rows: Matrix) -> Matrix:
        """rows @ Z / n, in one pass over X. The rows must be centred if Z is."""
        sums: Matrix = rows @ self._X
        sums *= self.weights / self.n
        return sums


def _moments(X: Matrix, y: Vector) -> Matrix:
    """The column means of X^2, X and yX. In blocks, so that X comes from memory only once."""
    (n, p), sides = X.shape, np.array([np.ones_like(y), y])
    height, width = (max(8, _BLOCK // p), p) if X.flags.c_contiguous else (n, max(8, _BLOCK // n))
    sums = np.zeros((3, p))
    with np.errstate(all="ignore"):
        for top, left in product(range(0, n, height), range(0, p, width)):
            rows, columns = slice(top, top + height), slice(left, left + width)
            block = X[rows, columns]
            sums[1:, columns] += sides[:, rows] @ block
            sums[0, columns] += np.einsum("ij,ij->j", block, block)
    return np.asarray(sums / n)


def _require_finite(X: Matrix, squares: Vector) -> None:
    if np.isfinite(squares).all():
        return
    column = int(np.argmin(np.isfinite(squares)))
    row = int(np.argmax(np.nan_to_num(np.abs(X[:, column]), nan=np.inf)))
    raise InputError(f"row {row}, column {column} is missing, infinite or above 1e150.", "X")
