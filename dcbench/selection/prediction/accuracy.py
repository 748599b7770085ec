"""How far predictions are from the targets that a file holds."""

import math
from dataclasses import dataclass

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError, brief, list_rows
from dcbench.selection.families import Cox, family_named
from dcbench.selection.prediction.new_data import (
    Predictions,
    find_column,
    read_values,
    require_role,
)
from dcbench.selection.prediction.saved import SavedModel
from dcbench.tabular.notes import Notes
from dcbench.tabular.roles import NO_ROLES, code_events, read_status, read_weights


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

    y = columns["target"][is_counted]
    eta = predictions.eta[is_counted]
    w = weights[is_counted] / weights[is_counted].sum()
    events = None
    if predictions.model.family == "cox":
        events = int(columns["event"][is_counted].sum())
        if not events:
            return None
        _, strata = np.unique(columns["strata"][is_counted], return_inverse=True)
        family = Cox(np.column_stack([y, columns["event"][is_counted]]), w, strata)
        offset = predictions.offset[is_counted]
        figures = _survival_figures(predictions.model, family, strata, eta, offset)
    else:
        figures = _figures(predictions.model.family, y, eta, w)
    return Accuracy(figures, int(is_counted.sum()), "weights" in columns, events)


def _read_outcomes(predictions: Predictions) -> dict[str, Vector]:
    """Read the "target", "weights", "event" and "strata", as far as model and file have them."""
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
    if model.family == "cox":
        event_place = places.get("event")
        if event_place is None:
            raise InputError("it needs the column of events as well as the times.")
        columns["event"] = _read_events(predictions, event_place)
        columns["strata"] = np.zeros(len(table.lines))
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
    if predictions.model.family in ("poisson", "cox"):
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


def _figures(family_name: str, y: Vector, eta: Vector, w: Vector) -> dict[str, float]:
    family = family_named(family_name)
    deviance = float(w @ family.deviances(y, eta))
    if family_name == "binomial":
        is_misclassified = (eta > 0) != y
        return {"mean deviance": deviance, "share misclassified": float(w @ is_misclassified)}

    figures = {}
    if family_name == "poisson":
        figures["mean deviance"] = deviance
    residuals = y - family.mean(eta)
    figures["root mean squared error"] = math.sqrt(w @ residuals**2)
    figures["mean absolute error"] = float(w @ np.abs(residuals))
    if family_name == "gaussian" and np.ptp(y):
        variance = float(w @ (y - w @ y) ** 2)
        figures["R2"] = 1 - deviance / variance
    return figures


def _survival_figures(
    model: SavedModel, family: Cox, strata: Array, eta: Vector, offset: Vector
) -> dict[str, float]:
    from dcbench.selection.concordance import concordance  # It loads Numba.

    deviance = family.mean_deviance(eta)
    if model.null_deviance is not None:
        # The deviance grows with the risk sets, so it is put on the scale of the fitted rows.
        deviance += model.null_deviance - family.mean_deviance(offset)
    figures = {"mean deviance": deviance}
    times, events = family.y.T
    concordant_share = concordance(times, events, eta, family.w, strata)
    if not math.isnan(concordant_share):
        figures["concordance"] = concordant_share
    return figures
