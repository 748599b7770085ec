"""From a table to points: its columns of numbers, with no target.

Throughout, `j` is a column's position in the table.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Matrix
from dcbench.common.errors import InputError, brief
from dcbench.tabular.codes import CodedColumn
from dcbench.tabular.columns import EMPTY, Column, Kind, LeftOut, read_column
from dcbench.tabular.notes import Notes
from dcbench.tabular.options import Reading
from dcbench.tabular.rows import note_unlabelled_total, settle_gaps
from dcbench.tabular.tables.reader import read_table
from dcbench.tabular.tables.table import DataTable


class Points(NamedTuple):
    """A row of `coordinates` for each point, the `names` of its columns, and notes for the user."""

    coordinates: Matrix
    names: list[str]
    notes: list[str]


def read_points(path: Path, reading: Reading) -> Points:
    """Read a data file's columns of numbers, or raise an InputError that says what to change.

    Text, and columns that only number the rows, are left out with a note.
    """
    table = read_table(path, [], reading)
    notes = Notes(table.notes)
    columns = _numeric_columns(table, notes)
    if not columns:
        raise InputError(" ".join([f"{path}: no column of numbers is left.", *notes.lines()]))
    rows = settle_gaps(table, columns, np.ones(len(table.lines), bool), notes)
    if rows[-1]:
        note_unlabelled_total(table, list(columns.values()), notes)
    coordinates = np.column_stack([column.values[rows] for column in columns.values()])
    coordinates = np.where(np.isnan(coordinates), np.nanmean(coordinates, axis=0), coordinates)
    return Points(coordinates, [column.name for column in columns.values()], notes.lines())


def _numeric_columns(table: DataTable, notes: Notes) -> dict[int, Column]:
    dropped = table.all_positions(table.reading.drop)
    forced = table.all_positions(table.reading.numeric)
    asked_for = table.all_positions(table.reading.keep) | forced
    columns = {}
    for j, label in enumerate(table.labels):
        if j in dropped:
            continue
        own_notes = Notes()
        kind: Kind | None = "numeric" if j in forced else None
        verdict = read_column(table, j, kind, j in asked_for, own_notes)
        words = table.parse(j).words
        if isinstance(verdict, Column) and verdict.levels is None:
            columns[j] = verdict
            notes.take(own_notes)
        elif isinstance(verdict, CodedColumn) or (words and j in asked_for):
            raise _not_a_number(table, j, words[0])
        elif isinstance(verdict, LeftOut) and not words:
            hint = "" if verdict.reason == EMPTY else " (--keep overrides)"
            notes.gather(f"Left out {{}}: {verdict.reason}{hint}.", brief(label))
        else:
            notes.gather("Left out {}: text.", brief(label))
    return columns


def _not_a_number(table: DataTable, j: int, row: int) -> InputError:
    cause = f"{brief(table.at(row, j))} is not a number."
    advice = (
        "Mend it, or name the column in --drop to leave it out, or in --numeric to read a bound as "
        "its number and any other word as missing."
    )
    return table.error(row, j, f"{cause} {advice}")
