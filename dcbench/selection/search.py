"""The search along a path for the lam that a criterion prefers."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError
from dcbench.selection.criteria import first_best, information_criterion, is_best_at_end
from dcbench.selection.extension import further_lams, has_settled
from dcbench.selection.fitter import PathFitter, low_precision_copy
from dcbench.selection.inputs import Data
from dcbench.selection.model import Model
from dcbench.selection.path import PATH_LENGTH, RegularisationPath, joined
from dcbench.selection.validation import CrossValidation

if TYPE_CHECKING:
    from dcbench.selection.solver.engine import Solution

_MAX_EXTENSIONS = 8

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]


class Choice(NamedTuple):
    """A row of a path. The fields are those of `Selection`, but for the `validation` itself."""

    path: RegularisationPath
    index: int  # type: ignore[assignment]
    scores: Vector
    errors: Vector
    validation: CrossValidation | None = None
    message: str = ""


class Search:
    """The paths and the cross-validations of one call of `select`."""

    def __init__(self, data: Data, progress: Progress | None) -> None:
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
        return Choice(path, path.lams.tolist().index(lam), unscored, unscored)

    def by_criterion(self, model: Model, criterion: str, fold_of: Array | None) -> Choice:
        """Choose from the default grid, extended as needed. The BICs have None for `fold_of`."""
        n = self._data.sample_size
        validation = None
        if fold_of is not None:
            validation = CrossValidation(self._data, model, fold_of, self._low_precision)
        path, last = self._fit(model)
        self._validate(validation, path.lams)
        choice = self._choose(path, criterion, validation)

        extensions = _MAX_EXTENSIONS if model.lam_min_ratio is None else 0
        for _ in range(extensions):
            lams = further_lams(path, choice.scores, n, validation is not None)
            if lams is None:
                break
            further, last = self._fit(model, np.append(path.lams[-1], lams), last)
            path = joined(path, further)
            self._validate(validation, further.lams[1:])
            choice = self._choose(path, criterion, validation)
        return choice._replace(message=_grid_message(choice, n))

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

    def _validate(self, validation: CrossValidation | None, lams: Vector) -> None:
        if validation is not None and lams.size:
            with self._progress("cross-validation", validation.count_fits(lams)) as advance:
                validation.extend(lams, advance)

    def _choose(
        self, path: RegularisationPath, criterion: str, validation: CrossValidation | None
    ) -> Choice:
        if validation is None:
            scores = information_criterion(path, self._data, extended=criterion == "ebic")
            return Choice(path, first_best(scores), scores, np.full(scores.size, math.nan))
        scores, errors = validation.scores_and_errors()
        index = first_best(scores)
        if criterion == "cv_1se":
            index = int(np.argmax(scores <= scores[index] + errors[index]))
        return Choice(path, index, scores, errors, validation)


def _no_progress(title: str, total: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


def _grid_message(chosen: Choice, n: int) -> str:
    path = chosen.path
    sentences = []
    if path.lams.size > PATH_LENGTH:
        sentences.append(f"The grid was extended to lam = {path.lams[-1]:.3g}.")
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
