"""Finding the table in a grid, and reading its columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from dcbench.core.errors import InputError, brief, unknown
from dcbench.core.terms import Vector
from dcbench.data.grid import Grid, Row, read_grid
from dcbench.data.numbers import decimal_marks, parse_number
from dcbench.data.options import AS_MARKED, Reading

MAX_TITLE_ROWS = 200

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


def canonical(name: str) -> str:
    """A name without what people vary freely: case, spacing and Unicode form."""
    return re.sub(r"[\s_\-\u200b]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


@dataclass(frozen=True)
class DataTable:
    path: Path
    names: list[str]
    columns: list[Sequence[str]]
    lines: list[int]
    separator: str | None
    decimal: str | None
    notes: list[str]

    def find(self, name: str) -> int | None:
        """A column's position: by its exact name, or else in another case or spacing."""
        matches = [j for j, own in enumerate(self.names) if own == name]
        matches = matches or [j for j, c in enumerate(self._canonical) if c == canonical(name)]
        if len(matches) > 1:
            places = " and ".join(str(j + 1) for j in matches)
            raise InputError(f"{self.path}: columns {places} are both {brief(name)}. Rename one.")
        return matches[0] if matches else None

    def position(self, name: str) -> int:
        found = self.find(name)
        if found is None:
            hint = " Give the option once for each column." if "," in name else ""
            raise InputError(
                f"{self.path}: {unknown('column', name, filter(None, self.names))}{hint}"
            )
        return found

    def error(self, row: int, column: int, message: str) -> InputError:
        name = brief(self.names[column]) if self.names[column] else column + 1
        return InputError(f"{self.path}: row {self.lines[row]}, column {name}: {message}")

    def parse(self, column: int) -> Vector | list[float | None]:
        """A vector if the column is all numbers (NaN for missing), else a list with None."""
        cells = self.columns[column]
        if self.decimal == "." or (self.decimal is None and self._point_is_safe):
            try:
                if "_" not in "".join(cells):  # Python reads 1_2 as twelve
                    return np.array([cell or "nan" for cell in cells], dtype=float)
            except ValueError:
                pass
        decimal = self.decimal or self._decimal_of(column)
        values = [parse_number(cell, decimal) for cell in cells]
        return values if None in values else np.array(values, dtype=float)

    def numbers(self, column: int) -> Vector:
        values = self.parse(column)
        if isinstance(values, list):
            row = values.index(None)
            raise self.error(row, column, f"{brief(self.columns[column][row])} is not a number.")
        return values

    @cached_property
    def _canonical(self) -> list[str]:
        return [canonical(name) for name in self.names]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the file is seen to use, from a spread of its cells."""
        stride = max(1, len(self.lines) * len(self.names) // 50_000)
        cells = list(chain.from_iterable(self.columns))[::stride]
        return decimal_marks(cells).keys() - {"?"}

    @cached_property
    def _point_is_safe(self) -> bool:
        """Whether 1.234 is sure to mean a little over one."""
        if self.separator == ";":
            return self._marks == {"."}
        has_commas = any("," in "".join(column) for column in self.columns)
        return not has_commas or "," not in self._marks

    def _decimal_of(self, column: int) -> str:
        own = decimal_marks(self.columns[column])
        doubtful = own.pop("?", None)
        if len(own) == 2:
            cause = f"{brief(own[','])} has a decimal comma, but {brief(own['.'])} has a point."
            raise self.error(self.columns[column].index(own[","]), column, f"{cause} Use one.")
        if own or doubtful is None:
            return next(iter(own), ".")
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if "," not in doubtful and self._point_is_safe:
            return "."
        raise self.error(
            self.columns[column].index(doubtful),
            column,
            f"{brief(doubtful)} may be a decimal or a number in thousands. Remove the thousands "
            "separators, or state the decimal mark (--decimal, or `decimal` in a config).",
        )


def read_table(path: Path, column: str, reading: Reading = AS_MARKED) -> DataTable:
    """Read the table whose header names `column`."""
    grids = [grid for grid in read_grid(path, reading) if grid.rows]
    if not grids:
        raise InputError(f"{path}: the file is empty.")
    headed = [(grid, at) for grid in grids if (at := _header_at(grid, column)) is not None]
    if len(headed) > 1:
        raise InputError(f"{path}: several sheets have {brief(column)}. Choose one with --sheet.")
    if not headed:
        line, names = max(grids[0].rows[:MAX_TITLE_ROWS], key=_filled)
        if all(parse_number(name, ".") is not None for name in names):
            raise InputError(f"{path}: row {line} holds numbers. Add a row of column names.")
        raise InputError(f"{path}: {unknown('column', column, filter(None, names))}")
    grid, at = headed[0]
    names = [" ".join(name.split()) for name in grid.rows[at][1]]
    names[0] = names[0].removeprefix("# ")  # as numpy.savetxt writes a header
    notes = list(grid.notes)
    if at:
        notes.append(f"The header is row {grid.rows[at][0]}; what is above it was skipped.")
    body = _body(grid.rows[at + 1 :], grid.rows[at], notes)
    if not body:
        raise InputError(f"{path}: no rows below the header.")
    names = _square(names, body, grid.separator, path)
    columns = list(zip(*(cells for _, cells in body), strict=True))
    kept = [j for j, name in enumerate(names) if name or any(columns[j])]
    return DataTable(
        path,
        [unicodedata.normalize("NFC", names[j]) for j in kept],
        [columns[j] for j in kept],
        [line for line, _ in body],
        grid.separator,
        reading.decimal,
        notes,
    )


def _filled(row: Row) -> int:
    return len(row[1]) - row[1].count("")


def _header_at(grid: Grid, column: str) -> int | None:
    """The first row that names the column, unless it is a title above a fuller one."""
    wanted, best, most = canonical(column), None, 0
    for at, row in enumerate(grid.rows[:MAX_TITLE_ROWS]):
        if _filled(row) <= most or all(canonical(c.removeprefix("# ")) != wanted for c in row[1]):
            continue
        # A row of data can hold the name too, as a yes/no column holds "y".
        if _filled(row) > 2 * most or not _numbers_in(row):
            best, most = at, _filled(row)
    return best


def _body(rows: list[Row], header: Row, notes: list[str]) -> list[Row]:
    """The rows, less repeated headers, comments, and the notes or totals below the table."""

    def is_remark(row: Row) -> bool:
        first = next(filter(None, row[1]))
        alone = _filled(row) == 1 and _filled(header) > 2
        return bool(_TOTAL.fullmatch(first)) or (alone and parse_number(first, ".") is None)

    def is_comment(cells: list[str]) -> bool:
        return cells[0].startswith("#") and len(cells) < len(header[1])

    body = [row for row in rows if row[1] != header[1] and not is_comment(row[1])]
    if len(body) > 2 and not _numbers_in(body[0]) and all(map(_numbers_in, body[1:20])):
        del body[0]  # units, or a second line of headings
    while len(body) > 1 and is_remark(body[-1]):
        label = body[-1][1][0]
        if _filled(body[-1]) > 1 and sum(cells[0] == label for _, cells in body) > 2:
            break  # a category that happens to be called "average"
        body.pop()
    if skipped := sorted({line for line, _ in rows} - {line for line, _ in body}):
        notes.append(f"Skipped as a note, units, total or repeated header: {list_rows(skipped)}.")
    return body


def _numbers_in(row: Row) -> bool:
    """A missing value counts, as it stands for a number."""
    return any(
        cell and any(parse_number(cell, mark) is not None for mark in ".,") for cell in row[1]
    )


def _square(names: list[str], body: list[Row], separator: str | None, path: Path) -> list[str]:
    """Give the header and every row one width, or say which row does not fit."""
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    if separator is None:
        names = names + [""] * (max(len(cells) for _, cells in body) - len(names))
    elif usual == len(names) + 1 and any(cells[-1] for _, cells in body) and _has_row_names(body):
        names = ["", *names]  # R leaves out the heading of its row names
    width = len(names)
    named = max(j for j, name in enumerate(names) if name) + 1
    for line, cells in body:
        if len(cells) != width:
            if any(cells[width:]) or (separator and len(cells) < named):
                raise InputError(
                    f"{path}: row {line} has {len(cells)} cells, but the header has {width}. "
                    "Look for a missing separator, or one inside a value that lacks quotes."
                )
            cells[:] = (cells + [""] * width)[:width]
    return names


def _has_row_names(body: list[Row]) -> bool:
    firsts = [cells[0] for _, cells in body]
    if len(set(firsts)) < len(firsts):
        return False
    if all(first.isdecimal() for first in firsts):
        return firsts == sorted(firsts, key=int)
    return all(parse_number(first, ".") is None for first in firsts)


def list_rows(lines: Sequence[int]) -> str:
    more = f" and {len(lines) - 5} more" if len(lines) > 5 else ""
    return f"row{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines[:5]))}{more}"
