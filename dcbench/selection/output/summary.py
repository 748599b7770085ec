"""A chosen model as a table."""

import math

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import brief
from dcbench.display.table import Table, number
from dcbench.display.text import plural
from dcbench.selection import Selection
from dcbench.selection.output.cautions import HELD_MARK, cautions
from dcbench.tabular.variables import Variables

INTERCEPT = "(Intercept)"

_CHOSEN_BY = {
    "cv": "the lowest cross-validated error",
    "cv_1se": "the largest within one standard error of the lowest cross-validated error",
    "bic": "the lowest BIC",
    "ebic": "the lowest extended BIC",
    None: "as given",
}
_COEFFICIENT_MEANINGS = {"poisson": "log rate ratios", "cox": "log hazard ratios"}


def model_table(data: Variables, chosen: Selection, penalty: str, criterion: str | None) -> Table:
    """List the chosen variables, with notes on the fit. `criterion` is None if lam was given."""
    header = ["variable", "coefficient", "per sd"]
    rows = _variable_rows(data, chosen)
    notes = []
    if rows:
        notes.append("per sd: the coefficient times its column's standard deviation.")
    if rows and chosen.stability is not None:
        header.append("folds")
        notes.append("folds: the share of the folds whose own fit at this lam uses the variable.")
    notes += _outcome_notes(data)
    notes += _coding_notes(data, chosen)
    notes.append(f"lam = {number(chosen.lam, 4)}, {_CHOSEN_BY[criterion]}.")
    notes.append(_error_note(data, chosen))
    notes += cautions(data, chosen, criterion)

    if chosen.path.family != "cox":
        blanks = [""] * (len(header) - 2)
        rows.append([INTERCEPT, number(chosen.intercept, 6), *blanks])
    return Table(_title(data, chosen, penalty), header, rows, 1, notes=notes)


def standard_deviations(data: Variables, columns: Array) -> Vector:
    """Return the standard deviations of these columns of X, under the weights."""
    # One column at a time, since a copy of a tall X would double the memory.
    return np.sqrt([_variance(data.X[:, j], data.weights) for j in columns])


def _variance(values: Array, weights: Vector | None) -> Array:
    means = np.average(values, axis=0, weights=weights)
    return np.asarray(np.average((values - means) ** 2, axis=0, weights=weights))


def _title(data: Variables, chosen: Selection, penalty: str) -> str:
    name = "Lasso" if penalty == "lasso" else penalty.upper()
    model = f"{name} for {data.outcome.name}"
    if chosen.path.family != "gaussian":
        model += f" ({chosen.path.family})"
    size = np.count_nonzero(chosen.coef)
    return f"{model}: {size} of {len(data.terms):,} variables, {data.y.size:,} rows"


def _variable_rows(data: Variables, chosen: Selection) -> list[list[str]]:
    """Return a row for each chosen variable, from the largest standardised coefficient down."""
    used = np.flatnonzero(chosen.coef)
    effects = chosen.coef[used] * standard_deviations(data, used)
    order = np.argsort(-np.abs(effects), kind="stable")
    rows = []
    for j, effect in zip(used[order], effects[order], strict=True):
        row = [data.terms[j], number(chosen.coef[j], 6), number(effect, 4)]
        if chosen.held[j]:
            row[0] += f" {HELD_MARK}"
        if chosen.stability is not None:
            row.append(f"{chosen.stability[j]:.0%}")
        rows.append(row)
    return rows


def _outcome_notes(data: Variables) -> list[str]:
    """Count the events or the positives, and say which value of the file is one."""
    column = data.others.get("event", data.outcome)
    if not column.levels:
        return []
    other, counted = column.levels
    count = int(column.values.sum())
    rest = column.values.size - count
    if "event" in data.others:
        counts = f"{plural(count, 'event')} ({brief(column.name)} is {brief(counted)})"
        return [f"{counts}, and {rest:,} censored."]
    counts = f"{plural(count, 'positive')} ({brief(column.name)} is {brief(counted)})"
    return [f"{counts}, and {rest:,} with {brief(other)}."]


def _coding_notes(data: Variables, chosen: Selection) -> list[str]:
    """Say what the indicators are compared with, and on what scale the coefficients are."""
    notes = []
    chosen_columns = {data.sources[j] for j in np.flatnonzero(chosen.coef)}
    references = [
        f"{predictor.name}={predictor.levels[0]}"
        for predictor in data.predictors
        if predictor.levels and predictor.name in chosen_columns
    ]
    if references:
        notes.append(f"Indicators are against {', '.join(references)}.")
    if data.outcome.levels:
        first, second = data.outcome.levels
        notes.append(f"Coefficients are log odds of {brief(second)} against {brief(first)}.")
    elif chosen.path.family in _COEFFICIENT_MEANINGS:
        notes.append(f"Coefficients are {_COEFFICIENT_MEANINGS[chosen.path.family]}.")
    return notes


def _error_note(data: Variables, chosen: Selection) -> str:
    deviance = chosen.path.deviances[chosen.index]
    validated = chosen.scores[chosen.index]
    if chosen.path.family == "gaussian":
        note = f"Root mean squared error: {number(math.sqrt(deviance), 4)} on the fitted rows"
        validated = math.sqrt(max(validated, 0))
        # A constant target can have a variance of rounding.
        variance = _variance(data.y, data.weights)
        if np.ptp(data.y) and variance:
            note += f" (R2 {1 - deviance / variance:z.3f})"
    else:
        note = f"Mean deviance: {number(deviance, 4)} on the fitted rows"
    if chosen.stability is not None:
        note += f", {number(validated, 4)} cross-validated"
    return f"{note}."
