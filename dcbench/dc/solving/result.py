"""What a run gives back."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from dcbench.common.arrays import Array

Status = Literal[
    "converged",
    "stalled",
    "max_iter",
    "max_seconds",
    "diverged",
    "error",
    "skipped",
    "infeasible",
    "max_evaluations",
    "max_cost",
]
STATUSES: tuple[Status, ...] = get_args(Status)

# Also the layout of a stored trace, so a change here is a change of format.
TRACE_TYPE = np.dtype(
    [("iteration", "<i8"), ("seconds", "<f8"), ("evaluations", "<i8"), ("objective", "<f8")]
)
# Where calls have weights, the evaluations need not be whole.
WEIGHTED_TRACE_TYPE = np.dtype(
    [("iteration", "<i8"), ("seconds", "<f8"), ("evaluations", "<f8"), ("objective", "<f8")]
)
MAX_TRACE_POINTS = 2000

Trace = np.ndarray[tuple[int, ...], np.dtype[np.void]]


def next_traced(iteration: int) -> int:
    """Every iteration up to 200 is traced, and after that one in each 1% of the run."""
    return iteration + max(1, iteration // 100)


@dataclass(frozen=True, eq=False)
class Result:
    """The end of a run, as `solve` returns it.

    Attributes
    ----------
    status : str
        "converged", "stalled", "max_iter", "max_seconds", "max_evaluations", "max_cost",
        "infeasible", "diverged", "error" or "skipped".
    message : str
        Why the run ended as it did, and what to try next.
    x : ndarray
        The last point, in the shape of x0. When g is not differentiable it is the last proximal
        point, since only that is sparse or feasible.
    objective : float
        f at x, or -f for a maximum.
    stationarity : float
        `Problem.stationarity` at x.
    iterations : int or None
        The number of updates of x. It is None for a solver that reports none.
    seconds : float
        The wall time of the algorithm alone.
    counts : dict
        The calls that the algorithm made to each of the problem's functions, and its failed line
        searches. It is empty if all of its work was done out of dcbench's sight.
    metrics : dict
        The problem's metrics at x.
    trace : ndarray
        Records with the fields iteration, seconds, evaluations and objective. It has every
        iteration up to 200, and then one in each 1% of the run.
    traceback : str
        That of the exception, if the status is "error".
    cpu_seconds : float
        The CPU time of the algorithm alone.
    violation : float
        The most by which a constraint fails at x.
    variables : dict
        For a CVXPY model, its variables' values by name.
    critical : bool or None
        Whether x is a critical point, by a test that does not depend on the units of x or f. It is
        None where that cannot be told. A stated rule can be met at a point that is not critical.
    curves : dict
        For each record of the trace: the counts, the steps' `info`, and what a config's `trace`
        asked for.
    info : dict
        The method's own figures, as its last step gave them.
    uncounted_work : bool
        Whether the method read arrays from the problem's `data`. Its counts are then lower bounds.
    cost : float
        What the run cost, by the `cost` that `solve` was given.

    Examples
    --------
    >>> import dcbench
    >>> result = dcbench.solve(dcbench.make_problem("sparse_regression"), "proximal")
    >>> result.status, result.metrics["df"]
    ('converged', 5.0)
    >>> result.trace["iteration"][:3]
    array([0, 1, 2])
    """

    status: Status
    message: str = ""
    x: Array = field(default_factory=lambda: np.empty(0))
    objective: float = math.nan
    stationarity: float = math.nan
    iterations: int | None = 0
    seconds: float = 0.0
    counts: dict[str, float] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    trace: Trace = field(default_factory=lambda: np.empty(0, TRACE_TYPE), repr=False)
    traceback: str = field(default="", repr=False)
    cpu_seconds: float = math.nan
    violation: float = 0.0
    variables: dict[str, Array] = field(default_factory=dict, repr=False)
    critical: bool | None = None
    curves: dict[str, Array] = field(default_factory=dict, repr=False)
    info: dict[str, float] = field(default_factory=dict)
    uncounted_work: bool = False
    cost: float = math.nan

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"info": {}} | state)  # an earlier release's pickle has none
