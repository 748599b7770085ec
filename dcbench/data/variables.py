"""From a table to X and y. Whatever is left out or filled in gets a note."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dcbench.core.errors import InputError, brief
from dcbench.core.terms import Matrix, Vector
from dcbench.data.grid import MAX_CELLS
from dcbench.data.numbers import is_missing
from dcbench.data.options import AS_MARKED, Reading
from dcbench.data.reader import DataTable, canonical, list_rows, read_table

MIN_ROWS = 3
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
class Variables:
    X: Matrix
    y: Vector
    terms: list[str]
    target: str
    notes: list[str]


@dataclass(frozen=True)
class _Column:
    """Numbers; or for text, each row's position in `levels`. NaN is missing."""

    name: str
    values: Vector
    levels: list[str] | None = None


def read_variables(
    path: Path, target: str, reading: Reading = AS_MARKED, *, binary: bool = False
) -> Variables:
    """A `binary` target has two values, numbers or text, which become 0 and 1 in sorted order."""
    table = read_table(path, target, reading)
    response, notes = table.position(target), list(table.notes)
    try:
        y = (
            _classes(table, response, notes)
            if binary
            else _finite(table, response, table.numbers(response))
        )
    except InputError as error:
        if binary:
            raise
        raise InputError(
            f"{error} The target must be numeric: the model is least squares."
        ) from None
    dropped = {*map(table.position, reading.drop)}
    as_text = {*map(table.position, reading.categorical)}
    insisted = {*map(table.position, reading.keep), *as_text}
    columns = []
    left_out: dict[str, list[str]] = {}
    for j, name in enumerate(_distinct(table.names)):
        if j != response and j not in dropped:
            column = _read(table, j, name, j in as_text, j in insisted, notes)
            if isinstance(column, str):
                left_out.setdefault(column, []).append(name)
            else:
                columns.append(column)
    notes += [
        f"Left out {_list(names)}: {why} (--keep overrides)." for why, names in left_out.items()
    ]
    if not columns:
        raise InputError(" ".join([f"{table.path}: no column is left to predict from.", *notes]))
    rows = _usable_rows(table, y, columns, reading.missing, notes)
    if rows.sum() * sum(len(column.levels or "1") for column in columns) > MAX_CELLS:
        raise InputError(f"{table.path}: its indicators exceed the limit of {MAX_CELLS:,} cells.")
    terms, vectors = zip(*(term for c in columns for term in _terms(c, rows, notes)), strict=True)
    X = np.array(vectors).T
    if constant := [term for term, span in zip(terms, np.ptp(X, axis=0), strict=True) if not span]:
        notes.append(f"Constant, and so never chosen: {_list(constant)}.")
    return Variables(X, y[rows], list(terms), table.names[response], notes)


def _classes(table: DataTable, j: int, notes: list[str]) -> Vector:
    values = table.parse(j)
    if isinstance(values, list):
        values = _categories(table.names[j], table.columns[j], False, notes).values
    if (classes := np.unique(values[~np.isnan(values)])).size != 2:
        raise InputError(
            f"{table.path}: {brief(table.names[j])} must have two values, not {classes.size:,}."
        )
    return np.where(np.isnan(values), np.nan, values == classes[1])


def _distinct(names: list[str]) -> Iterator[str]:
    counts = Counter(names)
    for j, name in enumerate(names, start=1):
        yield f"{name} (column {j})".strip() if not name or counts[name] > 1 else name


def _read(
    table: DataTable, j: int, name: str, as_text: bool, insisted: bool, notes: list[str]
) -> _Column | str:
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
        column, known = _Column(name, _finite(table, j, values)), values[~np.isnan(values)]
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
        column = _categories(name, cells, as_text, notes)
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


def _finite(table: DataTable, j: int, values: Vector) -> Vector:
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


def _categories(name: str, cells: Sequence[str], literal: bool, notes: list[str]) -> _Column:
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
        f"In {brief(name)}, read as one value: {_list(g)}." for g in groups[:20] if len(g) > 1
    ]
    codes = {cell: code for code, group in enumerate(groups) for cell in group}
    values = np.array([codes.get(cell, math.nan) for cell in cells], dtype=float)
    return _Column(name, values, [" ".join(group[0].split()) for group in groups])


def _usable_rows(
    table: DataTable, y: Vector, columns: list[_Column], missing: str, notes: list[str]
) -> NDArray[np.bool_]:
    lines, rows = np.array(table.lines), ~np.isnan(y)
    if not rows.all():
        notes.append(f"Left out {list_rows(lines[~rows].tolist())}: the target is missing.")
    if _ends_in_totals([y, *(c.values for c in columns if c.levels is None)]):
        rows[-1] = False
        notes.append(f"Left out row {lines[-1]}: it holds the totals of the rows above.")
    gaps = {c.name: gap for c in columns if (gap := np.isnan(c.values) & rows).any()}
    if gaps and missing == "mean":
        count = sum(int(gap.sum()) for gap in gaps.values())
        notes.append(
            f"Filled {count:,} missing values with their column's mean, in {_list(list(gaps))}."
        )
    elif gaps:
        incomplete = np.any(list(gaps.values()), axis=0)
        cause = (
            f"{list_rows(lines[incomplete].tolist())}: a value is missing in {_list(list(gaps))}"
        )
        if 2 * incomplete.sum() > rows.sum():
            raise InputError(
                f"{table.path}: most rows are incomplete ({cause}). Use --missing mean, or --drop."
            )
        notes.append(f"Left out {cause} (--missing mean keeps such rows).")
        rows &= ~incomplete
    if rows.sum() < MIN_ROWS:
        raise InputError(f"{table.path}: {rows.sum()} usable rows, but a fit needs {MIN_ROWS}.")
    return rows


def _ends_in_totals(columns: list[Vector]) -> bool:
    filled = [column for column in columns if not math.isnan(column[-1])]
    sums = (math.isclose(c[-1], np.nansum(c[:-1]), rel_tol=1e-4) for c in filled)
    return columns[0].size > MIN_ROWS + 1 and sum(c[-1] != 0 for c in filled) > 1 and all(sums)


def _terms(
    column: _Column, rows: NDArray[np.bool_], notes: list[str]
) -> Iterator[tuple[str, Vector]]:
    values = column.values[rows]
    known = ~np.isnan(values)

    def filled(term: Vector) -> Vector:
        return np.where(known, term, term[known].mean() if known.any() else 0.0)

    present = np.unique(values[known]).astype(int) if column.levels else np.empty(0, int)
    if column.levels is None or present.size < 2:
        yield column.name, filled(values)
        return
    notes.append(
        f"{brief(column.name)} became indicators, against {brief(column.levels[present[0]])}."
    )
    for code in present[1:]:
        yield f"{column.name}={column.levels[code]}", filled((values == code).astype(float))


def _list(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return ", ".join(map(brief, names[:5])) + more
