"""The tables of runs.sqlite. A later format only adds to them, so one step upgrades any other."""

import sqlite3
from pathlib import Path

from dcbench.bench.planning.columns import COUNTS
from dcbench.common.errors import InputError

FORMAT_VERSION = 4
APPLICATION_ID = int.from_bytes(b"DCBN")

RUN_COLUMNS = {
    "key": "TEXT",
    "status": "TEXT",
    "message": "TEXT",
    "iterations": "INTEGER",
    "objective": "REAL",
    "stationarity": "REAL",
    "seconds": "REAL",
    "setup_seconds": "REAL",
    **dict.fromkeys(COUNTS, "INTEGER"),
    "optimum": "REAL",
    "host": "TEXT",
    "metrics": "TEXT",  # a JSON object
    "warnings": "TEXT",  # a JSON list
    "files": "TEXT",  # a JSON object with the digest of each input that the run was seen to use
    "traceback": "TEXT",
    "trace": "BLOB",
    "solution": "BLOB",
    # From format 2.
    "cpu_seconds": "REAL",
    "start_objective": "REAL",
    "unit": "REAL",
    "violation": "REAL",
    "sense": "INTEGER",
    "layout": "TEXT",  # the shape of x and whether it is complex, unless it is a real vector
    "instance_key": "TEXT",
    "start_key": "TEXT",
    "outdated": "TEXT",
    "fingerprint": "BLOB",
    "launch": "INTEGER",
    # From format 3.
    "critical": "INTEGER",  # 1, 0, or NULL where it is not known
    "multistart": "INTEGER",
    "max_evaluations": "INTEGER",
    "max_seconds": "REAL",
    "max_iter": "INTEGER",
    "traced": "TEXT",  # a JSON list of the names of the curves
    "curves": "BLOB",  # float64: for each of those in turn, a value for each record of the trace
    "picture": "BLOB",  # see planning/picture.py
    # From format 4.
    "oracles": "TEXT",  # a JSON object with the counts of the problem's own oracles, by column
    "info": "TEXT",  # a JSON object
    "uncounted_work": "INTEGER",
    "max_cost": "REAL",
    "counted": "TEXT",  # as `traced` and `curves`, for the counts that are not 0
    "counts": "BLOB",
}
_TABLES = {
    "runs": RUN_COLUMNS | {"key": "TEXT PRIMARY KEY"},
    "plan": {
        "key": "TEXT",
        "cell": "TEXT",
        "seed": "INTEGER",
        "label": "TEXT",
        "instance": "TEXT",
        "seeded": "INTEGER",
        # From format 2.
        "ingredients": "TEXT",
        "stand_in": "TEXT",  # the key of the run that holds this place until the planned one ends
        "reason": "TEXT",  # why that run is outdated
        # From format 3.
        "stated_optimum": "REAL",  # the config's, which is shown in place of the problem's
    },
    # The runs that a later one with the same key has replaced.
    "superseded": RUN_COLUMNS,
    "launches": {"id": "INTEGER PRIMARY KEY", "facts": "TEXT"},
}


def require_known(database: sqlite3.Connection, path: Path) -> None:
    """Refuse a database that is neither empty nor a store in a format that we read."""
    if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        return
    (application,) = database.execute("PRAGMA application_id").fetchone()
    if application != APPLICATION_ID:
        raise InputError(f"{path}: not a dcbench store, so it is left alone.")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    require_version(version, path)


def require_version(version: object, path: Path) -> None:
    """Refuse the file at `path` unless its format is this one or an earlier one."""
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: has format version {version!r}, and this dcbench reads up to version "
            f"{FORMAT_VERSION}. Upgrade dcbench."
        )


def upgrade(database: sqlite3.Connection, *, in_place: bool) -> None:
    """Add what is missing: to the file, or as temporary views that leave it untouched."""
    for table, columns in _TABLES.items():
        described = database.execute(f"PRAGMA main.table_info({table})")
        present = {name for _, name, *_ in described}
        missing = {name: kind for name, kind in columns.items() if name not in present}
        if not present:
            _create_table(database, table, in_place)
        elif missing:
            _add_columns(database, table, missing, in_place)
    if in_place:
        database.execute("CREATE INDEX IF NOT EXISTS superseded_key ON superseded (key)")
        database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _create_table(database: sqlite3.Connection, table: str, in_place: bool) -> None:
    definitions = ", ".join(f"{name} {kind}" for name, kind in _TABLES[table].items())
    if in_place:
        database.execute(f"CREATE TABLE {table} ({definitions})")
    else:
        database.execute(f"CREATE TEMP TABLE {table} ({definitions})")


def _add_columns(
    database: sqlite3.Connection, table: str, columns: dict[str, str], in_place: bool
) -> None:
    if in_place:
        for name, kind in columns.items():
            database.execute(f"ALTER TABLE {table} ADD COLUMN {name} {kind}")
        return
    # A temporary view hides the table of the same name.
    empty_columns = ", ".join(f"NULL AS {name}" for name in columns)
    view = f"SELECT rowid AS rowid, *, {empty_columns} FROM main.{table}"
    database.execute(f"CREATE TEMP VIEW {table} AS {view}")
