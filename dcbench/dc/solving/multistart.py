"""A run that restarts its method whenever that stops, until a limit is reached."""

import copy
import math
from dataclasses import replace

from dcbench.common.arrays import Starts
from dcbench.dc.solving.cost import counts_calls
from dcbench.dc.solving.loop import Algorithm, Loop
from dcbench.dc.solving.position import Position
from dcbench.dc.solving.result import Result
from dcbench.dc.solving.step import Step
from dcbench.dc.solving.stopper import Cause, Stopper, is_limit

_UNCOUNTED = "Its evaluations cannot be counted, so it was not restarted. Give it a budget in time."


class MultistartLoop(Loop):
    """The answer is the best feasible point of any descent, and the trace is of the best so far.

    Iterations, evaluations and seconds are summed over the descents. `starts` gives those after x0.
    """

    starts: Starts

    def run(self, algorithm: Algorithm) -> Result:
        """Descend from one start after another."""
        meter = self._meter
        self._problem.cross_check(self._position.point)
        self._recorder.record(self._position)
        # The best point is tested against the start of the descent that found it.
        self._best = self._start_of_best = copy.copy(self._position)
        descents = 0
        while True:
            descents += 1
            self._start = copy.copy(self._position)
            stopper = self._stopper(is_last=False)
            cause = self._descend(algorithm, stopper)
            if self._position.iterations == 0:
                # Or a method that never takes a step would never reach a limit.
                meter.iterations += 1
                self._whole_runs += 1
            # The trace is thinned, but must show when each better answer was had.
            if self._best.objective() < self._recorder.last_objective and self._best.is_feasible():
                self._recorder.record(self._best)
            last_cause = self._cause_of_run(cause, stopper)
            if last_cause:
                return self._finish_at_best(last_cause, descents)
            start = next(self.starts)
            self._position = Position(self._problem, meter, self._stop.feasibility, start)

    def _record(self) -> None:
        position = self._position
        if math.isfinite(position.distance) and _rank(position) < _rank(self._best):
            self._best = copy.copy(position)
            self._start_of_best = self._start
        if self._meter.iterations >= self._recorder.due:
            self._recorder.record(self._best)

    def _cause_of_run(self, cause: Cause, stopper: Stopper) -> Cause | None:
        """What ends the whole run, given what ended the latest descent."""
        if cause == "unbounded" or self._best.objective() == -math.inf or stopper.saw_no_bound:
            return "unbounded"
        if is_limit(cause):
            return cause
        sense = self._problem.sense
        is_at_target = self._best.objective() <= sense * self._stop.tol and self._best.is_feasible()
        if self._stop.rule == "target" and is_at_target:
            return "converged"
        return stopper.limit() or (cause if self._budget_cannot_bind() else None)

    def _budget_cannot_bind(self) -> bool:
        """Restarts would be free for a method that works where nobody counts."""
        stop = self._stop
        limits_calls = stop.max_evaluations or (stop.max_cost and counts_calls(self._cost))
        return bool(limits_calls) and (self._meter.data.gave_arrays or not self._has_counts())

    def _finish_at_best(self, cause: Cause, descents: int) -> Result:
        latest = self._position.step
        notes = [latest.note]
        if descents > 1:
            notes.insert(0, f"It is the best of {descents:,} starts.")
        if not is_limit(cause) and self._budget_cannot_bind():
            notes.insert(0, _UNCOUNTED)
        if cause == "diverged":
            cause = "algorithm ended"  # the best point is still a point
        # A stopper measures from where its position is when the stopper is made.
        self._position = copy.copy(self._start_of_best)
        stopper = self._stopper(is_last=True)
        self._position.move(Step(self._best.point, info=self._best.info))
        self._recorder.record(self._position)
        self._position.step = replace(latest, note=" ".join(notes).strip())
        return self._finish(stopper, cause, is_best_of_many=is_limit(cause))


def _rank(position: Position) -> tuple[float, float]:
    """Feasible points come first, by f, and then the others by their violation."""
    objective = position.objective()
    if math.isnan(objective):
        return math.inf, math.inf
    if position.is_feasible():
        return 0.0, objective
    violation, _ = position.violation()
    return violation, objective
