"""Choosing lam along a path."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dcbench.common.arrays import Matrix, Vector
from dcbench.common.errors import InputError, list_names, unknown
from dcbench.common.parameters import is_number
from dcbench.parts.spline import spline_named
from dcbench.selection.arguments import as_nonnegative, coded_labels
from dcbench.selection.discoveries import NEARLY_SEPARATED, require_countable, why_not_countable
from dcbench.selection.families import family_named
from dcbench.selection.fitting import warn_if_incomplete
from dcbench.selection.folds import assign_folds
from dcbench.selection.inputs import Data, as_data, as_matrix, as_offset, column_names, with_columns
from dcbench.selection.model import Model, require_fraction
from dcbench.selection.path import RegularisationPath
from dcbench.selection.penalty_choice import scad_or_lasso
from dcbench.selection.search import Choice, LamSearch, Progress
from dcbench.selection.survival import Baseline, survival_table

PENALTIES = ("auto", "scad", "mcp", "lasso")
CRITERIA = ("cv", "cv_1se", "bic", "ebic", "fdr")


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
        It gives the size and error of the penalty that "auto" did not take. It also says if the
        grid was extended or is too short, models were passed over, or false discoveries cannot be
        counted.
    penalty : {"scad", "mcp", "lasso"}
        The penalty of the model. It is None in the pickle of a release that did not record it.
    a : float or None
        The penalty's shape, or None for the lasso.
    held : ndarray of bool
        Whether each coefficient has no finite estimate, and so is only held at a large value.
    ratios : ndarray or None
        exp(coef): the odds, rate or hazard ratios. It is None for least squares.
    false_discoveries : float
        How many of the chosen variables are expected to be noise. See `RegularisationPath`.
    concordance : float
        The out-of-fold AUC for "binomial", or Harrell's concordance for "cox". It is NaN for other
        families, without cross-validation, for a model with no variables, and if no fold has two
        rows that can be compared.
    has_offset, baselines, columns, mean_eta, null_deviance
        For dcbench's own use: whether the fit had an offset; Cox's baseline hazard for each
        stratum, or for None; the names of a data frame's columns; for Cox's model, X @ coef at
        the mean row; and the mean deviance with no variables.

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
    concordance: float = math.nan
    has_offset: bool = False
    baselines: dict[Any, Baseline] | None = None
    penalty: str | None = None
    null_deviance: float = math.nan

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

    @property
    def ratios(self) -> Vector | None:
        """The odds, rate or hazard ratio for a rise of 1 in each column, or NaN if it is held."""
        if not family_named(self.path.family).ratio_name:
            return None
        with np.errstate(over="ignore"):
            return np.where(self.held, math.nan, np.exp(self.coef))

    @property
    def false_discoveries(self) -> float:
        """How many of the chosen variables are expected to be unrelated to y, or NaN."""
        return float(self.path.false_discoveries[self.index])

    def predict(self, X: Any, offset: ArrayLike | None = None) -> Vector:
        """Predict the mean response of new rows.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (m, p)
            The new rows, with the columns of the fit. If that had a data frame too, they are
            matched by name, and any others are ignored.
        offset : array_like of shape (m,), optional
            Their offset, which is needed if the fit had one.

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
        return family_named(self.path.family).mean(self._eta(X, offset))

    def survival(
        self, X: Any, times: ArrayLike, strata: Any = None, offset: ArrayLike | None = None
    ) -> Matrix:
        """Predict the probability that new rows survive past given times, under Cox's model.

        It is exp(-H(t) * risk), where H is the baseline hazard and `predict` gives the risk. So a
        row is followed from the start of the time scale, with its values held fixed.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (m, p)
            The new rows, as for `predict`.
        times : float or array_like of shape (k,)
            The times, in the units of the fit.
        strata : sequence of length m, optional
            The rows' strata, which are needed if the fit had any.
        offset : array_like of shape (m,), optional
            Their offset, which is needed if the fit had one.

        Returns
        -------
        ndarray of shape (m, k)
            It is NaN, with a warning, past the last time that the row's stratum was followed.

        Examples
        --------
        With no variable chosen, one of three rows fails at time 1, so H(1) = 1/3.

        >>> from dcbench.selection import select
        >>> chosen = select([[0], [1], [0]], [[1, 1], [2, 1], [3, 0]], family="cox", lam=10)
        >>> chosen.survival([[0]], [0.5, 1]).round(4).tolist()
        [[1.0, 0.7165]]
        """
        if self.baselines is None:
            raise InputError("survival needs a Cox model that holds its baseline hazard. Fit one.")
        risks = self.predict(X, offset)
        labels: tuple[Any, ...] = (None,)
        codes = np.zeros(risks.size, dtype=np.intp)
        if (strata is None) != (None in self.baselines):
            raise InputError("must be given if the fit had them, and only then.", "strata")
        if strata is not None:
            codes, labels = coded_labels(strata, risks.size, "strata", "rows")
        unseen = [str(label) for label in labels if label not in self.baselines]
        if unseen:
            raise InputError(f"the fit has not seen {list_names(unseen)}.", "strata")

        baselines = [self.baselines[label] for label in labels]
        probabilities = survival_table(baselines, codes, risks, as_nonnegative(times, "times"))
        if np.isnan(probabilities[~np.isnan(risks)]).any():
            warnings.warn("survival is NaN at the times past the follow-up", stacklevel=2)
        return probabilities

    def _eta(self, X: Any, offset: ArrayLike | None) -> Vector:
        X = as_matrix(with_columns(X, self.columns))
        if X.shape[1] != self.coef.size:
            raise InputError(f"must have {self.coef.size} columns, not {X.shape[1]}.", "X")
        eta: Vector = X @ self.coef + self.intercept - self.mean_eta
        checked = as_offset(offset, X.shape[0], family_named(self.path.family))
        if checked is not None:
            return eta + checked
        if self.has_offset:
            raise InputError("is needed, since the fit had one. Zeros give rates.", "offset")
        return eta


