"""Choosing lam along a path."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dcbench.core.errors import InputError, unknown
from dcbench.core.parameters import is_number
from dcbench.core.terms import Vector
from dcbench.selection.families import family_named
from dcbench.selection.inputs import as_factors, as_matrix, as_response, sample_size
from dcbench.selection.path import Fitter, Model, RegularisationPath, warn_of
from dcbench.selection.validation import assign_folds, cross_validate

CRITERIA = ("cv", "cv_1se", "bic", "ebic")

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]


@dataclass(frozen=True, eq=False)
class Selection:
    """A path and its chosen row. `scores` is the criterion, and `errors` its standard error.

    Either is NaN where it does not apply. `stability` is the share of the folds that use each
    variable at the chosen lam, or None without cross-validation.
    """

    path: RegularisationPath
    index: int
    scores: Vector
    errors: Vector
    stability: Vector | None = None

    @property
    def lam(self) -> float:
        return float(self.path.lams[self.index])

    @property
    def coef(self) -> Vector:
        return np.asarray(self.path.coefs[self.index])

    @property
    def intercept(self) -> float:
        return float(self.path.intercepts[self.index])

    def predict(self, X: Any) -> Vector:
        """The mean response: a probability for `binomial`, and the relative risk for `cox`."""
        X = as_matrix(X)
        if X.shape[1] != self.coef.size:
            raise InputError(f"must have {self.coef.size} columns, not {X.shape[1]}.", "X")
        return family_named(self.path.family).mean(X @ self.coef + self.intercept)


def select(
    X: Any,
    y: ArrayLike,
    penalty: str = "scad",
    *,
    criterion: str = "cv",
    lam: float | None = None,
    a: float | None = None,
    folds: int = 10,
    seed: int = 0,
    family: str = "gaussian",
    weights: ArrayLike | None = None,
    penalty_factors: ArrayLike | None = None,
    groups: Any = None,
    alpha: float = 1.0,
    lam_min_ratio: float | None = None,
    max_df: int | None = None,
    fold_ids: Any = None,
    progress: Progress | None = None,
) -> Selection:
    """Fit the default path and choose from it; or, given `lam`, follow the path to that."""
    model = Model(
        penalty,
        a,
        family=family,
        penalty_factors=penalty_factors,
        groups=groups,
        alpha=alpha,
        lam_min_ratio=lam_min_ratio,
        max_df=max_df,
    )
    X = as_matrix(X)
    y, weights = (
        as_response(y, X.shape[0], model.family),
        as_factors(weights, X.shape[0], "weights", "rows"),
    )
    if criterion not in CRITERIA:
        raise InputError(unknown("criterion", criterion, CRITERIA))
    if not (lam is None or (is_number(lam) and 0 <= lam < math.inf)):
        raise InputError(f"must be a number of 0 or more, not {lam}.", "lam")
    is_validated = lam is None and criterion.startswith("cv")
    fold_of = assign_folds(y, model.family, folds, seed, fold_ids) if is_validated else None

    def stage(title: str, total: int) -> AbstractContextManager[Callable[[], None]]:
        return progress(title, total) if progress else nullcontext(lambda: None)

    fitter = Fitter(X, y, weights, model)
    grid = fitter.grid if lam is None else np.unique([*fitter.grid, lam])[::-1]
    with stage("the path", grid.size) as advance:
        path = fitter.path(grid, advance)
    del fitter  # its working set would stay beside those of the folds
    unscored = np.full(path.lams.size, math.nan)
    if lam is not None and lam not in path.lams:
        raise InputError(f"{path.message}. Give a larger one.", "lam")
    warn_of(path)
    if lam is not None:
        return Selection(path, path.lams.tolist().index(lam), unscored, unscored)
    if fold_of is None:
        size = float(weights @ y[:, 1]) / weights.sum() if model.family == "cox" else 1.0
        scores = _information(path, sample_size(weights), size, extended=criterion == "ebic")
        return Selection(path, _first_best(scores), scores, unscored)
    fits = np.unique(fold_of[weights > 0]).size * (path.lams.size + 1)
    with stage("cross-validation", fits) as advance:
        found = cross_validate(X, y, weights, model, path.lams, fold_of, advance)
    index = _first_best(found.scores)
    if criterion == "cv_1se":
        index = int(np.argmax(found.scores <= found.scores[index] + found.errors[index]))
    return Selection(path, index, found.scores, found.errors, found.shares(index, X.shape[1]))


def _first_best(scores: Vector) -> int:
    """SCAD and MCP hold one fit over a range of lam, where rounding must not make the choice."""
    best = np.nanmin(scores)
    return int(np.argmax(scores <= best + 1e-10 * abs(best)))


def _information(path: RegularisationPath, n: int, events: float, extended: bool) -> Vector:
    """The deviance, or n log(RSS/n), + df log n; and if extended, + 2 log C(p, df).

    For Cox's model the n of the logarithm is the share `events` of the rows.
    """
    df, p = np.count_nonzero(path.coefs, axis=1), path.coefs.shape[1]
    fit = path.deviances
    if path.family == "gaussian":
        # Below this share of the total, a residual is rounding.
        fit = np.log(np.maximum(fit, max(1e-24 * fit[0], np.finfo(float).tiny)))
    scores: Vector = n * fit + df * math.log(max(n * events, 2))
    if extended:
        scores += [2 * math.log(math.comb(p, int(size))) for size in df]
    if p >= n - 1:
        # On the way to a perfect fit, the score falls without limit.
        scores[df > max(n / 2, df[0])] = math.nan
    return scores
