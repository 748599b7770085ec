"""The runs that a results folder still holds, but that have left its tables.

The store keeps every run by its key, but says only of planned runs which cell, seed and label
they belong to. For the others that is looked up in the tables under `superseded/`. Format 1 kept
no such tables, so a run that had left its plan has an outcome, a trace and a solution, but no name.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dcbench.bench.planning.columns import ADDED, ORIGIN, OUTCOME, Columns
from dcbench.bench.storage.folder import AS_OF, STORE, superseded_folders
from dcbench.bench.storage.manifest import Manifest, cost_in, read_manifest
from dcbench.bench.storage.runs_csv import read_runs
from dcbench.bench.storage.store import (
    NO_LAUNCH,
    RunTable,
    Store,
    by_name,
    cost_of_stored,
    oracle_counts,
)
from dcbench.dc.solving.cost import in_cell

UNKNOWN_SEED = -1

_FIXED_COLUMNS = ("seed", "algorithm", *OUTCOME, *ORIGIN, *ADDED)


class _Row(NamedTuple):
    """A run by column, in a form that does not depend on which other columns its table has."""

    cell: dict[str, Any]
    metrics: dict[str, Any]
    fixed: dict[str, Any]
    calls: dict[str, Any]
    launch: int


def read_superseded(folder: Path, manifest: Manifest) -> tuple[RunTable, list[int]]:
    """Return the superseded runs, oldest first, and the launch that made each."""
    has_store = (folder / STORE).is_file()
    copies = []
    only_in_copies = []
    for copy in superseded_folders(folder):
        copy_manifest = read_manifest(copy)
        copied = list(_rows_of(read_runs(copy, copy_manifest)))
        copies += copied
        if not has_store or copy_manifest.get(AS_OF) == NO_LAUNCH:
            only_in_copies += copied

    stored = []
    if has_store:
        with Store(folder / STORE) as store:
            current = list(_rows_of(store.table(cost_in(manifest))))
            stored = list(_stored_rows(store, [*copies, *current], cost_in(manifest)))
    else:
        current = list(_rows_of(read_runs(folder, manifest)))

    rows = [*_without_repeats(only_in_copies, current), *stored]
    return _as_table(rows), [row.launch for row in rows]


def _rows_of(table: RunTable) -> Iterator[_Row]:
    columns = table.columns
    header = columns.header
    for values in table.rows:
        named = dict(zip(header, values, strict=True))
        yield _Row(
            cell={name: named[name] for name in columns.cell},
            metrics={name: named[name] for name in columns.metrics},
            fixed={name: named[columns.added(name)] for name in _FIXED_COLUMNS},
            calls={name: named[name] for name in columns.oracles},
            launch=NO_LAUNCH,
        )


def _stored_rows(store: Store, named: list[_Row], cost: str) -> Iterator[_Row]:
    """Give the store's superseded runs, each named as the last of `named` that has its key."""
    by_key = {row.fixed["run_key"]: row for row in named}
    provenances = store.provenances()
    for run in store.superseded():
        fixed = {name: run.get(name) for name in _FIXED_COLUMNS}
        fixed["run_key"] = run["key"]
        fixed["provenance"] = provenances.get(run["launch"])
        fixed["seed"] = UNKNOWN_SEED
        cell = {"problem": None}
        namesake = by_key.get(run["key"])
        if namesake:
            cell = namesake.cell
            for name in ("seed", "algorithm", "seeded", "optimum"):
                fixed[name] = namesake.fixed[name]
            fixed["instance_key"] = run["instance_key"] or namesake.fixed["instance_key"]
        figures = by_name(run["metrics"]) | by_name(run["info"])
        calls = by_name(run["oracles"])
        fixed["cost"] = cost_of_stored(in_cell(cost, cell), run, figures, calls)
        yield _Row(cell, figures, fixed, calls, run["launch"])


def _without_repeats(rows: list[_Row], current: list[_Row]) -> Iterator[_Row]:
    """Drop copies of one run. Its time tells it from another run with the same key."""

    def identity(row: _Row) -> tuple[str, str]:
        return row.fixed["run_key"], repr(row.fixed["seconds"])

    seen = set(map(identity, current))
    for row in rows:
        if identity(row) not in seen:
            seen.add(identity(row))
            yield row


def _as_table(rows: list[_Row]) -> RunTable:
    cell_columns: dict[str, Any] = {"problem": None}
    metrics: dict[str, Any] = {}
    oracles: dict[str, Any] = {}
    for row in rows:
        oracles.update(row.calls)
        cell_columns.update(row.cell)
        metrics.update(row.metrics)
    columns = Columns.of(cell_columns, metrics, oracles)

    def in_header_order(row: _Row) -> list[Any]:
        return [
            *map(row.cell.get, cell_columns),
            *map(row.fixed.get, ("seed", "algorithm", *OUTCOME)),
            *map(row.metrics.get, metrics),
            *map(row.fixed.get, (*ORIGIN, *ADDED)),
            *oracle_counts(row.fixed, row.calls, oracles),
        ]

    return RunTable(columns, map(in_header_order, rows))
