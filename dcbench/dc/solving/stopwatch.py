"""The time that an algorithm itself takes, on the wall and on the CPU."""

from collections.abc import Callable
from time import process_time

Pace = Callable[[float | None], None]
"""Told the seconds so far as the clock starts, and None as it stops."""

# Reading the CPU's clock is a system call, and too dear for every quick iteration.
_WINDOW_SECONDS = 1e-3


class Stopwatch:
    """A clock that runs only while the algorithm does.

    Wall time is read at every start and stop. CPU time is read once for each window of a
    millisecond, and the algorithm is charged the share of the window for which the clock ran.

    Attributes
    ----------
    seconds : float
        The time up to the latest stop. dcbench takes off what it spends itself within a step.
    is_running : bool
        Whether the algorithm is at work.
    """

    def __init__(self, now: Callable[[], float], pace: Pace | None = None) -> None:
        self.seconds = 0.0
        self.is_running = False
        self._cpu_seconds = 0.0
        self.now = now
        self._pace = pace
        self._cpu_at_window_start = process_time()
        self._seconds_at_window_start = 0.0
        self._started = now()
        self._window_start = self._started

    def start(self) -> None:
        """Start the clock."""
        self.is_running = True
        if self._pace:
            self._pace(self.seconds)
        self._started = self.now()
        if self._started > self._window_start + _WINDOW_SECONDS:
            self._close_window()
            self._started = self.now()

    def stop(self) -> None:
        """Stop the clock, and add the time since its start to `seconds`."""
        now = self.now()
        if not self.is_running:
            return
        self.is_running = False
        self.seconds += now - self._started
        if now > self._window_start + _WINDOW_SECONDS:
            self._close_window()
        if self._pace:
            self._pace(None)

    @property
    def cpu_seconds(self) -> float:
        """The CPU time for which the clock has run."""
        self._close_window()
        return self._cpu_seconds

    def _close_window(self) -> None:
        cpu = process_time()
        now = self.now()
        if now > self._window_start:
            share = (self.seconds - self._seconds_at_window_start) / (now - self._window_start)
            self._cpu_seconds += share * (cpu - self._cpu_at_window_start)
        self._window_start = now
        self._cpu_at_window_start = cpu
        self._seconds_at_window_start = self.seconds
