"""The cells of a table, which come in rows and are wanted by columns."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.tabular.numbers import Cell, as_text, is_missing
from dcbench.tabular.tables.blocks import Block
from dcbench.tabular.tables.bulk import parse_in_bulk

# These make a decimal comma a point, and spoil a mark that needs more care. The key is the mark.
_TRANSLATIONS = {".": {}, ",": str.maketrans(".,", "!."), None: str.maketrans(".", "!")}
# After so many passes over the file for single columns, it is quicker to collect them all.
_MAX_PASSES = 4


class Spellings(NamedTuple):
    """A column as its `distinct` cells in order of appearance, and each row's place among them."""

    distinct: list[Cell]
    codes: Array

    def words(self, values: Vector) -> list[str]:
        """Return the distinct cells that are not missing, though their rows' `values` are NaN."""
        unparsed = np.flatnonzero(np.bincount(self.codes[np.isnan(values)]))
        cells = [self.distinct[code] for code in unparsed]
        return [as_text(cell) for cell in cells if not is_missing(cell)]


class Cells:
    """A table's columns: as numbers where they are plain, and as their spellings on demand.

    Parameters
    ----------
    batches : callable
        Goes through the rows of data each time that it is called, as `Body.batches` does.
    shape : (int, int)
        The most rows that there can be, and the number of columns.
    separator, decimal : str or None
        The file's marks. If the decimal one is not known, only whole numbers are plain.

    Attributes
    ----------
    is_plain : array of bool
        Marks the columns of only bare numbers and gaps.
    values : Matrix
        The numbers of those columns.
    """

    def __init__(
        self,
        batches: Callable[[Callable[[Block], bool]], Iterable[list[Cell]]],
        shape: tuple[int, int],
        separator: str | None,
        decimal: str | None,
    ) -> None:
        self._batches = batches
        self._separator = separator or ""
        self._decimal = decimal
        self._passes = 0
        self._spellings: dict[int, Spellings] = {}
        self.values = np.empty(shape, order="F")
        self.is_plain = np.ones(shape[1], bool)
        self._scan(wanted=[])

    def spellings(self, column: int) -> Spellings:
        """Return a column's cells."""
        if column not in self._spellings:
            self._scan([column] if self._passes < _MAX_PASSES else range(self.is_plain.size))
        return self._spellings[column]

    def has_any(self, column: int) -> bool:
        """Tell whether a column has a cell that is not missing."""
        return not (self.is_plain[column] and np.isnan(self.values[:, column]).all())

    def _scan(self, wanted: Iterable[int]) -> None:
        """Parse every cell. Collect the `wanted` columns, and those known to hold words."""
        self._passes += 1
        self._rows_read = 0
        self._collectors: dict[int, _Collector] = {}
        for batch in self._batches(self._take_in_bulk):
            numbers = _parse_plain(batch, self._decimal).reshape(-1, self.is_plain.size)
            self._mark_words(batch, np.flatnonzero(np.isnan(numbers) & self.is_plain).tolist())
            if self._rows_read == 0:
                columns = {*wanted, *np.flatnonzero(~self.is_plain).tolist()}
                self._collectors = {j: _Collector() for j in columns - self._spellings.keys()}
            for j, collector in self._collectors.items():
                collector.add(batch[j :: self.is_plain.size])
            self.values[self._next_rows(len(numbers))] = numbers
        self.values = self.values[: self._rows_read]
        while self._collectors:
            j, collector = self._collectors.popitem()
            self._spellings[j] = Spellings(list(collector.code_of), np.array(collector.codes))

    def _take_in_bulk(self, block: Block) -> bool:
        if self._separator not in (",", ";", "|", "\t"):
            return False
        texts = {*self._collectors, *np.flatnonzero(~self.is_plain).tolist()}
        width = self.is_plain.size
        columns = parse_in_bulk(block, self._separator, self._decimal, width, texts)
        if columns is None:
            return False
        rows = self._next_rows(len(block.lines))
        for j, numbers in columns.numbers.items():
            self.values[rows, j] = numbers
        for j, collector in self._collectors.items():
            collector.add_coded(*columns.texts[j])
        return True

    def _next_rows(self, count: int) -> slice:
        self._rows_read += count
        return slice(self._rows_read - count, self._rows_read)

    def _mark_words(self, batch: list[Cell], unparsed: list[int]) -> None:
        """A "none" counts as a word here, since it may be a count."""
        distinct = set(map(batch.__getitem__, unparsed))
        words = {cell for cell in distinct if not is_missing(cell) or str(cell).lower() == "none"}
        if words:
            columns = [index % self.is_plain.size for index in unparsed if batch[index] in words]
            self.is_plain[columns] = False


class _Collector:
    """Gathers a column's spellings, so that each distinct cell is stored once."""

    def __init__(self) -> None:
        self.code_of: dict[Cell, int] = defaultdict(count().__next__)
        self.codes = array("i")

    def add(self, cells: list[Cell]) -> None:
        self.codes.extend(map(self.code_of.__getitem__, cells))

    def add_coded(self, distinct: list[str], codes: Array) -> None:
        own_codes = np.array([self.code_of[cell] for cell in distinct], np.intc)
        self.codes.frombytes(own_codes[codes].tobytes())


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
