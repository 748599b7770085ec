"""Going through the rows of data, and passing over the comments and repeated headers among them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dcbench.tabular.numbers import Cell, as_text
from dcbench.tabular.tables import blocks
from dcbench.tabular.tables.cells import Batch, as_batch, decoded
from dcbench.tabular.tables.delimited import rows_of_block
from dcbench.tabular.tables.grid import Grid, Row, collect, count_filled, require_size
from dcbench.tabular.tables.widths import fit_to_header, is_lone_word

# Rows that are split already are parsed about so many cells at a time, to bound the memory.
_BATCH_CELLS = 50_000


@dataclass
class Body:
    """The rows below a header. The last three attributes are filled in by `batches`.

    Attributes
    ----------
    path, grid
        The file's name for messages, and its rows.
    headings : list
        The header's cells, or none if no row is to be passed over as repeating them.
    skips_comments : bool
        Whether a comment is passed over: a short row that begins with #, or a rule.
    is_new_data : bool
        If so, a lone word may be a row that is owed a prediction. Otherwise it is a subheading.
    lines, skipped, empty : list of int
        The numbers of the rows of data, of other rows, and of those that hold only separators.
    """

    path: Path
    grid: Grid
    headings: list[Cell]
    skips_comments: bool
    is_new_data: bool
    lines: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    empty: list[int] = field(default_factory=list)

    def is_data(self, cells: Sequence[Cell], width: int) -> bool:
        """Tell a row that is neither a comment nor the header again."""
        if self.skips_comments and len(cells) < width:
            first = as_text(cells[0])
            is_subheading = is_lone_word(cells, width) and not self.is_new_data
            if first.startswith(("#", "--", "==")) or is_subheading:
                return False
        return cells != self.headings

    def batches(self, ends: list[Row], names: list[str]) -> Iterator[Batch]:
        """Yield the data among the grid's own rows, `ends`, with its middle in its place."""
        self.lines = []
        self.skipped = []
        self.empty = list(self.grid.empty)
        middle = self.grid.middle
        top = [row for row in ends if not middle or row[0] < middle[0].lines.start]
        yield from self._batches_of_rows(top, names)
        for block in middle:
            yield from self._batches_of_block(block, names)
        yield from self._batches_of_rows(ends[len(top) :], names)

    def _batches_of_block(self, block: blocks.Block, names: list[str]) -> Iterator[Batch]:
        separator = self.grid.separator
        assert separator is not None
        batch = blocks.split_in_bulk(block, separator, len(names))
        if batch is not None and self._is_all_data(batch, len(names)):
            self.lines += block.lines
            require_size(len(self.lines) * len(names), self.path)
            yield batch
            return
        grid = collect(rows_of_block(block, separator, self.path), self.path, separator)
        self.empty += grid.empty
        rows = []
        for line, cells in grid.rows:
            if self.is_data(cells, len(names)):
                rows.append((line, cells))
            else:
                self.skipped.append(line)
        yield from self._batches_of_rows(rows, names)

    def _is_all_data(self, batch: Batch, width: int) -> bool:
        """Whether no row is empty or repeats the header. The outer cells settle most rows."""
        suspects = {"", *self.headings[:1], *self.headings[-1:]}
        joined = b"\0".join(batch[::width]).decode(errors="surrogatepass")
        for row, first in enumerate(map(str.strip, joined.split("\0"))):
            if first in suspects and decoded(batch[(row + 1) * width - 1]) in suspects:
                cells = list(map(decoded, batch[row * width : (row + 1) * width]))
                if not count_filled(cells) or cells == self.headings:
                    return False
        return True

    def _batches_of_rows(self, rows: list[Row], names: list[str]) -> Iterator[Batch]:
        self.lines += [line for line, _ in rows]
        require_size(len(self.lines) * len(names), self.path)
        size = 1 + _BATCH_CELLS // len(names)
        for start in range(0, len(rows), size):
            some_rows = rows[start : start + size]
            yield as_batch(self._fitted(row, names) for row in some_rows)

    def _fitted(self, row: Row, names: list[str]) -> Sequence[Cell]:
        _, cells = row
        if self.is_new_data and is_lone_word(cells, len(names)):
            return [*cells, *[""] * (len(names) - 1)]
        return fit_to_header(row, names, self.path)
