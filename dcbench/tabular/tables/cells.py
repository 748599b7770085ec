"""The cells of a table, which come in rows and are wanted by columns."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.tabular.numbers import Cell, is_missing, is_numeric
from dcbench.tabular.tables.body import Body
from dcbench.tabular.tables.bulk import parse_in_bulk
from dcbench.tabular.tables.delimited import CHARACTERS
from dcbench.tabular.tables.grid import MAX_CELLS, require_size

# These make a decimal comma a point, and spoil a mark that needs more care. The key is the mark.
_TRANSLATIONS = {".": {}, ",": str.maketrans(".,", "!."), None: str.maketrans(".", "!")}
# After so many passes over the file for single columns, it is quicker to collect them all.
_MAX_PASSES = 4
# About so many cells are parsed at a time, which bounds the memory.
_BATCH_CELLS = 50_000
_BULK_BATCH_CELLS = 250_000
# The first and last batches are short. One shows which columns hold words, and is never parsed in
# bulk. The other often has blank lines, and then cannot be.
_EDGE_ROWS = 250
# Arrow repays its import only on a long, narrow file.
_MIN_BULK_CELLS = 300_000
_MAX_BULK_WIDTH = 300


class Spellings(NamedTuple):
    """A column as its `distinct` cells in order of appearance, and each row's place among them."""

    distinct: list[Cell]
    codes: Array


class Cells:
    """A table's columns: as numbers where they are plain, and as their spellings on demand.

    Parameters
    ----------
    body : Body
        The rows of data.
    decimal : str or None
        The file's decimal mark. If it is not known, only whole numbers are plain.

    Attributes
    ----------
    lines : list of int
        The numbers of the rows that were read.
    is_plain : array of bool
        Marks the columns of only bare numbers and gaps.
    values : Matrix
        The numbers of those columns, in as many of its first rows as there are `lines`.
    """

    def __init__(self, body: Body, decimal: str | None) -> None:
        self._body = body
        self._decimal = decimal
        self._width = len(body.names)
        self._passes = 0
        self._spellings: dict[int, Spellings] = {}
        most_rows = min(len(body.lines), MAX_CELLS // self._width)
        self.values = np.empty((most_rows, self._width), order="F")
        self.is_plain = np.ones(self._width, bool)
        self._scan(wanted=[])

    def spellings(self, column: int) -> Spellings:
        """Return a column's cells."""
        if column not in self._spellings:
            self._scan([column] if self._passes < _MAX_PASSES else range(self._width))
        return self._spellings[column]

    def has_any(self, column: int) -> bool:
        """Tell whether a column has a cell that is not missing."""
        numbers = self.values[: len(self.lines), column]
        return not (self.is_plain[column] and np.isnan(numbers).all())

    def _scan(self, wanted: Iterable[int]) -> None:
        """Parse every cell. Collect the `wanted` columns, and those known to hold words."""
        self._passes += 1
        self.lines: list[int] = []
        self._collectors: dict[int, _Collector] = {}
        suits_bulk = _suits_bulk(self._body)
        size = 1 + (_BULK_BATCH_CELLS if suits_bulk else _BATCH_CELLS) // self._width
        for lines in _batches(self._body.lines, size):
            require_size((len(self.lines) + len(lines)) * self._width, self._body.path)
            if not (suits_bulk and self.lines and self._read_in_bulk(lines)):
                self._read_by_rows(lines, wanted)
        while self._collectors:
            j, collector = self._collectors.popitem()
            self._spellings[j] = Spellings(list(collector.code_of), np.array(collector.codes))

    def _read_in_bulk(self, lines: range) -> bool:
        grid = self._body.grid
        assert grid.separator and grid.bytes_of
        text_columns = {*self._collectors, *np.flatnonzero(~self.is_plain).tolist()}
        out = self.values[len(self.lines) :][: len(lines)]
        texts = parse_in_bulk(
            grid.bytes_of(lines), grid.separator, self._decimal, text_columns, out
        )
        if texts is None:
            return False
        self.lines += lines
        for j, collector in self._collectors.items():
            collector.add_coded(*texts[j])
        return True

    def _read_by_rows(self, lines: range, wanted: Iterable[int]) -> None:
        rows_before = len(self.lines)
        batch: list[Cell] = []
        for line, cells in self._body.data(lines):
            self.lines.append(line)
            batch += cells
        numbers = _parse_plain(batch, self._decimal).reshape(-1, self._width)
        self.values[rows_before : len(self.lines)] = numbers
        self._mark_words(batch, np.flatnonzero(np.isnan(numbers) & self.is_plain).tolist())
        if rows_before == 0:
            columns = {*wanted, *np.flatnonzero(~self.is_plain).tolist()}
            self._collectors = {j: _Collector() for j in columns - self._spellings.keys()}
        for j, collector in self._collectors.items():
            collector.add(batch[j :: self._width])

    def _mark_words(self, batch: list[Cell], unparsed: list[int]) -> None:
        """A "none" counts as a word here, since it may be a count."""
        distinct = set(map(batch.__getitem__, unparsed))
        words = {cell for cell in distinct if not is_missing(cell) or str(cell).lower() == "none"}
        if words:
            columns = [index % self._width for index in unparsed if batch[index] in words]
            self.is_plain[columns] = False


class _Collector:
    """Gathers a column's spellings, so that each distinct cell is stored once."""

    def __init__(self) -> None:
        self.code_of: dict[Cell, int] = defaultdict(count().__next__)
        self.codes = array("i")

    def add(self, cells: Iterable[Cell]) -> None:
        self.codes.extend(map(self.code_of.__getitem__, cells))

    def add_coded(self, distinct: list[str], codes: Array) -> None:
        own_codes = np.array([self.code_of[cell] for cell in distinct], np.intc)
        self.codes.frombytes(own_codes[codes].tobytes())


def _batches(lines: range, size: int) -> list[range]:
    edge = min(size, _EDGE_ROWS, len(lines))
    cuts = sorted({0, *range(edge, len(lines), size), len(lines) - edge, len(lines)})
    return [lines[start:stop] for start, stop in pairwise(cuts)]


def _suits_bulk(body: Body) -> bool:
    width = len(body.names)
    is_tall = width <= _MAX_BULK_WIDTH and width * len(body.lines) >= _MIN_BULK_CELLS
    # A header of numbers could be repeated unseen.
    return is_tall and body.grid.separator in CHARACTERS and not any(map(is_numeric, body.headings))


def _parse_plain(cells: list[Any], decimal: str | None) -> Vector:
    """Parse many cells quickly, with NaN for all but bare numbers."""
    from fastnumbers import try_array

    values: Vector = try_array(_for_quick_parser(cells, decimal), on_fail=math.nan)
    return values


def _for_quick_parser(cells: list[Any], decimal: str | None) -> list[Any]:
    """It knows only the point, and takes a lone numeral of any script for a number: 陆 for 6."""

    def translated(text: str) -> str:
        return text.encode("ascii", "replace").decode().translate(_TRANSLATIONS[decimal])

    # One long string is much the quickest, but it cannot be made if some cells are stored numbers.
    with suppress(TypeError):
        text = "\0".join(cells)
        if decimal == "." and text.isascii():
            return cells
        texts = translated(text).split("\0")
        if len(texts) == len(cells):
            return texts
    return [translated(cell) if type(cell) is str else cell for cell in cells]
