"""Cutting a text into rows and cells, and working out its separator from a sample of its lines.

The best evidence is that a separator brings out the header. The next best is that it gives many
rows of one width.
"""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from dcbench.common.arrays import Array
from dcbench.common.errors import InputError
from dcbench.tabular.numbers import Cell, is_numeric
from dcbench.tabular.tables.grid import Grid, Row, require_size

# Two separators that stand for more than themselves: any run of spaces and tabs, and any such run
# but a single space, which may then be part of a cell.
ANY_SPACE = " "
WIDE_SPACE = "  "

_QUOTED = r"""(?:"((?:[^"\\]|""|\\.)*)"|'([^']*)')(?!\S)"""
# Each has three groups: a cell in double quotes, in single quotes, or bare.
_SPACED_CELL = {
    ANY_SPACE: re.compile(rf"{_QUOTED}|(\S+)"),
    WIDE_SPACE: re.compile(rf"{_QUOTED}|(\S+(?: \S+)*)"),
}
# A row runs to the first line end that is outside quotes. A quote opens only where a cell begins.
# R's write.table may end a cell with \"", where that is no doubled quote.
_ROW = re.compile(rb'(?:(?<![^,;|\t\n]) *"(?:\\"(?="\s)|[^"]|"")*+"|[^\n])*+')
# A search is quickest in pieces that fit the processor's cache.
_CHUNK_BYTES = 2**18

# In order of preference: a comma is the likeliest to be there for another reason.
CHARACTERS = ("\t", ";", "|", ",")

_MIN_SAMPLE_LINES = 5
_MAX_SAMPLE_LINES = 300
_MAX_SAMPLE_BYTES = 2**20
# R's write.table begins the line below the header so.
_QUOTED_ROW_NAME = re.compile(rb'.*\n"[^"\n]*" \S')


class Text:
    """A text whose rows can be looked up by their line's number, from 1.

    A row in which a quoted cell spans lines is found at the first of them. The others are blank.

    Parameters
    ----------
    content : bytes
        The text in UTF-8, with plain line ends.
    path : Path
        Its name, for messages.
    """

    def __init__(self, content: bytes, path: Path) -> None:
        self._content = content
        self._path = path
        characters = np.frombuffer(content, np.uint8)
        # Line n is content[starts[n - 1] : starts[n]].
        self._starts = np.r_[0, _line_ends(characters[:-1], path) + 1, len(content)]
        self.lines = range(1, self._starts.size)
        if b'"' in content:
            has_odd_quotes = np.logical_xor.reduceat(characters == ord('"'), self._starts[:-1])
            for index in np.flatnonzero(has_odd_quotes).tolist():
                self._extend_to_closing_quote(index + 1)

    def grid(self, separator: str) -> Grid:
        """Return the rows as this separator splits them."""
        return Grid(self.lines, partial(self._cells_at, separator), separator, self.bytes_of)

    def bytes_of(self, lines: range) -> memoryview:
        """Return these lines as they stand in the text, without a copy."""
        return memoryview(self._content)[
            self._starts[lines.start - 1] : self._starts[lines.stop - 1]
        ]

    def _extend_to_closing_quote(self, line: int) -> None:
        # A line that an earlier row took in is empty by now.
        if self._starts[line - 1] < self._starts[line]:
            row = _ROW.match(self._content, self._starts[line - 1])
            assert row
            last_line = line + row[0].count(b"\n")
            self._starts[line:last_line] = self._starts[min(last_line, self.lines[-1])]

    def _cells_at(self, separator: str, line: int) -> Sequence[Cell]:
        row = str(self.bytes_of(range(line, line + 1)), "utf-8").removesuffix("\n")
        try:
            return _split(row, separator)
        except csv.Error:
            cause = "a quote is opened and never closed"
            raise InputError(f"{self._path}: row {line}: {cause}.") from None


def _line_ends(characters: Array, path: Path) -> Array:
    ends = [np.empty(0, int)]
    line_count = 0
    for start in range(0, characters.size, _CHUNK_BYTES):
        ends.append(start + np.flatnonzero(characters[start : start + _CHUNK_BYTES] == ord("\n")))
        line_count += ends[-1].size
        require_size(line_count, path)
    return np.concatenate(ends)


def _split(row: str, separator: str) -> Sequence[Cell]:
    if separator == ANY_SPACE and '"' not in row and "'" not in row:
        return row.split()
    if separator in _SPACED_CELL:
        return [_unquoted(*groups) for groups in _SPACED_CELL[separator].findall(row)]
    if row == '""':  # how a missing value is written in a table of one column
        return [math.nan]
    if '"' not in row:
        return _split_unquoted(row, separator)
    # A quoted row name need not put the thousands of numbers after it through the slower reader.
    tail = row.find(separator, row.rfind('"'))
    if tail < 0:
        return _split_quoted(row, separator)
    return _split_quoted(row[:tail], separator) + _split_unquoted(row[tail + 1 :], separator)


