"""Cutting the table out of a grid: its names, its units and its rows of data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dcbench.common.errors import InputError, unknown
from dcbench.tabular.numbers import Cell, as_text, is_numeric
from dcbench.tabular.options import Dialect, Reading
from dcbench.tabular.tables.body import Body, account_for
from dcbench.tabular.tables.cells import Cells
from dcbench.tabular.tables.decimals import DecimalMarks
from dcbench.tabular.tables.delimited import ANY_SPACE, WIDE_SPACE
from dcbench.tabular.tables.edges import Edges, Known
from dcbench.tabular.tables.grid import Grid, Row, usual_width
from dcbench.tabular.tables.header import find_header, guess_header, heading_key, names_in
from dcbench.tabular.tables.table import DataTable


class NoHeader(InputError):
    """No row names the wanted columns, so the separator may be another."""


@dataclass(frozen=True)
class TableFinder:
    """What is known of a wanted table. The fields are the parameters of `reader.read_table`."""

    path: Path
    columns: Sequence[str]
    reading: Reading
    known: Known | None

    def find_header(self, rows: list[Row]) -> int | None:
        """Return the index of the row that names the wanted columns, or None."""
        if not (self.reading.header and self.columns):
            return None
        candidates = rows[:1] if self.reading.as_is else rows
        return find_header(candidates, set(map(heading_key, self.columns)))

    def table_in(self, grid: Grid, notes: Sequence[str], allows_ragged: bool = False) -> DataTable:
        """Return the table in a grid. Its notes begin with a copy of these.

        NoHeader or RaggedRow is raised where another separator might do better. With
        `allows_ragged`, rows of the wrong width count as empty, provided that most rows fit.
        """
        notes = [*notes, *grid.notes]
        below_header = self._read_header(grid, notes)
        ends = below_header.ends()
        if not ends:
            raise InputError(f"{self.path}: no rows below the header.")

        width = usual_width(ends)
        names = _align_names(below_header.names, ends, width, grid.separator)
        body = replace(below_header, names=names)
        if not self.reading.as_is:
            # A separator at the end of each row, or of the header, widens only that.
            if not body.fits(width) or width > len(names) + 1:
                width = len(names)
            body = replace(body, lines=Edges(ends, width, self.known).trim(body.lines))

        sample = [(line, cells) for line, cells in ends if line in body.lines]
        marks = DecimalMarks(sample, grid.separator, self.reading)
        cells = Cells(body, marks.of_file)
        unread = np.arange(below_header.lines.start, below_header.lines.stop)
        unread = unread[~np.isin(unread, cells.lines)]
        empty = account_for(unread.tolist(), body, cells.lines, allows_ragged, notes)

        kept = [j for j, name in enumerate(names) if name or cells.has_any(j)]
        decimal = self.reading.decimal or marks.only_seen
        return DataTable(
            path=self.path,
            names=[names[j] for j in kept],
            units=_units(ends[0], body),
            cells=cells,
            offsets=kept,
            marks=marks,
            categorical=grid.categorical,
            lines=cells.lines,
            empty=empty,
            dialect=Dialect(grid.separator, decimal, self.reading.encoding, grid.sheet),
            reading=replace(self.reading, header=bool(body.headings)),
            notes=notes,
        )

    def _read_header(self, grid: Grid, notes: list[str]) -> Body:
        top = grid.sample(grid.lines)
        if not top:
            raise InputError(f"{self.path}: the file is empty.")
        index = self._header_index(top, notes)
        headings: Sequence[Cell] = []
        if index is None:
            below = grid.lines
            names = [str(j + 1) for j in range(usual_width(top))]
        else:
            line, headings = top[index]
            below = range(line + 1, grid.lines.stop)
            names = names_in(headings)
            if index > 0:
                notes.append(f"The header is row {line}; what is above it was skipped.")
            if all(is_numeric(cell) for cell in headings if cell != ""):
                notes.append(
                    f"Row {line} was read as column names. If it is data, give --no-header."
                )
        return Body(self.path, grid, below, headings, names, self.reading.as_is, bool(self.known))

    def _header_index(self, top: list[Row], notes: list[str]) -> int | None:
        """The header's place among the top rows, or None if the columns are to be numbered."""
        index = self.find_header(top)
        if index is not None or self.reading.header is False:
            return index
        index, holds_names = (0, True) if self.reading.as_is else guess_header(top)
        if self.columns:
            raise self._no_header_error(top[index], holds_names)
        if holds_names or self.reading.header:
            return index
        notes.append("No row names the columns, so they are named 1, 2 and so on.")
        return None

    def _no_header_error(self, first_row: Row, holds_names: bool) -> NoHeader:
        line, cells = first_row
        if not holds_names:
            return NoHeader(
                f"{self.path}: row {line} holds data, not column names. Add a row of column names, "
                f"or give --no-header; the columns are then named 1 to {len(cells)}."
            )
        cause = unknown("column", self.columns[0], filter(None, names_in(cells)))
        if self.reading.as_is:
            cause += " With --as-is the header is the first row."
        return NoHeader(f"{self.path}: {cause}")


def _align_names(names: list[str], rows: list[Row], width: int, separator: str | None) -> list[str]:
    """Drop a comment sign that spaces made a name of, or add an empty name for R's row names."""
    if separator in (ANY_SPACE, WIDE_SPACE) and names[0] == "#" and width < len(names):
        return names[1:]
    if width == len(names) + 1 and _has_row_names(rows, width, separator):
        return ["", *names]
    return names


def _has_row_names(rows: list[Row], width: int, separator: str | None) -> bool:
    """Whether rows of this width begin with names, which R writes with no heading."""
    fitting = [cells for _, cells in rows if len(cells) == width]
    if not any(cells[-1] for cells in fitting):
        return False  # the extra cell comes from a separator at the end of each row
    firsts = [as_text(cells[0]) for cells in fitting]
    if len(set(firsts)) < len(firsts):
        return False
    # The extra cell may instead come from a column with decimal commas and no quotes.
    may_be_decimal_comma = separator == "," and not any("." in str(cell) for cell in fitting[0])
    if may_be_decimal_comma and all(map(str.isdecimal, firsts)):
        numbers = list(map(int, firsts))
        return numbers == sorted(numbers) or max(numbers) <= 2 * len(numbers)
    # R names the repeats of row 7 as 7.1 and 7.2. Any other decimal is data under a lost heading.
    return {first.partition(".")[0] for first in firsts if is_numeric(first)} <= set(firsts)


def _units(first_row: Row, body: Body) -> dict[str, str]:
    """The unit of each column that has one, if the first row below the header is no data."""
    line, cells = first_row
    if line in body.lines or len(cells) != len(body.names):
        return {}
    texts = zip(body.names, map(as_text, cells), strict=True)
    return {name: text.strip("[]()") for name, text in texts if re.search(r"[^\W\d]", text)}
