"""The penalty "auto": SCAD or the lasso, whichever cross-validation favours.

SCAD leaves large coefficients unshrunk. That predicts best where a few effects stand out. Where
there are many small ones, or the outcomes are nearly separated, the lasso's shrinkage does better.

SCAD's error jumps as variables enter, so its lowest point is partly luck, while the lasso's is
smooth. So SCAD is taken only if its error, averaged over the three lams around its best, is below
the lasso's lowest by one standard error of their differences in the folds. Nor is it taken
with a coefficient that has no finite estimate, which one new row can prove infinitely wrong.
"""

import math
from dataclasses import replace

import numpy as np

from dcbench.common.arrays import Array
from dcbench.display.table import number
from dcbench.display.text import plural
from dcbench.selection.extension import EXACT_FIT
from dcbench.selection.inputs import Data
from dcbench.selection.model import Model
from dcbench.selection.search import Choice, LamSearch

# The lasso is not fitted if it cannot lower the cross-validated deviance by this share.
_WORTHWHILE_GAIN = 0.02


def scad_or_lasso(search: LamSearch, data: Data, scad_model: Model, fold_of: Array) -> Choice:
    """Cross-validate both penalties on these folds, and return the choice of the better."""
    scad = search.by_criterion(scad_model, "cv", fold_of)
    if not _may_gain_by_shrinking(scad):
        return scad
    lasso = search.by_criterion(replace(scad_model, penalty="lasso"), "cv", fold_of)
    if scad.path.held[scad.index].sum() > lasso.path.held[lasso.index].sum():
        return _with_note(lasso, scad, data, "SCAD had an infinite coefficient")
    if not _is_clearly_better(scad, lasso):
        return _with_note(lasso, scad, data, "SCAD did not do clearly better")
    return _with_note(scad, lasso, data, "The lasso did worse")


def _may_gain_by_shrinking(scad: Choice) -> bool:
    score = scad.scores[scad.index]
    if score <= EXACT_FIT * scad.path.deviances[0]:
        return False
    if scad.path.message:
        return True  # The lasso's path may go further.
    # Shrinkage can win back only the error of estimation, which is half of the optimism.
    least_possible = (score + scad.path.deviances[scad.index]) / 2
    return bool(least_possible <= (1 - _WORTHWHILE_GAIN) * score)


def _is_clearly_better(scad: Choice, lasso: Choice) -> bool:
    assert scad.validation is not None
    assert lasso.validation is not None
    nearby = slice(max(scad.index - 1, 0), scad.index + 2)
    scad_scores = scad.validation.fold_scores[:, nearby].mean(axis=1)
    gains = lasso.validation.fold_scores[:, lasso.index] - scad_scores
    shares = scad.validation.shares
    mean_gain = float(shares @ gains)
    standard_error = math.sqrt(shares @ (gains - mean_gain) ** 2 / (gains.size - 1))
    return mean_gain > standard_error


def _with_note(taken: Choice, other: Choice, data: Data, verdict: str) -> Choice:
    """Give the other's size and error, on the scale on which that of the model is printed."""
    assert taken.validation is not None
    assert other.validation is not None
    differences = other.validation.fold_scores[:, other.index]
    differences -= taken.validation.fold_scores[:, taken.index]
    error = data.family.error(taken.scores[taken.index] + taken.validation.shares @ differences)
    size = plural(int(np.count_nonzero(other.path.coefs[other.index])), "variable")
    note = f"{verdict}: {size}, and {number(error, 4)} cross-validated."
    return taken._replace(message=f"{note} {taken.message}".strip())
