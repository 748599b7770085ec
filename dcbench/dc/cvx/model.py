"""A whole CVXPY problem as a Problem. Its variables, each row by row, make up x."""

import math
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError, NoSolution
from dcbench.dc.cvx.constraints import ACCURACY, Relation, Sides, attributes, domains
from dcbench.dc.cvx.cross_check import CrossCheck, largest_of_each
from dcbench.dc.cvx.part import conic_prox, scalar_subgradient, scalar_value
from dcbench.dc.cvx.splitting import Difference, as_comparison, difference, sum_of
from dcbench.dc.cvx.subproblem import Subproblem
from dcbench.dc.cvx.support import supported_form
from dcbench.dc.cvx.tape import Tape
from dcbench.dc.cvx.variables import by_name, first_guess, relaxed
from dcbench.dc.problem import Problem
from dcbench.dc.solving.starts import near
from dcbench.dc.terms import Constraint, Convex

# As for a DC constraint, by default. A start must do better, to leave room for rounding.
_FEASIBILITY = 1e-6
_FEASIBILITY_OF_START = 1e-8
# A start with a flat tangent moves this share of the way to a random point.
_NUDGE = 1e-3


def dc_problem(given: Any, seed: int) -> Problem:
    """What `from_cvxpy_problem` returns."""
    if not isinstance(given, cp.Problem):
        raise InputError("must be a cvxpy.Problem.", "problem")
    if not given.variables():
        raise InputError("has no variables.", "problem")
    model = supported_form(given)
    compiled = _CompiledModel(model)
    rng = np.random.default_rng(seed)
    x0 = first_guess(model.variables(), rng)
    try:
        x0 = compiled.start_near(x0, rng)
        # Convex constraints alone can be part of g, and then every method applies.
        has_prox = not compiled.subproblem.has_dc_constraints
    except NoSolution as error:
        if not error.infeasible:
            raise
        has_prox = False

    cross_check = CrossCheck(model, compiled.objective_and_violations)
    if has_prox:
        prox = partial(conic_prox, compiled.subproblem.conic)
        g = Convex(
            compiled.g_within_constraints, prox=prox, accuracy=ACCURACY, cross_check=cross_check
        )
        constraints = []
    else:
        g = Convex(partial(scalar_value, compiled.g), accuracy=ACCURACY, cross_check=cross_check)
        constraints = compiled.constraints()
    return Problem(
        x0,
        g=g,
        h=compiled.concave_part(),
        constraints=constraints,
        data={"cvxpy": given},
        maximise=compiled.maximise,
        draw_start=partial(compiled.draw_start, x0),
        subproblem=compiled.subproblem,
        variables=partial(by_name, model.variables()),
    )


