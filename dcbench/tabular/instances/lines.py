"""The words and numbers of a text file.

Throughout, `place` is the file and line, as a message begins with them.
"""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from dcbench.common.errors import InputError, brief
from dcbench.tabular.columns import LARGEST
from dcbench.tabular.decoding import decode, read_unpacked

MAX_BYTES = 2**30
MAX_INDEX = 100_000_000
# A longer word is out of range anyway, and int() is slow on a very long one.
MAX_INDEX_DIGITS = 11

# Such as 1,234. It could be a decimal too, so it is refused.
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

Line = tuple[str, list[str]]
"""A line's place, and its words."""


def lines_of(path: Path, split: Callable[[str], list[str]]) -> Iterator[Line]:
    """The place and the words of each line that has more than a comment."""
    text = decode(read_unpacked(path, MAX_BYTES), path).text.replace("\u2212", "-")
    for number, line in enumerate(text.split("\n"), start=1):
        words = split(line.partition("#")[0])
        if words:
            yield f"{path}:{number}", words


def split_numbers(line: str) -> list[str]:
    """At spaces, semicolons or commas. Between either of the first two, a comma is a decimal."""
    words = line.split()
    if len(words) >= 2 and not any(word.endswith((",", ";")) for word in words):
        return words
    separator = ";" if ";" in line else ","
    return line.replace(separator, " ").split()


def finite_number(word: str, place: str, what: str) -> float:
    """Read a number, or raise an InputError that calls it `what`."""
    # Python would read 1_000 as a number.
    if "_" not in word and not _THOUSANDS.fullmatch(word):
        try:
            number = float(word.replace(",", "."))
        except ValueError:
            number = math.nan
        if math.isfinite(number):
            return number
    raise InputError(f"{place}: {what} must be a finite number, not {brief(word)}.")


def whole_number(word: str, place: str, least: int, most: int) -> int:
    """Read a whole number within these bounds, or raise an InputError."""
    if word.isdecimal() and len(word) <= MAX_INDEX_DIGITS and least <= int(word) <= most:
        return int(word)
    expected = f"a whole number from {least} to {most:,}"
    raise InputError(f"{place}: expected {expected}, not {brief(word)}.")


def entry(word: str, place: str) -> float:
    """Read a number that is small enough for products of such numbers to be finite."""
    number = finite_number(word, place, "an entry")
    if abs(number) > LARGEST:
        raise InputError(f"{place}: {brief(word)} is above {LARGEST:g} in size. Rescale the data.")
    return number
