"""The one loop that stops, times, traces and judges every algorithm."""

import importlib
import math
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from dcbench.core import needs
from dcbench.core.counting import EVALUATIONS, Seen, counted
from dcbench.core.errors import InputError, Skip, describe
from dcbench.core.problem import Problem, as_float
from dcbench.core.registry import ALGORITHMS, AlgorithmEntry
from dcbench.core.result import MAX_TRACE_POINTS, TRACE_TYPE, Result, Status, next_traced
from dcbench.core.step import Step
from dcbench.core.stopping import STOP_SIGNATURE, Stop
from dcbench.core.stopwatch import Pace, Stopwatch
from dcbench.core.terms import Vector, norm

Observer = Callable[[Step], None]
"""Called off the clock with each step."""

_DIVERGED = "Either the step is too long, or one of the problem's functions gives NaN."


def solve(
    problem: Problem,
    algorithm: str,
    *,
    stop: Stop | None = None,
    seed: int = 0,
    **parameters: Any,
) -> Result:
    """Run a registered algorithm. Bad parameters raise; a failure in the run is a status."""
    if not isinstance(problem, Problem):
        raise InputError(
            "must be a Problem; make_problem(name) builds a registered one.", "problem"
        )
    if not isinstance(stop, Stop | None):
        raise InputError("must be a dcbench.Stop.", "stop")
    entry = ALGORITHMS[algorithm]
    for name in (
        parameters.keys() & STOP_SIGNATURE.parameters.keys() - entry.signature.parameters.keys()
    ):
        raise InputError(f"give it as stop=dcbench.Stop({name}=...).", name)
    resolved = entry.signature.resolve(parameters, variables(problem, {}))
    entry.signature.keywords(resolved, seed)  # parameters may be wrong in combination
    return with_metrics(problem, run(problem, entry, resolved, stop or Stop(), seed))


def variables(problem: Problem, known: Mapping[str, float]) -> dict[str, float]:
    """What an algorithm's parameters may refer to."""
    lipschitz = {} if problem.lipschitz is None else {"L": problem.lipschitz}
    return {"n": problem.x0.size, **lipschitz, **known}


def run(
    problem: Problem,
    entry: AlgorithmEntry,
    parameters: Mapping[str, Any],
    stop: Stop,
    seed: int,
    observe: Observer | None = None,
    pace: Pace | None = None,
) -> Result:
    """The result lacks its metrics, which `with_metrics` adds."""
    loop = _Loop(problem, stop, pace)
    # Overflow in a trial point is ordinary; the loop judges the iterates themselves.
    with np.errstate(all="ignore"):
        try:
            needs.require(problem, entry.needs)
            for module in entry.preload:
                importlib.import_module(module)
            keywords = entry.signature.keywords(parameters, seed)
            own = counted(problem, loop.evaluations, loop.seen)
            loop.clock.start()
            steps = iter(entry.function(own, **keywords))
            loop.clock.stop()
            return loop.finish(*loop.iterate(steps, observe))
        except Skip as reason:
            return Result("skipped", f"{entry.name} {reason}", x=problem.x0.copy())
        except Exception as error:
            return loop.result("error", describe(error), traceback=traceback.format_exc())


def with_metrics(problem: Problem, result: Result) -> Result:
    if not problem.metrics or math.isnan(result.objective):
        return result
    try:
        with np.errstate(all="ignore"):
            metrics = {str(name): _metric(name, f(result.x)) for name, f in problem.metrics.items()}
    except Exception as error:
        failed = replace(result, status="error", objective=math.nan, stationarity=math.nan)
        return replace(failed, message=describe(error), traceback=traceback.format_exc())
    return replace(result, metrics=metrics)


