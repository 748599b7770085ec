"""Working out which separator a text has, from a sample of its lines.

The best evidence is that a separator brings out the header. The next best is that it gives many
rows of one width.
"""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from dcbench.common.errors import InputError
from dcbench.tabular.numbers import is_numeric
from dcbench.tabular.tables.blocks import Block
from dcbench.tabular.tables.delimited import ANY_SPACE, WIDE_SPACE, split
from dcbench.tabular.tables.grid import Row, count_filled

# In order of preference: a comma is the likeliest to be there for another reason.
_CHARACTERS = ("\t", ";", "|", ",")
_SPACES = (WIDE_SPACE, ANY_SPACE)

_MIN_SAMPLE_LINES = 5
_MAX_SAMPLE_LINES = 300
_MAX_SAMPLE_BYTES = 2**20
# R's write.table begins a row so.
_QUOTED_ROW_NAME = re.compile(r'"[^"]*" \S')

HeaderFinder = Callable[[list[Row]], int | None]


def likely_separators(
    blocks: list[Block], find_header: HeaderFinder | None, path: Path
) -> list[str]:
    """Return the separators that are worth trying on a text, the likeliest first.

    `find_header` gives the header's index among some rows. It is None if no name is known.
    """
    sample = _sample_lines(blocks)
    has_wide_space = any("  " in line or "\t" in line for line in sample)
    spaces = _SPACES if has_wide_space else (ANY_SPACE,)
    splits: dict[str, list[Row]] = {}
    # Spaces would split a header that has any other separator too, so they come second.
    for group in (_CHARACTERS, spaces):
        splits |= {separator: _split_sample(sample, separator, path) for separator in group}
        headed = {}
        for separator in group:
            index = find_header(splits[separator]) if find_header else None
            if index is not None and _heads_several_columns(splits[separator][index:], separator):
                headed[separator] = splits[separator][index:]
        if headed:
            best = max(headed, key=lambda separator: _regularity(headed[separator]))
            return _with_spaces(best, headed[best])

    if find_header and find_header(splits["\t"]) is not None:
        # There is one column, and a tab leaves each line whole.
        has_row_names = len(sample) > 1 and _QUOTED_ROW_NAME.match(sample[1])
        return [ANY_SPACE if has_row_names else "\t"]

    regularity = {separator: _regularity(rows) for separator, rows in splits.items()}
    best = max(_CHARACTERS, key=regularity.__getitem__)
    if 2 * regularity[best] < regularity[ANY_SPACE] or _holds_spaced_numbers(splits[best]):
        best = max(spaces, key=regularity.__getitem__)
    return _with_spaces(best, splits[best])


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


def _heads_several_columns(rows: list[Row], separator: str) -> bool:
    header_width, *widths_below = (len(cells) for _, cells in rows)
    # The words of a title, or of one long name, are no header.
    least_width = max(2, header_width - 1) if separator in _SPACES else 2
    return header_width > 1 and max(widths_below, default=header_width) >= least_width


def _regularity(rows: list[Row]) -> int:
    """The most rows that share a width of two cells or more."""
    widths = Counter(len(cells) for _, cells in rows)
    return max((count for width, count in widths.items() if width > 1), default=0)


def _with_spaces(separator: str, rows: list[Row]) -> list[str]:
    """Add the spaces to be tried too, since tabs and runs of spaces may only line up columns."""
    if len(rows) < 2 or not separator.isspace():
        return [separator]
    # Tabs that are doubled to line up leave an empty cell inside the header, or in every row.
    header, *body = (cells for _, cells in rows)
    has_doubled_tabs = "" in header[1:-1] or all("" in cells[:-1] for cells in body)
    if has_doubled_tabs or _holds_spaced_numbers(rows):
        return list(dict.fromkeys([ANY_SPACE, separator, WIDE_SPACE]))
    return list(dict.fromkeys([separator, WIDE_SPACE, ANY_SPACE]))


def _holds_spaced_numbers(rows: list[Row]) -> bool:
    """Whether a cell in the top left corner is several numbers."""
    for _, cells in rows[:20]:
        for cell in cells[:50]:
            words = str(cell).split()
            if len(words) > 1 and all(map(is_numeric, words)) and not is_numeric(cell):
                return True
    return False
