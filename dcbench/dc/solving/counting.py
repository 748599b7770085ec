"""What a run has spent: its iterations, its time, and its calls to the problem."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dcbench.common.arrays import Vector, as_float
from dcbench.common.expressions import Expression
from dcbench.dc import oracles
from dcbench.dc.isolation import PrivateData, is_ours, own_copy
from dcbench.dc.oracles import Function, Oracle, Role, Weight, column_of
from dcbench.dc.problem import Problem
from dcbench.dc.solving.cost import EVALUATIONS, TOTALS, info_names
from dcbench.dc.solving.result import Status
from dcbench.dc.solving.stopping import Stop
from dcbench.dc.solving.stopwatch import Stopwatch

# Up to this length, remembering a point costs the run under a microsecond.
_LONGEST_REMEMBERED = 2000
_POINTS_REMEMBERED = 32
# Weights such as 0.1 do not add up exactly.
ROUNDING = 1e-9


class BudgetSpent(BaseException):
    """Raised in place of a call that would exceed a limit, which is its argument.

    It is no `Exception`, so that an algorithm which catches those cannot go on.
    """


class Meter:
    """Counts what one run asks of a problem, and refuses a call that would exceed its budget.

    Attributes
    ----------
    counts : dict
        The weighted calls so far, by column.
    iterations, search_failures : int
        The steps so far, and those among them whose line search failed.
    info : dict
        The latest of each figure that the algorithm has reported.
    data : PrivateData
        The problem's data, as the algorithm gets it.
    lowest_point : ndarray or None
        Under a budget, where the algorithm has found the lowest f since its latest start.
    """

    def __init__(self, problem: Problem, stop: Stop, clock: Stopwatch, cost: Expression) -> None:
        self.clock = clock
        self.counts: dict[str, float] = dict.fromkeys(EVALUATIONS, 0)
        self.counts.update(dict.fromkeys(map(column_of, problem.oracles), 0))
        self.iterations = 0
        self.search_failures = 0
        self.info: dict[str, float] = {}
        self.data = PrivateData(problem.data)
        self.lowest_point: Vector | None = None
        self._lowest_objective = math.inf
        self._problem = problem
        self._stop = stop
        self._has_budget = bool(stop.max_evaluations or stop.max_cost)
        self._cost = cost
        self._info_of_earlier_starts = dict.fromkeys(info_names(cost), 0.0)
        self._recent_values: deque[tuple[bytes, float]] = deque(maxlen=_POINTS_REMEMBERED)

    def evaluations(self) -> float:
        """All the weighted calls so far."""
        return sum(self.counts.values())

    def cost(self) -> float:
        """The run's cost so far. A figure that has not been reported yet counts as 0."""
        return self._cost({name: self._total(name) for name in self._cost.variables})

    def _total(self, name: str) -> float:
        if name == "evaluations":
            return self.evaluations()
        if name in ("seconds", "cpu_seconds"):
            return float(getattr(self.clock, name))
        if name in TOTALS:
            return float(getattr(self, name))
        if oracles.is_count(name):
            return self.counts.get(name, 0)
        return self._info_of_earlier_starts[name] + self.info.get(name, 0.0)

    def costs_in_info(self) -> dict[str, float]:
        """The figures of `info` that the cost uses, each added up over all the starts."""
        return {
            name: self._total(name)
            for name, earlier in self._info_of_earlier_starts.items()
            if earlier or name in self.info
        }

    def recent_objective(self, x: Vector) -> float | None:
        """f(x) if the algorithm has just found it, so that the trace need not find it again."""
        if self._recent_values:
            wanted = x.tobytes()
            while self._recent_values:
                point, value = self._recent_values.pop()
                if point == wanted:
                    self._recent_values.clear()
                    return as_float(value)
        return None

    @contextmanager
    def counting(self, start: Vector) -> Iterator[Problem]:
        """Give one descent its own copy of the problem, which shares no start and no warm start."""
        self._info_of_earlier_starts.update(self.costs_in_info())
        self.info = {}
        self.data.restart()
        self.lowest_point = None
        self._lowest_objective = math.inf
        problem = oracles.rewrapped(self._problem, self._counted, x0=start.copy(), data=self.data)
        g = problem.g
        if g and g.gradient and not g.prox:
            # Made here so that loading SciPy is off the clock. Its inner calls count too.
            from dcbench.dc.numerical_prox import NumericalProx

            prox = self._counted(NumericalProx(g.value, g.gradient), oracles.PROX)
            g = oracles.copied(g, prox=prox)
        token = oracles.LISTENERS.set((*oracles.LISTENERS.get(), self._hear))
        try:
            yield oracles.copied(problem, g=g, f=self._objective())
        finally:
            oracles.LISTENERS.reset(token)

    def _hear(self, called: Oracle, arguments: Any, keywords: Any) -> None:
        """Count a call that one of the problem's functions makes to one of its own oracles."""
        if not self.clock.is_running:
            return
        for name, oracle in self._problem.oracles.items():
            if oracles.innermost(oracle.function) is called.function:
                self._charge(column_of(name), called.weight, arguments, keywords)
                return

    def _charge(self, column: str, weight: Weight, arguments: Any, keywords: Any) -> None:
        if callable(weight):
            weight = oracles.checked_weight(weight(*arguments, **keywords))
        before = self.counts[column]
        self.counts[column] = before + weight
        if self._has_budget and (limit := self.budget_passed(1 + ROUNDING)):
            self.counts[column] = before
            raise BudgetSpent(limit)

    def budget_passed(self, share: float) -> Status | None:
        """Name the budget of which more than this `share` is spent, if there is one."""
        stop = self._stop
        if stop.max_evaluations and self.evaluations() > share * stop.max_evaluations:
            return "max_evaluations"
        if stop.max_cost and self.cost() > share * stop.max_cost:
            return "max_cost"
        return None

    def _counted(self, function: Function, role: Role) -> Function:
        counts = self.counts
        column = column_of(role.name)
        weight = role.weight
        is_plain = weight == 1 and not self._has_budget
        takes_copies = not is_ours(function)
        clock = self.clock
        now = clock.now

        def call(*arguments: Any, **keywords: Any) -> Any:
            counts[column] += 1
            return function(*arguments, **keywords)

        def call_with_care(x: Any, *others: Any, **keywords: Any) -> Any:
            # The copies and the budget are dcbench's work, so their time is taken off the clock.
            entered = now()
            if is_plain:
                counts[column] += 1
            else:
                self._charge(column, weight, (x, *others), keywords)
            if not takes_copies:
                clock.seconds -= now() - entered
                return function(x, *others, **keywords)
            x = own_copy(x)
            called = now()
            answer = function(x, *others, **keywords)
            entered += now() - called
            answer = own_copy(answer)
            clock.seconds -= now() - entered
            return answer

        return call if is_plain and not takes_copies else call_with_care

    def _objective(self) -> Function:
        """One evaluation, however many parts f has."""
        problem = self._problem
        f = problem.f or problem.sum_of_parts
        parts = [part.value for part in (problem.phi, problem.g, problem.h) if part]
        if problem.f is None and not all(map(is_ours, parts)):
            f = self._sum_of_users_parts
        counted = self._counted(f, oracles.OBJECTIVE)
        recent_values = self._recent_values

        def objective(x: Vector) -> Any:
            value = counted(x)
            if type(x) is np.ndarray and x.size <= _LONGEST_REMEMBERED:
                recent_values.append((x.tobytes(), value))
            if self._has_budget and as_float(value) < self._lowest_objective:
                self._lowest_objective = as_float(value)
                self.lowest_point = np.array(x, dtype=float)
            return value

        return objective

    def _sum_of_users_parts(self, x: Vector) -> float:
        """As `Problem.sum_of_parts`, where each part gets its own copy of x, made off the clock."""
        problem = self._problem
        total = 0.0
        for sign, part in ((1, problem.g), (1, problem.phi), (-1, problem.h)):
            if part and total != math.inf:
                entered = self.clock.now()
                own = own_copy(x)
                self.clock.seconds -= self.clock.now() - entered
                total += sign * as_float(part.value(own))
        return total
