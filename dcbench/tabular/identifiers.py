"""Columns that name, number or date the rows, and so predict nothing.

Each `why_` function returns the reason to leave a column out, in the words of its note, or None.
"""

import re

import numpy as np

from dcbench.common.arrays import Vector

NUMBERING = "it numbers the rows"
_NAMED = "named like an identifier"
_DATES = "dates"

# These patterns match a heading as `_words` gives it.
_ROW_NAMES = re.compile(r"row ?(names?|num(ber)?|no)|unnamed 0|index level \d+")
_ID = re.compile(r"(.* )?(id|uuid)|id .*")
# These also name measurements, such as a price index or nitric oxide.
_ID_IF_DISTINCT = re.compile(
    r"#|index|idx|row|line|obs(ervation)?|case|subj(ect)?|patient|participant|respondent|record"
    r"|sample|serial|seq|no|nr|((sl?|sr|serial|case|obs|record|sample|subject|patient) ?"
    r"(no|nr|num|number))"
)
# R gives the first two to a column of row numbers that has no heading.
_ID_IF_COUNTING = re.compile(r"X|V1|(?i:num|number|key|seq.*|.*id)")

_CAMEL_CASE_ID = re.compile("[a-z]I[Dd]$")
# What R's readr calls a first column that has no heading.
_READR_ROW_NAMES = "...1"
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{2,4})([T ].*)?"
)
# A spreadsheet's day count for 1927; it may save a date as such a number.
_FIRST_SERIAL_DATE = 10_000

# Fewer numbers than this may be consecutive by chance, so they must also be in order.
_MIN_SHUFFLED_ROWS = 10
# Some rows may have been taken out, so not every step need be 1.
_MIN_SHARE_OF_UNIT_STEPS = 0.8

# Beyond this many levels, each must have a few rows on average.
_MANY_LEVELS = 100
_MIN_ROWS_PER_LEVEL = 5
_MAX_LEVELS = 500


def why_not_numbers(heading: str, known: Vector) -> str | None:
    """Give the reason to leave out a column of numbers, from those that are not missing."""
    words = _words(heading)
    if _ROW_NAMES.fullmatch(words) or heading == _READR_ROW_NAMES:
        return _NAMED
    is_named_date = not {"date", "datum"}.isdisjoint(words.split())
    if is_named_date and (known > _FIRST_SERIAL_DATE).all():
        return _DATES
    if not _are_whole(known):
        return None
    if _is_named_id(heading) or (_ID_IF_DISTINCT.fullmatch(words) and _are_distinct(known)):
        return _NAMED
    if not heading and _are_distinct(known):
        return "row numbers with no heading"
    if _ID_IF_COUNTING.fullmatch(heading) and counts_by_one(known):
        return NUMBERING
    return None


def why_not_text(heading: str, levels: list[str]) -> str | None:
    """Give the reason to leave out a column of text, whatever the number of its levels."""
    if _is_named_id(heading) or _ROW_NAMES.fullmatch(_words(heading)):
        return _NAMED
    if all(map(_DATE.fullmatch, levels)):
        return _DATES
    return None


def why_too_many_levels(levels: int, rows: int) -> str | None:
    """Give the reason to leave out a column of text that has this many levels."""
    most_rows_differ = levels > max(2, rows / 2)
    many_are_rare = levels > max(_MANY_LEVELS, rows / _MIN_ROWS_PER_LEVEL)
    if most_rows_differ or many_are_rare:
        return "text with few rows for each value, like names"
    if levels > _MAX_LEVELS:
        return "text with hundreds of values, like names"
    return None


def counts_by_one(known: Vector) -> bool:
    """Tell whether a column counts by one, in any order, as row numbers, weeks and ranks do."""
    # This settles most columns without a sort.
    if known.size < 3 or not known[0].is_integer() or np.ptp(known) < known.size - 1:
        return False
    steps = np.diff(np.sort(known) if known.size >= _MIN_SHUFFLED_ROWS else known)
    return bool((steps >= 1).all() and (steps == 1).mean() > _MIN_SHARE_OF_UNIT_STEPS)


def _are_whole(known: Vector) -> bool:
    # The first number settles most columns, at no cost.
    return known.size > 0 and known[0].is_integer() and bool((known == known.round()).all())


def _are_distinct(known: Vector) -> bool:
    return np.unique(known).size == known.size


def _is_named_id(heading: str) -> bool:
    return bool(_CAMEL_CASE_ID.search(heading) or _ID.fullmatch(_words(heading)))


def _words(heading: str) -> str:
    """The heading in lower case, with one space between its words and no punctuation but #."""
    return " ".join(re.findall(r"[^\W_]+|#", heading.casefold()))
