"""Following the path over decreasing lams, by a working-set method with warm starts.

A group that is zero satisfies its KKT condition while the norm of the loss's gradient on it is at
most its threshold, alpha * lam * factor. Most groups stay so, and need never be solved for. The
lams are taken in batches, and for each batch the engine does this:

1. It adds to the working set the groups whose gradient is near their threshold, and drops the
   zero groups whose gradient is far below it. This is a bolder form of the sequential strong rule.
2. It solves for each lam of the batch on the working set alone, each from the last solution.
3. It checks the KKT conditions of all other groups, at all those solutions at once. That takes
   one pass over X, which costs about the same for a batch as for a single lam.
4. It accepts the solutions up to the first that fails the check. The next batch starts at that
   lam, and its step 1 adds the groups that were missing.

So the rule of step 1 affects the time taken, but every accepted solution is checked in full.

References
----------
Tibshirani, Bien, Friedman, Hastie, Simon, Taylor and Tibshirani (2012). Strong rules for
discarding predictors in lasso-type problems. J. Royal Statistical Society B 74, 245-266.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.solver.least_squares import LeastSquares
from dcbench.selection.solver.proximal_newton import ProximalNewton
from dcbench.selection.solver.separation import unbounded_directions
from dcbench.selection.solver.subproblem import FEW_NONZEROS, ScaledPenalty, WorkingProblem
from dcbench.selection.solver.working_set import GROUPS_PER_PASS, Evaluation, WorkingSet

_FIRST_BATCH_SIZE = 4
_MAX_BATCH_SIZE = 32
# Each solution of a batch keeps vectors with an entry for each row. This bounds their total length.
_MAX_BATCH_ROWS = 2**17
# With more non-zeros than this, solving in vain is costly, so lam falls by at most this share
# within a batch.
_SHORT_BATCH_NONZEROS = FEW_NONZEROS // 4
_SHORT_BATCH_SPAN = 0.1

# How far a gradient is taken to rise while lam falls by 1. The strong rule takes 1.
_GRADIENT_SLOPE = 0.4
# A further margin, as a share of lam.
_ENTRY_MARGIN = 0.02
# A relative excess of a gradient over its threshold that is only rounding.
_ROUNDING = 1e-9
# A zero group is dropped below this share of what it would need to be added, which keeps it from
# going in and out. A small working set drops nothing.
_DROP_SHARE = 0.9
_DROP_FROM = 4 * GROUPS_PER_PASS
# If this share of the groups will enter anyway, the working set starts with all of them.
_NEARLY_ALL = 0.9


class Solution(NamedTuple):
    """The fit at one lam, in the standardised problem.

    `b` holds the coefficients of `columns`, and all others are 0. `kkt` is the largest KKT
    residual. If it `diverges`, the outcomes are separated or the model is saturated. The rows of
    `unbounded` are directions in b along which there is no minimum, if any were sought.
    """

    lam: float
    columns: Array
    b: Vector
    loss: float
    penalty: float
    kkt: float
    diverges: bool
    unbounded: Matrix | None = None


class _Candidate(NamedTuple):
    """A solution on the working set, yet to be checked against the groups outside it."""

    solution: Solution
    evaluation: Evaluation


class Engine:
    """The solver of one path. Call `fit_unpenalised`, perhaps `resume_from`, and `follow`, once.

    Unless it `is_for_fold`, each solution says along which directions it has no minimum.
    """

    def __init__(self, working: WorkingSet, penalty: ScaledPenalty, is_for_fold: bool) -> None:
        self._seeks_unbounded = not is_for_fold
        self._working = working
        self._penalty = penalty
        self._subproblem: WorkingProblem
        if working.is_least_squares:
            self._subproblem = LeastSquares(working, penalty, is_for_fold)
        else:
            self._subproblem = ProximalNewton(working, penalty, is_for_fold)
        # For every group, from the last check.
        self._gradient_norms = np.empty(0)

    def fit_unpenalised(
        self, intercept: float, tolerance: float, least_loss: float
    ) -> tuple[Solution, float]:
        """Fit the null model, which has only the unpenalised groups.

        Parameters
        ----------
        intercept
            Where the coefficient of the column of ones starts. It is 0 if there is no such column.
        tolerance
            The KKT residual to reach.
        least_loss
            A fit that is on its way to infinity, and has a lower loss, is marked as diverging.

        Returns
        -------
        The null model, and the least value of alpha * lam at which no other group enters.
        """
        subproblem = self._subproblem
        factors = self._penalty.factors
        subproblem.change_working_set(np.flatnonzero(factors == 0))
        if intercept:
            subproblem.move_to(np.append(subproblem.b[:-1], intercept))
        if subproblem.b.size:
            subproblem.solve(0.0, tolerance)
        if subproblem.is_near_separation and subproblem.evaluation.loss < least_loss:
            subproblem.diverges = True

        self._measure_gradients()
        is_penalised = factors > 0
        entry_thresholds = self._gradient_norms[is_penalised] / factors[is_penalised]
        max_threshold = float(entry_thresholds.max(initial=0))
        subproblem.lam = max_threshold / (self._penalty.alpha or 1.0)
        return self._current_solution(penalty=0.0, kkt=0.0), max_threshold

    def resume_from(self, solution: Solution) -> None:
        """Go to a solution that another engine found for the same problem."""
        working = self._working
        subproblem = self._subproblem
        b = np.zeros(working.layout.sizes.sum())
        b[solution.columns] = solution.b
        (norms,) = working.layout.norms(b[None].copy())
        subproblem.change_working_set(np.setdiff1d(np.flatnonzero(norms), working.groups))
        b = b[working.columns]
        subproblem.restart_from(solution.lam, b, working.evaluate(b))
        if solution.unbounded is not None:
            subproblem.is_near_separation = True
        self._measure_gradients()

    def follow(self, lams: Vector, tolerances: Vector, least_loss: float) -> Iterator[Solution]:
        """Yield the solution for each lam.

        Parameters
        ----------
        lams
            In decreasing order.
        tolerances
            The KKT residual to reach at each lam.
        least_loss
            A solution with a lower loss is saturated, and is marked as diverging.
        """
        self._add_all_if_most_will_enter(lams[-1])
        done = 0
        batch_size = _FIRST_BATCH_SIZE
        while done < lams.size:
            if not self._working.uses_gram:
                batch_size = min(batch_size, 1 + _MAX_BATCH_ROWS // self._working.design.n)
            batch = self._shortened(lams[done : done + batch_size])
            self._update_working_set(batch[0], batch[-1])
            candidates = self._solve_batch(batch, tolerances[done : done + batch.size], least_loss)
            gradient_norms, violations = self._check_other_groups(candidates)

            accepted = 0
            for candidate, violation in zip(candidates, violations.tolist(), strict=True):
                if not violation <= tolerances[done + accepted]:
                    break
                solution = candidate.solution
                if self._seeks_unbounded:
                    solution = self._with_unbounded(candidate)
                yield solution._replace(kkt=max(solution.kkt, violation))
                accepted += 1

            if accepted == len(candidates):
                self._gradient_norms = gradient_norms[-1]
            else:
                self._backtrack(candidates, gradient_norms, first_violation=accepted)
            done += accepted
            batch_size = min(2 * accepted + 2, _MAX_BATCH_SIZE)

    def _measure_gradients(self) -> None:
        working = self._working
        subproblem = self._subproblem
        neg_gradients = working.full_neg_gradients([subproblem.b], [subproblem.evaluation])
        (self._gradient_norms,) = working.layout.norms(neg_gradients)

    def _add_all_if_most_will_enter(self, last_lam: float) -> None:
        """One product gives the whole Gram matrix sooner than many would give its rows."""
        working = self._working
        if not (working.uses_gram and working.is_tall):
            return
        will_enter = self._gradient_norms > self._penalty.alpha * last_lam * self._penalty.factors
        if will_enter.mean() > _NEARLY_ALL:
            self._subproblem.change_working_set(working.other_groups())

    def _shortened(self, batch: Vector) -> Vector:
        """Cut a batch short where it would be costly to solve it in vain."""
        if self._working.uses_gram:
            return batch
        if np.count_nonzero(self._subproblem.b) <= _SHORT_BATCH_NONZEROS:
            return batch
        span = _SHORT_BATCH_SPAN
        can_diverge = self._penalty.spline.concavity and not self._working.is_least_squares
        if can_diverge:
            span /= 2  # A fit that diverges costs the most.
        within_span = np.count_nonzero(batch > (1 - span) * batch[0])
        return batch[: max(2, within_span)]

    def _update_working_set(self, first_lam: float, last_lam: float) -> None:
        """Add the groups that may enter during a batch, and drop those that are far from it."""
        working = self._working
        if working.is_complete:
            return
        entry_lams = self._entry_lams()
        member_entry_lams = entry_lams[working.groups]
        entry_lams[working.groups] = -1  # So that they are not chosen again.

        if working.uses_gram:
            # A check is cheap and a new row of the Gram matrix is not, so wait for a violation.
            cutoff = first_lam * (1 + _ROUNDING)
        else:
            cutoff = last_lam - _GRADIENT_SLOPE * (first_lam - last_lam) - _ENTRY_MARGIN * last_lam
        wanted = int(np.count_nonzero(entry_lams > cutoff))
        if not wanted:
            next_entry_lam = entry_lams.max()
            needs_first_group = working.groups.size == 0 and next_entry_lam > 0
            if next_entry_lam <= first_lam and not needs_first_group:
                return

        left_out = entry_lams.size - self._number_to_add(wanted)
        new_groups = np.sort(np.argpartition(entry_lams, left_out)[left_out:])
        is_kept = None
        if not self._only_grows() and working.groups.size > _DROP_FROM:
            is_nonzero = np.logical_or.reduceat(self._subproblem.b != 0, working.starts[:-1])
            is_near_entry = member_entry_lams > _DROP_SHARE * cutoff
            is_unpenalised = self._penalty.factors[working.groups] == 0
            is_kept = is_nonzero | is_near_entry | is_unpenalised
        self._subproblem.change_working_set(new_groups, is_kept)

    def _only_grows(self) -> bool:
        """A change costs rows of the Gram matrix or a new Hessian, and most columns will enter."""
        working = self._working
        return working.uses_gram or (working.is_tall and not working.is_least_squares)

    def _entry_lams(self) -> Vector:
        """Return the lam at which each group would enter, if its gradient stayed as it is."""
        with np.errstate(divide="ignore", invalid="ignore"):
            entry_lams = self._gradient_norms / (self._penalty.alpha * self._penalty.factors)
        return np.nan_to_num(entry_lams, nan=0.0, posinf=1e300)

    def _number_to_add(self, wanted: int) -> int:
        """Limit the growth of the working set, since of many correlated columns few will enter."""
        working = self._working
        nonzeros = int(np.count_nonzero(self._subproblem.b))
        if working.uses_gram:
            least = GROUPS_PER_PASS
            most = max(GROUPS_PER_PASS, nonzeros)
        else:
            least = 1
            most = 2 * nonzeros + GROUPS_PER_PASS
            if self._only_grows():
                least = max(GROUPS_PER_PASS // 2, working.groups.size // 2)
        available = working.layout.count - working.groups.size
        return min(max(wanted, least), most, available)

    def _solve_batch(self, lams: Vector, tolerances: Vector, least_loss: float) -> list[_Candidate]:
        """Solve for these lams on the working set, or for the first few of them."""
        subproblem = self._subproblem
        is_check_cheap = self._working.uses_gram and not self._working.is_complete
        candidates = []
        for lam, tolerance in zip(lams.tolist(), tolerances.tolist(), strict=True):
            kkt = subproblem.solve(lam, tolerance, least_loss)
            penalty = subproblem.penalty_value(subproblem.b)
            solution = self._current_solution(penalty, kkt)
            candidates.append(_Candidate(solution, subproblem.evaluation))
            if solution.diverges:
                break
            if is_check_cheap and subproblem.tangent is None:
                break  # The next solution would cost more than a check of this one.
        return candidates

    def _current_solution(self, penalty: float, kkt: float) -> Solution:
        subproblem = self._subproblem
        loss = subproblem.evaluation.loss
        columns = self._working.columns
        return Solution(
            subproblem.lam, columns, subproblem.b, loss, penalty, kkt, subproblem.diverges
        )

    def _with_unbounded(self, candidate: _Candidate) -> Solution:
        solution = candidate.solution
        if solution.diverges or not self._subproblem.is_near_separation:
            return solution
        free = self._subproblem.free_positions(solution.b, solution.lam)
        if not free.size:
            return solution
        directions = unbounded_directions(self._working, candidate.evaluation, free)
        return solution._replace(unbounded=directions)

    def _check_other_groups(self, candidates: list[_Candidate]) -> tuple[Matrix, Vector]:
        """Check the KKT conditions outside the working set.

        For each candidate, return the gradient's norm on every group, and the most by which one
        outside the working set exceeds its threshold.
        """
        working = self._working
        lams = np.array([candidate.solution.lam for candidate in candidates])
        thresholds = self._penalty.alpha * lams[:, None] * self._penalty.factors
        neg_gradients = working.full_neg_gradients(
            [candidate.solution.b for candidate in candidates],
            [candidate.evaluation for candidate in candidates],
            thresholds,
        )
        gradient_norms = working.layout.norms(neg_gradients)
        excess = gradient_norms - thresholds
        excess[:, working.groups] = 0
        return gradient_norms, excess.max(axis=1)

    def _backtrack(
        self, candidates: list[_Candidate], gradient_norms: Matrix, first_violation: int
    ) -> None:
        """Prepare to solve again from the first candidate that failed the check."""
        failed = candidates[first_violation]
        restart = failed
        is_start_critical = self._subproblem.has_few_nonzeros() or failed.solution.diverges
        if self._penalty.spline.concavity and is_start_critical and first_violation > 0:
            # A nonconvex fit depends on where it starts, and the failed one may lead to another
            # local minimum. So go back to the last accepted solution.
            restart = candidates[first_violation - 1]
        self._subproblem.restart_from(restart.solution.lam, restart.solution.b, restart.evaluation)

        self._gradient_norms = gradient_norms[first_violation]
        if not self._working.uses_gram:
            # What the end of the batch was missing will soon be needed too.
            self._gradient_norms = np.maximum(self._gradient_norms, gradient_norms[-1])
