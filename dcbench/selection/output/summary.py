"""A chosen model as a table."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import brief
from dcbench.display.table import Table, number
from dcbench.display.text import plural
from dcbench.selection import Selection
from dcbench.selection.families import family_named
from dcbench.selection.output.cautions import HELD_MARK, cautions
from dcbench.tabular.variables import Variables

INTERCEPT = "(Intercept)"

# With the notes, so many rows fill a screen.
_MAX_ROWS = 20
_CHOSEN_BY = {
    "cv": "the lowest cross-validated error",
    "cv_1se": "the largest within one standard error of the lowest cross-validated error",
    "bic": "the lowest BIC",
    "ebic": "the lowest extended BIC",
    "fdr": "the last before the expected share of noise passes {fdr:g}",
    None: "as given",
}


def model_table(data: Variables, chosen: Selection, settings: Mapping[str, Any]) -> Table:
    """List the chosen variables, with notes on the fit. `settings` are the command's options."""
    family = family_named(chosen.path.family)
    shown, effects = _largest_effects(data, chosen, settings["unpenalized"])
    names = [f"{data.terms[j]} {HELD_MARK}" if chosen.held[j] else data.terms[j] for j in shown]
    columns = {"variable": names, "coefficient": [number(chosen.coef[j], 6) for j in shown]}
    if shown.size and chosen.ratios is not None:
        columns[f"{family.ratio_name} ratio"] = [number(ratio, 4) for ratio in chosen.ratios[shown]]
    columns["per sd"] = [number(effect, 4) for effect in effects]
    if shown.size and chosen.stability is not None:
        columns["folds"] = [f"{share:.0%}" for share in chosen.stability[shown]]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    if chosen.path.family != "cox":
        blanks = [""] * (len(columns) - 2)
        rows.append([INTERCEPT, number(chosen.intercept, 6), *blanks])

    criterion = settings["criterion"]
    notes = [
        _legend(chosen, shown.size),
        _outcome_note(data),
        _coding_note(data, shown),
        f"lam = {number(chosen.lam, 4)}, {_CHOSEN_BY[criterion].format_map(settings)}.",
        _error_note(data, chosen),
        _false_discovery_note(chosen),
        *cautions(data, chosen, criterion),
    ]
    title = _title(data, chosen, settings["penalty"])
    return Table(title, list(columns), rows, 1, notes=list(filter(None, notes)))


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


def _largest_effects(
    data: Variables, chosen: Selection, unpenalised: list[str]
) -> tuple[Array, Vector]:
    """Return the variables to list, and their standardised coefficients from the largest down."""
    used = np.flatnonzero(chosen.coef)
    effects = chosen.coef[used] * standard_deviations(data, used)
    order = np.argsort(-np.abs(effects), kind="stable")
    # What the user kept in the model is what they came to see.
    wanted = {source for name in unpenalised for source in data.kept[name]}
    is_wanted = np.array([data.sources[j] in wanted for j in used[order]], bool)
    ranks = np.sort(np.argsort(~is_wanted, kind="stable")[:_MAX_ROWS])
    return used[order[ranks]], effects[order[ranks]]


def _legend(chosen: Selection, shown: int) -> str:
    if not shown:
        return ""
    sentences = []
    hidden = np.count_nonzero(chosen.coef) - shown
    if hidden:
        sentences.append(f"coefficients.csv has {hidden:,} more.")
    sentences.append("per sd: the coefficient times its column's standard deviation.")
    if chosen.stability is not None:
        sentences.append("folds: the share of the folds whose own fit uses the variable.")
    return " ".join(sentences)


def _outcome_note(data: Variables) -> str:
    """Count the events or the positives, and say which value of the file is one."""
    column = data.others.get("event", data.outcome)
    if not column.levels:
        return ""
    other, counted = map(brief, column.levels)
    count = int(column.values.sum())
    rest = column.values.size - count
    which = f"({brief(column.name)} is {counted})"
    if "event" not in data.others:
        scale = f"Coefficients are log odds of {counted} against {other}."
        return f"{plural(count, 'positive')} {which}, and {rest:,} others. {scale}"
    note = f"{plural(count, 'event')} {which}, and {rest:,} censored"
    if data.strata is not None:
        strata = len(set(data.strata))
        noun = "strata" if strata > 1 else "stratum"
        note += f", in {strata:,} {noun} of {brief(data.others['strata'].name)}"
    return f"{note}."


def _coding_note(data: Variables, shown: Array) -> str:
    """Say what the indicators are compared with, and what the offset is."""
    sentences = []
    shown_columns = {data.sources[j] for j in shown}
    references = [
        f"{predictor.name}={predictor.levels[0]}"
        for predictor in data.predictors
        if predictor.levels and predictor.name in shown_columns
    ]
    if references:
        sentences.append(f"Indicators are against {', '.join(references)}.")
    if "exposure" in data.others:
        sentences.append(f"Rates are per unit of {brief(data.others['exposure'].name)}.")
    if "offset" in data.others:
        sentences.append(f"The offset is {brief(data.others['offset'].name)}.")
    return " ".join(sentences)


def _false_discovery_note(chosen: Selection) -> str:
    """If there is no count, the model's own message says why."""
    expected = chosen.false_discoveries
    if math.isnan(expected) or not chosen.coef.any():
        return ""
    figure = "under 0.01"
    if expected >= 0.01:
        figure = f"at most about {number(expected, 2)}"  # The formula takes every column for noise.
    return (
        f"Expected false discoveries: {figure}. That counts chosen variables that are pure noise, "
        "but not those that are only correlated with a true one."
    )


def _error_note(data: Variables, chosen: Selection) -> str:
    deviance = chosen.path.deviances[chosen.index]
    validated = chosen.scores[chosen.index]
    if chosen.path.family == "gaussian":
        note = f"Root mean squared error: {number(math.sqrt(deviance), 4)} on the fitted rows"
        validated = math.sqrt(max(validated, 0))
        # A constant target can have a variance of rounding.
        target = data.y if data.offset is None else data.y - data.offset
        variance = _variance(target, data.weights)
        if np.ptp(target) and variance:
            note += f" (R2 {1 - deviance / variance:z.3f})"
    else:
        note = f"Mean deviance: {number(deviance, 4)} on the fitted rows"
    if chosen.stability is not None:
        note += f", {number(validated, 4)} cross-validated"
    return f"{note}.{_concordance_sentence(chosen)}"


def _concordance_sentence(chosen: Selection) -> str:
    name = {"binomial": "AUC", "cox": "concordance"}.get(chosen.path.family)
    if name is None or chosen.stability is None:
        return ""
    if math.isnan(chosen.concordance):
        return f" There is no out-of-fold {name}, as no fold has two rows to compare."
    return f" Out-of-fold {name}: {chosen.concordance:.3f}."
