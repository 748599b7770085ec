"""Choosing lam along a path."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError, unknown
from dcbench.common.parameters import is_number
from dcbench.parts.spline import spline_named
from dcbench.selection.families import family_named
from dcbench.selection.fitting import warn_if_incomplete
from dcbench.selection.folds import assign_folds
from dcbench.selection.inputs import Data, as_data, as_matrix, column_names, with_columns
from dcbench.selection.model import Model
from dcbench.selection.path import RegularisationPath
from dcbench.selection.search import Choice, Progress, Search

CRITERIA = ("cv", "cv_1se", "bic", "ebic")


# Users' pickles name this module, this class and its fields.
@dataclass(frozen=True, eq=False)
class Selection:
    """The model that `select` chose, with the path that it was chosen from.

    Attributes
    ----------
    lam, coef, intercept
        The chosen penalty weight, and the fit there on the scale of X.
    path : RegularisationPath
        The fits for all lams.
    index : int
        The chosen row of the path.
    scores : ndarray
        The criterion at each lam. It is NaN for a model that was passed over, and throughout if
        lam was given.
    errors : ndarray
        The standard errors of the scores, or NaN without cross-validation.
    stability : ndarray or None
        The share of the folds that use each variable at the chosen lam, or None without
        cross-validation.
    message : str
        It says if the shape was changed, the grid was extended or is too short, or models were
        passed over.
    a : float or None
        The penalty's shape, or None for the lasso.
    held : ndarray of bool
        Whether each coefficient has no finite estimate, and so is only held at a large value.
    columns : tuple or None
        The names of X's columns, if it was a data frame.
    mean_eta : float
        For Cox's model, X @ coef at the mean row, to which risks are relative. Otherwise it is 0.

    Examples
    --------
    >>> from dcbench.selection import select
    >>> chosen = select([[0], [1], [2], [3]], [1, 3, 5, 7], lam=0.1)
    >>> round(chosen.intercept, 6), chosen.coef.round(6).tolist()
    (1.0, [2.0])
    """

    path: RegularisationPath
    index: int
    scores: Vector
    errors: Vector
    stability: Vector | None = None
    message: str = ""
    columns: tuple[Any, ...] | None = None
    mean_eta: float = 0.0
    a: float | None = None

    @property
    def lam(self) -> float:
        """The chosen penalty weight."""
        return float(self.path.lams[self.index])

    @property
    def coef(self) -> Vector:
        """The chosen model's coefficients, one for each column of X and on its scale."""
        return np.asarray(self.path.coefs[self.index])

    @property
    def intercept(self) -> float:
        """The chosen model's intercept, which is 0 for Cox's model."""
        return float(self.path.intercepts[self.index])

    @property
    def held(self) -> NDArray[np.bool_]:
        """Whether each coefficient has no finite estimate, and so is only held at a large value."""
        return np.asarray(self.path.held[self.index])

    def predict(self, X: Any) -> Vector:
        """Predict the mean response of new rows.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (m, p)
            The new rows, with the columns of the fit. If that had a data frame too, they are
            matched by name, and any others are ignored.

        Returns
        -------
        ndarray of shape (m,)
            The mean response: a probability for "binomial", and for "cox" the risk relative to the
            mean of the fitted rows.

        Examples
        --------
        >>> from dcbench.selection import select
        >>> chosen = select([[0], [1], [2], [3]], [1, 3, 5, 7], lam=0.1)
        >>> chosen.predict([[10]]).round(6).tolist()
        [21.0]
        """
        X = as_matrix(with_columns(X, self.columns))
        if X.shape[1] != self.coef.size:
            raise InputError(f"must have {self.coef.size} columns, not {X.shape[1]}.", "X")
        return family_named(self.path.family).mean(X @ self.coef + self.intercept - self.mean_eta)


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
    """Choose variables: fit a regularisation path, and pick the model that a criterion prefers.

    The path is that of `fit_path`, which states the objective, with standardised columns and an
    intercept. Its grid is extended while a better model may lie past its end. Ties go to the
    larger lam.

    Parameters
    ----------
    X : array_like or sparse matrix of shape (n, p)
        The predictors.
    y : array_like of shape (n,), or (n, 2) for "cox"
        The response: numbers, 0 or 1, counts, or a time and an event indicator.
    penalty : {"scad", "mcp", "lasso"}, default "scad"
        The penalty.
    criterion : {"cv", "cv_1se", "bic", "ebic"}, default "cv"
        "cv" takes the lowest cross-validated deviance, and "cv_1se" the largest lam within one
        standard error of that. "bic" takes the lowest deviance + df log(n), with n log(RSS / n)
        as the deviance of least squares. "ebic" adds 2 log C(p, df), and suits a large p.
    lam : float, optional
        Take this lam, reached along the path, and use no criterion.
    a : float, optional
        The penalty's shape: by default 3.7 for SCAD and 3 for MCP. Without it, the criterion "cv"
        takes 1000, which is nearly the lasso, if that lowers the error by over 2%.
    folds : int, default 10
        The number of random folds. They are stratified by class or event.
    seed : int, default 0
        It fixes the random folds.
    family : {"gaussian", "binomial", "poisson", "cox"}, default "gaussian"
        Least squares, logistic or log-linear regression, or Cox's model.
    weights : array_like of shape (n,), optional
        The rows' weights. Whole weights equal repeated rows.
    penalty_factors : array_like of shape (p,), optional
        Each column's multiple of lam. A factor of 0 keeps a column in the model.
    groups : sequence of length p, optional
        A label for each column. Columns that share one enter together.
    alpha : float, default 1.0
        From 0 to 1. Below 1, it mixes in a ridge penalty.
    lam_min_ratio : float, optional
        The grid's last lam over its first. If it is given, the grid is not extended.
    max_df : int, optional
        The path ends before more variables than this enter.
    fold_ids : sequence of length n, optional
        A label for each row's fold, in place of `folds` and `seed`.
    progress : callable, optional
        `progress(title, total)` is called for each stage, and returns a context manager. The value
        of that is a function, which is called after each of the stage's fits, from any thread.

    Returns
    -------
    Selection
        The chosen model, the path and the criterion along it.

    Raises
    ------
    InputError
        If an argument is wrong, a fold cannot be fitted, or the path ends before `lam`.

    References
    ----------
    Fan and Li (2001). Variable selection via nonconcave penalized likelihood and its oracle
    properties. Journal of the American Statistical Association 96, 1348-1360.

    Chen and Chen (2008). Extended Bayesian information criteria for model selection with large
    model spaces. Biometrika 95, 759-771.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench.selection import select
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 10))
    >>> y = 3 * X[:, 0] - 2 * X[:, 4] + 0.1 * rng.standard_normal(200)
    >>> chosen = select(X, y, criterion="ebic")
    >>> np.flatnonzero(chosen.coef).tolist()
    [0, 4]
    >>> chosen.coef[[0, 4]].round(1).tolist()
    [3.0, -2.0]
    """
    model = Model(
        penalty=penalty,
        a=a,
        family=family,
        penalty_factors=penalty_factors,
        groups=groups,
        alpha=alpha,
        lam_min_ratio=lam_min_ratio,
        max_df=max_df,
    )
    data = as_data(X, y, weights, model.family)
    if criterion not in CRITERIA:
        raise InputError(unknown("criterion", criterion, CRITERIA))

    search = Search(data, progress)
    if lam is not None:
        if not (is_number(lam) and 0 <= lam < math.inf):
            raise InputError(f"must be a number of 0 or more, not {lam}.", "lam")
        choice = search.at_lam(model, lam)
    else:
        fold_of = None
        if criterion in ("cv", "cv_1se"):
            fold_of = assign_folds(data.y, model.family, folds, seed, fold_ids)
        choice = search.by_criterion(model, criterion, fold_of)
    warn_if_incomplete(choice.path)
    return _as_selection(choice, data, column_names(X))


def _as_selection(choice: Choice, data: Data, columns: tuple[Any, ...] | None) -> Selection:
    stability = None
    if choice.validation is not None:
        stability = choice.validation.stability(choice.index)
    shape = None
    spline = spline_named(choice.model.penalty, choice.model.a)
    if spline.concavity:
        shape = float(spline.last_knot)
    mean_eta = 0.0
    if choice.path.family == "cox":
        eta = data.X @ choice.path.coefs[choice.index]
        mean_eta = float(np.average(eta, weights=data.weights))
    return Selection(
        path=choice.path,
        index=choice.index,
        scores=choice.scores,
        errors=choice.errors,
        stability=stability,
        message=choice.message,
        columns=columns,
        mean_eta=mean_eta,
        a=shape,
    )
