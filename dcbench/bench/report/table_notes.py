"""The marks in one of the main tables, and the notes under it."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from dcbench.bench.analysis.budgets import has_failed, ran_to_budget
from dcbench.bench.analysis.criticality import premature_stops
from dcbench.bench.analysis.starts import count_starts
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.report.columns import ABBREVIATIONS, SHARE_SOLVED
from dcbench.bench.report.comparing.cautions import host_notes
from dcbench.bench.storage.results import Results, Run
from dcbench.display.text import plural

FAILURE_MARK = "*"
NOT_CRITICAL_MARK = "\N{DAGGER}"
_BOLD_NOTE = (
    "Bold: the best of its cell, with its ties. A cost is compared only among the methods that "
    "solve most there, and a metric not at all."
)


def marks(results: Results, runs: Sequence[Run]) -> str:
    """Return the marks for an entry that stands for these runs, or "" if it needs none."""
    text = ""
    if any(has_failed(results, run) for run in runs):
        text += FAILURE_MARK
    if premature_stops(results, runs):
        text += NOT_CRITICAL_MARK
    return text


def not_critical_notes(results: Results, runs: Sequence[Run]) -> list[str]:
    """Explain NOT_CRITICAL_MARK, if any of these runs gets it."""
    count = len(premature_stops(results, runs))
    if not count:
        return []
    made = sum(run.status != "skipped" for run in runs)
    return [
        f"{NOT_CRITICAL_MARK} The stopping rule was met at a point that is not critical "
        f"({count:,} of {plural(made, 'run')})."
    ]


def table_notes(
    verdicts: Verdicts,
    cells: Sequence[Cell],
    measures: Sequence[str],
    is_abbreviated: bool,
    mark_best: bool,
) -> list[str]:
    """Explain the headings, means and marks of a table that shows these measures in these cells."""
    runs: list[Run] = []
    for cell in cells:
        for own_runs in verdicts.results.cells[cell].values():
            runs += own_runs
    notes = _heading_notes(verdicts, measures, is_abbreviated)
    notes += _seed_notes(verdicts, cells)
    notes += _budget_notes(verdicts.results, runs)
    notes += _failure_notes(verdicts.results, runs)
    notes += not_critical_notes(verdicts.results, runs)
    notes += _skip_notes(runs)
    if mark_best:
        notes.append(_BOLD_NOTE)
    if any(measure.endswith("seconds") for measure in measures):
        notes += host_notes(verdicts.results)
    return notes


def _heading_notes(verdicts: Verdicts, measures: Sequence[str], is_abbreviated: bool) -> list[str]:
    meanings = []
    if is_abbreviated:
        meanings += [f"{ABBREVIATIONS[name]}: {name}" for name in measures if name in ABBREVIATIONS]
    if SHARE_SOLVED in measures:
        meaning = f"solved: at the accuracy {verdicts.accuracy:g}"
        if not all(target.is_stated for target in verdicts.targets.values()):
            meaning += ", against the best value that these runs found"
        meanings.append(meaning)
    if not meanings:
        return []
    return ["; ".join(meanings) + "."]


def _seed_notes(verdicts: Verdicts, cells: Sequence[Cell]) -> list[str]:
    seeds = 0
    distinct_runs = 0
    for cell in cells:
        for algorithm, runs in verdicts.results.cells[cell].items():
            sample = verdicts.starts.by_cell[cell][algorithm]
            seeds = max(seeds, len(runs))
            distinct_runs = max(distinct_runs, count_starts(sample))
    if seeds == 1:
        return []
    note = f"Means over {seeds:,} seeds"
    if distinct_runs < seeds:
        note += f", which give only {plural(distinct_runs, 'distinct run')}"
    return [f"{note}."]


def _budget_notes(results: Results, runs: Sequence[Run]) -> list[str]:
    count = sum(ran_to_budget(results, run) for run in runs)
    if not count:
        return []
    made = sum(run.status != "skipped" for run in runs)
    return [
        f"{count:,} of {plural(made, 'run')} went on to the end of the budget, so their costs are "
        "not those of converging."
    ]


def _failure_notes(results: Results, runs: Sequence[Run]) -> list[str]:
    by_algorithm: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        by_algorithm[run.algorithm].append(run)
    failures = []
    for algorithm, own_runs in by_algorithm.items():
        statuses = Counter(run.status for run in own_runs if has_failed(results, run))
        if statuses:
            counts = ", ".join(f"{count:,} {status}" for status, count in statuses.items())
            failures.append(f"{algorithm}: {counts} of {len(own_runs):,}")
    if not failures:
        return []
    return [
        f"{FAILURE_MARK} Not every run converged ({'; '.join(failures)}). Means include runs that "
        "stopped short, and leave out those that ended without an objective. That of the "
        "objective leaves out infeasible ones too."
    ]


def _skip_notes(runs: Sequence[Run]) -> list[str]:
    """Give each distinct reason for which an algorithm was skipped."""
    notes = []
    for run in runs:
        if run.status == "skipped":
            reason = run.message.removeprefix(run.algorithm).strip()
            notes.append(f"Skipped {run.algorithm}: {reason}.")
    return list(dict.fromkeys(notes))
