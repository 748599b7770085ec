"""The user's problem in the form that the engine solves, and its solutions on the user's scale."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.arguments import as_codes, as_factors
from dcbench.selection.inputs import Data, as_matrix
from dcbench.selection.model import Model
from dcbench.selection.solver.design import Design
from dcbench.selection.solver.groups import GroupLayout, orthonormalise

if TYPE_CHECKING:
    from dcbench.selection.solver.engine import Solution

# Below this share of the largest, a standardised coefficient's part in a direction is error.
_NEGLIGIBLE_MOVE = 1e-3


class StandardisedProblem:
    """The loss and the standardised columns of one fit.

    Attributes
    ----------
    family : Family
        The loss, with weights that sum to 1.
    design : Design
        Z. With groups, its columns are their orthonormal bases.
    layout : GroupLayout
        The groups of Z's columns. A column of ones is the last group.
    factors : ndarray
        The penalty factor of each group.
    means, deviations : ndarray
        The centres of X's own columns, and their root mean squares about those.
    """

    def __init__(self, data: Data, model: Model) -> None:
        X = data.X
        n, p = X.shape
        self.family = data.loss(model.intercept)
        w = self.family.w
        factors = as_factors(model.penalty_factors, p, "penalty_factors", "columns")
        _, residual = self.family.evaluate(np.zeros(n))
        # Where a shift of eta does not change the loss, centring is always allowed.
        centre = model.intercept or not self.family.has_intercept
        # Least squares needs no column of ones, since it centres y too.
        has_ones = model.intercept and self.family.has_intercept
        has_ones = has_ones and not self.family.is_least_squares

        def design_of(matrix: Any, standardize: bool) -> Design:
            """Return the design of these columns, under the problem's weights."""
            return Design(
                matrix, w, residual, standardize=standardize, centre=centre, has_ones=has_ones
            )

        self.design = design_of(X, standardize=model.standardize or model.groups is not None)
        self.means = self.design.means
        self.deviations = self.design.deviations
        self._basis = None
        sizes = np.ones(p, dtype=np.intp)
        if model.groups is not None:
            group_of = as_codes(model.groups, p, "groups", "columns")
            groups = orthonormalise(self.design, group_of, factors)
            self.design = design_of(as_matrix(self.design.X @ groups.basis), standardize=False)
            self._basis = groups.basis
            sizes = groups.sizes
            factors = groups.factors
        if has_ones:
            sizes = np.append(sizes, 1)
            factors = np.append(factors, 0.0)
        self.layout = GroupLayout(sizes)
        self.factors: Vector = np.ascontiguousarray(factors)

    def null_intercept(self) -> float:
        """Return where the coefficient of the column of ones starts, or 0 if there is none."""
        if not self.design.has_ones:
            return 0.0
        return self.family.null_intercept()

    def count_variables(self, solution: "Solution") -> int:
        """Count the columns of X that have a non-zero coefficient."""
        if self._basis is None:
            return int(np.count_nonzero(solution.b[solution.columns < self.design.p]))
        coefs, _ = self.original_scale([solution])
        return int(np.count_nonzero(coefs))

    def held_columns(self, solution: "Solution") -> Array:
        """Return the columns of X whose coefficients move along an unbounded direction."""
        if solution.unbounded is None or not len(solution.unbounded):
            return np.empty(0, dtype=np.intp)
        directions = [solution._replace(b=direction) for direction in solution.unbounded]
        coefs, _ = self.original_scale(directions)
        moves = np.abs(coefs) * self.deviations
        is_moved = moves > _NEGLIGIBLE_MOVE * moves.max(axis=1, keepdims=True)
        return np.flatnonzero(is_moved.any(axis=0))

    def original_scale(self, solutions: Sequence["Solution"]) -> tuple[Matrix, Vector]:
        """Return the coefficients of X's columns, a row for each solution, and the intercepts."""
        design = self.design
        family = self.family
        count = len(solutions)
        # The entries of a sparse matrix with a row for each solution and a column for each of Z.
        rows = np.repeat(np.arange(count), [solution.b.size for solution in solutions])
        columns = np.concatenate([solution.columns for solution in solutions])
        values = np.concatenate([solution.b for solution in solutions])

        is_ones = columns == design.p
        intercepts = family.y_centre + np.bincount(rows[is_ones], values[is_ones], count)
        rows = rows[~is_ones]
        columns = columns[~is_ones]
        values = values[~is_ones] * (family.y_scale * design.scales[columns])
        coefs = np.zeros((count, design.p))
        coefs[rows, columns] = values

        if self._basis is None:
            eta_at_means = np.bincount(rows, values * self.means[columns], count)
        else:
            coefs = np.asarray(coefs @ self._basis.T)
            eta_at_means = coefs @ self.means
        if not family.has_intercept:
            return coefs, np.zeros(count)
        return coefs, intercepts - eta_at_means
