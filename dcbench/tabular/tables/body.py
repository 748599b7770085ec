"""Going through the rows of data, and passing over the comments and repeated headers among them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dcbench.tabular.numbers import Cell, as_text, is_missing, is_numeric
from dcbench.tabular.tables.blocks import Block
from dcbench.tabular.tables.delimited import rows_of_block
from dcbench.tabular.tables.grid import Grid, Row, collect, require_size
from dcbench.tabular.tables.widths import fit_to_header

# So many blocks are parsed in bulk at a time. That repays its import only on a long, narrow file.
_BULK_BLOCKS = 128
_MIN_BLOCKS_FOR_BULK = 64
_MAX_BULK_WIDTH = 500
# Other rows are parsed about so many cells at a time, which bounds the memory.
_BATCH_CELLS = 50_000


@dataclass
class Body:
    """The rows below a header. The last three attributes are filled in by `batches`.

    Attributes
    ----------
    path, grid
        The file's name for messages, and its rows.
    headings : list
        The header's cells.
    as_is : bool
        Whether every row is data.
    is_new_data : bool
        If so, a lone word may be a row that is owed a prediction. Otherwise it is a subheading.
    lines, skipped, empty : list of int
        The numbers of the rows of data, of other rows, and of those that hold only separators.
    """

    path: Path
    grid: Grid
    headings: list[Cell]
    as_is: bool
    is_new_data: bool
    lines: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    empty: list[int] = field(default_factory=list)

    def is_data(self, cells: Sequence[Cell], width: int) -> bool:
        """Tell a row that is no comment, rule or subheading, nor the header again."""
        if self.as_is:
            return True
        if len(cells) < width and as_text(cells[0]).startswith(("#", "--", "==")):
            return False
        is_subheading = _is_lone_word(cells, width) and not self.is_new_data
        return not is_subheading and cells != self.headings

    def batches(
        self, ends: list[Row], names: list[str], take_in_bulk: Callable[[Block], bool]
    ) -> Iterator[list[Cell]]:
        """Yield the cells of the data, some rows at a time and end to end.

        `ends` are the data among the grid's own rows. Its middle is offered to `take_in_bulk`,
        and is split here only where that declines.
        """
        self.lines = []
        self.skipped = []
        self.empty = list(self.grid.empty)
        middle = self.grid.middle
        top = [row for row in ends if not middle or row[0] < middle[0].lines.start]
        yield from self._batches_of_rows(top, names)
        is_tall = len(middle) >= _MIN_BLOCKS_FOR_BULK and len(names) <= _MAX_BULK_WIDTH
        # A header of numbers could be repeated unseen.
        suits_bulk = is_tall and not any(map(is_numeric, self.headings))
        for start in range(0, len(middle), _BULK_BLOCKS):
            blocks = middle[start : start + _BULK_BLOCKS]
            lines = range(blocks[0].lines.start, blocks[-1].lines.stop)
            require_size((len(self.lines) + len(lines)) * len(names), self.path)
            if suits_bulk and take_in_bulk(blocks[0]._replace(stop=blocks[-1].stop, lines=lines)):
                self.lines += lines
                continue
            for block in blocks:
                yield from self._batches_of_rows(self._data_in(block, len(names)), names)
        yield from self._batches_of_rows(ends[len(top) :], names)

    def _data_in(self, block: Block, width: int) -> list[Row]:
        separator = self.grid.separator
        assert separator is not None
        grid = collect(rows_of_block(block, separator, self.path), self.path, separator)
        self.empty += grid.empty
        rows = []
        for line, cells in grid.rows:
            if self.is_data(cells, width):
                rows.append((line, cells))
            else:
                self.skipped.append(line)
        return rows

    def _batches_of_rows(self, rows: list[Row], names: list[str]) -> Iterator[list[Cell]]:
        self.lines += [line for line, _ in rows]
        require_size(len(self.lines) * len(names), self.path)
        size = 1 + _BATCH_CELLS // len(names)
        for start in range(0, len(rows), size):
            batch: list[Cell] = []
            for line, cells in rows[start : start + size]:
                if self.is_new_data and _is_lone_word(cells, len(names)):
                    cells = [*cells, *[""] * (len(names) - 1)]
                batch += fit_to_header((line, cells), names, self.path)
            yield batch


def _is_lone_word(cells: Sequence[Cell], width: int) -> bool:
    if len(cells) > 1 or width <= 2:
        return False
    return not (is_missing(cells[0]) or any(map(str.isdigit, as_text(cells[0]))))
