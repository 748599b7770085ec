"""What an experiment tells its user while it runs, and where that goes."""

import logging
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from dcbench.bench.planning.cells import cell_names, plan_cell_names
from dcbench.bench.planning.plan import Plan
from dcbench.bench.planning.specs import Record
from dcbench.bench.storage.results import Results
from dcbench.bench.storage.resume import Review

# The most messages of one kind: reasons for redoing runs, faults, or warnings.
MAX_LINES = 10
# Two sizes that differ by less than this share may be one value with a wrong sign.
_ABOUT_EQUAL = 0.5


@dataclass(frozen=True)
class Callbacks:
    """Where an experiment's messages go.

    Attributes
    ----------
    say : callable
        Takes a line of news. By default it goes to the logger "dcbench".
    warn : callable
        Takes a warning. By default it becomes one of Python's.
    progress : callable, optional
        Takes a title and a total, and gives a context manager. That gives the function to call
        after each run.
    """

    say: Callable[[str], None] = logging.getLogger("dcbench").info
    warn: Callable[[str], None] = warnings.warn
    progress: Callable[[str, int], AbstractContextManager[Callable[[], None]]] | None = None


class FaultReport:
    """Tells of the first runs that fail or diverge, as they end."""

    def __init__(self, plan: Plan, tell: Callbacks) -> None:
        self._tell = tell
        self._rows = {row.key: row for row in plan.rows}
        self._cell_names = plan_cell_names(row.cell for row in plan.rows)
        self._count = 0

    def add(self, record: Record) -> None:
        """Tell of this run if it is a fault."""
        result = record.result
        if result.status not in ("error", "diverged") and not result.traceback:
            return
        self._count += 1
        if self._count <= MAX_LINES:
            row = self._rows[record.key]
            place = f"{row.label} on {self._cell_names[row.cell]}, seed {row.seed}"
            self._tell.say(f"{result.status}: {place}: {result.message}")
        elif self._count == MAX_LINES + 1:
            self._tell.say("Further faults are in runs.csv only.")


def sign_warnings(plan: Plan, results: Results) -> list[str]:
    """Tell of the first stated optimum that is about the negative of what the runs reach."""
    stated = {row.key for row in plan.rows if row.optimum is not None}
    for (cell, _), by_algorithm in results.places.items():
        runs = [run for run in by_algorithm.values() if run.has_outcome and run.run_key in stated]
        if not runs:
            continue
        best = min(runs, key=lambda run: run.f)
        if abs(best["objective"] + best["optimum"]) < _ABOUT_EQUAL * abs(best["optimum"]):
            return [
                f"{cell_names(results.cells)[cell]}: the runs reach {best['objective']:.6g}, but "
                f"`optimum` is {best['optimum']:.6g}. Is its sign wrong? Changing it redoes no run."
            ]
    return []


def say_why_redone(found: Review, tell: Callbacks) -> None:
    """Tell why stored runs are done again, and warn of problems that cannot be repeated."""
    causes = found.causes()
    for reason, count in causes[:MAX_LINES]:
        tell.say(f"  {count:,} to redo, as {reason}.")
    untold = sum(count for _, count in causes[MAX_LINES:])
    if untold:
        tell.say(f"  {untold:,} to redo for like reasons.")
    for problem in sorted(found.unrepeatable):
        tell.warn(
            f"{problem} or a metric of it differs each time that it is built, so a changed input "
            "may go unseen. Draw its random numbers from the keyword `seed`."
        )