class _CompiledModel:
    """A model's objective as g - h, its constraints as comparisons, and its convex subproblem."""

    def __init__(self, users_model: Any) -> None:
        variables, model = relaxed(users_model)
        self.maximise = isinstance(model.objective, cp.Maximize)
        goal = model.objective.expr
        if self.maximise:
            goal = -goal
        g, h = difference(goal)
        self._has_concave_part = h is not None
        objective = Difference(sum_of([g], goal.shape), sum_of([h], goal.shape))
        self.g = Tape(variables, [objective.g])
        self._h = Tape(variables, [objective.h])

        stated = [as_comparison(constraint) for constraint in model.constraints]
        self._users_comparisons = stated[: len(users_model.constraints)]
        comparisons = stated + _implicit(variables, objective, stated)
        inequalities = [each for each in comparisons if not each.equality]
        equalities = [each for each in comparisons if each.equality]
        self._inequalities = Sides(variables, inequalities)
        self._equalities = Sides(variables, equalities)
        convex = _convex_constraints(model.constraints, stated)
        self.subproblem = Subproblem(variables, objective, inequalities + equalities, convex)

    def concave_part(self) -> Convex | None:
        if not self._has_concave_part:
            return None
        return Convex(
            lambda x: float(self._h.values(x)[0]), subgradient=partial(scalar_subgradient, self._h)
        )

    def constraints(self) -> list[Constraint]:
        """All the inequalities as one constraint, and all the equalities as another."""
        constraints = []
        for sides, is_equality in ((self._inequalities, False), (self._equalities, True)):
            if sides.is_equality.size > 0:
                h = Convex(sides.h.values, subgradient=partial(_jacobian, sides.h))
                constraints.append(Constraint(Convex(sides.g.values), h, equality=is_equality))
        return constraints

    def g_within_constraints(self, x: Vector) -> float:
        if not self._is_feasible(x, _FEASIBILITY):
            return math.inf
        return scalar_value(self.g, x)

    def _is_feasible(self, x: Vector, tolerance: float) -> bool:
        return self._inequalities.hold(x, tolerance) and self._equalities.hold(x, tolerance)

    def objective_and_violations(self, x: Vector) -> Vector:
        """What `CrossCheck` compares with CVXPY."""
        objective = self.g.values(x) - self._h.values(x)
        if self.maximise:
            objective = -objective
        is_equality = np.array([each.equality for each in self._users_comparisons], dtype=bool)
        sizes = np.array([each.g.size for each in self._users_comparisons], dtype=int)
        largest = np.zeros(sizes.size)
        for sides, is_own in ((self._inequalities, ~is_equality), (self._equalities, is_equality)):
            violations, _ = sides.violations(x)
            largest[is_own] = largest_of_each(violations, list(sizes[is_own]))
        return np.append(objective, largest)

    def start_near(self, guess: Vector, rng: np.random.Generator) -> Vector:
        """The guess if it will do, and otherwise a point inside the domain and the convex set."""
        x = guess
        must_be_feasible = not self.subproblem.has_dc_constraints
        if must_be_feasible and not self._is_feasible(x, _FEASIBILITY_OF_START):
            x = self._inside_near(x)
        if not self.subproblem.is_inside_domain(x):
            x = self._inside_near(x)
        if must_be_feasible and self._has_flat_tangent(x):
            # That is where the concave part is highest, and no method could leave it.
            elsewhere = self._inside_near(x + rng.standard_normal(x.size))
            x = x + _NUDGE * (elsewhere - x)
        return x

    def draw_start(self, x0: Vector, rng: np.random.Generator) -> Vector:
        """As for any problem, but within the domain of the model's terms."""
        return self.start_near(near(x0, rng), rng)

    def _inside_near(self, x: Vector) -> Vector:
        # A projection lies on the edge. An interior-point solver with no objective ends inside.
        projection = self.subproblem.conic.solve(x, scale=0.0, weight=1.0)
        inside = self.subproblem.conic.solve(projection, scale=0.0)
        return (projection + inside) / 2

    def _has_flat_tangent(self, x: Vector) -> bool:
        return self._has_concave_part and abs(_jacobian(self._h, x)).sum() == 0


def _jacobian(tape: Tape, x: Vector) -> Any:
    _, jacobian = tape.tangent(x)
    return jacobian


def _implicit(variables: list[Any], objective: Difference, stated: list[Relation]) -> list[Any]:
    """The domains of all the terms, and the variables' attributes."""
    terms = [objective.g, objective.h]
    for comparison in stated:
        terms += [comparison.g, comparison.h]
    return [as_comparison(each) for each in [*domains(terms), *attributes(variables)]]


def _convex_constraints(constraints: list[Any], comparisons: list[Relation]) -> list[Any]:
    convex = []
    for constraint, (g, h, is_equality) in zip(constraints, comparisons, strict=True):
        if not h.is_affine() or (is_equality and not g.is_affine()):
            continue
        if constraint.is_dcp():
            convex.append(constraint)
        else:
            convex.append(g <= h)
    return convex
