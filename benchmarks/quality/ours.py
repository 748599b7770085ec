"""The test deviances of dcbench's `select`, with a record of what went wrong."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.quality.deviance import Fit, held_out_deviance
from benchmarks.quality.sets import Split
from dcbench.common.arrays import Vector
from dcbench.selection import select


@dataclass(frozen=True)
class Ours:
    """The test deviance on each split, which is NaN where it failed; and the splits' troubles.

    `early_ends` has the message of each path that ended early, `errors` has a line for each
    failure, and `unconverged` counts the paths with a point that did not converge. `scad_count`
    counts the splits on which SCAD was taken.
    """

    deviances: Vector
    early_ends: list[str]
    errors: list[str]
    unconverged: int
    scad_count: int


def run_ours(splits: list[Split], **options: Any) -> Ours:
    """Fit and test `select` on the splits of one set, with its defaults but for `options`."""
    deviances = np.full(len(splits), np.nan)
    early_ends = []
    errors = []
    unconverged = 0
    scad_count = 0
    for number, split in enumerate(splits):
        try:
            # Early ends and failures to converge are read from the path instead.
            with warnings.catch_warnings(action="ignore"):
                chosen = select(
                    split.X, split.y, family=split.family, fold_ids=split.fold_ids, **options
                )
        except Exception as error:
            errors.append(f"split {number} raised {type(error).__name__}: {error}")
            continue
        deviances[number] = held_out_deviance(split, Fit(chosen.intercept, chosen.coef))
        if np.isnan(deviances[number]):
            errors.append(f"split {number} gave a model whose deviance is not a number")
        scad_count += chosen.penalty == "scad"
        if chosen.path.message:
            early_ends.append(chosen.path.message)
        if not chosen.path.converged.all():
            unconverged += 1
    return Ours(deviances, early_ends, errors, unconverged, scad_count)