class _Loop:
    def __init__(self, problem: Problem, stop: Stop, pace: Pace | None) -> None:
        self.problem = problem
        self.stop = stop
        self.evaluations = dict.fromkeys(EVALUATIONS, 0)
        self.seen: Seen = deque(maxlen=32)
        self.search_failures = 0
        self.iterations = 0
        self.clock = Stopwatch(perf_counter, pace)
        self.point = problem.x0.copy()
        self.trace: list[tuple[int, float, int, float]] = []

    def iterate(self, steps: Iterator[Step], observe: Observer | None) -> tuple[Status, str]:
        stop, clock, x = self.stop, self.clock, self.point
        report_proximal = not self.problem.g_is_differentiable
        max_seconds = stop.max_seconds or math.inf
        state, resting, due = None, 0, 1
        self._record()
        while True:
            clock.start()
            step = next(steps, None)
            clock.stop()
            if step is None:
                return "stalled", "the algorithm ended before the stopping rule was met."
            self.iterations += 1
            # A copy, since an algorithm may update its x in place.
            previous, x = x, self._iterate_of(step)
            use_proximal = report_proximal and step.proximal_point is not None
            self.point = np.array(step.proximal_point, dtype=float) if use_proximal else x
            self.search_failures += step.search_failed
            if observe:
                observe(step)
            moved = norm(x - previous)
            if not math.isfinite(moved):
                return "diverged", f"x is not finite at iteration {self.iterations}. {_DIVERGED}"
            objective = None
            if self.iterations == due:
                objective, due = self._record(), next_traced(due)
                if not objective > -math.inf:
                    return "diverged", self._bad_objective(objective)
            measure = self._measure(moved, previous, objective)
            if measure <= stop.tol:
                return "converged", ""
            # One resting step is not enough: momentum may have cancelled the move.
            resting = resting + 1 if moved == 0 and _same(step.state, state) else 0
            state = None if step.state is None else step.state.copy()
            if resting == 2:
                return "stalled", f"x is a fixed point, {self._shortfall(measure)}."
            if self.iterations >= stop.max_iter:
                return "max_iter", f"{self._shortfall(measure)}. Raise max_iter or tol."
            if clock.seconds >= max_seconds:
                return "max_seconds", f"{self._shortfall(measure)}. Raise max_seconds or tol."

    def _iterate_of(self, step: Step) -> Vector:
        if not isinstance(step, Step):
            raise InputError(f"an algorithm must yield dcbench.Step(x), not {type(step).__name__}.")
        x = np.array(step.x, dtype=float)
        if x.shape != self.point.shape:
            raise InputError(f"a step has shape {x.shape}, but x0 has shape {self.point.shape}.")
        return x

    def _measure(self, moved: float, previous: Vector, objective: float | None) -> float:
        match self.stop.rule:
            case "step":
                return moved
            case "relative_step":
                return moved / max(1.0, norm(previous))
            case "stationarity":
                return self.problem.stationarity(self.point)
            case "target":
                return self.problem.objective(self.point) if objective is None else objective

    def _shortfall(self, measure: float) -> str:
        name = "objective" if self.stop.rule == "target" else self.stop.rule
        return f"{name} is {measure:.3g} at iteration {self.iterations}, above {self.stop.tol:g}"

    def _bad_objective(self, objective: float) -> str:
        return f"the objective is {objective} at iteration {self.iterations}. {_DIVERGED}"

    def _objective(self) -> float:
        if self.seen:
            point = self.point.tobytes()
            while self.seen:
                where, value = self.seen.pop()
                if where == point:
                    self.seen.clear()
                    return as_float(value)
        return self.problem.objective(self.point)

    def _record(self) -> float:
        objective = self._objective()
        del self.trace[MAX_TRACE_POINTS - 1 :]
        spent = sum(self.evaluations.values())
        self.trace.append((self.iterations, self.clock.seconds, spent, objective))
        return objective

    def finish(self, status: Status, message: str) -> Result:
        if status == "diverged":
            return self.result(status, message)
        traced, *_, objective = self.trace[-1]
        if traced != self.iterations:
            objective = self._record()
        if not math.isfinite(objective):
            return self.result("diverged", self._bad_objective(objective))
        stationarity = self.problem.stationarity(self.point)
        return self.result(status, message, objective=objective, stationarity=stationarity)

    def result(self, status: Status, message: str, **outcome: Any) -> Result:
        return Result(
            status,
            message,
            x=self.point,
            iterations=self.iterations,
            seconds=self.clock.seconds,
            cpu_seconds=self.clock.cpu_seconds,
            counts={**self.evaluations, "search_failures": int(self.search_failures)},
            trace=np.array(self.trace, dtype=TRACE_TYPE),
            **outcome,
        )


def _metric(name: str, value: float) -> float:
    if np.size(value) != 1:
        raise InputError(f"the problem's metric {name} must give one number, not an array.")
    return as_float(value)


def _same(a: Vector | None, b: Vector | None) -> bool:
    return a is None or (b is not None and np.array_equal(a, b))
