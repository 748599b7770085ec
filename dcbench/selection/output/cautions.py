"""What a user should know before trusting a chosen model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import brief, list_names, listed
from dcbench.display.table import number
from dcbench.selection import Selection
from dcbench.selection.families import family_named
from dcbench.selection.families.follow_up import FollowUp
from dcbench.tabular.notes import as_option
from dcbench.tabular.variables import Variables

HELD_MARK = "*"

# A column with this share of the target's variance in common is as good as a copy of it.
_COPY_R2 = 0.999
# Measured data leave more than this share of the deviance.
_EXACT_SHARE = 3e-5
# Counts are overdispersed above this dispersion, if it is also this many standard errors above 1.
_DISPERSION_LIMIT = 1.3
_DISPERSION_ERRORS = 3
# With so many rows for each column, the dispersion is that of the path's largest model.
_ROWS_PER_COLUMN = 5
# The logarithms of exposures seldom span more than this.
_WIDEST_LOG_RANGE = 15
# Breslow's method shrinks the coefficients by about half of this share, or more.
_HEAVY_TIED_SHARE = 0.05
# A column that is never past its row's time is suspect, if shuffled it would be in so many rows.
_MIN_EXPECTED_LATE = 5
# X is centred in blocks of about this many entries.
_BLOCK_ENTRIES = 2**20


def cautions(
    data: Variables, chosen: Selection, shown: Array, settings: Mapping[str, Any]
) -> list[str]:
    """Return a sentence or two for each thing that is amiss. There may be none.

    `shown` holds the columns that the table lists, and `settings` are the command's options.
    """
    notes = [
        _empty_model(chosen),
        _held_coefficients(chosen),
        _early_end(chosen),
        _no_convergence(chosen),
        _leaked_target(data, chosen),
        _twins(data, chosen, shown),
        _overdispersion(data, chosen, settings["criterion"]),
        _exposure_as_offset(data, chosen),
    ]
    if "event" in data.others:
        notes += [_entry_as_predictor(data), _heavy_ties(data, settings["ties"])]
    return [note for note in notes if note]


def _empty_model(chosen: Selection) -> str:
    lam_max = chosen.path.lam_max
    if chosen.coef.any():
        return ""
    if not lam_max:
        return "No variable can enter: lam_max = 0, as nothing varies with the target."
    return (
        f"No variable was chosen. Variables enter below lam_max = {number(lam_max, 4)}; "
        "to see which, give a smaller --lam."
    )


def _held_coefficients(chosen: Selection) -> str:
    if not chosen.held.any():
        return ""
    return (
        f"{HELD_MARK} No finite estimate, as when a level has no events or only events. It was "
        "held at a large value, of which only the sign has a meaning. Merge such levels, or give "
        "--alpha 0.9."
    )


def _early_end(chosen: Selection) -> str:
    message = chosen.path.message
    if not message:
        return ""
    return f"{message[0].upper()}{message[1:]}."


def _no_convergence(chosen: Selection) -> str:
    if chosen.path.converged[chosen.index]:
        return ""
    return f"This fit did not converge: its KKT residual is {chosen.path.kkt[chosen.index]:.2g}."


def _leaked_target(data: Variables, chosen: Selection) -> str:
    """Look among the variables that enter the path for one that is the outcome over again."""
    entering = np.flatnonzero(chosen.path.coefs.any(axis=0))
    outcomes = [data.outcome]
    if "event" in data.others:
        outcomes.append(data.others["event"])
    for outcome in outcomes:
        forms = [outcome.values]
        if outcome.values.min() > 0:
            forms.append(np.log(outcome.values))
        copies = [data.sources[j] for j in entering if _is_copy(data.X[:, j], forms)]
        if copies:
            return (
                f"{list_names(copies)} is almost a copy of {brief(outcome.name)}. If it is derived "
                f"from the target, or not known before it, add {as_option('--drop', copies)}."
            )

    path = chosen.path
    is_exact = path.deviances[chosen.index] < _EXACT_SHARE * path.deviances[0]
    has_rows_to_spare = 2 * np.count_nonzero(chosen.coef) < data.y.size
    if family_named(path.family).is_least_squares and is_exact and has_rows_to_spare:
        return "The fit is almost exact. Check that no column is derived from the target."
    return ""


def _is_copy(column: Vector, forms: list[Vector]) -> bool:
    centred = column - column.mean()
    for form in forms:
        other = form - form.mean()
        if (centred @ other) ** 2 > _COPY_R2 * (centred @ centred) * (other @ other):
            return True
    return False


def _twins(data: Variables, chosen: Selection, shown: Array) -> str:
    """Name the columns that repeat a chosen one, since only their order decided between them."""
    if not shown.size:
        return ""
    rows, columns = data.X.shape
    width = max(_BLOCK_ENTRIES // rows, 1)
    squares = np.empty((shown.size, columns))
    own = _unit_columns(data.X[:, shown])
    for left in range(0, columns, width):
        block = slice(left, left + width)
        squares[:, block] = (own.T @ _unit_columns(data.X[:, block])) ** 2

    groups = {frozenset(np.flatnonzero(row > _COPY_R2).tolist()) for row in squares}
    described = []
    for group in sorted(sorted(group) for group in groups if len(group) > 1):
        first, *others = sorted(group, key=lambda j: -abs(chosen.coef[j]))
        copies = list_names([data.shown_terms[j] for j in others])
        described.append(f"{brief(data.shown_terms[first])} (with {copies})")
    if not described:
        return ""
    return f"The data cannot tell a column from its copy, so either may count: {listed(described)}."


def _unit_columns(X: Array) -> Array:
    centred = X - X.mean(axis=0)
    lengths = np.sqrt(np.einsum("ij,ij->j", centred, centred))
    centred /= np.where(lengths > 0, lengths, math.inf)
    return np.asarray(centred)


def _entry_as_predictor(data: Variables) -> str:
    """Look for a column that never passes its own row's time, though it often passes others'."""
    if data.entry is not None:
        return ""
    times = np.sort(data.y)
    for j, column in enumerate(data.X.T):
        if data.terms[j] != data.sources[j] or (column > data.y).any():
            continue
        expected_late = np.searchsorted(times, column, side="left").sum() / times.size
        if expected_late >= _MIN_EXPECTED_LATE:
            name = data.sources[j]
            return (
                f"{brief(name)} is never after {brief(data.outcome.name)}. If it is when a row "
                f"came under observation, it is no predictor: add {as_option('--entry', [name])}."
            )
    return ""


def _heavy_ties(data: Variables, ties: str | None) -> str:
    if ties is not None:
        return ""
    strata = None
    if "strata" in data.others:
        strata = data.others["strata"].values.astype(int)
    share = FollowUp(data.y, data.others["event"].values, data.entry, strata).tied_share()
    if share < _HEAVY_TIED_SHARE:
        return ""
    return (
        f"Ties are heavy: on average {share:.0%} of those at risk fail at the same time as an "
        "event. Breslow's method then pulls the ratios towards 1. Add --ties efron."
    )


def _overdispersion(data: Variables, chosen: Selection, criterion: str | None) -> str:
    """Pearson's statistic over its degrees of freedom is near 1 for Poisson counts."""
    rows = data.y.size
    if _ROWS_PER_COLUMN * chosen.coef.size <= rows:
        # The effects that a smaller model shrinks or leaves out would pass for dispersion.
        chosen = replace(chosen, index=chosen.path.lams.size - 1)
    residual_df = rows - 1 - np.count_nonzero(chosen.coef)
    if residual_df < 1:
        return ""
    means = chosen.predict(data.X, data.offset)
    terms = family_named(chosen.path.family).pearson_terms(data.y, means)
    if terms is None:
        return ""
    pearson = np.average(terms, weights=data.weights)
    dispersion = float(pearson) * rows / residual_df
    standard_error = math.sqrt(2 / residual_df)
    if dispersion <= max(_DISPERSION_LIMIT, 1 + _DISPERSION_ERRORS * standard_error):
        return ""
    note = (
        f"The counts are overdispersed: the dispersion is {number(dispersion, 3)}, where Poisson "
        "counts have 1."
    )
    if criterion not in ("bic", "ebic"):
        return f"{note} BIC would let noise in; the criteria cv, cv_1se and fdr allow for it."
    return (
        f"{note} BIC assumes 1, and so lets noise in. Use --criterion cv_1se or fdr, which do not."
    )


def _exposure_as_offset(data: Variables, chosen: Selection) -> str:
    if not family_named(chosen.path.family).is_rate or "offset" not in data.others:
        return ""
    column = data.others["offset"]
    if column.values.min() <= 0 or np.ptp(column.values) < _WIDEST_LOG_RANGE:
        return ""
    return f"{brief(column.name)} was taken as a logarithm. If it is not one, use --exposure."
