"""Penalised least squares for one lam, on the working set.

The loss is its own quadratic model, so coordinate descent solves the problem directly. It is
repeated from the exact gradient, since its Hessian is only in single precision.

With few non-zeros, a Newton step then makes the solution exact. That step also gives the path's
tangent: while the signs and the segments of the penalty hold, the solution is linear in lam, so
the next lams need no sweeps at all.
"""

from dcbench.common.arrays import Vector
from dcbench.selection.solver.descent import NO_GUESS, Tolerances, coordinate_descent
from dcbench.selection.solver.subproblem import WorkingProblem

_BASE_STEPS = 200
_STEPS_PER_COLUMN = 20


class LeastSquares(WorkingProblem):
    """The subproblem of the Gaussian family."""

    def _descend(self, lam_decrease: float, tolerance: float, least_loss: float) -> None:
        few_nonzeros = self.has_few_nonzeros()
        guess = NO_GUESS
        if not few_nonzeros:
            guess = self._secant_guess(lam_decrease)

        for step in range(_BASE_STEPS + _STEPS_PER_COLUMN * self.b.size):
            # A start that is within the tolerance is not yet exact, and has no tangent.
            must_step = few_nonzeros and step == 0
            if not must_step:
                on_nonzeros, on_zeros = self._kkt_residuals()
                if on_nonzeros <= tolerance and on_zeros <= tolerance:
                    return
            self.move_to(self._step(guess, tolerance, few_nonzeros))
            guess = NO_GUESS

    def _step(self, guess: Vector, tolerance: float, few_nonzeros: bool) -> Vector:
        """Return the minimum, or a point on the way there."""
        b = self.b.copy()
        neg_gradient = self.evaluation.neg_gradient.copy()
        tolerances = Tolerances(tolerance, tolerance)
        has_converged = coordinate_descent(
            self._working, b, neg_gradient, guess, self.terms, tolerances, few_nonzeros
        )
        # The norm of a group is not piecewise quadratic, so one step would not make it exact.
        can_be_exact = few_nonzeros and not self._working.layout.has_groups
        needs_newton_step = can_be_exact or not has_converged
        if not (needs_newton_step and b.any()):
            return b

        exact_neg_gradient = self._working.evaluate(b).neg_gradient
        scaled_tangent = self._take_newton_step(b, exact_neg_gradient)
        self.tangent = None
        # A ridge that changes with lam curves the path.
        if scaled_tangent is not None and few_nonzeros and not self._penalty.ridge and self.lam:
            self.tangent = scaled_tangent / self.lam
        return b
