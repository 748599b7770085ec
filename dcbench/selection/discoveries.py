"""The expected number of marginal false discoveries: chosen variables that are unrelated to y.

A column enters when the loss's gradient on it passes its threshold, alpha * lam * factor. If the
column is noise, that gradient is nearly normal with a mean of 0, and so it enters with probability

    2 Phi(-threshold / sd),   where   sd^2 = sum over rows of V x^2 / n^2.

V is RSS / (n - df - 1) for least squares, and otherwise the loss's second derivative in the row's
eta, which for counts is multiplied by their dispersion if that is above 1. The sum of the
probabilities over the penalised columns, capped at the number chosen, is the expected number.
Counting every column as noise makes it err on the high side.

Whole weights equal repeated rows. With other weights, a row's 1 / n becomes its share of them.

References
----------
Breheny (2019). Marginal false discovery rates for penalized regression models. Biostatistics 20,
299-314.

Miller and Breheny (2019). Marginal false discovery rate control for likelihood-based penalized
regression models. Biometrical Journal 61, 889-901.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError
from dcbench.parts.spline import spline_named
from dcbench.selection.arguments import as_codes, as_factors
from dcbench.selection.inputs import Data, is_sparse
from dcbench.selection.model import Model
from dcbench.selection.path import RegularisationPath
from dcbench.selection.solver.standardised import StandardisedProblem
from dcbench.selection.sparse_models import (
    SparseModel,
    distinct_models,
    linear_predictors,
    sparse_models,
)

# The variances of this many rows, over all models, are gathered for one pass over X.
_ROWS_PER_PASS = 2**20
NEARLY_SEPARATED = "the outcomes are nearly separated, where its formula gives too few"


def require_countable(model: Model, p: int) -> None:
    """Refuse a model of p columns for which the formula does not hold."""
    reason = why_not_countable(model, p)
    if reason:
        raise InputError(f"the criterion fdr cannot be used, since {reason}.")


def why_not_countable(model: Model, p: int) -> str:
    """Say why the formula does not hold for this model of p columns, or return ""."""
    if not model.alpha:
        return "a pure ridge keeps every variable"
    if model.groups is not None:
        is_penalised = _factors(model, p) > 0
        sizes = Counter(as_codes(model.groups, p, "groups", "columns")[is_penalised].tolist())
        if max(sizes.values(), default=1) > 1:
            return "its formula is for columns that enter one at a time, and not in groups"
    return ""


def false_discoveries(
    path: RegularisationPath, data: Data, model: Model, problem: StandardisedProblem
) -> Vector:
    """Return the expected number for each lam of a path that was fitted to this problem, or NaN."""
    from dcbench.selection.discovery_sums import sum_of_chances  # It loads Numba.

    p = data.X.shape[1]
    if why_not_countable(model, p):
        return np.full(path.lams.size, math.nan)

    # Each column's threshold per unit of alpha * lam, if it had a standard deviation of 1.
    factors = _factors(model, p)
    can_enter = (factors > 0) & (problem.deviations > 0)
    is_standardised = model.standardize or model.groups is not None
    if not is_standardised:
        factors = factors / np.where(can_enter, problem.deviations, 1.0)
    thresholds = model.alpha * path.lams
    df = np.count_nonzero(path.coefs, axis=1)

    counts: Array
    if data.family.is_least_squares:
        # All columns have one variance, so those with one factor are counted together.
        factors, counts = np.unique(factors[can_enter], return_counts=True)
        variances = np.outer(_least_squares_variances(path, data, df), np.ones(factors.size))
        positions = list(range(path.lams.size))
    else:
        counts = can_enter
        models, positions = distinct_models(sparse_models(path))
        variances = _column_variances(data, problem, models)

    counts = counts.astype(float)
    factors = np.ascontiguousarray(factors)
    caps = _chosen_counts(path, model, df).astype(float)
    expected = np.empty(path.lams.size)
    for k, position in enumerate(positions):
        expected[k] = sum_of_chances(thresholds[k], factors, variances[position], counts, caps[k])
    if spline_named(model.penalty, model.a).concavity:
        expected[data.family.is_nearly_separated(data.sample_size * path.deviances, df)] = math.nan
    return expected


def false_discovery_rates(path: RegularisationPath, model: Model) -> Vector:
    """Return the expected number over the number of penalised variables that are chosen."""
    df = np.count_nonzero(path.coefs, axis=1)
    return np.asarray(path.false_discoveries / np.maximum(_chosen_counts(path, model, df), 1))


def last_within(rates: Vector, limit: float) -> int:
    """Return the index of the last rate before one first passes the limit, or is NaN."""
    passes = np.append(~(rates <= limit), True)
    return max(int(passes.argmax()) - 1, 0)


def _factors(model: Model, p: int) -> Vector:
    return as_factors(model.penalty_factors, p, "penalty_factors", "columns")


def _chosen_counts(path: RegularisationPath, model: Model, df: Array) -> Array:
    unpenalised = np.flatnonzero(_factors(model, path.coefs.shape[1]) == 0)
    return np.asarray(df - np.count_nonzero(path.coefs[:, unpenalised], axis=1))


def _unit_weights(data: Data) -> Vector | float:
    """Return the weight of one observation in each row, where the weights sum to 1."""
    if data.has_counts:
        return 1 / data.sample_size
    return np.asarray(data.weights / data.weights.sum())


def _least_squares_variances(path: RegularisationPath, data: Data, df: Array) -> Vector:
    """Return for each lam the variance of the gradient on a standardised column of noise."""
    n = data.sample_size
    unit_weights = _unit_weights(data)
    if isinstance(unit_weights, float):
        variances = np.maximum(path.deviances, 0) * unit_weights
    else:
        # The residuals themselves serve for survey weights and for inverse variances alike.
        blocks = linear_predictors(data, None, sparse_models(path))
        variances = np.concatenate([(data.y - etas) ** 2 @ unit_weights**2 for etas in blocks])
    residual_df = n - df - 1
    inflated = np.full(df.size, math.inf)
    np.divide(n * variances, residual_df, out=inflated, where=residual_df > 0)
    return inflated


def _column_variances(
    data: Data, problem: StandardisedProblem, models: list[SparseModel]
) -> Matrix:
    """Return for each model the variance of the gradient on each standardised column."""
    sums = []
    for row_variances in _row_variances(data, problem, models):
        sums.append(_weighted_squares(data.X, problem, row_variances))
    return np.ascontiguousarray(np.vstack(sums))


def _row_variances(
    data: Data, problem: StandardisedProblem, models: list[SparseModel]
) -> Iterator[Matrix]:
    """Yield the variances of the rows' residuals, in blocks that have a row for each model."""
    unit_weights = _unit_weights(data)
    gathered: list[Vector] = []
    for etas in linear_predictors(data, None, models):
        gathered += [problem.family.score_variances(eta, unit_weights) for eta in etas]
        if len(gathered) * data.weights.size >= _ROWS_PER_PASS:
            yield np.array(gathered)
            gathered = []
    if gathered:
        yield np.array(gathered)


def _weighted_squares(X: Matrix, problem: StandardisedProblem, weights: Matrix) -> Matrix:
    """Return weights @ Z^2, where Z is X standardised, and the square is of each entry."""
    means = problem.means
    scales = 1 / np.where(problem.deviations > 0, problem.deviations, math.inf)
    if is_sparse(X):
        squares = weights @ X.power(2) - 2 * (weights @ X) * means  # type: ignore[attr-defined]
        squares += weights.sum(axis=1, keepdims=True) * means**2
        return np.asarray(np.maximum(squares, 0) * scales**2)

    from dcbench.selection.discovery_sums import weighted_squares  # It loads Numba.

    return weighted_squares(X, means, scales, weights)
