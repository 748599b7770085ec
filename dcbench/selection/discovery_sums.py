"""The two sums of `discoveries` that run over every lam and every column, and so are compiled."""

import math

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.compiling import compiled

# X is squared in tiles of about this many entries, which stay in the cache.
_TILE_ENTRIES = 2**17
_TILE_SIDE = 512
# From this many entries in X on, single precision repays the loss of the seventh digit.
_SINGLE_PRECISION_FROM = 400_000
# The chance that a normal variable is so many standard deviations from 0 is taken for none.
_NEGLIGIBLE_Z = 12.0


@compiled
def sum_of_chances(
    threshold: float, factors: Vector, variances: Vector, counts: Vector, cap: float
) -> float:
    """Return how many normal variables are expected to pass their thresholds, or else `cap`.

    There are `counts[j]` with a mean of 0, `variances[j]` and a threshold of `factors[j]` times
    `threshold`.
    """
    total = 0.0
    for j in range(factors.size):
        if not counts[j]:
            continue
        z = 0.0
        if threshold:
            z = threshold * factors[j] / math.sqrt(variances[j])
        if z < _NEGLIGIBLE_Z:
            total += counts[j] * math.erfc(z / math.sqrt(2))
        if total >= cap:
            return cap
    return total


def weighted_squares(X: Matrix, centres: Vector, scales: Vector, weights: Matrix) -> Matrix:
    """Return weights @ Z^2, where Z = (X - centres) * scales is dense, and squared by entry."""
    n, p = X.shape
    dtype = np.float32 if X.size >= _SINGLE_PRECISION_FROM else np.float64
    # Scaled to a sum of 1, the weights are within the range of single precision.
    totals = np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    shares = np.empty(weights.shape, dtype)
    np.divide(weights, totals, out=shares, casting="same_kind")

    width = min(p, _TILE_SIDE)
    height = _TILE_ENTRIES // width
    sums = np.zeros((len(weights), p))
    for top in range(0, n, height):
        tile_shares = shares[:, top : top + height]
        for left in range(0, p, width):
            shape = (min(height, n - top), min(width, p - left))
            if X.flags.c_contiguous:
                tile = np.empty(shape, dtype)
                _square_by_rows(X, top, left, centres, scales, tile)
            else:
                tile = np.empty(shape, dtype, order="F")
                _square_by_columns(X.T, top, left, centres, scales, tile.T)
            sums[:, left : left + width] += tile_shares @ tile
    return np.asarray(sums * totals)


@compiled
def _square_by_rows(
    X: Matrix, top: int, left: int, centres: Vector, scales: Vector, tile: Array
) -> None:
    tile_centres = centres[left:]
    tile_scales = scales[left:]
    for i in range(len(tile)):
        row = X[top + i][left:]
        out = tile[i]
        for j in range(out.size):
            z = (row[j] - tile_centres[j]) * tile_scales[j]
            out[j] = z * z


@compiled
def _square_by_columns(
    columns: Matrix, top: int, left: int, centres: Vector, scales: Vector, tile_columns: Array
) -> None:
    for j in range(len(tile_columns)):
        column = columns[left + j][top:]
        out = tile_columns[j]
        centre = centres[left + j]
        scale = scales[left + j]
        for i in range(out.size):
            z = (column[i] - centre) * scale
            out[i] = z * z
