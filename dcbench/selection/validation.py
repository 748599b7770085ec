"""Cross-validation of the deviance along a path.

A fold is left out by giving its rows no weight, so X is never copied.

A fold of survival data has risk sets too small to judge by. It is scored by what it adds to the
deviance of the other rows, over its weight, which is Verweij and van Houwelingen's way. That
overstates every model's deviance by about the same amount, since a held-out row also enlarges the
others' risk sets. `excess` measures that amount, and taking it off changes no choice.

References
----------
Verweij and van Houwelingen (1993). Cross-validation in survival analysis. Statistics in Medicine
12, 2305-2314.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError
from dcbench.common.machine import usable_cores
from dcbench.selection.families import Family
from dcbench.selection.fitter import PathFitter
from dcbench.selection.inputs import Data, is_narrow
from dcbench.selection.model import Model
from dcbench.selection.sparse_models import (
    SparseModel,
    distinct_models,
    linear_predictors,
    sparse_models,
)

if TYPE_CHECKING:
    from dcbench.selection.solver.engine import Solution
    from dcbench.selection.solver.screening import LowPrecisionCopy

# Below this many entries in X, threads would only wait for each other.
_PARALLEL_FROM = 50_000
# A fold at work takes the memory of about this many columns, which is much beside a narrow X.
_COLUMNS_PER_WORKER = 15
# From this many entries in X on, the folds are fitted to this tolerance. The error that it leaves
# in a score is far below the differences between lams, and each further digit costs a step.
_ROUGH_FROM = 200_000
_ROUGH_TOLERANCE = 1e-3


@dataclass
class _Fold:
    """One fold, with an entry in each list for every lam so far.

    `means` and `variances` are those of the deviances of its rows. `last` is the fit at
    `last_lam`, from which the path goes on unless it `has_ended`.
    """

    number: int
    weight: float
    models: list[SparseModel] = field(default_factory=list)
    means: list[float] = field(default_factory=list)
    variances: list[float] = field(default_factory=list)
    last: "Solution | None" = None
    last_lam: float = 0.0
    has_ended: bool = False


class CrossValidation:
    """The fits without each fold, and how well they predict it. `extend` adds the lams.

    Parameters
    ----------
    data, model
        What to fit. The folds ignore `max_df`, so that each has a model at every lam.
    fold_of
        The fold of each row.
    low_precision
        The 16-bit copy of X that the folds share, if there is one.
    """

    def __init__(
        self, data: Data, model: Model, fold_of: Array, low_precision: "LowPrecisionCopy | None"
    ) -> None:
        self._data = data
        self._model = replace(model, max_df=None)
        if data.X.size >= _ROUGH_FROM:
            self._model = replace(self._model, tol=_ROUGH_TOLERANCE)
        self._fold_of = fold_of
        self._low_precision = low_precision
        weights = np.bincount(fold_of, data.weights).tolist()
        self._folds = [_Fold(number, weight) for number, weight in enumerate(weights) if weight]
        if len(self._folds) < 2:
            raise InputError("cross-validation needs rows with weight in 2 folds or more.")

    @property
    def lam_count(self) -> int:
        """The number of lams that have been scored."""
        return len(self._folds[0].models)

    def count_fits(self, lams: Vector) -> int:
        """Return how often `extend` will call `advance` for these lams."""
        return len(self._folds) * (lams.size + 1)

    def extend(self, lams: Vector, advance: Callable[[], None], largest_df: int) -> None:
        """Fit and score each fold at these decreasing lams, which follow those of the last call.

        `largest_df` is about how many variables will enter. It only affects the speed.
        """
        from dcbench.selection.solver.working_set import MAX_GRAM_ROWS  # It loads Numba.

        # On wide data, rows of the Gram matrix are wasted if the working set outgrows them.
        n, p = self._data.X.shape
        allow_gram = p <= n or largest_df <= MAX_GRAM_ROWS
        extend_fold = partial(self._extend_fold, lams=lams, advance=advance, allow_gram=allow_gram)
        workers = self._count_workers()
        # One BLAS thread whatever the cores, so that they cannot change the result.
        with threadpool_limits(1), ThreadPoolExecutor(workers) as pool:
            try:
                list(pool.map(extend_fold, self._folds))
            finally:
                pool.shutdown(cancel_futures=True)

    @property
    def shares(self) -> Vector:
        """Each fold's share of the weight."""
        weights = np.array([fold.weight for fold in self._folds])
        return np.asarray(weights / weights.sum())

    @property
    def fold_scores(self) -> Matrix:
        """The mean held-out deviances, with a row for each fold and a column for each lam."""
        return np.array([fold.means for fold in self._folds])

    def scores_and_errors(self) -> tuple[Vector, Vector]:
        """Return for each lam the mean held-out deviance, and its standard error."""
        shares = self.shares
        fold_means = self.fold_scores
        fold_variances = np.array([fold.variances for fold in self._folds])
        scores = shares @ fold_means
        variances = shares @ (fold_variances + (fold_means - scores) ** 2)

        observations = self._data.sample_size
        if not self._data.family.is_sum_over_rows:
            observations = len(self._folds)
        return scores, np.sqrt(variances / max(observations - 1, 1))

    def excess(self, coefs: Vector) -> float:
        """Return how far a model's score would exceed its fitted deviance, if no fold changed it.

        That is 0 where the loss is a sum over rows.
        """
        if self._data.family.is_sum_over_rows:
            return 0.0
        eta = self._data.eta(coefs)
        on_all_rows = self._all_rows.mean_deviance(eta)
        scores = []
        for fold in self._folds:
            on_other_rows = self._without(fold).loss().mean_deviance(eta)
            scores.append(self._added_deviance(fold, on_all_rows, on_other_rows))
        return float(self.shares @ scores) - on_all_rows

    def concordance(self, index: int) -> float:
        """Return the out-of-fold AUC or concordance at the lam of this index, or NaN.

        Only rows of one fold are compared, since the folds' models differ in their intercepts.
        """
        data = self._data
        if not data.family.concordance_name:
            return math.nan
        eta = np.zeros(data.weights.size)
        for fold in self._folds:
            rows = np.flatnonzero(self._fold_of == fold.number)
            (block,) = linear_predictors(data, rows, [fold.models[index]])
            eta[rows] = block[0]
        return self._all_rows.concordance(eta, blocks=self._fold_of)

    def stability(self, index: int) -> Vector:
        """Return the share of the folds that use each column at the lam of this index."""
        used = np.concatenate([fold.models[index].columns for fold in self._folds])
        return np.bincount(used, minlength=self._data.X.shape[1]) / len(self._folds)

    def _count_workers(self) -> int:
        X = self._data.X
        if X.size < _PARALLEL_FROM:
            return 1
        if is_narrow(X):
            return min(usable_cores(), max(2, X.shape[1] // _COLUMNS_PER_WORKER))
        return usable_cores()

    def _without(self, fold: _Fold) -> Data:
        weights = np.where(self._fold_of == fold.number, 0.0, self._data.weights)
        return self._data._replace(weights=weights)

    def _extend_fold(
        self, fold: _Fold, lams: Vector, advance: Callable[[], None], allow_gram: bool
    ) -> None:
        models = []
        if not fold.has_ended:
            try:
                models = self._fit_without(fold, lams, advance, allow_gram)
            except InputError as error:
                hint = "Use other folds, or the criterion bic."
                raise InputError(f"without fold {fold.number + 1}, {error} {hint}") from None
        # A path that ends early keeps its last model.
        unreached = lams.size + 1 - len(models)
        models += [(models or fold.models)[-1]] * unreached
        for _ in range(unreached):
            advance()
        self._score(fold, models[1:])

    def _fit_without(
        self, fold: _Fold, lams: Vector, advance: Callable[[], None], allow_gram: bool
    ) -> list[SparseModel]:
        """Return the model that the path starts from, and those for the lams that it reaches."""
        # The fitter is not kept, since its working set may be as large as X.
        fitter = PathFitter(
            self._without(fold),
            self._model,
            self._low_precision,
            allow_gram=allow_gram,
            is_for_fold=True,
        )
        if fold.last is None:
            # It starts from its own empty model, which it keeps if the very first lam separates it.
            fold.last_lam = max(fitter.lam_max, lams[0])
        path = fitter.fit(np.append(fold.last_lam, lams), advance, start=fold.last)
        fold.last = fitter.last
        fold.last_lam = path.lams[-1]
        fold.has_ended = bool(path.message)
        return sparse_models(path)

    def _score(self, fold: _Fold, models: list[SparseModel]) -> None:
        distinct, positions = distinct_models(models)
        if self._data.family.is_sum_over_rows:
            scores = list(self._row_scores(np.flatnonzero(self._fold_of == fold.number), distinct))
        else:
            scores = list(self._added_deviances(fold, distinct))
        fold.models += models
        for position in positions:
            mean, variance = scores[position]
            fold.means.append(mean)
            fold.variances.append(variance)

    def _row_scores(self, rows: Array, models: list[SparseModel]) -> Iterator[tuple[float, float]]:
        """Yield for each model the mean and the variance of the deviances of these rows."""
        data = self._data
        w = data.weights[rows] / data.weights[rows].sum()
        y = data.y[rows]
        for etas in linear_predictors(data, rows, models):
            deviances = data.family.deviances(y, etas)
            means = deviances @ w
            variances = (deviances - means[:, None]) ** 2 @ w
            yield from zip(means.tolist(), variances.tolist(), strict=True)

    def _added_deviances(
        self, fold: _Fold, models: list[SparseModel]
    ) -> Iterator[tuple[float, float]]:
        """Yield each model's score. It is one for the whole fold, and so has no variance."""
        blocks = linear_predictors(self._data, None, models)
        etas = (eta for block in blocks for eta in block)
        for model, eta in zip(models, etas, strict=True):
            yield self._added_deviance(fold, self._all_rows.mean_deviance(eta), model.deviance), 0.0

    def _added_deviance(self, fold: _Fold, on_all_rows: float, on_other_rows: float) -> float:
        """From a model's mean deviances with and without a fold, return what the fold adds."""
        other_weight = sum(other.weight for other in self._folds) - fold.weight
        return on_all_rows + (on_all_rows - on_other_rows) * other_weight / fold.weight

    @cached_property
    def _all_rows(self) -> Family:
        return self._data.loss()
