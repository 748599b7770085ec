"""Problems with DC constraints, as a user of CVXPY writes them."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import cvxpy as cp
import numpy as np


def circle_packing() -> Any:
    """Ten circles of given radii in the smallest square."""
    radii, centres = np.linspace(1, 5, 10), cp.Variable((10, 2), name="centres")
    apart = [
        cp.norm(centres[i] - centres[j]) >= radii[i] + radii[j]
        for i, j in combinations(range(10), 2)
    ]
    return cp.Problem(cp.Minimize(cp.max(cp.max(cp.abs(centres), axis=1) + radii)), apart)


def boolean_least_squares() -> Any:
    rng, x = np.random.default_rng(1), cp.Variable(40, name="x")
    A = rng.standard_normal((40, 40))
    b = A @ rng.choice([-1, 1], 40) + 2 * rng.standard_normal(40)
    return cp.Problem(cp.Minimize(cp.norm(A @ x - b)), [cp.square(x) == 1])


def sparse_singular_vector() -> Any:
    A, x = np.random.default_rng(2).standard_normal((60, 60)), cp.Variable(60, name="x")
    return cp.Problem(cp.Minimize(cp.norm(A @ x)), [cp.norm(x) == 1, cp.norm1(x) <= 3])


def path_planning() -> Any:
    """The shortest path of 30 pieces around three discs."""
    path, length = cp.Variable((31, 2), name="path"), cp.Variable(name="length")
    constraints = [path[0] == 0, path[30] == 10]
    for k in range(1, 31):
        constraints.append(cp.norm(path[k] - path[k - 1]) <= length / 30)
        for centre, radius in (([2.5, 3], 1.3), ([5.5, 4.8], 1.5), ([7.5, 8.2], 1.1)):
            constraints.append(cp.norm(path[k] - np.array(centre)) >= radius)
    return cp.Problem(cp.Minimize(length), constraints)


def phase_retrieval() -> Any:
    """The real and imaginary parts of a signal of 16 entries, from 64 magnitudes."""
    rng, x = np.random.default_rng(3), cp.Variable(32, name="x")
    A = rng.standard_normal((64, 16)) + 1j * rng.standard_normal((64, 16))
    sizes = np.abs(A @ (rng.standard_normal(16) + 1j * rng.standard_normal(16)))
    rows = np.stack([np.hstack([A.real, -A.imag]), np.hstack([A.imag, A.real])], axis=1)
    return cp.Problem(
        cp.Minimize(0), [cp.norm(r @ x) == size for r, size in zip(rows, sizes, strict=True)]
    )


def covariance_estimation() -> Any:
    """The Gaussian likelihood of 12 samples, with the signs of the covariances known."""
    rng, n = np.random.default_rng(4), 6
    root = np.eye(n) + 0.4 * rng.standard_normal((n, n)) * (rng.random((n, n)) < 0.3)
    truth, samples = root @ root.T, root @ rng.standard_normal((n, 12))
    sigma = cp.Variable((n, n), PSD=True, name="sigma")
    t = cp.Variable(name="t")
    misfit = cp.matrix_frac(np.linalg.cholesky(samples @ samples.T / 12), sigma)
    signs = [cp.multiply(np.sign(truth), sigma) >= 0, cp.multiply(1.0 * (truth == 0), sigma) == 0]
    return cp.Problem(cp.Minimize(cp.log_det(sigma) + t), [misfit <= t, *signs])


PROBLEMS: list[Callable[[], Any]] = [
    circle_packing,
    boolean_least_squares,
    sparse_singular_vector,
    path_planning,
    phase_retrieval,
    covariance_estimation,
]
