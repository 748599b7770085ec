"""The main tables of an experiment: algorithms side by side (wide), or a row for each (long)."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from dcbench.analysis.summary import mean, measured, reached_best, spread
from dcbench.core.errors import unknown
from dcbench.planning.cells import Cell, cell_names, text_part, varying
from dcbench.planning.columns import MEASURES
from dcbench.report.formats import fits
from dcbench.report.table import MISSING, Table, number, percent
from dcbench.storage.results import MATERIAL, Results, Run

_DEFAULT_COLUMNS = ("iterations", "seconds", "objective", "stationarity")
_SHORT = {"iterations": "iter", "objective": "f", "stationarity": "stat", "evaluations": "evals"}
_MARK = "*"


@dataclass(frozen=True)
class Column:
    heading: str
    show: Callable[[Sequence[Run]], str]


def main_tables(results: Results) -> list[Table]:
    style, notes = results.style, list(results.notes)
    known = [*MEASURES, "cpu_seconds", "evaluations", *results.metrics]
    known += ["reached_best", *(f"{name}_std" for name in known)]
    chosen = [name for name in style.columns if name in known]
    notes += [unknown("column", name, known) for name in style.columns if name not in known]
    tables = []
    for cells in _sections(results, by_text=style.layout == "wide"):
        runs = [run for cell in cells for group in results.cells[cell].values() for run in group]
        own = [name for name in results.metrics if measured(runs, name)]
        names = [name for name in chosen if name not in results.metrics or name in own]
        names = names or [*_DEFAULT_COLUMNS, *own]
        short = style.layout == "wide"
        table = (_wide if short else _long)(results, cells, _columns(results, names, runs, short))
        if not short and not fits(table, 80):
            short, table = True, _long(results, cells, _columns(results, names, runs, True))
        legend = [f"{_SHORT[name]}: {name}" for name in names if short and name in _SHORT]
        table.notes.extend(["; ".join(legend) + "."] * bool(legend) + _notes(results, cells))
        tables.append(table)
    if tables:
        tables[-1].notes.extend(notes)
    return tables


def success_table(results: Results) -> Table:
    names = cell_names(results.cells)
    rows = [
        [
            names[cell],
            *(percent(reached_best(results, runs.get(a, []))) for a in results.algorithms),
        ]
        for cell, runs in results.cells.items()
    ]
    note = (
        f"Best known: the problem's stated optimum, or else the lowest value of any run here, to "
        f'{MATERIAL:g} of max(1, |value|). "{MISSING}": skipped.'
    )
    title = f"{results.name}: runs that reach the best known value"
    table = Table(title, ["cell", *results.algorithms], rows, 1, notes=[note])
    if fits(table, 80):
        return table
    numbers = [f"({position})" for position in range(1, len(results.algorithms) + 1)]
    key = ", ".join(map(" ".join, zip(numbers, results.algorithms, strict=True)))
    return Table(title, ["cell", *numbers], rows, 1, notes=[f"{key}.", note])


def _sections(results: Results, by_text: bool) -> Iterable[list[Cell]]:
    """One for each problem; if asked, also for each value of a text parameter, such as a start."""
    sections: dict[Cell, list[Cell]] = defaultdict(list)
    for cell in results.cells:
        sections[text_part(cell) if by_text else cell[:1]].append(cell)
    if by_text and all(len(cells) == 1 for cells in sections.values()):
        return _sections(results, by_text=False)
    return sections.values()


def _columns(results: Results, names: list[str], runs: Sequence[Run], short: bool) -> list[Column]:
    return [_column(results, name, runs, short) for name in names]


def _column(results: Results, name: str, runs: Sequence[Run], short: bool) -> Column:
    if name == "reached_best":
        return Column("best", lambda group: percent(reached_best(results, group)))
    measure = name if name in results.metrics else name.removesuffix("_std")
    statistic = mean if measure == name else spread
    values = measured(runs, measure)
    heading = _SHORT.get(measure, measure) if short else measure
    scale = 1
    digits = {"objective": results.style.digits, "stationarity": 2}.get(name, 3)
    if name in results.metrics:
        digits = results.style.digits
    if measure in ("seconds", "setup_seconds", "cpu_seconds") and max(values, default=0) < 100:
        heading, scale = heading.replace("seconds", "ms"), 1000
    is_count = measure not in ("objective", "stationarity") and all(v % 1 == 0 for v in values)
    decimals = 2 if len({run.seed for run in runs}) > 1 else 0

    def show(group: Sequence[Run]) -> str:
        value = scale * statistic(measured(group, measure))
        return (
            f"{value:.{decimals}f}" if is_count and math.isfinite(value) else number(value, digits)
        )

    return Column(heading if measure == name else "sd", show)


def _entries(runs: Sequence[Run], columns: Sequence[Column]) -> list[str]:
    entries = [column.show(runs) for column in columns]
    if any(run.status not in ("converged", "skipped") for run in runs):
        entries[0] = _MARK + entries[0]
    return entries


def _title(results: Results, cells: Sequence[Cell]) -> str:
    keys = varying(cells)
    (_, problem), *parameters = cells[0]
    fixed = [f"{name}={text}" for name, text in parameters if name not in keys]
    return ", ".join([": ".join(dict.fromkeys([results.name, problem])), *fixed])


def _wide(results: Results, cells: Sequence[Cell], columns: Sequence[Column]) -> Table:
    keys, algorithms = varying(cells), results.algorithms
    rows = [
        [dict(cell).get(name, "") for name in keys]
        + [text for a in algorithms for text in _entries(results.cells[cell].get(a, []), columns)]
        for cell in cells
    ]
    header = keys + [column.heading for column in columns] * len(algorithms)
    groups = [""] * len(keys) + [algorithm for algorithm in algorithms for _ in columns]
    return Table(_title(results, cells), header, rows, len(keys), groups)


def _long(results: Results, cells: Sequence[Cell], columns: Sequence[Column]) -> Table:
    keys = varying(cells)
    rows = [
        [*(dict(cell).get(name, "") for name in keys), algorithm, *_entries(runs, columns)]
        for cell in cells
        for algorithm, runs in results.cells[cell].items()
        if any(run.status != "skipped" for run in runs)
    ]
    header = [*keys, "algorithm", *(column.heading for column in columns)]
    return Table(_title(results, cells), header, rows, len(keys) + 1)


def _notes(results: Results, cells: Sequence[Cell]) -> list[str]:
    groups = [runs for cell in cells for runs in results.cells[cell].values()]
    notes = []
    if (seeds := max(map(len, groups))) > 1:
        notes.append(f"Means over {seeds:,} seeds.")
    endings: dict[str, Counter[str]] = defaultdict(Counter)
    skips: dict[str, None] = {}
    for run in (run for runs in groups for run in runs):
        endings[run.algorithm][run.status] += 1
        if run.status == "skipped":
            skips[
                f"Skipped {run.algorithm}: {run.message.removeprefix(run.algorithm).strip()}."
            ] = None
    failures = []
    for algorithm, statuses in endings.items():
        counts = [
            f"{n:,} {how}" for how, n in statuses.items() if how not in ("converged", "skipped")
        ]
        if counts:
            failures.append(f"{algorithm}: {', '.join(counts)} of {statuses.total():,}")
    if failures:
        notes.append(
            f"{_MARK} Not every run converged ({'; '.join(failures)}). Means include runs that "
            "stopped short, and leave out those that ended without an objective."
        )
    return [*notes, *skips]
