"""One column of a table, as numbers or as categories, or the reason that it is neither.

Throughout, `j` is a column's position in the table.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import brief, list_rows
from dcbench.tabular.codes import CodedColumn, find_codes
from dcbench.tabular.identifiers import (
    may_number_rows,
    why_not_numbers,
    why_not_text,
    why_too_many_levels,
)
from dcbench.tabular.levels import find_levels
from dcbench.tabular.missing_codes import suspected_codes
from dcbench.tabular.notes import Notes
from dcbench.tabular.numbers import FEW_VALUES, is_missing, without_bound
from dcbench.tabular.tables.cells import Spellings
from dcbench.tabular.tables.table import DataTable, Parsed

# A larger number is refused, so that sums of squares cannot overflow.
LARGEST = 1e100

# Two of the reasons to leave out a column.
EMPTY = "empty"
MOSTLY_MISSING = "missing in most rows"

# A number, and then a short word that begins with a letter or a degree sign.
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]*\s*(?P<unit>(?:[^\W\d_]|°)\S{0,11})")

Kind = Literal["categorical", "numeric"]


@dataclass(frozen=True)
class Spelling:
    """How a column writes its numbers. A saved model keeps this, to read new data alike.

    Attributes
    ----------
    unit : str
        What follows the numbers, such as "kg".
    accounting : bool
        Whether (5) and 5- are negative numbers.
    bounds : bool
        Whether <1 is read as 1, and any other word as missing.
    """

    unit: str = ""
    accounting: bool = False
    bounds: bool = False


@dataclass(frozen=True)
class Column:
    """A column that has been read.

    `values` are its numbers or, for text, each row's position in `levels`. NaN is missing.
    """

    name: str
    values: Vector
    levels: list[str] | None = None
    spelling: Spelling = Spelling()


class LeftOut(NamedTuple):
    """The verdict on a column that is no predictor, with the reason in the words of its note."""

    reason: str


def read_column(
    table: DataTable, j: int, kind: Kind | None, must_keep: bool, notes: Notes
) -> Column | CodedColumn | LeftOut:
    """Read a column as a predictor, or say why it cannot be one.

    Parameters
    ----------
    table : DataTable
        The table.
    j : int
        The column's position.
    kind : {"categorical", "numeric"} or None
        What the user said that it is, if anything.
    must_keep : bool
        Whether the user asked for it. It is then left out only if it is empty.
    notes : Notes
        Receives the notes on the column, but only if it is used.
    """
    heading = table.names[j]
    own_notes = Notes()
    as_numbers = None
    if kind == "numeric" or (kind is None and heading not in table.categorical):
        as_numbers = read_numbers(table, j, kind == "numeric", own_notes)

    if isinstance(as_numbers, Column):
        column = as_numbers
        known = known_values(column.values)
        objection = why_not_numbers(heading, known)
        if not must_keep and may_number_rows(heading, known):
            note = "Used, though it may only number the rows: {} (see --drop)."
            own_notes.gather(note, brief(heading))
    else:
        column = read_levels(table, j, kind == "categorical", own_notes)
        known = known_values(column.values)
        levels = column.levels or []
        objection = why_not_text(heading, levels)
        # Codes do not matter in a column that is left out anyway.
        if isinstance(as_numbers, CodedColumn) and (must_keep or not objection):
            return as_numbers
        objection = objection or why_too_many_levels(len(levels), len(table.lines))

    if not known.size:
        return LeftOut(EMPTY)
    if 2 * known.size < column.values.size:
        objection = objection or MOSTLY_MISSING
    if objection and not must_keep:
        return LeftOut(objection)
    notes.take(own_notes)
    return column


def read_numbers(
    table: DataTable, j: int, forced: bool, notes: Notes
) -> Column | CodedColumn | None:
    """Read a column as numbers, or return None if it is text.

    If it is `forced`, as by --numeric, a bound is read as its number and any other word as missing.
    """
    name = table.labels[j]
    parsed = table.parse(j)
    words = _distinct_words(table, j, parsed)
    unit = _common_unit(words, forced)
    spelling = Spelling(unit=unit or table.units.get(name, ""), bounds=forced)
    if parsed.words and (unit or forced):
        first_word = parsed.words[0]
        parsed = parse_as(table, j, spelling)
        words = _distinct_words(table, j, parsed)
        value = parsed.values[first_word]
        if not np.isnan(value):
            example = f"{brief(table.at(first_word, j))} as {value:g}"
            notes.gather("Read as bare numbers: {}.", f"{brief(name)} ({example})")
    if parsed.words and not forced:
        return find_codes(j, words, parsed)
    _note_parsing(table, j, parsed, notes)
    _check_extremes(table, j, parsed.values, notes)
    spelling = replace(spelling, accounting=parsed.is_accounting)
    return Column(name, parsed.values, None, spelling)


def parse_as(table: DataTable, j: int, spelling: Spelling) -> Parsed:
    """Parse a column without the unit and the bounds that its spelling allows for."""
    parsed = table.parse(j, spelling.accounting)
    has_something_to_strip = spelling.unit or spelling.bounds
    if not (parsed.words and has_something_to_strip):
        return parsed
    distinct, codes = table.spellings(j)
    stripped = distinct.copy()
    for code in np.unique(codes[parsed.words]).tolist():
        text = str(distinct[code]).removesuffix(spelling.unit).rstrip()
        stripped[code] = without_bound(text) if spelling.bounds else text
    return table.parse_cells(Spellings(stripped, codes), j, parsed.is_accounting)


def _distinct_words(table: DataTable, j: int, parsed: Parsed) -> list[str]:
    if not parsed.words:
        return []
    distinct, codes = table.spellings(j)
    unparsed = np.flatnonzero(np.bincount(codes[np.isnan(parsed.values)]))
    return [str(distinct[code]) for code in unparsed if not is_missing(distinct[code])]


def known_values(values: Vector) -> Vector:
    """Return the values that are not missing, without a copy if none is."""
    is_gap = np.isnan(values)
    if np.count_nonzero(is_gap):
        return values[~is_gap]
    return values


def read_levels(table: DataTable, j: int, literal: bool, notes: Notes) -> Column:
    """Read a column as categories. If `literal`, as by --categorical, each spelling is a level."""
    name = table.labels[j]
    levels = find_levels(table.spellings(j), literal)
    if levels.merged:
        note = "Spellings were read as one value in {} (--categorical keeps them apart)."
        notes.gather(note, _describe_groups(name, levels.merged))
    if levels.apart:
        note = "Values that differ only in case or spelling were kept apart in {}."
        notes.gather(note, _describe_groups(name, levels.apart))
    return Column(name, levels.codes, levels.names)


def _describe_groups(name: str, groups: list[list[str]]) -> str:
    described = [", ".join(map(brief, group)) for group in groups]
    return f"{brief(name)} ({'; '.join(described)})"


def _common_unit(distinct: Sequence[str], forced: bool) -> str:
    """The one unit of words such as "71.3 kg", or "" if they do not share one."""
    units = set()
    for word in distinct:
        match = _WITH_UNIT.fullmatch(word)
        if match:
            units.add(match["unit"])
        elif not forced:
            return ""
    # A few values, such as "10 mg" and "20 mg", stay categories.
    if len(units) == 1 and (forced or len(distinct) > FEW_VALUES):
        return units.pop()
    return ""


def _note_parsing(table: DataTable, j: int, parsed: Parsed, notes: Notes) -> None:
    name = brief(table.labels[j])
    if parsed.words:
        rows = list_rows([table.lines[row] for row in parsed.words])
        word = table.at(parsed.words[0], j)
        notes.gather("Words were read as missing in {}.", f"{name} ({brief(word)}; {rows})")
    if parsed.is_accounting:
        notes.gather("5- or (5) was read as -5 in {} (see --categorical).", name)
    for doubt in parsed.doubts:
        notes.gather(doubt + ": {}.", name)


def _check_extremes(table: DataTable, j: int, values: Vector, notes: Notes) -> None:
    """Refuse a huge number, and note one such as -999 that stands far from the rest."""
    low = float(np.fmin.reduce(values))
    high = float(np.fmax.reduce(values))
    if max(-low, high) > LARGEST:
        row = int((np.abs(values) > LARGEST).argmax())
        cell = brief(table.at(row, j))
        cause = f"{cell} is infinite or too large. Mend it, or --drop the column."
        raise table.error(row, j, cause)
    for code in suspected_codes(values, low, high):
        note = "Used as a number, though it may be a code for a missing value: {}. If so, empty it."
        notes.gather(note, f"{code:.0f} in {brief(table.labels[j])}")
