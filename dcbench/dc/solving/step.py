"""What an algorithm yields, and what it may promise about it."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from dcbench.common.arrays import Vector
from dcbench.dc.problem import Problem


@dataclass(slots=True)
class Step:
    """One update of x, as an algorithm yields it.

    Parameters
    ----------
    x : ndarray
        The new iterate, a flat real vector. It is copied, so it may be updated in place.
    proximal_point : ndarray, optional
        The last output of the prox. It is reported in place of x when g is not differentiable,
        since only it is sparse or feasible.
    state : ndarray, optional
        A second variable, such as a momentum, that must also rest for x to be a fixed point.
    weight : float, optional
        The weight w of the proximal step, for guarantees.
    boost : float, optional
        The length t that the line search took, for guarantees.
    search_failed : bool, optional
        Whether a line search was tried and found nothing. Such steps are counted.
    seconds : float, optional
        The time so far by an outside program's own clock, in place of dcbench's.
    is_whole_run : bool, optional
        Whether this one step stands for the whole run of a solver that reports no iterates.
    is_searching : bool, optional
        Whether the method is looking for a better point. While it is, only a target or a limit
        ends the run.
    note : str, optional
        The last step's note is added to the run's message.
    info : dict, optional
        The method's own figures by name, such as a gap. Each is traced, and its last value becomes
        a column of the results.
    converged : bool, optional
        Whether the method's own stopping test is met. The run then ends, as under a stated rule.

    Examples
    --------
    >>> import dcbench
    >>> def gradient_descent(problem):
    ...     x = problem.x0
    ...     while True:
    ...         x = x - problem.gradient(x) / problem.lipschitz
    ...         yield dcbench.Step(x)
    >>> problem = dcbench.Problem([0.0], dcbench.parts.least_squares([[1.0]], [2.0]))
    >>> next(gradient_descent(problem)).x.round(3)
    array([2.])
    """

    x: Vector
    _: KW_ONLY
    proximal_point: Vector | None = None
    state: Vector | None = None
    weight: float | None = None
    boost: float = 0.0
    search_failed: bool = False
    seconds: float | None = None
    is_whole_run: bool = False
    is_searching: bool = False
    note: str = ""
    info: Mapping[str, float] | None = None
    converged: bool = False


@dataclass(frozen=True)
class Move:
    """Two consecutive steps of a run, which ``dcbench check`` gives to each guarantee.

    Parameters
    ----------
    problem : Problem
        The problem, on a flat real vector.
    parameters : dict
        The algorithm's parameters, evaluated and with their defaults.
    before, after : Step
        The two steps. Before the first iteration stands a step at x0.
    totals : dict
        It lasts for the whole run, so that a guarantee can keep sums in it.

    Examples
    --------
    A guarantee returns a value, and the bound that the theory puts on it.

    >>> import dcbench
    >>> def descends(move):
    ...     return move.problem.objective(move.after.x), move.problem.objective(move.before.x)
    >>> problem = dcbench.Problem([2.0], dcbench.parts.least_squares([[1.0]], [0.0]))
    >>> before, after = dcbench.Step(problem.x0), dcbench.Step(problem.x0 / 2)
    >>> descends(dcbench.Move(problem, {}, before, after, {}))
    (0.5, 2.0)
    """

    problem: Problem
    parameters: Mapping[str, Any]
    before: Step
    after: Step
    totals: dict[str, float]


Guarantee: TypeAlias = Callable[[Move], tuple[float, float] | None]
"""Gives (value, bound) where theory says value <= bound, or None where it says nothing."""
