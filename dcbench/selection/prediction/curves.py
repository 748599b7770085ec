"""Survival probabilities for the rows of a new file."""

import math

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError, brief, list_names, list_rows, listed
from dcbench.selection.families.cox import Cox
from dcbench.selection.prediction.new_data import Predictions, require_role
from dcbench.selection.prediction.saved import SavedModel
from dcbench.selection.survival import survival_table
from dcbench.tabular.levels import match_levels
from dcbench.tabular.numbers import as_text

MAX_TIMES = 1000


def parse_times(text: str, model: SavedModel) -> Vector:
    """Read the value of --times, and refuse it for a model that has no baseline hazard."""
    if "event" not in model.roles:
        raise InputError(f"it is for Cox's model, and this one is {model.family}.", "--times")
    if model.baselines is None:
        cause = "this model was saved without its baseline hazard. Run `dcbench select` again."
        raise InputError(cause, "--times")
    times = []
    for word in text.split(","):
        try:
            time = float(word)
        except ValueError:
            time = math.nan
        if not 0 <= time < math.inf:
            cause = (
                f"{brief(word.strip())} is not a time of 0 or more. Give a list such as 365,730."
            )
            raise InputError(cause, "--times")
        times.append(abs(time))  # which turns -0 into 0
    if len(times) > MAX_TIMES:
        raise InputError(f"there are more than the limit of {MAX_TIMES:,}.", "--times")
    return np.array(list(dict.fromkeys(times)))


def survival_columns(predictions: Predictions, times: Vector) -> dict[str, Vector]:
    """Return a column of the output for each time, by its heading. What is left empty is noted."""
    baselines = predictions.model.baselines
    assert baselines is not None
    strata = _read_strata(predictions, list(baselines))
    has_stratum = ~np.isnan(strata)
    codes = np.where(has_stratum, strata, 0).astype(int)
    risks = np.where(has_stratum, Cox.mean(predictions.eta), math.nan)
    probabilities = survival_table(list(baselines.values()), codes, risks, times)
    _note_follow_up(predictions, times, codes, np.isnan(probabilities) & ~np.isnan(risks)[:, None])
    if "entry" in predictions.model.roles:
        predictions.notes.add(
            "Survival is from the start of the time scale, with a row's values held fixed. For a "
            "row that is known to be alive at its entry, divide by its survival then."
        )

    columns = {}
    for time, column in zip(times.tolist(), probabilities.T, strict=True):
        columns[f"survival_{as_text(time)}"] = predictions.for_every_row(column)
    return columns


def _read_strata(predictions: Predictions, names: list[str]) -> Vector:
    """Return each row's position among the fitted strata, or NaN with a note."""
    table = predictions.table
    if "strata" not in predictions.model.roles:
        return np.zeros(len(table.lines))
    place = require_role(table, predictions.model, "strata")
    cells = table.text(place)
    codes, unseen = match_levels(cells, names)
    missing = sorted(set(np.flatnonzero(np.isnan(codes)).tolist()).difference(unseen))
    if unseen:
        where = list_rows([table.lines[row] for row in unseen])
        values = list_names(list(dict.fromkeys(cells[row] for row in unseen)))
        predictions.notes.add(
            f"No survival for {where}: the fit has not seen the stratum {values}."
        )
    if missing:
        where = list_rows([table.lines[row] for row in missing])
        predictions.notes.add(f"No survival for {where}: the stratum is missing.")
    return codes


def _note_follow_up(predictions: Predictions, times: Vector, codes: Array, is_late: Array) -> None:
    """`is_late` marks the rows and times that lie past the follow-up of the row's stratum."""
    baselines = predictions.model.baselines
    assert baselines is not None
    if not is_late.any():
        return
    names = list(baselines)
    ends = []
    for code in np.unique(codes[is_late.any(axis=1)]).tolist():
        end = f"{baselines[names[code]].follow_up:g}"
        if names[code]:
            end += f" in {brief(names[code])}"
        ends.append(end)
    late_times = listed([as_text(time) for time in times[is_late.any(axis=0)].tolist()])
    cause = f"where that is past the follow-up, which ends at {listed(ends)}"
    predictions.notes.add(f"No survival at {late_times} {cause}.")
