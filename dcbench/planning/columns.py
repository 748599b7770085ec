"""The columns of runs.csv."""

from typing import NamedTuple

from dcbench.core.counting import EVALUATIONS

COUNTS = (*EVALUATIONS, "search_failures")
MEASURES = ("iterations", "objective", "stationarity", "seconds", "setup_seconds", *COUNTS)
OUTCOME = ("status", "message", *MEASURES)
PROVENANCE = ("optimum", "host", "seeded", "instance_key", "run_key")
FIXED_COLUMNS = frozenset(
    {"problem", "seed", "algorithm", "random_start", "evaluations", *OUTCOME, *PROVENANCE}
)


class Columns(NamedTuple):
    """The columns of runs.csv that depend on the experiment."""

    cell: list[str]
    metrics: list[str]

    @property
    def header(self) -> list[str]:
        return [*self.cell, "seed", "algorithm", *OUTCOME, *self.metrics, *PROVENANCE]
