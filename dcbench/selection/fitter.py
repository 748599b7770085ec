"""Fitting a regularisation path: its grid of lams, its tolerances, and where it ends.

The engine is imported only when a path is fitted, since it loads Numba.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError
from dcbench.parts.spline import spline_named
from dcbench.selection.discoveries import false_discoveries
from dcbench.selection.inputs import Data
from dcbench.selection.model import Model
from dcbench.selection.path import PATH_LENGTH, RegularisationPath
from dcbench.selection.solver.standardised import StandardisedProblem

if TYPE_CHECKING:
    from dcbench.selection.solver.engine import Solution
    from dcbench.selection.solver.screening import LowPrecisionCopy

# Where the default grid ends, as a share of lam_max: with more rows than columns, and otherwise.
_TALL_LAM_MIN_RATIO = 0.001
_WIDE_LAM_MIN_RATIO = 0.05
# With no penalty but a ridge, nothing ever drops out, so the grid starts as for this alpha.
_SMALLEST_ALPHA = 1e-3

# Tolerances are relative to lam, but never to less than this share of lam_max.
_SMALLEST_LAM_SHARE = 1e-3
_SMALLEST_TOLERANCE = 1e-15
# lam_max comes from the null model, so that is fitted more closely than the rest.
_NULL_TOLERANCE = 1e-10
# A gradient up to this, left by unpenalised columns or by risk sets, is rounding.
_GRADIENT_ROUNDING = 1e-13

# With fewer entries, the passes over X cost less than a 16-bit copy of it would.
_LOW_PRECISION_ENTRIES = 400_000


def low_precision_copy(X: Any) -> "LowPrecisionCopy | None":
    """Return a 16-bit copy to screen the columns with, if X is dense and large enough."""
    from dcbench.selection.solver.screening import LowPrecisionCopy

    if isinstance(X, np.ndarray) and X.size >= _LOW_PRECISION_ENTRIES:
        return LowPrecisionCopy(X)
    return None


class PathFitter:
    """The fit of one path. It fits the null model when it is made, and the rest in `fit`, once.

    `low_precision` and `allow_gram` are passed on to the `WorkingSet`. A fit that `is_for_fold`
    saves the time of `held` and `false_discoveries`, which are then false and NaN throughout.

    Attributes
    ----------
    lam_max : float
        The smallest lam at which no penalised variable enters.
    default_grid : ndarray
        The lams that ncvreg would take.
    last : Solution
        The fit at the smallest lam so far, from which another fitter can go on.
    """

    def __init__(
        self,
        data: Data,
        model: Model,
        low_precision: "LowPrecisionCopy | None",
        *,
        allow_gram: bool = True,
        is_for_fold: bool = False,
    ) -> None:
        from dcbench.selection.solver.engine import Engine
        from dcbench.selection.solver.subproblem import ScaledPenalty
        from dcbench.selection.solver.working_set import WorkingSet

        self._data = data
        self._model = model
        self._is_for_fold = is_for_fold
        self._problem = problem = StandardisedProblem(data, model)
        family = problem.family
        working = WorkingSet(
            problem.design,
            family,
            problem.layout,
            family.offset,
            low_precision,
            allow_gram=allow_gram,
        )
        ridge = 1 - model.alpha
        if not model.has_unit_free_ridge:
            ridge *= family.y_scale  # The engine's lam is divided by that scale.
        penalty = ScaledPenalty(
            spline=spline_named(model.penalty, model.a).rescaled(family.v),
            factors=problem.factors,
            alpha=model.alpha,
            ridge=ridge,
        )
        self._engine = Engine(working, penalty, is_for_fold)

        intercept = problem.null_intercept()
        empty_eta = np.full(problem.design.n, intercept)
        if family.offset is not None:
            empty_eta += family.offset
        empty_loss, _ = family.evaluate(empty_eta)
        null, max_threshold = self._engine.fit_unpenalised(
            intercept, _NULL_TOLERANCE * max(family.v, 1.0), family.least_loss(empty_loss)
        )
        if null.diverges:
            raise InputError("the unpenalised columns separate the outcomes, so no fit is finite.")
        self.last = null
        self._null_loss = null.loss
        may_be_exact = (problem.factors == 0).any() or not family.is_sum_over_rows
        if may_be_exact and not max_threshold > _GRADIENT_ROUNDING:
            max_threshold = 0.0
        self.lam_max = family.y_scale * max_threshold / (model.alpha or _SMALLEST_ALPHA)
        self.default_grid = default_grid(self.lam_max, data, model)

    def fit(
        self,
        lams: Vector | None = None,
        advance: Callable[[], None] = lambda: None,
        start: "Solution | None" = None,
    ) -> RegularisationPath:
        """Fit these lams, or else the default grid, and call `advance` after each.

        `start` is the `last` of an earlier fitter of the same data and model.
        """
        if lams is None:
            lams = self.default_grid
        if start is not None:
            self._engine.resume_from(start)
        order = np.argsort(-lams, kind="stable")
        decreasing = lams[order]
        scaled = decreasing / self._problem.family.y_scale
        tolerances = self._tolerances(scaled)

        solutions: list[Solution] = []
        message = ""
        least_loss = self._problem.family.least_loss(self._null_loss)
        for solution in self._engine.follow(scaled, tolerances, least_loss):
            reason = self._reason_to_end(solution)
            if reason:
                lam = decreasing[len(solutions)]
                message = f"the path ends before lam = {lam:.4g}, where {reason}"
                break
            solutions.append(solution)
            advance()
        if not solutions:
            raise InputError(f"{message}. Start from a larger lam.")
        self.last = solutions[-1]

        as_given = np.argsort(order[: len(solutions)])
        solutions = [solutions[index] for index in as_given.tolist()]
        return self._as_path(decreasing[as_given], solutions, tolerances[as_given], message)

    def _tolerances(self, scaled_lams: Vector) -> Vector:
        floor = _SMALLEST_LAM_SHARE * self.lam_max / self._problem.family.y_scale
        # The gradients at a solution are of the size of alpha * lam.
        relative = self._model.tol * (self._model.alpha or _SMALLEST_ALPHA)
        return np.maximum(relative * np.maximum(scaled_lams, floor), _SMALLEST_TOLERANCE)

    def _reason_to_end(self, solution: "Solution") -> str:
        if solution.diverges:
            return "the outcomes are separated or the model is saturated"
        max_df = self._model.max_df
        if max_df is not None and self._problem.count_variables(solution) > max_df:
            return f"more than max_df = {max_df} variables enter"
        return ""

    def _as_path(
        self, lams: Vector, solutions: list["Solution"], tolerances: Vector, message: str
    ) -> RegularisationPath:
        family = self._problem.family
        coefs, intercepts = self._problem.original_scale(solutions)
        losses = np.array([solution.loss for solution in solutions])
        penalties = np.array([solution.penalty for solution in solutions])
        kkt = np.array([solution.kkt for solution in solutions])
        deviances = 2 * (losses - family.saturated_loss) * family.y_scale**2
        mse = np.full(lams.size, math.nan)
        if family.is_least_squares:
            mse = deviances
        held = np.zeros(coefs.shape, bool)
        for index, solution in enumerate(solutions):
            held[index, self._problem.held_columns(solution)] = True
        path = RegularisationPath(
            lams=lams,
            coefs=coefs,
            intercepts=intercepts,
            objectives=(losses + penalties) * family.y_scale**2,
            kkt=kkt * family.y_scale,
            converged=kkt <= tolerances,
            mse=mse,
            lam_max=self.lam_max,
            deviances=deviances,
            family=family.name,
            message=message,
            held=held,
            false_discoveries=np.full(lams.size, math.nan),
        )
        if self._is_for_fold:
            return path
        expected = false_discoveries(path, self._data, self._model, self._problem)
        return replace(path, false_discoveries=expected)


def default_grid(lam_max: float, data: Data, model: Model) -> Vector:
    """Return the lams from `lam_max` down, evenly spaced in the logarithm."""
    if model.lam_min_ratio is not None:
        ratio = model.lam_min_ratio
    elif data.sample_size > data.X.shape[1]:
        ratio = _TALL_LAM_MIN_RATIO
    else:
        ratio = _WIDE_LAM_MIN_RATIO
    # With nothing to explain lam_max is 0, and any grid gives the empty model.
    first = lam_max or 1.0
    return first * ratio ** np.linspace(0, 1, PATH_LENGTH)
