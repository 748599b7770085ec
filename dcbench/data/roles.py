"""The columns that are not predictors: the target, the event, the weights and the folds."""

from dataclasses import dataclass

import numpy as np

from dcbench.core.errors import InputError, brief
from dcbench.core.terms import Vector
from dcbench.data.columns import Column, categories, finite
from dcbench.data.reader import DataTable, canonical

_EVENTS = {"yes", "y", "true", "t", "event", "dead", "death", "died", "deceased"}
_CENSORED = {"no", "n", "false", "f", "censored", "alive", "living", "survived"}


@dataclass(frozen=True)
class Roles:
    """With no `family`, a target of two text values is binomial, and any other gaussian."""

    family: str | None = "gaussian"
    event: str | None = None
    weights: str | None = None
    fold_by: str | None = None


PLAIN = Roles()


def read_target(table: DataTable, j: int, family: str | None, notes: list[str]) -> Column:
    """For two classes it has `levels`, and the second is 1."""
    name, values = table.names[j], table.parse(j)
    if isinstance(values, list) and family in (None, "binomial"):
        column = categories(name, table.columns[j], False, notes)
        if len(column.levels or ()) == 2:
            return column
        if family:
            raise _not_two(table, j, len(column.levels or ()))
    try:
        values = finite(table, j, table.numbers(j))
    except InputError as error:
        others = "" if family else ", or text with two values"
        raise InputError(f"{error} The target must be numeric{others}.") from None
    classes = np.unique(values[~np.isnan(values)])
    if family == "binomial":
        if classes.size != 2:
            raise _not_two(table, j, classes.size)
        codes = np.where(np.isnan(values), np.nan, values == classes[1])
        return Column(name, codes, [f"{value:g}" for value in classes])
    if family == "poisson":
        _require_not_negative(table, j, values, "A count")
    if family is None and classes.size == 2:
        notes.append(f"{brief(name)} has two values; --family binomial fits a logistic model.")
    return Column(name, values)


def read_event(table: DataTable, j: int, notes: list[str]) -> Column:
    name, values = table.names[j], table.parse(j)
    if isinstance(values, list):
        column = categories(name, table.columns[j], False, notes)
        words = [canonical(level) for level in column.levels or ()]
        if {*words} <= _EVENTS | _CENSORED:
            events = [code for code, word in enumerate(words) if word in _EVENTS]
            is_event = np.isin(column.values, events)
            return Column(name, np.where(np.isnan(column.values), np.nan, is_event))
    elif (seen := {*values[~np.isnan(values)].tolist()}) <= {0, 1}:
        return Column(name, values)
    elif seen == {1, 2}:
        notes.append(f"In {brief(name)}, 2 was read as an event and 1 as censored.")
        return Column(name, values - 1)
    raise InputError(f"{table.path}: {brief(name)} must be 1 for an event and 0 if censored.")


def read_weights(table: DataTable, j: int, notes: list[str]) -> Column:
    values = finite(table, j, table.numbers(j))
    _require_not_negative(table, j, values, "A weight")
    return Column(table.names[j], values)


def read_folds(table: DataTable, j: int, notes: list[str]) -> Column:
    if isinstance(values := table.parse(j), list):
        return categories(table.names[j], table.columns[j], False, notes)
    return Column(table.names[j], values)


READERS = {"event": read_event, "weights": read_weights, "fold_by": read_folds}


def _require_not_negative(table: DataTable, j: int, values: Vector, what: str) -> None:
    if (values < 0).any():
        raise table.error(int((values < 0).argmax()), j, f"{what} cannot be negative.")


def _not_two(table: DataTable, j: int, count: int) -> InputError:
    return InputError(f"{table.path}: {brief(table.names[j])} must have two values, not {count:,}.")
