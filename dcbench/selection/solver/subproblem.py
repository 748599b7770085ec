"""The problem for one lam, restricted to the working set: what its two solvers share.

`least_squares` solves it for the Gaussian family, and `proximal_newton` for the others. Both
start from the solution for the last lam, and may try the secant through the last two.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.parts.spline import QuadraticSpline
from dcbench.selection.solver import kernel
from dcbench.selection.solver.group_newton import group_newton_step
from dcbench.selection.solver.kernel import PenaltyTerms
from dcbench.selection.solver.newton import newton_step
from dcbench.selection.solver.working_set import Evaluation, WorkingSet

# Up to this many non-zeros, a solution is made exact, and variables enter as they do in ncvreg.
FEW_NONZEROS = 40
# Between lams that differ by a smaller share, a secant would be mostly rounding.
_SMALLEST_SECANT_STEP = 1e-6


@dataclass(frozen=True)
class ScaledPenalty:
    """The penalty on every group, for any lam.

    A group's threshold is `alpha` * lam * its factor, and its ridge is `ridge` * lam * its factor.
    """

    spline: QuadraticSpline
    factors: Vector
    alpha: float
    ridge: float


class WorkingProblem(ABC):
    """The current solution on the working set, which `solve` carries from one lam to the next.

    Attributes
    ----------
    lam : float
        The lam that was last solved for.
    terms : PenaltyTerms
        The penalty on the working set in the last `solve`.
    b : ndarray
        The coefficients of the working set's columns. Earlier solutions share this array, so it is
        replaced and never changed in place.
    evaluation : Evaluation
        The loss and its gradient at b.
    diverges : bool
        Whether the last `solve` found that all the outcomes are separated, or the model saturated.
    is_near_separation : bool
        Whether some fit of this path has seemed to have a coefficient with no finite estimate.
    tangent : ndarray or None
        -db/dlam, if the path is known to be linear from here.
    """

    terms: PenaltyTerms

    def __init__(self, working: WorkingSet, penalty: ScaledPenalty, is_for_fold: bool) -> None:
        # Digits beyond the tolerance can decide which local minimum a path takes. A convex fit
        # that only scores a fold needs none.
        self._is_fine = bool(penalty.spline.concavity) or not is_for_fold
        self._working = working
        self._penalty = penalty
        self._factors = np.empty(0)  # Those of the working set's groups.
        self._secant = np.empty(0)  # The estimate of -db/dlam from the last two solutions.
        self.lam = 0.0
        self.b: Vector = np.empty(0)
        self.evaluation = Evaluation(0.0, np.empty(0))
        self.diverges = False
        self.is_near_separation = False
        self.tangent: Vector | None = None

    @abstractmethod
    def _descend(self, lam_decrease: float, tolerance: float, least_loss: float) -> None:
        """Move b to a stationary point for `terms`, whose lam is `lam_decrease` below the last."""

    def solve(self, lam: float, tolerance: float, least_loss: float = -math.inf) -> float:
        """Go downhill to a stationary point on the working set, and return its KKT residual.

        A fit whose loss falls below `least_loss` is saturated, and is not carried further.
        """
        previous_b = self.b
        lam_decrease = self.lam - lam
        self.lam = lam
        self.terms = self._terms_at(lam)
        self.diverges = False

        if self.tangent is not None:
            predicted = previous_b + lam_decrease * self.tangent
            evaluation = self._working.evaluate(predicted)
            kkt = max(kernel.kkt_residuals(predicted, evaluation.neg_gradient, tuple(self.terms)))
            if kkt <= tolerance:
                self.b = predicted
                self.evaluation = evaluation
                return kkt
            self.tangent = None

        self._descend(lam_decrease, tolerance, least_loss)
        if self.evaluation.loss < least_loss:
            self.diverges = True
        if lam_decrease > _SMALLEST_SECANT_STEP * lam:
            self._secant = (self.b - previous_b) / lam_decrease
        return max(self._kkt_residuals())

    def move_to(self, b: Vector) -> None:
        """Make b the current point."""
        self.b = b
        self.evaluation = self._working.evaluate(b)

    def restart_from(self, lam: float, b: Vector, evaluation: Evaluation) -> None:
        """Go back to an earlier solution, and forget the direction of the path."""
        self.lam = lam
        self.b = b
        self.evaluation = evaluation
        self._secant = np.zeros_like(b)
        self.tangent = None

    def change_working_set(self, new_groups: Array, is_kept: Array | None = None) -> None:
        """Drop the working set's groups that are not kept, and add new ones at zero."""
        working = self._working
        if is_kept is not None and not is_kept.all():
            positions = working.keep(is_kept)
            self.b = self.b[positions]
            self._secant = self._secant[positions]
        if new_groups.size:
            working.add(new_groups)
        zeros = np.zeros(working.columns.size - self.b.size)
        self.move_to(np.append(self.b, zeros))
        self._secant = np.append(self._secant, zeros)
        self._factors = self._penalty.factors[working.groups]
        self.tangent = None

    def penalty_value(self, b: Vector) -> float:
        """Return the penalty of b, at the lam of the last `solve`."""
        return kernel.penalty_value(b, tuple(self.terms))

    def free_positions(self, b: Vector, lam: float) -> Array:
        """Return the positions of the coefficients that the penalty at `lam` leaves free."""
        terms = self._terms_at(lam)
        norms = np.sqrt(np.add.reduceat(b * b, terms.starts[:-1]))
        slopes = self._penalty.spline.slope(norms, terms.thresholds)
        is_free = (norms > 0) & (slopes == 0) & (terms.ridges == 0)
        return np.flatnonzero(np.repeat(is_free, np.diff(terms.starts)))

    def has_few_nonzeros(self) -> bool:
        """Say whether b is sparse enough to be solved for exactly, and in ncvreg's order."""
        return int(np.count_nonzero(self.b)) <= FEW_NONZEROS

    def _terms_at(self, lam: float) -> PenaltyTerms:
        penalty = self._penalty
        return PenaltyTerms(
            self._working.starts,
            (penalty.alpha * lam) * self._factors,
            (penalty.ridge * lam) * self._factors,
            float(penalty.spline.first_knot),
            float(penalty.spline.last_knot),
            float(penalty.spline.concavity),
        )

    def _kkt_residuals(self) -> tuple[float, float]:
        return kernel.kkt_residuals(self.b, self.evaluation.neg_gradient, tuple(self.terms))

    def _secant_guess(self, lam_decrease: float) -> Vector:
        return self.b + lam_decrease * self._secant

    def _take_newton_step(self, b: Vector, neg_gradient: Vector) -> Vector | None:
        """Improve the non-zero groups of b in place. If that is exact, return -lam db/dlam."""
        spline = self._penalty.spline
        terms = self.terms
        has_groups = self._working.layout.has_groups
        if has_groups:
            sizes = np.diff(terms.starts)
            is_active = np.logical_or.reduceat(b != 0, terms.starts[:-1])
            active = np.flatnonzero(np.repeat(is_active, sizes))
            ridges = np.repeat(terms.ridges, sizes)[active]
        else:
            (active,) = b.nonzero()
            ridges = terms.ridges[active]
        # The ridge is smooth, so it counts as part of the model.
        active_b = b[active]
        hessian = self._working.hessian_block(active)
        hessian.ravel()[:: active.size + 1] += ridges
        smooth_neg_gradient = neg_gradient[active] - ridges * active_b

        if has_groups:
            thresholds = terms.thresholds[is_active]
            b[active] = group_newton_step(
                spline, hessian, smooth_neg_gradient, active_b, sizes[is_active], thresholds
            )
            return None
        thresholds = terms.thresholds[active]
        is_exact = self._working.is_least_squares
        step = newton_step(spline, hessian, smooth_neg_gradient, active_b, thresholds, is_exact)
        b[active] = step.b
        if step.tangent is None:
            return None
        tangent = np.zeros(b.size)
        tangent[active] = step.tangent
        return tangent
