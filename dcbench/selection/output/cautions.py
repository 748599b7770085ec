"""What a user should know before trusting a chosen model."""

import math
from dataclasses import replace

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import brief, list_names
from dcbench.display.table import number
from dcbench.selection import Selection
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


def cautions(data: Variables, chosen: Selection, criterion: str | None) -> list[str]:
    """Return a sentence or two for each thing that is amiss. There may be none."""
    notes = [
        _empty_model(chosen),
        _held_coefficients(chosen),
        chosen.message,
        _early_end(chosen),
        _no_convergence(chosen),
        _leaked_target(data, chosen),
        _overdispersion(data, chosen, criterion),
        _exposure_as_offset(data, chosen),
    ]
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
    if path.family == "gaussian" and is_exact and has_rows_to_spare:
        return "The fit is almost exact. Check that no column is derived from the target."
    return ""


def _is_copy(column: Vector, forms: list[Vector]) -> bool:
    centred = column - column.mean()
    for form in forms:
        other = form - form.mean()
        if (centred @ other) ** 2 > _COPY_R2 * (centred @ centred) * (other @ other):
            return True
    return False


def _overdispersion(data: Variables, chosen: Selection, criterion: str | None) -> str:
    """Pearson's statistic over its degrees of freedom is near 1 for Poisson counts."""
    if chosen.path.family != "poisson":
        return ""
    rows = data.y.size
    if _ROWS_PER_COLUMN * chosen.coef.size <= rows:
        # The effects that a smaller model shrinks or leaves out would pass for dispersion.
        chosen = replace(chosen, index=chosen.path.lams.size - 1)
    residual_df = rows - 1 - np.count_nonzero(chosen.coef)
    if residual_df < 1:
        return ""
    means = np.maximum(chosen.predict(data.X, data.offset), np.finfo(float).tiny)
    pearson = np.average((data.y - means) ** 2 / means, weights=data.weights)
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
    if chosen.path.family != "poisson" or "offset" not in data.others:
        return ""
    column = data.others["offset"]
    if column.values.min() <= 0 or np.ptp(column.values) < _WIDEST_LOG_RANGE:
        return ""
    return f"{brief(column.name)} was taken as a logarithm. If it is not one, use --exposure."
