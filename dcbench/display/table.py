"""A table, apart from the format that it is written in, and the text of its numbers."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

MISSING = "-"

# Columns with these headings hold names, even where a name looks like a number.
_NAME_HEADINGS = ("algorithm", "variable")
# A number whose power of ten is in this range is written without an exponent.
_PLAIN_POWERS = range(-2, 7)


class Best(str):
    """An entry that is set in bold, in the formats that have bold type."""


class Name(str):
    """A user's name for something. It goes to the left, and may have its own form in LaTeX."""

    latex: str | None

    def __new__(cls, text: str, latex: str | None = None) -> Self:
        name = super().__new__(cls, text)
        name.latex = latex
        return name


class Values(NamedTuple):
    """What a table's CSV file holds: its numbers in full, under names that programs can rely on."""

    header: list[str]
    rows: list[list[object]]


class Span(NamedTuple):
    """A group's heading, and the positions of the adjacent columns under it."""

    heading: str
    columns: list[int]


@dataclass(frozen=True)
class Table:
    """A table whose entries are already text.

    Attributes
    ----------
    title : str
        The caption.
    header : list of str
        The heading of each column.
    rows : list of list of str
        The entries.
    keys : int
        How many of the first columns name a row. They are repeated if the table is split.
    groups : list of str
        A second heading above each column, or "" for none. Adjacent equal ones are joined. The
        list is empty if no column has one.
    notes : list of str
        Sentences to go under the table.
    values : Values, optional
        The numbers behind the entries. Without them, the table's CSV file has the entries.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    keys: int
    groups: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    values: Values | None = None

    def group_headings(self) -> list[str]:
        """Return the heading above each column, which is "" for a column in no group."""
        return self.groups or [""] * len(self.header)

    def joined_headings(self) -> list[str]:
        """Return each heading with its group's before it, for formats with one row of them."""
        pairs = zip(self.group_headings(), self.header, strict=True)
        return [f"{group} {heading}".strip() for group, heading in pairs]

    def spans(self) -> list[Span]:
        """List each group's heading and columns. A column in no group stands alone."""
        spans: list[Span] = []
        for column, heading in enumerate(self.group_headings()):
            if heading and spans and spans[-1].heading == heading:
                spans[-1].columns.append(column)
            else:
                spans.append(Span(heading, [column]))
        return spans

    def only(self, columns: Sequence[int]) -> "Table":
        """Return the table with only the columns at these positions."""

        def selected(entries: list[str]) -> list[str]:
            return [entries[j] for j in columns]

        table = replace(self, header=selected(self.header), rows=list(map(selected, self.rows)))
        if self.groups:
            table = replace(table, groups=selected(self.groups))
        return table

    def panels(self, fits: Callable[["Table"], bool]) -> Iterator["Table"]:
        """Split a wide table into parts that fit, each with the key columns.

        A group is split only if it does not fit in a panel of its own.
        """
        keys = list(range(self.keys))
        blocks: list[list[int]] = []
        for span in self.spans()[self.keys :]:
            if fits(self.only(keys + span.columns)):
                blocks.append(span.columns)
            else:
                blocks += [[column] for column in span.columns]

        current: list[int] = []
        for block in blocks:
            if current and not fits(self.only(keys + current + block)):
                yield self.only(keys + current)
                current = []
            current += block
        yield self.only(keys + current)

    def text_columns(self) -> list[bool]:
        """Say of each column whether it holds text, which goes to the left as numbers go right."""
        is_text = []
        for heading, *entries in zip(self.header, *self.rows, strict=True):
            is_text.append(heading in _NAME_HEADINGS or any(map(_is_word, entries)))
        return is_text


def numbered(stem: str, tables: Sequence[Table]) -> dict[str, Table]:
    """Name tables for their files: `stem` for one, and stem_1, stem_2 and so on for several."""
    if len(tables) == 1:
        return {stem: tables[0]}
    return {f"{stem}_{position}": table for position, table in enumerate(tables, start=1)}


def _is_word(entry: str) -> bool:
    return isinstance(entry, Name) or (entry[:1].isalpha() and entry != "inf")


def number(value: float, digits: int) -> str:
    """Write a number to this many significant digits, but keep all digits before the point.

    Examples
    --------
    >>> from dcbench.display.table import number
    >>> number(3.14159, 3), number(12345.6, 3), number(0.000123456, 3)
    ('3.14', '12346', '1.23e-4')
    """
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return str(value)
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if power in _PLAIN_POWERS:
        decimals = max(digits - 1 - power, 0)
        return f"{value:.{decimals}f}"
    return f"{mantissa}e{power}"


def short_number(value: float) -> str:
    """Write a setting or a tick with no needless digit, as in 200, 0.05 or 1e-4."""
    if value == 0 or 0.01 <= abs(value) < 1e4:
        return f"{value:g}"
    mantissa, exponent = f"{value:.5e}".split("e")
    return f"{mantissa.rstrip('0').removesuffix('.')}e{int(exponent)}"


def percent(share: float) -> str:
    """Write a share as a whole percentage, but never round it up to 100% or down to 0%."""
    if math.isnan(share):
        return MISSING
    whole = round(100 * share)
    if whole == 0 and share > 0:
        return "<1%"
    if whole == 100 and share < 1:
        return ">99%"
    return f"{whole}%"
