"""A penalised binomial, Poisson or Cox fit for one lam, on the working set.

This is an inexact proximal Newton method. Each step minimises a quadratic model of the loss plus
the penalty, by coordinate descent, and then searches back along the step for a lower objective.
The model has the exact gradient, but its Hessian is kept, with BFGS updates, for as long as it
gives fast convergence. If the search fails, the model gets more curvature, as in the
Levenberg-Marquardt method.

SCAD and MCP are bounded, so a coefficient has no finite minimum if it separates some outcomes, as
a level with no events does. Along such a direction the gradient and the curvature both fall like
exp(-distance), and Newton's steps would go on for ever. So each row's curvature has a floor, of the
size of the tolerance. The steps then die away once the gradient is within the tolerance: the
coefficient is held at a finite value, and the fit meets its KKT conditions like any other.

References
----------
Lee, Sun and Saunders (2014). Proximal Newton-type methods for minimizing composite functions. SIAM
Journal on Optimization 24, 1420-1443.
"""

import math

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.selection.compiling import compiled
from dcbench.selection.solver.descent import NO_GUESS, Tolerances, coordinate_descent
from dcbench.selection.solver.subproblem import WorkingProblem
from dcbench.selection.solver.working_set import Evaluation

_MAX_STEPS = 200
# Where steps are cheap, a few non-zeros are solved to this share of the tolerance.
_FINE_SHARE = 1e-3
_MAX_FINE_ROWS = 2000
_SMALLEST_TOLERANCE = 1e-15
# The Hessian is recomputed once a step leaves more than this share of the KKT residual.
_SLOW_CONVERGENCE = 0.2
# The forcing term: each model is solved to this share of the current KKT residual.
_FORCING = 0.02
# Over a step that moves eta further than this, the mean curvature is not that at its end.
_SECANT_MOVE = 1.0
# The floor on each row's curvature, as a multiple of the tolerance.
_CURVATURE_FLOOR = 3.0

# The model says little of a step that moves a row's eta further than this, or than half its range.
_TRUSTED_MOVE = 5.0
# The search tries this many lengths, each this share of the last.
_SEARCH_TRIALS = 3
_SEARCH_SHRINK = 0.4
# After a failed search the floor is the KKT residual, times this factor for each failure.
_DAMPING_GROWTH = 5
_MAX_REJECTIONS = 25
# A relative rise in the objective that is only rounding.
_ROUNDING = 1e-14

# A step is a sign of separation if it moves eta this far, from a gradient that is within this
# share of the loss's usual curvature, or this multiple of the tolerance.
_SEPARATING_MOVE = 0.1
_FLAT_SHARE = 1e-4
_FLAT_TOLERANCES = 30
# A fit that is still on its way when eta has this range would overflow exp().
_DIVERGENT_RANGE = 500


