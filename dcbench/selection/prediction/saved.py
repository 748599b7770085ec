"""All that prediction needs of a fit, and reading it back from a selection folder.

The fields of these classes are keys of selection.json, so a change to them is a new format.
"""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from dcbench.common.errors import InputError, brief
from dcbench.selection import Selection
from dcbench.selection.families import family_named
from dcbench.selection.survival import Baseline
from dcbench.tabular.columns import Column, Spelling
from dcbench.tabular.decoding import decode, read_bytes
from dcbench.tabular.options import Dialect, Reading
from dcbench.tabular.predictor import Predictor
from dcbench.tabular.variables import Variables

SETTINGS = "selection.json"
FORMAT_VERSION = 4
# The earlier of these lack some of the fields that have defaults.
_READABLE_VERSIONS = (2, 3, 4)
# A larger file is refused unread.
_MAX_BYTES = 2**28


@dataclass(frozen=True)
class Effect:
    """A chosen column of the file, with a coefficient for it or for each of its indicators."""

    predictor: Predictor
    coefficients: list[float]


@dataclass(frozen=True)
class SavedRole:
    """A column that is no predictor. `levels` are the values that stand for 0 and 1.

    `event_value` is the value that marks an event, if the user stated it.
    """

    name: str
    levels: list[str] | None
    spelling: Spelling
    event_value: str | None = None


@dataclass(frozen=True)
class SavedModel:
    """A chosen model, and how its file was read.

    Attributes
    ----------
    family, intercept
        Those of the fit. For Cox's model the intercept makes risks relative to the mean row. In
        format 2 it is 0.
    effects
        Only the columns that were chosen.
    fills_gaps
        Whether a missing value is replaced by the fitted rows' mean.
    roles
        The "target", and the other columns that `Roles` named, under the names of its fields.
    columns
        The names of all columns of the fitted file, in order.
    header, dialect
        Whether that file had a header, and how it was written.
    as_is
        Whether it was read with --as-is, as new data then are.
    null_deviance
        For Cox's model, the fitted rows' mean deviance with no variables.
    baselines
        For Cox's model, the baseline hazard of each stratum by its name, or of "" without strata.
    ties
        For Cox's model, how events at one time were treated.
    """

    family: str
    intercept: float
    effects: list[Effect]
    fills_gaps: bool
    roles: dict[str, SavedRole]
    columns: list[str]
    header: bool
    dialect: Dialect
    as_is: bool = False
    null_deviance: float | None = None
    baselines: dict[str, Baseline] | None = None
    ties: Literal["breslow", "efron"] | None = None


def saved_model(data: Variables, chosen: Selection, reading: Reading, ties: Any) -> SavedModel:
    """Collect what prediction needs of a model that was chosen from this data."""
    effects = []
    start = 0
    for predictor in data.predictors:
        stop = start + len(predictor.means)
        coefficients = chosen.coef[start:stop].tolist()
        if any(coefficients):
            effects.append(Effect(predictor, coefficients))
        start = stop
    non_predictors = {"target": data.outcome, **data.others}
    roles = {key: _role(column) for key, column in non_predictors.items()}
    if "event" in roles:
        roles["event"] = replace(roles["event"], event_value=data.roles.event_value)
    null_deviance = None
    baselines = None
    if chosen.baselines is not None:
        null_deviance = chosen.null_deviance
        baselines = {label or "": baseline for label, baseline in chosen.baselines.items()}
    return SavedModel(
        family=chosen.path.family,
        intercept=chosen.intercept - chosen.mean_eta,
        effects=effects,
        fills_gaps=reading.missing == "mean",
        roles=roles,
        columns=data.columns,
        header=bool(reading.header),
        dialect=data.dialect,
        as_is=reading.as_is,
        null_deviance=null_deviance,
        baselines=baselines,
        ties=ties,
    )


def load_model(folder: Path) -> SavedModel:
    """Read the model from a folder that `select` wrote, or from its selection.json."""
    from pydantic import TypeAdapter, ValidationError

    path = folder
    if path.name != SETTINGS:
        path = folder / SETTINGS
    record = _read_record(path)
    _require_current_format(record, path)
    try:
        model = TypeAdapter(SavedModel).validate_python(record.get("model"))
        _require_consistent(model)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, ("model", *first["loc"])))
        raise InputError(f"{path} is damaged: {place}: {first['msg']}.") from None
    except InputError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return model


def _role(column: Column) -> SavedRole:
    if column.levels is not None and len(column.levels) == 2:
        return SavedRole(column.name, column.levels, column.spelling)
    return SavedRole(column.name, None, column.spelling)


def _require_current_format(record: dict[str, Any], path: Path) -> None:
    version = record.get("format_version")
    if version == 1:
        raise InputError(
            f"{path.parent} is in format 1, which lacks the levels and fill values that prediction "
            f"needs. Its files are unchanged. Run `dcbench select` on {brief(record.get('data'))} "
            f"again, with the options in {SETTINGS}."
        )
    if version not in _READABLE_VERSIONS:
        raise InputError(
            f"{path}: format {brief(version)} is newer than {FORMAT_VERSION}, or unknown. "
            "Upgrade dcbench."
        )


def _read_record(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path.parent} has no {SETTINGS}. Name a folder that `select` wrote.")
    text = decode(read_bytes(path, _MAX_BYTES), path)[0]
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    if not isinstance(record, dict) or record.get("tool") != "dcbench":
        raise InputError(f"{path} was not written by `dcbench select`.")
    return record


def _require_consistent(model: SavedModel) -> None:
    family_named(model.family)
    numbers = [model.intercept]
    for effect in model.effects:
        predictor = effect.predictor
        numbers += [*effect.coefficients, *predictor.means]
        if not len(effect.coefficients) == len(predictor.means) == len(predictor.terms):
            raise InputError(f"the coefficients of {brief(predictor.name)} do not fit its levels.")
    if not all(map(math.isfinite, numbers)):
        raise InputError("a coefficient or a mean is not finite.")
    for name, baseline in (model.baselines or {}).items():
        hazards = baseline.cumulative_hazards
        are_rising = all(np.all(np.diff([0, *each]) >= 0) for each in (baseline.times, hazards))
        if len(hazards) != len(baseline.times) or not are_rising:
            raise InputError(f"the baseline hazard {brief(name)} does not rise with its times.")
    if model.baselines is not None and ("strata" in model.roles) == ("" in model.baselines):
        raise InputError("its baseline hazards do not fit its strata.")
    if "target" not in model.roles or not model.columns:
        raise InputError("it names no target, or no columns.")
