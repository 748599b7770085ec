"""Splitting lines of text into rows of cells, at a given separator."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from dcbench.common.errors import InputError
from dcbench.tabular.numbers import Cell
from dcbench.tabular.tables.blocks import Block
from dcbench.tabular.tables.grid import Grid, Row, collect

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
# No decoded text has this character, so a cell that ends with it ran past the last line.
_END_OF_TEXT = "\0"
# From this many characters after a line's last quote, it pays to split them separately.
_LONG_TAIL = 200
# Each end of a long text is split into so many rows, or in a wide file so many cells.
_END_ROWS = 250
_END_CELLS = 200_000


class NeedsAllRows(InputError):
    """A long text cannot be judged by its ends and read in blocks, so it must be split whole."""


def grid_of_ends(blocks: list[Block], separator: str, path: Path) -> Grid:
    """Split both ends of a text into rows, and leave the blocks between them as they are."""
    top, used = _split_end(blocks, separator, path)
    rest = blocks[used:]
    bottom, used = _split_end(rest[::-1], separator, path)
    grid = collect(top + bottom, path, separator)
    return replace(grid, middle=rest[: len(rest) - used])


def _split_end(blocks: list[Block], separator: str, path: Path) -> tuple[list[Row], int]:
    """The rows of as many of the first blocks as are enough, and the number of those blocks."""
    rows: list[Row] = []
    filled: list[int] = []
    used = 0
    while used < len(blocks) and len(filled) < _END_ROWS and sum(filled) < _END_CELLS:
        for line, cells in rows_of_block(blocks[used], separator, path):
            rows.append((line, cells))
            if any(cells):
                filled.append(len(cells))
        used += 1
    return sorted(rows), used


def rows_of_block(block: Block, separator: str, path: Path) -> list[Row]:
    """Split a block row by row."""
    try:
        return list(split(block.split(), separator, path, block.lines.start))
    except InputError as error:  # a stray quote can make a block end inside a quoted cell
        raise NeedsAllRows(str(error)) from None


def split(lines: list[str], separator: str, path: Path, line_number: int = 1) -> Iterator[Row]:
    """Yield the rows of a text. A quoted cell may hold separators and span lines."""
    remaining = iter(lines)
    cells: Sequence[Cell]
    for line in remaining:
        lines_used = 1
        if separator in _SPACED_CELL:
            cells = _split_at_spaces(line, separator)
        elif line == '""':  # how a missing value is written in a table of one column
            cells = [math.nan]
        elif '"' not in line:
            cells = _split_and_trim(line, separator)
        else:
            try:
                cells, lines_used = _read_csv_record(line, remaining, separator)
            except csv.Error:
                cause = "a quote is opened and never closed"
                raise InputError(f"{path}: row {line_number}: {cause}.") from None
        yield line_number, cells
        line_number += lines_used


def _split_and_trim(line: str, separator: str) -> list[Any]:
    cells = line.split(separator)
    may_be_padded = " " in line or not line.isascii() or (separator != "\t" and "\t" in line)
    if may_be_padded:
        return list(map(str.strip, cells))
    return cells


def _read_csv_record(line: str, remaining: Iterator[str], separator: str) -> tuple[list[Any], int]:
    """The cells of the row that begins on this line, and the number of lines that it takes."""
    # A quoted row name need not put the thousands of numbers after it through the slower reader.
    end_of_quotes = line.find(separator, line.rfind('"'))
    if 0 < end_of_quotes < len(line) - _LONG_TAIL:
        with suppress(csv.Error):  # that separator was inside a quote
            head, _ = _read_csv_record(line[:end_of_quotes], iter(()), separator)
            return head + _split_and_trim(line[end_of_quotes + 1 :], separator), 1
    following = (f"{more}\n" for more in remaining)
    lines = chain([f"{line}\n"], following, [_END_OF_TEXT])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    cells = next(reader)
    if cells[-1].endswith(_END_OF_TEXT):
        raise csv.Error
    return list(map(str.strip, cells)), reader.line_num


def _split_at_spaces(line: str, separator: str) -> list[Any]:
    if separator == ANY_SPACE and '"' not in line and "'" not in line:
        return line.split()
    cells = []
    for double_quoted, single_quoted, bare in _SPACED_CELL[separator].findall(line):
        unescaped = double_quoted.replace('""', '"').replace('\\"', '"')
        cells.append((unescaped or single_quoted or bare).strip())
    return cells
