"""The standardised columns Z, reached through X itself.

A standardised copy would cost more than most paths do, and a centred sparse matrix is dense. So
products are taken with X, and centred and scaled afterwards.
"""

from typing import Any, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError
from dcbench.selection.inputs import is_sparse

# A column this many standard deviations from 0 would lose digits to being centred afterwards.
_FAR_FROM_ZERO = 100.0
# Beyond these standard deviations, a single-precision Hessian would overflow or underflow.
_LARGEST_UNSCALED = 1e15
_SMALLEST_UNSCALED = 1e-15
# X is read in blocks of about this many entries, which stay in the cache.
_BLOCK_ENTRIES = 2**16
_MIN_BLOCK_LINES = 8


class _Moments(NamedTuple):
    """For each column x: w'x^2, w'x and residual'x."""

    mean_squares: Vector
    means: Vector
    products: Vector


class Design:
    """Z = (X - centres) * scales, with a last column of ones if asked.

    Parameters
    ----------
    X
        n by p, as `as_matrix` gives it.
    w
        The rows' weights, which sum to 1.
    residual
        Minus the loss's gradient in eta, at eta = 0.
    standardize, centre
        Whether to scale the columns to a mean square of 1, and whether to centre them first.
    has_ones
        Whether Z has a column of ones, at index p.

    Attributes
    ----------
    X
        The X that was given, or a centred copy if a column is far from 0.
    means : ndarray
        The means of the columns that were given, or zeros without centring.
    centres : ndarray
        What is still to be subtracted from the attribute X.
    deviations : ndarray
        The root mean squares of the columns about their centres.
    scales : ndarray
        It is 0 for a constant column, which therefore never enters.
    correlations : ndarray
        Z' residual, without the column of ones.
    """

    def __init__(
        self,
        X: Any,
        w: Vector,
        residual: Vector,
        *,
        standardize: bool,
        centre: bool,
        has_ones: bool,
    ) -> None:
        self.X = X
        self.n, self.p = X.shape
        self.is_sparse = is_sparse(X)
        self.has_ones = has_ones
        self.w = w
        self.has_weight = w > 0
        self.has_equal_weights = not np.ptp(w)

        moments = self._moments(residual)
        _require_finite(X, moments.mean_squares)
        self.means: Vector = moments.means if centre else np.zeros(self.p)
        self.centres = self.means
        variances = moments.mean_squares - self.centres**2

        (far,) = np.nonzero(moments.mean_squares > _FAR_FROM_ZERO**2 * variances)
        is_constant = np.ptp(_dense(X[:, far])[self.has_weight], axis=0) == 0
        if not is_constant.all():
            self.X = _centred_copy(X, self.means, far[~is_constant])
            moments = self._moments(residual)
            self.centres = moments.means
            variances = moments.mean_squares - self.centres**2
        variances[far[is_constant]] = 0

        self.deviations: Vector = np.sqrt(np.maximum(variances, 0))
        self.scales = _scales(self.deviations, standardize)
        self.correlations: Vector = (moments.products - self.centres * residual.sum()) * self.scales

    def gram(self) -> Matrix:
        """Return Z'WZ, for a dense X with equal weights. Its symmetry halves the work."""
        gram: Matrix = self.X.T @ self.X
        gram -= np.outer(self.n * self.centres, self.centres)
        gram *= np.outer(self.scales / self.n, self.scales)
        return gram

    def columns(self, chosen: Array) -> Matrix:
        """Return these columns of Z, as the rows of a dense matrix."""
        # The column of ones starts as a copy of the last column of X.
        in_x = np.minimum(chosen, self.p - 1)
        if self.is_sparse:
            block = self.X[:, in_x].toarray()
        elif self.X.flags.f_contiguous:
            block = self.X.T[in_x].T
        else:
            block = self.X.take(in_x, 1)
        block -= self.centres[in_x]
        block *= self.scales[in_x]
        block[:, chosen == self.p] = 1
        return np.asarray(block.T)

    def correlate(self, vectors: Matrix) -> Matrix:
        """Return vectors @ Z, in one pass over X."""
        return self.standardise_products(np.asarray(vectors @ self.X), vectors)

    def correlate_columns(self, chosen: Array, vector: Vector) -> Vector:
        """Return vector @ Z on these columns, none of which is the column of ones."""
        if not chosen.size:
            return np.empty(0)
        if self.X.flags.f_contiguous:
            products = np.array([vector @ self.X[:, j] for j in chosen.tolist()])
        else:
            products = (vector @ self.X)[chosen]
        return np.asarray((products - vector.sum() * self.centres[chosen]) * self.scales[chosen])

    def standardise_products(self, products: Matrix, vectors: Matrix) -> Matrix:
        """Return vectors @ Z, given `products` = vectors @ X, which is overwritten."""
        if not self.has_ones:
            # Then the vectors sum to 0 whenever Z is centred, so the centres drop out.
            products *= self.scales
            return products
        totals = vectors.sum(axis=1, keepdims=True)
        products -= totals * self.centres
        products *= self.scales
        return np.hstack([products, totals])

    def _moments(self, residual: Vector) -> _Moments:
        vectors = np.array([self.w, residual])
        # What is not finite is reported afterwards, with its place.
        with np.errstate(all="ignore"):
            if self.is_sparse:
                sums = np.vstack([self.w @ self.X.power(2), vectors @ self.X])
                return _Moments(*sums)

            # In blocks, so that X comes from memory only once.
            mean_squares = np.zeros(self.p)
            products = np.zeros((2, self.p))
            for rows, columns in _blocks(self.X):
                block = self.X[rows, columns]
                products[:, columns] += vectors[:, rows] @ block
                if self.has_equal_weights:
                    mean_squares[columns] += np.einsum("ij,ij->j", block, block)
                else:
                    mean_squares[columns] += self.w[rows] @ (block * block)
        if self.has_equal_weights:
            mean_squares /= self.n
        return _Moments(mean_squares, *products)


