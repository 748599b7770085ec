"""The fits of a path by their non-zeros alone, and their linear predictors in bounded memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.inputs import Data, is_sparse
from dcbench.selection.path import RegularisationPath

# Linear predictors are computed in blocks of about this many entries, or for a few models.
_BLOCK_ENTRIES = 2**16


class SparseModel(NamedTuple):
    """The fit at one lam. `deviance` is its mean over the rows that were fitted."""

    columns: Array
    coefs: Vector
    intercept: float
    deviance: float


def distinct_models(models: list[SparseModel]) -> tuple[list[SparseModel], list[int]]:
    """Return each model once, and the position there of each given one.

    SCAD and MCP hold one model over many lams, which then needs to be worked on only once.
    """
    distinct: list[SparseModel] = []
    positions = []
    for model in models:
        if not distinct or model is not distinct[-1]:
            distinct.append(model)
        positions.append(len(distinct) - 1)
    return distinct, positions


def sparse_models(path: RegularisationPath) -> list[SparseModel]:
    """Keep only the non-zeros of each fit. Equal fits that follow each other are one object."""
    ever_used = np.flatnonzero(path.coefs.any(axis=0))
    coefs = path.coefs[:, ever_used]
    is_new = np.append(True, np.diff(coefs, axis=0).any(axis=1) | (np.diff(path.intercepts) != 0))
    models: list[SparseModel] = []
    for index, row in enumerate(coefs):
        if not is_new[index]:
            models.append(models[-1])
            continue
        (used,) = row.nonzero()
        intercept = path.intercepts[index]
        models.append(SparseModel(ever_used[used], row[used], intercept, path.deviances[index]))
    return models


def linear_predictors(
    data: Data, rows: Array | None, models: list[SparseModel]
) -> Iterator[Matrix]:
    """Yield eta on these rows of the data, or on all, in blocks that have a row for each model."""
    X = data.X
    offset = data.offset
    if offset is not None and rows is not None:
        offset = offset[rows]
    columns = np.unique(np.concatenate([model.columns for model in models]))
    if rows is None and 2 * columns.size > X.shape[1]:
        columns = np.arange(X.shape[1])  # A copy of so many would cost more than it saves.
    elif rows is None:
        X = X[:, columns]
    elif is_sparse(X):
        X = X[:, columns][rows]
    else:
        X = X[np.ix_(rows, columns)]

    coefs = np.zeros((len(models), columns.size))
    for row, model in zip(coefs, models, strict=True):
        row[np.searchsorted(columns, model.columns)] = model.coefs
    intercepts = np.array([model.intercept for model in models])
    height = 3 + _BLOCK_ENTRIES // X.shape[0]
    for top in range(0, len(models), height):
        block = slice(top, top + height)
        etas = np.asarray(coefs[block] @ X.T)
        etas += intercepts[block, None]
        if offset is not None:
            etas += offset
        yield etas
