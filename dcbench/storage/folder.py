"""A results folder: claiming it, finding what it lacks, and exporting it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import filelock

from dcbench.core.errors import InputError
from dcbench.data.output import PARTIAL_SUFFIX, write_csv, write_text
from dcbench.planning.identity import file_digest
from dcbench.planning.plan import Plan
from dcbench.planning.specs import RunSpec
from dcbench.storage.manifest import MANIFEST, Manifest, read_manifest, write_manifest
from dcbench.storage.store import Store

STORE = "runs.sqlite"
RUNS = "runs.csv"
ERRORS = "errors.log"
_LOCK = ".lock"
_HARMLESS = {_LOCK, ".DS_Store", ".gitkeep", ".gitignore"}


def require_ours(folder: Path) -> None:
    """Refuse a folder that holds anything but dcbench's results."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. Choose a folder with --out.")
    names = {path.name for path in folder.iterdir() if not path.name.endswith(PARTIAL_SUFFIX)}
    if MANIFEST in names:
        try:
            read_manifest(folder)
        except InputError as error:
            raise InputError(f"{error} The folder is left alone; choose another.") from None
    elif names - _HARMLESS:
        raise InputError(f"{folder} is not empty and holds no dcbench results. Choose another.")


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Hold the folder for this process. The system frees the lock however the process ends."""
    require_ours(folder)
    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder} is in use by another dcbench process. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def open_store(folder: Path, manifest: Manifest) -> Store:
    """The manifest goes first: it marks the folder as ours, and its CSV files as out of date."""
    if (folder / STORE).exists():
        Store(folder / STORE).close()  # refuse a foreign store before anything is changed
    write_manifest(folder, manifest)
    return Store(folder / STORE, write=True)


def pending(plan: Plan, store: Store | None) -> list[RunSpec]:
    """The runs that are missing, ended in error, or read a file that has since changed."""

    @cache
    def unchanged(files: str) -> bool:
        folder = plan.environment.folder
        return all(file_digest(folder / name) == seen for name, seen in json.loads(files).items())

    done = {key for key, files in store.finished() if unchanged(files)} if store else set()
    # Two labels for one method are one run.
    return list({spec.key: spec for spec in plan.runs if spec.key not in done}.values())


def export(folder: Path, store: Store) -> Manifest:
    """Write runs.csv and errors.log. Gives the entries that make the manifest say so."""
    columns, rows = store.table()
    write_csv(folder / RUNS, columns.header, rows)
    failures = [
        f"== {label}, seed {seed}, {cell}\n{message}\n{traceback}\n"
        for cell, seed, label, message, traceback in store.tracebacks()
    ]
    if failures:
        write_text(folder / ERRORS, "".join(failures))
    else:
        (folder / ERRORS).unlink(missing_ok=True)
    return {"exported": True, "columns": columns._asdict()}
