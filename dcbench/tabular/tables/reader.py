"""Reading the one table that a file holds."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from dcbench.common.errors import InputError, brief
from dcbench.tabular.decoding import decode
from dcbench.tabular.options import NO_OPTIONS, Reading
from dcbench.tabular.tables import formats
from dcbench.tabular.tables.body import RaggedRow
from dcbench.tabular.tables.delimited import Text, likely_separators
from dcbench.tabular.tables.edges import Known
from dcbench.tabular.tables.finder import NoHeader, TableFinder
from dcbench.tabular.tables.grid import Grid, count_filled
from dcbench.tabular.tables.table import DataTable
from dcbench.tabular.tables.typed import read_parquet, read_workbook


class _SheetFit(NamedTuple):
    """How well a sheet suits the table that is sought. The earlier fields count for more."""

    may_hold_table: bool = False
    begins_with_header: bool = False
    is_as_before: bool = False


def read_table(
    path: Path, columns: Sequence[str], reading: Reading = NO_OPTIONS, known: Known | None = None
) -> DataTable:
    """Find the table in a file, or raise an InputError that says what to change.

    Parameters
    ----------
    path : Path
        Text, a workbook or a Parquet file, which may be compressed.
    columns : sequence of str
        The header is the row that names any of these. If none does, the refusal names the first.
        If there are none, the header is told by having words where the data have numbers.
    reading : Reading, optional
        What the user said of the file.
    known : Known, optional
        The levels and units of a fitted file, if this one is new data for its model. A row of the
        wrong width then counts as empty, provided that most rows fit.
    """
    finder = TableFinder(path, columns, reading, known)
    content = formats.read_content(path)
    if content.startswith(formats.PARQUET):
        if reading.header is None:  # the format always names its columns
            finder = replace(finder, reading=replace(reading, header=True))
        return finder.table_in(read_parquet(content, path), notes=[])
    if content.startswith(formats.WORKBOOKS):
        return _table_in_workbook(finder, read_workbook(content, path, reading.sheet))
    notes: list[str] = []
    if reading.encoding or not _is_plain_ascii(content):
        text, notes = decode(content, path, reading.encoding, otherwise=reading.before.encoding)
        content = text.encode(errors="replace")
        del text  # it is as large as the file
    return _table_in_text(finder, Text(content, path), notes)


def _is_plain_ascii(content: bytes) -> bool:
    """Whether decoding would change nothing, so that a large file is spared two copies."""
    return content.isascii() and not any(control in content for control in b"\0\r\x1a")


def _table_in_text(finder: TableFinder, text: Text, notes: list[str]) -> DataTable:
    """Try the likely separators in turn. New data may have ragged rows, if none avoids them."""
    separators = likely_separators(text, finder.find_header)
    tolerances = [False, True] if finder.known else [False]
    errors: list[InputError] = []
    for allows_ragged, separator in product(tolerances, separators):
        try:
            return finder.table_in(text.grid(separator), notes, allows_ragged)
        except (RaggedRow, NoHeader) as error:
            errors.append(error)
    # A separator that got as far as a ragged row is the likeliest to be the right one.
    raise max(errors, key=lambda error: isinstance(error, RaggedRow))


def _table_in_workbook(finder: TableFinder, sheets: list[Grid]) -> DataTable:
    if not sheets:
        raise InputError(f"{finder.path}: the file is empty.")
    fits = [_fit_of_sheet(finder, sheet) for sheet in sheets]
    best = max(fits)
    candidates = [sheet for sheet, fit in zip(sheets, fits, strict=True) if fit == best]
    if len(candidates) > 1 and best.may_hold_table:
        names = ", ".join(brief(sheet.sheet) for sheet in candidates)
        raise InputError(f"{finder.path}: the sheets {names} all fit. Choose one with --sheet.")
    # If none has the header, the longest is the one to complain of.
    chosen = max(candidates, key=lambda sheet: len(sheet.lines))
    notes = []
    if len(sheets) > 1:
        notes.append(f"Read the sheet {brief(chosen.sheet)}.")
    return finder.table_in(chosen, notes)


def _fit_of_sheet(finder: TableFinder, sheet: Grid) -> _SheetFit:
    top = sheet.sample(sheet.lines)
    is_as_before = sheet.sheet == finder.reading.before.sheet
    if top and not (finder.reading.header and finder.columns):
        return _SheetFit(may_hold_table=True, begins_with_header=True, is_as_before=is_as_before)
    index = finder.find_header(top)
    if index is None:
        return _SheetFit()
    # A codebook has the name too, but below a row that is as full.
    *above, own = (count_filled(cells) for _, cells in top[: index + 1])
    is_at_top = own > max(above, default=0)
    return _SheetFit(may_hold_table=True, begins_with_header=is_at_top, is_as_before=is_as_before)
