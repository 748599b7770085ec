"""A table for the terminal, for Markdown or as CSV. In each, users' text stays text."""

import re
from collections.abc import Iterator
from dataclasses import replace

from rich.cells import cell_len

from dcbench.common.files import csv_text, printable
from dcbench.display.table import Best, Name, Span, Table
from dcbench.display.text import wrap

# The spaces between two groups, and between two columns of one group where there is room or not.
_GROUP_GAP = 2
_WIDE_GAP = 2
_NARROW_GAP = 1

_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]<>|$&~#]")


def as_text(table: Table, width: int = 80) -> str:
    """Write a table for the terminal, in panels if it is too wide. Nothing is ever cut short."""
    table = replace(
        table,
        header=list(map(printable, table.header)),
        groups=list(map(printable, table.groups)),
        rows=[list(map(_printable_entry, row)) for row in table.rows],
    )
    panels = []
    for panel in table.panels(lambda panel: fits(panel, width)):
        layout = _TextLayout(panel, _WIDE_GAP)
        if layout.width > width:
            layout = _TextLayout(panel, _NARROW_GAP)
        panels.append("\n".join(layout.lines()))
    notes = [wrap(note, width) for note in table.notes]
    body = "\n".join(["\n\n".join(panels), *notes])
    if not table.title:
        return body
    return f"{wrap(table.title, width)}\n\n{body}"


def _printable_entry(entry: str) -> str:
    if isinstance(entry, Name):
        return Name(printable(entry))
    return printable(entry)


def fits(table: Table, width: int) -> bool:
    """Say whether a table's text can be set within this many characters, in one panel."""
    return _TextLayout(table, _NARROW_GAP).width <= width


class _TextLayout:
    """A table set in characters, with `gap` spaces between the columns of a group.

    Widths are in the terminal's cells, of which some characters take two.
    """

    def __init__(self, table: Table, gap: int) -> None:
        self._table = table
        self._gap = gap
        self._spans = table.spans()
        columns = zip(table.header, *table.rows, strict=True)
        self._widths = [max(map(cell_len, column)) for column in columns]
        # A group's first column grows until the group's heading fits.
        for span in self._spans:
            shortfall = cell_len(span.heading) - self._span_width(span)
            self._widths[span.columns[0]] += max(0, shortfall)

    def _span_width(self, span: Span) -> int:
        gaps = self._gap * (len(span.columns) - 1)
        return sum(self._widths[j] for j in span.columns) + gaps

    @property
    def width(self) -> int:
        """The width of the whole table."""
        gaps = _GROUP_GAP * (len(self._spans) - 1)
        return sum(map(self._span_width, self._spans)) + gaps

    def lines(self) -> Iterator[str]:
        """Yield the group headings if there are any, the header, a rule, and the rows."""
        is_text = self._table.text_columns()
        if any(self._table.groups):
            yield _line([_pad(span.heading, self._span_width(span), True) for span in self._spans])
        yield self._row(self._table.header, is_text)
        yield _line(["-" * self._span_width(span) for span in self._spans])
        for row in self._table.rows:
            yield self._row(row, is_text)

    def _row(self, entries: list[str], is_text: list[bool]) -> str:
        gap = " " * self._gap
        groups = []
        for span in self._spans:
            padded = [_pad(entries[j], self._widths[j], is_text[j]) for j in span.columns]
            groups.append(gap.join(padded))
        return _line(groups)


def _line(groups: list[str]) -> str:
    return (" " * _GROUP_GAP).join(groups).rstrip()


def _pad(text: str, width: int, align_left: bool) -> str:
    space = " " * (width - cell_len(text))
    if align_left:
        return text + space
    return space + text


def as_markdown(table: Table) -> str:
    """Write a table in Markdown. That has one row of headings, so each includes its group's."""
    from tabulate import tabulate

    body = tabulate(
        [list(map(_markdown_entry, row)) for row in table.rows],
        list(map(_markdown_text, table.joined_headings())),
        tablefmt="pipe",
        disable_numparse=True,
        colalign=["left" if is_text else "right" for is_text in table.text_columns()],
    )
    title = f"**{_markdown_text(table.title)}**"
    return "\n\n".join([title, body, *map(_markdown_text, table.notes)])


def _markdown_entry(entry: str) -> str:
    if isinstance(entry, Best):
        return f"**{_markdown_text(entry)}**"
    return _markdown_text(entry)


def _markdown_text(text: str) -> str:
    """Put a backslash before each character that Markdown would take for markup."""
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", printable(text))


def as_csv(table: Table) -> str:
    """Write a table's numbers in full, or its entries if it has nothing else."""
    if table.values is None:
        return csv_text(table.joined_headings(), table.rows)
    return csv_text(*table.values)
