"""Backtracking along a direction."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from dcbench.common.arrays import Vector
from dcbench.common.parameters import Fraction, NonNegative, Positive
from dcbench.dc.descent.composite import Trial
from dcbench.dc.terms import Value


def backtrack(
    objective: Value,
    y: Vector,
    d: Vector,
    first: float,
    shrink: float,
    smallest: float,
    decrease: Callable[[float], float],
) -> float:
    """The first t of first, first*shrink, ... with f(y + t d) <= f(y) - decrease(t) |d|^2.

    Gives 0 below `smallest`: where g is not differentiable, d can point uphill.
    """
    squared = float(d.dot(d))
    if squared == 0 or first == 0:
        return 0.0
    objective_at_y = objective(y)
    for t, trial in trials_along(objective, y, d, first, shrink, smallest):
        if trial.objective <= objective_at_y - decrease(t) * squared:
            return t
    return 0.0


def trials_along(
    objective: Value, y: Vector, d: Vector, first: float, shrink: float, smallest: float
) -> Iterator[tuple[float, Trial]]:
    """Yield t and the point y + t d, for t = first, first*shrink, ... down to `smallest`."""
    t = first
    while t >= smallest:
        z = y + t * d
        yield t, Trial(z, objective(z))
        t *= shrink


def has_failed(t: float, first: float, d: Vector) -> bool:
    """Whether a search was tried and found nothing."""
    return t == 0 and first > 0 and bool(d.any())


@dataclass(frozen=True)
class Armijo:
    """The search of Algorithm 3.1, which asks for a decrease of alpha t |d|^2."""

    eta: Fraction = 0.5
    alpha: Positive = 0.3
    first_step: NonNegative | None = None
    min_step: Positive = 1e-8

    @property
    def first(self) -> float:
        """The first t that is tried."""
        if self.first_step is None:
            return self.eta
        return self.first_step

    def __call__(self, objective: Value, y: Vector, d: Vector) -> float:
        return backtrack(
            objective,
            y,
            d,
            first=self.first,
            shrink=self.eta,
            smallest=self.min_step,
            decrease=lambda t: self.alpha * t,
        )
