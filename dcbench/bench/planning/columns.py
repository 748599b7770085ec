"""The columns of runs.csv."""

from collections.abc import Iterable
from typing import NamedTuple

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
BOOLEAN = ("critical", "multistart")


class Columns(NamedTuple):
    """The columns of runs.csv that depend on the experiment: those of a cell, and the metrics."""

    cell: list[str]
    metrics: list[str]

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
        added = map(self.added, ADDED)
        return [*self.cell, "seed", "algorithm", *OUTCOME, *self.metrics, *ORIGIN, *added]


def metric_headings(metrics: Iterable[str], cell_columns: Iterable[str]) -> list[str]:
    """Return the heading of each metric, which has a prefix where its name is taken."""
    taken = RESERVED.union(cell_columns)
    return [f"metric_{name}" if name in taken else name for name in metrics]
