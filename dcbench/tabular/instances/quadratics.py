"""Quadratic programs, in the formats of BoxQP, of Biq Mac's QUBOs and of QAPLIB."""

from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dcbench.common.arrays import Matrix, Vector
from dcbench.common.errors import InputError
from dcbench.tabular.instances.formats import BOX_QP, GSET, QAPLIB, QUBO, require_format
from dcbench.tabular.instances.graphs import distinct_pairs, read_pairs
from dcbench.tabular.instances.lines import Line, entry, lines_of, split_numbers, whole_number

# The matrices are dense, and at these sizes they take 200 MB and 64 MB.
MAX_BOX_QP_SIZE = 5000
MAX_QAPLIB_SIZE = 2000


def read_box_qp(path: Path) -> tuple[Matrix, Vector]:
    """Read the Q and c of x'Qx/2 + c'x, which is to be maximised on the unit box.

    A BoxQP file has a line with n, then the n entries of c, then the n rows of Q. Q is replaced by
    its symmetric part, which has the same x'Qx.
    """
    require_format(path, BOX_QP, QUBO, GSET)  # a QUBO's diagonal tells it from a graph
    lines = lines_of(path, split_numbers)
    place, words = next(lines, (str(path), []))
    if len(words) == 2:
        return _read_qubo(path)
    if len(words) != 1:
        raise InputError(f"{place}: a BoxQP file begins with a line that has only n, its size.")
    n = whole_number(words[0], place, 1, MAX_BOX_QP_SIZE)
    rows = _rows(path, lines, n, n + 1, "c and Q")
    Q = rows[1:]
    return (Q + Q.T) / 2, rows[0].copy()


def _read_qubo(path: Path) -> tuple[Matrix, Vector]:
    """The file asks for the least x'Mx over 0 and 1, and lists one triangle of the symmetric M.

    There x^2 = x, so the diagonal moves into c. The objective is then linear in each variable, and
    its maximum on the box is at a corner.
    """
    n, announced, listed = read_pairs(path, "a QUBO", "its size and its entries")
    if not ((listed.i == listed.j).any() or ".sparse" in path.suffixes):
        raise InputError(
            f"{path}: this is {GSET.name}, which the family `{GSET.family}` reads. If it is a QUBO "
            "with no diagonal, end its name with .sparse."
        )
    if n > MAX_BOX_QP_SIZE:
        raise InputError(f"{path}: n = {n:,} is over the limit of {MAX_BOX_QP_SIZE:,}.")
    if len(listed.i) != announced:
        raise InputError(
            f"{path}: it announces {announced:,} entries, but {len(listed.i):,} follow."
        )
    i, j, values = distinct_pairs(path, listed)
    M = np.zeros((n, n))
    M[i, j] = M[j, i] = values
    diagonal = M.diagonal()
    return 2 * (np.diag(diagonal) - M), 0.0 - diagonal


def read_qaplib(path: Path) -> tuple[Matrix, Matrix]:
    """Read A and B, from a line with n and then the rows of each.

    Some copies of QAPLIB have the best known cost beside n, which is passed over.
    """
    require_format(path, QAPLIB)
    lines = lines_of(path, split_numbers)
    place, words = next(lines, (str(path), []))
    if not 1 <= len(words) <= 3:
        raise InputError(f"{place}: a QAPLIB file begins with a line that has n, its size.")
    n = whole_number(words[0], place, 1, MAX_QAPLIB_SIZE)
    rows = _rows(path, lines, n, 2 * n, "A and B")
    return rows[:n], rows[n:]


def _rows(path: Path, lines: Iterator[Line], n: int, count: int, what: str) -> Matrix:
    """Read so many rows of n numbers. Lines may break anywhere."""
    expected = count * n
    needs = f"n = {n} needs {expected:,} numbers for {what}"
    entries = array("d")
    first_odd_line = ""
    for place, words in lines:
        entries.extend(entry(word, place) for word in words)
        if len(words) != n and not first_odd_line:
            first_odd_line = f" {place} is the first line that has {len(words):,} and not {n:,}."
        if len(entries) > expected:
            raise InputError(f"{place}: {needs}, but this line goes past them.{first_odd_line}")
    if len(entries) < expected:
        raise InputError(f"{path}: {needs}, but {len(entries):,} follow.{first_odd_line}")
    return np.array(entries).reshape(count, n)
