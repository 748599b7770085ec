"""Cutting a text into rows, and splitting a row into cells at a given separator."""

import csv
import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from dcbench.common.arrays import Array
from dcbench.common.errors import InputError
from dcbench.tabular.numbers import Cell
from dcbench.tabular.tables.grid import Grid, require_size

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
