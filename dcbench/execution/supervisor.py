"""A handle on one child process, which is replaced when a run kills it.

A process pool gives a task's result only when the task ends. Here the runs of a batch
share one instance, yet each is reported as it ends and each has its own time limit.
"""

import os
import pickle
import signal
import socket
import subprocess
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress

from dcbench.core.result import Result
from dcbench.planning.specs import Environment, Record, RunSpec

# Each frame starts with one of these bytes. Anything else is the text of a crash.
BUILDING, RUNNING, RECORD = b"\x01", b"\x02", b"\x03"

HOST = os.environ.get("DCBENCH_HOST") or socket.gethostname()

_THREAD_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "RAYON")
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in _THREAD_LIBRARIES}
ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"


class Supervisor:
    def __init__(self, environment: Environment) -> None:
        self._environment = environment
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False

    def run(self, batch: Sequence[RunSpec]) -> Iterator[Record]:
        """A record for each run of one instance, whatever happens to the process."""
        waiting = deque(batch)
        while waiting and not self._closed:
            is_new = self._process is None
            process = self._process or self._start()
            assert process.stdin and process.stdout
            with suppress(OSError):  # a dead process shows below, as the end of its output
                if is_new:
                    pickle.dump(self._environment, process.stdin)
                pickle.dump(list(waiting), process.stdin)
                process.stdin.flush()
            phase = frame = b""
            with suppress(EOFError, pickle.UnpicklingError):
                while waiting and (frame := process.stdout.read(1)) in (BUILDING, RUNNING, RECORD):
                    phase = frame
                    if frame == RECORD:
                        record = pickle.load(process.stdout)
                        waiting.popleft()
                        yield record
            if waiting:
                report = (frame + process.stdout.read()).decode(errors="replace")
                code = self._reap()
                # A process that died while idle is no run's fault.
                if (phase or is_new) and not self._closed:
                    yield from _losses(waiting, phase, code, report)

    def close(self) -> None:
        """End the process. Safe from another thread, while `run` is waiting on it."""
        self._closed = True
        if process := self._process:
            _kill(process)
            process.wait()

    def _start(self) -> subprocess.Popen[bytes]:
        # The child changes folder, so a relative PYTHONPATH would lose its meaning.
        given = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        search_path = os.pathsep.join(map(os.path.abspath, given))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "dcbench.execution.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": search_path},
            start_new_session=True,  # Ctrl-C goes to the driver alone, which ends us in order
        )
        return self._process

    def _reap(self) -> int:
        process, self._process = self._process, None
        assert process
        _kill(process)
        with suppress(OSError), process:
            pass
        return process.wait()


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        elif process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)  # with whatever a plugin started


def _losses(waiting: deque[RunSpec], phase: bytes, code: int, report: str) -> Iterator[Record]:
    """Take from `waiting` the runs that the death of the process costs."""
    spec, lost = waiting[0], 1
    if not report.startswith("Timeout"):
        how = f"exit status {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"
        hint = " It may have run out of memory." if code == -9 else ""
        doing = " while building the instance" if phase == BUILDING else ""
        result = Result("error", f"the worker process died{doing} ({how}).{hint}", traceback=report)
    elif phase == BUILDING:
        lost, limit = len(waiting), spec.instance.max_setup_seconds
        message = f"building the instance took over {limit:g} s. Raise max_setup_seconds."
        result = Result("error", message, traceback=report)
    else:
        limit = spec.stop.max_seconds or 0.0
        message = f"a call had not returned after max_seconds = {limit:g}, and was ended."
        result = Result("max_seconds", message, seconds=limit, traceback=report)
    for _ in range(lost):
        yield Record(waiting.popleft().key, result, HOST)
