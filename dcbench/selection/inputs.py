"""The arrays that a fit is given, checked and converted."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError, list_names
from dcbench.selection.arguments import as_factors, as_finite_rows
from dcbench.selection.families import Family, family_named

# An X with at least this many rows, and at most this many columns, is narrow.
_NARROW_ROWS = 20_000
_NARROW_COLUMNS = 100


class Data(NamedTuple):
    """The checked data of a fit. y is the `response` of its family."""

    X: Any
    family: type[Family]
    y: Any
    weights: Vector
    offset: Vector | None = None

    @property
    def has_counts(self) -> bool:
        """Whether the weights are whole, and so count rows."""
        return bool((self.weights == np.rint(self.weights)).all())

    @property
    def sample_size(self) -> int:
        """The n of the criteria.

        Whole weights count rows, so that they equal repeating them. Others say nothing of n.
        """
        if self.has_counts:
            return int(self.weights.sum())
        return int(np.count_nonzero(self.weights))

    def loss(self, intercept: bool = True) -> Family:
        """Return the family's loss on the data, with the weights scaled to sum to 1."""
        return self.family(self.y, self.weights / self.weights.sum(), self.offset, intercept)

    @property
    def offset_or_zero(self) -> Vector | float:
        """What is added to every linear predictor."""
        if self.offset is None:
            return 0.0
        return self.offset

    def eta(self, coefs: Vector, intercept: float = 0.0) -> Vector:
        """Return the linear predictor of a model, with the offset."""
        return np.asarray(self.X @ coefs + intercept + self.offset_or_zero)


def as_data(
    X: Any,
    y: ArrayLike,
    weights: ArrayLike | None,
    family_name: str,
    offset: ArrayLike | None = None,
    **survival_options: Any,
) -> Data:
    """Check that the arrays fit each other and the family. See `Family.response`."""
    family = family_named(family_name)
    matrix = as_matrix(X)
    n = matrix.shape[0]
    if is_narrow(matrix) and not family.is_least_squares:
        matrix = np.asfortranarray(matrix)  # Every step reads a few whole columns.
    response = family.response(y, n, **survival_options)
    row_weights = as_factors(weights, n, "weights", "rows")
    if not row_weights.any():
        raise InputError("are all zero.", "weights")
    return Data(matrix, family, response, row_weights, as_offset(offset, n, family))


def as_offset(offset: ArrayLike | None, n: int, family: type[Family]) -> Vector | None:
    """Check an offset for X's n rows."""
    if offset is None:
        return None
    values = as_finite_rows(offset, n, "offset")
    if np.abs(values).max() > family.max_offset:
        raise InputError(
            f"is on the scale of a logarithm, and cannot be beyond {family.max_offset} in size. "
            "An exposure enters as its logarithm.",
            "offset",
        )
    return values


def is_sparse(X: object) -> bool:
    """Say whether X is a SciPy sparse matrix, without importing SciPy."""
    return hasattr(X, "tocsc")


def is_narrow(X: Any) -> bool:
    """Say whether X is dense, with so many rows and so few columns that the rows take the time."""
    n, p = X.shape
    return not is_sparse(X) and n >= _NARROW_ROWS and p <= _NARROW_COLUMNS


def column_names(X: Any) -> tuple[Any, ...] | None:
    """Return the names of a data frame's columns, or None if X has no names to tell them by."""
    names = tuple(getattr(X, "columns", ()))
    if not names or len(set(names)) < len(names):
        return None
    return names


def with_columns(X: Any, names: tuple[Any, ...] | None) -> Any:
    """Return these columns of a data frame, in this order. Any other X is returned as it is."""
    if names is None or not hasattr(X, "columns"):
        return X
    given = list(X.columns)
    absent = set(names).difference(given)
    if not absent:
        return X[list(names)]
    # These are what pandas calls the columns of a bare array.
    if list(range(len(names))) in (given, list(names)):
        return X
    listed = list_names([str(name) for name in names if name in absent])
    raise InputError(f"lacks {listed}, which the fit had.", "X")


def as_matrix(X: Any) -> Any:
    """Return X as a contiguous array of floats, or as a sparse one stored by columns."""
    try:
        matrix = _as_csc(X) if is_sparse(X) else np.asarray(X, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"must be an array of numbers ({error}).", "X") from None
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"must have rows and columns, not the shape {matrix.shape}.", "X")
    if is_sparse(matrix) or matrix.flags.c_contiguous or matrix.flags.f_contiguous:
        return matrix
    return np.ascontiguousarray(matrix)  # Or else every product would copy it.


def dense_columns(X: Any, columns: Array) -> Matrix:
    """Return these columns of a dense or sparse X, as a dense matrix."""
    if is_sparse(X):
        return np.asarray(X[:, columns].toarray())
    return np.asarray(X[:, columns])


def _as_csc(X: Any) -> Any:
    from scipy import sparse

    matrix = sparse.csc_array(X, dtype=float)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()  # It may share its arrays with the user's.
        matrix.sum_duplicates()
    return matrix
