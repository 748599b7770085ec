"""The search along a path for the lam that a criterion prefers."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError
from dcbench.selection.criteria import first_best, information_criterion, is_best_at_end
from dcbench.selection.discoveries import false_discovery_rates, last_within
from dcbench.selection.extension import further_lams, has_settled, next_lams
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


class LamSearch:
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
        """Choose the model that the criterion prefers, from the default grid extended as needed.

        `fold_of` is None if the criterion needs no folds.
        """
        validation = None
        if fold_of is not None:
            validation = CrossValidation(self._data, model, fold_of, self._low_precision)
        n = self._data.sample_size
        path, last = self._fit(model)
        choice = self._choose(model, path, criterion, validation)

        extensions = _MAX_EXTENSIONS if model.lam_min_ratio is None else 0
        for _ in range(extensions):
            if criterion != "fdr":
                lams = further_lams(path, choice.scores, self._data, validation is not None)
            elif choice.index == path.lams.size - 1:
                lams = next_lams(path, self._data)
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
