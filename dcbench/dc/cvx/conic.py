"""The convex part of a model, compiled once. Each solve adds its own terms and rows to it.

CVXPY's variables z hold x and some auxiliary ones. Each solve is for the move u = z - z0 from a
point z0 that stands for the centre, so that its precision does not depend on where the origin is.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import clarabel
import cvxpy as cp
import numpy as np
from scipy import sparse

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import NoSolution
from dcbench.dc.cvx import clarabel_solver
from dcbench.dc.cvx.clarabel_solver import USUAL, Cones, Program
from dcbench.dc.cvx.internals import compile_problem
from dcbench.dc.cvx.triplets import Triplets

# At most one hinge for each variable holds the answer, and the nearest few times that many are
# likely to include them.
_HINGES_PER_VARIABLE = 3
_LEAST_HINGES = 100


class Hinges(NamedTuple):
    """The inequalities side <= `values` + `jacobian` (x - centre), which may fail at a cost.

    The first rows have the `sides` of the `Conic` on the left, and the rest have zero.
    """

    values: Vector
    jacobian: Any
    penalties: Vector


class Conic:
    """Minimise `objective` under `constraints`. The convex `sides` await their `Hinges`."""

    def __init__(
        self,
        variables: Sequence[Any],
        objective: Any,
        constraints: Sequence[Any],
        sides: Sequence[Any] = (),
    ) -> None:
        bounds = [cp.Variable(side.shape) for side in sides]
        epigraphs = [side <= bound for side, bound in zip(sides, bounds, strict=True)]
        compiled = compile_problem(objective, [*constraints, *epigraphs], [*variables, *bounds])
        self._compiled = compiled
        self._cones = Cones(compiled)
        size = sum(variable.size for variable in variables)
        self._x_of_z = compiled.tracked[:size]
        self._selection = Triplets.of(self._x_of_z)
        self._x_offset = compiled.offsets[:size]
        self._z_of_x = Triplets.of(self._x_of_z.T)
        self._sides = Triplets.of(compiled.tracked[size:])
        self._constraints = Triplets.of(compiled.A)
        self._hessian = Triplets.of(compiled.P)
        self._quadratic = Triplets.of(sparse.triu(compiled.P))
        squared_distance = sparse.csr_array(self._x_of_z.T @ self._x_of_z)
        self._squared_distance = Triplets.of(sparse.triu(squared_distance))
        # An entry of z may stand for several of x, as in a symmetric matrix, or for none.
        self._copies = np.where(squared_distance.diagonal() > 0, squared_distance.diagonal(), 1.0)

    def solve(
        self,
        centre: Vector,
        *,
        scale: float = 1.0,
        weight: float = 0.0,
        linear: Vector | float = 0.0,
        hinges: Hinges | None = None,
        tolerance: float = USUAL,
    ) -> Vector:
        """Minimise scale objective + <linear, x> + weight |x - centre|^2 / 2 + the hinges' cost."""
        compiled = self._compiled
        z0 = self._z_of_x.times(centre - self._x_offset) / self._copies
        x0 = self._selection.times(z0) + self._x_offset  # the centre, if its shape is allowed
        q = scale * (compiled.q + self._hessian.times(z0))
        q += self._z_of_x.times(linear + weight * (x0 - centre))
        P = _sum_of_multiples([(scale, self._quadratic), (weight, self._squared_distance)])
        b = compiled.b - self._constraints.times(z0)
        length = float(np.abs(centre).max())
        program = Program(P, q, np.zeros(q.size), self._constraints, b, compiled.cones, length)
        if hinges is None:
            move = clarabel_solver.solve(program, self._cones, tolerance)
        else:
            values = hinges.values + hinges.jacobian @ (x0 - centre)
            move = self._solve_with_hinges(program, hinges._replace(values=values), tolerance)
        return np.asarray(x0 + self._selection.times(move))

    def _solve_with_hinges(self, program: Program, hinges: Hinges, tolerance: float) -> Vector:
        """Most hinges of a large model are far from x. They are left out until a move fails one."""
        jacobian = Triplets.of(hinges.jacobian @ self._x_of_z)
        count = hinges.values.size
        enough = max(_LEAST_HINGES, _HINGES_PER_VARIABLE * self._x_offset.size)
        lengths = np.sqrt(np.bincount(jacobian.row, jacobian.data**2, count))
        is_included = np.ones(count, dtype=bool)
        if count > 2 * enough:
            is_included = _nearest(hinges.values, lengths, enough)
            is_included[: self._sides.shape[0]] = True
        while True:
            extended = self._extended(program, hinges, jacobian, is_included)
            try:
                move = clarabel_solver.solve(extended, self._cones, tolerance)[: program.q.size]
            except NoSolution:
                if is_included.all():
                    raise
                is_included[:] = True
                continue
            room = hinges.values + jacobian.times(move)
            has_failed = ~is_included & ~(room >= 0)
            if not has_failed.any():
                return move
            is_included |= has_failed | _nearest(room, lengths, enough)

    def _extended(
        self, program: Program, hinges: Hinges, jacobian: Triplets, is_included: Array
    ) -> Program:
        """Each hinge gets a costly slack s >= 0, and the row side - jacobian u - s <= value."""
        height, width = program.A.shape
        count = int(is_included.sum())
        row_of_hinge = height + np.cumsum(is_included) - 1
        is_kept = is_included[jacobian.row]
        slacks = np.arange(count)
        blocks = [
            (program.A.row, program.A.col, program.A.data),
            (height + self._sides.row, self._sides.col, self._sides.data),
            (row_of_hinge[jacobian.row[is_kept]], jacobian.col[is_kept], -jacobian.data[is_kept]),
            (height + slacks, width + slacks, -np.ones(count)),
            (height + count + slacks, width + slacks, -np.ones(count)),
        ]
        size = width + count
        return Program(
            P=program.P._replace(shape=(size, size)),
            q=np.append(program.q, np.zeros(count)),
            penalties=np.append(program.penalties, hinges.penalties[is_included]),
            A=Triplets.joined(blocks, (height + 2 * count, size)),
            b=np.concatenate([program.b, hinges.values[is_included], np.zeros(count)]),
            cones=[*program.cones, clarabel.NonnegativeConeT(2 * count)],
            length=program.length,
        )


def _nearest(room: Vector, lengths: Vector, count: int) -> Array:
    """Which hinges fail, or are among the `count` whose boundaries are nearest."""
    distances = room / np.where(lengths > 0, lengths, 1.0)
    return np.asarray(distances <= max(np.partition(distances, count)[count], 0.0))


def _sum_of_multiples(terms: list[tuple[float, Triplets]]) -> Triplets:
    present = [(factor, matrix) for factor, matrix in terms if factor != 0] or terms[:1]
    blocks = [(matrix.row, matrix.col, factor * matrix.data) for factor, matrix in present]
    return Triplets.joined(blocks, terms[0][1].shape)
