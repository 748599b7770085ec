"""Solving a conic program with Clarabel, in units that suit it.

Clarabel's tolerances are absolute for small numbers, and it rescales by at most 1e4. So before a
program in other units is solved, its rows, its columns and its objective are brought near 1.

CVXPY writes |r|^2 <= t as the second-order cone |(1 - t, 2r)| <= 1 + t, which loses all precision
unless |r| is near 1. Such a cone is balanced: |(s - t/s, 2r)| <= s + t/s is the same set for any
s > 0, and s is chosen near |r|.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import clarabel
import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import NoSolution
from dcbench.dc.cvx.internals import Compiled
from dcbench.dc.cvx.triplets import Triplets

PRECISE = 1e-12
USUAL = 1e-8
# On curved cones Clarabel seldom gets to PRECISE, and a second try would only get this far.
_NEARLY_PRECISE = 1e-9
# Numbers within this factor of 1 are left as they are.
_ORDINARY = 100.0
_EQUILIBRATION_ROUNDS = 8
_MAX_REFINEMENTS = 3


class _Attempt(NamedTuple):
    least_tolerance: float
    step_fraction: float


_ATTEMPTS = (_Attempt(0.0, 0.99), _Attempt(1e-10, 0.9), _Attempt(USUAL, 0.7))


@dataclass(frozen=True)
class Program:
    """Minimise u'Pu/2 + (q + penalties)'u with b - Au in the cones. P is upper triangular.

    `penalties` is kept apart from q, as it may be far larger than the objective that matters.
    `length` is a size of the variables that are not auxiliary.
    """

    P: Triplets
    q: Vector
    penalties: Vector
    A: Triplets
    b: Vector
    cones: list[Any]
    length: float


class Cones:
    """The cones of a compiled problem, whose rows come first in each program made of it."""

    def __init__(self, compiled: Compiled) -> None:
        rows = compiled.b.size
        sizes = np.array(compiled.second_order_sizes, dtype=int)
        firsts = compiled.linear_rows + np.cumsum(sizes) - sizes
        # The rows of one cone must be scaled alike. All that are not second-order count as one.
        self.cone_of_row = np.arange(rows)
        end = compiled.linear_rows + sizes.sum()
        self.cone_of_row[compiled.linear_rows : end] = np.repeat(firsts, sizes)
        self.cone_of_row[end:] = end

        firsts = firsts[sizes >= 3]
        A = compiled.A
        has_constant_sum = abs(A[firsts] + A[firsts + 1]).sum(axis=1) == 0
        has_constant_difference = abs(A[firsts] - A[firsts + 1]).sum(axis=1) == 0
        signs = np.where(has_constant_sum, 1.0, -1.0)
        constants = compiled.b[firsts] + signs * compiled.b[firsts + 1]
        is_square = (has_constant_sum | has_constant_difference) & (constants > 0)
        self._firsts = firsts[is_square]
        self._signs = signs[is_square]
        self._constants = constants[is_square]
        self._is_in_r = np.isin(self.cone_of_row, self._firsts)
        self._is_in_r[self._firsts] = False
        self._is_in_r[self._firsts + 1] = False

    def balance(self, slacks: Vector) -> Vector:
        """The s of each cone that bounds a square, at a point with these slacks b - Au."""
        if self._firsts.size == 0:
            return np.zeros(0)
        squares = np.where(self._is_in_r, slacks[: self.cone_of_row.size] ** 2, 0)
        sums = np.bincount(self.cone_of_row, squares)[self._firsts]
        s = np.sqrt(sums) / self._constants
        if not 0 < s.max() < np.inf:
            return np.ones(s.size)
        # An r near zero may well be larger at the answer.
        s = np.maximum(s, min(s.max(), 1.0))
        return np.where((s > _ORDINARY) | (s < 1 / _ORDINARY), s, 1.0)

    def balanced(self, A: Triplets, b: Vector, s: Vector) -> tuple[Triplets, Vector]:
        """The same constraints, with each such cone's constant times s and its t over s."""
        first = self._firsts
        second = first + 1
        divisors = np.ones(b.size)
        divisors[first] = divisors[second] = s
        t = b[first] - self._signs * b[second]
        b = b.copy()
        b[first] = (self._constants * s + t / s) / 2
        b[second] = self._signs * (self._constants * s - t / s) / 2
        return A._replace(data=A.data / divisors[A.row]), b


