"""The gradient on all columns of a large dense X, from a 16-bit copy with a bound on its error.

A pass over X is limited by memory traffic, and the copy needs a quarter of it. Each column is
stored as integers q with

    x = midpoint + step * q, to within one step.

So r'x is known to within 2 * step * |r|_1, where the second step allows for summing in single
precision. That is enough to show that most columns are below their thresholds. Only those left in
doubt are computed exactly, so the screening is safe.
"""

from threading import Lock
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.compiling import compiled, inlined
from dcbench.selection.solver.design import Design

# The largest |q|, a little within the range of 16 bits.
_MAX_INTEGER = 32_000
# A smaller step has no finite reciprocal to rely on, and its column is stored as constant.
_SMALLEST_STEP = 1e-300
# An X in Fortran order is copied to C order this many rows at a time.
_ROWS_PER_COPY = 16

# Sums in single precision run over this many rows, which keeps their error below a step.
_TILE_ROWS = 256
# This many partial sums stay in the nearest cache.
_TILE_COLUMNS = 1024
# `_multiply` is unrolled over this many vectors and rows of X, so both are padded to multiples.
_VECTORS_AT_ONCE = 2
_ROWS_AT_ONCE = 4

# Making the copy costs about three passes over X, so it waits until more than this many are needed.
_EXACT_PASSES = 1
# Fetching this share of the columns costs as much as a pass.
_MAX_DOUBTFUL_SHARE = 0.05


class ApproximateProducts(NamedTuple):
    """An estimate of vectors @ X. Entry (i, j) is within `l1_norms[i]` * `column_errors[j]`."""

    products: Matrix
    l1_norms: Vector
    column_errors: Vector


class _Quantised(NamedTuple):
    integers: Array
    midpoints: Vector
    steps: Vector


class LowPrecisionCopy:
    """X in 16 bits. It is made on first use.

    It does not depend on the weights, so the folds of a cross-validation share one.
    """

    def __init__(self, X: Matrix) -> None:
        self.X = X
        self._lock = Lock()
        self._quantised: _Quantised | None = None

    def times(self, vectors: Matrix) -> ApproximateProducts:
        """Estimate vectors @ X."""
        with self._lock:
            if self._quantised is None:
                self._quantised = _quantise(self.X)
        integers, midpoints, steps = self._quantised

        # Scaled to a norm of 1, the vectors are within the range of single precision.
        count, n = vectors.shape
        l1_norms = np.abs(vectors).sum(axis=1)
        padded = np.zeros((_round_up(count, _VECTORS_AT_ONCE), len(integers)), np.float32)
        padded[:count, :n] = vectors / np.where(l1_norms, l1_norms, 1)[:, None]
        products = np.zeros((len(padded), integers.shape[1]))
        _multiply(padded, integers, products, np.empty((len(padded), _TILE_COLUMNS), np.float32))

        products = products[:count]
        products *= l1_norms[:, None]
        products *= steps
        products += vectors.sum(axis=1, keepdims=True) * midpoints
        return ApproximateProducts(products, l1_norms, 2 * steps)


class Screen:
    """The passes over X of one path, which use the copy where there is one and it pays."""

    def __init__(self, design: Design, low_precision: LowPrecisionCopy | None) -> None:
        self._design = design
        self._passes = 0
        self._low_precision = None
        # The design has an X of its own if it grouped or centred the columns.
        if low_precision is not None and low_precision.X is design.X:
            self._low_precision = low_precision

    def correlate(self, residuals: Matrix, thresholds: Matrix | None, ignored: Array) -> Matrix:
        """Return residuals @ Z.

        Given `thresholds`, the result may be approximate in the columns `ignored`, and in those
        that are sure to be below their thresholds.
        """
        design = self._design
        self._passes += 1
        if self._low_precision is None or thresholds is None or self._passes <= _EXACT_PASSES:
            return design.correlate(residuals)

        p = design.p
        estimate = self._low_precision.times(residuals)
        correlations = design.standardise_products(estimate.products, residuals)
        upper_bounds = np.outer(estimate.l1_norms, estimate.column_errors * design.scales)
        upper_bounds += np.abs(correlations[:, :p])
        is_doubtful = np.asarray((upper_bounds > thresholds[:, :p]).any(axis=0))
        is_doubtful[ignored[ignored < p]] = False
        (doubtful,) = is_doubtful.nonzero()
        if doubtful.size > _MAX_DOUBTFUL_SHARE * p:
            return design.correlate(residuals)
        correlations[:, doubtful] = residuals @ design.columns(doubtful).T
        return correlations


