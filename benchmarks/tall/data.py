"""Simulated data: tall tables for three families, and factors with rare levels."""

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.problems.sparse_regression import simulate

ROWS = 200_000
COLUMNS = 20
LEVEL_COUNTS = (25, 12, 8, 5, 3, 3, 2, 2)


def few_signals(family: str, n: int = ROWS, seed: int = 0) -> tuple[Matrix, Array]:
    """X and y, with 5 signals among 20 columns whose neighbours have correlation 0.5."""
    X = simulate(n, COLUMNS, seed, correlation=0.5).X
    coef = np.zeros(COLUMNS)
    coef[::4] = [0.8, -0.6, 0.4, -0.3, 0.2]
    return X, _response(family, X @ coef, seed)


def all_weak_signals(family: str, n: int = ROWS, seed: int = 0) -> tuple[Matrix, Array]:
    """X and y, with a weak signal in all 20 columns, whose neighbours have correlation 0.7.

    Columns keep entering far down the path, so a solver gains little by ending it early.
    """
    X = simulate(n, COLUMNS, seed, correlation=0.7).X
    sizes = np.geomspace(0.2, 0.02, COLUMNS)
    signs = np.resize([1, 1, -1], COLUMNS)
    return X, _response(family, X @ (signs * sizes), seed)


def rare_levels(n: int = 600, seed: int = 0) -> tuple[Matrix, Vector, Array]:
    """The indicators of 8 factors, a binary y, and the factor of each column.

    The levels' shares fall as a power of their rank. So the largest factor has many levels with
    a handful of rows, and some of those have only one outcome.
    """
    rng = np.random.default_rng(seed)
    blocks = []
    for count in LEVEL_COUNTS:
        shares = np.arange(1, count + 1) ** -1.4
        levels = rng.choice(count, size=n, p=shares / shares.sum())
        all_but_reference = np.unique(levels)[1:]
        blocks.append(levels[:, None] == all_but_reference)
    X = np.hstack(blocks).astype(float)
    groups = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])

    has_effect = np.isin(groups, [0, 2, 4])
    coef = has_effect * rng.normal(scale=0.6, size=groups.size)
    eta = X @ coef
    # About a quarter of the rows are positive.
    return X, _response("binomial", eta - eta.mean() - 1.2, seed), groups


def _response(family: str, eta: Vector, seed: int) -> Array:
    """Draw y from the family's model. For Cox, its columns are the time and the event."""
    rng = np.random.default_rng([seed, 1])  # a stream apart from that of X
    match family:
        case "binomial":
            return (eta + rng.logistic(size=eta.size) > 0).astype(float)
        case "poisson":
            return rng.poisson(np.exp(eta)).astype(float)
        case "cox":
            death = rng.exponential(np.exp(-eta))
            censoring = rng.exponential(3, eta.size)
            days = np.ceil(365 * np.minimum(death, censoring))  # whole days give ties
            return np.column_stack([days, death < censoring])
    raise ValueError(f"no tall data for the family {family!r}")
