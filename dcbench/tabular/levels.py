"""The levels of a text column: which spellings are one value, and their order."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.tabular.numbers import as_text, is_missing, parse_number
from dcbench.tabular.tables.cells import Spellings

# Missing among numbers, but ordinary values of a text column.
_MISSING_ONLY_AMONG_NUMBERS = {"none", "-", "--"}
# In other codes as short as AA, Aa and aa, the case is the meaning.
_SHORT_WORDS = {"no", "ja", "si", "ok", "m", "f", "y", "n", "t"}

_ZERO_WIDTH_SPACE = "\u200b"
_WHOLE_NUMBER_WITH_ZEROS = re.compile(r"^(-?\d+)\.0+$")
_SPACED_SIGN = re.compile(r" ?([-<>+]) ?")
_GAP_BETWEEN_WORDS = re.compile(r"(?<=[^\W\d])[ _\-]+(?=[^\W\d])")
_FINAL_FULL_STOP = re.compile(r"(?<=\w{2})\.$")
_LETTERS = re.compile(r"[^\W\d_]+")


class Levels(NamedTuple):
    """A column of text as categories.

    Attributes
    ----------
    names : list of str
        The levels in alphabetical order, each in its commonest spelling.
    codes : Vector
        Each row's position in `names`, or NaN if it is missing.
    merged : list of list of str
        The groups of spellings that became one level.
    apart : list of list of str
        The groups of spellings that are alike, but stayed separate levels.
    """

    names: list[str]
    codes: Vector
    merged: list[list[str]]
    apart: list[list[str]]


class Matches(NamedTuple):
    """Each cell's position among known levels, or NaN; and the rows that hold another value."""

    codes: Vector
    unseen_rows: list[int]


def find_levels(cells: Spellings, literal: bool = False) -> Levels:
    """Find a column's levels. If `literal`, every spelling is one, and only "" is missing."""
    tidied = [_tidy(as_text(cell)) for cell in cells.distinct]
    counts: Counter[str] = Counter()
    for text, count in zip(tidied, np.bincount(cells.codes).tolist(), strict=True):
        counts[text] += count
    spellings = [text for text, _ in counts.most_common() if text]
    if not literal:
        spellings = [text for text in spellings if _is_value(text)]

    groups = [[text] for text in spellings]
    merged: list[list[str]] = []
    apart: list[list[str]] = []
    if not literal:
        alike = _group_alike(spellings)
        clashes = [group for group in alike if len(group) > 1]
        # One code such as nPK shows that case matters throughout. So does having one level left.
        if len(alike) > 1 and all(map(_is_cased_as_word, chain.from_iterable(clashes))):
            groups = alike
            merged = clashes
        else:
            apart = clashes

    groups.sort(key=lambda group: _alphabetical(group[0]))
    code_of = {}
    for code, group in enumerate(groups):
        for text in group:
            code_of[text] = code
    codes = np.array([code_of.get(text, math.nan) for text in tidied], dtype=float)[cells.codes]
    return Levels([group[0] for group in groups], codes, merged, apart)


def match_levels(cells: Sequence[str], names: Sequence[str]) -> Matches:
    """Match the cells of new data to the levels of a fit, allowing for slips of spelling."""
    exact = {name: code for code, name in enumerate(names)}
    alike: dict[str | float, list[int]] = {}
    for code, name in enumerate(names):
        alike.setdefault(_matching_key(name), []).append(code)

    def code_of(cell: str) -> float | None:
        """NaN if the cell is missing, and None if it holds a level that the fit has not seen."""
        text = _tidy(cell)
        if text in exact:
            return exact[text]
        key = _matching_key(text)
        candidates = alike.get(key, [])
        if len(candidates) == 1 and (isinstance(key, float) or _is_cased_as_word(text)):
            return candidates[0]
        if _is_value(text):
            return None
        return math.nan

    found = {cell: code_of(cell) for cell in set(cells)}
    codes = [found[cell] for cell in cells]
    unseen_rows = [row for row, code in enumerate(codes) if code is None]
    return Matches(np.array(codes, dtype=float), unseen_rows)


def _group_alike(spellings: Iterable[str]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for text in spellings:
        groups.setdefault(_loose_form(text), []).append(text)
    return list(groups.values())


def _is_value(text: str) -> bool:
    return not is_missing(text) or text.lower() in _MISSING_ONLY_AMONG_NUMBERS


def _tidy(cell: str) -> str:
    """Without what never carries meaning: spacing, the Unicode form, and the .0 of 3.0."""
    words = cell.replace(_ZERO_WIDTH_SPACE, "").split()
    text = unicodedata.normalize("NFC", " ".join(words))
    return _WHOLE_NUMBER_WITH_ZEROS.sub(r"\1", text)


def _loose_form(text: str) -> str:
    """Without case, a full stop, or the hyphen between words. One in A- or ER-/PR+ is a sign."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u2013", "-")
    text = _SPACED_SIGN.sub(r"\1", text)
    text = _GAP_BETWEEN_WORDS.sub(" ", text)
    return _FINAL_FULL_STOP.sub("", text)


def _matching_key(text: str) -> str | float:
    """A number goes by its value, since a spreadsheet turns the code 01 into 1."""
    is_band_or_code = text.endswith(("-", ")"))
    if not (is_missing(text) or is_band_or_code):
        value = parse_number(text, ".")
        if value is not None:
            return value
    return _loose_form(text)


def _is_cased_as_word(text: str) -> bool:
    """Whether it is cased as people case words, so that another case is a slip."""
    has_case = text.lower() != text.upper()
    if not has_case:
        return True
    if len(text) <= 2:
        return text.lower() in _SHORT_WORDS or not text.isascii()
    if text[0].isdigit():
        return False
    return all(
        word in (word.lower(), word.upper(), word.title()) for word in _LETTERS.findall(text)
    )


def _alphabetical(name: str) -> tuple[str, str]:
    return name.casefold(), name
