"""How far predictions are from the targets that a file holds."""

import math
from dataclasses import dataclass

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError, brief, list_rows
from dcbench.selection.families import family_named
from dcbench.selection.families.follow_up import FollowUp
from dcbench.selection.prediction.new_data import (
    Predictions,
    find_column,
    read_values,
    require_role,
)
from dcbench.tabular.notes import Notes
from dcbench.tabular.roles import (
    NO_ROLES,
    code_events,
    read_entry,
    read_status,
    read_weights,
    require_entry_first,
)


@dataclass(frozen=True)
class Accuracy:
    """`figures` are by name, and over the `rows` that have both a target and a prediction.

    `events` counts those among them for Cox's model, and is otherwise None.
    """

    figures: dict[str, float]
    rows: int
    is_weighted: bool
    events: int | None


def measure_accuracy(predictions: Predictions) -> Accuracy | None:
    """Compare the predictions with the file's targets, or return None if it has none.

    A fault in the targets only adds a note, since the predictions stand.
    """
    try:
        columns = _read_outcomes(predictions)
    except InputError as error:
        predictions.notes.add(f"The error was not measured: {error}")
        return None
    if "target" not in columns:
        return None
    weights = columns.get("weights", np.ones(predictions.eta.size))
    is_missing = np.isnan([predictions.eta, *columns.values()]).any(axis=0)
    is_counted = ~is_missing & (weights > 0)
    if not is_counted.any():
        return None

    model = predictions.model
    family = family_named(model.family)
    counted = {key: values[is_counted] for key, values in columns.items()}
    w = weights[is_counted] / weights[is_counted].sum()
    y: Vector | FollowUp = counted["target"]
    events = None
    if "event" in counted:
        y = _follow_up(counted, model.ties)
        events = int(counted["event"].sum())
    figures = family.accuracy(y, w, predictions.eta[is_counted])
    if not figures:
        return None
    if model.null_deviance is not None:
        # Cox's deviance grows with the risk sets, so it is put on the scale of the fitted rows.
        own_null_deviance = family(y, w).mean_deviance(predictions.offset[is_counted])
        figures["mean deviance"] += model.null_deviance - own_null_deviance
    known = {name: value for name, value in figures.items() if not math.isnan(value)}
    return Accuracy(known, int(is_counted.sum()), "weights" in columns, events)


def _follow_up(columns: dict[str, Vector], ties: str | None) -> FollowUp:
    strata = None
    if "strata" in columns:
        _, strata = np.unique(columns["strata"], return_inverse=True)
    entry = columns.get("entry")
    return FollowUp(columns["target"], columns["event"], entry, strata, ties=ties or "breslow")


def _read_outcomes(predictions: Predictions) -> dict[str, Vector]:
    """Read the "target", and the "weights", "event", "entry" and "strata" where there are any."""
    model = predictions.model
    table = predictions.table
    places = {key: find_column(table, model, role.name) for key, role in model.roles.items()}
    target_place = places["target"]
    if target_place is None:
        return {}
    columns = {"target": _read_target(predictions, target_place)}
    weights_place = places.get("weights")
    if weights_place is not None:
        columns["weights"] = read_weights(table, weights_place, NO_ROLES, predictions.notes).values
    if "event" in model.roles:
        event_place = places.get("event")
        if event_place is None:
            raise InputError("it needs the column of events as well as the times.")
        columns["event"] = _read_events(predictions, event_place)
    if "entry" in model.roles:
        entry_place = require_role(table, model, "entry")
        columns["entry"] = read_entry(table, entry_place, NO_ROLES, predictions.notes).values
        require_entry_first(table, entry_place, columns["entry"], columns["target"])
    if "strata" in model.roles:
        columns["strata"] = read_status(table, require_role(table, model, "strata"), Notes()).values
    return columns


def _read_target(predictions: Predictions, place: int) -> Vector:
    """Return the targets, with NaN and a note for those that the model cannot have."""
    table = predictions.table
    target = predictions.model.roles["target"]
    parsed = read_values(table, place, target.levels, target.spelling)
    y = parsed.values
    invalid = parsed.words
    if family_named(predictions.model.family).is_rate:
        invalid = sorted([*invalid, *np.flatnonzero(y < 0).tolist()])
        y = np.where(y < 0, math.nan, y)
    if invalid:
        where = list_rows([table.lines[row] for row in invalid])
        example = brief(table.text(place)[invalid[0]])
        predictions.notes.add(f"The error leaves out {where}: {example} cannot be a target.")
    return y


def _read_events(predictions: Predictions, place: int) -> Vector:
    table = predictions.table
    role = predictions.model.roles["event"]
    status = read_status(table, place, Notes())
    if role.event_value is not None:
        return code_events(table, status, role.event_value, predictions.notes).values
    # If all are 1, only the fitted file can tell whether that is an event.
    if status.levels == ["1"] and role.levels == ["1", "2"]:
        return code_events(table, status, "2", Notes()).values
    return code_events(table, status, None, Notes()).values
