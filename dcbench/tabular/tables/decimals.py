"""Working out whether a file's decimal mark is a point or a comma.

The user's word comes first, then a column's own cells, then those of the whole file, and last the
custom that goes with the file's separator.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from dcbench.common.errors import brief
from dcbench.tabular.numbers import Cell, is_missing, is_numeric, parse_number
from dcbench.tabular.options import Reading
from dcbench.tabular.tables.grid import Row

_SAMPLE_CELLS = 20_000


class UnclearMark(Exception):
    """A column's decimal mark cannot be told. `cell` shows why."""

    def __init__(self, cell: str, message: str) -> None:
        super().__init__(message)
        self.cell = cell


class Choice(NamedTuple):
    """A column's decimal mark, and a doubt about it for the notes, if there is one."""

    mark: str
    doubt: str | None = None


class _Evidence(NamedTuple):
    """What some cells show.

    `examples` has, for each mark, the first cell that can be read only with it. `ambiguous` is the
    first cell, such as 1,234, that the two marks read differently.
    """

    examples: dict[str, str]
    ambiguous: str | None


class DecimalMarks:
    """What a table shows of its decimal marks. `seen` has those in a sample of its rows."""

    def __init__(self, rows: list[Row], separator: str | None, reading: Reading) -> None:
        stride = 1 + len(rows) * len(rows[0][1]) // _SAMPLE_CELLS
        sample = (cell for _, cells in rows[::stride] for cell in cells)
        self.seen = set(_gather_evidence(sample).examples)
        self._separator = separator
        self._reading = reading

    @property
    def only_seen(self) -> str | None:
        """The mark that the file is seen to use, if there is exactly one."""
        if len(self.seen) == 1:
            return next(iter(self.seen))
        return None

    @cached_property
    def stated(self) -> str | None:
        """The user's mark, or that of an earlier, similar file unless this one belies it."""
        if self._reading.decimal:
            return self._reading.decimal
        before = self._reading.before
        if before.separator == self._separator and self.seen <= {before.decimal}:
            return before.decimal
        return None

    @cached_property
    def of_file(self) -> str | None:
        """The mark that holds for the whole file, or None if each column must show its own."""
        if self.stated:
            return self.stated
        if self.seen:
            return self.only_seen
        if self._separator == ";":  # which is usual where the comma is the decimal mark
            return None
        return "."

    def choose(self, distinct: list[Cell]) -> Choice:
        """Return the mark for a column that has these distinct cells, or raise UnclearMark."""
        if self.stated:
            return Choice(self.stated)
        examples, ambiguous = _gather_evidence(distinct)
        if len(examples) == 1:
            return Choice(next(iter(examples)))
        if not examples and ambiguous is None:
            return Choice(".")  # either mark gives the same numbers
        is_text = 2 * sum(map(is_numeric, distinct)) < len(distinct)
        if is_text:
            return Choice(".")
        if examples:
            comma = brief(examples[","])
            point = brief(examples["."])
            cause = f"{comma} has a decimal comma, but {point} has a point. Use one."
            raise UnclearMark(examples[","], cause)
        assert ambiguous is not None
        return self._settle_ambiguous(ambiguous)

    def _settle_ambiguous(self, cell: str) -> Choice:
        """For a column in which all that has a mark is like 1,234 or 1.234."""
        if self.of_file:
            if self.seen or "," not in cell:
                return Choice(self.of_file)
            # Between commas, or in a workbook, a decimal comma would be unusual.
            if self._separator in (",", None):
                return Choice(".", "Commas were read as marking thousands (see --decimal)")
        raise UnclearMark(
            cell,
            f"{brief(cell)} may be a decimal or a number in thousands. Remove the thousands "
            "separators, or state the decimal mark (--decimal, or `decimal` in a config).",
        )


def _gather_evidence(cells: Iterable[Cell]) -> _Evidence:
    examples: dict[str, str] = {}
    ambiguous = None
    for cell in cells:
        if not isinstance(cell, str):
            continue
        points = cell.count(".")
        commas = cell.count(",")
        if points + commas == 1:
            # Most cells have one mark that is already proved, and need no parsing.
            mark = "." if points else ","
            if mark in examples:
                continue
        if not (points or commas) or is_missing(cell):
            continue
        with_point = parse_number(cell, ".")
        with_comma = parse_number(cell, ",")
        if with_point == with_comma:
            continue
        if with_comma is None:
            examples.setdefault(".", cell)
        elif with_point is None:
            examples.setdefault(",", cell)
        elif ambiguous is None:
            ambiguous = cell
    return _Evidence(examples, ambiguous)
