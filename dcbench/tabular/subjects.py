"""Rows that belong together, such as a patient's visits, as the file's identifiers show."""

from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Array
from dcbench.tabular.columns import Column

# An identifier that gives more than this share of the rows one value is a group's, such as an
# arm's. Folds by it would be too few.
_LARGEST_SHARE = 0.25


class Subjects(NamedTuple):
    """The `names` of the identifiers that repeat, and a code from 0 for each row's subject."""

    names: list[str]
    codes: Array


def find_subjects(identifiers: list[Column]) -> Subjects | None:
    """Join the rows that share a value of any of these columns, or return None if none do.

    The columns are taken from the finest up. One that would join too many rows is passed over, as
    the number of the visit is beside the patient.
    """
    coded = [(column.name, _codes(column)) for column in identifiers]
    coded.sort(key=lambda named: named[1].max(), reverse=True)
    found = None
    for name, codes in coded:
        names = [name]
        count_before = codes.size
        if found is not None:
            names = [*found.names, name]
            count_before = found.codes.max() + 1
            codes = _joined(found.codes, codes)
        sizes = np.bincount(codes)
        if sizes.size < count_before and sizes.max() <= _LARGEST_SHARE * codes.size:
            found = Subjects(names, codes)
    return found


def _codes(column: Column) -> Array:
    """A row whose identifier is missing stands alone."""
    return np.unique(column.values, return_inverse=True, equal_nan=False)[1]


def _joined(first: Array, second: Array) -> Array:
    """Number the groups of rows that are linked by either code."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    second = second + first.max() + 1
    size = second.max() + 1
    links = sparse.coo_array((np.ones(first.size), (first, second)), shape=(size, size))
    _, components = connected_components(links, directed=False)
    return np.asarray(components[first])
