"""Finding the row of column names.

The header is told by a name that it is known to hold, such as the target's. Names are compared
by their keys, which `heading_key` gives.

Where no name is known, the data begin at the first full row that is mostly numbers, or has no more
words than the next. The header is the fullest row above that.
"""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from dcbench.tabular.numbers import Cell, as_text, is_missing, is_numeric, parse_number
from dcbench.tabular.tables.grid import Row, count_filled, usual_width

MAX_TITLE_ROWS = 200
# So many of a row's first cells are tested for being numbers.
_CELLS_TESTED = 20
# A longer cell would be slow to normalise.
_MAX_NAME_LENGTH = 2000

# A header may lack a name or two, so a row that is this full may be it.
_MIN_SHARE_FILLED = 0.6


def canonical(name: str) -> str:
    """Return a name without what people vary freely: case, spacing and Unicode form."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\-\u200b]+", " ", folded).strip()


def heading_key(name: str) -> str:
    """Return the canonical name, also without the # that makes a comment of a header."""
    return canonical(name.lstrip("#") or name)


def find_header(rows: list[Row], keys: set[str]) -> int | None:
    """Return the index of the first row that names one of these columns, or None.

    A title may name one too, so a fuller row further down that also does takes its place.
    """
    header = None
    header_filled = 0
    most_filled = 0
    for index, (_, cells) in enumerate(rows[:MAX_TITLE_ROWS]):
        if len(cells) <= header_filled:
            continue
        filled = count_filled(cells)
        starts_table = index == 0 or filled > most_filled + 1
        most_filled = max(most_filled, filled)
        # A row of data can hold the name too, as a yes/no column holds "y". So a row with numbers
        # must be much the fuller.
        numbers = sum(map(is_numeric, cells[:_CELLS_TESTED]))
        to_beat = 2 * header_filled if numbers else header_filled
        if filled <= to_beat or (2 * numbers > _CELLS_TESTED and not starts_table):
            continue
        names = [text for text in map(as_text, cells) if len(text) < _MAX_NAME_LENGTH]
        # The exact spelling is quick to find, and usual.
        matches = keys.intersection(names) or {name for name in names if heading_key(name) in keys}
        # A name such as 2020 may as well be a value in a row of data.
        has_word = not all(map(is_numeric, matches))
        if has_word or (matches and starts_table and _may_be_names(cells, len(matches))):
            header = index
            header_filled = filled
    return header


def _may_be_names(cells: Sequence[Cell], known_names: int) -> bool:
    """Years, doses or positions head their columns in order, unless they are known already."""
    values = [parse_number(cell, ".") or 0.0 for cell in cells if is_numeric(cell)]
    rising = sorted(set(values))
    is_mostly_names = 2 * known_names > len(cells) or 2 * len(values) <= len(cells)
    return is_mostly_names or values in (rising, rising[::-1])


def names_in(cells: Sequence[Cell]) -> list[str]:
    """Return the column names of a header row, with their spacing tidied."""
    names = [unicodedata.normalize("NFC", " ".join(as_text(cell).split())) for cell in cells]
    # numpy.savetxt begins a header with "# ". But in "# of visits" the sign is a word.
    hash_is_a_word = re.match("# of ", names[0], re.IGNORECASE) or any(
        name.startswith("#") for name in names[1:]
    )
    if not hash_is_a_word:
        names[0] = names[0].removeprefix("# ")
    return names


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
