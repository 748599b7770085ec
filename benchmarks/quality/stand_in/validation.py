"""Choosing lam as cv.ncvreg and cv.ncvsurv do, from each row's eta when its fold is left out."""

import numpy as np
from scipy.special import logit

from benchmarks.quality.deviance import Fit, mean_deviance
from benchmarks.quality.sets import Split
from benchmarks.quality.stand_in.descent import quadratic_model
from benchmarks.quality.stand_in.path import fit_path
from dcbench.common.arrays import Array, Vector

# Probabilities are kept within 1e-5 of 0 and 1, which bounds what one row can cost.
_LARGEST_LOGIT = logit(1 - 1e-5)


def cross_validate(split: Split) -> Fit:
    """The SCAD fit with the least cross-validated deviance, among the lams that all folds reach."""
    path = fit_path(split.X, split.y, split.family)
    # Cox's folds are pooled in one partial likelihood, so their etas need a common origin.
    X = split.X - split.X.mean(axis=0)
    lams = path.lams
    etas = np.empty((lams.size, len(X)))
    for fold in np.unique(split.fold_ids):
        is_out = split.fold_ids == fold
        fold_path = fit_path(X[~is_out], split.y[~is_out], split.family, lams)
        lams = fold_path.lams  # A lam that one fold does not reach is dropped for all.
        fold_etas = fold_path.coefs @ X[is_out].T
        if split.family != "cox":
            fold_etas += fold_path.intercepts[:, None]
        etas[: lams.size, is_out] = fold_etas

    with np.errstate(over="ignore", invalid="ignore"):
        scores = np.array([_score(split.family, split.y, eta) for eta in etas[: lams.size]])
    best = np.argmin(np.where(np.isfinite(scores), scores, np.inf))
    return Fit(path.intercepts[best], path.coefs[best])


def _score(family: str, y: Array, eta: Vector) -> float:
    if family == "cox":
        by_time = np.argsort(y[:, 0], kind="stable")
        _, _, deviance = quadratic_model(family, y[by_time, 1], eta[by_time])
        return float(deviance)
    if family == "binomial":
        eta = np.clip(eta, -_LARGEST_LOGIT, _LARGEST_LOGIT)
    return mean_deviance(family, y, eta)
