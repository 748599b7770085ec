"""Inside a worker: building instances and doing runs, each stage under its time limit."""

import math
import os
import sys
import traceback
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from time import perf_counter

from dcbench.bench.execution.file_watch import FileWatch
from dcbench.bench.execution.loading import SweepCode, load_code
from dcbench.bench.execution.messages import BUILD_FAILED, Outcome, Request
from dcbench.bench.execution.watchdog import Stage, StatusBoard
from dcbench.bench.planning import instances
from dcbench.bench.planning.fingerprint import Fingerprint, fingerprint
from dcbench.bench.planning.instance_checks import sample_values
from dcbench.bench.planning.picture import Picture
from dcbench.bench.planning.plugins import Plugins
from dcbench.bench.planning.specs import Environment, Instance, RunSpec, SampledValues, Setup
from dcbench.common.errors import describe
from dcbench.common.machine import peak_memory
from dcbench.dc.problem import Problem
from dcbench.dc.solving import solve
from dcbench.dc.solving.loop import Watchers
from dcbench.dc.solving.result import Result
from dcbench.dc.solving.stopping import Stop
from dcbench.dc.solving.stopwatch import Pace

# Time past max_seconds for the solve loop to stop by itself and keep its iterate.
GRACE_SECONDS = 1.0
GRACE_FRACTION = 0.1
# For each call of the problem's functions that its fingerprint takes.
MAX_FINGERPRINT_SECONDS = 20.0
# A worker whose peak memory grows by more than this after its first run is replaced.
MAX_GROWTH_BYTES = 2**29
_MAX_WARNINGS = 10

_JIT_COMPILERS = {"numba", "jax"}
# A shorter first run cannot have compiled much, and a longer one is dear to repeat.
_MIN_REPEATED_SECONDS = 0.02
_MAX_REPEATED_SECONDS = 120.0


