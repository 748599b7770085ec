"""The cells of a table, which come in rows and are wanted by columns."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcbench.common.arrays import Vector
from dcbench.tabular.numbers import Cell, as_text, is_missing

Batch = list[Any]
"""The cells of some rows, end to end. Text is in UTF-8, which is the quickest to parse."""

# These make a decimal comma a point, and spoil a mark that needs more care. The key is the mark.
_TRANSLATIONS = {",": bytes.maketrans(b".,", b"!."), None: bytes.maketrans(b".", b"!")}
# After so many passes over the file for single columns, it is quicker to keep all its cells.
_MAX_PASSES = 4


class Spellings(NamedTuple):
    """A column as its `distinct` cells in order of appearance, and each row's place among them."""

    distinct: list[Cell]
    codes: NDArray[np.intc]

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
        Goes through the rows of data, each time that it is called.
    shape : (int, int)
        The most rows that there can be, and the number of columns.
    decimal : str or None
        The decimal mark. If it is not known, only whole numbers are plain.

    Attributes
    ----------
    values : Matrix
        The numbers, with NaN for all other cells.
    is_plain : array of bool
        Marks the columns of only bare numbers and gaps.
    """

    def __init__(
        self, batches: Callable[[], Iterable[Batch]], shape: tuple[int, int], decimal: str | None
    ) -> None:
        self._batches = batches
        self._width = shape[1]
        self._passes = 0
        self._spellings: dict[int, Spellings] = {}
        self.values = np.empty(shape, order="F")
        self.is_plain = np.ones(self._width, bool)
        self._scan(decimal)

    def spellings(self, column: int) -> Spellings:
        """Return a column's cells."""
        if column not in self._spellings:
            self._passes += 1
            wanted = {column, *np.flatnonzero(~self.is_plain).tolist()}
            if self._passes > _MAX_PASSES:
                wanted = set(range(self._width))
            collector = _Collector(wanted - self._spellings.keys(), self._width)
            for batch in self._batches():
                collector.add(batch)
            self._spellings |= collector.spellings()
        return self._spellings[column]

    def has_any(self, column: int) -> bool:
        """Tell whether a column has a cell that is neither empty nor missing."""
        return not (self.is_plain[column] and np.isnan(self.values[:, column]).all())

    def _scan(self, decimal: str | None) -> None:
        """Parse every cell, and collect the columns that show words from the start."""
        collector = None
        rows = 0
        for batch in self._batches():
            numbers = _parse_plain(batch, decimal).reshape(-1, self._width)
            self.values[rows : rows + len(numbers)] = numbers
            rows += len(numbers)
            self._mark_words(batch, np.flatnonzero(np.isnan(numbers) & self.is_plain).tolist())
            if collector is None:
                collector = _Collector(np.flatnonzero(~self.is_plain).tolist(), self._width)
            collector.add(batch)
        assert collector is not None
        self._spellings = collector.spellings()
        self.values = self.values[:rows]

    def _mark_words(self, batch: Batch, unparsed: list[int]) -> None:
        distinct = set(map(batch.__getitem__, unparsed))
        words = {cell for cell in distinct if not _is_surely_a_gap(decoded(cell))}
        if words:
            columns = [index % self._width for index in unparsed if batch[index] in words]
            self.is_plain[columns] = False


class _Collector:
    """Gathers the spellings of some columns, so that each distinct cell is stored once."""

    def __init__(self, columns: Iterable[int], width: int) -> None:
        self._width = width
        self._codes = {j: array("i") for j in columns}
        self._code_of: dict[int, dict[Any, int]] = {
            j: defaultdict(count().__next__) for j in self._codes
        }

    def add(self, batch: Batch) -> None:
        for j, codes in self._codes.items():
            codes.fromlist(list(map(self._code_of[j].__getitem__, batch[j :: self._width])))

    def spellings(self) -> dict[int, Spellings]:
        spellings = {}
        for j, codes in self._codes.items():
            # Cells that differ only in their padding become one.
            code_of: dict[Cell, int] = defaultdict(count().__next__)
            merged = np.array([code_of[decoded(cell)] for cell in self._code_of[j]], np.intc)
            spellings[j] = Spellings(list(code_of), merged[np.asarray(codes)])
        return spellings


def as_batch(rows: Iterable[Sequence[Cell]]) -> Batch:
    """Lay the cells of some rows end to end."""
    cells: list[Any] = []
    for row in rows:
        cells += row
    # One long string is much the quickest, but it cannot be made if some cells are stored numbers.
    with suppress(TypeError):
        batch = "\0".join(cells).encode(errors="surrogatepass").split(b"\0")
        if len(batch) == len(cells):
            return batch
    return [cell.encode(errors="surrogatepass") if type(cell) is str else cell for cell in cells]


def decoded(cell: bytes | float) -> Cell:
    """Return a cell of a batch as trimmed text, or as the number that the file stores."""
    if isinstance(cell, bytes):
        return cell.decode(errors="surrogatepass").strip()
    return cell


def _parse_plain(batch: Batch, decimal: str | None) -> Vector:
    """NaN stands for all but bare numbers."""
    from fastnumbers import try_array

    if decimal != ".":
        batch = _translated(batch, _TRANSLATIONS[decimal])
    values: Vector = try_array(batch, on_fail=math.nan)
    return values


def _translated(batch: Batch, table: bytes) -> Batch:
    with suppress(TypeError):
        cells = b"\0".join(batch).translate(table).split(b"\0")
        if len(cells) == len(batch):
            return cells
    return [cell.translate(table) if type(cell) is bytes else cell for cell in batch]


def _is_surely_a_gap(cell: Cell) -> bool:
    """Not "none", which may be a count."""
    return is_missing(cell) and as_text(cell).lower() != "none"
