"""A results folder, read back."""

import json
import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dcbench.bench.planning.cells import Cell
from dcbench.bench.planning.columns import BOOLEAN, COUNTS, TEXT, WHOLE, Columns
from dcbench.bench.planning.config import ReportSection
from dcbench.bench.storage.folder import AS_OF, STORE, described, is_exported, store_of
from dcbench.bench.storage.manifest import MANIFEST, Manifest, cost_in, launches_in, read_manifest
from dcbench.bench.storage.run import Run as Run
from dcbench.bench.storage.run import Traces as Traces
from dcbench.bench.storage.run import curves_in, fields_of, records, runs_in
from dcbench.bench.storage.runs_csv import read_runs
from dcbench.bench.storage.store import NO_LAUNCH, RunTable, Store
from dcbench.bench.storage.superseded import UNKNOWN_SEED, read_superseded
from dcbench.common.arrays import Array
from dcbench.common.errors import InputError
from dcbench.dc.layout import Layout
from dcbench.dc.solving.result import TRACE_TYPE, Trace


@dataclass(frozen=True, repr=False)
class Results:
    """The runs in a results folder, as `run_experiment` and `load_results` return them.

    Most uses need only `rows`, and `solution` or `trace` for one of those.

    Attributes
    ----------
    rows : list of dict
        The rows of runs.csv, ready for `pandas.DataFrame`.
    folder : Path
        The results folder.
    manifest : dict
        The contents of manifest.json: the resolved config, and the software and hardware.
    runs : list of Run
        The same runs as `rows`, in the form that dcbench's own analyses use.
    columns : Columns
        The names of the columns that describe a cell, and of the metrics.
    parameters : dict
        For each cell, the values of `columns.cell`.
    store_file : Path
        The runs.sqlite that holds the solutions and traces.

    Examples
    --------
    >>> import tempfile
    >>> import dcbench
    >>> config = {"problem": "trig_quartic", "dimensions": {"n": 2}, "algorithms": "proximal"}
    >>> with tempfile.TemporaryDirectory() as out:
    ...     results = dcbench.run_experiment(config, out, jobs=1)
    ...     (row,) = results.rows
    ...     x = results.solution(row)
    ...     trace = results.trace(row)
    >>> row["algorithm"], row["status"]
    ('proximal', 'converged')
    >>> x.round(3)
    array([6.283, 6.283])
    >>> trace["iteration"][:3].tolist()
    [0, 1, 2]
    """

    folder: Path
    manifest: Manifest
    runs: list[Run]
    columns: Columns
    parameters: dict[Cell, list[Any]]
    store_file: Path

    def __repr__(self) -> str:
        return f"<Results of {self.name}: {len(self.runs):,} rows, in {self.folder}>"

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """A dict for each row of runs.csv.

        Numbers are int or float, and truth values are bool. Either is None where it is empty.
        """
        cell_columns = self.columns.cell
        other_columns = self.columns.header[len(cell_columns) :]
        attributes = {self.columns.added(name): name for name in ("seed", *TEXT, *BOOLEAN)}
        whole = {*map(self.columns.added, (*WHOLE, "cost")), *self.columns.oracles}
        rows = []
        for run in self.runs:
            row = dict(zip(cell_columns, self.parameters[run.cell], strict=True))
            for name in other_columns:
                if name in attributes:
                    row[name] = getattr(run, attributes[name])
                else:
                    row[name] = _number_in_row(run[name], is_whole=name in whole)
            rows.append(row)
        return rows

    def solution(self, row: Mapping[str, Any]) -> Array:
        """Return the point at which a run ended.

        Parameters
        ----------
        row : mapping
            One of `rows`, or a row of a data frame made from them.

        Returns
        -------
        ndarray
            x, with the shape and type of the problem's x0.

        Raises
        ------
        InputError
            If runs.sqlite is missing, or lacks this run.
        """
        solution, layout = self._stored("solution, layout", row)
        x = np.frombuffer(solution, "<f8").copy()
        if layout:
            return Layout(*json.loads(layout)).restore(x)
        return x

    def trace(self, row: Mapping[str, Any]) -> Trace:
        """Return the course of a run.

        Parameters
        ----------
        row : mapping
            One of `rows`, or a row of a data frame made from them.

        Returns
        -------
        ndarray
            A record array with the fields `iteration`, `seconds`, `evaluations` and `objective`,
            and one for the config's `cost`, for each name under its `trace`, for each figure in the
            method's `info` and for each oracle that it called. It has every iteration up to 200,
            and then one in each 1% of the run.

        Raises
        ------
        InputError
            If runs.sqlite is missing, or lacks this run.
        """
        stored, traced, curves, counted, counts = self._stored(
            "trace, traced, curves, counted, counts", row
        )
        fields = fields_of(np.frombuffer(stored, TRACE_TYPE))
        run = self._by_key.get(row["run_key"])
        with self.traces() as traces:
            trace = replace(traces, as_of=self._as_of(row)).as_reported(run) if run else None
        if trace is not None:
            fields = fields_of(trace)
        for name, values in curves_in(counted, counts).items():
            if name not in COUNTS:
                fields[name] = values
        for name, values in curves_in(traced, curves).items():
            fields[f"metric_{name}" if name in fields else name] = values
        return records(fields)

    @cached_property
    def _by_key(self) -> dict[str, Run]:
        return {run.run_key: run for run in self.runs}

    def _stored(self, fields: str, row: Mapping[str, Any]) -> tuple[Any, ...]:
        try:
            key = str(row["run_key"])
        except (KeyError, TypeError, IndexError):
            raise InputError("must be one of `rows`, with its run_key.", "row") from None
        found = None
        if self.has_traces:
            with Store(self.store_file) as store:
                found = store.get(fields, key, self._as_of(row))
        if found is None or found[0] is None:
            raise InputError(f"{self.store_file} is missing, or lacks this run.")
        return found

    def _as_of(self, row: Mapping[str, Any]) -> int | None:
        """Return the launch after which the store held this row's run, or None for the latest."""
        return self.manifest.get(AS_OF)

    @property
    def metrics(self) -> list[str]:
        """The names of the columns that hold the problems' metrics and the methods' figures."""
        return self.columns.metrics

    @property
    def name(self) -> str:
        """The name of the experiment."""
        return str(self.manifest.get("name", self.folder.name))

    @cached_property
    def style(self) -> ReportSection:
        """The config's `report` section, which says how to lay tables out."""
        config = self.manifest.get("config", {})
        return ReportSection.model_validate(config.get("report", {}))

    @cached_property
    def cost(self) -> str:
        """What ranks the methods: "iterations", "evaluations" or "seconds", or else "cost"."""
        formula = cost_in(self.manifest)
        is_plain = formula in ("iterations", "evaluations", "seconds")
        return formula if is_plain and "cost" not in self.style.names else "cost"

    @property
    def shown_costs(self) -> tuple[str, str, str]:
        """The costs in tables and figures. The config's own takes the place of evaluations."""
        return "iterations", "cost" if self.cost == "cost" else "evaluations", "seconds"

    @cached_property
    def models(self) -> dict[str, dict[str, Any]]:
        """The problem parameters that algorithms' entries set, by the labels of those that do."""
        methods = self.manifest.get("methods", {})
        return {
            label: method["problem"] for label, method in methods.items() if "problem" in method
        }

    @cached_property
    def algorithms(self) -> list[str]:
        """The labels of the algorithms, in the plan's order."""
        return list(dict.fromkeys(run.algorithm for run in self.runs))

    @cached_property
    def cells(self) -> dict[Cell, dict[str, list[Run]]]:
        """The runs by cell and then by algorithm, in the plan's order.

        A cell is a problem with one value for each parameter, as pairs of a name and its text.
        """
        cells: dict[Cell, dict[str, list[Run]]] = {}
        for run in self.runs:
            by_algorithm = cells.setdefault(run.cell, {})
            by_algorithm.setdefault(run.algorithm, []).append(run)
        return cells

    def runs_of(self, cells: Iterable[Cell]) -> list[Run]:
        """List all the runs of some cells.

        Parameters
        ----------
        cells : iterable of Cell
            Keys of `cells`.

        Returns
        -------
        list of Run
            By cell, and then by algorithm.
        """
        return [run for cell in cells for runs in self.cells[cell].values() for run in runs]

    @property
    def cell_columns(self) -> list[str]:
        """The names of the columns that describe a cell, and that some run has a value for."""
        return list(dict.fromkeys(name for cell in self.cells for name, _ in cell))

    @cached_property
    def places(self) -> dict[tuple[Cell, int], dict[str, Run]]:
        """The runs of each cell and seed, by algorithm."""
        places: dict[tuple[Cell, int], dict[str, Run]] = defaultdict(dict)
        for run in self.runs:
            places[run.cell, run.seed][run.algorithm] = run
        return dict(places)

    @cached_property
    def machines(self) -> list[str]:
        """The hosts on which the runs were timed, with their CPUs where two share a name."""
        cpus = {launch["provenance"]: launch["cpu"] for launch in launches_in(self.manifest)}
        machines = {(run.host, cpus.get(run.provenance)) for run in self.runs if run.has_outcome}
        machines_named = Counter(host for host, _ in machines)
        names = []
        for host, cpu in machines:
            if machines_named[host] == 1:
                names.append(host)
            else:
                names.append(f"{host} ({cpu})")
        return sorted(names)

    @property
    def has_traces(self) -> bool:
        """Whether there is a runs.sqlite with the solutions and traces of these runs."""
        return self.store_file.is_file() and self.manifest.get(AS_OF) != NO_LAUNCH

    @contextmanager
    def traces(self) -> Iterator[Traces]:
        """Hold runs.sqlite open, to read the traces of many `runs`.

        Yields
        ------
        Traces
            Its method `of(run)` gives a trace, or None if there is none.
        """
        if not self.has_traces:
            yield Traces(None, None)
            return
        with Store(self.store_file) as store:
            yield Traces(store, self.manifest.get(AS_OF), cost_in(self.manifest))


