"""The Frank-Wolfe method, for a set over which a linear function is easier to minimise.

With q a subgradient of h, slope(x) = grad phi(x) - q. The oracle gives the s that minimises
g(s) + <slope(x), s>. Then gap = <slope(x), x - s> + g(x) - g(s) is zero exactly at critical points.
"""

import math
from collections.abc import Iterator

from dcbench.common.arrays import Vector
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_algorithm
from dcbench.dc.solving.step import Move, Step

# A step of length t must gain this share of t times the gap, up to the rounding of f.
_SUFFICIENT = 0.1
_ROUNDING = 1e-15
_MAX_TRIALS = 40


def _descent(move: Move) -> tuple[float, float]:
    """f never rises"""
    return move.problem.objective(move.after.x), move.problem.objective(move.before.x)


@register_algorithm("frank_wolfe", needs=("lmo", "subgradient"), guarantees=(_descent,))
def frank_wolfe(problem: Problem) -> Iterator[Step]:
    """Move towards the minimiser of the linearised objective (Frank and Wolfe).

    The iteration is::

        s  = lmo(grad phi(x) - q)
        x+ = x + t (s - x)

    t minimises the parabola that fits f(x), f(s) and the gap, which is exact if f is quadratic. If
    that gains too little, a parabola is fitted to the shorter step. The method reports the `gap`
    at each new point, so ``Stop(metric="gap", tol=...)`` is its usual rule.

    Parameters
    ----------
    problem : Problem
        It needs the oracle `lmo`, and a subgradient of h.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("trust_region", n=5, pull=1)
    >>> result = dcbench.solve(problem, "frank_wolfe", stop=dcbench.Stop(metric="gap", tol=1e-9))
    >>> abs(result.objective - problem.optimum) < 1e-6
    True

    References
    ----------
    Frank and Wolfe (1956), "An algorithm for quadratic programming". Khamaru and Wainwright (2019),
    "Convergence guarantees for a class of non-convex and non-smooth optimization problems", for
    the DC case.
    """
    x = problem.x0
    objective = problem.objective(x)
    s, gap = _vertex_and_gap(problem, x)
    while True:
        found = _line_search(problem, x, objective, s, gap) if gap > 0 else (x, objective)
        if found and found[0] is not x:
            x, objective = found
            s, gap = _vertex_and_gap(problem, x)
        yield Step(x, info={"gap": gap}, search_failed=found is None)


def _vertex_and_gap(problem: Problem, x: Vector) -> tuple[Vector, float]:
    slope = problem.slope(x)
    s = problem.oracles["lmo"](slope)
    gap = float(slope @ (x - s))
    if problem.g:
        gap += problem.g.value(x) - problem.g.value(s)
    return s, max(gap, 0.0)


def _line_search(
    problem: Problem, x: Vector, objective: float, s: Vector, gap: float
) -> tuple[Vector, float] | None:
    """Return the next point and f there, or None if no step along s - x lowers f."""
    t = 1.0
    point = s
    value = problem.objective(s)
    if objective == math.inf:  # the start is outside the set
        return point, value
    for _ in range(_MAX_TRIALS):
        curvature = (value - objective + t * gap) / t**2
        if not math.isfinite(curvature):
            t /= 2
        elif t == 1 and curvature > gap / 2:
            t = gap / (2 * curvature)
        elif value <= objective - _SUFFICIENT * t * gap + _ROUNDING * abs(objective):
            return point, value
        else:
            t = max(gap / (2 * curvature), t / 10)
        point = x + t * (s - x)
        value = problem.objective(point)
    return None