def _quantise(X: Matrix) -> _Quantised:
    n, p = X.shape
    height = n if X.flags.c_contiguous else _ROWS_PER_COPY
    tops = range(0, n, height)

    lowest = X[0].copy()
    highest = X[0].copy()
    for top in tops:
        _widen_ranges(np.ascontiguousarray(X[top : top + height]), lowest, highest)
    midpoints = (lowest + highest) / 2
    steps = (highest - lowest) / (2 * _MAX_INTEGER)

    inverse_steps = 1 / np.where(steps > _SMALLEST_STEP, steps, np.inf)
    integers = np.empty((_round_up(n, _ROWS_AT_ONCE), p), np.int16)
    integers[n:] = 0
    for top in tops:
        block = np.ascontiguousarray(X[top : top + height])
        _write_integers(block, midpoints, inverse_steps, integers[top:])
    return _Quantised(integers, midpoints, steps)


def _round_up(count: int, multiple: int) -> int:
    return count + -count % multiple


@compiled
def _widen_ranges(X: Matrix, lowest: Vector, highest: Vector) -> None:
    for i in range(len(X)):
        row = X[i]
        for j in range(row.size):
            value = row[j]
            low = lowest[j]
            high = highest[j]
            # In this form the compiler vectorises the loop.
            lowest[j] = value if value < low else low
            highest[j] = value if value > high else high


@compiled
def _write_integers(X: Matrix, midpoints: Vector, inverse_steps: Vector, integers: Array) -> None:
    for i in range(len(X)):
        row = X[i]
        out = integers[i]
        for j in range(row.size):
            out[j] = np.int32((row[j] - midpoints[j]) * inverse_steps[j])


@compiled
def _multiply(vectors: Array, integers: Array, products: Matrix, tile_sums: Array) -> None:
    """Add vectors @ integers to `products`, tile by tile. `tile_sums` is scratch space."""
    n, p = integers.shape
    for top in range(0, n, _TILE_ROWS):
        for left in range(0, p, _TILE_COLUMNS):
            right = min(left + _TILE_COLUMNS, p)
            tile_sums[:] = 0
            for i in range(top, min(top + _TILE_ROWS, n), _ROWS_AT_ONCE):
                _add_four_rows(vectors, integers, i, left, right, tile_sums)
            for k in range(len(vectors)):
                totals = products[k][left:right]
                sums = tile_sums[k]
                for j in range(totals.size):
                    totals[j] += sums[j]


@inlined
def _add_four_rows(
    vectors: Array, integers: Array, i: int, left: int, right: int, tile_sums: Array
) -> None:
    """Add vectors[:, i : i + 4] @ integers[i : i + 4, left:right] to `tile_sums`.

    It takes two vectors u and v at once, so that each integer is converted half as often.
    """
    row0 = integers[i][left:right]
    row1 = integers[i + 1][left:right]
    row2 = integers[i + 2][left:right]
    row3 = integers[i + 3][left:right]
    for k in range(0, len(vectors), _VECTORS_AT_ONCE):
        u = vectors[k]
        v = vectors[k + 1]
        u0, u1, u2, u3 = u[i], u[i + 1], u[i + 2], u[i + 3]
        v0, v1, v2, v3 = v[i], v[i + 1], v[i + 2], v[i + 3]
        u_sums = tile_sums[k]
        v_sums = tile_sums[k + 1]
        for j in range(row0.size):
            q0 = np.float32(row0[j])
            q1 = np.float32(row1[j])
            q2 = np.float32(row2[j])
            q3 = np.float32(row3[j])
            u_sums[j] += u0 * q0 + u1 * q1 + u2 * q2 + u3 * q3
            v_sums[j] += v0 * q0 + v1 * q1 + v2 * q2 + v3 * q3
