"""Accounting for the lines below a header that were not read as data."""

from dcbench.common.errors import InputError, list_rows
from dcbench.tabular.tables.body import Body


class RaggedRow(InputError):
    """A row does not fit the header, so the separator may be another."""


def account_for(
    unread: list[int], body: Body, read: list[int], allows_ragged: bool, notes: list[str]
) -> list[int]:
    """Note or refuse these lines, and return those that stand for a row without values.

    Parameters
    ----------
    unread : list of int
        The lines below the header that were not read.
    body : Body
        The rows between the table's edges.
    read : list of int
        The lines that were read.
    allows_ragged : bool
        Whether a row of the wrong width counts as empty, provided that most rows fit.
    notes : list of str
        Receives the notes.
    """
    ragged, skipped = _ragged_and_skipped(unread, body)
    if ragged and not (allows_ragged and len(ragged) < len(read)):
        raise _ragged_error(body, ragged[0])
    if skipped:
        notes.append(f"Skipped as a note, units, total or repeated header: {list_rows(skipped)}.")
    if ragged:
        width = len(body.names)
        notes.append(
            f"Read as empty, for not having the table's {width} cells: {list_rows(ragged)}."
        )
    if not body.grid.separator:
        return ragged

    blank = sorted(set(unread).difference(ragged, skipped))
    if len(body.names) == 1 and not skipped:
        # In one column of text, a blank line is all that is left of a missing value.
        empty = [line for line in blank if read[0] < line < read[-1]]
    else:
        end_of_heading = max((line for line in skipped if line < body.lines.start), default=0)
        last_row = max([read[-1], *ragged])
        empty = _rows_of_separators(blank, body, range(end_of_heading + 1, last_row), notes)
    return sorted(ragged + empty)


def _ragged_and_skipped(unread: list[int], body: Body) -> tuple[list[int], list[int]]:
    """Sort the lines that hold anything into data of the wrong width, and the rest."""
    ragged = []
    skipped = []
    for line, cells in body.grid.rows(unread):
        if line in body.lines and body.is_data(cells):
            ragged.append(line)
        else:
            skipped.append(line)
    return ragged, skipped


def _rows_of_separators(blank: list[int], body: Body, table: range, notes: list[str]) -> list[int]:
    """Return the lines such as ",," that lie within the table."""
    only_separators = [line for line in blank if len(body.grid.cells_at(line)) > 1]
    trailing = [line for line in only_separators if line > table.stop]
    if trailing and body.is_new_data:  # every row of it is owed a prediction or a reason
        notes.append(f"Skipped as empty and below the table: {list_rows(trailing)}.")
    return [line for line in only_separators if line in table]


def _ragged_error(body: Body, line: int) -> RaggedRow:
    count = len(body.grid.cells_at(line))
    noun = "cells" if count > 1 else "cell"
    return RaggedRow(
        f"{body.path}: row {line} has {count} {noun}, but the table has {len(body.names)}. "
        "Look for a missing separator, or one inside a value that lacks quotes."
    )
