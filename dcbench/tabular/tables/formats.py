"""Telling a file's format from its content, and unpacking it."""

import io
import re
import zipfile
from pathlib import Path, PurePosixPath

from dcbench.common.errors import InputError, describe, list_names
from dcbench.tabular.decoding import look_up_signature, read_unpacked, too_large_unpacked
from dcbench.tabular.tables.grid import MAX_BYTES

_ZIP = b"PK\x03\x04"
# How the content of an xlsx or ods file begins, or of an xls file, and of a Parquet file.
WORKBOOKS = (_ZIP, b"\xd0\xcf\x11\xe0")
PARQUET = b"PAR1\x15"
# A signature is looked for in so many bytes, which allows for comments before it.
_HEAD_BYTES = 20_000
# What may come before the first sign of a format that is text: a byte-order mark and spaces.
_TEXT = rb"(?:\xef\xbb\xbf)?\s*"
# How the formats that cannot be read begin, so that a refusal can name them.
_OTHER_SIGNATURES = {
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "a Stata file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": "a SAS file",
    rb"RD[ABX][23]\n|[BX]\n\x00\x00\x00|A\n[23]\n\d+\n": "an R data file (.rds or .RData)",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"ARROW1|FEA1": "a Feather (Arrow) file",
    rb"SQLite format 3": "an SQLite database",
    rb"%PDF-": "a PDF file",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb".{257}ustar[\x00 ]": "a tar archive",
    rb"\x1f[\x8b\x9d]|BZh[1-9]1AY&SY|\xfd7zXZ": "a nested or .Z archive",
    rb"version https://git-lfs": "a Git LFS pointer to the data",
    _TEXT + rb"""(?:\[\s*[\[{]|\{\s*"[^"\n]*"\s*:)""": "a JSON file",
    _TEXT + rb"(?i:<(?:!doctype html|html|table|head|meta)\b)": "an HTML page",
    _TEXT + rb"<\?xml": "an XML file",
    _TEXT + rb"(?:%[^\n]*\n\s*)*(?i:@relation)\s": "an ARFF file",
    rb"[-+]?[\d.]+(?: +\d+:[-+\d.eE]+)+ *\r?\n[-+]?[\d.]+ +\d+:": "a LIBSVM file",
}
# The same for formats that are zip archives, by the name of a file that they hold.
_OTHER_MEMBERS = {
    rb"word/document\.xml$": "a Word document",
    rb"Index/Document\.iwa$": "an Apple Numbers file",
    rb".*\.npy$": "a NumPy archive",
}
_WORKBOOK_MEMBER = re.compile(r"xl/workbook\.(xml|bin)|content\.xml")
# What an archive may hold besides its data: hidden files, a readme, a licence and folders.
_CLUTTER = re.compile(r"__MACOSX/.*|(.*/)?(\.|readme|licen[cs]e)[^/]*|.*/", re.IGNORECASE)


def read_content(path: Path) -> bytes:
    """Return the unpacked bytes of text, a workbook or a Parquet file. Refuse other formats."""
    content = read_unpacked(path, MAX_BYTES)
    if content.startswith(_ZIP):
        content = _unzip(content, path)
    _refuse_other_format(content[:_HEAD_BYTES], _OTHER_SIGNATURES, path)
    return content


def _refuse_other_format(content: bytes, signatures: dict[bytes, str], path: Path) -> None:
    name = look_up_signature(content, signatures)
    if name:
        advice = "Save the table as CSV, xlsx or Parquet."
        raise InputError(f"{path}: this is {name}, which cannot be read. {advice}")


def _unzip(content: bytes, path: Path, is_nested: bool = False) -> bytes:
    """A workbook as it is, or the one data file of a zip archive, which may be a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise too_large_unpacked(path, MAX_BYTES)
            members = archive.namelist()
            if any(map(_WORKBOOK_MEMBER.fullmatch, members)):
                return content
            for member in members:
                _refuse_other_format(member.encode(), _OTHER_MEMBERS, path)
            files = [member for member in members if not _CLUTTER.fullmatch(member)]
            if len(files) != 1 or is_nested:
                held = list_names([PurePosixPath(file).name for file in files]) or "no data"
                raise InputError(f"{path}: a zip archive of {held}. Unpack the file to be read.")
            with archive.open(files[0]) as file:
                content = file.read(MAX_BYTES)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each method of compression has its own
        cause = describe(error)
        raise InputError(f"{path}: not a readable workbook or zip archive ({cause}).") from None
    if content.startswith(_ZIP):
        return _unzip(content, path, is_nested=True)
    return content
