"""The lines below a header: which are data, and what the user is told of the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from dcbench.common.errors import InputError, list_rows
from dcbench.tabular.numbers import Cell, as_text, is_missing
from dcbench.tabular.tables.grid import Grid, Row, count_filled


@dataclass(frozen=True)
class Body:
    """The rows below a header.

    Attributes
    ----------
    path, grid
        The file's name for messages, and its rows.
    lines : range
        The numbers of the rows.
    headings : sequence
        The header's cells.
    names : list of str
        The columns' names, which may be empty.
    as_is : bool
        Whether every row is data.
    is_new_data : bool
        If so, a lone word may be a row that is owed a prediction. Otherwise it is a subheading.
    """

    path: Path
    grid: Grid
    lines: range
    headings: Sequence[Cell]
    names: list[str]
    as_is: bool
    is_new_data: bool

    def is_data(self, cells: Sequence[Cell]) -> bool:
        """Tell a row that is no comment, rule or subheading, nor the header again."""
        if self.as_is:
            return True
        if len(cells) < len(self.names) and as_text(cells[0]).startswith(("#", "--", "==")):
            return False
        is_subheading = self._is_lone_word(cells) and not self.is_new_data
        return cells != self.headings and not is_subheading

    def fits(self, width: int) -> bool:
        """Tell whether a row of this many cells reaches every column that has a name."""
        return not any(self.names[width:])

    def ends(self) -> list[Row]:
        """Return a sample of the rows that may be data, from the top and the bottom, in order."""
        top = self.grid.sample(self.lines)
        if not top:
            return []
        last_of_top, _ = top[-1]
        bottom = self.grid.sample(range(last_of_top + 1, self.lines.stop)[::-1])
        return [(line, cells) for line, cells in top + bottom[::-1] if self.is_data(cells)]

    def data(self, lines: range) -> Iterator[Row]:
        """Yield the rows of data at these lines, with a cell for each column.

        Empty cells are trimmed, and columns that have no name are padded. So is a lone word in
        new data, which may name a case. A row that is still of the wrong width is passed over.
        """
        width = len(self.names)
        for line, cells in self.grid.rows(lines):
            if not self.is_data(cells):
                continue
            may_be_short = self.is_new_data and self._is_lone_word(cells)
            if len(cells) == width:
                yield line, cells
            elif may_be_short or (self.fits(len(cells)) and not count_filled(cells[width:])):
                yield line, [*cells[:width], *[""] * (width - len(cells))]

    def _is_lone_word(self, cells: Sequence[Cell]) -> bool:
        if len(cells) > 1 or len(self.names) <= 2:
            return False
        return not (is_missing(cells[0]) or any(map(str.isdigit, as_text(cells[0]))))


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
