"""A sparse matrix as three arrays. Making SciPy's would cost more than a small solve does."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dcbench.common.arrays import Array, Vector


class Triplets(NamedTuple):
    """The entry `data[k]` is at `row[k]` and `col[k]`. Entries at the same place are summed."""

    row: Array
    col: Array
    data: Vector
    shape: tuple[int, int]

    @classmethod
    def of(cls, matrix: Any) -> "Triplets":
        """From a dense or a sparse matrix."""
        if sparse.issparse(matrix):
            found = matrix.tocoo()
            return cls(found.row, found.col, found.data, matrix.shape)
        row, col = matrix.nonzero()
        return cls(row, col, matrix[row, col], matrix.shape)

    @classmethod
    def joined(
        cls, blocks: Sequence[tuple[Array, Array, Vector]], shape: tuple[int, int]
    ) -> "Triplets":
        """From several sets of rows, columns and entries."""
        row, col, data = map(np.concatenate, zip(*blocks, strict=True))
        return cls(row, col, data, shape)

    def times(self, v: Vector) -> Vector:
        """The product with a vector."""
        return np.bincount(self.row, self.data * v[self.col], self.shape[0]).astype(float)

    def scaled(self, row_scales: Vector, column_scales: Vector) -> "Triplets":
        """With each row and each column multiplied by its scale."""
        return self._replace(data=self.data * row_scales[self.row] * column_scales[self.col])

    def by_columns(self) -> "_ByColumns":
        """In the compressed form that Clarabel takes."""
        height, width = self.shape
        places = self.col.astype(np.int64) * height + self.row
        order = places.argsort(kind="stable")
        places = places[order]
        data = self.data[order]
        is_repeat = places[1:] == places[:-1]
        if is_repeat.any():
            firsts = np.flatnonzero(np.append(True, ~is_repeat))
            data = np.add.reduceat(data, firsts)
            places = places[firsts]
        starts = places.searchsorted(height * np.arange(width + 1))
        rows = places % max(height, 1)
        return _ByColumns(data.tolist(), rows.tolist(), starts.tolist(), self.shape)


class _ByColumns(NamedTuple):
    """What Clarabel reads of a SciPy CSC matrix. It converts lists faster than arrays."""

    data: list[float]
    indices: list[int]
    indptr: list[int]
    shape: tuple[int, int]
    has_canonical_format: bool = True
