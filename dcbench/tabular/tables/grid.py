"""Rows of cells, as any kind of file gives them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dcbench.common.errors import InputError
from dcbench.tabular.numbers import Cell
from dcbench.tabular.tables.blocks import Block

MAX_BYTES = 2**30
MAX_CELLS = 50_000_000

Row = tuple[int, Sequence[Cell]]
"""`(line, cells)`: a row's number as an editor shows it, and its trimmed cells."""


@dataclass(frozen=True)
class Grid:
    """All the rows of a text or a sheet, before the table among them is found.

    Attributes
    ----------
    rows : list of Row
        The rows that have something in them.
    empty : list of int
        The numbers of the lines of text that hold only separators.
    separator : str or None
        The separator, if the file is text.
    sheet : str or None
        The sheet's name, if the file is a workbook.
    middle : list of Block
        The middle of a long text, not yet split. `rows` and `empty` then cover only its ends.
    has_merged_cells : bool
        Whether a merged cell's value was repeated in its other rows.
    """

    rows: list[Row]
    empty: list[int] = field(default_factory=list)
    separator: str | None = None
    sheet: str | None = None
    middle: list[Block] = field(default_factory=list)
    has_merged_cells: bool = False


def count_filled(cells: Sequence[Cell]) -> int:
    """Count the cells that are not empty."""
    return len(cells) - cells.count("")


def too_many_cells(path: Path) -> InputError:
    """Build the refusal of a file that has more cells than the limit."""
    return InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells.")


def require_size(cells: int, path: Path) -> None:
    """Refuse a file that has this many cells, if that is over the limit."""
    if cells > MAX_CELLS:
        raise too_many_cells(path)


def collect(
    rows: Iterable[Row], path: Path, separator: str | None = None, sheet: str | None = None
) -> Grid:
    """Gather rows into a grid, and stop as soon as they pass the limit on cells."""
    grid = Grid([], [], separator, sheet)
    cell_count = 0
    for row in rows:
        line, cells = row
        cell_count += len(cells)
        require_size(cell_count, path)
        if (cells and cells[0] != "") or count_filled(cells):  # the first settles most rows
            grid.rows.append(row)
        elif separator and len(cells) > 1:
            grid.empty.append(line)
    return grid
