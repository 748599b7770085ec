"""The columns of runs.csv."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from dcbench.dc.solving.cost import EVALUATIONS

COUNTS = (*EVALUATIONS, "search_failures")
MEASURES = ("iterations", "objective", "stationarity", "seconds", "setup_seconds", *COUNTS)
OUTCOME = ("status", "message", *MEASURES)
ORIGIN = ("optimum", "host", "seeded", "instance_key", "run_key")
# The columns that format 1 lacks, each with the first format that has it. They come last, in this
# order, and give way to a problem's parameter or metric of that name.
ADDED = {
    "cpu_seconds": 2,
    "start_objective": 2,
    "unit": 2,
    "violation": 2,
    "sense": 2,
    "start_key": 2,
    "provenance": 2,
    "outdated": 2,
    "critical": 3,
    "multistart": 3,
    "max_evaluations": 3,
    "max_seconds": 3,
    "max_iter": 3,
    "cost": 4,
    "uncounted_work": 4,
    "max_cost": 4,
}
# The names that no parameter may have, and that a metric gives way to.
RESERVED = frozenset(
    {"problem", "seed", "algorithm", "random_start", "evaluations", *OUTCOME, *ORIGIN}
)
# Of the columns that every experiment has, those of text, of whole numbers and of truth values.
TEXT = (
    "algorithm",
    "status",
    "message",
    "host",
    "instance_key",
    "run_key",
    "start_key",
    "provenance",
    "outdated",
)
WHOLE = frozenset({"seed", "iterations", "seeded", "sense", "max_evaluations", "max_iter", *COUNTS})
BOOLEAN = ("critical", "multistart", "uncounted_work")


class Columns(NamedTuple):
    """The columns of runs.csv that depend on the experiment.

    `metrics` has the problems' metrics and the methods' own figures, and `oracles` the counts of
    calls to the problems' own oracles.
    """

    cell: list[str]
    metrics: list[str]
    oracles: Sequence[str] = ()

    @classmethod
    def of(cls, cell: Iterable[str], metrics: Iterable[str], oracles: Iterable[str]) -> Self:
        """Make the headings for these names. A later kind has a prefix where its name is taken."""
        cell = list(cell)
        oracles = [f"run_{name}" if name in cell else name for name in oracles]
        taken = RESERVED.union(cell, oracles)
        metrics = [f"metric_{name}" if name in taken else name for name in metrics]
        return cls(cell, metrics, oracles)

    def of_metric(self, name: str) -> str:
        """Return the heading of a metric, or of a method's own figure."""
        prefixed = f"metric_{name}"
        return prefixed if prefixed in self.metrics else name

    def added(self, name: str) -> str:
        """Return the heading of one of `ADDED`, which has a prefix where its name is taken."""
        if name in self.cell or name in self.metrics:
            return f"run_{name}"
        return name

    def absent_from(self, format_version: int) -> set[str]:
        """Return the headings of the columns that came after this format."""
        return {self.added(name) for name, since in ADDED.items() if since > format_version}

    @property
    def header(self) -> list[str]:
        """All the columns, in order."""
        last = [*ORIGIN, *map(self.added, ADDED), *self.oracles]
        return [*self.cell, "seed", "algorithm", *OUTCOME, *self.metrics, *last]
