"""runs.sqlite: every run ever finished in a folder, by key, and the latest plan.

A launch is one command that stored runs. Each place in the plan shows the run with the planned
key or, until that has finished, an outdated run that stands in for it.
"""

import json
import math
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePath
from time import monotonic
from typing import Any, NamedTuple, Self
from urllib.parse import quote

import numpy as np

from dcbench.bench.planning.columns import (
    ADDED,
    BOOLEAN,
    COUNTS,
    ORIGIN,
    OUTCOME,
    Columns,
)
from dcbench.bench.planning.plan import PlanRow
from dcbench.bench.planning.specs import Record, RunSpec
from dcbench.bench.storage import schema
from dcbench.bench.storage.locks import missing_locks
from dcbench.common.errors import InputError
from dcbench.common.files import printable
from dcbench.dc.solving.cost import DEFAULT_COST, EVALUATIONS, TOTALS, evaluate, in_cell
from dcbench.dc.solving.result import TRACE_TYPE

# Launches count from 1, so a store as of this one is empty.
NO_LAUNCH = 0

# A commit waits for the disk, so quick runs share one.
_COMMIT_SECONDS = 0.05
_BUSY_SECONDS = 60
_MAX_MESSAGE_LENGTH = 2000
_MAX_TRACEBACK_LENGTH = 20_000

_RUN_FIELDS = ", ".join(schema.RUN_COLUMNS)
# Those of a `PlanRow`, and then of a `StandIn`.
_PLAN_FIELDS = (
    "key, cell, seed, label, instance, seeded, ingredients, stated_optimum, stand_in, reason"
)
# The run that each place of the plan shows. CROSS makes SQLite go through the plan in order.
_SHOWN = """plan CROSS JOIN runs ON runs.key = CASE
    WHEN stand_in IS NULL OR EXISTS (SELECT 1 FROM runs AS own WHERE own.key = plan.key)
    THEN plan.key ELSE stand_in END"""
# Why a shown run is yet to be redone, or "".
OUTDATED = "coalesce(CASE WHEN runs.key = plan.key THEN outdated ELSE reason END, '')"
# Format 1 has no launches, and its runs get the first when its store is next written.
_LAUNCH = "coalesce(launch, 1)"
# The columns of runs.csv that stand between the cell and the metrics, and those after the metrics.
_BEFORE_METRICS = ("seed", "algorithm", *OUTCOME)
_AFTER_METRICS = (*ORIGIN, *ADDED)
# The SQL for those of them that the store does not have under the same name.
_SELECTED_AS = {
    "algorithm": "label",
    "instance_key": "coalesce(instance_key, instance)",
    "optimum": "coalesce(stated_optimum, optimum)",
    "run_key": "runs.key",
    "provenance": "launch",
    "outdated": OUTDATED,
    "cost": "NULL",  # worked out for each table, so that another cost redoes no run
}


class RunTable(NamedTuple):
    """The table of runs.csv. Each row is in the order of `columns.header`, and is given once."""

    columns: Columns
    rows: Iterable[Sequence[Any]]


class StandIn(NamedTuple):
    """The key of an earlier run that holds a place in the plan, and why it is outdated."""

    key: str
    reason: str


