"""Proximal steps with Barzilai and Borwein's weight."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.dc.descent.composite import Trial
from dcbench.dc.descent.step_sizes import longest_size
from dcbench.dc.needs import offers
from dcbench.dc.problem import Problem
from dcbench.dc.terms import Prox

# A step must be below the worst of this many recent values.
_WINDOW = 5
_SUFFICIENT_DECREASE = 1e-4
_GROWTH = 3.0
_MOST_GROWTH = 1e28
# The longest step, over 1/L.
_LONGEST = 1e6


class NonmonotoneSearch(NamedTuple):
    """Multiplies the weight w of a proximal step s by `growth`, until f is low enough.

    It must be below a recent value by `decrease` w |s|^2. The search gives up past the
    `largest_weight`, or at a step that is within the prox's `error`.
    """

    decrease: float
    growth: float
    largest_weight: float
    error: float = 0.0

    def __call__(
        self, problem: Problem, prox: Prox, x: Vector, slope: Vector, weight: float, recent: float
    ) -> tuple[Trial, float, bool]:
        """Return the last point that was tried, its weight, and whether it is low enough."""
        while True:
            z = prox(x - slope / weight, 1 / weight)
            s = z - x
            trial = Trial(z, problem.objective(z))
            if trial.objective <= recent - self.decrease * weight * s.dot(s):
                return trial, weight, True
            if not weight < self.largest_weight or np.abs(s).max() <= self.error:
                return trial, weight, False
            weight *= self.growth


def spectral(problem: Problem, start: Trial) -> Iterator[Trial]:
    """Proximal steps with Barzilai and Borwein's weight, under a search that lets f rise."""
    # A differentiable h is as well off in the weight's estimate, and the prox of g is cheaper.
    can_linearise_h = offers(problem, ["prox"]) and bool(problem.h and problem.h.gradient)
    if problem.penalty_prox and not can_linearise_h:
        prox = problem.penalty_prox
        slope_at = problem.phi_gradient
    else:
        prox = problem.prox
        slope_at = problem.slope

    x = start.x
    weight = problem.lipschitz or 1.0
    least_weight = weight / _LONGEST
    accuracy = problem.g.accuracy if problem.g else 0.0
    slope = slope_at(x)
    recent_objectives = deque([start.objective], maxlen=_WINDOW)
    while True:
        error = 0.0
        if accuracy:
            length = max(np.abs(x).max(), np.abs(problem.x0).max())
            weight = max(weight, 1 / longest_size(accuracy, slope, length))
            error = accuracy * np.abs(x).max()
        search = NonmonotoneSearch(_SUFFICIENT_DECREASE, _GROWTH, _MOST_GROWTH * weight, error)
        (z, objective), weight, has_passed = search(
            problem, prox, x, slope, weight, max(recent_objectives)
        )
        if not has_passed and (z != x).any():
            z = x
            objective = recent_objectives[-1]
        yield Trial(z, objective)

        s = z - x
        x = z
        previous_slope = slope
        slope = slope_at(x)
        recent_objectives.append(objective)
        if s.dot(s) > 0:
            curvature = s.dot(slope - previous_slope) / s.dot(s)
            if not curvature > 0:
                # Where what is linearised bends down, any step is safe, and a longer one better.
                curvature = weight / 4
            weight = max(curvature, least_weight)
