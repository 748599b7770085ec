"""Telling the rows of data from the units above them, and the notes and totals below.

The evidence is the numeric columns, which are those where most of a sample of cells are numbers.
A row with numbers in all of them is data, unless it is labelled as a total or the like.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from dcbench.tabular.numbers import Cell, as_text, is_code, is_missing, is_numeric
from dcbench.tabular.tables.grid import Row, count_filled

# Rows are judged by so many of their first cells, against so many rows from each end.
_CELLS_TESTED = 100
_SAMPLE_ROWS = 30
_MAX_UNIT_ROWS = 5
_MAX_DOUBTFUL_ROWS = 50
# A word that a sample of its column has this often is a code or a category, and so is data.
_MIN_USUAL_COUNT = 3
_MIN_SENTENCE_WORDS = 4

_TOTAL = re.compile(
    r"(?i)(grand |sub)?(total[se]?|totaal|sum|summe|somme|(ins)?gesamt|mean|average|avg|mittelwert)"
    r"( ?\(.*\))?:?"
)
_STATISTIC = re.compile(r"(?i)(n|count|sd|se|sem|std.*|st\.? ?dev.*|median|(min|max)(imum)?)\.?:?")
# A footnote's sign, a word such as "Source", or any label with a colon.
_NOTE_OPENING = re.compile(r"(?i)#(?!\d)|[*†‡©(]|(sources?|notes?|n ?=)(?!\w)|\D+:(\s|$)")
_UNIT = re.compile(r"(?i)[\[(].*[\])]|.*[/%°^].*|\S{1,3}|mmhg|(year|month|week|day|hour|unit)s?")
_RULE_CHARACTERS = "-=+:\u2013\u2014"


class Known(NamedTuple):
    """What a fitted file says of a new one: a level marks a row of data, and a unit does not."""

    levels: Collection[str]
    units: Collection[str]


class Edges:
    """Finds where the data begin and end, by what a row of data looks like in this table.

    Parameters
    ----------
    rows : list of Row
        The rows below the header, or a sample of their two ends.
    width : int
        The number of cells in a row of data.
    known : Known or None
        What the fitted file had, if this one is new data. Any row that may be data then is.
    """

    def __init__(self, rows: list[Row], width: int, known: Known | None) -> None:
        self._rows = rows
        self._width = width
        self._known = known
        self._numeric_columns = _sample_numeric_columns(rows, width)

    def trim(self, lines: range) -> range:
        """Return the lines without those at either end that are no data. One row is always left."""
        start = 0
        latest = min(_MAX_UNIT_ROWS, len(self._rows) - 1)
        while start < latest and self._is_heading(self._rows[start][1]):
            start += 1
        # Rows that were not sampled stay in, so the cut is made at a row that was judged.
        bounds = [*(line for line, _ in self._rows), lines.stop]
        return range(bounds[start], bounds[self._end_of_data(start)])

    def _end_of_data(self, start: int) -> int:
        """Walk up from the last row, until one is surely data."""
        end = len(self._rows)
        for index in range(end - 1, start, -1):
            line, cells = self._rows[index]
            if self._has_known_level(cells) or end - index > _MAX_DOUBTFUL_ROWS:
                break
            j = next(j for j, cell in enumerate(cells) if cell != "")
            label = as_text(cells[j])
            follows_blank_line = line > self._rows[index - 1][0] + 1
            if self._is_total(label, j) or self._is_note(label, cells, follows_blank_line):
                end = index
                continue
            # A doubtful row is cut off only if a total or a note turns up above it.
            numbers, words = self._tally(cells)
            is_sparse = count_filled(cells) <= 2 and numbers < len(self._numeric_columns)
            if not (_STATISTIC.fullmatch(label) or words or is_sparse):
                break
        return end

    def _tally(self, cells: Sequence[Cell]) -> tuple[int, list[str]]:
        """The count of numbers in the numeric columns, and the words there that are no codes."""
        numbers = 0
        words = []
        for j, sample in self._numeric_columns.items():
            cell = cells[j] if j < len(cells) else ""
            if is_numeric(cell):
                numbers += 1
            elif not (is_missing(cell) or is_code(cell) or sample[cell] >= _MIN_USUAL_COUNT):
                words.append(as_text(cell))
        return numbers, words

    def _is_heading(self, cells: Sequence[Cell]) -> bool:
        """Whether a row below the header holds units, a rule or more names."""
        if all(isinstance(cell, str) and not cell.strip(_RULE_CHARACTERS) for cell in cells):
            return True
        if self._has_known_level(cells):
            return False
        if len(cells) != self._width:
            return not any(map(is_numeric, cells)) or _is_marked(as_text(cells[0]))
        numbers, words = self._tally(cells)
        if self._known and not numbers and any(cell in self._known.units for cell in cells):
            return True
        if self._known and not all(map(_UNIT.fullmatch, words)):
            return False
        # The only number in a row of units is the 1 of a ratio.
        ones = sum(cells[j] in ("1", "(1)", 1) for j in self._numeric_columns)
        return len(words) >= max(numbers, 1) and numbers == ones

    def _is_total(self, label: str, j: int) -> bool:
        if j in self._numeric_columns:
            return bool(_TOTAL.fullmatch(label) or _STATISTIC.fullmatch(label))
        # In a column of text, it may be a category that happens to be called "average".
        uses = (row[j] == label for _, row in self._rows if len(row) > j)
        return bool(_TOTAL.fullmatch(label)) and sum(uses) == 1

    def _is_note(self, label: str, cells: Sequence[Cell], follows_blank_line: bool) -> bool:
        """Whether a row is prose, which its commas or spaces may have split into cells."""
        is_marked = _is_marked(label)
        if not is_marked and _is_mostly_numbers(cells):
            return False
        if len(cells) != self._width:
            return is_marked or self._is_ragged_prose(cells)
        numbers, words = self._tally(cells)
        if is_missing(label) or is_code(label) or (numbers and not words):
            return False

        is_lone_cell = count_filled(cells) == 1
        is_legend_title = follows_blank_line and is_lone_cell and self._width > 1
        if is_marked or is_legend_title:
            is_half_empty = 2 * count_filled(cells) <= self._width
            return bool(words) or is_half_empty
        is_sentence = len(label.split()) >= _MIN_SENTENCE_WORDS
        if self._known:  # A row of new data is kept unless a sentence stands where numbers belong.
            return is_sentence and label in words and not numbers
        return len(words) > numbers or (is_sentence and is_lone_cell)

    def _is_ragged_prose(self, cells: Sequence[Cell]) -> bool:
        """Whether a row of the wrong width is prose, rather than data that will be refused."""
        has_all_its_numbers = sum(map(is_numeric, cells)) >= max(len(self._numeric_columns), 2)
        if has_all_its_numbers:  # It is data with a separator too many.
            return False
        numbers, words = self._tally(cells)
        return bool(words) or not numbers

    def _has_known_level(self, cells: Sequence[Cell]) -> bool:
        if self._known is None:
            return False
        matches = [cell for cell in cells if cell in self._known.levels]
        return any(not (is_missing(cell) or is_numeric(cell)) for cell in matches)


def _sample_numeric_columns(rows: list[Row], width: int) -> dict[int, Counter[Cell]]:
    """For each numeric column, how often a sample of the rows has each cell."""
    sample = [cells for _, cells in rows if len(cells) == width]
    del sample[_SAMPLE_ROWS:-_SAMPLE_ROWS]
    columns = {}
    for j in range(min(width, _CELLS_TESTED)):
        counts = Counter(cells[j] for cells in sample if not is_missing(cells[j]))
        numbers = sum(count for cell, count in counts.items() if is_numeric(cell))
        if numbers and 2 * numbers >= counts.total():
            columns[j] = counts
    return columns


def _is_marked(label: str) -> bool:
    return bool(_NOTE_OPENING.match(label)) and not (is_numeric(label) or is_missing(label))


def _is_mostly_numbers(cells: Sequence[Cell]) -> bool:
    """Judged by tokens and not by cells, as the row may have another separator than the rest."""
    tokens = re.findall(r"[^\s;|,]+", " ".join(map(as_text, cells[:_CELLS_TESTED])))
    return 2 * sum(map(is_numeric, tokens)) > len(tokens)
