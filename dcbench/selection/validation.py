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

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError
from dcbench.common.machine import usable_cores
from dcbench.selection.families import Family, family_named
from dcbench.selection.fitter import PathFitter
from dcbench.selection.inputs import Data, is_narrow, is_sparse
from dcbench.selection.model import Model
from dcbench.selection.path import RegularisationPath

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
# Linear predictors are computed in blocks of about this many entries.
_BLOCK_ENTRIES = 2**16


class _FoldModel(NamedTuple):
    """The fit without a fold at one lam. `deviance` is its mean over the rows that were fitted."""

    columns: Array
    coefs: Vector
    intercept: float
    deviance: float


@dataclass
class _Fold:
    """One fold, with an entry in each list for every lam so far.

    `means` and `variances` are those of the deviances of its rows. `last` is the fit at
    `last_lam`, from which the path goes on unless it `has_ended`.
    """

    number: int
    weight: float
    models: list[_FoldModel] = field(default_factory=list)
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

    def extend(self, lams: Vector, advance: Callable[[], None]) -> None:
        """Fit and score each fold at these decreasing lams, which follow those of the last call."""
        workers = self._count_workers()
        # One BLAS thread whatever the cores, so that they cannot change the result.
        with threadpool_limits(1), ThreadPoolExecutor(workers) as pool:
            try:
                list(pool.map(partial(self._extend_fold, lams=lams, advance=advance), self._folds))
            finally:
                pool.shutdown(cancel_futures=True)

    def scores_and_errors(self) -> tuple[Vector, Vector]:
        """Return for each lam the mean held-out deviance, and its standard error."""
        shares = np.array([fold.weight for fold in self._folds])
        shares /= shares.sum()
        fold_means = np.array([fold.means for fold in self._folds])
        fold_variances = np.array([fold.variances for fold in self._folds])
        scores = shares @ fold_means
        variances = shares @ (fold_variances + (fold_means - scores) ** 2)

        observations = self._data.sample_size
        if self._model.family == "cox":
            observations = len(self._folds)
        return scores, np.sqrt(variances / max(observations - 1, 1))

    def excess(self, coefs: Vector) -> float:
        """Return how far a model's score would exceed its fitted deviance, if no fold changed it.

        That is 0 but for Cox's model.
        """
        if self._model.family != "cox":
            return 0.0
        eta = np.asarray(self._data.X @ coefs)
        on_all_rows = self._all_rows.mean_deviance(eta)
        scores = []
        for fold in self._folds:
            on_other_rows = self._without(fold).loss("cox").mean_deviance(eta)
            scores.append(self._cox_score(fold, on_all_rows, on_other_rows))
        weights = [fold.weight for fold in self._folds]
        return float(np.average(scores, weights=weights)) - on_all_rows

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

    def _extend_fold(self, fold: _Fold, lams: Vector, advance: Callable[[], None]) -> None:
        models = []
        if not fold.has_ended:
            try:
                models = self._fit_without(fold, lams, advance)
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
        self, fold: _Fold, lams: Vector, advance: Callable[[], None]
    ) -> list[_FoldModel]:
        """Return the model that the path starts from, and those for the lams that it reaches."""
        # The fitter is not kept, since its working set may be as large as X.
        fitter = PathFitter(self._without(fold), self._model, self._low_precision, marks_held=False)
        if fold.last is None:
            # It starts from its own empty model, which it keeps if the very first lam separates it.
            fold.last_lam = max(fitter.lam_max, lams[0])
        path = fitter.fit(np.append(fold.last_lam, lams), advance, start=fold.last)
        fold.last = fitter.last
        fold.last_lam = path.lams[-1]
        fold.has_ended = bool(path.message)
        return _fold_models(path)

    def _score(self, fold: _Fold, models: list[_FoldModel]) -> None:
        # SCAD and MCP hold one model over many lams, and it is scored once.
        distinct = list({id(model): model for model in models}.values())
        if self._model.family == "cox":
            scores = self._cox_scores(fold, distinct)
        else:
            scores = self._row_scores(np.flatnonzero(self._fold_of == fold.number), distinct)
        score_of = dict(zip(map(id, distinct), scores, strict=True))
        for model in models:
            mean, variance = score_of[id(model)]
            fold.models.append(model)
            fold.means.append(mean)
            fold.variances.append(variance)

    def _row_scores(self, rows: Array, models: list[_FoldModel]) -> Iterator[tuple[float, float]]:
        """Yield for each model the mean and the variance of the deviances of these rows."""
        data = self._data
        w = data.weights[rows] / data.weights[rows].sum()
        y = data.y[rows]
        for etas in _linear_predictors(data.X, rows, models):
            deviances = family_named(self._model.family).deviances(y, etas)
            means = deviances @ w
            variances = (deviances - means[:, None]) ** 2 @ w
            yield from zip(means.tolist(), variances.tolist(), strict=True)

    def _cox_scores(self, fold: _Fold, models: list[_FoldModel]) -> Iterator[tuple[float, float]]:
        """Yield each model's score. It is one for the whole fold, and so has no variance."""
        blocks = _linear_predictors(self._data.X, None, models)
        etas = (eta for block in blocks for eta in block)
        for model, eta in zip(models, etas, strict=True):
            yield self._cox_score(fold, self._all_rows.mean_deviance(eta), model.deviance), 0.0

    def _cox_score(self, fold: _Fold, on_all_rows: float, on_other_rows: float) -> float:
        """From a model's mean deviances with and without a fold, return what the fold adds."""
        other_weight = sum(other.weight for other in self._folds) - fold.weight
        return on_all_rows + (on_all_rows - on_other_rows) * other_weight / fold.weight

    @cached_property
    def _all_rows(self) -> Family:
        return self._data.loss(self._model.family)


def _fold_models(path: RegularisationPath) -> list[_FoldModel]:
    """Keep only the non-zeros of each fit. Equal fits that follow each other are one object."""
    ever_used = np.flatnonzero(path.coefs.any(axis=0))
    coefs = path.coefs[:, ever_used]
    is_new = np.append(True, np.diff(coefs, axis=0).any(axis=1) | (np.diff(path.intercepts) != 0))
    models: list[_FoldModel] = []
    for index, row in enumerate(coefs):
        if not is_new[index]:
            models.append(models[-1])
            continue
        (used,) = row.nonzero()
        intercept = path.intercepts[index]
        models.append(_FoldModel(ever_used[used], row[used], intercept, path.deviances[index]))
    return models


def _linear_predictors(X: Any, rows: Array | None, models: list[_FoldModel]) -> Iterator[Matrix]:
    """Yield eta on these rows of X, or on all, in blocks that have a row for each model."""
    columns = np.unique(np.concatenate([model.columns for model in models]))
    if rows is None and 2 * columns.size > X.shape[1]:
        columns = np.arange(X.shape[1])  # A copy of so many would cost more than it saves.
    elif rows is None:
        X = X[:, columns]
    elif is_sparse(X):
        X = X[:, columns][rows]
    else:
        X = X[np.ix_(rows, columns)]

    coefs = np.zeros((len(models), columns.size))
    for row, model in zip(coefs, models, strict=True):
        row[np.searchsorted(columns, model.columns)] = model.coefs
    intercepts = np.array([model.intercept for model in models])
    height = 3 + _BLOCK_ENTRIES // X.shape[0]
    for top in range(0, len(models), height):
        block = slice(top, top + height)
        yield np.asarray(coefs[block] @ X.T) + intercepts[block, None]