class Runner:
    """Does the runs of a worker process, and keeps the last instance for the next run.

    Parameters
    ----------
    environment : Environment
        The code and files of the sweep.
    board : StatusBoard
        Where each stage is posted with its time limit.
    send : callable
        Sends a message to the supervisor.
    """

    def __init__(
        self, environment: Environment, board: StatusBoard, send: Callable[[object], None]
    ) -> None:
        self._environment = environment
        self._board = board
        self._send = send
        self._plugins = Plugins(environment.folder)
        self._watch = FileWatch(self._plugins, environment.files, send)
        self._instance: Instance | None = None
        # The instance's problem, or else the failure that each of its runs is to report.
        self._built: Problem | Result = Result("error")
        self._first_peak_memory = 0
        self._repeated_settings: set[str] = set()

    def run(self, request: Request) -> None:
        """Do the runs in order and send each one's outcome, until one halts the batch."""
        for spec in request.runs:
            self._ignore_declared_files(spec)
            if spec.instance != self._instance or not spec.algorithm:
                self._build(
                    spec, with_fingerprint=spec.instance.key not in request.skip_fingerprint
                )
            outcome = self._outcome(spec)
            self._board.end_run()
            self._send(outcome)
            if outcome.halts:
                return

    @cached_property
    def _code(self) -> SweepCode:
        """Loaded in the first build, so that a broken or stuck plugin is that build's failure."""
        return load_code(self._environment, self._plugins, self._watch)

    def _ignore_declared_files(self, spec: RunSpec) -> None:
        for owner in (spec.instance, spec):
            for name in owner.data_files.keys() & owner.parameters.keys():
                self._watch.ignore(self._environment.folder / owner.parameters[name])

    def _build(self, spec: RunSpec, with_fingerprint: bool) -> None:
        self._instance = spec.instance
        self._built = Result("error")  # frees the last instance first
        self._board.post(Stage.BUILDING, _setup_limit(spec))
        try:
            self._built, setup = self._make_problem(spec, with_fingerprint)
        except (Exception, SystemExit) as error:
            self._built = _failure(error, prefix=BUILD_FAILED)
            setup = Setup()
        self._send(setup)

    def _make_problem(self, spec: RunSpec, with_fingerprint: bool) -> tuple[Problem, Setup]:
        instance = spec.instance
        entry = self._code.problems[instance.problem]
        started = perf_counter()
        is_plugin = entry in self._code.from_plugins
        if is_plugin:
            self._reset_global_state(instance.seed)
        with self._watch.watching(is_plugin):
            problem = instances.build(entry, instance, self._environment.folder)
            seconds = perf_counter() - started
            problem_fingerprint = Fingerprint()
            samples: tuple[SampledValues, ...] = ()
            if with_fingerprint:
                limit = min(_run_limit(spec), MAX_FINGERPRINT_SECONDS)
                post = partial(self._board.post, Stage.FINGERPRINTING, limit)
                problem_fingerprint = fingerprint(problem, parts=is_plugin, before_call=post)
                if spec.wants_samples:
                    samples = sample_values(problem, before_call=post)
        setup = Setup(
            seconds=seconds,
            optimum=_optional_float(problem.optimum),
            fingerprint=problem_fingerprint,
            unit=_optional_float(problem.unit),
            layout=problem.layout,
            sense=problem.sense,
            has_constraints=bool(problem.constraints),
            metrics=tuple(problem.metrics),
            samples=samples,
            oracles=tuple(problem.oracles),
        )
        return problem, setup

    def _reset_global_state(self, seed: int) -> None:
        """Undo what is cheap to undo of an earlier plugin's doings."""
        instances.seed_global_generators(seed)
        os.chdir(self._environment.folder)

    def _outcome(self, spec: RunSpec) -> Outcome:
        if isinstance(self._built, Result):
            return Outcome(self._built, warnings=(), has_plugin=False, has_leaked=False)
        code = self._code
        entries = {code.problems[spec.instance.problem], code.algorithms.get(spec.algorithm)}
        has_plugin = bool(entries & code.from_plugins)
        self._board.post(Stage.OFF_THE_CLOCK, _setup_limit(spec))
        with warnings.catch_warnings(record=True) as caught, self._watch.watching(has_plugin):
            warnings.simplefilter("default")
            picture = None
            try:
                result = self._result(self._built, spec, has_plugin)
                picture = self._picture(self._built, spec, result, has_plugin)
            except (Exception, SystemExit) as error:
                result = _failure(error)
        self._watch.flush_outputs()
        distinct_warnings = tuple(dict.fromkeys(str(warning.message) for warning in caught))
        has_leaked = has_plugin and self._has_leaked()
        return Outcome(result, distinct_warnings[:_MAX_WARNINGS], has_plugin, has_leaked, picture)

    def _result(self, problem: Problem, spec: RunSpec, has_plugin: bool) -> Result:
        if spec.algorithm:
            result = self._solve_warm(problem, spec, has_plugin)
        elif spec.point is not None and spec.point.shape == problem.x0.shape:
            # Only the metrics at this point are wanted.
            result = Result("converged", x=spec.point.copy(), objective=0.0)
        else:
            result = Result("skipped")
        if has_plugin and problem.metrics:
            self._send(result)  # to be kept, should a metric never return
        self._board.post(Stage.OFF_THE_CLOCK, _setup_limit(spec))
        return solve.with_metrics(problem, result)

    def _picture(
        self, problem: Problem, spec: RunSpec, result: Result, has_plugin: bool
    ) -> bytes | None:
        """A picture that fails costs the run a warning, and nothing else."""
        if not (problem.picture and spec.algorithm and math.isfinite(result.objective)):
            return None
        if has_plugin:
            self._send(result)  # to be kept, should the picture never return
        self._board.post(Stage.DRAWING, _setup_limit(spec))
        try:
            return Picture.checked(problem.picture(result.x.copy())).to_bytes()
        except (Exception, SystemExit) as error:
            message = f"the picture of {spec.instance.problem} is left out: {describe(error)}"
            warnings.warn(message, stacklevel=1)
            return None

    def _solve_warm(self, problem: Problem, spec: RunSpec, has_plugin: bool) -> Result:
        """Do the run so that its time includes no compiling: after a warm-up, or a second time."""
        problem_entry = self._code.problems[spec.instance.problem]
        algorithm = self._code.algorithms[spec.algorithm]
        seed = spec.instance.seed
        # Among several problems, only some may have a metric.
        traced = [name for name in spec.traced if name in ("stationarity", *problem.metrics)]

        def run(stop: Stop, pace: Pace | None) -> Result:
            if has_plugin:
                self._reset_global_state(seed)
            parameters = instances.algorithm_parameters(
                algorithm, spec, problem_entry, problem, self._environment.folder
            )
            keep = self._send if has_plugin and pace else None
            watchers = Watchers(traced, pace=pace, before_test=keep)
            return solve.run(
                problem,
                algorithm,
                parameters,
                stop,
                seed,
                watchers,
                multistart=spec.multistart,
                cost=spec.cost,
            )

        if spec.warm_up:
            run(replace(spec.stop, max_iter=spec.warm_up, max_seconds=None), pace=None)
        pace = self._board.pace(_run_limit(spec), off_clock_limit=_setup_limit(spec))
        first = run(spec.stop, pace)
        if not (has_plugin and _may_have_compiled(spec, first)):
            return first
        if _setting(spec) in self._repeated_settings:
            return first

        self._repeated_settings.add(_setting(spec))
        second = run(spec.stop, pace)
        if first.seconds > 2 * second.seconds:
            message = "a first run compiled code, so it was done again; see `warm_up`"
            warnings.warn(message, stacklevel=1)
        return second

    def _has_leaked(self) -> bool:
        """Whether the peak memory is far above the first run's, as it is after a leak."""
        peak = peak_memory()
        if not self._first_peak_memory:
            self._first_peak_memory = peak
        return peak > self._first_peak_memory + MAX_GROWTH_BYTES


def _may_have_compiled(spec: RunSpec, result: Result) -> bool:
    if spec.warm_up is not None or _JIT_COMPILERS.isdisjoint(sys.modules):
        return False
    return _MIN_REPEATED_SECONDS < result.seconds < _MAX_REPEATED_SECONDS


def _setting(spec: RunSpec) -> str:
    """All of a run but its seed, which is what may call for other compiled code."""
    method = (spec.algorithm, spec.parameters, spec.multistart)
    return repr((method, spec.instance.problem, spec.instance.parameters))


def _run_limit(spec: RunSpec) -> float:
    return (1 + GRACE_FRACTION) * (spec.stop.max_seconds or math.inf) + GRACE_SECONDS


def _setup_limit(spec: RunSpec) -> float:
    return spec.instance.max_setup_seconds or math.inf


def _optional_float(number: float | None) -> float | None:
    return None if number is None else float(number)


def _failure(error: BaseException, prefix: str = "") -> Result:
    return Result("error", prefix + describe(error), traceback=traceback.format_exc())