def solve(program: Program, cones: Cones, tolerance: float) -> Vector:
    """The minimiser u. It raises `NoSolution` if there is none, or none is found.

    The units are first taken from u = 0. If the answer is far from there, or shows them to be
    wrong, then it is only rough, and the program is solved again from that answer.
    """
    total = np.zeros(program.q.size)
    s = cones.balance(program.b)
    for _ in range(_MAX_REFINEMENTS):
        move, status, length = _solve_at_any_length(program, cones, s, tolerance)
        if status not in ("Solved", "AlmostSolved"):
            raise _failure(status)
        total += move
        slacks = program.b - program.A.times(move)
        better_s = cones.balance(slacks)
        # An r that is zero at the answer is no reason to change ordinary units.
        is_too_large = (s > 1) & (s > _ORDINARY * better_s)
        was_balanced = not (is_too_large | (better_s > _ORDINARY * s)).any()
        if status == "Solved" and was_balanced and length <= 1:
            return total
        s = better_s
        upper = program.P
        lower = Triplets(upper.col, upper.row, upper.data * (upper.row != upper.col), upper.shape)
        gradient = upper.times(move) + lower.times(move)
        program = replace(program, q=program.q + gradient, b=slacks)
    if status == "AlmostSolved":
        warnings.warn("a convex subproblem was solved only roughly", stacklevel=2)
    return total


def _solve_at_any_length(
    program: Program, cones: Cones, s: Vector, tolerance: float
) -> tuple[Vector, str, float]:
    """The answer, Clarabel's status, and the unit of length that it took.

    To Clarabel, an answer that is very far away looks like none. So after a failure the unit grows,
    up to the largest constant in the program.
    """
    length = min(program.length, 1.0) or 1.0
    answer, first_status = _solve_scaled(program, cones, s, length, tolerance)
    status = first_status
    while status not in ("Solved", "AlmostSolved"):
        length *= _ORDINARY
        constants = np.abs(np.append(program.b, program.length))
        if length > constants[np.isfinite(constants)].max(initial=0):
            return answer, first_status, length
        answer, status = _solve_scaled(program, cones, np.maximum(s, length), length, tolerance)
    return answer, status, length


def _failure(status: str) -> NoSolution:
    if status.endswith("DualInfeasible"):
        return NoSolution("the objective is unbounded.", unbounded=True)
    if status.endswith("PrimalInfeasible"):
        return NoSolution("the convex constraints are infeasible.", infeasible=True)
    return NoSolution(f"the solver of the convex subproblem gave up ({status}).")


def _solve_scaled(
    program: Program, cones: Cones, s: Vector, length: float, tolerance: float
) -> tuple[Vector, str]:
    A = program.A
    b = program.b
    is_rebalanced = bool((s != 1).any())
    if is_rebalanced:
        A, b = cones.balanced(A, b, s)
    row_scales = np.ones(b.size)
    column_scales = np.ones(program.q.size)
    if is_rebalanced or not (_is_ordinary(length) and _is_ordinary(np.abs(A.data).max(initial=1))):
        row_scales, column_scales = _equilibrate(A, cones.cone_of_row, length)

    answer, status = _solve_in_units(program, A, b, row_scales, column_scales, tolerance)
    if status.endswith("Solved") and np.abs(answer).max() > _ORDINARY**2:
        # Beside its largest entries, Clarabel's tolerance has hidden the others.
        column_scales = column_scales * np.maximum(np.abs(answer), 1.0)
        row_scales = 1 / _largest_in_each_row(A, column_scales, cones.cone_of_row)
        answer, status = _solve_in_units(program, A, b, row_scales, column_scales, tolerance)
    return answer * column_scales, status


