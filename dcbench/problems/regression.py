"""Penalised least squares as a Problem."""

from collections.abc import Callable, Mapping

import numpy as np

from dcbench.core.problem import Problem
from dcbench.core.terms import Matrix, Vector
from dcbench.parts.losses import least_squares
from dcbench.parts.penalties import Penalty


def memory_needed(n: int, p: int) -> int:
    return 8 * (2 * n * p + 3 * min(n, p, 500) ** 2)


def penalised_regression(
    X: Matrix, y: Vector, penalty: Penalty, metrics: Mapping[str, Callable[[Vector], float]]
) -> Problem:
    loss = least_squares(X, y, mean=True)
    return Problem(
        x0=np.zeros(X.shape[1]),
        phi=loss,
        g=penalty.g(),
        h=penalty.h(),
        f=lambda b: loss.value(b) + penalty.total(np.abs(b)),
        penalty_prox=penalty.prox,
        data={"X": X, "y": y, "penalty": penalty.name, "lam": penalty.lam, "a": penalty.a},
        metrics={"df": lambda b: int(np.count_nonzero(b)), **metrics},
    )
