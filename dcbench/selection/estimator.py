"""`select` as a scikit-learn regressor and classifier.

Users' pickles name this module, its two public classes and their attributes.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from dcbench.common.arrays import Array
from dcbench.common.errors import InputError
from dcbench.selection.arguments import as_codes
from dcbench.selection.choice import select
from dcbench.selection.families.binomial import Binomial
from dcbench.selection.folds import folds_by_label

_SPARSE_FORMATS = ["csc", "csr"]


class _SparsePenalty(str):
    """A penalty's name that also equals "l1".

    `SelectFromModel` keeps the non-zeros of an estimator whose penalty is "l1", and of any other
    only those above their mean. It has no other way to be told. All our penalties are l1 near 0.
    """

    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return other in (str(self), "l1")


class _Sparse(BaseEstimator):  # type: ignore[misc]
    """What the two estimators share. Their docstrings describe the parameters."""

    fdr = 0.1  # For the pickles of earlier releases.

    def __init__(
        self,
        penalty: str = "auto",
        *,
        criterion: str = "cv",
        lam: float | None = None,
        a: float | None = None,
        folds: int = 10,
        seed: int = 0,
        penalty_factors: ArrayLike | None = None,
        groups: Any = None,
        alpha: float = 1.0,
        lam_min_ratio: float | None = None,
        max_df: int | None = None,
        cv: Any = None,
        fdr: float = 0.1,
    ) -> None:
        self.penalty = penalty
        self.criterion = criterion
        self.lam = lam
        self.a = a
        self.folds = folds
        self.seed = seed
        self.penalty_factors = penalty_factors
        self.groups = groups
        self.alpha = alpha
        self.lam_min_ratio = lam_min_ratio
        self.max_df = max_df
        self.cv = cv
        self.fdr = fdr

    @property
    def penalty(self) -> Any:
        """The name of the penalty."""
        given = vars(self)["penalty"]
        if isinstance(given, str):
            return _SparsePenalty(given)
        return given

    @penalty.setter
    def penalty(self, name: Any) -> None:
        self.__dict__["penalty"] = name

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters as they were given, which `clone` requires."""
        return {**super().get_params(deep), "penalty": vars(self)["penalty"]}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _fit(self, X: Any, y: Array, family: str, weights: ArrayLike | None, groups: Any) -> Self:
        options = self.get_params(deep=False)
        cv = options.pop("cv")
        if groups is not None and (cv is None or isinstance(cv, int)):
            labels = as_codes(groups, len(y), "groups", "rows")
            options["fold_ids"] = folds_by_label(labels, cv or self.folds, self.seed)
        elif cv is not None:
            options["fold_ids"] = _fold_ids(cv, X, y, groups, is_classifier(self))
        chosen = select(X, y, family=family, weights=weights, **options)
        self.coef_ = chosen.coef
        self.intercept_ = chosen.intercept
        self.lam_ = chosen.lam
        self.penalty_ = chosen.penalty
        self.a_ = chosen.a
        self.path_ = chosen.path
        self.stability_ = chosen.stability
        return self

    def _linear_predictor(self, X: Any) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=_SPARSE_FORMATS, reset=False)
        return np.asarray(X @ self.coef_ + self.intercept_)


class SparseRegressor(RegressorMixin, _Sparse):  # type: ignore[misc]
    """Least squares with SCAD, MCP or the lasso, at `lam` or at the lam that `criterion` chooses.

    It minimises |y - b0 - X b|^2 / (2 n) plus the penalty on the standardised coefficients.
    `fit_path` has the details and the references.

    Parameters
    ----------
    penalty : {"auto", "scad", "mcp", "lasso"}, default "auto"
        The penalty. "auto" chooses between SCAD and the lasso, as in `select`.
    criterion : {"cv", "cv_1se", "bic", "ebic", "fdr"}, default "cv"
        How lam is chosen, as in `select`.
    lam : float, optional
        Take this lam, and use no criterion.
    a : float, optional
        The penalty's shape. Its default is that of `select`.
    folds : int, default 10
        The number of random folds.
    seed : int, default 0
        It fixes the random folds.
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
    cv : int, scikit-learn splitter or list of splits, optional
        The folds, in place of `folds` and `seed`. It must hold out each row exactly once.
    fdr : float, default 0.1
        For the criterion "fdr", the share of the chosen variables that may be noise.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The chosen model's coefficients, on the scale of X.
    intercept_ : float
        Its intercept.
    lam_ : float
        Its penalty weight.
    penalty_ : str
        Its penalty.
    a_ : float or None
        Its penalty's shape, or None for the lasso.
    path_ : RegularisationPath
        The fits for all lams.
    stability_ : ndarray of shape (p,) or None
        The share of the folds that use each variable at `lam_`, or None without cross-validation.
    n_features_in_ : int
        The number of columns, p.
    feature_names_in_ : ndarray of shape (p,)
        Their names, if X had any.

    Examples
    --------
    >>> from dcbench.selection import SparseRegressor
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> model = SparseRegressor(lam=0.5).fit(X, [3.2, 2.8, -2.8, -3.2])
    >>> model.coef_.round(6).tolist()
    [3.0, 0.0]
    >>> model.predict([[2, 5]]).round(6).tolist()
    [6.0]
    """

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the path, and choose a model from it.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (n, p)
            The predictors.
        y : array_like of shape (n,)
            The response.
        sample_weight : array_like of shape (n,), optional
            The rows' weights. Whole weights equal repeated rows.
        groups : array_like of shape (n,), optional
            A label for each row, which is passed to `cv`, as `GroupKFold` needs. Without a
            splitter, the rows that share a label share a fold. The estimator's own `groups`
            are of columns.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, y = validate_data(
            self,
            X,
            y,
            accept_sparse=_SPARSE_FORMATS,
            dtype=np.float64,
            y_numeric=True,
            ensure_min_samples=2,
        )
        return self._fit(X, np.asarray(y), "gaussian", sample_weight, groups)

    def predict(self, X: ArrayLike) -> Array:
        """Predict the response.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (m, p)
            The rows to predict.

        Returns
        -------
        ndarray of shape (m,)
            ``X @ coef_ + intercept_``.
        """
        return self._linear_predictor(X)