def _blocks(X: Matrix) -> list[tuple[slice, slice]]:
    """Split X into blocks that are each contiguous, given as their rows and columns."""
    n, p = X.shape
    everything = slice(None)
    if X.flags.c_contiguous:
        height = max(_MIN_BLOCK_LINES, _BLOCK_ENTRIES // p)
        return [(slice(top, top + height), everything) for top in range(0, n, height)]
    width = max(_MIN_BLOCK_LINES, _BLOCK_ENTRIES // n)
    if n > _BLOCK_ENTRIES:
        width = 1
    return [(everything, slice(left, left + width)) for left in range(0, p, width)]


def _scales(deviations: Vector, standardize: bool) -> Vector:
    varies = deviations > 0
    scales = varies.astype(float)
    if standardize:
        np.divide(1, deviations, out=scales, where=varies)
        return scales
    is_extreme = (deviations > _LARGEST_UNSCALED) | (deviations < _SMALLEST_UNSCALED)
    if (varies & is_extreme).any():
        raise InputError("has a column beyond 1e15 or below 1e-15 in size. Standardise it.", "X")
    return scales


def _centred_copy(X: Any, means: Vector, far: Array) -> Any:
    """Centre a dense X. Of a sparse X, centre only the `far` columns, which are full already."""
    if not is_sparse(X):
        return X - means
    from scipy import sparse

    n, p = X.shape
    row_of_means = sparse.csc_array((means[far], (np.zeros_like(far), far)), (1, p))
    return sparse.csc_array(X - sparse.csc_array(np.ones((n, 1))) @ row_of_means)


def _dense(block: Any) -> Any:
    if is_sparse(block):
        return block.toarray()
    return block


def _require_finite(X: Any, mean_squares: Vector) -> None:
    is_finite = np.isfinite(mean_squares)
    if is_finite.all():
        return
    column = int(np.argmin(is_finite))
    sizes = np.abs(_dense(X[:, [column]]))
    row = int(np.argmax(np.nan_to_num(sizes, nan=np.inf)))
    raise InputError(f"row {row}, column {column} is missing, infinite or above 1e150.", "X")
