"""Graphs, in the formats of the G set (which Biq Mac's graphs share) and of DIMACS."""

from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError, brief
from dcbench.tabular.instances.formats import DIMACS, GSET, require_format
from dcbench.tabular.instances.lines import (
    MAX_INDEX,
    Line,
    entry,
    lines_of,
    split_numbers,
    whole_number,
)

# Comments, and what DIMACS lets a file say of its nodes and of how it was made.
_DIMACS_REMARKS = ("c", "n", "d", "v", "x")


class Pairs(NamedTuple):
    """The lines `i j weight` of a file, with indices from 0."""

    i: Array
    j: Array
    weights: Vector


def read_graph(path: Path) -> Any:
    """Read a graph's weights, as a sparse symmetric matrix."""
    if require_format(path, GSET, DIMACS) == DIMACS:
        return _read_dimacs(path)
    nodes, announced, pairs = read_pairs(path, "a graph", "its nodes and its edges")
    one_way = _matrix(pairs, nodes)
    listed = len(pairs.i)
    is_both_ways = (pairs.i != pairs.j).any() and (one_way != one_way.T).nnz == 0
    if listed != announced and not (is_both_ways and listed == 2 * announced):
        raise _miscounted(path, announced, listed)
    return one_way if is_both_ways else one_way + one_way.T


def read_pairs(path: Path, what: str, sizes: str) -> tuple[int, int, Pairs]:
    """Read a line of two `sizes`, and then lines `i j weight`. A weight that is left out is 1."""
    lines = lines_of(path, split_numbers)
    place, words = next(lines, (str(path), []))
    if len(words) != 2:
        raise InputError(f"{place}: {what} begins with two numbers: {sizes}.")
    size = whole_number(words[0], place, 1, MAX_INDEX)
    return size, whole_number(words[1], place, 0, MAX_INDEX), _pairs(lines, size)


def distinct_pairs(path: Path, pairs: Pairs) -> Pairs:
    """Keep one of each pair, whichever way round it is listed, with i <= j."""
    rows = np.column_stack([np.minimum(pairs.i, pairs.j), np.maximum(pairs.i, pairs.j)])
    distinct, first, group = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    differs = pairs.weights != pairs.weights[first][group.ravel()]
    if differs.any():
        i, j = rows[differs.argmax()] + 1
        raise InputError(f"{path}: the pair {i} {j} is listed twice, with different values.")
    return Pairs(distinct[:, 0], distinct[:, 1], pairs.weights[first])


def _read_dimacs(path: Path) -> Any:
    """Many of the public files list each edge in both directions, and count it once or twice."""
    lines = (
        (place, words)
        for place, words in lines_of(path, str.split)
        if words[0][0].lower() not in _DIMACS_REMARKS
    )
    place, (_, kind, *sizes) = next(lines)
    if kind.lower() not in ("edge", "edges", "col"):
        raise InputError(f"{place}: this DIMACS file is of the kind {brief(kind)}, and no graph.")
    nodes = whole_number(sizes[0], place, 1, MAX_INDEX)
    announced = whole_number(sizes[1], place, 0, MAX_INDEX)
    listed = _pairs(map(_without_mark, lines), nodes)
    edges = distinct_pairs(path, listed)
    if announced not in (len(listed.i), len(edges.i), 2 * len(listed.i)):
        raise _miscounted(path, announced, len(listed.i))
    one_way = _matrix(edges, nodes)
    return one_way + one_way.T


def _without_mark(line: Line) -> Line:
    place, (mark, *words) = line
    if mark.lower() != "e":
        raise InputError(f"{place}: an edge begins with e, not {brief(mark)}.")
    return place, words


def _pairs(lines: Iterable[Line], size: int) -> Pairs:
    indices = array("q")
    weights = array("d")
    for place, words in lines:
        if len(words) not in (2, 3):
            raise InputError(f"{place}: expected `i j weight`, not {brief(' '.join(words))}.")
        indices.extend(whole_number(word, place, 1, size) for word in words[:2])
        weights.append(entry(words[2], place) if len(words) == 3 else 1.0)
    i, j = np.array(indices, dtype=int).reshape(-1, 2).T - 1
    return Pairs(i, j, np.array(weights))


def _matrix(pairs: Pairs, size: int) -> Any:
    from scipy import sparse

    return sparse.csr_array((pairs.weights, (pairs.i, pairs.j)), (size, size))


def _miscounted(path: Path, announced: int, listed: int) -> InputError:
    return InputError(f"{path}: it announces {announced:,} edges, but {listed:,} follow.")
