"""Choosing a factor's reference level, which is the first of its levels."""

from dataclasses import replace

import numpy as np

from dcbench.common.errors import InputError, brief, list_names
from dcbench.tabular.columns import Column, known_values
from dcbench.tabular.levels import match_levels
from dcbench.tabular.notes import as_option
from dcbench.tabular.rows import Mask
from dcbench.tabular.tables.table import DataTable

_FLAG = "--reference"


def with_references(table: DataTable, columns: dict[int, Column], rows: Mask) -> dict[int, Column]:
    """Return the predictors, by their position, with the levels that the user named put first.

    `rows` marks those that will be fitted, of which one must have the level.
    """
    changed: dict[int, Column] = {}
    for entry in table.reading.reference:
        j, level = _split(table, entry)
        name = brief(table.labels[j])
        if j in changed:
            raise InputError(f"{name} is named twice.", _FLAG)
        if j not in columns:
            raise InputError(f"{name} is not among the predictors.", _FLAG)
        changed[j] = _with_first(columns[j], level, rows)
    return columns | changed


def _split(table: DataTable, entry: str) -> tuple[int, str]:
    """Return the column's position and the level. Either may have an = in it."""
    splits = [(entry[:at], entry[at + 1 :]) for at, sign in enumerate(entry) if sign == "="]
    if not splits:
        raise InputError(f"must be COLUMN=LEVEL, not {brief(entry)}.", _FLAG)
    known = [(name, level) for name, level in splits if table.find(name.strip()) is not None]
    name, level = (known or splits)[0]
    return table.position(name.strip()), level


def _with_first(column: Column, level: str, rows: Mask) -> Column:
    name = brief(column.name)
    if column.levels is None:
        option = as_option("--categorical", [column.name])
        raise InputError(f"{name} holds numbers. To make levels of them, add {option}.", _FLAG)
    (code,) = match_levels([level], column.levels).codes
    fitted_codes = np.unique(known_values(column.values[rows])).astype(int).tolist()
    if code not in fitted_codes:
        present = list_names([column.levels[each] for each in fitted_codes])
        raise InputError(f"no fitted row has {brief(level)} in {name}. It has {present}.", _FLAG)

    levels = list(column.levels)
    levels.insert(0, levels.pop(int(code)))
    # The levels that came before it each move up by one.
    values = np.where(column.values == code, 0, column.values + (column.values < code))
    return replace(column, values=values, levels=levels)
