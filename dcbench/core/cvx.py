"""A convex part from a CVXPY expression, for when no prox is at hand."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from dcbench.core.errors import InputError, import_extra
from dcbench.core.terms import Convex, Vector

# A solver's answer meets the constraints only so well.
FEASIBILITY = 1e-8
ACCURACY = 1e-7
# Clarabel's tolerance, and how near to the boundary it may step.
_ATTEMPTS = ((1e-12, 0.99), (1e-10, 0.9), (1e-8, 0.7))


def from_cvxpy(expression: Any, constraints: Sequence[Any] = ()) -> Convex:
    """A scalar expression in one vector variable, and infinity outside the constraints.

    The prox is compiled here, once. Without constraints there is a subgradient too.
    """
    cp = import_extra("cvxpy", "cvx")
    if not isinstance(expression, cp.Expression):
        expression = cp.Constant(expression)
    if not (expression.is_scalar() and expression.is_convex()):
        raise InputError("must be a scalar that is convex by CVXPY's rules.", "expression")
    whole = cp.Problem(cp.Minimize(expression), list(constraints))
    if not whole.is_dcp():
        raise InputError("must be convex by CVXPY's rules.", "constraints")
    if len(whole.variables()) != 1 or whole.variables()[0].ndim != 1:
        raise InputError("must use exactly one variable, a vector.", "expression")
    (x,) = whole.variables()
    limits = [*constraints, *x.domain]
    centre, length = cp.Parameter(x.size), cp.Parameter(nonneg=True)
    subproblem = cp.Problem(
        cp.Minimize(length * expression + cp.sum_squares(x - centre) / 2), list(constraints)
    )

    def value(point: Vector) -> float:
        x.save_value(point)
        slack = FEASIBILITY * max(1.0, float(np.abs(point).max()))
        if any(not np.max(limit.violation()) <= slack for limit in limits):
            return math.inf
        level = np.asarray(expression.value, dtype=float).item()
        return math.inf if math.isnan(level) else float(level)

    def prox(v: Vector, step: float) -> Vector:
        if not np.isfinite(v).all():
            return v
        centre.save_value(v)
        length.save_value(step)
        rough = None
        for tolerance, caution in _ATTEMPTS:
            settings = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
            try:
                with warnings.catch_warnings(action="ignore"):  # the next attempt may do better
                    # No warm start, which would carry over from one run to the next.
                    subproblem.solve(
                        solver=cp.CLARABEL, warm_start=False, max_step_fraction=caution, **settings
                    )
            except cp.SolverError:
                continue
            if subproblem.status == cp.OPTIMAL:
                return np.array(x.value, dtype=float)
            if subproblem.status == cp.OPTIMAL_INACCURATE:
                rough = np.array(x.value, dtype=float)
        if rough is None:
            raise InputError(f"CVXPY found no prox (status: {subproblem.status}).")
        warnings.warn("CVXPY solved a prox only roughly", stacklevel=2)
        return rough

    def subgradient(point: Vector) -> Vector:
        x.save_value(point)
        slope = expression.grad.get(x, np.zeros(x.size))
        if slope is None:
            raise InputError("CVXPY has no subgradient of the expression at this point.")
        return np.ravel(slope.toarray() if hasattr(slope, "toarray") else slope)

    prox(np.zeros(x.size), 1.0)
    return Convex(
        value, prox=prox, subgradient=None if constraints else subgradient, accuracy=ACCURACY
    )
