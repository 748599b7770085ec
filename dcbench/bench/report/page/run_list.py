"""The data behind the page's list of runs, in the form that run_list.js reads.

It goes by column, and a text that recurs is stored once, so that 50,000 runs stay small:

    cell, algorithm, outcome, status, message    {"texts": [...], "codes": [...]}
    seed                                         texts, since JavaScript would round a large one
    numbers                                      {heading: [a number or null for each run]}
"""

import math
from collections.abc import Iterable
from typing import Any

from dcbench.bench.analysis.criticality import premature_stops
from dcbench.bench.analysis.success import is_success
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.report.wording import cost_word, short_cell_names, solved_meaning
from dcbench.bench.storage.results import Run

_DIGITS = 10


def run_list_data(verdicts: Verdicts) -> dict[str, Any]:
    """Describe every run, as values that JSON can hold."""
    results = verdicts.results
    runs = results.runs
    cell_names = short_cell_names(results)
    early = set(premature_stops(results, runs))
    statuses = ("stopped early" if run in early else run.status for run in runs)
    meaning = solved_meaning(verdicts)
    if results.style.criterion:
        meaning = f"success: runs with {results.style.criterion}."
    columns = {name: name for name in ("objective", *results.shown_costs) if name != "cost"}
    if results.cost == "cost":
        columns[cost_word(results, "cost")] = results.columns.added("cost")
    if metric := results.style.rank_by:
        columns[metric] = results.columns.of_metric(metric)
    return {
        "cell": _coded(cell_names[run.cell] for run in runs),
        "algorithm": _coded(run.algorithm for run in runs),
        "seed": [str(run.seed) for run in runs],
        "outcome": _coded(_outcome(verdicts, run) for run in runs),
        "status": _coded(statuses),
        "message": _coded(run.message for run in runs),
        "numbers": {head: [_rounded(run[name]) for run in runs] for head, name in columns.items()},
        "meaning": meaning,
    }


def _outcome(verdicts: Verdicts, run: Run) -> str:
    if run.status == "skipped":
        return "skipped"
    if run.has_crashed:
        return "crashed"
    if verdicts.results.style.criterion:
        return "success" if is_success(verdicts.results, run) else "no success"
    if run.has_outcome and not verdicts.target(run).is_known:
        return "not judged"
    return "solved" if verdicts.solved(run) else "not solved"


def _coded(texts: Iterable[str]) -> dict[str, list[str] | list[int]]:
    positions: dict[str, int] = {}
    codes = [positions.setdefault(text, len(positions)) for text in texts]
    return {"texts": list(positions), "codes": codes}


def _rounded(value: float) -> float | None:
    if not math.isfinite(value):
        return None
    return float(f"{value:.{_DIGITS}g}")
