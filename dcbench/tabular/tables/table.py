"""A table that has been read: its columns by name, as text or as numbers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError, brief, unknown
from dcbench.tabular.numbers import (
    Cell,
    as_text,
    has_accounting_sign,
    is_ledger,
    mixed_units,
    parse_number,
)
from dcbench.tabular.options import Dialect, Reading
from dcbench.tabular.tables.cells import Cells, Spellings
from dcbench.tabular.tables.decimals import DecimalMarks
from dcbench.tabular.tables.header import heading_key


class Parsed(NamedTuple):
    """A column read as numbers, as far as it can be.

    Attributes
    ----------
    values : Vector
        NaN where a cell is missing or is no number.
    words : list of int
        The rows whose cells are no numbers, though not missing.
    is_accounting : bool
        Whether (5) or 5- was read as negative.
    doubts : sequence of str
        What may have been misread, for the notes.
    """

    values: Vector
    words: list[int]
    is_accounting: bool = False
    doubts: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class DataTable:
    """The rows of data in a file, under their column names.

    Methods take a `row` and a `column` as positions in the table, from 0.

    Attributes
    ----------
    path : Path
        The file, for messages.
    names : list of str
        The columns' headings, which may be empty or repeated.
    units : dict
        The units from a row below the header, by name.
    cells : Cells
        The cells.
    offsets : list of int
        Each column's position in `cells`, which also has the empty columns that have no name.
    marks : DecimalMarks
        What the file shows of its decimal marks.
    lines : list of int
        Each row's number as an editor shows it.
    empty : list of int
        The numbers of the rows among those that are empty, or in new data of the wrong width.
    dialect : Dialect
        How the file was written, for reading another like it.
    reading : Reading
        The options that it was read with.
    notes : list of str
        What was skipped or assumed in finding the table.
    categorical : frozenset of str
        The names of the columns that the file itself declares to be categories.
    """

    path: Path
    names: list[str]
    units: dict[str, str]
    cells: Cells
    offsets: list[int]
    marks: DecimalMarks
    lines: list[int]
    empty: list[int]
    dialect: Dialect
    reading: Reading
    notes: list[str]
    categorical: frozenset[str]

    @cached_property
    def labels(self) -> list[str]:
        """The names, with their column's number where they are empty or repeated."""
        counts = Counter(self.names)
        return [
            name if name and counts[name] == 1 else f"{name} (column {number})".strip()
            for number, name in enumerate(self.names, start=1)
        ]

    def find(self, name: str) -> int | None:
        """Return a column's position, by its exact label or else in another case or spacing."""
        if name in self._position_by_label:
            return self._position_by_label[name]
        matches = self._positions_by_key.get(heading_key(name))
        if not matches:
            return None
        if len(matches) > 1:
            numbers = " and ".join(str(j + 1) for j in matches)
            raise InputError(f"{self.path}: columns {numbers} are both {brief(name)}. Rename one.")
        return matches[0]

    def position(self, name: str) -> int:
        """Return a column's position as `find` does, but refuse a name that the table lacks."""
        found = self.find(name)
        if found is not None:
            return found
        if self.reading.header:
            raise InputError(f"{self.path}: {unknown('column', name, filter(None, self.names))}")
        cause = f"With no header, the columns are named 1 to {len(self.names)}"
        raise InputError(f"{self.path}: no column {brief(name)}. {cause}.")

    def positions(self, names: str) -> list[int]:
        """Return the positions of one column, or of several with commas between their names."""
        if self.find(names) is not None or "," not in names:
            return [self.position(names)]
        return [self.position(name.strip()) for name in names.split(",") if name.strip()]

    def all_positions(self, entries: Iterable[str]) -> set[int]:
        """Return the positions of the columns that the entries of an option such as --drop name."""
        return {j for names in entries for j in self.positions(names)}

    def place(self, row: int, column: int) -> str:
        """Describe where a cell is, as its user would look for it."""
        name = brief(self.names[column]) if self.names[column] else column + 1
        return f"row {self.lines[row]}, column {name}"

    def error(self, row: int, column: int, message: str) -> InputError:
        """Build a refusal that names the file and the cell."""
        return InputError(f"{self.path}: {self.place(row, column)}: {message}")

    def spellings(self, column: int) -> Spellings:
        """Return a column's distinct cells, and which of them each row has."""
        return self.cells.spellings(self.offsets[column])

    def at(self, row: int, column: int) -> Cell:
        """Return one cell."""
        distinct, codes = self.spellings(column)
        return distinct[int(codes[row])]

    def text(self, column: int) -> list[str]:
        """Return a column's cells as text."""
        distinct, codes = self.spellings(column)
        texts = list(map(as_text, distinct))
        return [texts[code] for code in codes.tolist()]

    def numbers(self, column: int) -> Vector:
        """Return a column's numbers, with NaN for a gap, or refuse its first word."""
        parsed = self.parse(column)
        if parsed.words:
            row = parsed.words[0]
            raise self.error(row, column, f"{brief(self.at(row, column))} is not a number.")
        return parsed.values

    def is_plain(self, column: int) -> bool:
        """Tell whether a column has only bare numbers, and cells that can only mean a gap."""
        return bool(self.cells.is_plain[self.offsets[column]])

    def parse(self, column: int, is_accounting: bool = False) -> Parsed:
        """Read a column as numbers. With `is_accounting`, (5) and 5- are known to be negative."""
        if self.is_plain(column):
            return Parsed(self.cells.values[: len(self.lines), self.offsets[column]], [])
        return self.parse_cells(self.spellings(column), column, is_accounting)

    def parse_cells(self, cells: Spellings, column: int, is_accounting: bool = False) -> Parsed:
        """Parse a column's cells, or what is left of them without a unit, the careful way."""
        distinct, codes = cells

        def error_at(cell: Cell, message: str) -> InputError:
            return self.error(int(np.argmax(codes == distinct.index(cell))), column, message)

        mark, doubts = self.marks.choose(distinct, error_at)
        value_of = {cell: parse_number(cell, mark) for cell in distinct}

        signed_cells = list(filter(has_accounting_sign, value_of))
        has_signed_number = any(value_of[cell] for cell in signed_cells)
        is_accounting = has_signed_number and (is_accounting or is_ledger(value_of, codes.size))
        if not is_accounting:
            value_of |= dict.fromkeys(signed_cells)  # they are bands or codes

        values = [value_of[cell] for cell in distinct]
        is_word = np.array([value is None for value in values])
        words = np.flatnonzero(is_word[codes]).tolist()
        doubts += mixed_units(value_of)
        return Parsed(np.array(values, dtype=float)[codes], words, is_accounting, doubts)

    @cached_property
    def _position_by_label(self) -> dict[str, int]:
        return {label: j for j, label in enumerate(self.labels)}

    @cached_property
    def _positions_by_key(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for j, name in enumerate(self.names):
            positions.setdefault(heading_key(name), []).append(j)
        return positions
