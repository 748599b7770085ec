"""Arguments that give a number or a label for each row or column, checked and converted."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError


def as_finite_rows(given: ArrayLike, n: int, name: str, pair: str = "") -> Array:
    """Return the argument `name` as a finite number for each of X's n rows.

    If each row has two, `pair` says what they are.
    """
    if getattr(getattr(given, "dtype", None), "kind", "") == "M":
        raise InputError("must be numbers and not dates. Give a duration, such as days.", name)
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"must be an array of numbers ({error}).", name) from None
    shapes = [(n, 2)] if pair else [(n,), (n, 1)]
    if values.shape not in shapes:
        raise InputError(f"must have {pair or 'a value'} for each of X's {n} rows.", name)
    is_finite = np.isfinite(values.reshape(n, -1)).all(axis=1)
    if not is_finite.all():
        hint = ", as for an exposure of 0" if name == "offset" else ""
        raise InputError(f"row {np.argmin(is_finite)} is missing or infinite{hint}.", name)
    return values if pair else values.ravel()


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
