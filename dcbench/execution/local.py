"""Runs on this machine's cores."""

import math
import os
import queue
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from dcbench.execution.backend import batches
from dcbench.execution.supervisor import Supervisor
from dcbench.planning.specs import Environment, Record, RunSpec


def usable_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores or 1, math.ceil(int(quota) / int(period)))
    return cores or 1


@dataclass(frozen=True)
class LocalPool:
    slots: int

    def execute(
        self, environment: Environment, runs: Sequence[RunSpec]
    ) -> Generator[Record, None, None]:
        waiting = deque(batches(runs, self.slots))
        # Bounded, so that a slow disk holds the workers back and does not fill the memory.
        finished: queue.Queue[Record | Exception] = queue.Queue(maxsize=4 * self.slots)

        def next_batch() -> list[RunSpec]:
            with suppress(IndexError):
                return waiting.popleft()
            return []

        def feed(worker: Supervisor) -> None:
            try:
                while batch := next_batch():
                    for record in worker.run(batch):
                        finished.put(record)
            except Exception as error:
                finished.put(error)
            finally:
                worker.close()

        workers = [Supervisor(environment) for _ in range(min(self.slots, len(waiting)))]
        try:
            for worker in workers:
                threading.Thread(target=feed, args=(worker,), daemon=True).start()
            for _ in runs:
                outcome = finished.get()
                if isinstance(outcome, Exception):
                    raise outcome
                yield outcome
        finally:
            waiting.clear()
            for worker in workers:
                worker.close()
