"""The marks in one of the main tables, and the notes under it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from dcbench.bench.analysis.budgets import has_failed, ran_to_budget
from dcbench.bench.analysis.criticality import premature_stops
from dcbench.bench.analysis.published import Published
from dcbench.bench.analysis.starts import count_starts
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.report.comparing.cautions import time_notes
from dcbench.bench.report.wording import DIFFERENT_FUNCTIONS, early_stop_meaning, share_of_runs
from dcbench.bench.storage.results import Results, Run
from dcbench.common.errors import unknown
from dcbench.display.text import plural

FAILURE_MARK = "*"
EARLY_STOP_MARK = "\N{DAGGER}"
_BOLD_NOTE = (
    "Bold: the best, with its ties. A cost is marked only for a method that converged and solves "
    "the most."
)


def marks(results: Results, runs: Sequence[Run]) -> str:
    """Return the marks for an entry that stands for these runs, or "" if it needs none."""
    text = ""
    if any(has_failed(results, run) for run in runs):
        text += FAILURE_MARK
    if premature_stops(results, runs):
        text += EARLY_STOP_MARK
    return text


def seeds_phrase(verdicts: Verdicts, cells: Sequence[Cell]) -> str:
    """Return the end of a title, as in "; means over 10 seeds", or "" for one seed."""
    seeds = 0
    distinct_runs = 0
    for cell in cells:
        for algorithm, runs in verdicts.results.cells[cell].items():
            sample = verdicts.starts.by_cell[cell][algorithm]
            seeds = max(seeds, len(runs))
            distinct_runs = max(distinct_runs, count_starts(sample))
    if seeds == 1:
        return ""
    phrase = f"; means over {seeds:,} seeds"
    if distinct_runs < seeds:
        phrase += f", which give only {plural(distinct_runs, 'distinct run')}"
    return phrase


def table_notes(
    verdicts: Verdicts, cells: Sequence[Cell], measures: Sequence[str], mark_best: bool
) -> list[str]:
    """Explain the marks of a table that shows these measures in these cells."""
    results = verdicts.results
    runs = results.runs_of(cells)
    notes = _budget_notes(results, runs)
    notes += _failure_notes(results, runs)
    notes += _early_stop_notes(results, runs)
    notes += _skip_notes(runs)
    if "objective" in measures and not verdicts.starts.have_one_function(runs):
        notes.append(DIFFERENT_FUNCTIONS)
    in_table = {"cost" if m == results.columns.added("cost") else m for m in measures}
    if any(in_table.intersection(run.lower_bounds) and run["evaluations"] >= 0 for run in runs):
        notes.append(">=: the method also worked on the problem's data, where nothing is counted.")
    if mark_best:
        notes.append(_BOLD_NOTE)
    if any(measure.endswith("seconds") for measure in measures):
        notes += time_notes(results)
    return notes


def config_notes(results: Results, columns: Collection[str], published: Published) -> list[str]:
    """Give the config's own note, and tell of names under `report` that fit nothing.

    Metrics are known only once the runs are made, so such a name cannot be refused beforehand.
    """
    style = results.style
    notes = [style.note] if style.note else []
    headings = [*columns, *results.cell_columns, "algorithm", "cost"]
    words = {text for cell in results.cells for _, text in cell}
    labels = [label.partition(" (")[0] for label in results.algorithms] + results.algorithms
    for key, known in [
        ("columns", columns),
        ("names", headings),
        ("latex", [*headings, *labels, *sorted(words)]),
        ("maximise", columns),
        ("minimise", columns),
    ]:
        unmatched = [name for name in getattr(style, key) if name not in known]
        notes += [f"report.{key}: {unknown('column', name, known)}" for name in unmatched]
    if not published and any(name.endswith("_published") for name in style.columns):
        notes.append("No row under `published` matches a cell and a label here.")
    return notes


def _made(runs: Sequence[Run]) -> int:
    return sum(run.status != "skipped" for run in runs)


def _early_stop_notes(results: Results, runs: Sequence[Run]) -> list[str]:
    early = premature_stops(results, runs)
    if not early:
        return []
    how_many = share_of_runs(len(early), _made(runs))
    return [f"{EARLY_STOP_MARK} Stopped early: {early_stop_meaning(early)} ({how_many})."]


def _budget_notes(results: Results, runs: Sequence[Run]) -> list[str]:
    count = sum(ran_to_budget(results, run) for run in runs)
    if not count:
        return []
    if count == _made(runs):
        return ["Every run went on to the end of its budget."]
    return [f"{share_of_runs(count, _made(runs))} went on to the end of the budget."]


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
        f"{FAILURE_MARK} Not every run converged ({'; '.join(failures)}). Means are over the runs "
        "that have a value."
    ]


def _skip_notes(runs: Sequence[Run]) -> list[str]:
    """Give each distinct reason for which an algorithm was skipped."""
    notes = []
    for run in runs:
        if run.status == "skipped":
            reason = run.message.removeprefix(run.algorithm).strip()
            notes.append(f"Skipped {run.algorithm}: {reason}.")
    return list(dict.fromkeys(notes))
