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
# A ratio is given for one sd if for a rise of 1 it is within 0.5% of 1, and an sd is over ten of
# those. So it is if that ratio is beyond 1,000, and an sd is less than 1.
_SMALL_COEFFICIENT = 0.005
_ODD_STEP = 10
_LARGE_COEFFICIENT = math.log(1000)
# A bound on the false discoveries that is this share of the model says nothing.
_NEARLY_ALL = 0.95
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
    terms = data.shown_terms
    names = [f"{terms[j]} {HELD_MARK}" if chosen.held[j] else terms[j] for j in shown]
    columns = {"variable": names, "coefficient": [number(chosen.coef[j], 6) for j in shown]}
    if shown.size and chosen.ratios is not None:
        columns[f"{family.ratio_name} ratio"] = [
            _ratio(data, chosen, j, effect) for j, effect in zip(shown, effects, strict=True)
        ]
    columns["per sd"] = [number(effect, 4) for effect in effects]
    if shown.size and chosen.stability is not None:
        columns["folds"] = [f"{share:.0%}" for share in chosen.stability[shown]]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    if family.has_intercept:
        blanks = [""] * (len(columns) - 2)
        rows.append([INTERCEPT, number(chosen.intercept, 6), *blanks])

    criterion = settings["criterion"]
    notes = [
        _legend(chosen, shown.size),
        _outcome_note(data),
        _coding_note(data, shown),
        f"lam = {number(chosen.lam, 4)}, {_CHOSEN_BY[criterion].format_map(settings)}.",
        _error_note(chosen),
        chosen.message,
        _false_discovery_note(data, chosen, settings["unpenalized"]),
        *cautions(data, chosen, shown, settings),
    ]
    title = _title(data, chosen)
    return Table(title, list(columns), rows, 1, notes=list(filter(None, notes)))


def standard_deviations(data: Variables, columns: Array) -> Vector:
    """Return the standard deviations of these columns of X, under the weights."""
    # One column at a time, since a copy of a tall X would double the memory.
    return np.sqrt([_variance(data.X[:, j], data.weights) for j in columns])


def _variance(values: Array, weights: Vector | None) -> Array:
    means = np.average(values, axis=0, weights=weights)
    return np.asarray(np.average((values - means) ** 2, axis=0, weights=weights))


def _ratio(data: Variables, chosen: Selection, j: int, effect: float) -> str:
    """Give the ratio for one sd, where a rise of 1 is too small or too large to be read."""
    if chosen.held[j]:
        return number(math.nan, 4)
    step = chosen.coef[j] / effect  # in standard deviations
    is_indicator = data.terms[j] != data.sources[j]
    is_too_small = step < 1 / _ODD_STEP and abs(chosen.coef[j]) < _SMALL_COEFFICIENT
    is_too_large = step > 1 and abs(chosen.coef[j]) > _LARGE_COEFFICIENT
    with np.errstate(over="ignore"):
        if not is_indicator and (is_too_small or is_too_large):
            return f"{number(np.exp(effect), 4)} per sd"
        return number(np.exp(chosen.coef[j]), 4)


def _title(data: Variables, chosen: Selection) -> str:
    name = "Lasso" if chosen.penalty == "lasso" else str(chosen.penalty).upper()
    model = f"{name} for {data.outcome.name}"
    if not family_named(chosen.path.family).is_least_squares:
        model += f" ({chosen.path.family})"
    elif data.roles.family is None and np.unique(data.y).size == 2:
        model += " (linear; see --family binomial)"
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
    is_wanted = _is_unpenalised(data, unpenalised)[used[order]]
    ranks = np.sort(np.argsort(~is_wanted, kind="stable")[:_MAX_ROWS])
    return used[order[ranks]], effects[order[ranks]]


def _is_unpenalised(data: Variables, names: list[str]) -> Array:
    columns = {source for name in names for source in data.kept[name]}
    return np.array([source in columns for source in data.sources])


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
        predictor.shown_level(predictor.levels[0])
        for predictor in data.predictors
        if predictor.levels and predictor.name in shown_columns
    ]
    if references:
        sentences.append(f"Indicators are against {', '.join(references)}.")
    if "exposure" in data.others:
        sentences.append(f"Rates are per unit of {brief(data.others['exposure'].name)}.")
    if "entry" in data.others:
        sentences.append(f"A row is at risk after {brief(data.others['entry'].name)}.")
    if "offset" in data.others:
        sentences.append(f"The offset is {brief(data.others['offset'].name)}.")
    return " ".join(sentences)


def _false_discovery_note(data: Variables, chosen: Selection, unpenalised: list[str]) -> str:
    """If there is no count, the model's own message says why."""
    expected = chosen.false_discoveries
    size = np.count_nonzero(chosen.coef[~_is_unpenalised(data, unpenalised)])
    if math.isnan(expected) or not size:
        return ""
    if expected >= _NEARLY_ALL * size:
        return (
            "False discoveries cannot be bounded at this lam, where chance alone could let in "
            "about as many variables as were chosen. --criterion fdr bounds them."
        )
    figure = "under 0.01"
    if expected >= 0.01:
        figure = f"at most about {number(expected, 2)}"  # The formula takes every column for noise.
    return (
        f"Expected false discoveries: {figure}. That counts chosen variables that are pure noise, "
        "but not those that are only correlated with a true one."
    )


def _error_note(chosen: Selection) -> str:
    family = family_named(chosen.path.family)
    deviance = chosen.path.deviances[chosen.index]
    note = f"{family.error_name}: {number(family.error(deviance), 4)} on the fitted rows"
    if family.is_least_squares and chosen.null_deviance:
        note += f" (R2 {1 - deviance / chosen.null_deviance:z.3f})"
    note += f", {number(family.error(chosen.null_deviance), 4)} with no variables"
    if chosen.stability is not None:
        note += f", {number(family.error(chosen.scores[chosen.index]), 4)} cross-validated"
    return f"{note}.{_concordance_sentence(chosen)}"


def _concordance_sentence(chosen: Selection) -> str:
    name = family_named(chosen.path.family).concordance_name
    if not name or chosen.stability is None or not chosen.coef.any():
        return ""
    if math.isnan(chosen.concordance):
        return f" There is no out-of-fold {name}, as no fold has two rows to compare."
    return f" Out-of-fold {name}: {chosen.concordance:.3f}."
