"""The decision to stop, and the status and message that the run then gets.

After each step, `Stopper.cause` says whether the descent is over, and why. Once the run is over,
`Stopper.ending` tests the last point, and turns the cause into a status.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

from dcbench.common.arrays import norm
from dcbench.common.errors import unknown
from dcbench.dc.descent.composite import Trial
from dcbench.dc.solving.counting import ROUNDING, Meter
from dcbench.dc.solving.criticality import Judgement, judge
from dcbench.dc.solving.position import Position
from dcbench.dc.solving.result import Status
from dcbench.dc.solving.stopping import Stop
from dcbench.dc.solving.trace import Recorder

Cause = Status | Literal["small steps", "at rest", "algorithm ended", "unbounded"]
"""Why a descent is over. Some causes are a status already, such as a limit."""

# Each test of a point costs some dozens of evaluations, so they are spaced by a share of the run.
_SPACING = 0.25
_LEAST_SPACING = 5
# Time for momentum to build up, and for a method that moves one coordinate to try them all.
_LEAST_PATIENCE = 1000
_PATIENCE_PER_VARIABLE = 30
# There is no hope if the iterations that are left would not bring this share of the gain.
_HOPELESS = 0.01
# A larger relative step than this is not put down to the error of a prox.
_JITTER = 1e-4
# An algorithm that ends is granted this many tolerances, as its own steps are longer or shorter.
_LENIENCY = 4
# Or a quarter of the run's own time. It is below what a worker allows for work off the clock.
_LEAST_SECONDS_TO_TEST = 10.0

_SHORT_STEPS = "The steps may be too short for the scaling of x or f, or L too large."


class Ending(NamedTuple):
    """A run's status, the message that says why, and whether its last point is critical."""

    status: Status
    message: str = ""
    critical: bool | None = None


class _SmallStep(NamedTuple):
    """One that met the default rule, at a point from which f could still fall by `gain`."""

    iteration: int
    objective: float
    gain: float


