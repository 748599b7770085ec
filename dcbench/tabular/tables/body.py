"""Telling the rows of data from the comments, repeated headers and ragged rows among them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from dcbench.tabular.numbers import Cell, as_text, is_missing
from dcbench.tabular.tables.grid import Grid, Row, count_filled


@dataclass(frozen=True)
class Body:
    """The rows below a header.

    Attributes
    ----------
    path, grid
        The file's name for messages, and its rows.
    lines : range
        The numbers of the rows.
    headings : sequence
        The header's cells.
    names : list of str
        The columns' names, which may be empty.
    as_is : bool
        Whether every row is data.
    is_new_data : bool
        If so, a lone word may be a row that is owed a prediction. Otherwise it is a subheading.
    """

    path: Path
    grid: Grid
    lines: range
    headings: Sequence[Cell]
    names: list[str]
    as_is: bool
    is_new_data: bool

    def is_data(self, cells: Sequence[Cell]) -> bool:
        """Tell a row that is no comment, rule or subheading, nor the header again."""
        if self.as_is:
            return True
        if len(cells) < len(self.names) and as_text(cells[0]).startswith(("#", "--", "==")):
            return False
        is_subheading = self._is_lone_word(cells) and not self.is_new_data
        return cells != self.headings and not is_subheading

    def fits(self, width: int) -> bool:
        """Tell whether a row of this many cells reaches every column that has a name."""
        return not any(self.names[width:])

    def ends(self) -> list[Row]:
        """Return a sample of the rows that may be data, from the top and the bottom, in order."""
        top = self.grid.sample(self.lines)
        if not top:
            return []
        last_of_top, _ = top[-1]
        bottom = self.grid.sample(range(last_of_top + 1, self.lines.stop)[::-1])
        return [(line, cells) for line, cells in top + bottom[::-1] if self.is_data(cells)]

    def data(self, lines: range) -> Iterator[Row]:
        """Yield the rows of data at these lines, with a cell for each column.

        Empty cells are trimmed, and columns that have no name are padded. So is a lone word in
        new data, which may name a case. A row that is still of the wrong width is passed over.
        """
        width = len(self.names)
        for line, cells in self.grid.rows(lines):
            if not self.is_data(cells):
                continue
            may_be_short = self.is_new_data and self._is_lone_word(cells)
            if len(cells) == width:
                yield line, cells
            elif may_be_short or (self.fits(len(cells)) and not count_filled(cells[width:])):
                yield line, [*cells[:width], *[""] * (width - len(cells))]

    def _is_lone_word(self, cells: Sequence[Cell]) -> bool:
        if len(cells) > 1 or len(self.names) <= 2:
            return False
        return not (is_missing(cells[0]) or any(map(str.isdigit, as_text(cells[0]))))
