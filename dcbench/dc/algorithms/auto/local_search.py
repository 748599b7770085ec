"""From a point down to a critical point, by whichever steps suit the problem and the progress."""

import math
from collections.abc import Generator
from itertools import islice

from dcbench.common.arrays import norm
from dcbench.dc import needs
from dcbench.dc.algorithms.auto.descents import (
    Descent,
    accelerated,
    quasi_newton,
    rescaled,
)
from dcbench.dc.algorithms.steps.spectral import spectral
from dcbench.dc.descent.composite import Trial
from dcbench.dc.problem import Problem

# Spectral steps that have not settled after so many are on an ill-conditioned problem.
_BEFORE_LBFGS = 8
_BEFORE_MOMENTUM = 60
# And if those have not settled after so many, x may be badly scaled.
_BEFORE_RESCALING = 500
# Where L-BFGS has failed, as at a kink of h, these carry x past it.
_STEPS_PAST_A_KINK = 3


class LocalSearch:
    """The descents of one run.

    Attributes
    ----------
    steps : int
        How many steps `settle` has taken in all.
    used : list of str
        The kinds of step that have been needed, for the run's message.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._has_split = needs.offers(problem, ("prox", "subgradient"))
        self.steps = 0
        self.used = ["spectral steps"]

    def settle(self, start: Trial, tolerance: float) -> Descent:
        """Descend until a step is within this `tolerance` of x's size."""
        x = start.x
        for point in self.descend(start):
            self.steps += 1
            yield point
            size = norm(point.x)
            if size < 1:
                # x may be in small units, or on its way to a minimum at 0.
                size = max(size, min(1.0, norm(point.x - self._problem.x0)))
            if not norm(point.x - x) > tolerance * size:
                return
            x = point.x

    def descend(self, start: Trial) -> Descent:
        """Descend for ever."""
        problem = self._problem
        steps = spectral(problem, start)
        if self._has_split and problem.g_is_differentiable:
            point = yield from _take(steps, _BEFORE_LBFGS, start)
            yield from self._descend_by_lbfgs(point)
        point = yield from _take(steps, _BEFORE_MOMENTUM, start)
        has_convex_phi = problem.phi is None or problem.phi.convex
        uses_momentum = self._has_split and has_convex_phi
        while True:
            if uses_momentum:
                self._note("momentum")
                steps = accelerated(problem, point.x)
            point = yield from _take(steps, _BEFORE_RESCALING, point)
            lower = yield from self.rescale(point)
            if lower is point:
                yield from steps
            point = lower
            steps = spectral(problem, point)

    def _descend_by_lbfgs(self, point: Trial) -> Descent:
        self._note("L-BFGS")
        while True:
            steps = quasi_newton(self._problem, point)
            last = yield from _take(steps, _BEFORE_RESCALING, point)
            next_point = next(steps, None)
            if next_point:
                yield next_point
                last = yield from self.rescale(next_point)
                if last is next_point:
                    last = yield from _take(steps, None, last)
            point = yield from _take(spectral(self._problem, last), _STEPS_PAST_A_KINK, last)

    def rescale(self, start: Trial, *, always: bool = False) -> Generator[Trial, None, Trial]:
        """Descend with a step size for each coordinate. It returns `start` if there is no need."""
        lowest = yield from rescaled(self._problem, start, always=always)
        if lowest is not start:
            self._note("rescaled steps")
        return lowest

    def evaluated(self, point: Trial) -> Trial:
        """The point with f there, which steps with momentum leave out."""
        if math.isnan(point.objective):
            return Trial(point.x, self._problem.objective(point.x))
        return point

    def _note(self, kind: str) -> None:
        if kind not in self.used:
            self.used.append(kind)


def _take(steps: Descent, count: int | None, start: Trial) -> Generator[Trial, None, Trial]:
    """Yield up to `count` of the steps, and return the last point."""
    last = start
    for last in islice(steps, count):
        yield last
    return last
