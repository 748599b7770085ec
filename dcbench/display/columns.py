"""A column, declared once. The printed table, its legend and its CSV file all follow from it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Generic, TypeVar, cast

from dcbench.display.table import MISSING, Name, Table, Values, number

Row = TypeVar("Row")
Whole = TypeVar("Whole")


@dataclass(frozen=True)
class Column(Generic[Row]):
    """One column of a table whose rows are objects of any one type.

    Attributes
    ----------
    name : str
        Its heading in a CSV file. With "", it is only printed.
    value : callable
        From a row to its number or word, in full.
    heading : str
        Its printed heading. With "", it is only in the CSV file.
    text : callable, optional
        From a row to its printed entry. The default is its value, to three digits.
    meaning : str
        What the legend says of it, if the heading does not explain itself.
    group : str
        A heading above its own, which it shares with its neighbours.
    is_key : bool
        Whether it names the row. Such columns come first, and are repeated if the table is split.
    is_shown : bool
        Whether it is worth printing in this table. The CSV file has it either way.
    """

    name: str
    value: Callable[[Row], Any]
    heading: str = ""
    _: KW_ONLY
    text: Callable[[Row], str] | None = None
    meaning: str = ""
    group: str = ""
    is_key: bool = False
    is_shown: bool = True

    def entry(self, row: Row) -> str:
        """Return what is printed for a row."""
        if self.text is not None:
            return self.text(row)
        value = self.value(row)
        if value is None:
            return MISSING
        if isinstance(value, float):
            return number(value, 3)
        if isinstance(value, str):
            return Name(value)
        return str(value)

    def of_part(self, part: Callable[[Whole], Row]) -> "Column[Whole]":
        """Return this column for a table of larger rows, each of which has such a row as a part."""
        return replace(
            cast("Column[Whole]", self),
            value=lambda whole: self.value(part(whole)),
            text=lambda whole: self.entry(part(whole)),
        )


def make_table(
    title: str, columns: Sequence[Column[Row]], rows: Sequence[Row], notes: Sequence[str] = ()
) -> Table:
    """Fill in the columns for these rows. The legend comes before the `notes`."""
    shown = [column for column in columns if column.heading and column.is_shown]
    meanings = dict.fromkeys(column.meaning for column in shown if column.meaning)
    legend = [" ".join(meanings)] if meanings else []
    return Table(
        title,
        header=[column.heading for column in shown],
        rows=[[column.entry(row) for column in shown] for row in rows],
        keys=sum(column.is_key for column in shown),
        groups=[column.group for column in shown],
        notes=[*legend, *notes],
        values=values_of(columns, rows),
    )


def values_of(columns: Sequence[Column[Row]], rows: Sequence[Row]) -> Values:
    """Return the contents of the CSV file."""
    named = {column.name: column for column in columns if column.name}
    return Values(list(named), [[column.value(row) for column in named.values()] for row in rows])


def stacked(parts: Sequence[Values]) -> Values:
    """Set the rows of several tables under one header, with gaps where one lacks a column."""
    header = list(dict.fromkeys(name for part in parts for name in part.header))
    rows: list[list[object]] = []
    for part in parts:
        for row in part.rows:
            by_name = dict(zip(part.header, row, strict=True))
            rows.append([by_name.get(name) for name in header])
    return Values(header, rows)
