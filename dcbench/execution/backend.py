"""What the local pool and a cluster have in common."""

import math
from collections.abc import Generator, Iterator, Sequence
from itertools import groupby
from typing import Protocol

from dcbench.planning.specs import Environment, Record, RunSpec


class Backend(Protocol):
    @property
    def slots(self) -> int:
        """How many runs can go at once."""

    def execute(
        self, environment: Environment, runs: Sequence[RunSpec]
    ) -> Generator[Record, None, None]:
        """Each run's record as it ends. Closing the generator stops all work."""


def batches(runs: Sequence[RunSpec], slots: int) -> Iterator[list[RunSpec]]:
    """Runs that share an instance, split only where the slots would otherwise stand idle."""
    largest = math.ceil(len(runs) / (4 * slots)) if slots > 1 else len(runs)
    for _, group in groupby(runs, key=lambda spec: id(spec.instance)):
        shared = list(group)
        for start in range(0, len(shared), largest):
            yield shared[start : start + largest]
