"""The search along a path for the lam that a criterion prefers, and for the penalty's shape.

SCAD and MCP leave large coefficients unshrunk. That predicts best where a few effects stand out,
but where there are many small ones, or the outcomes are nearly separated, the lasso's shrinkage
does better. A large shape `a` makes either penalty nearly the lasso. So where overfitting costs
much, the search for the lowest cross-validated error tries that shape too.

The two shapes are compared by their lowest mean error over a stretch of lams. SCAD's error jumps as
variables enter, so its lowest point is partly luck, while the lasso's is smooth.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError
from dcbench.parts.spline import spline_named
from dcbench.selection.criteria import first_best, information_criterion, is_best_at_end
from dcbench.selection.discoveries import false_discovery_rates, last_within
from dcbench.selection.extension import EXACT_FIT, further_lams, has_settled, next_lams
from dcbench.selection.fitter import PathFitter, default_grid, low_precision_copy
from dcbench.selection.inputs import Data
from dcbench.selection.model import Model
from dcbench.selection.path import PATH_LENGTH, RegularisationPath, joined
from dcbench.selection.validation import CrossValidation

if TYPE_CHECKING:
    from dcbench.selection.solver.engine import Solution

_MAX_EXTENSIONS = 8

LASSO_LIKE_A = 1000.0
# That shape gives larger models, so it must lower the cross-validated deviance by this share.
_WORTHWHILE_GAIN = 0.02
# A shape's error is averaged over so many lams on each side.
_NEARBY_LAMS = 5
# The shape is first tried on lams that lie as far apart as that, and on this many at a time.
_TRIAL_LAMS = 3

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]


class Choice(NamedTuple):
    """A row of the path of a `model`. `Selection` describes the other fields."""

    model: Model
    path: RegularisationPath
    index: int  # type: ignore[assignment]
    scores: Vector
    errors: Vector
    validation: CrossValidation | None = None
    message: str = ""

    @property
    def lam(self) -> float:
        """The chosen penalty weight."""
        return float(self.path.lams[self.index])


class Search:
    """The paths and the cross-validations of one call of `select`, which describes `fdr`."""

    def __init__(self, data: Data, fdr: float, progress: Progress | None) -> None:
        self._fdr = fdr
        self._data = data
        self._progress = progress or _no_progress
        self._low_precision = low_precision_copy(data.X)

    def at_lam(self, model: Model, lam: float) -> Choice:
        """Fit the default grid with `lam` added to it, and take that lam."""
        fitter = PathFitter(self._data, model, self._low_precision)
        grid = np.unique([*fitter.default_grid, lam])[::-1]
        with self._progress("the path", grid.size) as advance:
            path = fitter.fit(grid, advance)
        if lam not in path.lams:
            raise InputError(f"{path.message}. Give a larger one.", "lam")
        unscored = np.full(path.lams.size, math.nan)
        return Choice(model, path, path.lams.tolist().index(lam), unscored, unscored)

    def by_criterion(self, model: Model, criterion: str, fold_of: Array | None) -> Choice:
        """Choose the model that the criterion prefers. `fold_of` is None if it needs no folds."""
        if fold_of is None:
            return self._along_path(model, criterion, None)
        validation = CrossValidation(self._data, model, fold_of, self._low_precision)
        choice = self._along_path(model, criterion, validation)
        is_shape_open = model.a is None and spline_named(model.penalty, None).concavity > 0
        if criterion == "cv" and is_shape_open:
            return self._with_better_shape(choice, fold_of)
        return choice

    def _with_better_shape(self, usual: Choice, fold_of: Array) -> Choice:
        """Return the choice with the lasso-like shape if it predicts clearly better."""
        if not _may_gain_by_shrinking(usual):
            return usual

        score = _lowest_running_mean(usual.scores, _NEARBY_LAMS)
        to_beat = (1 - _WORTHWHILE_GAIN) * score
        model = replace(usual.model, a=LASSO_LIKE_A)
        lams = usual.path.lams
        if lams.size < PATH_LENGTH:
            lams = default_grid(usual.path.lam_max, self._data, model)
        # The coarse grid may miss the minimum, so half of the gain will do.
        trial_score = self._trial_score(model, fold_of, _trial_grid(lams), usual)
        if not trial_score < (score + to_beat) / 2:
            return usual

        validation = CrossValidation(self._data, model, fold_of, self._low_precision)
        other = self._along_path(model, "cv", validation, lams)
        other_score = _lowest_running_mean(other.scores, _NEARBY_LAMS)
        if not other_score < to_beat:
            return usual
        shape = spline_named(model.penalty, None).last_knot
        message = (
            f"With a = {LASSO_LIKE_A:g}, which is nearly the lasso, the cross-validated error near "
            f"the best lam is {1 - other_score / score:.0%} lower than with the usual {shape:g}, "
            "so that was used."
        )
        return other._replace(message=f"{message} {other.message}".strip())

    def _trial_score(self, model: Model, fold_of: Array, lams: Vector, usual: Choice) -> float:
        """Return the error near the best lam, going past the usual one only while it falls."""
        validation = CrossValidation(self._data, model, fold_of, self._low_precision)
        count = int(np.count_nonzero(lams >= usual.lam))
        while True:
            count += _TRIAL_LAMS
            self._validate(validation, lams[:count], usual.path)
            scores, _ = validation.scores_and_errors()
            if scores.size == lams.size or not is_best_at_end(scores):
                excess = validation.excess(usual.path.coefs[usual.index])
                return _lowest_running_mean(scores, 1) - excess

    def _along_path(
        self,
        model: Model,
        criterion: str,
        validation: CrossValidation | None,
        lams: Vector | None = None,
    ) -> Choice:
        """Choose from these lams or the default grid, extended as needed."""
        n = self._data.sample_size
        path, last = self._fit(model, lams)
        choice = self._choose(model, path, criterion, validation)

        extensions = _MAX_EXTENSIONS if model.lam_min_ratio is None else 0
        for _ in range(extensions):
            if criterion != "fdr":
                lams = further_lams(path, choice.scores, n, validation is not None)
            elif choice.index == path.lams.size - 1:
                lams = next_lams(path, n)
            else:
                break
            if lams is None:
                break
            further, last = self._fit(model, np.append(path.lams[-1], lams), last)
            path = joined(path, further)
            choice = self._choose(model, path, criterion, validation)
        return choice._replace(message=_grid_message(choice, criterion, self._fdr, n))

    def _fit(
        self, model: Model, lams: Vector | None = None, start: "Solution | None" = None
    ) -> tuple[RegularisationPath, "Solution"]:
        """Return the path, and its last fit for going on from."""
        # The fitter is not kept, or its working set would stay beside those of the folds.
        fitter = PathFitter(self._data, model, self._low_precision)
        if lams is None:
            lams = fitter.default_grid
        with self._progress("the path", lams.size) as advance:
            path = fitter.fit(lams, advance, start)
        return path, fitter.last

    def _validate(
        self, validation: CrossValidation, grid: Vector, path: RegularisationPath
    ) -> None:
        """Carry the cross-validation to the end of this grid. `path` is one on all the rows."""
        lams = grid[validation.lam_count :]
        if lams.size:
            largest_df = int(np.count_nonzero(path.coefs, axis=1).max())
            with self._progress("cross-validation", validation.count_fits(lams)) as advance:
                validation.extend(lams, advance, largest_df)

    def _choose(
        self,
        model: Model,
        path: RegularisationPath,
        criterion: str,
        validation: CrossValidation | None,
    ) -> Choice:
        size = path.lams.size
        if criterion == "fdr":
            rates = false_discovery_rates(path, model)
            index = last_within(rates, self._fdr)
            return Choice(model, path, index, rates, np.full(size, math.nan))
        if validation is None:
            scores = information_criterion(path, self._data, extended=criterion == "ebic")
            return Choice(model, path, first_best(scores), scores, np.full(size, math.nan))

        self._validate(validation, path.lams, path)
        scores, errors = validation.scores_and_errors()
        index = first_best(scores)
        if criterion == "cv_1se":
            index = int(np.argmax(scores <= scores[index] + errors[index]))
        scores -= validation.excess(path.coefs[index])
        return Choice(model, path, index, scores, errors, validation)


def _may_gain_by_shrinking(usual: Choice) -> bool:
    """Say whether the lasso-like shape could lower the error by enough to be worth a trial."""
    score = usual.scores[usual.index]
    if score <= EXACT_FIT * usual.path.deviances[0]:
        return False
    if usual.path.message:
        return True  # With that shape the path may go further.
    # Shrinkage can win back only the error of estimation, which is half of the optimism.
    least_possible = (score + usual.path.deviances[usual.index]) / 2
    return bool(least_possible <= (1 - _WORTHWHILE_GAIN) * score)


def _trial_grid(lams: Vector) -> Vector:
    """Return a coarse grid that goes twice as far, since the lasso's best lam is often smaller."""
    ratio = lams[1] / lams[0]
    return np.asarray(lams[0] * ratio ** np.arange(0, 2 * lams.size, _NEARBY_LAMS))


