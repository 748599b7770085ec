"""A record for each run, whatever happens to the worker that does it.

A process pool gives a task's result only when the task ends. Here the runs of a batch
share instances, yet each is reported as it ends and each has its own time limit.
"""

import signal
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from dcbench.bench.execution.messages import Input, Outcome, Request, host_name
from dcbench.bench.execution.process import WorkerProcess
from dcbench.bench.execution.retries import RetryPolicy
from dcbench.bench.execution.watchdog import Stage
from dcbench.bench.planning.specs import Environment, Record, RunSpec, Setup
from dcbench.dc.solving.result import Result

# A pause off the clock, or a shorter one, leaves the time as good as it was.
_HARMLESS_PAUSE_SECONDS = 0.05
# SIGKILL, which is how the system ends a process when memory runs out. Windows has no name for it.
_KILLED_STATUS = -9


class Supervisor:
    """Does batches of runs in a worker process, which it starts and replaces as needed."""

    def __init__(self, environment: Environment) -> None:
        self._environment = environment
        self._host = host_name()
        self._retries = RetryPolicy()
        self._skip_fingerprint: set[str] = set()
        self._is_killed = False
        # The current worker, and what it has said so far.
        self._worker: WorkerProcess | None = None
        self._runs_ended = 0
        self._setup = Setup()
        self._inputs: dict[str, str] = {}

    def run(self, batch: Sequence[RunSpec]) -> Iterator[Record]:
        """Yield a record for each run in order, unless `kill` is called first."""
        waiting = deque(batch)
        while waiting and not self._is_killed:
            if self._worker is None:
                self._worker = WorkerProcess(self._environment)
                self._runs_ended = 0
                self._inputs = {}
            self._worker.send(Request(list(waiting), self._skip_fingerprint))
            yield from self._listen(self._worker, waiting)

    def close(self) -> None:
        """End the worker in order, between runs. The next run gets a new one."""
        worker = self._worker
        self._worker = None
        if worker:
            worker.end()

    def kill(self) -> None:
        """Stop for good. This is safe from another thread, while `run` is waiting."""
        self._is_killed = True
        worker = self._worker  # read once, as the other thread may clear it
        if worker:
            worker.kill()

    def _listen(self, worker: WorkerProcess, waiting: deque[RunSpec]) -> Iterator[Record]:
        """Take finished runs from `waiting`, until none is left or the worker halts or dies."""
        result_without_metrics = None
        for message in worker.messages():
            match message:
                case Setup():
                    self._setup = message
                case Input():
                    self._note_input(message)
                case Result():
                    result_without_metrics = message
                case Outcome():
                    result_without_metrics = None
                    record = self._settle_outcome(worker, waiting[0], message)
                    if record is None:
                        return
                    waiting.popleft()
                    yield record
                    if message.halts or not waiting:
                        return
        yield from self._settle_death(worker, waiting, result_without_metrics)

    def _note_input(self, used: Input) -> None:
        inputs = dict(self._inputs)  # earlier records share the old dict
        if used.digest is None:
            inputs.pop(used.name, None)
        else:
            inputs[used.name] = used.digest
        self._inputs = inputs

    def _settle_outcome(
        self, worker: WorkerProcess, spec: RunSpec, outcome: Outcome
    ) -> Record | None:
        """The run's record, or None to try it again. A worker that is suspect is ended."""
        result = outcome.result
        inputs = self._inputs if outcome.has_plugin else {}
        record = Record(
            spec.key,
            result,
            self._host,
            self._setup,
            outcome.warnings,
            inputs,
            picture=outcome.picture,
        )
        lost_time = result.seconds - result.cpu_seconds > _HARMLESS_PAUSE_SECONDS
        was_paused = lost_time and worker.watchdog.saw_pause(self._runs_ended)
        is_new_error = self._retries.is_new_error(spec, result)  # judging it makes it known
        accepted = self._judge(spec, record, was_paused)
        self._runs_ended += 1

        if accepted is None and not outcome.halts:
            worker.kill()  # it has gone on to the next run
        if accepted is None or is_new_error or outcome.has_leaked:
            self.close()
        return accepted

    def _settle_death(
        self, worker: WorkerProcess, waiting: deque[RunSpec], result_without_metrics: Result | None
    ) -> Iterator[Record]:
        """Take from `waiting` the runs that the worker's end costs. The rest get a new worker."""
        spec = waiting[0]
        exit_status = worker.end()
        self._worker = None
        if self._is_killed:
            return
        overrun = worker.watchdog.overrun
        if overrun and overrun.run != self._runs_ended:  # the late run ended just in time
            return
        stage = overrun.stage if overrun else worker.board.read().stage
        if stage == Stage.FINGERPRINTING:
            # A problem's functions need not bear points that no run would visit.
            self._skip_fingerprint.add(spec.instance.key)
            return

        if overrun:
            ending = _timed_out(stage, spec, result_without_metrics)
        else:
            ending = _crashed(stage, exit_status)
        record = self._record_of_ending(spec, stage, ending, worker.crash_text)
        # A setup that took too long would only do so again.
        is_final = overrun and ending.result.status == "error"
        if not is_final:
            was_paused = stage == Stage.STEPPING and worker.watchdog.saw_pause(self._runs_ended)
            accepted = self._judge(spec, record, was_paused)
            if accepted is None:
                return
            record = accepted

        waiting.popleft()
        yield record
        if stage == Stage.BUILDING:  # the instance's other runs would fail alike
            while waiting and waiting[0].instance == spec.instance:
                yield replace(record, key=waiting.popleft().key)

    def _record_of_ending(
        self, spec: RunSpec, stage: Stage, ending: "_Ending", crash_text: str
    ) -> Record:
        instance_was_built = stage > Stage.FINGERPRINTING
        return Record(
            key=spec.key,
            result=replace(ending.result, traceback=crash_text),
            host=self._host,
            setup=self._setup if instance_was_built else Setup(),
            inputs=self._inputs,
            doubt=ending.doubt,
        )

    def _judge(self, spec: RunSpec, record: Record, was_paused: bool) -> Record | None:
        return self._retries.judge(
            spec, record, was_paused=was_paused, worker_was_used=self._runs_ended > 0
        )


