"""A path by warm starts, with ncvreg's grid, its order of entry, and its rules for ending early."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.quality.stand_in.descent import quadratic_model, refit_intercept, sweep
from dcbench.common.arrays import Array, Matrix, Vector

GRID_LENGTH = 100

# A path ends once less than this share of the null deviance is left.
SATURATION = {"gaussian": 0.0, "binomial": 0.02, "poisson": 0.02, "cox": 0.01}


class StandInPath(NamedTuple):
    """The lams that were reached, and a fit on the scale of X for each."""

    lams: Vector
    intercepts: Vector
    coefs: Matrix


class _SaturatedError(Exception):
    """The fit is nearly perfect, or has diverged."""


class _Solver:
    """The current fit on standardised columns, which `solve` carries from one lam to the next."""

    def __init__(
        self, columns: Matrix, y: Vector, family: str, a: float, eps: float, max_iter: int
    ) -> None:
        self.columns = columns
        self.y = y
        self.family = family
        self.a = a
        self.sweeps_left = max_iter
        self.tolerance = eps
        if family == "gaussian":
            self.tolerance *= float(y.std())

        self.coef = np.zeros(len(columns))
        self.is_active = np.zeros(len(columns), dtype=bool)
        self.eta = np.full(y.size, _null_intercept(y, family))
        _, _, self.null_deviance = quadratic_model(family, y, self.eta)

    def slopes(self) -> Vector:
        """The size of the loss's gradient in each column."""
        score, _, _ = quadratic_model(self.family, self.y, self.eta)
        return np.asarray(np.abs(self.columns @ score) / self.y.size)

    def solve(self, lam: float, previous_lam: float) -> None:
        """Descend on the active columns, and admit others until none violates its KKT condition.

        The order of entry decides which local minimum is found. So, as in ncvreg, the columns
        that the strong rule expects come first, except for Cox.
        """
        is_expected = np.ones_like(self.is_active)
        if self.family != "cox":
            growth = 1 / (1 - 2 / self.a)
            is_expected = self.slopes() > lam - growth * (previous_lam - lam)
        while self.sweeps_left > 0:
            self._descend(lam)
            violates = (self.slopes() > lam) & ~self.is_active
            if not violates.any():
                return
            if (violates & is_expected).any():
                violates &= is_expected
            self.is_active |= violates

    def _descend(self, lam: float) -> None:
        active = np.flatnonzero(self.is_active)
        step = math.inf
        while step >= self.tolerance and self.sweeps_left > 0:
            self.sweeps_left -= 1
            score, weight, deviance = quadratic_model(self.family, self.y, self.eta)
            if math.isnan(deviance) or deviance < SATURATION[self.family] * self.null_deviance:
                raise _SaturatedError
            intercept_step = 0.0
            if self.family != "cox":
                intercept_step = refit_intercept(score, weight, self.eta)
            step = sweep(self.columns, active, score, weight, lam, self.a, self.coef, self.eta)
            step = max(step, intercept_step)


def fit_path(
    X: Matrix,
    y: Array,
    family: str,
    lams: Vector | None = None,
    *,
    a: float = 3.7,
    eps: float = 1e-4,
    max_iter: int = 10_000,
) -> StandInPath:
    """Fit SCAD, or the lasso if `a` is infinite, along falling lams.

    A fit has converged when no step moves eta by more than `eps`. The path ends at saturation,
    or once it has used `max_iter` sweeps in all.
    """
    if family == "cox":
        by_time = np.argsort(y[:, 0], kind="stable")
        X = X[by_time]
        y = y[by_time, 1]
    centre = X.mean(axis=0)
    scale = X.std(axis=0)
    varies = scale > 1e-6
    columns = np.ascontiguousarray(((X - centre)[:, varies] / scale[varies]).T)
    solver = _Solver(columns, np.ascontiguousarray(y), family, a, eps, max_iter)

    lam_max = float(solver.slopes().max())
    if lams is None:
        lams = _default_grid(lam_max, *X.shape)

    intercepts = np.zeros(lams.size)
    coefs = np.zeros((lams.size, X.shape[1]))
    reached = 0
    previous_lam = lam_max
    while reached < lams.size and solver.sweeps_left > 0:
        try:
            solver.solve(lams[reached], previous_lam)
        except _SaturatedError:
            break
        coefs[reached, varies] = solver.coef / scale[varies]
        # The columns are centred, so the mean of eta is the fit at the mean row.
        intercepts[reached] = solver.eta.mean() - centre @ coefs[reached]
        previous_lam = lams[reached]
        reached += 1
    return StandInPath(lams[:reached], intercepts[:reached], coefs[:reached])


def _default_grid(lam_max: float, n: int, p: int) -> Vector:
    last_share = 0.05
    if n > p:
        last_share = 0.001
    return lam_max * np.geomspace(1, last_share, GRID_LENGTH)


def _null_intercept(y: Vector, family: str) -> float:
    mean = float(y.mean())
    match family:
        case "gaussian":
            return mean
        case "binomial":
            return math.log(mean / (1 - mean))
        case "poisson":
            return math.log(mean)
    return 0.0