@dataclass(frozen=True, repr=False)
class _SupersededResults(Results):
    """Runs that have left the tables. Several may share a key, so each names its launch."""

    launches: list[int]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """As for other results, with `launch`, and with None for a name that is not known."""
        rows = super().rows
        for row, launch in zip(rows, self.launches, strict=True):
            row[self.columns.added("launch")] = launch
            if row["seed"] == UNKNOWN_SEED:
                row["seed"] = None
                row["algorithm"] = None
        return rows

    def _as_of(self, row: Mapping[str, Any]) -> int:
        try:
            return int(row[self.columns.added("launch")])
        except (KeyError, TypeError, ValueError):
            raise InputError("must be one of `rows`, with its launch.", "row") from None


def load_results(folder: str | os.PathLike[str], *, superseded: bool = False) -> Results:
    """Open a folder that `run_experiment` or `dcbench run` wrote. Nothing in it is changed.

    Parameters
    ----------
    folder : str or path
        The results folder, made by this version of dcbench or an earlier one.
    superseded : bool, default False
        Give the runs that the folder holds but runs.csv no longer shows, oldest first: those
        that were redone, and those that the config no longer names. Each row then also has
        `launch`, which counts the commands that stored runs in the folder. A run that left the
        tables under format 1 has None for its problem, parameters, seed and algorithm.

    Returns
    -------
    Results
        Its `rows` are dicts of the columns of runs.csv, and `solution(row)` and `trace(row)`
        give a run's last point and its course.

    Raises
    ------
    InputError
        If the folder holds no results, or its files are damaged.

    Examples
    --------
    >>> import tempfile
    >>> import dcbench
    >>> with tempfile.TemporaryDirectory() as out:
    ...     for algorithm in ("proximal", "dca"):
    ...         config = {"problem": "trig_quartic", "algorithms": algorithm}
    ...         _ = dcbench.run_experiment(config, out, jobs=1)
    ...     current = dcbench.load_results(out)
    ...     earlier = dcbench.load_results(out, superseded=True)
    >>> [row["algorithm"] for row in current.rows]
    ['dca']
    >>> [(row["algorithm"], row["launch"]) for row in earlier.rows]
    [('proximal', 1)]
    """
    folder = Path(folder)
    if not is_results_folder(folder):
        raise InputError(f"{folder} holds no results. Give a folder that `dcbench run` wrote.")
    manifest = read_manifest(folder)
    if superseded:
        return _load_superseded(folder, manifest)
    if (folder / STORE).is_file() and not is_exported(folder, manifest):
        with Store(folder / STORE) as store:  # the driver was killed before it could export
            return results_in(store, folder, described(store, manifest))
    return _results(folder, manifest, read_runs(folder, manifest))


