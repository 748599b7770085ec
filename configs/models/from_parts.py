"""Problems made of dcbench.parts, on a matrix and on complex numbers."""

import numpy as np

import dcbench
from dcbench import parts


@dcbench.register_problem("sparse_spectrum")
def sparse_spectrum(*, n: int = 128, samples: int = 40, seed: int = 0) -> dcbench.Problem:
    """Five frequencies, from a few samples of their sum."""
    rng = np.random.default_rng(seed)
    A = np.fft.ifft(np.eye(n), norm="ortho")[rng.choice(n, samples, replace=False)]
    b = A[:, rng.choice(n, 5, replace=False)].sum(axis=1)
    return dcbench.Problem(np.zeros(n, complex), parts.least_squares(A, b), **parts.mcp(0.05))


@dcbench.register_problem("ratings")
def ratings(*, n: int = 30, seed: int = 0) -> dcbench.Problem:
    """A matrix of rank 2, from half of its entries."""
    rng = np.random.default_rng(seed)
    M = rng.standard_normal((n, 2)) @ rng.standard_normal((2, n))
    loss = parts.observed(M, rng.random((n, n)) < 0.5)
    return dcbench.Problem(np.zeros((n, n)), loss, **parts.low_rank(1.0, rank=2))
