"""Sharing a budget between strategies, by how each has done so far.

Nothing here depends on the size of the budget. A longer run therefore begins with the very steps
of a shorter one, and cannot end worse.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass

from dcbench.dc.solving.step import Step

# A strategy that is doing well gets this many times the steps of one that is not.
_FAVOURED = 4.0
# Objectives this near, relatively, are equal.
_TIE = 1e-7


@dataclass
class Strategy:
    """One way to look for a lower point, and its record.

    Attributes
    ----------
    name : str
        For the run's message.
    attempt : callable
        It takes the number of earlier attempts, yields steps, and returns the f that it reached.
    builds_on_best : bool
        Whether it sets out from the best point. Such a strategy does well while it improves on
        that. Any other does well if no other has reached lower by itself.
    """

    name: str
    attempt: Callable[[int], Generator[Step, None, float]]
    builds_on_best: bool = False
    attempts: int = 0
    gains: int = 0
    steps: int = 0
    steps_at_last_gain: int = 0
    lowest: float = math.inf
    charged: float = 0.0


class Portfolio:
    """Gives each turn to the one of the `strategies` that has been charged least."""

    def __init__(self, strategies: list[Strategy]) -> None:
        self.strategies = strategies

    def take_turn(self, record: float) -> Generator[Step, None, None]:
        """Make one attempt. `record` is the lowest f so far."""
        strategy = min(self.strategies, key=lambda each: each.charged)
        steps = 1
        attempt = strategy.attempt(strategy.attempts)
        try:
            while True:
                yield next(attempt)
                steps += 1
        except StopIteration as ended:
            reached = ended.value

        strategy.attempts += 1
        strategy.steps += steps
        strategy.lowest = min(strategy.lowest, reached)
        if is_lower(reached, record):
            strategy.gains += 1
            strategy.steps_at_last_gain = strategy.steps
        if self._is_doing_well(strategy):
            strategy.charged += steps / _FAVOURED
        else:
            strategy.charged += steps

    def _is_doing_well(self, strategy: Strategy) -> bool:
        if strategy.builds_on_best:
            return strategy.steps <= 2 * strategy.steps_at_last_gain
        others = [each for each in self.strategies if not each.builds_on_best]
        return not any(is_lower(each.lowest, strategy.lowest) for each in others)


def is_lower(objective: float, record: float) -> bool:
    """Whether it is lower by more than two descents to the same point may differ."""
    if math.isinf(record):
        return objective < record
    return objective < record - _TIE * abs(record)
