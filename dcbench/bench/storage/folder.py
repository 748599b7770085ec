"""A results folder: its files, exporting the store to them, and keeping superseded ones."""

import shutil
from collections import Counter
from pathlib import Path

from dcbench.bench.storage.locks import LOCK
from dcbench.bench.storage.manifest import (
    MANIFEST,
    Manifest,
    cost_in,
    launch_in,
    read_manifest,
    with_launches,
    write_manifest,
)
from dcbench.bench.storage.store import NO_LAUNCH, Store
from dcbench.common.errors import InputError
from dcbench.common.files import PARTIAL_SUFFIX, printable, write_csv, write_text

STORE = "runs.sqlite"
RUNS = "runs.csv"
SUMMARY = "summary.csv"
TABLE = "table.csv"
ERRORS = "errors.log"
SUPERSEDED = "superseded"
# In the manifest of a folder under superseded/: the last launch whose runs its tables can show.
AS_OF = "as_of_launch"
# A folder with only these in it counts as empty.
_HARMLESS = {LOCK, ".DS_Store", ".gitkeep", ".gitignore"}


def require_ours(folder: Path) -> None:
    """Refuse to write to a folder that holds anything but dcbench's current results."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. Choose a folder with --out.")
    names = {path.name for path in folder.iterdir() if not path.name.endswith(PARTIAL_SUFFIX)}
    if MANIFEST in names:
        try:
            manifest = read_manifest(folder)
        except InputError as error:
            raise InputError(f"{error} The folder is left alone; choose another.") from None
        if AS_OF in manifest:
            raise InputError(f"{folder} holds superseded results, which stay as they are.")
    elif names - _HARMLESS:
        raise InputError(f"{folder} is not empty and holds no dcbench results. Choose another.")


def open_store(folder: Path, manifest: Manifest) -> Store:
    """Open a folder's store for writing. A new folder first gets `manifest`, to mark it as ours."""
    if not (folder / MANIFEST).exists():
        write_manifest(folder, manifest)
    store = Store(folder / STORE, write=True)
    store.adopt(launch_in(read_manifest(folder)))
    store.commit()
    return store


def store_of(folder: Path, manifest: Manifest) -> Path:
    """Return the path of a folder's store. Superseded results share that of their origin."""
    if AS_OF in manifest:
        return folder.resolve().parent.parent / STORE
    return folder / STORE


def is_exported(folder: Path, manifest: Manifest) -> bool:
    """Tell whether runs.csv is there, and up to date with the store."""
    return bool(manifest.get("exported")) and (folder / RUNS).is_file()


def described(store: Store, manifest: Manifest) -> Manifest:
    """Add to a manifest which parameters are text, and the launches of the runs that are shown."""
    text_columns = []
    for cell in store.cells().values():
        text_columns += [name for name, value in cell.items() if isinstance(value, str)]
    manifest = manifest | {"text_columns": list(dict.fromkeys(text_columns))}
    if store.last_launch == NO_LAUNCH:
        return manifest
    runs_of = Counter(launch for (launch,) in store.shown("launch"))
    launches = [
        facts | {"runs": runs_of[number]}
        for number, facts in store.launches().items()
        if number in runs_of
    ]
    return with_launches(manifest, launches)


def export(folder: Path, store: Store, manifest: Manifest) -> Manifest:
    """Write runs.csv and errors.log, and return the manifest that says so."""
    table = store.table(cost_in(manifest))
    write_csv(folder / RUNS, table.columns.header, table.rows)
    _write_errors(folder / ERRORS, store)
    return described(store, manifest) | {"exported": True, "columns": table.columns._asdict()}


def set_aside(folder: Path, store: Store) -> Path:
    """Copy the results as they stand to a new folder under superseded/, and return its path."""
    number = 1
    while (folder / SUPERSEDED / str(number) / MANIFEST).exists():
        number += 1
    copy = folder / SUPERSEDED / str(number)
    copy.mkdir(parents=True, exist_ok=True)

    manifest = read_manifest(folder)
    if is_exported(folder, manifest):
        for name in (RUNS, SUMMARY, TABLE, ERRORS):
            if (folder / name).is_file():
                shutil.copyfile(folder / name, copy / name)
    else:
        manifest = export(copy, store, manifest)
    write_manifest(copy, manifest | {AS_OF: store.last_launch})
    return copy


def superseded_folders(folder: Path) -> list[Path]:
    """Return the folders that `set_aside` has made, in the order of their numbers."""
    copies = [manifest.parent for manifest in (folder / SUPERSEDED).glob(f"*/{MANIFEST}")]
    return sorted(copies, key=lambda copy: (len(copy.name), copy.name))


def _write_errors(path: Path, store: Store) -> None:
    failed = store.shown(
        "cell, seed, label, message, traceback", "traceback != '' OR status = 'error'"
    )
    reports = [
        f"== {label}, seed {seed}, {cell}\n{message}\n{traceback}\n"
        for cell, seed, label, message, traceback in failed
    ]
    if reports:
        write_text(path, printable("".join(reports)))
    else:
        path.unlink(missing_ok=True)
