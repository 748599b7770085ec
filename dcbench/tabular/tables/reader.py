"""Reading the one table that a file holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dcbench.common.errors import InputError, brief
from dcbench.tabular.decoding import decode
from dcbench.tabular.options import NO_OPTIONS, Reading
from dcbench.tabular.tables import formats
from dcbench.tabular.tables.blocks import Block, cut_into_blocks
from dcbench.tabular.tables.delimited import NeedsAllRows, grid_of_ends, split
from dcbench.tabular.tables.edges import Known
from dcbench.tabular.tables.finder import TableFinder
from dcbench.tabular.tables.grid import Grid, collect, count_filled
from dcbench.tabular.tables.header import NoHeader
from dcbench.tabular.tables.separators import likely_separators
from dcbench.tabular.tables.table import DataTable
from dcbench.tabular.tables.typed import read_parquet, read_workbook
from dcbench.tabular.tables.widths import RaggedRow

# A first line such as sep=; is Excel's way to state the separator.
_SEPARATOR_LINE = re.compile(
    rb'"?sep=(?P<separator>[\t -~])"?[,;\t]*$', re.IGNORECASE | re.MULTILINE
)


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
    notes: list[str] = []
    if reading.encoding or not _is_plain_ascii(content):
        text, notes = decode(content, path, reading.encoding, otherwise=reading.before.encoding)
        content = text.encode(errors="replace")
        del text  # it is as large as the file
    return _table_in_text(finder, content, notes)


def _is_plain_ascii(content: bytes) -> bool:
    """Whether decoding would change nothing, so that a large file is spared two copies."""
    return content.isascii() and not any(control in content for control in b"\0\r\x1a")


def _table_in_text(finder: TableFinder, content: bytes, notes: list[str]) -> DataTable:
    """Try the likely separators in turn."""
    stated = _SEPARATOR_LINE.match(content)
    if stated:
        blocks = cut_into_blocks(content, stated.end())
        separators = [stated["separator"].decode()]
    else:
        blocks = cut_into_blocks(content)
        find_header = finder.find_header if finder.reading.header and finder.columns else None
        separators = likely_separators(blocks, find_header, finder.path)

    errors: list[InputError] = []
    for separator in separators:
        try:
            return _table_at_separator(finder, blocks, separator, notes)
        except (RaggedRow, NoHeader) as error:
            errors.append(error)
    # A separator that got as far as a ragged row is the likeliest to be the right one.
    ragged = [error for error in errors if isinstance(error, RaggedRow)]
    raise (ragged or errors)[0]


def _table_at_separator(
    finder: TableFinder, blocks: list[Block], separator: str, notes: list[str]
) -> DataTable:
    path = finder.path
    try:
        return finder.table_in(grid_of_ends(blocks, separator, path), notes)
    except NeedsAllRows:
        rows = split([line for block in blocks for line in block.split()], separator, path)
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
        *above, own = (count_filled(cells) for _, cells in sheet.rows[: index + 1])
        if own > max(above, default=0):
            headed_at_top.append(sheet)
    return headed_at_top or headed or [max(sheets, key=lambda sheet: len(sheet.rows))]
