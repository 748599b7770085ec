"""A results folder, read back."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dcbench.core.counting import EVALUATIONS
from dcbench.core.errors import InputError, unknown
from dcbench.core.result import STATUSES, Trace
from dcbench.data.output import cell_text, unguard
from dcbench.data.reader import read_table
from dcbench.planning.cells import Cell, parameter_text
from dcbench.planning.columns import MEASURES, Columns
from dcbench.planning.config import ReportSection
from dcbench.storage.folder import RUNS, STORE
from dcbench.storage.manifest import MANIFEST, Manifest, read_manifest
from dcbench.storage.store import Store

# Relative to max(1, |value|): the largest gap that is a tie, and the smallest that matters.
TIE, MATERIAL = 1e-6, 1e-4

_TEXT = ("algorithm", "status", "message", "host", "instance_key", "run_key")


def differ(a: float, b: float, tolerance: float) -> bool:
    return abs(a - b) > tolerance * max(1.0, abs(a), abs(b))


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    cell: Cell
    seed: int
    algorithm: str
    status: str
    message: str
    host: str
    instance_key: str
    run_key: str
    values: dict[str, float]

    def __getitem__(self, measure: str) -> float:
        return self.values.get(measure, math.nan)

    @property
    def has_outcome(self) -> bool:
        """Whether it ended at a point with an objective, converged or not."""
        return math.isfinite(self["objective"])


@dataclass(frozen=True)
class Results:
    folder: Path
    manifest: Manifest
    runs: list[Run]
    metrics: list[str]
    remarks: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return str(self.manifest.get("name", self.folder.name))

    @property
    def style(self) -> ReportSection:
        return ReportSection.model_validate(self.manifest.get("config", {}).get("report", {}))

    @cached_property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(run.algorithm for run in self.runs))

    @cached_property
    def cells(self) -> dict[Cell, dict[str, list[Run]]]:
        """The runs by cell and then by algorithm, in the plan's order."""
        cells: dict[Cell, dict[str, list[Run]]] = {}
        for run in self.runs:
            cells.setdefault(run.cell, {}).setdefault(run.algorithm, []).append(run)
        return cells

    @property
    def cell_columns(self) -> list[str]:
        return list(dict.fromkeys(name for cell in self.cells for name, _ in cell))

    @cached_property
    def starts(self) -> dict[tuple[Cell, int], dict[str, Run]]:
        """The runs that share an instance and a start, by algorithm."""
        starts: dict[tuple[Cell, int], dict[str, Run]] = defaultdict(dict)
        for run in self.runs:
            starts[run.cell, run.seed][run.algorithm] = run
        return dict(starts)

    @cached_property
    def best_known(self) -> dict[str, float]:
        """For each instance, its stated optimum or the lowest objective that any run found."""
        best: dict[str, float] = defaultdict(lambda: math.inf)
        for run in self.runs:
            for value in (run["optimum"], run["objective"]):
                if value < best[run.instance_key]:
                    best[run.instance_key] = value
        return best

    @property
    def has_traces(self) -> bool:
        return (self.folder / STORE).is_file()

    @contextmanager
    def traces(self) -> Iterator["Traces"]:
        if not self.has_traces:
            yield Traces(None)
            return
        with Store(self.folder / STORE) as store:
            yield Traces(store)

    @property
    def notes(self) -> list[str]:
        planned = self.manifest.get("planned_runs", 0)
        if len(self.runs) >= planned:
            return [*self.remarks]
        return [
            *self.remarks,
            f"Only {len(self.runs):,} of {planned:,} runs have ended. Run it again to finish.",
        ]


@dataclass(frozen=True)
class Traces:
    store: Store | None

    def of(self, run: Run) -> Trace | None:
        return self.store.trace(run.run_key) if self.store and run.has_outcome else None


