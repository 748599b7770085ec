"""The working set's columns of Z, written Z_S, and the products with them that the solver needs."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.compiling import allocating
from dcbench.selection.families import Family
from dcbench.selection.inputs import is_narrow
from dcbench.selection.solver.buffers import combine_rows, with_rows
from dcbench.selection.solver.design import Design

_ALL = slice(None)
# Temporary copies are made in blocks of about this many entries, which stay in the cache.
_BLOCK_ENTRIES = 2**18
_MIN_BLOCK_LINES = 64
# From this many columns on, a border of the Gram matrix repays its conversion to single precision.
_SINGLE_PRECISION_FROM = 300
# This many entries of a vector stay in the nearest cache while the columns pass by.
_TILE_ROWS = 2048


class StoredColumns(ABC):
    """Z_S, with a row for each of its columns. Positions count the stored columns."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.size = 0

    @abstractmethod
    def append(self, new_columns: Array) -> None:
        """Store these columns of Z after the others."""

    @abstractmethod
    def keep(self, positions: Array) -> None:
        """Keep the columns at these positions, in this order. None may move to a later one."""

    @abstractmethod
    def dense(self, positions: Array | slice) -> Matrix:
        """Return these columns as the rows of a matrix, which must not be changed."""

    @abstractmethod
    def times(self, b: Vector) -> Vector:
        """Return Z_S b."""

    @abstractmethod
    def correlate(self, residual: Vector) -> Vector:
        """Return Z_S' residual."""

    @abstractmethod
    def products(self, left: Array | slice, right: Array | slice, weights: Vector) -> Matrix:
        """Return the block [left, right] of Z_S' diag(weights) Z_S."""

    def gram_border(self, start: int, weights: Vector) -> Array:
        """Return the rows of Z_S' diag(weights) Z_S from `start` on, to single precision."""
        return self.products(slice(start, None), _ALL, weights)

    def hessian(self, family: Family, eta: Vector, floor: float, precise: bool) -> Array:
        """Return the Hessian of the loss in b, plus `floor` times Z_S'WZ_S.

        Unless it is to be `precise`, it may be in single precision.
        """
        if family.is_sum_over_rows:
            return self.products(_ALL, _ALL, family.curvatures(eta) + floor * family.w)
        hessian = np.empty((self.size, self.size))
        # Only a few columns are dense at a time.
        height = max(4, _BLOCK_ENTRIES // self._design.n)
        for top in range(0, self.size, height):
            block = slice(top, top + height)
            rows = self.dense(block)
            products = family.hessian_times(eta, rows)
            products += rows * (floor * family.w)
            hessian[block] = self._correlate_each(products)
        return hessian

    @abstractmethod
    def _correlate_each(self, vectors: Matrix) -> Matrix:
        """Return vectors @ Z_S."""


def stored_columns(design: Design) -> StoredColumns:
    """Return an empty store of the kind that suits this design."""
    if design.is_sparse:
        return _SparseColumns(design)
    if is_narrow(design.X) and design.X.flags.f_contiguous:
        return _ColumnsInPlace(design)
    return _CopiedColumns(design)


class _CopiedColumns(StoredColumns):
    """A standardised copy, with each column in one piece."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._buffer = np.empty((0, design.n))

    @property
    def _rows(self) -> Matrix:
        return self._buffer[: self.size]

    def append(self, new_columns: Array) -> None:
        """Store a standardised copy of these columns."""
        start = self.size
        self.size += new_columns.size
        self._buffer = with_rows(self._buffer, start, self.size, max_size=self._design.p + 1)
        self._buffer[start : self.size] = self._design.columns(new_columns)

    def keep(self, positions: Array) -> None:
        """Copy in place only the columns whose position changes."""
        moved = np.flatnonzero(positions != np.arange(positions.size))
        for position in moved.tolist():
            self._buffer[position] = self._buffer[positions[position]]
        self.size = positions.size

    def dense(self, positions: Array | slice) -> Matrix:
        """Return these columns as rows."""
        return self._rows[positions]

    def times(self, b: Vector) -> Vector:
        """Return Z_S b, skipping the zeros of b if they are the most."""
        if 2 * np.count_nonzero(b) > b.size:
            return b @ self._rows
        return combine_rows(b, self._buffer, self._design.n)

    def correlate(self, residual: Vector) -> Vector:
        """Return Z_S' residual."""
        return self._rows @ residual

    def products(self, left: Array | slice, right: Array | slice, weights: Vector) -> Matrix:
        """Return the block [left, right] of Z_S' diag(weights) Z_S."""
        return np.asarray((self._rows[left] * weights) @ self._rows[right].T)

    def gram_border(self, start: int, weights: Vector) -> Array:
        """Return the rows from `start` on, computed in single precision if they are long."""
        if self.size < _SINGLE_PRECISION_FROM:
            return super().gram_border(start, weights)
        weighted = np.multiply(self._rows[start:], weights, dtype=np.float32, casting="same_kind")
        transposed = np.empty((self.size, len(weighted)), np.float32)
        height = max(_MIN_BLOCK_LINES, _BLOCK_ENTRIES // self._design.n)
        for top in range(0, self.size, height):
            block = slice(top, top + height)
            np.matmul(self._rows[block].astype(np.float32), weighted.T, out=transposed[block])
        return transposed.T

    def hessian(self, family: Family, eta: Vector, floor: float, precise: bool) -> Array:
        """Return the Hessian from one product of matrices."""
        dtype: Any = np.float64 if precise else np.float32
        rows = self._rows
        if family.is_sum_over_rows:
            roots = np.sqrt(family.curvatures(eta) + floor * family.w)
            scaled = _scaled_rows(rows, roots, np.empty(rows.shape, dtype))
            return np.asarray(scaled @ scaled.T)
        products = family.hessian_times(eta, rows)
        products += rows * (floor * family.w)
        return np.asarray(products.astype(dtype, copy=False) @ rows.astype(dtype, copy=False).T)

    def _correlate_each(self, vectors: Matrix) -> Matrix:
        return vectors @ self._rows.T


class _ShiftedColumns(StoredColumns):
    """Column i of Z_S is column `_in_x[i]` of X times `_scales[i]`, less `_shifts[i]`.

    The column of ones is any column of X, scaled by 0 and shifted by -1.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._in_x = np.empty(0, dtype=np.intp)
        self._scales = np.empty(0)
        self._shifts = np.empty(0)

    def append(self, new_columns: Array) -> None:
        """Note where these columns are, and how they are standardised."""
        design = self._design
        is_ones = new_columns == design.p
        in_x = np.minimum(new_columns, design.p - 1)
        scales = np.where(is_ones, 0.0, design.scales[in_x])
        shifts = np.where(is_ones, -1.0, design.centres[in_x] * scales)
        self._in_x = np.append(self._in_x, in_x)
        self._scales = np.append(self._scales, scales)
        self._shifts = np.append(self._shifts, shifts)
        self.size = self._in_x.size

    def keep(self, positions: Array) -> None:
        """Keep the columns at these positions."""
        self._in_x = self._in_x[positions]
        self._scales = self._scales[positions]
        self._shifts = self._shifts[positions]
        self.size = positions.size


class _ColumnsInPlace(_ShiftedColumns):
    """The columns of a narrow X in Fortran order, where they lie. The folds need no copies."""

    def dense(self, positions: Array | slice) -> Matrix:
        """Return a standardised copy of these columns."""
        return self._tile(positions, 0, np.ones(self._design.n))

    def times(self, b: Vector) -> Vector:
        """Return Z_S b, skipping the zeros of b."""
        constant = -float(b @ self._shifts)
        return _combine(self._design.X.T, self._in_x, b * self._scales, constant)

    def correlate(self, residual: Vector) -> Vector:
        """Return Z_S' residual."""
        products = _dot_each(self._design.X.T, self._in_x, self._scales, residual)
        return np.asarray(products - residual.sum() * self._shifts)

    def products(self, left: Array | slice, right: Array | slice, weights: Vector) -> Matrix:
        """Sum the products over tiles of X's rows."""
        roots = np.sqrt(weights)
        total = np.zeros((self._in_x[left].size, self._in_x[right].size))
        for top in range(0, self._design.n, _TILE_ROWS):
            tile_roots = roots[top : top + _TILE_ROWS]
            left_tile = self._tile(left, top, tile_roots)
            right_tile = left_tile
            if right is not left:
                right_tile = self._tile(right, top, tile_roots)
            total += left_tile @ right_tile.T
        return total

    def _correlate_each(self, vectors: Matrix) -> Matrix:
        products = (vectors @ self._design.X)[:, self._in_x] * self._scales
        return np.asarray(products - np.outer(vectors.sum(axis=1), self._shifts))

    def _tile(self, positions: Array | slice, top: int, factors: Vector) -> Matrix:
        """Return these columns from the row `top` on, for as many rows as there are `factors`."""
        in_x = self._in_x[positions]
        scales = self._scales[positions]
        shifts = self._shifts[positions]
        return _standardised_tile(self._design.X.T, in_x, scales, shifts, top, factors)


class _SparseColumns(_ShiftedColumns):
    """Centring would fill a column in, so `_rows` holds the columns scaled but not shifted."""

    def __init__(self, design: Design) -> None:
        from scipy import sparse

        super().__init__(design)
        self._rows: Any = sparse.csr_array((0, design.n))

    def append(self, new_columns: Array) -> None:
        """Store these columns scaled."""
        from scipy import sparse

        new = slice(self.size, None)
        super().append(new_columns)
        rows = self._design.X[:, self._in_x[new]].T.multiply(self._scales[new, None])
        self._rows = sparse.vstack([self._rows, rows], "csr")

    def keep(self, positions: Array) -> None:
        """Keep the columns at these positions."""
        super().keep(positions)
        self._rows = self._rows[positions]

    def dense(self, positions: Array | slice) -> Matrix:
        """Return these columns as the rows of a dense matrix."""
        return np.asarray(self._rows[positions].toarray() - self._shifts[positions, None])

    def times(self, b: Vector) -> Vector:
        """Return Z_S b."""
        return np.asarray(b @ self._rows - b @ self._shifts)

    def correlate(self, residual: Vector) -> Vector:
        """Return Z_S' residual."""
        return np.asarray(self._rows @ residual - residual.sum() * self._shifts)

    def products(self, left: Array | slice, right: Array | slice, weights: Vector) -> Matrix:
        """Multiply the sparse parts, and then correct for the shifts."""
        left_rows = self._rows[left]
        right_rows = self._rows[right]
        left_shifts = self._shifts[left]
        right_shifts = self._shifts[right]
        products = (left_rows.multiply(weights).tocsr() @ right_rows.T).toarray()
        products -= np.outer(left_rows @ weights - weights.sum() * left_shifts, right_shifts)
        products -= np.outer(left_shifts, right_rows @ weights)
        return np.asarray(products)

    def _correlate_each(self, vectors: Matrix) -> Matrix:
        shifted = np.outer(vectors.sum(axis=1), self._shifts)
        return np.asarray((self._rows @ vectors.T).T - shifted)


@allocating
def _scaled_rows(rows: Matrix, factors: Vector, out: Array) -> Array:
    """Fill `out` with rows * factors. NumPy is slower where that changes the precision."""
    for j in range(len(rows)):
        row = rows[j]
        scaled = out[j]
        for i in range(factors.size):
            scaled[i] = row[i] * factors[i]
    return out


@allocating
def _combine(rows: Matrix, chosen: Array, factors: Vector, constant: float) -> Vector:
    """Return constant + factors @ rows[chosen], reading no row whose factor is 0."""
    n = rows.shape[1]
    total = np.empty(n)
    for top in range(0, n, _TILE_ROWS):
        tile = total[top : top + _TILE_ROWS]
        for i in range(tile.size):
            tile[i] = constant
        for j in range(chosen.size):
            factor = factors[j]
            if factor != 0:
                row = rows[chosen[j]][top : top + _TILE_ROWS]
                for i in range(tile.size):
                    tile[i] += factor * row[i]
    return total


@allocating
def _dot_each(rows: Matrix, chosen: Array, factors: Vector, vector: Vector) -> Vector:
    """Return factors * (rows[chosen] @ vector), reading no row whose factor is 0."""
    totals = np.zeros(chosen.size)
    for top in range(0, vector.size, _TILE_ROWS):
        tile = vector[top : top + _TILE_ROWS]
        for j in range(chosen.size):
            if factors[j] != 0:
                row = rows[chosen[j]][top : top + _TILE_ROWS]
                total = 0.0
                for i in range(tile.size):
                    total += row[i] * tile[i]
                totals[j] += factors[j] * total
    return totals


@allocating
def _standardised_tile(
    rows: Matrix, chosen: Array, scales: Vector, shifts: Vector, top: int, factors: Vector
) -> Matrix:
    tile = np.empty((chosen.size, factors.size))
    for j in range(chosen.size):
        row = rows[chosen[j]][top : top + factors.size]
        out = tile[j]
        scale = scales[j]
        shift = shifts[j]
        for i in range(factors.size):
            out[i] = (row[i] * scale - shift) * factors[i]
    return tile
