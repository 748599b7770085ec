"""The strategies on which `auto` spends a budget, each as repeated attempts at a lower point."""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from dcbench.common.arrays import Starts, Vector
from dcbench.dc import needs
from dcbench.dc.algorithms.auto.perturbations import PERTURBATIONS, levelled, mixed, spread
from dcbench.dc.algorithms.auto.portfolio import Strategy, is_lower
from dcbench.dc.algorithms.auto.search import Search
from dcbench.dc.algorithms.steps.convexification import (
    Convexification,
    ScaledContinuation,
    is_bounded,
)
from dcbench.dc.solving.step import Step

Attempt = Generator[Step, None, float]

# A descent gets at least this many steps, and twice what the first descent took.
_LEAST_STEPS = 200
# A rough descent that ends within this share of the first decrease of the best point is finished.
_PROMISING = 1e-3
# Each continuation is longer than the last, from the first length up to the longest.
_FIRST_LENGTH = 300
_GROWTH = 1.5
_LONGEST = 2000
_INERTIA = 0.9
_INERTIA_AT_CORNERS = 0.98
# From the best point, a continuation is short, and its term starts at one of these shares.
_REHEATING_LENGTH = 200
_REHEATING_SHARES = (0.5, 0.7, 0.3)


class Strategies:
    """Those that suit a search which has settled once, and which draws on these `starts`."""

    def __init__(self, search: Search, starts: Starts, first_decrease: float) -> None:
        self._search = search
        self._starts = starts
        self._rng = np.random.default_rng(0)
        self._most_steps = max(_LEAST_STEPS, 2 * search.local.steps)
        self._promising = 0.0
        if math.isfinite(first_decrease):
            self._promising = _PROMISING * first_decrease

    def suitable(self) -> list[Strategy]:
        """Restarts and perturbations; and continuations, if f curves down on a bounded set."""
        strategies = [
            Strategy("restarts", self._restart),
            Strategy("perturbations", self._perturb, builds_on_best=True),
        ]
        problem = self._search.problem
        if not (needs.offers(problem, ("prox", "subgradient")) and is_bounded(problem)):
            return strategies
        term = Convexification.of(problem, self._rng)
        if not term.is_needed:
            return strategies
        scaled = ScaledContinuation(term, problem, self._rng)
        from_start = partial(self._continue, term, False)
        if scaled.is_needed:
            from_start = partial(self._scale, scaled)
        from_best = partial(self._reheat, term)
        return [
            *strategies,
            Strategy("continuations", from_start),
            Strategy("continuations at corners", partial(self._continue, term, True)),
            Strategy("continuations from the best", from_best, builds_on_best=True),
        ]

    def _restart(self, attempts: int) -> Attempt:
        return self._descend(next(self._starts))

    def _perturb(self, attempts: int) -> Attempt:
        x = self._search.best.x
        rounds, kind = divmod(attempts, 3)
        if kind == 0:
            # A best point near 0 has no spread of its own.
            least_spread = spread(self._search.problem.x0) / 2
            perturb = PERTURBATIONS[rounds % len(PERTURBATIONS)]
            return self._descend(perturb(x, self._rng, least_spread))
        if kind == 1:
            return self._descend(mixed(x, next(self._starts), self._rng))
        return self._descend(levelled(x, self._rng))

    def _continue(self, term: Convexification, at_corners: bool, attempts: int) -> Attempt:
        return self._fade(term, next(self._starts), _length(attempts), 1.0, at_corners)

    def _scale(self, scaled: ScaledContinuation, attempts: int) -> Attempt:
        start = next(self._starts)
        return self._follow(start, scaled.fade(start, self._rng, _length(attempts)))

    def _reheat(self, term: Convexification, attempts: int) -> Attempt:
        share = _REHEATING_SHARES[attempts % len(_REHEATING_SHARES)]
        at_corners = attempts % 2 == 1
        return self._fade(term, self._search.best.x, _REHEATING_LENGTH, share, at_corners)

    def _fade(
        self, term: Convexification, start: Vector, steps: int, share: float, at_corners: bool
    ) -> Attempt:
        inertia = _INERTIA
        if at_corners and share == 1:
            inertia = _INERTIA_AT_CORNERS
        problem = self._search.problem
        points = term.fade(
            problem, start, self._rng, steps, inertia, first_share=share, at_corners=at_corners
        )
        return self._follow(start, points)

    def _follow(self, start: Vector, points: Iterator[Vector]) -> Attempt:
        end = start
        for x in points:
            end = x
            yield self._search.step()
        return (yield from self._descend(end))

    def _descend(self, start: Vector) -> Attempt:
        search = self._search
        record = search.best.objective
        end = yield from search.probe(start, self._most_steps)
        if end is None:
            return math.inf
        if is_lower(record, end.objective) and end.objective < record + self._promising:
            end = (yield from search.probe(end.x, self._most_steps, tolerance=1e-6)) or end
        if end.objective == record:
            search.best = end  # so that the search can cross a plateau
        if not search.best.objective < record:
            return end.objective
        yield from search.settle()
        return search.best.objective


def _length(attempts: int) -> int:
    return round(min(_FIRST_LENGTH * _GROWTH ** min(attempts, 20), _LONGEST))
