"""A function that owns its loop, as an algorithm."""

import contextvars
import functools
import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError, brief
from dcbench.common.signatures import Signature
from dcbench.dc.problem import Problem
from dcbench.dc.registry import ALGORITHMS, AlgorithmEntry, require_valid
from dcbench.dc.solving.step import Guarantee, Step

Solver = TypeVar("Solver", bound=Callable[..., Any])
Report = Callable[..., None]
"""What a solver calls with each iterate. It reads x, `info` and `converged`, and no more."""


def register_solver(
    name: str,
    *,
    needs: Sequence[str] = (),
    guarantees: Sequence[Guarantee] = (),
    preload: Sequence[str] = (),
    constraints: bool = False,
) -> Callable[[Solver], Solver]:
    """Make a decorator that registers a function which runs its own loop, such as a rival's.

    The function takes ``(problem, report)`` or only ``(problem)``, and then keyword parameters.
    It returns x, flat or in the user's shape. If it calls ``report(x)`` with each iterate, dcbench
    traces those off the clock, and ends the solver once the stopping rule is met. `report` also
    takes a `Step`'s keywords `info` and `converged`, and the function may return a `Step`.

    Parameters
    ----------
    name : str
        The name by which a config asks for it.
    needs : list of str, optional
        What a problem must offer, as in `register_algorithm`.
    guarantees : list of callable, optional
        Inequalities for ``dcbench check``, as in `register_algorithm`.
    preload : list of str, optional
        Modules that it imports as it runs, so that they load off the clock.
    constraints : bool, optional
        Whether it takes constraints. If not, it is skipped on a problem that has any.

    Returns
    -------
    callable
        The decorator, which returns the function unchanged.

    Examples
    --------
    >>> import dcbench
    >>> from scipy.optimize import minimize
    >>> @dcbench.register_solver("bfgs", needs=["smooth"])
    ... def bfgs(problem, report):
    ...     options = {"jac": problem.gradient, "callback": report, "tol": 1e-10}
    ...     return minimize(problem.objective, problem.x0, **options).x
    >>> problem = dcbench.Problem([0.0], dcbench.parts.least_squares([[1.0]], [2.0]))
    >>> dcbench.solve(problem, "bfgs").x.round(6)
    array([2.])
    """
    require_valid(name, needs)

    def register(function: Solver) -> Solver:
        takes_report = _takes_report(function)

        @functools.wraps(function)
        def steps(problem: Problem, **keywords: Any) -> Iterator[Step]:
            if takes_report:
                return _steps(problem, lambda report: function(problem, report, **keywords))
            return _steps(problem, lambda _: function(problem, **keywords))

        signature = Signature(function, skip=1)
        if takes_report:
            signature = Signature(function, skip=2)
        modules = (*preload, "greenlet")
        ALGORITHMS.add(
            AlgorithmEntry(name, steps, signature, needs, guarantees, modules, constraints)
        )
        return function

    return register


def _takes_report(function: Callable[..., Any]) -> bool:
    """Whether its second argument is for the callback, and not one of its parameters."""
    arguments = list(inspect.signature(function).parameters.values())
    if len(arguments) < 2:
        return False
    second = arguments[1]
    is_positional = second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
    if not is_positional or second.name == "seed":
        return False
    return second.name in ("report", "callback") or second.default is second.empty


def _steps(problem: Problem, solve: Callable[[Report], Any]) -> Iterator[Step]:
    """Turn callbacks into a generator. A greenlet pauses the solver without a thread's cost."""
    from greenlet import getcurrent, greenlet

    driver = getcurrent()

    def report(x: Any, *_: object, info: Any = None, converged: bool = False, **__: object) -> None:
        driver.switch(Step(x, info=info, converged=converged))

    def answer() -> Step:
        returned = solve(report)
        return returned if isinstance(returned, Step) else Step(returned)

    solver = greenlet(answer)
    solver.gr_context = contextvars.copy_context()  # for NumPy's error state
    last = problem.x0.copy()
    has_reported = False
    try:
        while not solver.dead:
            step = solver.switch()
            x = _as_vector(problem, step.x)
            is_whole_run = solver.dead and not has_reported
            # Saying the same again is no step, and must not pass for a small one.
            has_moved = not np.array_equal(x, last)
            if is_whole_run or has_moved or step.info or step.converged:
                last = x
                yield Step(
                    x,
                    is_whole_run=is_whole_run,
                    is_searching=not (has_moved or is_whole_run),
                    info=step.info,
                    converged=step.converged,
                )
            has_reported = True
    finally:
        solver.throw()


def _as_vector(problem: Problem, given: Any) -> Vector:
    """x may be flat or of the user's shape, and bare or in SciPy's result."""
    x = np.array(getattr(given, "x", given))
    if x.dtype.kind not in "biufc":
        raise InputError(f"a solver must report and return x, not {brief(given)}.")
    layout = problem.layout
    has_users_entries = x.size == math.prod(layout.shape)
    if has_users_entries and (x.shape == layout.shape or x.ndim == 1):
        return layout.flatten(x.reshape(layout.shape))
    if x.size != problem.x0.size or x.squeeze().ndim > 1:
        raise InputError(f"the solver gave shape {x.shape}, but x0 has shape {layout.shape}.")
    return x.astype(float).ravel()
