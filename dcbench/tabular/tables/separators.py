"""Working out which separator a text has, from a sample of its lines.

The best evidence is that a separator brings out the header. The next best is that it gives many
rows of one width.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from dcbench.common.errors import InputError
from dcbench.tabular.numbers import Cell, is_numeric
from dcbench.tabular.tables.blocks import Block
from dcbench.tabular.tables.delimited import ANY_SPACE, WIDE_SPACE, split
from dcbench.tabular.tables.grid import Row, count_filled

# In order of preference: a comma is the likeliest to be there for another reason.
_PUNCTUATION = (";", "|", ",")
_CHARACTERS = ("\t", *_PUNCTUATION)
_SPACES = (WIDE_SPACE, ANY_SPACE)

_MIN_SAMPLE_LINES = 5
_MAX_SAMPLE_LINES = 300
_MAX_SAMPLE_BYTES = 2**20
# The corner of the table that is searched for signs of alignment.
_CORNER_ROWS = 20
_CORNER_COLUMNS = 50
# R's write.table begins a row so.
_QUOTED_ROW_NAME = re.compile(r'"[^"]*" \S')

HeaderFinder = Callable[[list[Row]], int | None]


def likely_separators(
    blocks: list[Block], find_header: HeaderFinder | None, path: Path
) -> list[str]:
    """Return the separators that are worth trying, the likeliest first.

    Parameters
    ----------
    blocks : list of Block
        The text.
    find_header : callable or None
        Gives the header's index among some rows, or None. Leave it out if there is no header.
    path : Path
        The file's name, for messages.
    """
    sample = _sample_lines(blocks)
    rows_by_separator: dict[str, list[Row]] = {}
    # Spaces would split a header that has any other separator too, so they come second.
    for group in (_CHARACTERS, _SPACES):
        splits = {separator: _split_sample(sample, separator, path) for separator in group}
        rows_by_separator |= splits
        if find_header:
            headed = _from_the_header_on(splits, find_header)
            if headed:
                best = _most_regular(headed, headed)
                return _with_alternatives(best, headed[best], is_proved=True)

    if find_header and find_header(rows_by_separator["\t"]) is not None:
        return [_separator_of_one_column(sample)]

    best = _most_regular(_CHARACTERS, rows_by_separator)
    if 2 * _regularity(rows_by_separator[best]) < _regularity(rows_by_separator[ANY_SPACE]):
        best = _most_regular(_SPACES, rows_by_separator)
    return _with_alternatives(best, rows_by_separator[best], is_proved=False)


def _sample_lines(blocks: list[Block]) -> list[str]:
    lines: list[str] = []
    for block in blocks:
        enough = _MAX_SAMPLE_LINES if block.start < _MAX_SAMPLE_BYTES else _MIN_SAMPLE_LINES
        if len(lines) >= enough:
            break
        lines += block.split()
    return lines[:_MAX_SAMPLE_LINES]


def _split_sample(lines: list[str], separator: str, path: Path) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # the sample may end inside a quote
        for line, cells in split(lines, separator, path):
            if count_filled(cells):
                rows.append((line, cells))
    return rows


def _from_the_header_on(
    rows_by_separator: dict[str, list[Row]], find_header: HeaderFinder
) -> dict[str, list[Row]]:
    """For each separator that gives a header of several columns, the rows from there on."""
    headed = {}
    for separator, rows in rows_by_separator.items():
        index = find_header(rows)
        if index is not None and _heads_several_columns(rows[index:], separator):
            headed[separator] = rows[index:]
    return headed


def _heads_several_columns(rows: list[Row], separator: str) -> bool:
    header_width, *widths_below = (len(cells) for _, cells in rows)
    if header_width < 2:
        return False
    if not widths_below:
        return True
    split_widths = [width for width in widths_below if width > 1]
    if separator in _CHARACTERS:
        return bool(split_widths)
    # The words of a title, or of one long name, are no header.
    return any(abs(width - header_width) <= 1 for width in split_widths)


def _separator_of_one_column(sample: list[str]) -> str:
    """A tab leaves each line whole. But if R wrote the file, quoted row names come first."""
    if len(sample) > 1 and _QUOTED_ROW_NAME.match(sample[1]):
        return ANY_SPACE
    return "\t"


def _most_regular(separators: Iterable[str], rows_by_separator: dict[str, list[Row]]) -> str:
    return max(separators, key=lambda separator: _regularity(rows_by_separator[separator]))


def _regularity(rows: list[Row]) -> int:
    """The most rows that share a width of two cells or more."""
    widths = Counter(len(cells) for _, cells in rows)
    return max((count for width, count in widths.items() if width > 1), default=0)


def _with_alternatives(separator: str, rows: list[Row], is_proved: bool) -> list[str]:
    """Add the spaces to be tried too, since tabs and runs of spaces may only line up the columns.

    `is_proved` says that the separator brought out the header.
    """
    is_punctuation = separator in _PUNCTUATION
    if len(rows) < 2 or (is_punctuation and is_proved):
        return [separator]
    if _is_aligned_with_spaces(separator, rows):
        return _without_repeats([ANY_SPACE, separator, WIDE_SPACE])
    if is_punctuation:
        return [separator]
    return _without_repeats([separator, WIDE_SPACE, ANY_SPACE])


def _is_aligned_with_spaces(separator: str, rows: list[Row]) -> bool:
    corner = [cells[:_CORNER_COLUMNS] for _, cells in rows[:_CORNER_ROWS]]
    if any(map(_is_several_numbers, chain.from_iterable(corner))):
        return True
    if separator != "\t":
        return False
    # Tabs that are doubled to line up leave an empty cell inside the header, or in every row.
    header, *body = corner
    return "" in header[1:-1] or all("" in cells[:-1] for cells in body)


def _is_several_numbers(cell: Cell) -> bool:
    words = str(cell).split()
    return len(words) > 1 and all(map(is_numeric, words)) and not is_numeric(cell)


def _without_repeats(separators: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(separators))
