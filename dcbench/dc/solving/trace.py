"""The record of f along a run, with what had been spent at each point."""

import math
from collections.abc import Sequence

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.dc.solving.counting import Meter
from dcbench.dc.solving.position import Position
from dcbench.dc.solving.result import (
    MAX_TRACE_POINTS,
    TRACE_TYPE,
    WEIGHTED_TRACE_TYPE,
    Trace,
    next_traced,
)

# f has no lower bound, if it has fallen by this many times its size.
WITHOUT_BOUND = 1e40
_ITERATION, _SECONDS, _OBJECTIVE, _SEARCH_FAILURES, _FIRST_COUNT = range(5)


class Recorder:
    """Collects the trace: every iteration at first, and then ever fewer.

    `traced` names what is recorded besides f and the steps' `info`, as `Position.measure` takes it.

    Attributes
    ----------
    due : int
        The next iteration to record.
    """

    def __init__(self, meter: Meter, traced: Sequence[str] = ()) -> None:
        self.due = 0
        self._meter = meter
        self._traced = traced
        self._rows: list[tuple[float, ...]] = []
        self._figures: dict[int, dict[str, float]] = {}

    def record(self, position: Position) -> None:
        """Add a row. It takes the place of the last in a full trace, or at the same iteration."""
        meter = self._meter
        rows = self._rows
        iteration = meter.iterations
        objective = position.objective()
        if not position.is_feasible():
            objective = math.inf  # a value that violations bought must not pass for progress
        if rows and (rows[-1][_ITERATION] == iteration or len(rows) == MAX_TRACE_POINTS):
            rows.pop()
        if self._traced or position.info or meter.info:
            measured = {name: position.measure(name) for name in self._traced}
            self._figures[len(rows)] = measured | position.info | meter.costs_in_info()
        seconds = meter.clock.seconds
        rows.append((iteration, seconds, objective, meter.search_failures, *meter.counts.values()))
        self.due = next_traced(iteration)

    def is_behind(self) -> bool:
        """Whether there have been iterations since the latest row."""
        return self._rows[-1][_ITERATION] != self._meter.iterations

    @property
    def last_objective(self) -> float:
        """That of the latest row."""
        return self._rows[-1][_OBJECTIVE]

    def arrays(self, sense: int) -> tuple[Trace, dict[str, Vector]]:
        """Return the trace of the objective, which is `sense` times f, and the other curves."""
        names = ["search_failures", *self._meter.counts]
        columns = np.array(self._rows, dtype=float).reshape(-1, _SEARCH_FAILURES + len(names)).T
        is_weighted = any(isinstance(count, float) for count in self._meter.counts.values())
        trace = np.empty(len(self._rows), WEIGHTED_TRACE_TYPE if is_weighted else TRACE_TYPE)
        trace["iteration"] = columns[_ITERATION]
        trace["seconds"] = columns[_SECONDS]
        trace["evaluations"] = columns[_FIRST_COUNT:].sum(axis=0)
        trace["objective"] = sense * columns[_OBJECTIVE]

        counts = zip(names, columns[_SEARCH_FAILURES:], strict=True)
        curves = {name: curve for name, curve in counts if curve.size and curve[-1]}
        for row, figures in self._figures.items():
            for name, value in figures.items():
                if name not in curves:
                    curves[name] = np.full(len(trace), math.nan)
                curves[name][row] = value
        return trace, curves

    def has_fallen(self) -> bool:
        """Whether f is lower than at the start."""
        return len(self._rows) > 1 and self.last_objective < self._rows[0][_OBJECTIVE]

    def has_fallen_without_bound(self) -> bool:
        """Whether f has reached minus infinity, or is well on its way there."""
        objectives = [row[_OBJECTIVE] for row in self._rows]
        if -math.inf in objectives:
            return True
        finite = [objective for objective in objectives if math.isfinite(objective)]
        size = max(map(abs, finite[:2]), default=0.0)
        return size > 0 and finite[-1] < -WITHOUT_BOUND * size

    def is_still_falling(self) -> bool:
        """Whether f fell as fast in the last quarter of the rows as in the quarter before."""
        quarter = len(self._rows) // 4
        if quarter == 0:
            return False
        earliest, middle, last = (self._rows[-1 - k * quarter] for k in (2, 1, 0))
        return _pace(middle, last) >= 0.99 * _pace(earliest, middle) > 0


def _pace(before: tuple[float, ...], after: tuple[float, ...]) -> float:
    return (before[_OBJECTIVE] - after[_OBJECTIVE]) / (after[_ITERATION] - before[_ITERATION])
