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

import psutil

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Usage:
    seconds: float
    driver_mb: float
    total_mb: float


def best_time(call: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return min(times)


def python(*arguments: object) -> Usage:
    """A fresh process: its wall time, and the peak memory of itself and of its whole tree."""
    peaks, ended = [0, 0], threading.Event()

    def sample(process: psutil.Process) -> None:
        while not ended.wait(0.25):
            with suppress(psutil.Error):
                own = process.memory_info().rss
                tree = own + sum(child.memory_info().rss for child in process.children())
                peaks[:] = max(peaks[0], own), max(peaks[1], tree)

    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=log)
        threading.Thread(target=sample, args=(psutil.Process(process.pid),), daemon=True).start()
        status = process.wait()
        seconds = time.perf_counter() - started
        ended.set()
        if status:
            log.seek(0)
            raise SystemExit(f"{' '.join(command)} failed:\n{log.read().decode()}")
    return Usage(seconds, peaks[0] / 1e6, peaks[1] / 1e6)


def dcbench(*arguments: object) -> Usage:
    return python("-m", "dcbench", *arguments)


def heading(text: str) -> None:
    print(f"\n{text}\n{'-' * len(text)}", flush=True)


def report(
    what: str, value: float, unit: str, *, most: float | None = None, least: float | None = None
) -> None:
    verdict = ""
    if most is not None:
        verdict = f"target <= {most:g}: {'met' if value <= most else 'MISSED'}"
    if least is not None:
        verdict = f"target >= {least:g}: {'met' if value >= least else 'MISSED'}"
    figure = f"{value:.3g}" if value < 1000 else f"{value:.0f}"
    print(f"{what:<52}{figure:>8} {unit:<3} {verdict}".rstrip(), flush=True)
