"""The one loop that drives every algorithm.

Each pass takes a step on the clock. Off the clock, it then records the step and asks the `Stopper`.
"""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from dcbench.common.errors import InputError, NoSolution, Overrun
from dcbench.common.expressions import Expression
from dcbench.dc.isolation import isolated
from dcbench.dc.problem import Problem
from dcbench.dc.solving.cost import info_names
from dcbench.dc.solving.counting import BudgetSpent, Meter
from dcbench.dc.solving.position import Position
from dcbench.dc.solving.result import Result
from dcbench.dc.solving.step import Step
from dcbench.dc.solving.stopper import Cause, Ending, Stopper
from dcbench.dc.solving.stopping import Stop
from dcbench.dc.solving.stopwatch import Pace, Stopwatch
from dcbench.dc.solving.trace import Recorder

Algorithm = Callable[[Problem], Iterator[Step]]
"""An algorithm with its parameters given."""


@dataclass(frozen=True)
class Watchers:
    """What the caller wants to see of a run while it goes on.

    Attributes
    ----------
    traced : list of str
        What is traced besides f: "stationarity", or the problem's metrics.
    on_step : callable or None
        It is shown each step, off the clock.
    pace : callable or None
        It is told when the clock starts and stops.
    before_test : callable or None
        It gets the result as it stands before the last point is tested, in case that never ends.
    """

    traced: Sequence[str] = ()
    on_step: Callable[[Step], None] | None = None
    pace: Pace | None = None
    before_test: Callable[[Result], None] | None = None


class Loop:
    """One run of an algorithm on a flat problem."""

    def __init__(
        self, problem: Problem, stop: Stop, cost: Expression, clock: Stopwatch, watchers: Watchers
    ) -> None:
        self._problem = isolated(problem)
        self._stop = stop
        self._cost = cost
        self._clock = clock
        self._watchers = watchers
        self._meter = Meter(problem, stop, clock, cost)
        self._recorder = Recorder(self._meter, watchers.traced)
        self._position = Position(self._problem, self._meter, stop.feasibility, problem.x0)
        self._whole_runs = 0
        self._overrun_message = ""

    def run(self, algorithm: Algorithm) -> Result:
        """Take steps until something ends the run."""
        self._problem.cross_check(self._position.point)
        self._recorder.record(self._position)
        stopper = self._stopper(is_last=True)
        return self._finish(stopper, self._descend(algorithm, stopper))

    def _stopper(self, is_last: bool) -> Stopper:
        stopper = Stopper(self._stop, self._position, self._meter, self._recorder)
        keep = self._watchers.before_test
        if keep and is_last:
            stopper.before_test = lambda ending: keep(self._with_point(ending))
        return stopper

    def _descend(self, algorithm: Algorithm, stopper: Stopper) -> Cause:
        """Run the algorithm from the present position, until it or the run is over."""
        clock = self._clock
        seconds_at_start = clock.seconds
        steps: Iterator[Step] = iter(())
        with self._meter.counting(self._position.x) as problem:
            try:
                clock.start()
                steps = iter(algorithm(problem))
                while True:
                    step = next(steps, None)
                    clock.stop()
                    if step is not None:
                        self._move(step)
                    if self._position.step.seconds is not None:
                        clock.seconds = seconds_at_start + self._position.step.seconds
                    if step is None:
                        return "algorithm ended"
                    self._record()
                    if cause := stopper.cause():
                        return cause
                    clock.start()
            except BudgetSpent as spent:
                clock.stop()
                self._salvage()
                limit: Cause = spent.args[0]
                return limit
            except Overrun as overrun:
                clock.stop()
                clock.seconds = self._stop.max_seconds or 0.0
                self._overrun_message = str(overrun)
                return "max_seconds"
            except NoSolution as error:
                if not error.unbounded:
                    raise
                return "unbounded"
            finally:
                clock.stop()
                if isinstance(steps, Generator):
                    with suppress(Exception):  # it may have a solver or a program to end
                        steps.close()

    def _move(self, step: Step) -> None:
        meter = self._meter
        meter.iterations += 1
        self._position.move(step)
        meter.info = self._position.info
        meter.search_failures += step.search_failed
        self._whole_runs += step.is_whole_run
        if self._watchers.on_step:
            self._watchers.on_step(step)

    def _record(self) -> None:
        if self._meter.iterations >= self._recorder.due and math.isfinite(self._position.distance):
            self._recorder.record(self._position)

    def _salvage(self) -> None:
        """A solver that is stopped before it has reported gets the lowest point that it tried."""
        lowest = self._meter.lowest_point
        if self._position.iterations == 0 and lowest is not None:
            self._move(Step(lowest, is_whole_run=True))
            self._record()

    def _finish(self, stopper: Stopper, cause: Cause, is_best_of_many: bool = False) -> Result:
        position = self._position
        if cause not in ("diverged", "unbounded") and self._recorder.is_behind():
            self._recorder.record(position)
        self._require_cost()
        ending = stopper.ending(cause, is_best_of_many)
        if ending.status in ("diverged", "error"):
            return self.result(ending)
        self._problem.cross_check(position.point)
        if self._overrun_message:
            ending = ending._replace(message=self._overrun_message)
        return self._with_point(ending, position.last_stationarity())

    def _require_cost(self) -> None:
        lacking = set(info_names(self._cost)) - self._meter.costs_in_info().keys()
        if lacking and self._stop.max_cost and self._meter.iterations:
            raise InputError(
                f"the cost uses {min(lacking)}, which is neither a count nor in this method's "
                "info. So max_cost could not be kept."
            )

    def _with_point(self, ending: Ending, stationarity: float = math.nan) -> Result:
        violation, _ = self._position.violation()
        objective = self._problem.sense * self._position.objective()
        return self.result(
            ending, objective=objective, stationarity=stationarity, violation=violation
        )

    def result(self, ending: Ending, **outcome: Any) -> Result:
        """The run as it stands, with this ending and these other fields of a `Result`."""
        meter = self._meter
        step = self._position.step
        iterations: int | None = meter.iterations
        if self._whole_runs == meter.iterations > 0:
            iterations = None
        counts = {}
        if self._has_counts():
            counts = {**meter.counts, "search_failures": int(meter.search_failures)}
        trace, curves = self._recorder.arrays(self._problem.sense)
        return Result(
            ending.status,
            f"{ending.message} {step.note}".strip(),
            x=self._position.point,
            iterations=iterations,
            seconds=self._clock.seconds,
            cpu_seconds=self._clock.cpu_seconds if step.seconds is None else math.nan,
            counts=counts,
            trace=trace,
            critical=ending.critical,
            curves=curves,
            info=self._position.info | meter.costs_in_info(),
            uncounted_work=meter.data.gave_arrays or not counts,
            **outcome,
        )

    def _has_counts(self) -> bool:
        """A method that made no call has none if it read the data, or went down all the same."""
        if self._position.step.seconds is not None:
            return False  # a program works out of sight
        if self._meter.evaluations() > 0:
            return True
        return not (self._meter.data.gave_arrays or self._recorder.has_fallen())
