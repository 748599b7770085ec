"""The words and names that several tables share."""

import os
from collections import defaultdict
from collections.abc import Iterable

from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell, cell_names
from dcbench.bench.storage.manifest import cost_in
from dcbench.bench.storage.results import Results, Run
from dcbench.display.latex import with_suffix
from dcbench.display.table import Name, short_number
from dcbench.display.text import plural

ABBREVIATIONS = {
    "iterations": "iter",
    "objective": "f",
    "stationarity": "stat",
    "evaluations": "evals",
}
DIFFERENT_FUNCTIONS = (
    "The methods minimise different functions, so their values of f do not compare."
)


def label_of(results: Results, algorithm: str) -> Name:
    """Return a label with its form under `report.latex`. A sweep's settings follow as text."""
    latex = results.style.latex
    stem, bracket, settings = algorithm.partition(" (")
    if algorithm not in latex and stem in latex:
        return Name(algorithm, with_suffix(latex[stem], bracket + settings))
    return Name(algorithm, latex.get(algorithm))


def heading_of(results: Results, key: str, default: str | None = None) -> Name:
    """Return the heading of a measure or parameter, as `report.names` and `.latex` give it."""
    return Name(results.style.name_of(key, default), results.style.latex.get(key))


def cost_name(results: Results, cost: str) -> str:
    """Name one of the costs on an axis. The config's own goes by its formula, if it has no name."""
    return results.style.name_of(cost, cost_in(results.manifest) if cost == "cost" else cost)


def cost_word(results: Results, cost: str) -> Name:
    """Name one of the costs in a sentence or a heading, where a formula would be too long."""
    formula = cost_in(results.manifest)
    own = {"seconds": "time", "cost": formula if formula.isidentifier() else "cost"}
    return heading_of(results, cost, own.get(cost))


def cost_meaning(results: Results, cost: str, heading: str) -> str:
    """Explain the heading of a cost, or return "" if it needs no explaining."""
    formula = cost_in(results.manifest) if cost == "cost" else cost
    if formula == "evaluations":
        return f"{heading}: calls to the problem's functions."
    return f"{heading}: {formula}." if cost == "cost" and heading != formula else ""


def objective_word(verdicts: Verdicts) -> Name:
    """Name what the verdicts judge: the objective, or the metric that stands in for it."""
    if verdicts.metric:
        return heading_of(verdicts.results, verdicts.metric)
    return Name("objective")


def best_word(verdicts: Verdicts) -> str:
    """Say which values of the objective are best: the "lowest" or the "highest"."""
    return "highest" if any(run.sense < 0 for run in verdicts.results.runs) else "lowest"


def best_value_words(verdicts: Verdicts) -> str:
    """Say what a run must reach, as in "the known optimum"."""
    if verdicts.metric:
        return f"the best {objective_word(verdicts)} of their problem"
    stated = {target.is_stated for target in verdicts.targets.values()}
    if stated == {True}:
        return "the known optimum"
    if True in stated:
        return "the best known value"
    return "the best value found"


def solved_meaning(verdicts: Verdicts, heading: str = "solved") -> str:
    """Explain the column of the runs that solved."""
    goal = best_value_words(verdicts)
    if goal == "the best value found":
        goal = "the best value that any run found"
    elif goal == "the best known value":
        goal = "the optimum, or where that is unknown the best value that any run found"
    return f"{heading}: runs that ended at {goal} (accuracy {short_number(verdicts.accuracy)})."


def early_stop_meaning(runs: Iterable[Run]) -> str:
    """Say what it means that these runs met their rule at a point that is not critical."""
    if any(run.sense < 0 for run in runs):
        return "more steps would still improve f"
    return "more steps would still lower f"


def share_of_runs(count: int, total: int) -> str:
    """Write "3 of 12 runs", or "all 12 runs"."""
    if count == total == 2:
        return "both runs"
    if count == total > 1:
        return f"all {plural(total, 'run')}"
    return f"{count:,} of {plural(total, 'run')}"


def short_cell_names(results: Results) -> dict[Cell, str]:
    """Name each cell, without the folder that all the files of a parameter are in."""
    texts = defaultdict(list)
    for cell in results.cells:
        for name, text in cell:
            texts[name].append(text)
    folders = {name: _common_folder(own) for name, own in texts.items()}
    shortened = {}
    for cell in results.cells:
        shortened[cell] = tuple((name, text.removeprefix(folders[name])) for name, text in cell)
    names = cell_names(shortened.values())
    return {cell: names[short] for cell, short in shortened.items()}


def _common_folder(texts: list[str]) -> str:
    # An expression such as "1/n" has no suffix.
    if not all(os.path.splitext(text)[1][1:].isalpha() for text in texts):
        return ""
    folder, slash, _ = texts[0].rpartition("/")
    while slash and not all(text.startswith(folder + slash) for text in texts):
        folder, slash, _ = folder.rpartition("/")
    return folder + slash