class _Ending(NamedTuple):
    """The result of a run whose worker died, and any reason for the next resume to do it again."""

    result: Result
    doubt: str = ""


def _crashed(stage: Stage, exit_status: int) -> _Ending:
    if exit_status >= 0:
        cause = f"exit status {exit_status}"
    else:
        cause = signal.strsignal(-exit_status) or f"signal {-exit_status}"
    message = "the worker process died"
    if stage == Stage.BUILDING:
        message += " while building the instance"
    message += f" ({cause})."
    if exit_status == _KILLED_STATUS:
        message += " It may have run out of memory."
    return _Ending(Result("error", message))


def _timed_out(stage: Stage, spec: RunSpec, result_without_metrics: Result | None) -> _Ending:
    if stage == Stage.STEPPING:
        limit = spec.stop.max_seconds or 0.0
        message = f"a call had not returned after max_seconds = {limit:g}, and was ended."
        return _Ending(Result("max_seconds", message, seconds=limit))
    advice = f"took over {spec.instance.max_setup_seconds:g} s. Raise max_setup_seconds."
    if stage == Stage.BUILDING:
        return _Ending(Result("error", f"building the instance {advice}"))
    if result_without_metrics is None:
        return _Ending(Result("error", f"a warm-up, or a stopping test off the clock, {advice}"))
    if stage == Stage.DRAWING:
        message = f"{result_without_metrics.message} Its picture {advice}".strip()
        return _Ending(replace(result_without_metrics, message=message), "the picture was cut off")
    message = f"{result_without_metrics.message} Its test or its metrics {advice}".strip()
    return _Ending(replace(result_without_metrics, message=message), "the metrics were cut off")
