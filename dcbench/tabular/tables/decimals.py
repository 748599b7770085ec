"""Working out whether a file's decimal mark is a point or a comma.

The user's word comes first, then a column's own cells, then those of the whole file, and last the
custom that goes with the file's separator.
"""

from collections.abc import Callable

from dcbench.common.errors import InputError, brief
from dcbench.tabular.numbers import Cell, is_numeric, parse_number
from dcbench.tabular.options import Reading
from dcbench.tabular.tables.grid import Row

_SAMPLE_CELLS = 20_000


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

    def choose(
        self, distinct: list[Cell], error_at: Callable[[Cell, str], InputError]
    ) -> tuple[str, list[str]]:
        """Return the mark for a column that has these distinct cells, and any doubt about it.

        If it cannot be told, `error_at` builds the refusal from the cell that shows why.
        """
        if self.stated:
            return self.stated, []
        examples = _examples(distinct)
        if examples.keys() == {","} and len(self.seen) == 2:
            return ",", ["Commas were read as decimal marks, though other columns have points"]
        if len(examples) == 1:
            return next(iter(examples)), []

        ambiguous = next(filter(_is_ambiguous, distinct), "")
        # Either mark will do if both give the same numbers, or if the column is text.
        if not (examples or ambiguous) or 2 * sum(map(is_numeric, distinct)) < len(distinct):
            return ".", []
        if examples:
            cause = f"has a decimal comma, but {brief(examples['.'])} has a point. Use one."
            raise error_at(examples[","], f"{brief(examples[','])} {cause}")

        # All that has a mark is like 1,234 or 1.234.
        if self.of_file and (self.seen or "," not in str(ambiguous)):
            return self.of_file, []
        # Between commas, or in a workbook, a decimal comma would be unusual.
        if self.of_file and self._separator in (",", None):
            return ".", ["Commas were read as marking thousands (see --decimal)"]
        raise error_at(
            ambiguous,
            f"{brief(ambiguous)} may be a decimal or a number in thousands. Remove the thousands "
            "separators, or state the decimal mark (--decimal, or `decimal` in a config).",
        )


def _examples(cells: list[Cell]) -> dict[str, Cell]:
    """For each mark, the first cell that can be read only with it."""
    examples = {}
    for mark, other in ((".", ","), (",", ".")):
        for cell in cells:
            has_mark = isinstance(cell, str) and mark in cell
            if has_mark and parse_number(cell, other) is None and is_numeric(cell):
                examples[mark] = cell
                break
    return examples


def _is_ambiguous(cell: Cell) -> bool:
    """Such as 1,234, which the two marks read differently."""
    return is_numeric(cell) and parse_number(cell, ".") != parse_number(cell, ",")
