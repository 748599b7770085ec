"""The number of cells in a row, and the reasons that it may differ from the header's."""

from collections import Counter
from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path

from dcbench.common.errors import InputError
from dcbench.tabular.numbers import Cell, as_text, is_numeric
from dcbench.tabular.tables.grid import Row, count_filled


class RaggedRow(InputError):
    """A row does not fit the header, so the separator may be another."""


def usual_width(rows: list[Row]) -> int:
    """Return the commonest number of cells in a row."""
    cells_of_rows = map(itemgetter(1), rows)
    width, _ = Counter(map(len, cells_of_rows)).most_common(1)[0]
    return width


def named_width(names: list[str]) -> int:
    """Count the columns up to the last one that has a name."""
    return max((j + 1 for j, name in enumerate(names) if name), default=0)


def has_row_names(rows: list[Row], width: int, separator: str | None) -> bool:
    """Tell whether rows of this width begin with names, which R writes with no heading."""
    fitting = [cells for _, cells in rows if len(cells) == width]
    if not any(cells[-1] for cells in fitting):
        return False  # the extra cell comes from a separator at the end of each row
    firsts = [as_text(cells[0]) for cells in fitting]
    if len(set(firsts)) < len(firsts):
        return False
    # The extra cell may instead come from a column with decimal commas and no quotes.
    may_be_decimal_comma = separator == "," and not any("." in str(cell) for cell in fitting[0])
    if may_be_decimal_comma and all(map(str.isdecimal, firsts)):
        numbers = list(map(int, firsts))
        return numbers == sorted(numbers) or max(numbers) <= 2 * len(numbers)
    # R names the repeats of row 7 as 7.1 and 7.2. Any other decimal is data under a lost heading.
    return {first.partition(".")[0] for first in firsts if is_numeric(first)} <= set(firsts)


def fit_to_header(row: Row, names: list[str], path: Path) -> Sequence[Cell]:
    """Return a row's cells, padded or trimmed to the header's width, or raise RaggedRow.

    Only empty cells may be trimmed, and only columns that have no name may be padded.
    """
    line, cells = row
    width = len(names)
    if len(cells) == width:
        return cells
    if count_filled(cells[width:]) or len(cells) < named_width(names):
        noun = "cells" if len(cells) > 1 else "cell"
        raise RaggedRow(
            f"{path}: row {line} has {len(cells)} {noun}, but the table has {width}. "
            "Look for a missing separator, or one inside a value that lacks quotes."
        )
    return [*cells[:width], *[""] * (width - len(cells))]
