"""Columns of numbers with codes among them, such as 3+ or <1, and the option that suits each.

Such a column is refused. Were it read as text, a typing slip or a detection limit would turn
a measurement into many indicators.
"""

from typing import Literal, NamedTuple

import numpy as np

from dcbench.common.errors import InputError, brief
from dcbench.tabular.notes import as_option
from dcbench.tabular.numbers import FEW_VALUES, is_code
from dcbench.tabular.tables.table import DataTable, Parsed

Remedy = Literal["categorical", "numeric"]

# Categories are advised up to this many values, if they are at most this share of the rows.
_MAX_CATEGORIES = 15
_MAX_CATEGORY_SHARE = 0.75
# A scale of bands, such as 20- and 25-, may be longer than that.
_MAX_BANDS = 25
_EFFECTS = {
    "categorical": "Each value is then a category.",
    "numeric": "A bound such as <1 or 90+ is then read as its number, and a word as missing.",
}


class CodedColumn(NamedTuple):
    """A column with codes among its numbers, the row of the first, and the option to advise."""

    column: int
    row: int
    remedy: Remedy


def find_codes(column: int, words: list[str], parsed: Parsed) -> CodedColumn | None:
    """Judge a column that has these distinct `words`. Return None if it is simply text."""
    rows = parsed.values.size
    numbers = parsed.values[~np.isnan(parsed.values)]
    are_whole = (numbers == numbers.round()).all()
    distinct_numbers = np.unique(numbers).size
    levels = distinct_numbers + len(words)

    has_many_numbers = distinct_numbers > max(FEW_VALUES, len(words))
    is_measurement = has_many_numbers and (not are_whole or all(map(is_code, words)))
    is_mostly_words = numbers.size < len(parsed.words)
    if is_mostly_words and not is_measurement:
        return None
    levels_repeat = 2 * levels <= rows
    if levels <= _MAX_BANDS and levels_repeat and all(map(_is_band, words)):
        return None

    if levels <= min(_MAX_CATEGORIES, _MAX_CATEGORY_SHARE * rows):
        return CodedColumn(column, parsed.words[0], "categorical")
    return CodedColumn(column, parsed.words[0], "numeric")


def _is_band(word: str) -> bool:
    """Such as 20-, for the ages from 20 up to the next band."""
    return word.endswith(("-", "\u2013")) and is_code(word)


def coded_error(table: DataTable, columns: list[CodedColumn]) -> InputError:
    """Build one refusal that names all these columns, and the options that would let them in."""
    columns = sorted(columns)
    places = []
    for column, row, _ in columns:
        cell = table.at(row, column)
        places.append(f"{table.place(row, column)}: {brief(cell)} is not a number")
    if len(places) == 1:
        cause = f"{places[0]}, though others in that column are."
    else:
        cause = "\n  ".join([f"{len(places)} columns have codes among their numbers.", *places])

    options = []
    effects = []
    for remedy, effect in _EFFECTS.items():
        names = [table.labels[coded.column] for coded in columns if coded.remedy == remedy]
        if names:
            options.append(as_option(f"--{remedy}", names))
            effects.append(effect)
    advice = f"Mend the cells, --drop a column of labels, or add: {' '.join(options)}"
    return InputError("\n".join([f"{table.path}: {cause}", advice, *effects]))
