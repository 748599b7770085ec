"""Finding the row of column names where none of the names is known beforehand.

The data begin at the first full row that is mostly numbers, or has no more words than the next.
The header is the fullest row above that.
"""

import re
from collections.abc import Sequence

import numpy as np

from dcbench.tabular.numbers import Cell, as_text, is_missing, is_numeric, parse_number
from dcbench.tabular.tables.grid import Row, count_filled, usual_width
from dcbench.tabular.tables.header import MAX_TITLE_ROWS

# A header may lack a name or two, so a row that is this full may be it.
_MIN_SHARE_FILLED = 0.6


def guess_header(rows: list[Row]) -> tuple[int, bool]:
    """Return the index of the table's first row, and whether that holds names rather than data."""
    width = usual_width(rows)
    filled = [count_filled(cells) for _, cells in rows[:MAX_TITLE_ROWS]]
    # A note may have more words than the table has columns.
    enough = _MIN_SHARE_FILLED * min(max(filled), width)
    full = [index for index, count in enumerate(filled) if count >= enough]
    above: list[int] = []
    for index, following in zip(full, [*full[1:], full[-1]], strict=True):
        if _is_data(rows[index][1], rows[following][1]):
            return max(above, key=lambda row: min(filled[row], width), default=index), bool(above)
        # A title that spaces have split may have more words than the table has columns.
        if filled[index] <= width + 1:
            above.append(index)
    return full[0], True  # there are no bare numbers to go by


def _is_data(cells: Sequence[Cell], following: Sequence[Cell]) -> bool:
    numbers = [parse_number(cell, ".") or 0.0 for cell in cells if is_numeric(cell)]
    extra_words = _count_words(cells) - _count_words(following)
    if extra_words > 0:
        # Years or doses head their columns in order. Otherwise a word among numbers is a slip.
        return len(numbers) > extra_words and numbers != sorted(set(numbers))
    # Years, or the 0, 1, 2 that pandas writes, are names if the next row is not so round.
    whole = [int(text) for text in map(as_text, cells) if text.isdecimal() and len(text) < 9]
    counts_by_one = len(whole) == len(numbers) > 1 and set(np.diff(whole)) == {1}
    has_decimals_below = any(re.search(r"\d[.,]\d", as_text(cell)) for cell in following)
    return bool(numbers) and not (counts_by_one and has_decimals_below)


def _count_words(cells: Sequence[Cell]) -> int:
    return sum(1 for cell in cells if not (is_numeric(cell) or is_missing(cell)))