def results_in(store: Store, folder: Path, manifest: Manifest) -> Results:
    """Return the results that an open store holds for its plan."""
    return _results(folder, manifest, store.table(cost_in(manifest)))


def is_results_folder(folder: Path) -> bool:
    """Tell whether a folder has a manifest."""
    return (folder / MANIFEST).is_file()


def find_results(folders: Sequence[Path]) -> list[Results]:
    """Open these folders, or those inside them. With none: results/, else results/reference/."""
    if not folders:
        folders = _folders_inside(Path("results")) or _folders_inside(Path("results/reference"))
    if not folders:
        raise InputError("results/ holds no results. Run an experiment, or name a folder.")
    found = []
    for folder in folders:
        if is_results_folder(folder):
            found.append(folder)
        else:
            # With none inside, opening the folder itself gives the error.
            found += _folders_inside(folder) or [folder]
    return [load_results(folder) for folder in found]


def _folders_inside(folder: Path) -> list[Path]:
    return sorted(path.parent for path in folder.glob(f"*/{MANIFEST}"))


def _results(folder: Path, manifest: Manifest, table: RunTable) -> Results:
    runs, parameters = runs_in(table, manifest)
    store_file = store_of(folder, manifest).absolute()
    return Results(folder, manifest, runs, table.columns, parameters, store_file)


def _load_superseded(folder: Path, manifest: Manifest) -> Results:
    if AS_OF in manifest:
        raise InputError(
            f"{folder} is itself a copy of earlier tables. Open it without `superseded`, or give "
            "the results folder two levels up."
        )
    table, launches = read_superseded(folder, manifest)
    runs, parameters = runs_in(table, manifest)
    store_file = (folder / STORE).absolute()
    return _SupersededResults(
        folder, manifest, runs, table.columns, parameters, store_file, launches
    )


def _number_in_row(number: float, is_whole: bool) -> int | float | None:
    if math.isnan(number):
        return None
    if is_whole and number % 1 == 0:
        return int(number)
    return number
