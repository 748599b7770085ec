"""Where a run stands after its latest step."""

import math
import numbers
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from dcbench.common.arrays import Vector, as_float, norm
from dcbench.common.errors import InputError, brief
from dcbench.dc.isolation import FunctionError, guarded
from dcbench.dc.oracles import is_count
from dcbench.dc.problem import Problem
from dcbench.dc.solving.cost import TOTALS
from dcbench.dc.solving.counting import Meter
from dcbench.dc.solving.step import Step

_TAKEN_NAMES = {*TOTALS, "objective", "stationarity", "violation", "critical", "status", "cost"}


class Position:
    """The latest iterate. Whatever is asked about it is found once, and is not counted.

    Attributes
    ----------
    step : Step
        The latest step, as the algorithm gave it.
    x, previous_x : ndarray
        The latest iterate, and the one before.
    point : ndarray
        What the run reports: x, or where g has kinks, the latest proximal point.
    distance : float
        From `previous_x` to x.
    iterations : int
        The steps so far.
    steps_at_rest : int
        For how many steps in a row neither x nor the algorithm's `state` has moved.
    info : dict
        The latest of each figure that the steps have given.
    """

    def __init__(self, problem: Problem, meter: Meter, feasibility: float, start: Vector) -> None:
        self.problem = problem
        self.x = self.previous_x = self.point = np.array(start, dtype=float)
        self.step = Step(self.x)
        self.distance = 0.0
        self.iterations = 0
        self.steps_at_rest = 0
        self.info: dict[str, float] = {}
        self._meter = meter
        self._feasibility = feasibility
        self._reports_proximal_point = not problem.g_is_differentiable
        self._state: Vector | None = None
        self._objective: float | None = None
        self._stationarity: float | None = None
        self._violation: tuple[float, float] | None = None

    def move(self, step: Step) -> None:
        """Take the algorithm's next step."""
        self.iterations += 1
        if not isinstance(step, Step):
            raise InputError(f"an algorithm must yield dcbench.Step(x), not {type(step).__name__}.")
        x = np.array(step.x, dtype=float)  # a copy, since an algorithm may update its x in place
        if x.shape != self.x.shape:
            raise InputError(f"a step has shape {x.shape}, but x0 has shape {self.x.shape}.")
        previous_point = self.point
        self.step = step
        self.previous_x = self.x
        self.x = self.point = x
        if self._reports_proximal_point and step.proximal_point is not None:
            self.point = np.array(step.proximal_point, dtype=float)
        self.distance = norm(x - self.previous_x)
        if self.distance != 0 or not np.array_equal(self.point, previous_point):
            self._objective = self._stationarity = self._violation = None
        if step.info is not None:
            self.info = self.info | _checked_info(step.info, self.problem.metrics)

        if self.distance == 0 and not step.is_searching and self._has_same_state(step):
            self.steps_at_rest += 1
        else:
            self.steps_at_rest = 0
        if step.state is not None:
            self._state = np.array(step.state)

    def _has_same_state(self, step: Step) -> bool:
        if step.state is None:
            return True
        return self._state is not None and np.array_equal(step.state, self._state)

    @property
    def is_at_rest(self) -> bool:
        """Whether it has rested twice. Once is not enough: momentum may have cancelled the move."""
        return self.steps_at_rest >= 2

    @property
    def has_diverged(self) -> bool:
        """Whether x has overflowed, or f has been found to be NaN or minus infinity."""
        if not math.isfinite(self.distance):
            return True
        return self._objective is not None and not self._objective > -math.inf

    def objective(self) -> float:
        """f at the point."""
        if self._objective is None:
            self._objective = self._meter.recent_objective(self.point)
        if self._objective is None:
            self._objective = self.problem.objective(self.point)
        return self._objective

    def stationarity(self) -> float:
        """`Problem.stationarity` at the point."""
        if self._stationarity is None:
            self._stationarity = self.problem.stationarity(self.point)
        return self._stationarity

    def last_stationarity(self) -> float:
        """The same, or NaN if it needs a function that fails. That must not cost the result."""
        if self._stationarity is None:
            try:
                self._stationarity = guarded(self.problem).stationarity(self.point)
            except FunctionError:
                self._stationarity = math.nan
        return self._stationarity

    def violation(self) -> tuple[float, float]:
        """`Problem.violation` at the point."""
        if self._violation is None:
            self._violation = self.problem.violation(self.point)
        return self._violation

    def measure(self, name: str) -> float:
        """A figure of the method's, a metric or the stationarity here, or NaN if there is none."""
        if name in self.info:
            return self.info[name]
        if name == "stationarity":
            return self.stationarity()
        if name not in self.problem.metrics:
            return math.nan
        metric = self.problem.metrics[name]
        try:
            return as_float(metric(self.point.copy()))
        except Exception:  # a metric need only have a value at the answer
            return math.nan

    def is_feasible(self) -> bool:
        """Whether the point meets the constraints, to the run's tolerance."""
        if not self.problem.constraints:
            return True
        _, relative = self.violation()
        return relative <= self._feasibility


def _checked_info(info: Any, metrics: Container[str]) -> dict[str, float]:
    """A method cannot know the names of a problem's metrics, so it gives way to those."""
    if not isinstance(info, Mapping):
        raise InputError(f"a step's info must be a dict of numbers, not {brief(info)}.")
    checked = {}
    for name, value in info.items():
        number = value.item() if getattr(value, "size", None) == 1 else value
        if not isinstance(number, numbers.Real):
            raise InputError(f"a step's info {brief(name)} must be a number, not {brief(value)}.")
        if name in _TAKEN_NAMES or is_count(str(name)):
            raise InputError(
                f"a step's info {brief(name)} has the name of one of dcbench's own columns. "
                "Rename it."
            )
        checked[f"info_{name}" if name in metrics else str(name)] = float(number)
    return checked