def _lowest_running_mean(scores: Vector, reach: int) -> float:
    """Return the lowest mean of a score and of the `reach` scores on each side of it.

    The window is free to move, since SCAD's best lam is often the first of a flat stretch, with a
    steep fall just before it.
    """
    width = min(2 * reach + 1, scores.size)
    return float(sliding_window_view(scores, width).mean(axis=1).min())


def _no_progress(title: str, total: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


def _grid_message(chosen: Choice, criterion: str, fdr: float, n: int) -> str:
    path = chosen.path
    sentences = []
    if path.lams.size > PATH_LENGTH:
        sentences.append(f"The grid was extended to lam = {path.lams[-1]:.3g}.")
    if criterion == "fdr":
        sentences += _later_choice(chosen, fdr)
        return " ".join(sentences)
    is_passed_over = np.isnan(chosen.scores)
    if is_passed_over.any():
        smallest = np.count_nonzero(path.coefs[is_passed_over], axis=1).min()
        sentences.append(
            f"Models of {smallest} or more variables were passed over: among so many columns, "
            "chance could explain their fit."
        )
    if path.lam_max and is_best_at_end(chosen.scores):
        if path.message:
            place = "where the path ends"
        elif has_settled(path, n):
            place = "at the grid's end, where lam no longer matters"
        else:
            place = "at the grid's end; a smaller lam may do better"
        sentences.append(f"The criterion is lowest {place}.")
    return " ".join(sentences)


def _later_choice(chosen: Choice, fdr: float) -> list[str]:
    """Strong effects that are still shrunk count as noise, and can stop the criterion early."""
    sizes = np.count_nonzero(chosen.path.coefs, axis=1)
    later = np.flatnonzero((chosen.scores <= fdr) & (sizes >= 2 * sizes[chosen.index] + 1))
    if not later.size:
        return []
    last = later[-1]
    return [
        f"The expected share of noise is within {fdr:g} again at lam = "
        f"{chosen.path.lams[last]:.4g}, with {sizes[last]} of the variables."
    ]
