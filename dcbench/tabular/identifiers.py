"""Columns that name, number or date the rows, and so predict nothing.

Each `why_` function returns the reason to leave a column out, in the words of its note, or None.
"""

import re

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.tabular.numbers import FEW_VALUES

NUMBERING = "it numbers the rows"
DATES = "dates"
_NAMED = "named like an identifier"
_FEW_ROWS_EACH = "text with few rows for each value, like names"
_HUNDREDS = "text with hundreds of values, like names"
# Rows that share a value of a column that is left out for one of these belong together.
IDENTIFYING = (_NAMED, _FEW_ROWS_EACH, _HUNDREDS)

# These patterns match a heading as `_words` gives it.
_ROW_NAMES = re.compile(r"row ?(names?|num(ber)?|no)|unnamed 0|index level \d+")
_ID = re.compile(r"(.* )?(id|uuid)|id .*")
# A heading such as "patient" may also mark a group, so it needs more than a few values.
_SUBJECT = r"patient|subj(ect)?|participant|respondent|person|individual|household|customer"
_ID_IF_MANY = re.compile(
    rf"{_SUBJECT}|mrn|seqn|ssn"
    rf"|({_SUBJECT}|pt|pat|usubj|hh|fam(ily)?|user|case|study|rec(ord)?|sample)"
    r" ?(id|no|nr|num|number|code|key)|[efhiprsu]id"
)
# These also name measurements, such as a price index or nitric oxide.
_ID_IF_DISTINCT = re.compile(
    r"#|index|idx|row|line|obs(ervation)?|case|subj(ect)?|patient|participant|respondent|record"
    r"|sample|serial|seq|no|nr|((sl?|sr|serial|case|obs|record|sample|subject|patient) ?"
    r"(no|nr|num|number))"
)
# R gives the first two to a column of row numbers that has no heading.
_ID_IF_COUNTING = re.compile(r"X|V1|(?i:num|number|key|seq.*|.*id)")
_ID_ENDING = re.compile(r"(id|no|nr|num|number|code|key)$")

_CAMEL_CASE_ID = re.compile("[a-z]I[Dd]$")
# What R's readr calls a first column that has no heading.
_READR_ROW_NAMES = "...1"
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?([-/.]\d\d?[-/.]|[-/. ]?[A-Za-z]{3}[-/. ]?)\d{2,4})([T ].*)?"
)
# A spreadsheet's day count for 1927; it may save a date as such a number.
_FIRST_SERIAL_DATE = 10_000
_YEARS = range(1850, 2101)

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
    if are_date_numbers(heading, known):
        return DATES
    if not _are_whole(known):
        return None
    if _ID_IF_MANY.fullmatch(words) and np.unique(known).size > FEW_VALUES:
        return _NAMED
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
    if _ID_IF_MANY.fullmatch(_words(heading)) and len(levels) > FEW_VALUES:
        return _NAMED
    if are_date_texts(levels):
        return DATES
    return None


def are_date_texts(texts: list[str]) -> bool:
    """Tell whether each of these is a date, such as 2017-03-12 or 12 Mar 2017."""
    return all(map(_DATE.fullmatch, texts))


def are_date_numbers(heading: str, known: Vector) -> bool:
    """Tell a column of numbers such as 20170312, or of a spreadsheet's days if it is so named."""
    if not known.size or not known[0] > _FIRST_SERIAL_DATE:
        return False
    if not {"date", "datum"}.isdisjoint(_words(heading).split()):
        return bool((known > _FIRST_SERIAL_DATE).all())
    years, month_and_day = np.divmod(known, 10_000)
    months, days = np.divmod(month_and_day, 100)
    is_day = np.isin(days, range(1, 32)) & np.isin(months, range(1, 13))
    return bool((is_day & np.isin(years, _YEARS)).all())


def why_too_many_levels(levels: int, rows: int) -> str | None:
    """Give the reason to leave out a column of text that has this many levels."""
    most_rows_differ = levels > max(2, rows / 2)
    many_are_rare = levels > max(_MANY_LEVELS, rows / _MIN_ROWS_PER_LEVEL)
    if most_rows_differ or many_are_rare:
        return _FEW_ROWS_EACH
    if levels > _MAX_LEVELS:
        return _HUNDREDS
    return None


def may_number_rows(heading: str, known: Vector) -> bool:
    """Tell a column of whole numbers that looks like an identifier, though it may be none."""
    if counts_by_one(known):
        return True
    if known.size < _MIN_SHUFFLED_ROWS or not _are_whole(known):
        return False
    is_rising = bool((np.diff(known) > 0).all())
    return is_rising or bool(_ID_ENDING.search(_words(heading)) and _are_distinct(known))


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