def _split_unquoted(row: str, separator: str) -> list[str]:
    cells = row.split(separator)
    may_be_padded = " " in row or not row.isascii() or (separator != "\t" and "\t" in row)
    if may_be_padded:
        return list(map(str.strip, cells))
    return cells


def _split_quoted(row: str, separator: str) -> list[str]:
    reader = csv.reader([row, ""], delimiter=separator, skipinitialspace=True)
    cells = next(reader)
    if reader.line_num > 1:  # it went on to look for the closing quote
        raise csv.Error
    return list(map(str.strip, cells))


def _unquoted(double_quoted: str, single_quoted: str, bare: str) -> str:
    unescaped = double_quoted.replace('""', '"').replace('\\"', '"')
    return (unescaped or single_quoted or bare).strip()


def likely_separators(text: Text, find_header: Callable[[list[Row]], int | None]) -> list[str]:
    """Return the separators that are worth trying on a text, the likeliest first.

    `find_header` gives the index of the row that names a known column, or None.
    """
    sample = bytes(text.bytes_of(text.lines[:_MAX_SAMPLE_LINES])[:_MAX_SAMPLE_BYTES])
    lines = text.lines[: max(sample.count(b"\n") + 1, _MIN_SAMPLE_LINES)]
    has_wide_space = b"  " in sample or b"\t" in sample
    spaces = (WIDE_SPACE, ANY_SPACE) if has_wide_space else (ANY_SPACE,)
    splits: dict[str, list[Row]] = {}
    # Spaces would split a header that has any other separator too, so they come second.
    for group in (CHARACTERS, spaces):
        headed = {}
        for separator in group:
            rows = splits[separator] = []
            with suppress(InputError):  # at a wrong separator, a quote may seem to stay open
                rows.extend(text.grid(separator).rows(lines))
            if not _regularity(rows):  # it splits no line, so the search would be in vain
                continue
            index = find_header(rows)
            if index is not None and _heads_several_columns(rows[index:], separator):
                headed[separator] = rows[index:]
        if headed:
            best = max(headed, key=lambda separator: _regularity(headed[separator]))
            return _with_spaces(best, headed[best])

    if find_header(splits["\t"]) is not None:
        # There is one column, and a tab leaves each line whole.
        return [ANY_SPACE if _QUOTED_ROW_NAME.match(sample) else "\t"]

    regularity = {separator: _regularity(rows) for separator, rows in splits.items()}
    best = max(CHARACTERS, key=regularity.__getitem__)
    if 2 * regularity[best] < regularity[ANY_SPACE] or _holds_spaced_numbers(splits[best]):
        best = max(spaces, key=regularity.__getitem__)
    return _with_spaces(best, splits[best])


def _heads_several_columns(rows: list[Row], separator: str) -> bool:
    header_width, *widths_below = (len(cells) for _, cells in rows)
    # The words of a title, or of one long name, are no header.
    least_width = max(2, header_width - 1) if separator not in CHARACTERS else 2
    return header_width > 1 and max(widths_below, default=header_width) >= least_width


def _regularity(rows: list[Row]) -> int:
    """The most rows that share a width of two cells or more."""
    widths = Counter(len(cells) for _, cells in rows)
    return max((count for width, count in widths.items() if width > 1), default=0)


def _with_spaces(separator: str, rows: list[Row]) -> list[str]:
    """Add the spaces to be tried too, since tabs and runs of spaces may only line up columns."""
    if len(rows) < 2 or not separator.isspace():
        return [separator]
    # Tabs that are doubled to line up leave an empty cell inside the header, or in every row.
    header, *body = (cells for _, cells in rows)
    has_doubled_tabs = "" in header[1:-1] or all("" in cells[:-1] for cells in body)
    if has_doubled_tabs or _holds_spaced_numbers(rows):
        return list(dict.fromkeys([ANY_SPACE, separator, WIDE_SPACE]))
    return list(dict.fromkeys([separator, WIDE_SPACE, ANY_SPACE]))


def _holds_spaced_numbers(rows: list[Row]) -> bool:
    """Whether a cell in the top left corner is several numbers."""
    for _, cells in rows[:20]:
        for cell in cells[:50]:
            words = str(cell).split()
            if len(words) > 1 and all(map(is_numeric, words)) and not is_numeric(cell):
                return True
    return False
