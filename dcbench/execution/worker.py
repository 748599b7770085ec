"""The process in which runs happen, so that a crash or a hang costs one run and no more.

It reads pickled batches of runs on stdin and answers with the frames of `supervisor.py`.
"""

import ctypes
import faulthandler
import math
import os
import pickle
import signal
import sys
import traceback
import warnings
from pathlib import Path
from time import perf_counter
from typing import BinaryIO

from dcbench.core import solve
from dcbench.core.errors import InputError, describe
from dcbench.core.problem import Problem
from dcbench.core.registry import ALGORITHMS, PROBLEMS, AlgorithmEntry, ProblemEntry
from dcbench.core.result import Result
from dcbench.execution.supervisor import BUILDING, HOST, RECORD, RUNNING
from dcbench.planning import instances
from dcbench.planning.identity import FileWatch
from dcbench.planning.plugins import Plugins
from dcbench.planning.specs import Environment, Instance, Record, RunSpec

# Time past max_seconds for the solve loop to stop by itself and keep its iterate.
GRACE_SECONDS = 1.0
GRACE_FRACTION = 0.1


class Channel:
    """The pipe to the parent. A crash or a time-out writes its traceback there too."""

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe
        self._deadline = -math.inf
        faulthandler.enable(pipe)

    def send(self, frame: bytes) -> None:
        self._pipe.write(frame)
        self._pipe.flush()

    def exit_after(self, limit: float | None, spent: float = 0.0) -> None:
        """End this process a little after `limit` seconds, of which `spent` have gone.

        faulthandler's timer is a C thread, so it fires even while a call holds the GIL.
        """
        if limit is None or limit > 1e8:
            faulthandler.cancel_dump_traceback_later()
            self._deadline = -math.inf
            return
        left = max(limit - spent, 0) + GRACE_FRACTION * limit + GRACE_SECONDS
        # Setting the timer starts a thread, which costs more than a tiny run does.
        if abs(perf_counter() + left - self._deadline) > GRACE_SECONDS / 4:
            faulthandler.dump_traceback_later(left, exit=True, file=self._pipe)
            self._deadline = perf_counter() + left


class Runner:
    def __init__(self, environment: Environment, channel: Channel) -> None:
        self.environment = environment
        self.channel = channel
        self.plugins = Plugins(environment.folder)
        self.problems: dict[str, ProblemEntry] = {}
        self.algorithms: dict[str, AlgorithmEntry] = {}
        self.external: set[object] = set()
        self.watch = FileWatch(environment.folder, environment.files)
        self.declared: set[Path] = set()
        self.loaded = False
        self.instance: Instance | None = None
        self.problem: Problem | Result = Result("error")
        self.setup_seconds = 0.0

    def run(self, batch: list[RunSpec]) -> None:
        instance = batch[0].instance
        # These count in their own runs' keys, and must not tie later runs to them.
        items: list[Instance | RunSpec] = [instance, *batch]
        for item in items:
            named = (item.parameters[name] for name in item.data_files.keys() & item.parameters)
            self.declared.update((self.environment.folder / path).resolve() for path in named)
        self.channel.send(BUILDING)
        if instance != self.instance:
            self.channel.exit_after(instance.max_setup_seconds)
            self._build(instance)
        self.channel.send(RUNNING)
        for spec in batch:
            record = self._record(spec)
            self.channel.exit_after(None)
            self.channel.send(RECORD + pickle.dumps(record, pickle.HIGHEST_PROTOCOL))

    def _load(self) -> None:
        environment = self.environment
        with self.watch.watching():
            for plugin in environment.plugins:
                self.plugins.load(plugin)
        self.problems = {name: PROBLEMS[name] for name in environment.problems}
        self.algorithms = {name: ALGORITHMS[name] for name in environment.algorithms}
        expected = [*environment.problems.values(), *environment.algorithms.values()]
        entries = [*self.problems.values(), *self.algorithms.values()]
        for entry, digest in zip(entries, expected, strict=True):
            if self.plugins.digest(entry) != digest:
                raise InputError(
                    f"the code of {entry.name} on {HOST} is not what the sweep began with: it was "
                    "edited, or another version is installed there. Run the sweep again."
                )
        self.external = {entry for entry in entries if self.plugins.sources(entry)}
        self.loaded = True

    def _build(self, instance: Instance) -> None:
        self.instance, self.problem = instance, Result("error")  # frees the last instance first
        try:
            if not self.loaded:
                self._load()
            entry, started = self.problems[instance.problem], perf_counter()
            if entry in self.external:
                instances.seed_global_generators(instance.seed)
            with self.watch.watching():
                self.problem = instances.build(entry, instance, self.environment.folder)
            self.setup_seconds = perf_counter() - started
        except (Exception, SystemExit) as error:
            self.problem = _failure("building the instance failed: ", error)

    def _record(self, spec: RunSpec) -> Record:
        if isinstance(self.problem, Result):
            return Record(spec.key, self.problem, HOST)
        problem, folder = self.problem, self.environment.folder
        owner, entry = self.problems[spec.instance.problem], self.algorithms[spec.algorithm]
        self.channel.exit_after(spec.stop.max_seconds)

        def heartbeat(_: object, seconds: float) -> None:
            # Traces and stopping tests are off the clock, so they push the deadline back.
            self.channel.exit_after(spec.stop.max_seconds, seconds)

        has_plugin = owner in self.external or entry in self.external
        if has_plugin:
            instances.seed_global_generators(spec.instance.seed)
        with warnings.catch_warnings(record=True) as caught, self.watch.watching():
            warnings.simplefilter("default")
            try:
                parameters = instances.algorithm_parameters(entry, spec, owner, problem, folder)
                result = solve.run(
                    problem, entry, parameters, spec.stop, spec.instance.seed, heartbeat
                )
            except (Exception, SystemExit) as error:
                result = _failure("", error)
        files = {}
        if has_plugin:
            indirect = [path for e in self.watch.looked_up for path in self.plugins.sources(e)]
            files = self.watch.files(indirect, self.plugins.files | self.declared)
        optimum = None if problem.optimum is None else float(problem.optimum)
        messages = tuple(dict.fromkeys(str(warning.message) for warning in caught))[:10]
        return Record(spec.key, result, HOST, self.setup_seconds, optimum, messages, files)


def _failure(prefix: str, error: BaseException) -> Result:
    return Result("error", prefix + describe(error), traceback=traceback.format_exc())


def _die_with(parent: int) -> None:
    """Elsewhere the child ends at its next write to the parent, or at its time limit."""
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)


def main(parent: int) -> None:
    _die_with(parent)
    # The pipes move aside, so that a plugin's print() or input() cannot touch them.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    channel, nothing = Channel(answers), os.open(os.devnull, os.O_RDWR)
    if hasattr(os, "register_at_fork"):
        # A plugin's own processes must not hold the pipe open, and so hide this one's death.
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, answers.fileno()))
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    try:
        environment: Environment = pickle.load(requests)
        os.chdir(environment.folder)
        runner = Runner(environment, channel)
        while True:
            runner.run(pickle.load(requests))
            channel.exit_after(environment.max_idle_seconds)
    except (EOFError, BrokenPipeError):
        os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