def _solve_in_units(
    program: Program,
    A: Triplets,
    b: Vector,
    row_scales: Vector,
    column_scales: Vector,
    tolerance: float,
) -> tuple[Vector, str]:
    P = program.P.scaled(column_scales, column_scales)
    q = program.q * column_scales
    penalties = program.penalties * column_scales
    unit = max(np.abs(q).max(), np.abs(P.data).max(initial=0)) or penalties.max() or 1.0
    return _call_clarabel(
        P=P._replace(data=P.data / unit).by_columns(),
        q=(q + penalties) / unit,
        A=A.scaled(row_scales, column_scales).by_columns(),
        b=b * row_scales,
        cones=program.cones,
        tolerance=tolerance,
    )


def _is_ordinary(number: float) -> bool:
    return 1 / _ORDINARY <= number <= _ORDINARY


def _equilibrate(A: Triplets, cone_of_row: Array, length: float) -> tuple[Vector, Vector]:
    """Scales that bring the largest entry of each row and column near 1, by Ruiz's iteration."""
    row_scales = np.full(A.shape[0], 1 / length)
    column_scales = np.full(A.shape[1], length)
    for _ in range(_EQUILIBRATION_ROUNDS):
        entries = np.abs(A.data) * row_scales[A.row] * column_scales[A.col]
        row_scales /= np.sqrt(row_scales * _largest_in_each_row(A, column_scales, cone_of_row))
        column_scales /= np.sqrt(_largest(entries, A.col, A.shape[1]))
    return row_scales, column_scales


def _largest_in_each_row(A: Triplets, column_scales: Vector, cone_of_row: Array) -> Vector:
    """The rows of one cone all get the largest of them. Rows after the cones stand alone."""
    cone_of_row = np.append(cone_of_row, np.arange(cone_of_row.size, A.shape[0]))
    entries = np.abs(A.data) * column_scales[A.col]
    return np.asarray(_largest(entries, cone_of_row[A.row], A.shape[0])[cone_of_row])


def _largest(entries: Vector, owners: Array, count: int) -> Vector:
    """The largest entry of each of `count` owners, or 1 for one that has none."""
    largest = np.zeros(count)
    np.maximum.at(largest, owners, entries)
    return np.where(largest > 0, largest, 1.0)


def _call_clarabel(
    P: Any, q: Vector, A: Any, b: Vector, cones: list[Any], tolerance: float
) -> tuple[Vector, str]:
    """The answer and Clarabel's status. After a failure, it tries again with more care."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    rough = None
    for attempt in _ATTEMPTS:
        used = max(tolerance, attempt.least_tolerance)
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = used
        settings.max_step_fraction = attempt.step_fraction
        # Refining takes a third of the time, and a rough answer does without it.
        is_rough = attempt is _ATTEMPTS[0] and tolerance >= 100 * USUAL
        settings.iterative_refinement_enable = not is_rough
        solution = clarabel.DefaultSolver(P, q.tolist(), A, b.tolist(), cones, settings).solve()
        status = str(solution.status)
        # A step that is only nearly right is mended by the next, but a prox is taken at its word.
        is_good_enough = status == "AlmostSolved" and (
            tolerance > 10 * PRECISE or _error(solution) <= _NEARLY_PRECISE
        )
        if status == "Solved" or is_good_enough:
            return np.array(solution.x), "Solved"
        if status == "AlmostSolved":
            rough = np.array(solution.x)
        if status in ("PrimalInfeasible", "DualInfeasible"):
            break  # that is proved in these units, and more care would only prove it again
    if rough is not None:
        return rough, "AlmostSolved"
    return np.array(solution.x), status


def _error(solution: Any) -> float:
    """The largest of an answer's relative residuals and duality gap."""
    gap = abs(solution.obj_val - solution.obj_val_dual) / max(1.0, abs(solution.obj_val))
    return float(max(solution.r_prim, solution.r_dual, gap))
