"""Workbooks and Parquet files, which store numbers as numbers."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from dcbench.common.errors import InputError, describe, unknown
from dcbench.tabular.decoding import too_large_unpacked
from dcbench.tabular.numbers import Cell
from dcbench.tabular.tables.grid import MAX_BYTES, Grid, count_filled, require_size, too_many_cells

_NUMERIC_ARROW_TYPES = ("int", "uint", "float", "double", "decimal")
_UNITS_PER_DAY = {"s": 86_400, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}
_DURATION_NOTE = "Durations were read as numbers of days."


def read_workbook(content: bytes, path: Path, name: str | None) -> list[Grid]:
    """Read the sheet of this name, in any letter case, or else every visible sheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_failures(path, "xlsx, xls or ods workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        titles = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]
        if name is not None:
            titles = [tab.name for tab in tabs if tab.name.casefold() == name.casefold()]
            if not titles:
                raise InputError(f"{path}: {unknown('sheet', name, book.sheet_names)}")
        grids = []
        cell_count = 0
        for title in titles:
            sheet = book.get_sheet_by_name(title)
            cell_count += sheet.height * sheet.width
            require_size(cell_count, path)
            grids.append(_sheet_grid(sheet))
        return grids


def _sheet_grid(sheet: Any) -> Grid:
    top, left = sheet.start or (0, 0)  # The empty rows and columns before these are left out.
    values = sheet.to_python()
    rows = [list(map(_as_cell, row)) for row in values]
    notes = []
    if any(timedelta in map(type, row) for row in values):
        notes.append(_DURATION_NOTE)
    # A value is not repeated sideways, where it is a title, a heading over several or a label.
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        j = column - left
        if not (0 <= first - top < len(rows) and 0 <= j < sheet.width):
            continue
        for cells in rows[first - top + 1 : last - top + 1]:
            # A row with nothing of its own only makes the one above it taller.
            if count_filled(cells):
                cells[j] = rows[first - top][j]
                notes.append("A merged cell was read as having its value in each of its rows.")
    notes = list(dict.fromkeys(notes))
    lines = range(top + 1, top + 1 + len(rows))
    return Grid(lines, lambda line: rows[line - lines.start], sheet=sheet.name, notes=notes)


def read_parquet(content: bytes, path: Path) -> Grid:
    """Read a Parquet file. Its names are row 0, so that its data count from 1."""
    from pyarrow import parquet

    with _refusing_failures(path, "Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(content))
        metadata = file.metadata
        require_size(metadata.num_rows * metadata.num_columns, path)
        row_groups = map(metadata.row_group, range(metadata.num_row_groups))
        if sum(group.total_byte_size for group in row_groups) > MAX_BYTES:
            raise too_large_unpacked(path, MAX_BYTES)
        table = file.read(use_threads=False)
        columns = map(_arrow_cells, table.columns)
        rows = [table.column_names, *map(list, zip(*columns, strict=True))]
        has_durations = any(str(kind).startswith("duration") for kind in table.schema.types)
        return Grid(
            range(len(rows)),
            rows.__getitem__,
            notes=[_DURATION_NOTE] if has_durations else [],
            categorical=_declared_categories(table.schema),
        )


def _declared_categories(schema: Any) -> frozenset[str]:
    """Parquet stores categories of numbers as plain numbers, and only pandas' record tells."""
    names = {field.name for field in schema if str(field.type).startswith("dictionary")}
    for column in (schema.pandas_metadata or {}).get("columns", ()):
        if column.get("pandas_type") == "categorical":
            names.add(column.get("field_name"))
    return frozenset(str(name).strip() for name in names)


def _arrow_cells(column: Any) -> list[Cell]:
    """A null is NaN and not empty, so that a row of them is still a row."""
    if str(column.type).startswith(_NUMERIC_ARROW_TYPES):
        return list(column.to_numpy().astype(float).tolist())
    if str(column.type).startswith("duration"):
        units = column.cast("int64").to_numpy().astype(float)
        return list((units / _UNITS_PER_DAY[column.type.unit]).tolist())
    return [math.nan if value is None else _as_cell(value) for value in column.to_pylist()]


def _as_cell(value: Any) -> Cell:
    if type(value) in (float, int):  # the exact type, since a bool is to be text
        return float(value)
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return str(value).strip()


@contextmanager
def _refusing_failures(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an InputError."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in compiled code is no Exception
        cause = describe(error)
        if "Cell limit" in cause:
            raise too_many_cells(path) from None
        if type(error).__name__ == "PasswordError":
            raise InputError(f"{path}: it has a password. Save it without one.") from None
        raise InputError(f"{path}: not a readable {kind} ({cause}).") from None
