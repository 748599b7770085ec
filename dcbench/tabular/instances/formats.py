"""Which of the field's formats a file has, if any, going by what it holds."""

import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from dcbench.common.errors import InputError
from dcbench.tabular.decoding import read_start
from dcbench.tabular.instances.lines import MAX_INDEX_DIGITS, Line, lines_of, split_numbers


class InstanceFormat(NamedTuple):
    """What a message calls a format, and the family that reads it."""

    name: str
    family: str


TSPLIB = InstanceFormat("a TSPLIB file", "clustering")
DIMACS = InstanceFormat("a DIMACS graph", "max_cut")
GSET = InstanceFormat("a graph in the format of the G set", "max_cut")
QUBO = InstanceFormat("a Biq Mac QUBO", "box_qp")
BOX_QP = InstanceFormat("a BoxQP file", "box_qp")
QAPLIB = InstanceFormat("a QAPLIB file", "quadratic_assignment")
LIBSVM = InstanceFormat("a LIBSVM file", "classification")

_FIRST_LINES = {
    TSPLIB: r"^\s*DIMENSION\s*:?\s*\d+\s*$[\s\S]*^\s*(?:[A-Z_]+_SECTION|EDGE_WEIGHT_TYPE)",
    DIMACS: r"\A(?:\s*(?:[c#].*)\n)*+\s*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+",
    LIBSVM: r"\A(?:\s*#.*\n)*+\s*[-+]?[\d.]+[ \t]+(?:qid:\d+[ \t]+)?\d+:[-+\d.e]+[ \t]+\d+:",
}
_ONE_OR_TWO_NUMBERS = r"\A(?:\s*#.*\n)*+[\s,;]*\d+(?:[ \t,;]+\d+)?[ \t,;]*(?:#.*)?$"
_LINES_SAMPLED = 10_000


def require_format(path: Path, *accepted: InstanceFormat) -> InstanceFormat | None:
    """Return the file's format, or None if it shows none. Refuse one that is not `accepted`."""
    found = _format_of(path)
    if found is None or found in accepted:
        return found
    raise InputError(f"{path}: this is {found.name}, which the family `{found.family}` reads.")


def _format_of(path: Path) -> InstanceFormat | None:
    start = read_start(path)
    for found, pattern in _FIRST_LINES.items():
        if re.search(pattern, start, re.MULTILINE | re.IGNORECASE):
            return found
    if not re.search(_ONE_OR_TWO_NUMBERS, start, re.MULTILINE):
        return None
    (_, header), *body = lines_of(path, split_numbers)
    if not all(word.isdecimal() and len(word) <= MAX_INDEX_DIGITS for word in header):
        return None
    n = int(header[0])
    entries = sum(len(words) for _, words in body)
    if len(header) == 2 and _is_list_of_pairs(body, n, int(header[1])):
        is_qubo = ".sparse" in path.suffixes or _is_signed_triangle_with_diagonal(body)
        return QUBO if is_qubo else GSET
    # With n = 1 the two have as many entries, and nothing tells them apart.
    if n > 1 and entries == 2 * n**2:
        return QAPLIB
    if n > 1 and entries == n + n**2 and len(header) == 1:
        return BOX_QP
    return None


def _is_list_of_pairs(body: list[Line], n: int, announced: int) -> bool:
    def is_index(word: str) -> bool:
        return word.isdecimal() and len(word) <= MAX_INDEX_DIGITS and 1 <= int(word) <= n

    # With two words in every line, it could as well be a table of points.
    return len(body) in (announced, 2 * announced) and all(
        len(words) == 3 and is_index(words[0]) and is_index(words[1])
        for _, words in islice(body, _LINES_SAMPLED)
    )


def _is_signed_triangle_with_diagonal(body: list[Line]) -> bool:
    """A graph may have a stray loop, but several or a negative one beside signs are a QUBO's."""
    sample = [words for _, words in islice(body, _LINES_SAMPLED)]
    diagonal = [value for i, j, value in sample if i == j]
    signed = diagonal if len(diagonal) < 2 else [value for _, _, value in sample]
    is_upper = all(int(i) <= int(j) for i, j, _ in sample)
    return is_upper and any(value.startswith("-") for value in signed)