class Store:
    """An open runs.sqlite. With `write` it is made or upgraded, and changes need a `commit`.

    Methods that take `fields` want SQL: the columns or expressions to select, with commas.
    """

    def __init__(self, path: Path, *, write: bool = False) -> None:
        self._last_commit = 0.0
        try:
            self._db = _connect(path, write)
            if write:
                # A write-ahead log needs shared memory, which a network file system lacks.
                self._db.execute("PRAGMA journal_mode = DELETE")
                self._begin()
            schema.upgrade(self._db, in_place=write)
        except sqlite3.DatabaseError as error:
            if write and isinstance(error, sqlite3.OperationalError):
                raise  # the disk or a lock is at fault, and not the file
            raise InputError(f"{path}: not a readable dcbench store ({error}).") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def commit(self, *, when_due: bool = False) -> None:
        """Write the changes to disk. With `when_due`, not if the last commit was a moment ago."""
        if not self._db.in_transaction:
            return
        if when_due and monotonic() < self._last_commit + _COMMIT_SECONDS:
            return
        self._db.commit()
        self._last_commit = monotonic()

    def _begin(self) -> None:
        if not self._db.in_transaction:
            self._db.execute("BEGIN")

    def set_plan(
        self, plan: Iterable[PlanRow], stand_ins: Mapping[int, StandIn], outdated: Mapping[str, str]
    ) -> None:
        """Replace the plan. `stand_ins` go by position in it, and `outdated` has reasons by key."""
        self._begin()
        self._db.execute("DELETE FROM plan")
        rows = ((*row, *stand_ins.get(at, (None, None))) for at, row in enumerate(plan))
        self._db.executemany(
            f"INSERT INTO plan ({_PLAN_FIELDS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows
        )
        marks = ((reason, key) for key, reason in outdated.items())
        self._db.executemany("UPDATE runs SET outdated = ? WHERE key = ?", marks)

    def add_launch(self, facts: Mapping[str, Any]) -> int:
        """Store a launch's time, software and hardware, and return its number."""
        self._begin()
        added = self._db.execute("INSERT INTO launches (facts) VALUES (?)", [json.dumps(facts)])
        return added.lastrowid or NO_LAUNCH

    def adopt(self, facts: Mapping[str, Any]) -> None:
        """Give the runs of format 1 their one launch, whose facts only the manifest has."""
        if self.last_launch == NO_LAUNCH and self._db.execute("SELECT 1 FROM runs").fetchone():
            self._db.execute("UPDATE runs SET launch = ?", [self.add_launch(facts)])

    @property
    def last_launch(self) -> int:
        """The number of the latest launch."""
        return self._db.execute("SELECT max(id) FROM launches").fetchone()[0] or NO_LAUNCH

    def launches(self) -> dict[int, dict[str, Any]]:
        """Return each launch's facts by its number."""
        rows = self._db.execute("SELECT id, facts FROM launches ORDER BY id")
        return {number: json.loads(facts) for number, facts in rows}

    def provenances(self) -> dict[int, str]:
        """Return the digest of each launch's software and hardware by its number."""
        return {number: facts["provenance"] for number, facts in self.launches().items()}

    def save(self, spec: RunSpec, record: Record, launch: int) -> None:
        """Store a run that a worker has finished."""
        self.put(_stored_form(spec, record, launch))

    def put(self, run: Mapping[str, Any]) -> None:
        """Store a run, given by column. A run that it replaces is kept as superseded."""
        self._begin()
        self._db.execute(
            f"INSERT INTO superseded ({_RUN_FIELDS}) SELECT {_RUN_FIELDS} FROM runs WHERE key = ?",
            [run["key"]],
        )
        names = ", ".join(run)
        placeholders = ",".join("?" * len(run))
        self._db.execute(
            f"INSERT OR REPLACE INTO runs ({names}) VALUES ({placeholders})", [*run.values()]
        )

    def get(self, fields: str, key: str, as_of: int | None = None) -> tuple[Any, ...] | None:
        """Return fields of the run with this key: the latest, or the latest as of a launch."""
        query = f"SELECT {fields}, launch FROM runs WHERE key = :key"
        if as_of is not None:
            condition = f"key = :key AND {_LAUNCH} <= :as_of"
            query = f"""SELECT {fields}, launch FROM runs WHERE {condition}
                UNION ALL SELECT {fields}, launch FROM superseded WHERE {condition}
                ORDER BY launch DESC"""
        found = self._db.execute(query, {"key": key, "as_of": as_of}).fetchone()
        if found is None:
            return None
        return tuple(found[:-1])

    def stored(self, fields: str) -> Iterator[Any]:
        """Give fields of every run that has not been replaced, planned or not."""
        return self._db.execute(f"SELECT {fields} FROM runs")

    def shown(self, fields: str, condition: str = "1") -> Iterator[Any]:
        """Give fields of the runs that stand in the plan's places, in its order."""
        return self._db.execute(
            f"SELECT {fields} FROM {_SHOWN} WHERE {condition} ORDER BY plan.rowid"
        )

    def superseded(self) -> Iterator[dict[str, Any]]:
        """Give every run that is not shown, by column and less its arrays, oldest first."""
        names = [name for name, kind in schema.RUN_COLUMNS.items() if kind != "BLOB"]
        names.remove("launch")
        fields = f"{', '.join(names)}, {_LAUNCH} AS number, rowid AS position"
        query = f"""SELECT {fields} FROM superseded
            UNION ALL SELECT {fields} FROM runs WHERE key NOT IN (SELECT runs.key FROM {_SHOWN})
            ORDER BY number, position"""
        for *values, launch, _ in self._db.execute(query):
            yield dict(zip(names, values, strict=True), launch=launch)

    def cells(self) -> dict[str, dict[str, Any]]:
        """Return the columns and values of each cell of the plan, by its text there."""
        query = "SELECT cell FROM plan GROUP BY cell ORDER BY min(rowid)"
        return {text: json.loads(text) for (text,) in self._db.execute(query)}

    def table(self, cost: str) -> RunTable:
        """Return the table of runs.csv, whose rows can be read while the store is open."""
        cells = self.cells()
        metrics: dict[str, Any] = {}
        figures: dict[str, Any] = {}
        oracles: dict[str, Any] = {}
        for texts in dict.fromkeys(self.shown("metrics, info, oracles")):
            for found, text in zip((metrics, figures, oracles), texts, strict=True):
                found.update(by_name(text))
        cell_columns = dict.fromkeys(name for cell in cells.values() for name in cell)
        columns = Columns.of(cell_columns, metrics | figures, oracles)
        rows = self._table_rows(cells, columns.cell, list(metrics | figures), list(oracles), cost)
        return RunTable(columns, rows)

    def _table_rows(
        self,
        cells: Mapping[str, dict[str, Any]],
        cell_columns: list[str],
        metrics: list[str],
        oracles: list[str],
        cost: str,
    ) -> Iterator[list[Any]]:
        provenances = self.provenances()
        cell_values = {text: list(map(cell.get, cell_columns)) for text, cell in cells.items()}
        costs = {text: in_cell(cost, cell) for text, cell in cells.items()}
        names = (*_BEFORE_METRICS, *_AFTER_METRICS)
        fields = ", ".join(_SELECTED_AS.get(name, name) for name in names)
        shown = self.shown(f"cell, metrics, info, oracles, {fields}")
        for cell, metrics_text, info_text, oracles_text, *values in shown:
            run = dict(zip(names, values, strict=True))
            figures = by_name(metrics_text) | by_name(info_text)
            calls = by_name(oracles_text)
            run["provenance"] = provenances.get(run["provenance"])
            run["cost"] = cost_of_stored(costs[cell], run, figures, calls)
            for name in BOOLEAN:
                run[name] = as_boolean(run[name])
            yield [
                *cell_values[cell],
                *map(run.get, _BEFORE_METRICS),
                *map(figures.get, metrics),
                *map(run.get, _AFTER_METRICS),
                *oracle_counts(run, calls, oracles),
            ]

    def warnings(self) -> list[tuple[str, str]]:
        """Return each algorithm's distinct warnings, as pairs of a label and a message."""
        pairs = []
        for label, text in dict.fromkeys(self.shown("label, warnings", "warnings != '[]'")):
            pairs += [(label, message) for message in json.loads(text)]
        return list(dict.fromkeys(pairs))


