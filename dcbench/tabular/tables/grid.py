"""Rows of cells, as any kind of file gives them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from dcbench.common.errors import InputError
from dcbench.tabular.numbers import Cell

MAX_BYTES = 2**30
MAX_CELLS = 50_000_000

# A sample ends at the most rows, or in a wide file once it has enough cells.
_MIN_SAMPLE_ROWS = 5
_MAX_SAMPLE_ROWS = 500
_SAMPLE_CELLS = 200_000

Row = tuple[int, Sequence[Cell]]
"""`(line, cells)`: a row's number as an editor shows it, and its trimmed cells."""


@dataclass(frozen=True)
class Grid:
    """All the rows of a text or a sheet, before the table among them is found.

    Attributes
    ----------
    lines : range
        The rows' numbers, as an editor shows them.
    cells_at : callable
        Gives the cells of the row with a number.
    separator : str or None
        The separator, if the file is text.
    bytes_of : callable or None
        Gives a range of lines as UTF-8, if the file is text.
    sheet : str or None
        The sheet's name, if the file is a workbook.
    notes : sequence of str
        What was assumed in making the rows.
    categorical : frozenset of str
        The columns that the file itself declares to be categories.
    """

    lines: range
    cells_at: Callable[[int], Sequence[Cell]]
    separator: str | None = None
    bytes_of: Callable[[range], memoryview] | None = None
    sheet: str | None = None
    notes: Sequence[str] = ()
    categorical: frozenset[str] = frozenset()

    def rows(self, lines: Iterable[int]) -> Iterator[Row]:
        """Yield the rows at these lines, but for the empty ones."""
        for line in lines:
            cells = self.cells_at(line)
            if any(cell != "" for cell in cells):
                yield line, cells

    def sample(self, lines: range) -> list[Row]:
        """Return the first rows at these lines, as many as it takes to judge a table."""
        rows = []
        cell_count = 0
        for line, cells in self.rows(lines):
            rows.append((line, cells))
            cell_count += len(cells)
            if len(rows) >= (_MIN_SAMPLE_ROWS if cell_count > _SAMPLE_CELLS else _MAX_SAMPLE_ROWS):
                break
        return rows


def count_filled(cells: Sequence[Cell]) -> int:
    """Count the cells that are not empty."""
    return len(cells) - cells.count("")


def usual_width(rows: list[Row]) -> int:
    """Return the commonest number of cells in a row."""
    widths = Counter(len(cells) for _, cells in rows)
    return max(widths, key=widths.__getitem__)


def too_many_cells(path: Path) -> InputError:
    """Build the refusal of a file that has more cells than the limit."""
    return InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells.")


def require_size(cells: int, path: Path) -> None:
    """Refuse a file that has this many cells, if that is over the limit."""
    if cells > MAX_CELLS:
        raise too_many_cells(path)
