"""The matrices of CVXPY's affine atoms. Arrays are read row by row.

The usual atoms have a rule here. For any other, the matrix is found column by column from CVXPY's
own evaluation of the atom, which is slower and cannot differ from it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from dcbench.common.arrays import Array, Vector
from dcbench.dc.cvx.internals import atom_name
from dcbench.dc.cvx.triplets import Triplets

# Each entry of these atoms is a copy of an entry of an argument, or zero.
_REARRANGEMENTS = {
    "Concatenate",
    "Hstack",
    "Promote",
    "Vstack",
    "broadcast_to",
    "diag_mat",
    "diag_vec",
    "index",
    "reshape",
    "special_index",
    "transpose",
    "upper_tri",
}
# Entries at one place are added up past this many, or a recurrence would double them at each step.
_MAX_UNSUMMED = 200


@dataclass(frozen=True)
class Affine:
    """The flat vector `matrix` v + `offset`, where v holds x and the nonlinear atoms' values.

    A model has thousands of tiny forms, so the matrix is kept as its `entries` until it is needed.
    """

    entries: Triplets
    offset: Vector

    @classmethod
    def of(cls, matrix: Any, offset: Vector) -> "Affine":
        """From a sparse matrix."""
        return cls(Triplets.of(matrix), offset)

    @cached_property
    def matrix(self) -> Any:
        """SciPy's form of it. It has no zeros, which would turn an infinity in v into NaN."""
        row, col, data, shape = self.entries
        matrix = sparse.csr_array((data, (row, col)), shape)
        matrix.eliminate_zeros()
        return matrix

    def rows(self, chosen: Array) -> "Affine":
        """These of its entries."""
        order, starts = self._by_rows
        counts = starts[chosen + 1] - starts[chosen]
        rows = np.repeat(np.arange(chosen.size), counts)
        shifts = starts[chosen] - (counts.cumsum() - counts)
        taken = order[np.arange(rows.size) + shifts[rows]]
        _, col, data, (_, width) = self.entries
        entries = Triplets(rows, col[taken], data[taken], (chosen.size, width))
        return Affine(entries, self.offset[chosen])

    @cached_property
    def _by_rows(self) -> tuple[Array, Array]:
        """The order of the matrix's entries by row, and where each row starts in that order."""
        order = self.entries.row.argsort(kind="stable")
        return order, self.entries.row[order].searchsorted(np.arange(self.offset.size + 1))

    def scaled(self, factors: Vector) -> "Affine":
        """With each entry multiplied by its factor."""
        data = self.entries.data * factors[self.entries.row]
        return Affine(self.entries._replace(data=data), factors * self.offset)

    def times(self, left: Any) -> "Affine":
        """Its product with a sparse matrix on the left."""
        return Affine.of(left @ self.matrix, left @ self.offset)


def dense(value: Any) -> Array:
    """A constant's value as an array of floats, also if it is sparse."""
    if sparse.issparse(value):
        value = value.toarray()
    return np.asarray(np.real(value), dtype=float)


def constant(value: Any, width: int) -> Affine:
    """A constant, where v has `width` entries."""
    offset = dense(value).ravel()
    nowhere = np.zeros(0, int)
    return Affine(Triplets(nowhere, nowhere, np.zeros(0), (offset.size, width)), offset)


def entries_of_v(first: int, size: int, width: int) -> Affine:
    """`size` consecutive entries of v."""
    rows = np.arange(size)
    return Affine(Triplets(rows, first + rows, np.ones(size), (size, width)), np.zeros(size))


def stacked(forms: Sequence[Affine], width: int) -> Affine:
    """One after another."""
    if not forms:
        return constant(np.zeros(0), width)
    if len(forms) == 1:
        return forms[0]
    blocks = []
    height = 0
    for form in forms:
        row, col, data, _ = form.entries
        blocks.append((height + row, col, data))
        height += form.offset.size
    offset = np.concatenate([form.offset for form in forms])
    return Affine(Triplets.joined(blocks, (height, width)), offset)


def broadcast(form: Affine, shape: tuple[int, ...], target: tuple[int, ...]) -> Affine:
    """An array of this `shape`, repeated to the `target` shape as NumPy would."""
    if form.offset.size == math.prod(target):
        return form
    positions = np.arange(form.offset.size).reshape(shape)
    return form.rows(np.broadcast_to(positions, target).ravel())


