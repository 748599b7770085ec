"""What `dcbench run` shows while it works, and how it ends."""

import signal
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from time import perf_counter

from dcbench.analysis.summary import write_summary
from dcbench.cli.console import FAILED, complain, progress, say, show
from dcbench.core.errors import import_extra
from dcbench.execution.backend import Backend
from dcbench.execution.local import LocalPool, usable_cores
from dcbench.planning.cells import plan_cell_names
from dcbench.planning.identity import file_digest
from dcbench.planning.plan import Plan
from dcbench.planning.specs import RunSpec
from dcbench.report.files import DERIVED
from dcbench.report.layouts import main_tables
from dcbench.report.table import Table
from dcbench.report.text import plural
from dcbench.storage.folder import (
    ERRORS,
    RUNS,
    STORE,
    claim,
    export,
    open_store,
    pending,
    require_ours,
)
from dcbench.storage.manifest import make_manifest, write_manifest
from dcbench.storage.results import results_in
from dcbench.storage.store import Store

MAX_LINES = 10
MAX_PREVIEW_ROWS = 60


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


def preview(plan: Plan, folder: Path, fresh: bool) -> None:
    require_ours(folder)
    if fresh or not (folder / STORE).exists():
        todo = pending(plan, None)
    else:
        with Store(folder / STORE) as store:
            todo = pending(plan, store)
    names, keys = plan_cell_names(row.cell for row in plan.rows), {spec.key for spec in todo}
    planned = Counter(row.cell for row in plan.rows)
    left = Counter(row.cell for row in plan.rows if row.key in keys)
    rows = [[names[cell], str(count), str(left[cell])] for cell, count in planned.items()]
    notes = [f"Algorithms: {', '.join(dict.fromkeys(row.label for row in plan.rows))}."]
    if len(rows) > MAX_PREVIEW_ROWS:
        notes.insert(0, f"... and {len(rows) - MAX_PREVIEW_ROWS:,} more cells.")
    header = ["cell", "runs", "to run"]
    show([Table(plan.config.name, header, rows[:MAX_PREVIEW_ROWS], 1, notes=notes)])
    total = plural(len(plan.runs), "run")
    say(f"{total}, {len(todo):,} to run, into {folder}. Nothing was written.")


def drive(plan: Plan, folder: Path, fresh: bool, jobs: int | None, scheduler: str | None) -> int:
    """Run, export and print. Gives the exit status."""
    require_ours(folder)
    backend = _backend(jobs, scheduler)
    manifest = make_manifest(plan, backend.slots, "dask" if scheduler else "local")
    status, before = 0, file_digest(folder / RUNS)
    try:
        with claim(folder), open_store(folder, manifest) as store:
            store.begin(plan.rows, fresh=fresh)
            try:
                with _signals_interrupt():
                    _execute(plan, pending(plan, store), backend, store)
            except Interrupted as interruption:
                status = 128 + interruption.number
                complain("Stopped. Finished runs are stored; the same command carries on.")
            manifest |= export(folder, store)
            results = results_in(store, folder, manifest)
            write_summary(results)
            write_manifest(folder, manifest)
            warnings = store.warnings()
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        hint = "" if isinstance(error, ConnectionError) else " Is the disk full?"
        complain(f"{folder}: stopped: {cause}.{hint}")
        complain("Finished runs are stored; once that is mended, the same command carries on.")
        return FAILED
    if status:
        return status
    for label, message in warnings[:MAX_LINES]:
        complain(f"warning: {label}: {message}")
    show(main_tables(results))
    if errors := sum(run.status == "error" for run in results.runs):
        complain(f"{plural(errors, 'run')} ended in error; see {folder / ERRORS}.")
    derived = [name for name in DERIVED if (folder / name).exists()]
    if derived and file_digest(folder / RUNS) != before:
        complain(
            f"Now out of date, until `report` or `compare` is run again: {', '.join(derived)}."
        )
    complain(f"Results are in {folder}.")
    return FAILED if errors else 0


def _backend(jobs: int | None, scheduler: str | None) -> Backend:
    if scheduler is None:
        return LocalPool(jobs or usable_cores())
    import_extra("distributed", "cluster")
    from dcbench.execution.cluster import Cluster

    cluster = Cluster(scheduler)
    if not cluster.slots:
        complain("The scheduler has no workers yet; runs start when one joins.")
    return cluster


def _execute(plan: Plan, todo: list[RunSpec], backend: Backend, store: Store) -> None:
    stored = len({spec.key for spec in plan.runs}) - len(todo)
    complain(f"{plan.config.name}: {len(todo):,} to run, {stored:,} already stored.")
    if not todo:
        return
    store.forget(spec.key for spec in todo)  # a stale run must not outlive an interruption
    rows, names = (
        {row.key: row for row in plan.rows},
        plan_cell_names(row.cell for row in plan.rows),
    )
    started, faults = perf_counter(), 0
    with (
        progress(plan.config.name, len(todo)) as advance,
        closing(backend.execute(plan.environment, todo)) as records,
    ):
        for record in records:
            store.save(record)
            advance()
            result = record.result
            if result.status in ("error", "diverged") or result.traceback:
                faults += 1
                if faults <= MAX_LINES:
                    row = rows[record.key]
                    place = f"{row.label} on {names[row.cell]}, seed {row.seed}"
                    complain(f"{result.status}: {place}: {result.message}")
                elif faults == MAX_LINES + 1:
                    complain("Further faults are in runs.csv only.")
    complain(f"Ran {len(todo):,} in {perf_counter() - started:.1f} s.")


@contextmanager
def _signals_interrupt() -> Iterator[None]:
    def interrupt(number: int, _: object) -> None:
        for each in previous:  # a second signal must not break off the clean-up
            signal.signal(each, signal.SIG_IGN)
        raise Interrupted(number)

    previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        for number in previous:
            signal.signal(number, interrupt)
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
