"""Reading the one table that a file holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dcbench.common.errors import InputError, brief
from dcbench.tabular.decoding import decode
from dcbench.tabular.options import NO_OPTIONS, Reading
from dcbench.tabular.tables import formats
from dcbench.tabular.tables.blocks import cut_into_blocks
from dcbench.tabular.tables.delimited import NeedsAllRows, grid_of_ends, split
from dcbench.tabular.tables.edges import Known
from dcbench.tabular.tables.finder import TableFinder
from dcbench.tabular.tables.grid import Grid, Row, collect, count_filled
from dcbench.tabular.tables.header import NoHeader
from dcbench.tabular.tables.separators import likely_separators
from dcbench.tabular.tables.table import DataTable
from dcbench.tabular.tables.typed import read_parquet, read_workbook
from dcbench.tabular.tables.widths import RaggedRow

# A first line such as sep=; is Excel's way to state the separator.
_SEPARATOR_LINE = re.compile(r'"?sep=(?P<separator>.)"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)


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
        The levels and units of a fitted file, if this one is new data for its model.
    """
    finder = TableFinder(path, columns, reading, known)
    content = formats.read_content(path)
    if formats.is_parquet(content):
        if reading.header is None:  # the format always names its columns
            finder = replace(finder, reading=replace(reading, header=True))
        return finder.table_in(read_parquet(content, path), notes=[])
    if formats.is_workbook(content):
        return _table_in_workbook(finder, read_workbook(content, path, reading.sheet))
    text, notes = decode(content, path, reading.encoding, otherwise=reading.before.encoding)
    del content  # it is as large as the file
    return _table_in_text(finder, text, notes)


def _table_in_text(finder: TableFinder, text: str, notes: list[str]) -> DataTable:
    """Try the likely separators in turn."""
    stated = _SEPARATOR_LINE.match(text)
    if stated:
        text = text[stated.end() :]  # The line end stays, so that the rows keep their numbers.
        separators = [stated["separator"]]
    elif finder.reading.header and finder.columns:
        separators = likely_separators(text, finder.find_header, finder.path)
    else:
        separators = likely_separators(text, None, finder.path)

    errors: list[InputError] = []
    for separator in separators:
        try:
            return _table_at_separator(finder, text, separator, notes)
        except (RaggedRow, NoHeader) as error:
            errors.append(error)
    # A separator that got as far as a ragged row is the likeliest to be the right one.
    ragged = [error for error in errors if isinstance(error, RaggedRow)]
    raise (ragged or errors)[0]


def _table_at_separator(
    finder: TableFinder, text: str, separator: str, notes: list[str]
) -> DataTable:
    path = finder.path
    try:
        return finder.table_in(grid_of_ends(cut_into_blocks(text), separator, path), notes)
    except NeedsAllRows:
        rows = split(text.split("\n"), separator, path)
        return finder.table_in(collect(rows, path, separator), notes)


def _table_in_workbook(finder: TableFinder, sheets: list[Grid]) -> DataTable:
    candidates = [sheet for sheet in sheets if sheet.rows]
    if not candidates:
        raise InputError(f"{finder.path}: the file is empty.")
    if finder.reading.header and len(candidates) > 1:
        candidates = _sheets_with_header(finder, candidates)
    as_before = [sheet for sheet in candidates if sheet.sheet == finder.reading.before.sheet]
    candidates = as_before or candidates
    if len(candidates) > 1:
        names = ", ".join(brief(sheet.sheet) for sheet in candidates)
        raise InputError(f"{finder.path}: the sheets {names} all fit. Choose one with --sheet.")
    (chosen,) = candidates
    notes = []
    if len(sheets) > 1:
        notes.append(f"Read the sheet {brief(chosen.sheet)}.")
    if chosen.has_merged_cells:
        notes.append("A merged cell was read as having its value in each of its rows.")
    return finder.table_in(chosen, notes)


def _sheets_with_header(finder: TableFinder, sheets: list[Grid]) -> list[Grid]:
    """The sheets that fit best. If none has the header, the longest is the one to complain of."""
    headed = []
    headed_at_top = []
    for sheet in sheets:
        index = finder.find_header(sheet.rows)
        if index is None:
            continue
        headed.append(sheet)
        # A codebook has the name too, but below a row that is as full.
        if _is_fuller_than_all_above(sheet.rows, index):
            headed_at_top.append(sheet)
    return headed_at_top or headed or [max(sheets, key=lambda sheet: len(sheet.rows))]


def _is_fuller_than_all_above(rows: list[Row], index: int) -> bool:
    *above, own = (count_filled(cells) for _, cells in rows[: index + 1])
    return all(filled < own for filled in above)