def is_results_folder(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def find_results(folders: Sequence[Path]) -> list[Results]:
    """These folders, or those inside them. With none: results/, else results/reference/."""

    def inside(folder: Path) -> list[Path]:
        return sorted(path.parent for path in folder.glob(f"*/{MANIFEST}"))

    if not folders:
        folders = inside(Path("results")) or inside(Path("results/reference"))
        if not folders:
            raise InputError("results/ holds no results. Run an experiment, or name a folder.")
    expanded = ([f] if is_results_folder(f) else inside(f) or [f] for f in folders)
    return [load_results(folder) for group in expanded for folder in group]


def load_results(folder: Path) -> Results:
    """From runs.csv; or from the store, if the driver was killed before it could export."""
    if not is_results_folder(folder):
        raise InputError(f"{folder} holds no results. Give a folder that `dcbench run` wrote.")
    manifest = read_manifest(folder)
    if (folder / STORE).is_file() and not (manifest.get("exported") and (folder / RUNS).is_file()):
        with Store(folder / STORE) as store:
            return results_in(store, folder, manifest)
    try:
        columns = Columns(**manifest["columns"])
    except (KeyError, TypeError):
        raise InputError(f"{folder / MANIFEST}: its `columns` are damaged.") from None
    return _assemble(folder, manifest, columns, _read_csv(folder / RUNS, columns))


def results_in(store: Store, folder: Path, manifest: Manifest) -> Results:
    return _assemble(folder, manifest, *store.table())


def _read_csv(path: Path, columns: Columns) -> Iterable[Sequence[Any]]:
    """In the order of `columns`, however a spreadsheet has since rearranged the file."""
    table = read_table(path, "algorithm")
    read: dict[str, Sequence[Any]] = {}
    for name in columns.header:
        j = table.position(cell_text(name))
        is_text = name in _TEXT or name in columns.cell
        read[name] = list(map(unguard, table.columns[j])) if is_text else table.numbers(j).tolist()
    for row, (status, seed) in enumerate(zip(read["status"], read["seed"], strict=True)):
        if status not in STATUSES:
            raise table.error(row, table.position("status"), unknown("status", status, STATUSES))
        if not seed.is_integer():
            raise table.error(row, table.position("seed"), f"{seed} is not a seed.")
    return zip(*read.values(), strict=True)


def _assemble(
    folder: Path, manifest: Manifest, columns: Columns, rows: Iterable[Sequence[Any]]
) -> Results:
    header, metrics, seed = columns.header, columns.metrics, len(columns.cell)
    texts = [header.index(name) for name in _TEXT]
    measures = [(header.index(name), name) for name in (*MEASURES, *metrics, "optimum", "seeded")]
    cells: dict[tuple[Any, ...], Cell] = {}
    runs = []
    for row in rows:
        given = tuple(row[:seed])
        if given not in cells:
            pairs = zip(columns.cell, map(parameter_text, given), strict=True)
            cells[given] = tuple(pair for pair in pairs if pair[1])
        values = {name: row[j] for j, name in measures if row[j] is not None}
        values["evaluations"] = sum([values.get(name, math.nan) for name in EVALUATIONS])
        algorithm, status, message, host, instance_key, run_key = [row[j] for j in texts]
        identity = cells[given], int(row[seed]), algorithm
        runs.append(Run(*identity, status, message, host, instance_key, run_key, values))
    return _with_hidden_randomness(Results(folder, manifest, runs, metrics))


def _with_hidden_randomness(results: Results) -> Results:
    """Runs that should repeat each other but do not are taken as an instance for each seed."""
    first: dict[tuple[Cell, str], float] = {}
    random = {
        run.cell
        for run in results.runs
        if run.status == "converged"
        and not run["seeded"]
        and differ(
            first.setdefault((run.cell, run.algorithm), run["objective"]), run["objective"], TIE
        )
    }
    if not random:
        return results
    runs = [
        replace(
            run, instance_key=f"{run.instance_key}/{run.seed}", values=run.values | {"seeded": 1}
        )
        if run.cell in random
        else run
        for run in results.runs
    ]
    names = ", ".join(sorted({cell[0][1] for cell in random}))
    note = (
        f"Results on {names} differ between seeds, though nothing asks for `seed`. Take it as a "
        "keyword and draw from it, or the runs may not be reproducible."
    )
    return replace(results, runs=runs, remarks=(note,))
