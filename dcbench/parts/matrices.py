"""Dense, sparse and matrix-free data, behind one pair of products."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dcbench.common.arrays import Array
from dcbench.common.errors import InputError

Product = Callable[[Array], Array]


class _LanczosAttempt(NamedTuple):
    relative_error: float
    max_restarts: int


# Close eigenvalues need the looser one.
_LANCZOS_ATTEMPTS = (_LanczosAttempt(1e-9, 30), _LanczosAttempt(1e-3, 10_000))
# Up to this size, Lanczos's method would take as many products as forming the matrix does.
_MAX_EXPLICIT_SIZE = 20


@dataclass(frozen=True)
class LinearMap:
    """A matrix A as its two products: `times(x)` is Ax, and `adjoint(y)` is A*y."""

    shape: tuple[int, int]
    is_complex: bool
    times: Product
    adjoint: Product

    def squared_norm(self) -> float:
        """Return a close upper bound on the squared spectral norm, from products alone."""
        rows, columns = self.shape
        if columns <= rows:
            return spectral_radius(lambda v: self.adjoint(self.times(v)), columns, self.is_complex)
        return spectral_radius(lambda v: self.times(self.adjoint(v)), rows, self.is_complex)


def as_linear_map(given: Any, name: str) -> LinearMap:
    """Check and wrap a user's array, sparse matrix or LinearOperator, which they know as `name`."""
    is_operator = hasattr(given, "rmatvec")
    if is_operator:
        is_complex = np.dtype(given.dtype).kind == "c"
        return LinearMap(given.shape, is_complex, _on_copies(given.dot), _on_copies(given.H.dot))
    is_sparse = hasattr(given, "tocsr")
    matrix = given.tocsr() if is_sparse else as_numbers(given, name)
    if matrix.ndim != 2:
        raise InputError(f"must be a matrix, not of shape {matrix.shape}.", name)
    if is_sparse:
        as_numbers(matrix.data, name)  # refuses a missing or infinite entry
    is_complex = matrix.dtype.kind == "c"
    adjoint = matrix.T
    if is_complex:
        adjoint = adjoint.conj()
    return LinearMap(matrix.shape, is_complex, matrix.dot, adjoint.dot)


def _on_copies(product: Product) -> Product:
    """A user's operator may overwrite its argument, or return an array that it will use again."""
    return lambda x: np.array(product(x.copy()))


def as_numbers(given: Any, name: str) -> Array:
    """Convert a user's argument `name` to a finite array of real or complex floats."""
    try:
        array = np.asarray(given, dtype=complex if np.iscomplexobj(given) else float)
    except (TypeError, ValueError):
        raise InputError("must be an array of numbers.", name) from None
    if not np.isfinite(array.sum()):
        raise InputError("has a missing or infinite entry.", name)
    return array


def spectral_radius(symmetric: Product, size: int, is_complex: bool = False) -> float:
    """Return the largest magnitude of an eigenvalue, rounded up by the error in finding it.

    Parameters
    ----------
    symmetric : callable
        The product of a symmetric or Hermitian matrix with a vector.
    size : int
        The length of such a vector.
    is_complex : bool, default False
        Whether the matrix is complex.
    """
    dtype = complex if is_complex else float
    if size <= _MAX_EXPLICIT_SIZE:
        matrix = np.array([symmetric(unit_vector) for unit_vector in np.eye(size, dtype=dtype)])
        return float(np.abs(np.linalg.eigvalsh(matrix)).max())
    from scipy.sparse import linalg

    operator = linalg.LinearOperator((size, size), symmetric, dtype=dtype)
    start = np.random.default_rng(0).standard_normal(size).astype(dtype)
    if not symmetric(start).any():  # the matrix is zero, on which ARPACK fails
        return 0.0
    for tolerance, restarts in _LANCZOS_ATTEMPTS:
        try:
            (eigenvalue,), _ = linalg.eigsh(
                operator, k=1, v0=start, tol=tolerance, maxiter=restarts
            )
        except linalg.ArpackNoConvergence:
            continue
        return float(abs(eigenvalue)) * (1 + tolerance)
    raise InputError("its norm could not be found. Is its adjoint right?")