def select(
    X: Any,
    y: ArrayLike,
    penalty: str = "auto",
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
    offset: ArrayLike | None = None,
    strata: Any = None,
    ties: str | None = None,
    entry: ArrayLike | None = None,
    fdr: float = 0.1,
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
    penalty : {"auto", "scad", "mcp", "lasso"}, default "auto"
        With the criterion "cv", "auto" is SCAD where that predicts clearly better than the lasso
        or the lasso cannot gain, and otherwise the lasso. With `a`, `lam` or any other criterion,
        it is SCAD.
    criterion : {"cv", "cv_1se", "bic", "ebic", "fdr"}, default "cv"
        "cv" takes the lowest cross-validated deviance, and "cv_1se" the largest lam within one
        standard error of that. "bic" takes the lowest deviance + df log(n), with n log(RSS / n)
        as the deviance of least squares. "ebic" adds 2 log C(p, df), and suits a large p. "fdr"
        takes the last lam before the expected share of false discoveries first passes `fdr`.
    lam : float, optional
        Take this lam, reached along the path, and use no criterion.
    a : float, optional
        The penalty's shape: by default 3.7 for SCAD and 3 for MCP.
    folds : int, default 10
        The number of random folds. They are stratified by class or event.
    seed : int, default 0
        It fixes the random folds.
    family : {"gaussian", "binomial", "poisson", "cox"}, default "gaussian"
        Least squares, logistic or log-linear regression, or Cox's model.
    weights : array_like of shape (n,), optional
        The rows' weights. Whole weights equal repeated rows, except under Efron's ties.
    penalty_factors : array_like of shape (p,), optional
        Each column's multiple of lam. A factor of 0 keeps a column in the model.
    groups : sequence of length p, optional
        A label for each column. Columns that share one enter together.
    alpha : float, default 1.0
        From 0 to 1. Below 1, it mixes in a ridge penalty. For least squares, that of `fit_path`
        is divided here by the standard deviation of y, so that y's units do not change the choice.
    lam_min_ratio : float, optional
        The grid's last lam over its first. If it is given, the grid is not extended.
    max_df : int, optional
        The path ends before more variables than this enter.
    fold_ids : sequence of length n, optional
        A label for each row's fold, in place of `folds` and `seed`.
    offset : array_like of shape (n,), optional
        It is added to the linear predictor. For a Poisson model of rates, give log(exposure).
    strata : sequence of length n, optional
        For "cox", a label for each row. Each stratum has a baseline hazard of its own.
    ties : {"breslow", "efron"}, optional
        For "cox", how events at one time are treated. The default is Breslow's method. Efron's is
        better where many are tied, and is the default of R's `coxph`.
    entry : array_like of shape (n,), optional
        For "cox", when each row came under observation. It is at risk at t where
        entry < t <= time. By default every row is at risk from the start.
        Give the rows of one subject the same label in `fold_ids`.
    fdr : float, default 0.1
        For the criterion "fdr", the share of the chosen variables that may be noise.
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
    name = str(penalty).lower()
    if name not in PENALTIES:
        raise InputError(unknown("penalty", penalty, PENALTIES))
    model = Model(
        penalty="scad" if name == "auto" else name,
        a=a,
        penalty_factors=penalty_factors,
        groups=groups,
        alpha=alpha,
        lam_min_ratio=lam_min_ratio,
        max_df=max_df,
        has_unit_free_ridge=True,
    )
    data = as_data(X, y, weights, family, offset, strata=strata, ties=ties, entry=entry)
    if criterion not in CRITERIA:
        raise InputError(unknown("criterion", criterion, CRITERIA))
    require_fraction(fdr, "fdr")
    if criterion == "fdr" and lam is None:
        require_countable(model, data.X.shape[1])

    search = LamSearch(data, fdr, progress)
    if lam is not None:
        if not (is_number(lam) and 0 <= lam < math.inf):
            raise InputError(f"must be a number of 0 or more, not {lam}.", "lam")
        choice = search.at_lam(model, lam)
    elif criterion not in ("cv", "cv_1se"):
        choice = search.by_criterion(model, criterion, None)
    elif name == "auto" and criterion == "cv" and a is None:
        choice = scad_or_lasso(search, data, model, assign_folds(data, folds, seed, fold_ids))
    else:
        choice = search.by_criterion(model, criterion, assign_folds(data, folds, seed, fold_ids))
    warn_if_incomplete(choice.path)
    return _as_selection(choice, data, column_names(X))


def _as_selection(choice: Choice, data: Data, columns: tuple[Any, ...] | None) -> Selection:
    coefs = choice.path.coefs[choice.index]
    stability = None
    concordance = math.nan
    if choice.validation is not None:
        stability = choice.validation.stability(choice.index)
        if coefs.any():
            concordance = choice.validation.concordance(choice.index)
    message = choice.message
    if math.isnan(choice.path.false_discoveries[choice.index]):
        reason = why_not_countable(choice.model, data.X.shape[1]) or NEARLY_SEPARATED
        message = f"{message} There is no count of false discoveries: {reason}.".strip()
    shape = None
    spline = spline_named(choice.model.penalty, choice.model.a)
    if spline.concavity:
        shape = float(spline.last_knot)
    family = data.loss()
    eta = data.X @ coefs
    mean_eta = 0.0 if family.has_intercept else float(family.w @ eta)
    return Selection(
        path=choice.path,
        index=choice.index,
        scores=choice.scores,
        errors=choice.errors,
        stability=stability,
        message=message,
        columns=columns,
        mean_eta=mean_eta,
        a=shape,
        concordance=concordance,
        has_offset=data.offset is not None,
        baselines=family.baselines(eta - mean_eta + data.offset_or_zero),
        penalty=choice.model.penalty,
        null_deviance=family.mean_deviance(family.null_eta()) * family.y_scale**2,
    )