def by_name(text: str | None) -> dict[str, Any]:
    """Read a column that holds a JSON object, or nothing in an earlier format."""
    if text is None or text == "{}":
        return {}
    return dict(json.loads(text))


def oracle_counts(
    run: Mapping[str, Any], calls: Mapping[str, float], columns: Iterable[str]
) -> list[float | None]:
    """A run whose calls were counted made 0 calls to an oracle that its problem lacks."""
    absent = 0 if _known(run[EVALUATIONS[0]]) else None
    return [calls.get(column, absent) for column in columns]


def cost_of_stored(
    cost: str, run: Mapping[str, Any], figures: Mapping[str, float], calls: Mapping[str, float]
) -> float | None:
    """Work out a run's cost from its columns, its method's figures and its oracles' counts."""
    numbers = {**figures, **calls}
    if _known(run[EVALUATIONS[0]]):
        numbers["evaluations"] = sum(run[name] for name in EVALUATIONS) + sum(calls.values())
    if cost == DEFAULT_COST:
        return numbers.get(cost)
    numbers.update((name, run[name]) for name in (*EVALUATIONS, *TOTALS) if _known(run.get(name)))
    value = evaluate(cost, numbers)
    if math.isnan(value) or run["status"] == "skipped":
        return None
    return int(value) if value % 1 == 0 else value