class Stopper:
    """Watches the descent that begins at this `position`.

    Attributes
    ----------
    before_test : callable or None
        It is told how the run would end if the test that is about to begin could not tell.
    """

    def __init__(self, stop: Stop, position: Position, meter: Meter, trace: Recorder) -> None:
        self.before_test: Callable[[Ending], None] | None = None
        self._stop = stop
        self._position = position
        self._meter = meter
        self._trace = trace
        self._start = Trial(position.point, position.objective())
        self._is_stated = stop.is_stated
        self._limits_iterations = "max_iter" in stop.in_effect
        self._patience = max(_LEAST_PATIENCE, _PATIENCE_PER_VARIABLE * position.x.size)
        self._previous_objective = self._start.objective
        self._measure = math.inf
        self._is_met = False
        self._small_steps: list[_SmallStep] = []
        self._next_look = 32
        self._step_at_last_look = math.inf
        self._judged_at = -1
        self._judgement = Judgement(None)

    def cause(self) -> Cause | None:
        """Say why the descent ends with the latest step, or None if it goes on."""
        position = self._position
        if position.has_diverged:
            return "diverged"
        if position.step.converged:
            return "converged"
        self._is_met = self._meets_rule() and position.is_feasible()
        cause: Cause | None = None
        if self._is_met and self._is_stated:
            cause = "converged"
        elif self._is_met:
            cause = self._after_small_step()
        elif position.is_at_rest and self._will_not_move():
            cause = "at rest"
        elif position.iterations == self._next_look and self._only_jitters():
            cause = "small steps"
        return cause or self.limit()

    def limit(self) -> Status | None:
        """Name the limit that the whole run has reached, if any."""
        stop = self._stop
        meter = self._meter
        if meter.iterations >= stop.max_iter and (self._limits_iterations or self._spends_nothing):
            return "max_iter"
        if stop.max_seconds and meter.clock.seconds >= stop.max_seconds:
            return "max_seconds"
        if stop.max_evaluations or stop.max_cost:
            return meter.budget_passed(1 - ROUNDING)
        return None

    @property
    def saw_no_bound(self) -> bool:
        """Whether the latest test of a point found that f has no lower bound."""
        return self._judgement.is_unbounded

    @property
    def _spends_nothing(self) -> bool:
        """A budget of work that nobody counts would never be spent, so max_iter must end it."""
        if self._stop.max_cost:
            return self._meter.cost() == 0
        return bool(self._stop.max_evaluations) and self._meter.evaluations() == 0

    def _meets_rule(self) -> bool:
        position = self._position
        stop = self._stop
        rule = stop.rule
        if stop.metric is not None:
            self._measure = position.measure(stop.metric)
        elif rule == "target":
            sense = position.problem.sense
            self._measure = sense * position.objective()
            return sense * self._measure <= sense * stop.tol
        elif position.step.is_searching:
            return False  # such a step is small or large for other reasons
        elif rule == "stationarity":
            self._measure = position.stationarity()
        elif position.step.is_whole_run:
            return False
        elif rule == "relative_step":
            self._measure = position.distance / max(1.0, norm(position.previous_x))
        elif rule == "step":
            self._measure = position.distance
        else:
            self._measure = self._change_of_objective()
        return self._measure <= stop.tol

    def _change_of_objective(self) -> float:
        previous = self._previous_objective
        self._previous_objective = self._position.objective()
        if not math.isfinite(previous):
            return math.inf
        change = abs(self._previous_objective - previous)
        if self._stop.rule == "relative_change":
            return change / max(1.0, abs(previous))
        return change

    def _will_not_move(self) -> bool:
        """Block and random methods leave x as it is for many steps, and then move it again."""
        position = self._position
        if position.steps_at_rest >= self._patience:
            return True
        waits_for_target = self._stop.rule == "target" and position.is_feasible()
        return waits_for_target and self._judge("at rest").is_precise

    def _only_jitters(self) -> bool:
        """An inexact prox keeps x moving at the answer, so the default rule looks now and then."""
        self._next_look *= 2
        is_small = self._measure <= _JITTER and not self._position.step.is_searching
        if self._is_stated or not (is_small and self._position.is_feasible()):
            return False
        has_shrunk = self._measure < self._step_at_last_look / 10
        self._step_at_last_look = self._measure
        return not has_shrunk and self._judge("small steps").is_precise

    def _after_small_step(self) -> Cause | None:
        """Under the default rule, a small step ends the descent only at a critical point."""
        position = self._position
        if self._small_steps and not (position.is_at_rest and self._judgement.critical):
            last = self._small_steps[-1].iteration
            if position.iterations < last + max(_LEAST_SPACING, _SPACING * last):
                return None
        judgement = self._judge("small steps")
        if self._is_final(judgement) or judgement.is_unbounded:
            return "small steps"
        self._small_steps.append(
            _SmallStep(position.iterations, position.objective(), judgement.gain)
        )
        return "small steps" if self._is_hopeless() else None

    def _is_final(self, judgement: Judgement) -> bool:
        """Whether the default rule accepts the point. It must, if the test cannot tell."""
        if judgement.critical:
            return judgement.is_precise or self._position.is_at_rest
        return judgement.critical is None

    def _is_hopeless(self) -> bool:
        """Whether the descent has had its time, and at its present pace would get nowhere."""
        first = self._small_steps[0]
        last = self._small_steps[-1]
        if last.iteration < first.iteration + self._patience:
            return False
        previous = self._small_steps[-2]
        pace = (previous.objective - last.objective) / (last.iteration - previous.iteration)
        iterations_left = self._stop.max_iter - last.iteration
        if not self._limits_iterations:
            iterations_left = max(iterations_left, last.iteration)
        return pace * iterations_left <= _HOPELESS * last.gain

    def _judge(self, cause: Cause, is_best_of_many: bool = False) -> Judgement:
        """Test the present point, unless that has been done."""
        position = self._position
        if self._judged_at >= position.iterations - position.steps_at_rest:
            return self._judgement
        if self.before_test and cause == "algorithm ended":  # its status needs a gradient too
            self.before_test(Ending("stalled", "the algorithm ended at a point that is untested."))
        elif self.before_test:
            self.before_test(self._ending(cause, Judgement(None), is_best_of_many))
        # A run that was cut short needs no explaining, unless f may have no lower bound.
        explain = self._is_met or not is_limit(cause) or self._trace.is_still_falling()
        seconds = max(_LEAST_SECONDS_TO_TEST, self._meter.clock.seconds / 4)
        end = Trial(position.point, position.objective())
        self._judgement = judge(position.problem, end, self._start, seconds, explain)
        self._judged_at = position.iterations
        return self._judgement

    def ending(self, cause: Cause, is_best_of_many: bool = False) -> Ending:
        """Test the last point, and say how the run has ended.

        A run with `multistart` is meant to reach its limit, and its point `is_best_of_many`.
        """
        position = self._position
        if cause in ("diverged", "unbounded"):
            return self._diverged(cause)
        known = ["stationarity", *position.problem.metrics, *position.info, *self._meter.info]
        if self._stop.metric not in (None, *known) and position.iterations:
            return Ending("error", f"stop.metric: {unknown('metric', self._stop.metric, known)}")
        if not position.is_feasible():
            advice = "There may be no feasible point, or none near this start."
            if is_limit(cause):
                advice = f"Raise {cause}."
            violation, _ = position.violation()
            message = f"a constraint is violated by {violation:.3g}. {advice}"
            return Ending("infeasible", message, critical=False)
        if not math.isfinite(position.objective()):
            return self._diverged(cause)
        judgement = self._judge(cause, is_best_of_many)
        if not judgement.critical and self._trace.has_fallen_without_bound():
            judgement = Judgement(False, is_unbounded=True)
        return self._ending(cause, judgement, is_best_of_many)

    def _ending(self, cause: Cause, judgement: Judgement, is_best_of_many: bool) -> Ending:
        status, message = self._status(cause, judgement, is_best_of_many)
        if status == "converged" and judgement.critical is False:
            message = f"the rule was met, but {self._finding(judgement, advice='')}"
        elif judgement.is_unbounded:
            message = self._unbounded()
            if cause in ("small steps", "algorithm ended"):
                status = "diverged"
        return Ending(status, message, judgement.critical)

    def _status(
        self, cause: Cause, judgement: Judgement, is_best_of_many: bool
    ) -> tuple[Status, str]:
        if cause == "converged":
            return "converged", ""
        if cause == "at rest":
            return "stalled", f"x is a fixed point, {self._shortfall()}."
        if cause == "algorithm ended":
            return self._status_of_last_answer(judgement)
        if cause == "small steps":
            if judgement.critical is None:
                return "converged", "the step is small, but whether x is critical is not known."
            if self._is_final(judgement):
                return "converged", ""
            return "stalled", f"the steps have all but stopped, but {self._finding(judgement)}"

        assert cause != "unbounded"
        if is_best_of_many:
            if judgement.critical and self._stop.rule != "target":
                return "converged", f"{cause} was reached, and the best point is critical."
            return cause, f"{cause} was reached."
        if not self._is_met:
            return cause, f"{self._shortfall()}. Raise {cause} or tol."
        if judgement.is_precise:
            return "converged", ""
        return cause, f"the steps are small, but {self._finding(judgement)}"

    def _status_of_last_answer(self, judgement: Judgement) -> tuple[Status, str]:
        """An algorithm that ends by itself is judged by where it is, not by how it got there."""
        is_rule_of_the_point = self._stop.metric or self._stop.rule in ("target", "stationarity")
        if is_rule_of_the_point and self._meets_rule():
            return "converged", ""
        stationarity = self._position.last_stationarity()
        if judgement.critical is False:
            finding = self._finding(judgement, f"Its stationarity is {stationarity:.3g}.")
            return "stalled", f"the algorithm ended, but {finding}"
        if judgement.is_precise and not self._is_stated:
            return "converged", ""
        if not is_rule_of_the_point and self._next_step_would_meet_rule(stationarity):
            return "converged", ""
        ended = "the algorithm ended before the stopping rule was met"
        return "stalled", f"{ended}; stationarity is {stationarity:.3g}."

    def _next_step_would_meet_rule(self, stationarity: float) -> bool:
        """The next step is taken to be a plain proximal one."""
        position = self._position
        problem = position.problem
        weight = 1.0 if problem.constraints else problem.lipschitz or 1.0
        step = stationarity / weight
        tolerance = _LENIENCY * self._stop.tol
        if self._stop.rule == "change":
            return weight * step**2 <= tolerance
        if self._stop.rule == "relative_change":
            return weight * step**2 <= tolerance * max(1.0, abs(position.objective()))
        if problem.g:
            # A solver's prox wanders by about the root of its accuracy.
            tolerance = max(tolerance, math.sqrt(problem.g.accuracy))
        if self._stop.rule == "step":
            return step <= tolerance
        return step <= tolerance * max(1.0, norm(position.x))

    def _diverged(self, cause: Cause) -> Ending:
        position = self._position
        if cause == "unbounded" or self._trace.has_fallen_without_bound():
            return Ending("diverged", self._unbounded(), critical=False)
        what = "x is not finite"
        if math.isfinite(position.distance):
            what = f"the objective is {position.problem.sense * position.objective()}"
        why = "Either the step is too long, or one of the problem's functions gives NaN."
        return Ending("diverged", f"{what} at iteration {self._meter.iterations}. {why}", False)

    def _unbounded(self) -> str:
        side = "above" if self._position.problem.maximise else "below"
        return f"the objective seems unbounded {side}. Check its signs, or add a constraint."

    def _shortfall(self) -> str:
        """How far the rule was from being met."""
        stop = self._stop
        where = f"at iteration {self._position.iterations}"
        if stop.rule == "target":
            side = "below" if self._position.problem.maximise else "above"
            return f"the objective is {self._measure:.3g} {where}, {side} {stop.tol:g}"
        if self._position.step.is_searching:
            return f"it was still searching {where}"
        return f"{stop.metric or stop.rule} is {self._measure:.3g} {where}, above {stop.tol:g}"

    def _finding(self, judgement: Judgement, advice: str = _SHORT_STEPS) -> str:
        """What the test found, and then either the bad scaling that it saw or the `advice`."""
        if judgement.is_unbounded:
            return f"x is not critical, and {self._unbounded()}"
        finding = {
            False: "x is not critical",
            True: "x is only roughly critical",
            None: "whether x is critical is not known",
        }[judgement.critical]
        if judgement.gain > 0:
            finding += f": the objective can still improve by {judgement.gain:.3g}"
        sizes = judgement.step_sizes
        if sizes is not None:
            power = round(math.log10(sizes.max()) - math.log10(sizes.min()))
            advice = (
                f"The likely cause is the scaling of x: f curves about 1e{power} times as much "
                f"along entry {sizes.argmin()} as along entry {sizes.argmax()}. Rescale x, or try "
                "auto."
            )
        return f"{finding}. {advice}".strip()


def is_limit(cause: Cause) -> bool:
    """Whether a limit on iterations, time or work cut the run short."""
    return cause.startswith("max_")
