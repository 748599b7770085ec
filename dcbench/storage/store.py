"""runs.sqlite: every run ever finished in a folder, by key, and the latest plan."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from dcbench.core.errors import InputError
from dcbench.core.result import TRACE_TYPE, Trace
from dcbench.planning.columns import COUNTS, FIXED_COLUMNS, OUTCOME, Columns
from dcbench.planning.plan import PlanRow
from dcbench.planning.specs import Record

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"DCBN")

_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (
    key TEXT PRIMARY KEY, status TEXT NOT NULL, message TEXT NOT NULL,
    iterations INTEGER, objective REAL, stationarity REAL, seconds REAL, setup_seconds REAL,
    {", ".join(f"{count} INTEGER" for count in COUNTS)},
    optimum REAL, host TEXT, metrics TEXT, warnings TEXT, files TEXT, traceback TEXT,
    trace BLOB, solution BLOB
);
CREATE TABLE plan (
    key TEXT NOT NULL, cell TEXT NOT NULL, seed INTEGER, label TEXT, instance TEXT, seeded INTEGER
);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Store:
    def __init__(self, path: Path, *, write: bool = False) -> None:
        self._write = write
        try:
            # A reader opens it for writing where it can, to recover what a killed driver left.
            address = f"{path.resolve().as_uri()}?mode={'rwc' if write else 'rw'}"
            self._db = sqlite3.connect(address, uri=True, isolation_level=None, timeout=30)
            (owner,) = self._db.execute("PRAGMA application_id").fetchone()
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            is_blank = not self._db.execute("SELECT 1 FROM sqlite_master").fetchone()
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: not a readable dcbench store ({error}).") from None
        if is_blank:
            if not write:  # a driver was killed before its first write
                self._db.close()
                self._db = sqlite3.connect(":memory:")
            self._db.executescript(_SCHEMA)
        elif owner != APPLICATION_ID:
            raise InputError(f"{path}: not a dcbench store, so it is left alone.")
        else:
            require_version(version, path)
        if write:
            # Each run is one append to the log, which survives a kill without an fsync.
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = NORMAL")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._write:
            # Back to one file, which can be copied or read from a read-only disk.
            with suppress(sqlite3.Error):
                self._db.execute("PRAGMA busy_timeout = 0")
                self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()

    def begin(self, plan: Iterable[PlanRow], *, fresh: bool) -> None:
        with self._db:
            self._db.execute("BEGIN")
            self._db.execute("DELETE FROM plan")
            self._db.executemany("INSERT INTO plan VALUES (?, ?, ?, ?, ?, ?)", plan)
            if fresh:
                self._db.execute("DELETE FROM runs WHERE key IN (SELECT key FROM plan)")

    def forget(self, keys: Iterable[str]) -> None:
        self._db.executemany("DELETE FROM runs WHERE key = ?", ((key,) for key in keys))

    def save(self, record: Record) -> None:
        result = record.result
        row = (
            record.key,
            result.status,
            _storable(" ".join(result.message.split())[:2000]),
            result.iterations,
            result.objective,
            result.stationarity,
            result.seconds,
            record.setup_seconds,
            *(result.counts.get(count) for count in COUNTS),
            record.optimum,
            record.host,
            json.dumps(result.metrics),
            json.dumps(record.warnings),
            json.dumps(record.files),
            _storable(result.traceback[-20_000:]),
            result.trace.tobytes(),
            result.x.astype("<f8", copy=False).tobytes(),
        )
        self._db.execute(f"INSERT OR REPLACE INTO runs VALUES ({','.join('?' * len(row))})", row)

    def finished(self) -> Iterator[tuple[str, str]]:
        """The key of each run that did not end in error, and the JSON of the files it read."""
        return self._db.execute("SELECT key, files FROM runs WHERE status != 'error'")

    def table(self) -> tuple[Columns, Iterator[list[Any]]]:
        """The columns and rows of runs.csv: the planned runs that have ended, in order."""
        cells = {text: json.loads(text) for text in self._distinct("cell", "plan")}
        names = list(dict.fromkeys(name for cell in cells.values() for name in cell))
        values = {text: [cell.get(name) for name in names] for text, cell in cells.items()}
        metrics: dict[str, Any] = {}
        for text in self._distinct("metrics", "plan JOIN runs USING (key)"):
            metrics |= json.loads(text)
        taken = FIXED_COLUMNS.union(names)
        headings = [f"metric_{name}" if name in taken else name for name in metrics]

        def rows() -> Iterator[list[Any]]:
            fields = f"cell, metrics, seed, label, {', '.join(OUTCOME)}"
            for cell, text, *outcome, optimum, host, seeded, instance, key in self._planned(
                f"{fields}, optimum, host, seeded, instance, key"
            ):
                own = map(json.loads(text).get, metrics)
                yield [*values[cell], *outcome, *own, optimum, host, seeded, instance, key]

        return Columns(names, headings), rows()

    def warnings(self) -> list[tuple[str, str]]:
        """Each algorithm's distinct warnings."""
        found = dict.fromkeys(self._planned("label, warnings", "warnings != '[]'"))
        return list(dict.fromkeys((label, m) for label, text in found for m in json.loads(text)))

    def tracebacks(self) -> Iterator[tuple[str, int, str, str, str]]:
        fields = "cell, seed, label, message, traceback"
        return self._planned(fields, "traceback != '' OR status = 'error'")

    def trace(self, key: str) -> Trace | None:
        found = self._db.execute("SELECT trace FROM runs WHERE key = ?", (key,)).fetchone()
        return np.frombuffer(found[0], TRACE_TYPE) if found and found[0] else None

    def _planned(self, fields: str, condition: str = "1") -> Iterator[Any]:
        joined = "plan CROSS JOIN runs USING (key)"
        query = f"SELECT {fields} FROM {joined} WHERE {condition} ORDER BY plan.rowid"
        return self._db.execute(query)

    def _distinct(self, field: str, source: str) -> list[str]:
        query = f"SELECT {field} FROM {source} GROUP BY {field} ORDER BY min(plan.rowid)"
        return [text for (text,) in self._db.execute(query)]


def require_version(version: object, path: Path) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version!r}, and this dcbench reads version "
            f"{FORMAT_VERSION}. Upgrade dcbench."
        )


def _storable(text: str) -> str:
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()
