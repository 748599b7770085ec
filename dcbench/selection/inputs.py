"""The arrays that a fit is given, checked and converted."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError, list_names, list_rows
from dcbench.selection.families import Cox, Family, Gaussian, family_named

# An X with at least this many rows, and at most this many columns, is narrow.
_NARROW_ROWS = 20_000
_NARROW_COLUMNS = 100
# Where eta is a logarithm, a larger offset is a mistake, and would soon overflow.
MAX_OFFSET = 100


class Data(NamedTuple):
    """The checked data of a fit.

    For Cox's model, y has the columns time and event. `strata` holds positions in `stratum_labels`.
    """

    X: Any
    y: Array
    weights: Vector
    offset: Vector | None = None
    strata: Array | None = None
    stratum_labels: tuple[Any, ...] = (None,)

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

    @property
    def event_count(self) -> float:
        """How many of those n are events, or for a y of 0 and 1 are 1."""
        events = self.y
        if self.y.ndim == 2:
            events = self.y[:, 1]
        return self.sample_size * float(np.average(events, weights=self.weights))

    def loss(self, family: str, intercept: bool = True) -> Family:
        """Return this family's loss on the data, with the weights scaled to sum to 1.

        Least squares takes the offset from y. For the other families, eta must include it.
        """
        w = self.weights / self.weights.sum()
        if family == "gaussian":
            return Gaussian(self.y - self.offset_or_zero, w, intercept)
        if family == "cox":
            return Cox(self.y, w, self.strata)
        return family_named(family)(self.y, w)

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
    family: str,
    offset: ArrayLike | None = None,
    strata: Any = None,
) -> Data:
    """Check that the arrays fit each other and the family."""
    matrix = as_matrix(X)
    n = matrix.shape[0]
    if family != "gaussian" and is_narrow(matrix):
        matrix = np.asfortranarray(matrix)  # Every step reads a few whole columns.
    response = _as_response(y, n, family)
    row_weights = as_factors(weights, n, "weights", "rows")
    if not row_weights.any():
        raise InputError("are all zero.", "weights")
    data = Data(matrix, response, row_weights, as_offset(offset, n, family))
    if strata is None:
        return data

    if family != "cox":
        raise InputError('are only for the family "cox".', "strata")
    codes, labels = coded_labels(strata, n, "strata", "rows")
    if any(label is None or str(label) in ("nan", "<NA>", "NaT") for label in labels):
        raise InputError("must not be missing.", "strata")
    return data._replace(strata=codes, stratum_labels=labels)


def as_offset(offset: ArrayLike | None, n: int, family: str) -> Vector | None:
    """Check an offset for X's n rows."""
    if offset is None:
        return None
    error = InputError(f"must have a number for each of X's {n} rows.", "offset")
    try:
        values = np.asarray(offset, dtype=float)
    except (TypeError, ValueError):
        raise error from None
    if values.shape not in ((n,), (n, 1)):
        raise error
    values = values.ravel()
    if not np.isfinite(values).all():
        row = np.argmin(np.isfinite(values))
        raise InputError(f"row {row} is missing or infinite, as for an exposure of 0.", "offset")
    if family != "gaussian" and np.abs(values).max() > MAX_OFFSET:
        raise InputError(
            f"is on the scale of a logarithm, and cannot be beyond {MAX_OFFSET} in size. "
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
        raise _not_numbers(error) from None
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


def as_factors(given: ArrayLike | None, size: int, name: str, each: str) -> Vector:
    """Return weights or penalty factors as a vector. None stands for all ones.

    The argument `name` must have a number for each of X's `size` rows or columns, as `each` says.
    """
    if given is None:
        return np.ones(size)
    error = InputError(f"must be a number of 0 or more for each of X's {size} {each}.", name)
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise error from None
    if values.shape != (size,) or not np.isfinite(values).all() or values.min() < 0:
        raise error
    return values


def as_codes(labels: Any, size: int, name: str, each: str) -> Array:
    """Return the numbers that `coded_labels` gives."""
    codes, _ = coded_labels(labels, size, name, each)
    return codes


def coded_labels(labels: Any, size: int, name: str, each: str) -> tuple[Array, tuple[Any, ...]]:
    """Number labels from 0, in the order in which they first appear. Return the distinct ones too.

    The argument `name` must have a label for each of X's `size` rows or columns, as `each` says.
    """
    error = InputError(f"must have a label for each of X's {size} {each}.", name)
    try:
        listed = labels.tolist() if hasattr(labels, "tolist") else list(labels)
        distinct = dict.fromkeys(listed)
    except TypeError:
        raise error from None
    if len(listed) != size:
        raise error
    codes = {label: code for code, label in enumerate(distinct)}
    return np.array([codes[label] for label in listed]), tuple(distinct)


def as_nonnegative(given: ArrayLike, name: str) -> Vector:
    """Return a copy of the argument `name`, which is one number or several, as a vector."""
    error = InputError("must be one or more finite numbers, none below 0.", name)
    try:
        values = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise error from None
    if values.ndim != 1 or not values.size or not np.isfinite(values).all() or values.min() < 0:
        raise error
    return values


def _as_csc(X: Any) -> Any:
    from scipy import sparse

    matrix = sparse.csc_array(X, dtype=float)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()  # It may share its arrays with the user's.
        matrix.sum_duplicates()
    return matrix


def _as_response(y: ArrayLike, n: int, family: str) -> Array:
    try:
        values = np.asarray(y, dtype=float)
    except (TypeError, ValueError) as error:
        raise _not_numbers(error) from None
    if family == "cox":
        if values.shape != (n, 2):
            raise InputError(f"must have a time and an event for each of X's {n} rows.", "y")
    elif values.shape in ((n,), (n, 1)):
        values = values.ravel()
    else:
        raise InputError(f"must have a value for each of X's {n} rows.", "y")
    is_finite = np.isfinite(values.reshape(n, -1)).all(axis=1)
    if not is_finite.all():
        raise InputError(f"row {np.argmin(is_finite)} is missing or infinite.", "y")
    if family == "cox" and values[:, 0].min() < 0:
        rows = list_rows(np.flatnonzero(values[:, 0] < 0).tolist())
        raise InputError(f"a time cannot be negative, as it is in {rows}.", "y")
    return values


def _not_numbers(error: Exception) -> InputError:
    return InputError(f"X and y must be arrays of numbers ({error}).")