class SparseClassifier(ClassifierMixin, _Sparse):  # type: ignore[misc]
    """Logistic regression on two classes, with SCAD, MCP or the lasso.

    It minimises the mean of log(1 + exp(eta)) - y eta, where eta = b0 + X b, plus the penalty on
    the standardised coefficients. `fit_path` has the details and the references.

    Parameters
    ----------
    penalty : {"auto", "scad", "mcp", "lasso"}, default "auto"
        The penalty. "auto" chooses between SCAD and the lasso, as in `select`.
    criterion : {"cv", "cv_1se", "bic", "ebic", "fdr"}, default "cv"
        How lam is chosen, as in `select`.
    lam : float, optional
        Take this lam, and use no criterion.
    a : float, optional
        The penalty's shape. Its default is that of `select`.
    folds : int, default 10
        The number of random folds.
    seed : int, default 0
        It fixes the random folds.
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
    cv : int, scikit-learn splitter or list of splits, optional
        The folds, in place of `folds` and `seed`. It must hold out each row exactly once.
    fdr : float, default 0.1
        For the criterion "fdr", the share of the chosen variables that may be noise.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted. The model gives the log odds of the second.
    coef_ : ndarray of shape (p,)
        The chosen model's coefficients, on the scale of X.
    intercept_ : float
        Its intercept.
    lam_ : float
        Its penalty weight.
    penalty_ : str
        Its penalty.
    a_ : float or None
        Its penalty's shape, or None for the lasso.
    path_ : RegularisationPath
        The fits for all lams.
    stability_ : ndarray of shape (p,) or None
        The share of the folds that use each variable at `lam_`, or None without cross-validation.
    n_features_in_ : int
        The number of columns, p.
    feature_names_in_ : ndarray of shape (p,)
        Their names, if X had any.

    Examples
    --------
    >>> from dcbench.selection import SparseClassifier
    >>> X = [[0], [0], [0], [0], [1], [1], [1], [1]]
    >>> y = ["no", "no", "no", "yes", "no", "yes", "yes", "yes"]
    >>> model = SparseClassifier(lam=0.01).fit(X, y)
    >>> model.predict([[0], [1]]).tolist()
    ['no', 'yes']
    >>> model.predict_proba([[1]]).round(3).tolist()
    [[0.25, 0.75]]
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the path, and choose a model from it.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (n, p)
            The predictors.
        y : array_like of shape (n,)
            The labels, of which there must be two.
        sample_weight : array_like of shape (n,), optional
            The rows' weights. Whole weights equal repeated rows.
        groups : array_like of shape (n,), optional
            A label for each row, which is passed to `cv`, as `GroupKFold` needs. Without a
            splitter, the rows that share a label share a fold. The estimator's own `groups`
            are of columns.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, y = validate_data(
            self, X, y, accept_sparse=_SPARSE_FORMATS, dtype=np.float64, ensure_min_samples=2
        )
        check_classification_targets(y)
        if type_of_target(y) != "binary":
            raise InputError("Only binary classification is supported.")
        self.classes_, codes = np.unique(y, return_inverse=True)
        return self._fit(X, codes, "binomial", sample_weight, groups)

    def decision_function(self, X: ArrayLike) -> Array:
        """Predict the log odds of the second class.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (m, p)
            The rows to predict.

        Returns
        -------
        ndarray of shape (m,)
            ``X @ coef_ + intercept_``.
        """
        return self._linear_predictor(X)

    def predict_proba(self, X: ArrayLike) -> Array:
        """Predict the probability of each class.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (m, p)
            The rows to predict.

        Returns
        -------
        ndarray of shape (m, 2)
            A column for each of `classes_`.
        """
        log_odds = self._linear_predictor(X)
        return Binomial.mean(np.column_stack([-log_odds, log_odds]))

    def predict(self, X: ArrayLike) -> Array:
        """Predict the more probable class.

        Parameters
        ----------
        X : array_like or sparse matrix of shape (m, p)
            The rows to predict.

        Returns
        -------
        ndarray of shape (m,)
            Labels from `classes_`. A tie goes to the first.
        """
        is_second = self._linear_predictor(X) > 0
        return np.asarray(self.classes_[is_second.astype(int)])


def _fold_ids(cv: Any, X: Any, y: Array, groups: Any, is_stratified: bool) -> Array:
    """Return the number of the split that holds out each row."""
    splitter = check_cv(cv, y, classifier=is_stratified)
    test_sets = [test for _, test in splitter.split(X, y, groups)]
    held_out = np.concatenate(test_sets)
    if not np.array_equal(np.sort(held_out), np.arange(len(y))):
        raise InputError("must hold out each row exactly once.", "cv")
    split_numbers = np.repeat(np.arange(len(test_sets)), [len(test) for test in test_sets])
    return np.asarray(split_numbers[held_out.argsort()])
