"""Cutting the table out of a grid: its names, its units and its rows of data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from dcbench.common.errors import InputError, list_rows, unknown
from dcbench.tabular.numbers import Cell, as_text, is_numeric
from dcbench.tabular.options import Reading
from dcbench.tabular.tables import header, unnamed_header
from dcbench.tabular.tables.body import Body
from dcbench.tabular.tables.cells import Cells
from dcbench.tabular.tables.decimals import DecimalMarks
from dcbench.tabular.tables.delimited import ANY_SPACE, WIDE_SPACE, NeedsAllRows
from dcbench.tabular.tables.edges import Edges, Known
from dcbench.tabular.tables.grid import MAX_CELLS, Grid, Row
from dcbench.tabular.tables.table import DataTable
from dcbench.tabular.tables.widths import has_row_names, named_width, usual_width


@dataclass(frozen=True)
class TableFinder:
    """What is known of a wanted table. The fields are the parameters of `reader.read_table`."""

    path: Path
    columns: Sequence[str]
    reading: Reading
    known: Known | None

    def find_header(self, rows: list[Row]) -> int | None:
        """Return the index of the row that names the wanted columns, or None."""
        if self.reading.as_is:
            first_row = [heading for _, cells in rows[:1] for heading in cells]
            keys = {header.heading_key(as_text(heading)) for heading in first_row}
            return 0 if keys & self._keys else None
        if not self.columns:
            return unnamed_header.find_header(rows, must_exist=bool(self.reading.header))
        return header.find_header(rows, self._keys)

    def table_in(self, grid: Grid, notes: list[str]) -> DataTable:
        """Return the table in a grid. Its notes begin with a copy of these.

        NoHeader or RaggedRow is raised where another separator might do better.
        """
        if not grid.rows:
            raise InputError(f"{self.path}: the file is empty.")
        notes = list(notes)
        if self.reading.header is None:
            has_header = self.find_header(grid.rows) is not None
            if not has_header:
                notes.append("No row names the columns, so they are named 1, 2 and so on.")
            decided = replace(self, reading=replace(self.reading, header=has_header))
            return decided.table_in(grid, notes)
        headings, names, below = self._read_header(grid, notes)
        body = Body(self.path, grid, headings, self.reading.as_is, bool(self.known))
        rows = [row for row in below if body.is_data(row[1], len(names))]
        _require_both_ends(rows, grid)
        if not rows:
            raise InputError(f"{self.path}: no rows below the header.")

        width = usual_width(rows)
        names = _align_names(names, rows, width, grid.separator)
        data = rows
        if not self.reading.as_is:
            # A separator at the end of each row, or of the header, widens only that.
            if not named_width(names) <= width <= len(names) + 1:
                width = len(names)
            data = Edges(rows, width, self.known).data_rows()
            _require_both_ends(data, grid)

        marks = DecimalMarks(data, grid.separator, self.reading)
        most_rows = len(data) + sum(len(block.lines) for block in grid.middle)
        shape = (min(most_rows, MAX_CELLS // len(names)), len(names))
        cells = Cells(partial(body.batches, data, names), shape, grid.separator, marks.of_file)
        skipped = {line for line, _ in below}.difference(line for line, _ in data)
        self._note_skipped_rows(body, sorted([*skipped, *body.skipped]), notes)

        kept = [j for j, name in enumerate(names) if name or cells.has_any(j)]
        is_bare_column = len(names) == 1 and not (skipped or body.skipped)
        return DataTable(
            path=self.path,
            names=[names[j] for j in kept],
            units=_units(rows[0], body.lines[0], names),
            cells=cells,
            offsets=kept,
            marks=marks,
            lines=body.lines,
            empty=_empty_lines(body, is_bare_column),
            separator=grid.separator,
            sheet=grid.sheet,
            reading=self.reading,
            notes=notes,
        )

    @cached_property
    def _keys(self) -> set[str]:
        return set(map(header.heading_key, self.columns))

    def _read_header(self, grid: Grid, notes: list[str]) -> tuple[list[Cell], list[str], list[Row]]:
        """The header's cells, the column names, and the rows below."""
        if not self.reading.header:
            return [], [str(j + 1) for j in range(usual_width(grid.rows))], grid.rows
        index = self.find_header(grid.rows)
        if index is None and self.reading.as_is:
            cause = unknown("column", self.columns[0], header.names_in(grid.rows[0][1]))
            raise header.NoHeader(f"{self.path}: {cause} With --as-is the header is the first row.")
        if index is None:
            raise header.no_header_error(grid.rows, self.columns[0], self.path)
        line, cells = grid.rows[index]
        if index > 0:
            notes.append(f"The header is row {line}; what is above it was skipped.")
        if all(is_numeric(cell) for cell in cells if cell != ""):
            notes.append(f"Row {line} was read as column names. If it is data, give --no-header.")
        return list(cells), header.names_in(cells), grid.rows[index + 1 :]

    def _note_skipped_rows(self, body: Body, skipped: list[int], notes: list[str]) -> None:
        if skipped:
            notes.append(
                f"Skipped as a note, units, total or repeated header: {list_rows(skipped)}."
            )
        if self.known:  # every row of new data is owed a prediction or a reason
            trailing = [line for line in body.empty if line > body.lines[-1]]
            if trailing:
                notes.append(f"Skipped as empty and below the table: {list_rows(trailing)}.")


def _require_both_ends(rows: list[Row], grid: Grid) -> None:
    """The middle of a long text is taken for data only if there are data above and below it."""
    if grid.middle and not (rows and rows[0][0] < grid.middle[0].lines.start < rows[-1][0]):
        raise NeedsAllRows("the table lies at one end of the text.")


def _align_names(names: list[str], rows: list[Row], width: int, separator: str | None) -> list[str]:
    """Drop a comment sign that spaces made a name of, or add an empty name for R's row names."""
    if separator in (ANY_SPACE, WIDE_SPACE) and names[0] == "#" and width < len(names):
        return names[1:]
    if width == len(names) + 1 and has_row_names(rows, width, separator):
        return ["", *names]
    return names


def _units(first_row: Row, first_data_line: int, names: list[str]) -> dict[str, str]:
    """The unit of each column that has one, if the first row below the header is no data."""
    line, cells = first_row
    if line >= first_data_line or len(cells) != len(names):
        return {}
    units = {}
    for name, text in zip(names, map(as_text, cells), strict=True):
        has_letter = re.search(r"[^\W\d]", text)
        if has_letter:
            units[name] = text.strip("[]()")
    return units


def _empty_lines(body: Body, is_bare_column: bool) -> list[int]:
    """The lines within the table that stand for a row in which every value is missing.

    `is_bare_column` says that the table has one column, and that no row of it was skipped.
    """
    first = body.lines[0]
    last = body.lines[-1]
    end_of_heading = max((line for line, _ in body.grid.rows if line < first), default=0)
    if is_bare_column and body.grid.separator:
        # In one column of text, a blank line is all that is left of a missing value.
        return sorted(set(range(first, last)).difference(body.lines))
    return sorted(line for line in body.empty if end_of_heading < line < last)
