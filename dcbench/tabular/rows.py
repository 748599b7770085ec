"""Which rows of a table can be fitted."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from dcbench.common.errors import InputError, brief, list_names, list_rows, listed
from dcbench.tabular.columns import Column
from dcbench.tabular.notes import Notes, as_option
from dcbench.tabular.numbers import as_text, is_missing
from dcbench.tabular.tables.table import DataTable

Mask = NDArray[np.bool_]

MIN_ROWS = 3
_MAX_NAMED_COLUMNS = 20
# The share of a sum that rounding may have changed.
_SUM_TOLERANCE = 1e-4


def usable_rows(
    table: DataTable,
    target: Column,
    others: Iterable[Column],
    predictors: Mapping[int, Column],
    is_unexposed: Mask,
    notes: Notes,
) -> Mask:
    """Mark the rows to fit, and note why the rest are left out.

    Parameters
    ----------
    table : DataTable
        The table. Its reading options say whether gaps in the predictors are to be filled.
    target : Column
        The target. A gap in it is never filled.
    others : iterable of Column
        The event, weights and folds. Gaps in these are never filled either.
    predictors : mapping
        The predictors, by their position in the table.
    is_unexposed : ndarray of bool
        The rows that have no events in no time.
    notes : Notes
        Receives the notes.
    """
    if is_unexposed.any():
        notes.add(f"Left out {_list_marked(table, is_unexposed)}: no events in an exposure of 0.")
    usable = ~is_unexposed
    needed = {"the target": target} | {brief(column.name): column for column in others}
    for what, column in needed.items():
        lacking = np.isnan(column.values) & usable
        if lacking.any():
            notes.add(f"Left out {_list_marked(table, lacking)}: {what} is missing.")
        usable &= ~lacking

    usable = settle_gaps(table, predictors, usable, notes)
    if usable[-1] and not table.reading.as_is:
        note_unlabelled_total(table, [target, *predictors.values()], notes)
    if usable.sum() < MIN_ROWS:
        cause = f"{table.path}: {usable.sum()} usable rows, but a fit needs {MIN_ROWS}."
        raise InputError(" ".join([cause, *notes.lines()]))
    return usable


def note_unlabelled_total(table: DataTable, columns: list[Column], notes: Notes) -> None:
    """Add a note if each number in the last row is the sum of those above it."""
    sums = []
    for column in columns:
        last = column.values[-1]
        if column.levels is None and not np.isnan(last):
            if not np.isclose(last, np.nansum(column.values[:-1]), rtol=_SUM_TOLERANCE):
                return
            sums.append(last)
    if len(table.lines) > MIN_ROWS and any(sums):
        notes.add(
            f"Row {table.lines[-1]} was used as data, though it holds the sums of the rows above. "
            'If it is a total, delete it or label it "Total".'
        )


def settle_gaps(
    table: DataTable, predictors: Mapping[int, Column], usable: Mask, notes: Notes
) -> Mask:
    """Return the rows that stay usable, once gaps in the predictors are filled or left out."""
    gap_counts = {}
    incomplete = np.zeros_like(usable)
    for j, column in predictors.items():
        gaps = np.isnan(column.values) & usable
        count = np.count_nonzero(gaps)
        if count:
            gap_counts[j] = count
            incomplete |= gaps
    if not gap_counts:
        return usable

    worst_first = sorted(gap_counts, key=gap_counts.__getitem__, reverse=True)
    described = [f"{brief(predictors[j].name)} ({gap_counts[j]:,})" for j in worst_first]
    names = listed(described, _MAX_NAMED_COLUMNS)
    if len(worst_first) == 1:  # the rest of the note has the count
        names = brief(predictors[worst_first[0]].name)
    hint = hint_at_levels(table, gap_counts)
    if table.reading.missing == "mean":
        total = sum(gap_counts.values())
        notes.add(f"Filled {total:,} missing values with their column's mean: {names}.{hint}")
        return usable

    cause = f"{_list_marked(table, incomplete)}: a value is missing in {names}.{hint}"
    if 2 * incomplete.sum() > usable.sum():
        advice = "Use --missing mean to fill the gaps, or --drop such columns."
        raise InputError(f"{table.path}: most rows are incomplete; {cause} {advice}")
    notes.add(f"Left out {cause} --missing mean keeps such rows.")
    complete: Mask = usable & ~incomplete
    return complete


def hint_at_levels(table: DataTable, columns: Iterable[int]) -> str:
    """Advise --categorical where a gap in these columns may be a value, or else return "".

    In text NA may be North America, and among numbers "none" may be a count.
    """
    marker_by_label = {}
    for j in columns:
        if table.is_plain(j):
            continue
        is_text = bool(table.parse(j).words)
        for cell in map(as_text, table.spellings(j).distinct):
            if cell and is_missing(cell) and is_text != (cell.lower() == "none"):
                marker_by_label[table.labels[j]] = cell
    if not marker_by_label:
        return ""
    values = list_names(sorted(set(marker_by_label.values()))).replace(", ", " or ")
    option = as_option("--categorical", list(marker_by_label))
    return f" If {values} is a value there, add {option}."


def _list_marked(table: DataTable, rows: Mask) -> str:
    return list_rows([table.lines[row] for row in np.flatnonzero(rows).tolist()])
