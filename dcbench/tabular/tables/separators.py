"""Working out which separator a text has, from a sample of its lines.

The best evidence is that a separator brings out the header. The next best is that it gives many
rows of one width.
"""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from dcbench.common.errors import InputError
from dcbench.tabular.numbers import is_numeric
from dcbench.tabular.tables.delimited import ANY_SPACE, WIDE_SPACE, Text
from dcbench.tabular.tables.grid import Row

# In order of preference: a comma is the likeliest to be there for another reason.
CHARACTERS = ("\t", ";", "|", ",")

_MIN_SAMPLE_LINES = 5
_MAX_SAMPLE_LINES = 300
_MAX_SAMPLE_BYTES = 2**20
# R's write.table begins the line below the header so.
_QUOTED_ROW_NAME = re.compile(rb'.*\n"[^"\n]*" \S')


def likely_separators(text: Text, find_header: Callable[[list[Row]], int | None]) -> list[str]:
    """Return the separators that are worth trying on a text, the likeliest first.

    `find_header` gives the index of the row that names a known column, or None.
    """
    sample = bytes(text.bytes_of(text.lines[:_MAX_SAMPLE_LINES])[:_MAX_SAMPLE_BYTES])
    lines = text.lines[: max(sample.count(b"\n") + 1, _MIN_SAMPLE_LINES)]
    has_wide_space = b"  " in sample or b"\t" in sample
    spaces = (WIDE_SPACE, ANY_SPACE) if has_wide_space else (ANY_SPACE,)
    splits: dict[str, list[Row]] = {}
    # Spaces would split a header that has any other separator too, so they come second.
    for group in (CHARACTERS, spaces):
        headed = {}
        for separator in group:
            rows = splits[separator] = []
            with suppress(InputError):  # at a wrong separator, a quote may seem to stay open
                rows.extend(text.grid(separator).rows(lines))
            if not _regularity(rows):  # it splits no line, so the search would be in vain
                continue
            index = find_header(rows)
            if index is not None and _heads_several_columns(rows[index:], separator):
                headed[separator] = rows[index:]
        if headed:
            best = max(headed, key=lambda separator: _regularity(headed[separator]))
            return _with_spaces(best, headed[best])

    if find_header(splits["\t"]) is not None:
        # There is one column, and a tab leaves each line whole.
        return [ANY_SPACE if _QUOTED_ROW_NAME.match(sample) else "\t"]

    regularity = {separator: _regularity(rows) for separator, rows in splits.items()}
    best = max(CHARACTERS, key=regularity.__getitem__)
    if 2 * regularity[best] < regularity[ANY_SPACE] or _holds_spaced_numbers(splits[best]):
        best = max(spaces, key=regularity.__getitem__)
    return _with_spaces(best, splits[best])


def _heads_several_columns(rows: list[Row], separator: str) -> bool:
    header_width, *widths_below = (len(cells) for _, cells in rows)
    # The words of a title, or of one long name, are no header.
    least_width = max(2, header_width - 1) if separator not in CHARACTERS else 2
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
