"""Timing calls and commands, and printing a figure beside its target."""

import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

ROOT = Path(__file__).parents[1]

Result = TypeVar("Result")


@dataclass(frozen=True)
class Usage:
    """A command's wall time, and the peak memory of its first process and of all of them."""

    seconds: float
    driver_mb: float
    total_mb: float


@dataclass(frozen=True)
class Cost:
    """One process's CPU time (user and system, all threads) and peak resident memory."""

    cpu_seconds: float
    peak_bytes: int


def best_time(call: Callable[[], object], repeats: int = 5) -> float:
    """The least wall time of so many calls, in seconds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return min(times)


def cpu_time(call: Callable[[], Result]) -> tuple[float, Result]:
    """One call's CPU seconds (user and system, all threads), and its result."""
    started = time.process_time()
    result = call()
    return time.process_time() - started, result


class _MemoryWatch(threading.Thread):
    """Samples a process and its children four times a second, until `ended` is set."""

    def __init__(self, pid: int) -> None:
        super().__init__(daemon=True)
        self._process = psutil.Process(pid)
        self.ended = threading.Event()
        self.own_peak = 0
        self.total_peak = 0

    def run(self) -> None:
        while not self.ended.wait(0.25):
            with suppress(psutil.Error):
                own = self._process.memory_info().rss
                children = sum(child.memory_info().rss for child in self._process.children())
                self.own_peak = max(self.own_peak, own)
                self.total_peak = max(self.total_peak, own + children)


def python(*arguments: object) -> Usage:
    """Run Python in a fresh process, and measure it."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=log)
        memory = _MemoryWatch(process.pid)
        memory.start()
        status = process.wait()
        seconds = time.perf_counter() - started
        memory.ended.set()
        if status != 0:
            log.seek(0)
            raise SystemExit(f"{' '.join(command)} failed:\n{log.read().decode()}")
    return Usage(seconds, memory.own_peak / 1e6, memory.total_peak / 1e6)


def dcbench(*arguments: object) -> Usage:
    """Run the command line in a fresh process, and measure it."""
    return python("-m", "dcbench", *arguments)


def dcbench_cost(*arguments: object) -> Cost:
    """Run the command line in a fresh process, and return the kernel's own count of its cost."""
    launcher = [sys.executable, "-I", "-S", str(ROOT / "benchmarks" / "launcher.py")]
    command = [sys.executable, "-m", "dcbench", *map(str, arguments)]
    ended = subprocess.run(launcher + command, cwd=ROOT, capture_output=True, text=True)
    if ended.returncode != 0:
        raise SystemExit(f"{' '.join(command)} failed:\n{ended.stderr}")
    cpu_seconds, peak_bytes = ended.stdout.split()
    return Cost(float(cpu_seconds), int(peak_bytes))


def heading(text: str) -> None:
    """Print the title of a group of figures."""
    print(f"\n{text}\n{'-' * len(text)}", flush=True)


def report(
    what: str, value: float, unit: str, *, most: float | None = None, least: float | None = None
) -> None:
    """Print a figure, and whether it meets its target of at `most` or at `least` so much."""
    verdict = ""
    if most is not None:
        verdict = f"target <= {most:g}: {_outcome(value <= most)}"
    if least is not None:
        verdict = f"target >= {least:g}: {_outcome(value >= least)}"
    figure = f"{value:.3g}"
    if value >= 1000:
        figure = f"{value:.0f}"
    print(f"{what:<52}{figure:>8} {unit:<3} {verdict}".rstrip(), flush=True)


def _outcome(is_met: bool) -> str:
    if is_met:
        return "met"
    return "MISSED"
