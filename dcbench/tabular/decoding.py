"""From bytes on disk to text: size limits, compression and encodings."""

import importlib
import io
import re
from pathlib import Path
from typing import NamedTuple

from dcbench.common.errors import InputError, describe

_MIB = 2**20
_START_BYTES = 2**14

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"\xef\xbb\xbf": "utf-8",
}
# With no mark, UTF-16 shows as a stretch near the start with a zero in every other byte.
_UNMARKED_UTF16 = {
    rb"(?:..){0,200}(?:[^\0]\0){8}": "utf-16-le",
    rb"(?:..){0,200}(?:\0[^\0]){8}": "utf-16-be",
}
# How a compressed file begins, and the module that opens it.
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ": "lzma"}

# A byte-order mark, the end of a DOS file, and the line ends of Windows and of old Macs.
_REPLACEMENTS = {"\ufeff": "", "\x1a": "", "\r\n": "\n", "\r": "\n"}
# A fixed-width export pads its values with NUL.
_NUL_PADDING = re.compile(r'(?<=[^\0\n])\0+(?=[,;|"\t\r\n])')
# What the handler "surrogateescape" makes of a byte that is not UTF-8.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Western text has an accent here and there. A run of them is another script in disguise,
# and so is a byte that Windows-1252 does not define.
_NOT_WESTERN = re.compile(rb"(?:[\x80-\x9f\xa1-\xff]{2}[@-~]?){2}|[\x81\x8d\x8f\x90\x9d]")


class Decoded(NamedTuple):
    """A file's text, and a note if its encoding had to be assumed."""

    text: str
    notes: list[str]


def read_error(path: Path, error: OSError) -> InputError:
    """Build the refusal of a file that the system cannot read."""
    return InputError(f"{path}: cannot be read: {error.strerror}.")


def too_large_unpacked(path: Path, limit: int) -> InputError:
    """Build the refusal of a file that unpacks to more than `limit` bytes."""
    return InputError(f"{path}: unpacks to over the limit of {limit // _MIB:,} MiB.")


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a whole file, unless it has more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= limit:
                # A pipe states no size, so the limit is checked on what is read too.
                content = file.read(limit + 1)
                if len(content) <= limit:
                    return content
    except OSError as error:
        raise read_error(path, error) from None
    raise InputError(f"{path}: larger than the limit of {limit // _MIB:,} MiB.")


def look_up_signature(content: bytes, meanings: dict[bytes, str]) -> str | None:
    """Return the meaning of the first pattern that matches the start of a file, or None."""
    for signature, meaning in meanings.items():
        if re.match(signature, content, re.DOTALL):
            return meaning
    return None


def read_unpacked(path: Path, limit: int) -> bytes:
    """Read a file, or what it holds if it is compressed. The limit in bytes is on both."""
    content = read_bytes(path, limit)
    module = look_up_signature(content, _COMPRESSIONS)
    if not module:
        return content
    try:
        with importlib.import_module(module).open(io.BytesIO(content)) as packed:
            unpacked: bytes = packed.read(limit + 1)
    except MemoryError:
        raise
    except Exception as error:  # each module has its own
        raise InputError(f"{path}: not a whole {module} file ({describe(error)}).") from None
    if len(unpacked) > limit:
        raise too_large_unpacked(path, limit)
    return unpacked


def read_start(path: Path) -> str:
    """Return roughly the first lines of a file, or "" if it cannot be read, to tell its format."""
    try:
        if not path.is_file():  # reading a pipe would use it up
            return ""
        with path.open("rb") as file:
            content = file.read(_START_BYTES)
        if module := look_up_signature(content, _COMPRESSIONS):
            with importlib.import_module(module).open(path) as packed:
                content = packed.read(_START_BYTES)
    except Exception:  # whatever reads the whole file will say why
        return ""
    encoding = look_up_signature(content, _BYTE_ORDER_MARKS | _UNMARKED_UTF16) or "utf-8"
    return "\n".join(content.decode(encoding, errors="replace").lstrip("\ufeff").splitlines())


def decode(
    content: bytes, path: Path, encoding: str | None = None, otherwise: str | None = None
) -> Decoded:
    """Decode a file's bytes to text with plain line ends.

    Parameters
    ----------
    content : bytes
        The file.
    path : Path
        Its name, for messages.
    encoding : str, optional
        The encoding that the user stated. Only a byte-order mark overrules it.
    otherwise : str, optional
        The encoding of text that turns out not to be Unicode. Without it, such text is read as
        Windows-1252 if it looks Western, and is refused if not.
    """
    notes: list[str] = []
    declared = look_up_signature(content, _BYTE_ORDER_MARKS) or encoding
    try:
        text = content.decode(declared or look_up_signature(content, _UNMARKED_UTF16) or "utf-8")
    except LookupError:
        raise InputError(f'no encoding "{encoding}". Try cp1250, cp1251 or shift_jis.') from None
    except UnicodeError as error:
        if declared:
            raise InputError(f"{path}: not valid {declared} text ({error}).") from None
        if otherwise:
            return decode(content, path, otherwise)
        text, notes = _decode_western(content, path)

    if "\0" in text:
        text = _NUL_PADDING.sub("", text)
        if "\0" in text:
            raise InputError(f"{path}: not a text file, and its format is unknown.")
    for old, new in _REPLACEMENTS.items():
        if old[0] in text:  # which is much quicker than to replace nothing
            text = text.replace(old, new)
    return Decoded(text, notes)


def _decode_western(content: bytes, path: Path) -> Decoded:
    """Read as Windows-1252 either the whole file, or only its stray bytes if most is UTF-8."""
    escaped = content.decode("utf-8", errors="surrogateescape")
    stray_bytes = len(_STRAY_BYTE.findall(escaped))
    continuation_bytes = len(content) - len(escaped)  # of valid multi-byte characters
    if continuation_bytes >= 2 * stray_bytes:
        note = f"{path} is not UTF-8, so its stray bytes were read as Windows-1252."
        return Decoded(_STRAY_BYTE.sub(_as_cp1252, escaped), [note])
    foreign = _NOT_WESTERN.search(content)
    if foreign:
        line = content.count(b"\n", 0, foreign.start()) + 1
        raise InputError(
            f"{path}:{line}: neither UTF-8 nor Western text. Save the file as UTF-8, or for data "
            "give its --encoding, such as cp1251, shift_jis or gbk."
        )
    note = f"{path} is not UTF-8, so it was read as Windows-1252."
    return Decoded(content.decode("cp1252"), [note])


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