def apply(atom: Any, arguments: Sequence[Affine | None], width: int) -> Affine:
    """An affine atom of its arguments. None stands for a constant argument."""
    name = atom_name(atom)
    if name == "AddExpression":
        return _added(atom, _with_constants(atom, arguments, width))
    if name in _REARRANGEMENTS:
        return _rearranged(atom, _with_constants(atom, arguments, width), width)

    varying = [(position, form) for position, form in enumerate(arguments) if form is not None]
    if len(varying) == 1:
        position, form = varying[0]
        if name == "NegExpression":
            return form.scaled(np.full(form.offset.size, -1.0))
        if name == "Sum":
            return form.times(_summation(atom))
        if name == "multiply" or (name == "DivExpression" and position == 0):
            return _scaled(atom, position, form)
        if name == "MulExpression" and all(1 <= argument.ndim <= 2 for argument in atom.args):
            return form.times(_multiplication(atom, position))
    return _by_evaluation(atom, varying)


def _with_constants(atom: Any, arguments: Sequence[Affine | None], width: int) -> list[Affine]:
    forms = []
    for form, argument in zip(arguments, atom.args, strict=True):
        if form is None:
            form = constant(argument.value, width)
        forms.append(form)
    return forms


def _added(atom: Any, terms: list[Affine]) -> Affine:
    spread = [
        broadcast(term, argument.shape, atom.shape)
        for term, argument in zip(terms, atom.args, strict=True)
    ]
    return _sum(spread)


def _sum(terms: list[Affine]) -> Affine:
    shape = terms[0].entries.shape
    entries = Triplets.joined([term.entries[:3] for term in terms], shape)
    total = Affine(entries, np.sum([term.offset for term in terms], axis=0))
    if entries.data.size > _MAX_UNSUMMED:
        return Affine.of(total.matrix, total.offset)
    return total


def _rearranged(atom: Any, arguments: list[Affine], width: int) -> Affine:
    """CVXPY rearranges the entries' numbers, counted from 1, and so tells where each goes."""
    numbers = []
    count = 0
    for argument in atom.args:
        numbers.append(np.arange(count + 1.0, count + argument.size + 1).reshape(argument.shape))
        count += argument.size
    sources = dense(atom.numeric(numbers)).ravel().astype(int)
    if sources.all():
        return stacked(arguments, width).rows(sources - 1)
    return stacked([constant(0.0, width), *arguments], width).rows(sources)


def _summation(atom: Any) -> Any:
    (argument,) = atom.args
    kept_shape = np.empty(argument.shape, dtype=bool).sum(axis=atom.axis, keepdims=True).shape
    rows = np.broadcast_to(np.arange(atom.size).reshape(kept_shape), argument.shape).ravel()
    columns = np.arange(argument.size)
    return sparse.csr_array((np.ones(argument.size), (rows, columns)), (atom.size, argument.size))


def _scaled(atom: Any, position: int, form: Affine) -> Affine:
    factors = np.broadcast_to(dense(atom.args[1 - position].value), atom.shape).ravel()
    if atom_name(atom) == "DivExpression":
        factors = 1 / factors
    form = broadcast(form, atom.args[position].shape, atom.shape)
    return form.scaled(factors)


def _multiplication(atom: Any, position: int) -> Any:
    """Row by row, C X is kron(C, I) X, and X C is kron(I, C') X."""
    inner = atom.args[0].shape[-1]
    copies = sparse.eye_array(atom.args[position].size // inner)
    factor = atom.args[1 - position].value
    if not sparse.issparse(factor):
        factor = dense(factor)
    if position == 1:
        return sparse.kron(sparse.csr_array(factor.reshape((-1, inner))), copies, format="csr")
    return sparse.kron(copies, sparse.csr_array(factor.reshape((inner, -1))).T, format="csr")


def _by_evaluation(atom: Any, varying: list[tuple[int, Affine]]) -> Affine:
    """The atom at zero is its offset, and at each unit vector it gives a column of its matrix."""
    values = []
    for argument in atom.args:
        if argument.is_constant():
            values.append(dense(argument.value))
        else:
            values.append(np.zeros(argument.shape))
    at_zero = dense(atom.numeric(values)).flatten()

    result = constant(at_zero, varying[0][1].entries.shape[1])
    for position, form in varying:
        columns = []
        for entry in range(values[position].size):
            values[position].flat[entry] = 1.0
            columns.append(sparse.csr_array([dense(atom.numeric(values)).ravel() - at_zero]))
            values[position].flat[entry] = 0.0
        result = _sum([result, form.times(sparse.vstack(columns).T)])
    return result
