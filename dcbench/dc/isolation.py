"""Keeping a run and the problem that it solves from changing each other.

A user's function may overwrite its argument, or return an array that it will use again. So it
gets a copy, and what it returns is copied. An algorithm may overwrite what it finds in `data`. So
it gets its own copy of a small array, and a read-only view of a large one.
"""

import copy
import math
from collections.abc import Iterator, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from dcbench.common.arrays import as_float
from dcbench.common.errors import NoSolution, describe, unknown
from dcbench.dc.oracles import Function, Role, innermost, rewrapped, wrapping
from dcbench.dc.problem import Problem

MAX_COPIED_BYTES = 2**20
READ_ONLY_ADVICE = "A large array in problem.data is shared between runs, so copy it to change it."


class FunctionError(Exception):
    """One of a problem's functions failed at a point that dcbench chose."""


class OutOfTime(Exception):
    """The deadline of a `guarded` problem has passed."""


def is_ours(function: Function) -> bool:
    """Say whether dcbench wrote it. Those leave their arguments alone, and return new arrays."""
    original = innermost(function)
    original = getattr(original, "func", original)  # of a functools.partial
    return str(getattr(original, "__module__", "")).startswith("dcbench.")


def own_copy(value: Any) -> Any:
    """Copy an array, a sparse matrix or a tuple of those. Anything else is returned as it is."""
    if isinstance(value, np.ndarray) or hasattr(value, "nnz"):
        return value.copy()
    if type(value) is tuple:
        return tuple(map(own_copy, value))
    return value


def isolated(problem: Problem) -> Problem:
    """Return the problem with copies taken on the way into and out of the user's functions."""

    def isolate(function: Function, _: Role) -> Function:
        if is_ours(function):
            return function

        def call(x: Any, *others: Any, **keywords: Any) -> Any:
            return own_copy(function(own_copy(x), *others, **keywords))

        return wrapping(function, call)

    isolated_problem: Problem = rewrapped(problem, isolate)
    return isolated_problem


def guarded(problem: Problem, deadline: float = math.inf) -> Problem:
    """Return the problem for trials at points that no run has visited.

    Whatever goes wrong inside one of its functions becomes a `FunctionError`, and so can be told
    from a fault in the caller. After the `deadline`, each raises `OutOfTime`.
    """

    def guard(function: Function, role: Role) -> Function:
        is_conic_solver = function is problem.subproblem

        def call(x: Any, *others: Any) -> Any:
            if perf_counter() > deadline:
                raise OutOfTime
            try:
                answer = function(x, *others)
                if role.returns == "number":
                    return as_float(answer)
                if role.returns == "point":
                    return np.asarray(answer, dtype=float).reshape(x.shape)
                return answer
            except Exception as error:
                if is_conic_solver or isinstance(error, NoSolution):
                    raise
                raise FunctionError(describe(error)) from error

        return call

    guarded_problem: Problem = rewrapped(problem, guard)
    return guarded_problem


class PrivateData(Mapping[str, Any]):
    """One run's view of a problem's `data`.

    Attributes
    ----------
    gave_arrays : bool
        Whether anything but a number or text was read. Work on that cannot be counted.
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        self._shared = data
        self._own: dict[str, Any] = {}
        self.gave_arrays = False

    def __getitem__(self, name: str) -> Any:
        if name not in self._shared:
            raise KeyError(unknown("data", name, self._shared))
        if name not in self._own:
            value = self._shared[name]
            self._own[name] = _private(value)
            is_plain = value is None or np.isscalar(value) or getattr(value, "shape", None) == ()
            self.gave_arrays |= not is_plain
        return self._own[name]

    def __contains__(self, name: object) -> bool:
        return name in self._shared

    def __iter__(self) -> Iterator[str]:
        return iter(self._shared)

    def __len__(self) -> int:
        return len(self._shared)

    def restart(self) -> None:
        """Forget what the last descent did to its copies."""
        self._own.clear()


def _private(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if value.nbytes <= MAX_COPIED_BYTES:
            return value.copy(order="K")
        view = value.view()
        view.flags.writeable = False
        return view
    if hasattr(value, "nnz"):
        return _private_sparse(value)
    if isinstance(value, dict):
        own = copy.copy(value)
        own.update({key: _private(item) for key, item in value.items()})
        return own
    if type(value) in (list, tuple, set):
        return type(value)(map(_private, value))
    if isinstance(value, tuple) and hasattr(value, "_make"):  # a named tuple
        return value._make(map(_private, value))
    if hasattr(value, "iloc"):  # a table of pandas
        return value.copy()
    return value


def _private_sparse(matrix: Any) -> Any:
    if matrix.format not in ("csr", "csc", "coo"):
        return matrix.copy()
    if matrix.format != "coo":
        matrix.sum_duplicates()  # SciPy would do so in place, which a read-only view forbids
    own = copy.copy(matrix)
    vars(own).update({name: _private(array) for name, array in vars(matrix).items()})
    return own
