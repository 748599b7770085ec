"""Writing files whole or not at all, and reading our own CSV files back exactly."""

import csv
import io
import math
import ntpath
import posixpath
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath, PureWindowsPath
from typing import NamedTuple, TextIO

from dcbench.common.errors import InputError

PARTIAL_SUFFIX = ".partial"

# What a spreadsheet would take for a formula. Text that has apostrophes before that is guarded
# too, so that taking one off always gives the text back.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
# Control characters other than tab and newline, and the marks that reverse the order of text.
CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# `write_csv` sets no limit on a field, so this is the highest that every platform takes.
_MAX_FIELD_LENGTH = 2**31 - 1


class CsvRow(NamedTuple):
    """The fields of a row, and the number of the line on which it ends."""

    line: int
    fields: list[str]


def printable(text: str) -> str:
    """Spell out control characters, so that they cannot drive a terminal."""
    return CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path, which takes the place of `path` only if the block succeeds."""
    scratch = path.with_name(f".{path.name}{PARTIAL_SUFFIX}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 with plain line ends, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table, whole or not at all, with each value as `cell_text` gives it."""
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        _write_rows(file, header, rows)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return what `write_csv` would write."""
    buffer = io.StringIO()
    _write_rows(buffer, header, rows)
    return buffer.getvalue()


def _write_rows(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(cell_text, header))
    writer.writerows(map(cell_text, row) for row in rows)


def cell_text(value: object) -> str:
    """Return a value as a CSV field.

    A float keeps its full precision, and None and NaN are empty. Text can neither start a
    formula nor drive a terminal.
    """
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return float.__repr__(value)  # NumPy's own repr would name the type
    if isinstance(value, str):
        text = printable(value)
        if _FORMULA.match(text):
            return f"'{text}"
        return text
    if isinstance(value, bool):
        return str(value).lower()
    if value is None:
        return ""
    return str(value)


def unguard(text: str) -> str:
    """Take off the apostrophe that `cell_text` puts before a would-be formula."""
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    return text


def read_csv(path: Path) -> Iterator[CsvRow]:
    """Give back the header and then each row that `write_csv` wrote, as text.

    Nothing is trimmed or guessed, though control characters stay spelt out. Only changes that
    cannot alter a value are accepted: a byte-order mark, other line ends, more quotes and blank
    lines. Anything else raises an `InputError`.
    """
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_FIELD_LENGTH))
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            yield from _csv_rows(file, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not UTF-8 text.") from None


def _csv_rows(lines: Iterable[str], path: Path) -> Iterator[CsvRow]:
    reader = csv.reader(lines, strict=True)
    width = 0
    try:
        for fields in filter(None, reader):
            width = width or len(fields)
            if len(fields) != width:
                raise InputError(
                    f"{path}:{reader.line_num}: commas divide this row in {len(fields)}, "
                    f"but the first in {width}."
                )
            if "'" in "".join(fields):  # which is rare, and quicker to ask of the whole row
                fields = [unguard(field) for field in fields]
            yield CsvRow(reader.line_num, fields)
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: is not valid CSV ({error}).") from None
    if not width:
        raise InputError(f"{path}: is empty.")


def path_from(folder: PurePath, path: PurePath) -> str:
    """Spell an absolute path as seen from a folder, or in full if it is on another drive."""
    if folder.drive.lower() != path.drive.lower():
        return path.as_posix()
    flavour = ntpath if isinstance(path, PureWindowsPath) else posixpath
    return type(path)(flavour.relpath(path, folder)).as_posix()