class ProximalNewton(WorkingProblem):
    """The subproblem of a family whose loss is not quadratic."""

    def _descend(self, lam_decrease: float, tolerance: float, least_loss: float) -> None:
        working = self._working
        few_nonzeros = self.has_few_nonzeros()
        nonzero_tolerance = tolerance
        if self._is_fine and few_nonzeros and working.design.n <= _MAX_FINE_ROWS:
            nonzero_tolerance = max(_FINE_SHARE * tolerance, _SMALLEST_TOLERANCE)
        flat_gradient = max(_FLAT_SHARE * working.family.v, _FLAT_TOLERANCES * tolerance)
        guess = self._secant_guess(lam_decrease)
        previous_kkt = math.inf

        for _ in range(_MAX_STEPS):
            on_nonzeros, on_zeros = self._kkt_residuals()
            if on_nonzeros <= nonzero_tolerance and on_zeros <= tolerance:
                return
            if self.evaluation.loss < least_loss:
                return
            kkt = max(on_nonzeros, on_zeros)
            if previous_kkt / 2 < kkt <= tolerance:
                return  # Rounding, or a held coefficient, keeps it from the finer tolerance.

            if working.is_hessian_stale or kkt > _SLOW_CONVERGENCE * previous_kkt:
                floor = _CURVATURE_FLOOR * tolerance
                working.update_hessian(self.evaluation, floor, precise=self.is_near_separation)
            tolerances = Tolerances(max(nonzero_tolerance, _FORCING * kkt), tolerance)
            previous_b = self.b
            previous_neg_gradient = self.evaluation.neg_gradient
            eta_move = self._step(guess, tolerances, few_nonzeros, kkt)
            if eta_move is None:
                return
            if eta_move > _SEPARATING_MOVE and kkt < flat_gradient:
                self.is_near_separation = True
            if eta_move > _TRUSTED_MOVE and self._eta_range() > _DIVERGENT_RANGE:
                self.diverges = True
                return
            # An update would undo the floor along a direction with no minimum.
            if eta_move < _SECANT_MOVE and not self.is_near_separation:
                gradient_change = previous_neg_gradient - self.evaluation.neg_gradient
                working.adjust_hessian(self.b - previous_b, gradient_change)
            guess = NO_GUESS
            previous_kkt = kkt

    def _step(
        self, guess: Vector, tolerances: Tolerances, few_nonzeros: bool, kkt: float
    ) -> float | None:
        """Move to a point that is no higher. Return how far eta moved, or None if none is found."""
        working = self._working
        for rejections in range(_MAX_REJECTIONS):
            if rejections:
                floor = max(kkt, tolerances.zeros) * _DAMPING_GROWTH**rejections
                working.update_hessian(self.evaluation, floor, precise=True)
                working.is_hessian_stale = True  # It is for this step alone.
                guess = NO_GUESS
            eta_move = self._search_towards(self._minimise_model(guess, tolerances, few_nonzeros))
            if eta_move is not None:
                return eta_move
        return None

    def _minimise_model(self, guess: Vector, tolerances: Tolerances, few_nonzeros: bool) -> Vector:
        """Return the minimum of the model, or a point on the way there."""
        b = self.b.copy()
        neg_gradient = self.evaluation.neg_gradient.copy()
        has_converged = coordinate_descent(
            self._working, b, neg_gradient, guess, self.terms, tolerances, few_nonzeros
        )
        if not has_converged and b.any():
            # The sweeps kept the gradient only to single precision.
            neg_gradient = self.evaluation.neg_gradient - self._working.hessian_times(b - self.b)
            self._take_newton_step(b, neg_gradient)
        return b

    def _search_towards(self, target: Vector) -> float | None:
        """Move to `target` or part of the way, if that is no higher. Return how far eta moved."""
        objective = self.evaluation.loss + self.penalty_value(self.b)
        b = target
        length = 1.0
        for _ in range(_SEARCH_TRIALS):
            evaluation = self._working.evaluate(b)
            eta_move = self._eta_move(evaluation)
            trusted_move = _TRUSTED_MOVE
            if eta_move > trusted_move:
                trusted_move = max(trusted_move, self._eta_range() / 2)
            rounding = _ROUNDING * (abs(objective) + abs(self.evaluation.loss))

            if eta_move > trusted_move:
                length *= 0.99 * trusted_move / eta_move
            elif evaluation.loss + self.penalty_value(b) <= objective + rounding:
                self.b = b
                self.evaluation = evaluation
                return eta_move
            else:
                length *= _SEARCH_SHRINK
            b = self.b + length * (target - self.b)
        return None

    def _eta_range(self) -> float:
        assert self.evaluation.eta is not None
        return float(np.ptp(self.evaluation.eta[self._working.design.has_weight]))

    def _eta_move(self, new: Evaluation) -> float:
        assert new.eta is not None and self.evaluation.eta is not None
        return _largest_change(self.evaluation.eta, new.eta, self._working.design.has_weight)


@compiled
def _largest_change(old: Vector, new: Vector, is_counted: Array) -> float:
    """NumPy would take four passes for this, and a tenth of the time of a tall fit."""
    largest = 0.0
    for i in range(old.size):
        change = abs(new[i] - old[i]) * is_counted[i]
        if change > largest:
            largest = change
    return largest
