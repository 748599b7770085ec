"""Dividing the rows into folds."""

from typing import Any

import numpy as np

from dcbench.common.arrays import Array
from dcbench.common.errors import InputError
from dcbench.selection.arguments import as_codes
from dcbench.selection.inputs import Data


def assign_folds(data: Data, folds: int, seed: int, fold_ids: Any) -> Array:
    """Return each row's fold: as in `fold_ids`, or at random and stratified by class or event."""
    n = data.weights.size
    if fold_ids is not None:
        codes = as_codes(fold_ids, n, "fold_ids", "rows")
        if not codes.any():
            raise InputError("must name 2 folds or more.", "fold_ids")
        return codes
    _require_count(folds)
    if n < 2:
        raise InputError("cross-validation needs 2 rows or more.")

    # The rows are dealt out in the order of their ranks, so one class after another.
    shuffled = np.random.default_rng(seed).permutation(n)
    ranks = np.lexsort([shuffled, *data.family.fold_classes(data.y)]).argsort()
    return ranks % folds


def folds_by_label(labels: Array, folds: int, seed: int) -> Array:
    """Return random folds that keep the rows of each label together."""
    _require_count(folds)
    codes = as_codes(labels, len(labels), "fold_ids", "rows")
    label_ranks = np.random.default_rng(seed).permutation(codes.max() + 1)
    return np.asarray(label_ranks[codes] % folds)


def _require_count(folds: int) -> None:
    if not (isinstance(folds, int | np.integer) and folds >= 2):
        raise InputError(f"must be a whole number of 2 or more, not {folds}.", "folds")
