"""The moves of which `auto`'s strategy is made. Each keeps the best point so far up to date."""

import math
from collections.abc import Generator, Iterator
from itertools import islice

from dcbench.common.arrays import Vector, norm
from dcbench.dc.algorithms.auto.descents import Descent
from dcbench.dc.algorithms.auto.local_search import LocalSearch
from dcbench.dc.descent.composite import Trial
from dcbench.dc.problem import Problem
from dcbench.dc.solving.step import Step
from dcbench.dc.solving.stopping import Stop

# A probe is only followed far enough to see whether it ends lower.
PROBE_TOLERANCE = 1e-4
# If the run has not ended after so many small steps, they are not getting there.
_SMALL_STEPS_BEFORE_RESCALING = 3


class Search:
    """One run of `auto`. While it searches, its steps show the best point so far.

    Attributes
    ----------
    best : Trial
        The lowest point so far.
    local : LocalSearch
        The descents, which count their steps.
    note : str
        What the steps say for the run's message, after the kinds of descent.
    """

    def __init__(self, problem: Problem, stop: Stop) -> None:
        self.problem = problem
        self.best = Trial(problem.x0, problem.objective(problem.x0))
        self.local = LocalSearch(problem)
        self.note = ""
        self._tolerance = _tolerance(problem, stop)

    def step(self) -> Step:
        """An iteration of the search."""
        return Step(self.best.x, is_searching=True, note=self.note)

    def settle(self) -> Iterator[Step]:
        """Descend from the best point, until the steps are as small as the run's rule asks."""
        return self._follow(self.local.settle(self.best, self._tolerance))

    def rescale(self) -> Iterator[Step]:
        """If x is badly scaled, descend further with a step size for each coordinate."""
        return self._follow(self.local.rescale(self.best))

    def _follow(self, descent: Descent) -> Iterator[Step]:
        for self.best in descent:
            yield self.step()
        self.best = self.local.evaluated(self.best)

    def probe(
        self, start: Vector, most_steps: int, tolerance: float = PROBE_TOLERANCE
    ) -> Generator[Step, None, Trial | None]:
        """Descend roughly from another point, keep what is lower, and return where that ends."""
        point = Trial(start, math.inf)
        descent = self.local.settle(point, max(self._tolerance, tolerance))
        try:
            for point in islice(descent, most_steps):
                self._keep_if_lower(point)
                yield self.step()
            point = self.local.evaluated(point)
        except Exception:  # a probe may leave the domain of the user's functions
            yield self.step()  # so that the run's limits are kept, though every probe fails
            return None
        self._keep_if_lower(point)
        return point

    def _keep_if_lower(self, point: Trial) -> None:
        if point.objective < self.best.objective:
            self.best = point

    def polish(self) -> Iterator[Step]:
        """Ordinary steps, for the run's rule to stop. If it does not, they need rescaling."""
        point = self.best
        while True:
            small_steps = 0
            for there in self.local.descend(point):
                yield self._ordinary_step(there)
                if norm(there.x - point.x) <= self._tolerance * max(1.0, norm(point.x)):
                    small_steps += 1
                point = there
                if small_steps == _SMALL_STEPS_BEFORE_RESCALING:
                    break
            for there in self.local.rescale(point, always=True):
                yield self._ordinary_step(there)
                point = there
            point = self.local.evaluated(point)

    def _ordinary_step(self, point: Trial) -> Step:
        return Step(point.x, note=f"auto took {' and '.join(self.local.used)}. {self.note}".strip())


def _tolerance(problem: Problem, stop: Stop) -> float:
    """The relative step at which a descent has settled."""
    tolerance = 1e-8
    if stop.rule in ("step", "relative_step"):
        tolerance = max(stop.tol, 1e-12)
    if problem.g:
        # A solver's prox wanders by about the root of its accuracy.
        tolerance = max(tolerance, 0.01 * math.sqrt(problem.g.accuracy))
    return tolerance
