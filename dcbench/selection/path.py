"""The regularisation path."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dcbench.core.errors import InputError
from dcbench.core.parameters import is_number
from dcbench.core.terms import Matrix, Vector
from dcbench.parts.pieces import Pieces, pieces
from dcbench.selection.design import Design, Indices, as_arrays
from dcbench.selection.newton import minimise, predicted, violations
from dcbench.selection.working_set import WorkingSet

PATH_LENGTH = 100
# Tolerances are relative to lam, but never to less than this share of lam_max.
_SMALLEST_SHARE = 1e-3
_MAX_STRETCH = 32
_NEARLY_EXACT = 1e-8


@dataclass(frozen=True, eq=False)
class RegularisationPath:
    """A row for each lam. `coefs` and `intercepts` are on the scale of X.

    `objectives` and `kkt` are those of the standardised problem, and `mse` is the mean
    squared residual. `lam_max` is the smallest lam at which no variable enters.
    """

    lams: Vector
    coefs: Matrix
    intercepts: Vector
    objectives: Vector
    kkt: Vector
    converged: NDArray[np.bool_]
    mse: Vector
    lam_max: float


def fit_path(
    X: ArrayLike,
    y: ArrayLike,
    penalty: str = "scad",
    lams: ArrayLike | None = None,
    a: float | None = None,
    standardize: bool = True,
    intercept: bool = True,
    tol: float = 1e-6,
) -> RegularisationPath:
    """Minimise |y - b0 - Xb|^2 / (2n) + penalty(b) for each lam, from the largest down.

    A point has converged when its KKT residual is at most tol * max(lam, lam_max / 1000).
    """
    shape = pieces(penalty, a)
    if not (is_number(tol) and 0 < tol < 1):
        raise InputError(f"must be between 0 and 1, not {tol}.", "tol")
    design = Design(*as_arrays(X, y), standardize, intercept)
    unit, lam_max = design.y_scale, design.lam_max
    grid = default_lams(lam_max, design.n, design.p) if lams is None else _as_lams(lams)
    order = np.argsort(-grid, kind="stable")
    scaled = grid[order] / unit
    tolerances = np.maximum(tol * np.maximum(scaled, _SMALLEST_SHARE * lam_max / unit), 1e-15)

    coefs = np.zeros((grid.size, design.p))
    intercepts, objectives, kkt, mse = np.empty((4, grid.size))
    done = 0
    for members, b, pull, residuals in _stretches(shape, design, scaled, tolerances):
        here = slice(done, done := done + len(b))
        rows, original = order[here], b * (unit * design.weights[members])
        coefs[rows[:, None], members] = original
        intercepts[rows] = design.y_mean - original @ design.means[members]
        explained = np.einsum("ij,ij->i", b, design.correlations[members] + pull) / 2
        loss = design.null_loss - explained
        if loss.min() < _NEARLY_EXACT:  # the subtraction has cancelled most of its digits
            loss = np.mean((design.response - b @ design.columns(members)) ** 2, axis=1) / 2
        mse[rows] = 2 * loss
        objectives[rows] = loss + shape.total(np.abs(b), scaled[here, None])
        kkt[rows] = residuals
    converged = kkt <= tolerances[np.argsort(order)]
    if not converged.all():
        count = f"{np.count_nonzero(~converged)} of {grid.size}"
        warnings.warn(f"{count} points did not converge; see `converged` and `kkt`", stacklevel=2)
    return RegularisationPath(
        grid,
        coefs,
        intercepts,
        objectives * unit**2,
        kkt * unit,
        converged,
        mse * unit**2,
        lam_max,
    )


def default_lams(lam_max: float, n: int, p: int) -> Vector:
    """ncvreg's grid. With nothing to explain, any grid gives the empty model."""
    return (lam_max or 1.0) * (0.001 if n > p else 0.05) ** np.linspace(0, 1, PATH_LENGTH)


def _as_lams(lams: ArrayLike) -> Vector:
    try:
        grid = np.array(lams, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        grid = np.empty(0)
    if grid.ndim != 1 or not grid.size or not np.isfinite(grid).all() or grid.min() < 0:
        raise InputError("must be one or more finite numbers, none below 0.", "lams")
    return grid


def _stretches(
    shape: Pieces, design: Design, lams: Vector, tolerances: Vector
) -> Iterator[tuple[Indices, Matrix, Matrix, Vector]]:
    """Members, coefficients, pulls and KKT residuals, for several lams at a time.

    While the pattern holds, the solution is linear in lam, so one solve serves a stretch.
    """
    working = WorkingSet(design, cache=lams.size > 2)
    b = working.grow(np.empty(0), np.abs(design.correlations), lams[0])
    done, stretch = 0, 4
    while done < lams.size:
        b, drift = minimise(shape, working, b, lams[done], tolerances[done])
        ahead, allowed = lams[done : done + stretch, None], tolerances[done : done + stretch]
        points = b + (lams[done] - ahead) * drift
        (used,) = points.any(axis=0).nonzero()
        pull = working.pulls_within(points, used)
        inside = violations(shape, points, pull, ahead).max(axis=1)
        count = 1 + _leading(inside[1:] <= allowed[1:])

        urgency = np.abs(working.pulls(points[:count], used))
        urgency[:, working.members] = 0
        outside = urgency.max(axis=1) - ahead[:count, 0]
        good = _leading(outside <= allowed[:count])
        if good:
            residuals = np.maximum(np.maximum(inside[:good], outside[:good]), 0)
            yield working.members, points[:good], pull[:good], residuals
            b, done = points[good - 1], done + good
        if good < count:
            b = working.grow(points[good], urgency[good], lams[done])
        elif good < len(points):
            b = predicted(shape, b, lams[done - 1], points[good], lams[done])
        stretch = min(2 * good + 2, _MAX_STRETCH)


def _leading(flags: NDArray[np.bool_]) -> int:
    return flags.size if flags.all() else int(flags.argmin())
