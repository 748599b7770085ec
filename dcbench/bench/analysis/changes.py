"""What changed between two folders of one experiment. Timings are ignored."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dcbench.bench.planning.cells import Cell
from dcbench.bench.planning.columns import MEASURES
from dcbench.bench.storage.results import Results, Run
from dcbench.common.files import cell_text

# Room for another machine's rounding. Counts must be equal.
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Change:
    """One value that differs. `column` is "run" if the whole run is in only one folder."""

    run: Run
    column: str
    before: str | float
    after: str | float


class _RunName(NamedTuple):
    """What a run is known by in both folders."""

    cell: Cell
    seed: int
    algorithm: str


def find_changes(old: Results, new: Results) -> list[Change]:
    """List the outcomes that differ, and the runs that are in only one folder."""
    # A later version may add a parameter's column, which alone does not make a run another.
    columns = set(old.cell_columns) & set(new.cell_columns)
    before = _runs_by_name(old, columns)
    after = _runs_by_name(new, columns)
    if len(before) < len(old.runs) or len(after) < len(new.runs):
        # The shared columns do not tell the runs apart.
        columns = set(old.cell_columns) | set(new.cell_columns)
        before = _runs_by_name(old, columns)
        after = _runs_by_name(new, columns)

    measures = _measures_to_compare(old, new)
    changes: list[Change] = []
    for name, run in (before | after).items():
        if name not in after:
            changes.append(Change(run, "run", "present", "absent"))
        elif name not in before:
            changes.append(Change(run, "run", "absent", "present"))
        else:
            changes.extend(_differences(before[name], after[name], measures))
    return changes


def _runs_by_name(results: Results, columns: set[str]) -> dict[_RunName, Run]:
    """Index the runs, telling their cells apart by these columns only."""
    reduced = {}
    for cell in results.cells:
        reduced[cell] = tuple(sorted((name, text) for name, text in cell if name in columns))
    return {_RunName(reduced[run.cell], run.seed, run.algorithm): run for run in results.runs}


def _measures_to_compare(old: Results, new: Results) -> list[str]:
    measures = [name for name in MEASURES if not name.endswith("seconds")]
    # A problem's own metric or parameter may have taken this column's name.
    if "violation" not in new.metrics and "violation" not in new.cell_columns:
        measures.append("violation")
    measures += [name for name in old.columns.oracles if name in new.columns.oracles]
    return measures + [name for name in old.metrics if name in new.metrics]


def _differences(old: Run, new: Run, measures: list[str]) -> Iterator[Change]:
    if old.status != new.status:
        yield Change(new, "status", old.status, new.status)
    # A run from before format 3 was not judged, and stays so in a merged or upgraded folder.
    are_both_judged = old.critical is not None and new.critical is not None
    if are_both_judged and old.critical != new.critical:
        yield Change(new, "critical", cell_text(old.critical), cell_text(new.critical))
    for name in measures:
        if not _agree(old[name], new[name]):
            yield Change(new, name, old[name], new[name])


def _agree(before: float, after: float) -> bool:
    if math.isnan(before) and math.isnan(after):
        return True
    are_counts = before % 1 == 0 and after % 1 == 0
    if are_counts:
        return before == after
    return math.isclose(before, after, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
