"""A delimited text file or a workbook, as rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from dcbench.core.errors import InputError, describe, unknown
from dcbench.data.decoding import decode, read_bytes
from dcbench.data.options import Reading

MAX_BYTES = 2**30
MAX_CELLS = 50_000_000

# In order of preference: a comma is the likeliest to be there for another reason.
_SEPARATORS = "\t;|,"
_SAMPLE_ROWS = 200
_END = "\0"

Row = tuple[int, list[str]]
"""A row's number as an editor shows it, and its trimmed cells."""


class Number(str):
    """A cell that the workbook stores as a number, so that its spelling is not in doubt."""


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    separator: str | None
    notes: list[str]


def read_grid(path: Path, reading: Reading) -> list[Grid]:
    """One grid for a text file, and one for each visible sheet of a workbook."""
    content = read_bytes(path, MAX_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, path, reading.sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file. Save it as .xlsx or CSV.")
    text, notes = decode(content, path, reading.encoding)
    hint = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if hint:
        text = text[hint.end() - 1 :]
    separator = hint[1] if hint else _separator(text)
    return [Grid(_collect(_split(text, separator, path), path), separator, notes)]


def _reader(text: str, separator: str) -> Any:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(text: str) -> str:
    """The separator that gives the most rows one width."""
    sample = text[: 2**22]

    def agreement(separator: str) -> int:
        try:
            widths = Counter(map(len, islice(_reader(sample, separator), _SAMPLE_ROWS)))
        except csv.Error:
            return 0
        return max((rows for width, rows in widths.items() if width > 1), default=0)

    best = max(_SEPARATORS, key=agreement)
    return " " if agreement(" ") > 2 * agreement(best) and agreement(best) < 2 else best


def _split(text: str, separator: str, path: Path) -> Iterator[Row]:
    # An open quote swallows all that follows, which shows as this last line going missing.
    reader = _reader(f"{text}\n{_END}", separator)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}: row {line}: a quote is opened and never closed.") from None


def _collect(rows: Iterable[Row], path: Path) -> list[Row]:
    kept, cells = [], 0
    for row in rows:
        cells += len(row[1])
        if cells > MAX_CELLS:
            raise InputError(f"{path}: more than the limit of {MAX_CELLS:,} cells.")
        if any(row[1]):
            kept.append(row)
    return kept


def _workbook(content: bytes, path: Path, name: str | None) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path}: unpacks to over {MAX_BYTES // 2**20:,} MiB, the limit.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if name is not None:
                sheets = [s for s in book.worksheets if s.title.casefold() == name.casefold()]
                if not sheets:
                    raise InputError(f"{path}: {unknown('sheet', name, book.sheetnames)}")
            return [
                Grid(
                    _collect(_sheet_rows(sheet), path),
                    None,
                    [f'Read the sheet "{sheet.title}".'] if len(sheets) > 1 else [],
                )
                for sheet in sheets
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no common base class for a damaged file
        raise InputError(f"{path}: not a readable .xlsx workbook ({describe(error)}).") from None


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers declare a size that cuts the data short
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        yield number, [_cell(value) for value in values]


def _cell(value: object) -> str:
    if type(value) in (int, float):
        return Number(value)
    return "" if value is None else str(value).strip()
