"""The rivals' test deviances: cv.glmnet's lasso, and SCAD by cv.ncvreg or our stand-in for it."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import r
from benchmarks.quality import stand_in
from benchmarks.quality.deviance import Fit, held_out_deviance
from benchmarks.quality.sets import Split
from dcbench.common.arrays import Vector


@dataclass(frozen=True)
class Rivals:
    """The test deviance on each split of glmnet's lasso and of the rival SCAD."""

    lasso: Vector
    scad: Vector


def scad_rival_name() -> str:
    """What fits the rival SCAD on this machine."""
    if r.has_package("ncvreg"):
        return "ncvreg"
    return "ncvreg's method (our stand-in)"


def run_rivals(splits: list[Split]) -> Rivals:
    """Fit and test both rivals on the splits of one set."""
    lasso_fits = fit_in_r("glmnet", splits)
    if r.has_package("ncvreg"):
        scad_fits = fit_in_r("ncvreg", splits)
    else:
        scad_fits = [stand_in.cross_validate(split) for split in splits]
    return Rivals(_deviances(splits, lasso_fits), _deviances(splits, scad_fits))


def fit_in_r(package: str, splits: list[Split]) -> list[Fit]:
    """The model that "glmnet" or "ncvreg" chooses on each split of one set."""
    script = Path(__file__).with_name("fit_rival.R")
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(number)) for number in range(len(splits))]
        for folder, split in zip(folders, splits, strict=True):
            folder.mkdir()
            r.write_matrix(folder / "X", split.X)
            r.write_matrix(folder / "y", split.y)
            r.write_matrix(folder / "fold_ids", split.fold_ids)
        r.run(script, package, splits[0].family, *folders)
        models = [r.read_matrix(folder / "fit").ravel() for folder in folders]
    return [Fit(model[0], model[1:]) for model in models]


def _deviances(splits: list[Split], fits: list[Fit]) -> Vector:
    pairs = zip(splits, fits, strict=True)
    return np.array([held_out_deviance(split, fit) for split, fit in pairs])
