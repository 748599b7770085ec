"""The convex subproblem of a CVXPY model, with every concave term replaced by its tangent."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import NoSolution
from dcbench.dc.cvx.affine import dense
from dcbench.dc.cvx.clarabel_solver import USUAL
from dcbench.dc.cvx.conic import Conic, Hinges
from dcbench.dc.cvx.constraints import Relation, domains
from dcbench.dc.cvx.splitting import Difference
from dcbench.dc.cvx.tape import Tape

# The shares of the way back, from a point on the edge of a domain towards the last one.
_STEPS_BACK = (0.0, 1e-9, 1e-6, 1e-3, 0.1, 0.5)


class _Inequality(NamedTuple):
    """lower <= upper, where upper is not affine, for these `entries` of the constraints."""

    lower: Any
    upper: Any
    entries: range


class _Tangents(NamedTuple):
    h_subgradient: Vector
    upper_values: Vector
    upper_jacobian: Any


class Subproblem:
    """Called with the arguments of `Problem.convexified`, it gives that step.

    Parameters
    ----------
    variables : list
        The model's variables.
    objective : Difference
        What is minimised. Neither part is None.
    comparisons : list of Relation
        All constraints in the order of the problem's entries, to which penalties refer.
    convex : list
        The convex constraints, as CVXPY's. They always hold, and need no penalty.

    Attributes
    ----------
    conic : Conic
        The convex part of the objective, under the convex constraints.
    has_dc_constraints : bool
        Whether any constraint is not convex.
    """

    def __init__(
        self,
        variables: Sequence[Any],
        objective: Difference,
        comparisons: Sequence[Relation],
        convex: Sequence[Any],
    ) -> None:
        inequalities, convex_halves = _inequalities(comparisons)
        curved = [each for each in inequalities if not each.lower.is_affine()]
        straight = [each for each in inequalities if each.lower.is_affine()]
        self.has_dc_constraints = bool(inequalities)
        self._entries = np.array(
            [entry for each in [*curved, *straight] for entry in each.entries], dtype=int
        )
        self._h = Tape(variables, [objective.h])
        # An affine lower side joins the upper one, so CVXPY need not compile it.
        uppers = [each.upper for each in curved] + [each.upper - each.lower for each in straight]
        self._uppers = Tape(variables, uppers)

        lowers = [each.lower for each in curved]
        # A tangent does not keep x within the domain of its term.
        domain = [each for each in domains([objective.h, *uppers]) if each.is_dcp()]
        self.conic = Conic(variables, objective.g, [*convex, *convex_halves, *domain], lowers)
        self._convex_terms = Tape(variables, [objective.g, *lowers])
        # Only where a domain has an edge can a solver's answer lack a value or a tangent.
        self._has_edges = bool(domain or domains([objective.g, *lowers]))

    def __call__(
        self, x: Vector, penalty: float | Vector, weight: float, tolerance: float
    ) -> Vector:
        tangents = self._tangents(x)
        if tangents is None:
            raise NoSolution("a concave term has no tangent here, on the edge of its domain.")
        hinges = None
        if self.has_dc_constraints:
            penalties = np.full(self._entries.size, 1.0)
            if np.ndim(penalty) == 0:
                penalties *= penalty
            else:
                penalties *= np.asarray(penalty)[self._entries]
            hinges = Hinges(tangents.upper_values, tangents.upper_jacobian, penalties)
        else:
            tolerance = USUAL / 10  # f is infinite outside the constraints, so rough will not do
        y = self.conic.solve(
            x, weight=weight, linear=-tangents.h_subgradient, hinges=hinges, tolerance=tolerance
        )
        if not self._has_edges:
            return y
        for share in _STEPS_BACK:
            nearer = y + share * (x - y)
            if self.is_inside_domain(nearer):
                return nearer
        return x

    def is_inside_domain(self, x: Vector) -> bool:
        """Whether every convex term has a value at x, and every concave term a tangent."""
        if self._tangents(x) is None:
            return False
        return bool(np.isfinite(self._convex_terms.values(x)).all())

    def _tangents(self, x: Vector) -> _Tangents | None:
        h, h_jacobian = self._h.tangent(x)
        h_subgradient = dense(h_jacobian).ravel()
        values, jacobian = self._uppers.tangent(x)
        if not np.isfinite(h.sum() + h_subgradient.sum() + values.sum() + jacobian.sum()):
            return None
        return _Tangents(h_subgradient, values, jacobian)


def _inequalities(comparisons: Sequence[Relation]) -> tuple[list[_Inequality], list[Any]]:
    """The inequalities that are not convex, and the convex halves of nonlinear equalities."""
    inequalities = []
    convex_halves = []
    first = 0
    for g, h, is_equality in comparisons:
        entries = range(first, first + g.size)
        first += g.size
        if not h.is_affine():
            inequalities.append(_Inequality(g, h, entries))
        if is_equality and not g.is_affine():
            inequalities.append(_Inequality(h, g, entries))
        if is_equality and h.is_affine() and not g.is_affine():
            convex_halves.append(g <= h)
        if is_equality and g.is_affine() and not h.is_affine():
            convex_halves.append(h <= g)
    return inequalities, convex_halves
