"""`select` as a scikit-learn regressor."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from dcbench.core.terms import Vector
from dcbench.selection.choice import select


class SparseRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """SCAD, MCP or lasso regression, at `lam` or at the lam that `criterion` chooses.

    Fitting sets `coef_`, `intercept_`, `lam_` and `path_`.
    """

    def __init__(
        self,
        penalty: str = "scad",
        *,
        criterion: str = "cv",
        lam: float | None = None,
        a: float | None = None,
        folds: int = 10,
        seed: int = 0,
    ) -> None:
        self.penalty = penalty
        self.criterion = criterion
        self.lam = lam
        self.a = a
        self.folds = folds
        self.seed = seed

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2)
        chosen = select(X, y, **self.get_params())
        self.coef_, self.intercept_ = chosen.coef, chosen.intercept
        self.lam_, self.path_ = chosen.lam, chosen.path
        return self

    def predict(self, X: ArrayLike) -> Vector:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, reset=False) @ self.coef_ + self.intercept_)