def _known(value: float | None) -> bool:
    return value is not None and not math.isnan(value)


def as_boolean(value: int | None) -> bool | None:
    """Read a truth value that may be unknown. SQLite keeps one as 1, 0 or NULL."""
    if value is None:
        return None
    return bool(value)


def sqlite_uri(path: PurePath) -> str:
    """Return an absolute path as SQLite takes it. It refuses a URI that names a server."""
    text = path.as_posix()
    if not text.startswith("/"):
        text = f"/{text}"  # before the letter of a drive
    return f"file://{quote(os.fsencode(text), safe='/:')}"


def _connect(path: Path, write: bool) -> sqlite3.Connection:
    if write:
        mode = "rwc"
    elif missing_locks(path.parent) is None:
        # A reader too opens it for writing, to undo what a killed driver left half done.
        mode = "rw"
    else:
        mode = "ro&nolock=1"
    address = f"{sqlite_uri(path.resolve())}?mode={mode}"
    database = sqlite3.connect(address, uri=True, isolation_level=None, timeout=_BUSY_SECONDS)
    try:
        schema.require_known(database, path)
    except BaseException:
        database.close()
        raise
    return database


def _stored_form(spec: RunSpec, record: Record, launch: int) -> dict[str, Any]:
    result = record.result
    setup = record.setup
    violation = None
    if setup.has_constraints and not math.isnan(result.objective):
        violation = result.violation
    layout = None
    if setup.layout and not setup.layout.is_flat and result.x.size:
        layout = json.dumps([setup.layout.shape, setup.layout.is_complex])
    one_line = " ".join(result.message.split())
    own_counts = {name: count for name, count in result.counts.items() if name not in COUNTS}
    counted = [name for name in result.curves if name in result.counts]
    traced = [name for name in result.curves if name not in result.counts]
    return {
        "key": record.key,
        "status": result.status,
        "message": _storable(one_line[:_MAX_MESSAGE_LENGTH]),
        "iterations": result.iterations,
        "objective": result.objective,
        "stationarity": result.stationarity,
        "seconds": result.seconds,
        "cpu_seconds": result.cpu_seconds,
        "setup_seconds": setup.seconds,
        **{count: result.counts.get(count) for count in COUNTS},
        "optimum": setup.optimum,
        "host": record.host,
        "metrics": json.dumps(result.metrics),
        "warnings": json.dumps(record.warnings),
        "files": json.dumps(record.inputs),
        "traceback": _storable(result.traceback[-_MAX_TRACEBACK_LENGTH:]),
        "trace": result.trace.astype(TRACE_TYPE, copy=False).tobytes(),
        "solution": result.x.astype("<f8", copy=False).tobytes(),
        "start_objective": setup.fingerprint.start_objective,
        "unit": setup.unit,
        "violation": violation,
        "sense": setup.sense,
        "layout": layout,
        "instance_key": setup.fingerprint.instance or None,
        "start_key": setup.fingerprint.start,
        "fingerprint": setup.fingerprint.values,
        "outdated": record.doubt or None,
        "launch": launch,
        "critical": as_boolean(result.critical),
        "multistart": spec.multistart,
        "max_evaluations": _storable_count(spec.stop.max_evaluations),
        "max_seconds": spec.stop.max_seconds,
        "max_iter": _storable_count(spec.stop.in_effect.get("max_iter")),
        "traced": json.dumps(traced),
        "curves": np.array([result.curves[name] for name in traced], "<f8").tobytes(),
        "picture": record.picture,
        "oracles": json.dumps(own_counts),
        "info": json.dumps(result.info),
        "uncounted_work": result.uncounted_work,
        "max_cost": spec.stop.max_cost,
        "counted": json.dumps(counted),
        "counts": np.array([result.curves[name] for name in counted], "<f8").tobytes(),
    }


def _storable_count(limit: int | None) -> float | None:
    """A limit may be too large for SQLite's integers. It stores a float as one where it fits."""
    if limit is None:
        return None
    return float(limit)


def _storable(text: str) -> str:
    """Spell out control characters, and the lone surrogates that SQLite refuses."""
    return printable(text).encode(errors="backslashreplace").decode()
