"""Time limits on a worker, kept from outside it, where no stuck call can hold them up.

The worker posts its stage and that stage's time limit on a status board in shared memory. A thread
in the supervising process reads the board, and ends the worker if a post stands for too long.
"""

import math
import mmap
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from dcbench.dc.solving.stopwatch import Pace

_TICK_SECONDS = 0.1
# A tick this late means that the watchdog was itself suspended.
_LATE_TICK_SECONDS = 1.0

# The board is four floats, in the order of the fields of `_Status`.
_POSTS, _STAGE, _LIMIT, _RUNS_ENDED = range(4)
BOARD_BYTES = 4 * 8


class Stage(IntEnum):
    """What a worker is doing. The stages that make an instance come before those of a run."""

    IDLE = 0
    BUILDING = 1
    FINGERPRINTING = 2
    STEPPING = 3
    OFF_THE_CLOCK = 4
    DRAWING = 5


class _Status(NamedTuple):
    """The board at one moment. `posts` counts them, so that a repeated post shows as a new one."""

    posts: float
    stage: Stage
    limit: float
    runs_ended: int


class PassedLimit(NamedTuple):
    """Where a time limit was passed. `run` counts the worker's runs from 0."""

    run: int
    stage: Stage


class StatusBoard:
    """Shared memory, where a worker posts what it is doing at no cost of a system call."""

    def __init__(self, path: Path) -> None:
        with path.open("r+b") as file:
            self._cells = memoryview(mmap.mmap(file.fileno(), BOARD_BYTES)).cast("d")

    def post(self, stage: Stage, limit: float = math.inf) -> None:
        """Begin a stage, which may last `limit` seconds."""
        cells = self._cells
        cells[_POSTS] += 1
        cells[_STAGE] = stage
        cells[_LIMIT] = limit

    def pace(self, limit: float, off_clock_limit: float) -> Pace:
        """Return the callback by which a run's stopwatch posts its starts and stops.

        The run has `limit` seconds on the clock in all, and `off_clock_limit` each time off it.
        """
        # The callback runs in every iteration, so it writes the cells itself, from local names.
        cells = self._cells
        stepping = float(Stage.STEPPING)
        off_the_clock = float(Stage.OFF_THE_CLOCK)

        def post(spent: float | None) -> None:
            if spent is None:
                cells[_STAGE] = off_the_clock
                cells[_LIMIT] = off_clock_limit
            else:
                cells[_POSTS] += 1.0
                cells[_STAGE] = stepping
                cells[_LIMIT] = limit - spent

        return post

    def end_run(self) -> None:
        """Count a run as ended, and lift the time limit."""
        self.post(Stage.IDLE)
        self._cells[_RUNS_ENDED] += 1

    def read(self) -> _Status:
        """Return what the board says."""
        posts, stage, limit, runs_ended = self._cells.tolist()
        return _Status(posts, Stage(int(stage)), limit, int(runs_ended))


class Watchdog:
    """Calls `end` once a posted limit is overrun. Time for which a process stood still is free.

    Attributes
    ----------
    overrun : PassedLimit or None
        Where the limit was passed, if it was.
    """

    def __init__(self, board: StatusBoard, pid: int, end: Callable[[], None]) -> None:
        self.overrun: PassedLimit | None = None
        self._board = board
        self._pid = pid
        self._last_status = _Status(posts=0, stage=Stage.IDLE, limit=0.0, runs_ended=0)
        self._last_tick = monotonic()
        self._seconds_since_post = 0.0
        self._paused_runs: set[range] = set()
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, args=(end,), daemon=True).start()

    def stop(self) -> None:
        """Stop watching."""
        self._stopped.set()

    def saw_pause(self, run: int) -> bool:
        """Tell whether the worker, or this process, may have been suspended during that run."""
        self._tick()
        return any(run in runs for runs in list(self._paused_runs))

    def _watch(self, end: Callable[[], None]) -> None:
        while not self._stopped.wait(_TICK_SECONDS):
            self._tick()
            if self.overrun:
                end()
                return

    def _tick(self) -> None:
        with self._lock:
            status = self._board.read()
            now = monotonic()
            last = self._last_status
            elapsed = now - self._last_tick
            if elapsed > _LATE_TICK_SECONDS or self._is_worker_suspended():
                self._paused_runs.add(range(last.runs_ended, status.runs_ended + 1))
            else:
                self._seconds_since_post += elapsed
            if status.posts != last.posts or status.stage != last.stage:
                self._seconds_since_post = 0.0
            if status.stage != Stage.IDLE and self._seconds_since_post > status.limit:
                self.overrun = PassedLimit(status.runs_ended, status.stage)
            self._last_status = status
            self._last_tick = now

    def _is_worker_suspended(self) -> bool:
        with suppress(AttributeError, OSError):  # not every system has waitid
            return bool(os.waitid(os.P_PID, self._pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT))
        return False
