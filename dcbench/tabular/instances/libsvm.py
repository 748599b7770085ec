"""LIBSVM's format, for examples with labels."""

from array import array
from pathlib import Path
from typing import Any

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError, brief
from dcbench.tabular.instances.formats import LIBSVM, require_format
from dcbench.tabular.instances.lines import MAX_INDEX, MAX_INDEX_DIGITS, finite_number, lines_of


def read_libsvm(path: Path) -> tuple[Any, Vector]:
    """Read a sparse matrix and labels of two classes, from lines of `label index:value ...`.

    Indices count from 1, unless a 0 appears.
    """
    from scipy import sparse

    require_format(path, LIBSVM)
    labels = array("d")
    classes: set[float] = set()
    # The three arrays of a matrix in compressed rows.
    values = array("d")
    columns = array("q")
    row_ends = [0]
    for place, (label, *words) in lines_of(path, str.split):
        labels.append(finite_number(label, place, "a label"))
        classes.add(labels[-1])
        if len(classes) > 2:
            raise InputError(f"{place}: {brief(label)} is a third label, but two are needed.")
        pairs = [word.partition(":") for word in words if not word.startswith("qid:")]
        indices = [_feature_index(index, colon, place) for index, colon, _ in pairs]
        if len(set(indices)) < len(indices):
            raise InputError(f"{place}: an index is repeated.")
        columns.extend(indices)
        values.extend(finite_number(value, place, "a value") for _, _, value in pairs)
        row_ends.append(len(columns))
    if len(classes) < 2 or not columns:
        raise InputError(f"{path}: needs lines of `label index:value ...`, with two labels in all.")
    first_index = min(min(columns), 1)
    matrix = sparse.csr_array((np.array(values), np.array(columns) - first_index, row_ends))
    return matrix, np.array(labels)


def _feature_index(word: str, colon: str, place: str) -> int:
    if colon and word.isdecimal() and len(word) <= MAX_INDEX_DIGITS and int(word) <= MAX_INDEX:
        return int(word)
    expected = f"index:value, with an index from 0 to {MAX_INDEX:,}"
    raise InputError(f"{place}: expected {expected}, not {brief(word)}.")
