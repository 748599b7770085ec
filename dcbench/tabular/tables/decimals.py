"""Working out whether a file's decimal mark is a point or a comma.

The user's word comes first, then a column's own cells, then those of the whole file, and last the
custom that goes with the file's separator.
"""

from typing import NamedTuple

from dcbench.common.errors import brief
from dcbench.tabular.numbers import Cell, is_numeric, parse_number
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


class DecimalMarks:
    """What a table shows of its decimal marks.

    Attributes
    ----------
    seen : set of str
        The marks that a sample of the rows uses. `only_seen` is the one, if there is just one.
    stated : str or None
        The user's mark, or that of an earlier, similar file unless this one belies it.
    of_file : str or None
        The mark that holds for the whole file, or None if each column must show its own.
    """

    def __init__(self, rows: list[Row], separator: str | None, reading: Reading) -> None:
        self._separator = separator
        stride = 1 + len(rows) * len(rows[0][1]) // _SAMPLE_CELLS
        self.seen = set(_examples([cell for _, cells in rows[::stride] for cell in cells]))
        self.only_seen = min(self.seen) if len(self.seen) == 1 else None
        before = reading.before
        self.stated = reading.decimal
        if not self.stated and before.separator == separator and self.seen <= {before.decimal}:
            self.stated = before.decimal
        self.of_file = self.stated or self.only_seen
        # A semicolon is usual where the comma is the decimal mark.
        if not (self.of_file or self.seen or separator == ";"):
            self.of_file = "."

    def choose(self, distinct: list[Cell]) -> Choice:
        """Return the mark for a column that has these distinct cells, or raise UnclearMark."""
        if self.stated:
            return Choice(self.stated)
        examples = _examples(distinct)
        if len(examples) == 1:
            return Choice(next(iter(examples)))
        ambiguous = next(filter(_is_ambiguous, distinct), None)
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
        return self._settle_ambiguous(str(ambiguous))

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


def _examples(cells: list[Cell]) -> dict[str, str]:
    """For each mark, the first cell that can be read only with it."""
    examples = {}
    for mark, other in ((".", ","), (",", ".")):
        for cell in cells:
            if not (isinstance(cell, str) and mark in cell):
                continue
            if parse_number(cell, other) is None and parse_number(cell, mark) is not None:
                examples[mark] = cell
                break
    return examples


def _is_ambiguous(cell: Cell) -> bool:
    """Such as 1,234, which the two marks read differently."""
    return is_numeric(cell) and parse_number(cell, ".") != parse_number(cell, ",")
