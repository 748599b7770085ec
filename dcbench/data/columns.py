"""One column of a table, as numbers or as categories, or the reason that it is neither."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dcbench.core.errors import brief
from dcbench.core.terms import Vector
from dcbench.data.numbers import is_missing
from dcbench.data.reader import DataTable, canonical

# A spreadsheet's day count for 1927; it may save a date as such a number.
_FIRST_SERIAL_DATE = 10_000

_IDENTIFIER = re.compile(
    r"(.* )?(id|uuid)|id .*|index|row( ?(names?|number))?|unnamed: 0|\.\.\.1|no\.?|#"
)
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{2,4})([T ].*)?"
)
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]*\s*([^\d\s.,]\S{0,11})")
_FEW = 10
# Missing among numbers, but ordinary values of a text column.
_LEVELS = {"none", "-", "--"}


@dataclass(frozen=True)
class Column:
    """Numbers; or for text, each row's position in `levels`. NaN is missing."""

    name: str
    values: Vector
    levels: list[str] | None = None


def read_column(
    table: DataTable, j: int, name: str, as_text: bool, insisted: bool, notes: list[str]
) -> Column | str:
    """The column, or the reason to leave it out."""
    cells, heading = table.columns[j], table.names[j]
    if not insisted and (
        _IDENTIFIER.fullmatch(canonical(heading)) or re.search("[a-z]I[Dd]$", heading)
    ):
        return "named like an identifier"
    values = None if as_text else table.parse(j)
    if isinstance(values, list) and (unit := _common_unit(cells)):
        bare = [cell.removesuffix(unit).strip() for cell in cells]
        values = replace(table, names=[heading], columns=[bare]).parse(0)
        notes.append(f"{brief(name)} was read as numbers, without the unit {brief(unit)}.")
    if isinstance(values, np.ndarray):
        column, known = Column(name, finite(table, j, values)), values[~np.isnan(values)]
        counts_rows = known.size and known[0] in (0, 1) and (np.diff(known) == 1).all()
        is_index = not heading and (known % 1 == 0).all() and np.unique(known).size == known.size
        if j == 0 and (counts_rows or is_index) and not insisted:
            return "it numbers the rows"
        is_dated = {"date", "datum"} & {*canonical(heading).split()}
        if is_dated and not insisted and known.min(initial=math.inf) > _FIRST_SERIAL_DATE:
            return "dates"
    else:
        if values:
            _require_mostly_text(table, j, values)
        column = categories(name, cells, as_text, notes)
        levels = column.levels or []
        if not insisted and all(map(_DATE.fullmatch, levels)):
            return "dates"
        if not insisted and len(levels) > max(2, len(cells) / 2):
            return "text that is different in most rows, like an identifier"
    gaps = np.isnan(column.values).mean()
    return "missing in most rows" if gaps == 1 or (gaps > 0.5 and not insisted) else column


def _common_unit(cells: Sequence[str]) -> str | None:
    """As in "71.3 kg". A few values such as "10 mg" and "20 mg" stay categories."""
    matches = [_WITH_UNIT.fullmatch(cell) for cell in set(cells) if not is_missing(cell)]
    units = {match[1] if match else None for match in matches}
    return units.pop() if len(units) == 1 and len(matches) > _FEW else None


def finite(table: DataTable, j: int, values: Vector) -> Vector:
    if (huge := np.abs(values) > 1e100).any():
        row = int(huge.argmax())
        cause = (
            f"{brief(table.columns[j][row])} is infinite or too large. Empty the cell or mend it."
        )
        raise table.error(row, j, cause)
    return values


def _require_mostly_text(table: DataTable, j: int, values: list[float | None]) -> None:
    """A typing slip must not turn a column of numbers into hundreds of indicators."""
    if sum(value is not None and not math.isnan(value) for value in values) >= values.count(None):
        row = values.index(None)
        raise table.error(
            row,
            j,
            f"{brief(table.columns[j][row])} is not a number, but most of this column is. Mend the "
            "cell, or name the column with --categorical or --drop.",
        )


def categories(name: str, cells: Sequence[str], literal: bool, notes: list[str]) -> Column:
    def level_of(cell: str) -> str:
        # In codes as short as AA, Aa and aa, the case is the meaning.
        is_word = len(cell) > 2 and not cell[0].isdigit()
        return (
            re.sub(r"(?<=\w{3})\.$", "", canonical(cell)) + "-" * cell.endswith("-")
            if is_word
            else cell
        )

    spellings: dict[str, list[str]] = {}
    for cell, _ in Counter(cells).most_common():
        if cell and (literal or not is_missing(cell) or cell.lower() in _LEVELS):
            spellings.setdefault(level_of(cell), []).append(cell)
    groups = [spellings[level] for level in sorted(spellings)]
    notes += [
        f"In {brief(name)}, read as one value: {list_names(g)}." for g in groups[:20] if len(g) > 1
    ]
    codes = {cell: code for code, group in enumerate(groups) for cell in group}
    values = np.array([codes.get(cell, math.nan) for cell in cells], dtype=float)
    return Column(name, values, [" ".join(group[0].split()) for group in groups])


def list_names(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return ", ".join(map(brief, names[:5])) + more
