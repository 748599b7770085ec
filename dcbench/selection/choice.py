"""Choosing lam along a path."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dcbench.core.errors import InputError, unknown
from dcbench.core.parameters import is_number
from dcbench.core.terms import Matrix, Vector
from dcbench.selection.design import Design, as_arrays
from dcbench.selection.path import RegularisationPath, default_lams, fit_path

CRITERIA = ("cv", "cv_1se", "bic", "ebic")


@dataclass(frozen=True, eq=False)
class Selection:
    """A path and its chosen row. `scores` is the criterion, and `errors` its standard error.

    Either is NaN where it does not apply.
    """

    path: RegularisationPath
    index: int
    scores: Vector
    errors: Vector

    @property
    def lam(self) -> float:
        return float(self.path.lams[self.index])

    @property
    def coef(self) -> Vector:
        return np.asarray(self.path.coefs[self.index])

    @property
    def intercept(self) -> float:
        return float(self.path.intercepts[self.index])


def select(
    X: ArrayLike,
    y: ArrayLike,
    penalty: str = "scad",
    *,
    criterion: str = "cv",
    lam: float | None = None,
    a: float | None = None,
    folds: int = 10,
    seed: int = 0,
) -> Selection:
    """Fit the default path and choose from it; or, given `lam`, follow the path to that."""
    X, y = as_arrays(X, y)
    if criterion not in CRITERIA:
        raise InputError(unknown("criterion", criterion, CRITERIA))
    if lam is not None:
        if not (is_number(lam) and 0 <= lam < math.inf):
            raise InputError(f"must be a number of 0 or more, not {lam}.", "lam")
        lams = np.unique([*default_lams(Design(X, y, True, True).lam_max, *X.shape), lam])[::-1]
        unscored = np.full(lams.size, math.nan)
        return Selection(
            fit_path(X, y, penalty, lams, a), lams.tolist().index(lam), unscored, unscored
        )
    path = fit_path(X, y, penalty, a=a)
    if criterion in ("bic", "ebic"):
        scores = _information(path, len(y), extended=criterion == "ebic")
        return Selection(path, _first_best(scores), scores, np.full(scores.size, math.nan))
    losses = _held_out_losses(X, y, penalty, path.lams, a, folds, seed)
    scores, errors = losses.mean(axis=0), losses.std(axis=0, ddof=1) / math.sqrt(len(y))
    index = _first_best(scores)
    if criterion == "cv_1se":
        index = int(np.argmax(scores <= scores[index] + errors[index]))
    return Selection(path, index, scores, errors)


def _first_best(scores: Vector) -> int:
    """SCAD and MCP hold one fit over a range of lam, where rounding must not make the choice."""
    best = np.nanmin(scores)
    return int(np.argmax(scores <= best + 1e-10 * abs(best)))


def _held_out_losses(
    X: Matrix, y: Vector, penalty: str, lams: Vector, a: float | None, folds: int, seed: int
) -> Matrix:
    """Each row's squared error at each lam, from a fit (standardisation too) that left it out."""
    if not (isinstance(folds, int | np.integer) and folds >= 2):
        raise InputError(f"must be a whole number of 2 or more, not {folds}.", "folds")
    if len(y) < 2:
        raise InputError("cross-validation needs 2 rows or more.")
    fold_of = np.random.default_rng(seed).permutation(len(y)) % folds
    losses = np.empty((len(y), lams.size))
    for fold in range(min(folds, len(y))):
        held = fold_of == fold
        path = fit_path(X[~held], y[~held], penalty, lams, a)
        used = np.flatnonzero(path.coefs.any(axis=0))
        predictions = X[np.ix_(held, used)] @ path.coefs[:, used].T + path.intercepts
        losses[held] = (predictions - y[held, None]) ** 2
    return losses


def _information(path: RegularisationPath, n: int, extended: bool) -> Vector:
    """n log(RSS/n) + df log n, plus 2 log C(p, df) if extended."""
    df, p = np.count_nonzero(path.coefs, axis=1), path.coefs.shape[1]
    # Below this share of the total, a residual is rounding.
    floor = max(1e-24 * path.mse[0], np.finfo(float).tiny)
    scores: Vector = n * np.log(np.maximum(path.mse, floor)) + df * math.log(n)
    if extended:
        scores += [2 * math.log(math.comb(p, int(size))) for size in df]
    if p >= n - 1:
        scores[df > n / 2] = math.nan  # on the way to a perfect fit, the score falls without limit
    return scores
