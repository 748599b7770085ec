"""The rivals' test deviances: cv.glmnet's lasso as it runs, and cv.ncvreg's SCAD as recorded.

`ncvreg.csv` has the deviance and the size that ncvreg 3.16 gave on each split, at its defaults. It
must be recorded again if a set or the way of splitting changes.
"""

import csv
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import r
from benchmarks.quality.deviance import Fit, held_out_deviance
from benchmarks.quality.sets import Split
from dcbench.common.arrays import Vector


@dataclass(frozen=True)
class Rivals:
    """The test deviance on each split of glmnet's lasso and of the rival SCAD."""

    lasso: Vector
    scad: Vector


def run_rivals(name: str, splits: list[Split]) -> Rivals:
    """Return the deviances of both rivals on the splits of the set of this name."""
    with Path(__file__).with_name("ncvreg.csv").open(newline="") as file:
        recorded = [float(row["deviance"]) for row in csv.DictReader(file) if row["name"] == name]
    return Rivals(_deviances(splits, fit_glmnet(splits)), np.array(recorded))


def fit_glmnet(splits: list[Split]) -> list[Fit]:
    """The model that glmnet chooses on each split of one set."""
    script = Path(__file__).with_name("fit_rival.R")
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(number)) for number in range(len(splits))]
        for folder, split in zip(folders, splits, strict=True):
            folder.mkdir()
            r.write_matrix(folder / "X", split.X)
            r.write_matrix(folder / "y", split.y)
            r.write_matrix(folder / "fold_ids", split.fold_ids)
        r.run(script, splits[0].family, *folders)
        models = [r.read_matrix(folder / "fit").ravel() for folder in folders]
    return [Fit(model[0], model[1:]) for model in models]


def _deviances(splits: list[Split], fits: list[Fit]) -> Vector:
    pairs = zip(splits, fits, strict=True)
    return np.array([held_out_deviance(split, fit) for split, fit in pairs])
