"""Running an experiment: plan it, do what is not yet stored, and store that."""

import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

from dcbench.bench.analysis.summary import write_summary
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.callbacks import MAX_LINES, Callbacks, FaultReport, say_why_redone, sign_warnings
from dcbench.bench.execution.backend import Backend
from dcbench.bench.execution.local import LocalPool
from dcbench.bench.planning.config import Config, load_config
from dcbench.bench.planning.digests import file_digest
from dcbench.bench.planning.instance_checks import checked_against_instances
from dcbench.bench.planning.plan import Plan, make_plan
from dcbench.bench.planning.plugins import isolated
from dcbench.bench.planning.specs import RunSpec
from dcbench.bench.report.comparing.cautions import cold_start_warnings
from dcbench.bench.report.files import DERIVED
from dcbench.bench.report.layouts import write_table
from dcbench.bench.storage.folder import (
    ERRORS,
    RUNS,
    STORE,
    export,
    open_store,
    require_ours,
    set_aside,
)
from dcbench.bench.storage.locks import claim
from dcbench.bench.storage.manifest import Manifest, describe_launch, make_manifest, write_manifest
from dcbench.bench.storage.results import Results, results_in
from dcbench.bench.storage.resume import Review, review
from dcbench.bench.storage.store import Store
from dcbench.common.errors import InputError, import_extra
from dcbench.common.machine import usable_cores
from dcbench.display.text import plural

MAX_JOBS = 1024

# SQLite does not pass on the system's own word for a failed write.
_SQLITE_HINTS = {
    "SQLITE_IOERR_WRITE": ". Is the disk full?",
    "SQLITE_BUSY": ". Close the program that has it open",
}

Source = str | os.PathLike[str] | Mapping[str, Any]
Folder = str | os.PathLike[str] | None


def run_experiment(
    config: Source,
    out: Folder = None,
    jobs: int | None = None,
    fresh: bool = False,
    *,
    scheduler: str | None = None,
    overrides: Sequence[str] = (),
    callbacks: Callbacks | None = None,
) -> Results:
    """Run every algorithm of a config on every instance, as `dcbench run` does.

    Runs that the folder holds already, and that are up to date, are not done again. The others
    happen in worker processes, so your own problems and algorithms must be in a file that the
    config names under `plugins`.

    Parameters
    ----------
    config : str, path or dict
        A YAML file, or a dict with the same keys. A dict's paths start at the current folder,
        and its name defaults to "experiment".
    out : str or path, optional
        The results folder. The default is results/NAME, after the config's name.
    jobs : int, optional
        How many runs to do at once, from 1 to 1,024. The default is the number of usable cores.
    fresh : bool, default False
        Do every run again. The earlier results are kept as superseded.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the runs.
    overrides : sequence of str, optional
        Changes to the config, as `--set` takes them, such as "stop.tol=1e-3".
    callbacks : Callbacks, optional
        Where messages and progress go. By default, warnings are Python's and other messages go
        to the logger "dcbench".

    Returns
    -------
    Results
        Its `rows` are dicts of the columns of runs.csv, and `solution(row)` and `trace(row)`
        give a run's last point and its course. A run that failed has a row with its status.

    Raises
    ------
    InputError
        If the config or the folder cannot be used.

    See Also
    --------
    load_results : Open the folder again.

    Examples
    --------
    >>> import tempfile
    >>> import dcbench
    >>> config = {"problem": "sparse_regression", "seeds": 2, "algorithms": ["proximal", "pdcae"]}
    >>> with tempfile.TemporaryDirectory() as out:
    ...     results = dcbench.run_experiment(config, out, jobs=1)
    >>> for row in results.rows:
    ...     print(row["seed"], row["algorithm"], row["status"])
    0 proximal converged
    0 pdcae converged
    1 proximal converged
    1 pdcae converged
    """
    if jobs is not None and not (type(jobs) is int and 1 <= jobs <= MAX_JOBS):
        raise InputError(f"must be a whole number from 1 to {MAX_JOBS:,}, not {jobs!r}.", "jobs")
    with opened(config, overrides) as loaded:
        folder = _results_folder(loaded, out)
        return run_plan(make_plan(loaded), folder, jobs, fresh, scheduler, callbacks or Callbacks())


def run_plan(
    plan: Plan, folder: Path, jobs: int | None, fresh: bool, scheduler: str | None, tell: Callbacks
) -> Results:
    """Do what a folder lacks of a plan. The arguments are as for `run_experiment`."""
    _admit(plan, folder, tell)
    runs_before = file_digest(folder / RUNS)
    # Whatever can refuse the input comes before the folder is touched.
    with _backend(plan, jobs, scheduler, tell) as backend:
        plan = checked_against_instances(plan, backend.execute)
        manifest = make_manifest(plan)
        try:
            with claim(folder), open_store(folder, manifest) as store:
                results = _Driver(plan, folder, manifest, store, backend, tell).run(fresh)
        except sqlite3.Error as error:
            hint = _SQLITE_HINTS.get(getattr(error, "sqlite_errorname", ""), "")
            raise OSError(0, f"{error}{hint}", str(folder / STORE)) from None

    for warning in [*cold_start_warnings(results), *sign_warnings(plan, results)]:
        tell.warn(warning)
    failed = [run for run in results.runs if run.status == "error"]
    if failed:
        tell.warn(f"{plural(len(failed), 'run')} ended in error; see {folder / ERRORS}.")
    derived = ", ".join(name for name in DERIVED if (folder / name).exists())
    if derived and file_digest(folder / RUNS) != runs_before:
        tell.say(f"Now out of date, until `report` or `compare` is run again: {derived}.")
    return results


def preview(
    config: Source, out: Folder, fresh: bool, overrides: Sequence[str], tell: Callbacks
) -> tuple[Plan, Path, Review]:
    """Return the plan, its folder and what would run, as far as is known without building."""
    with opened(config, overrides) as loaded:
        plan = make_plan(loaded)
        folder = _results_folder(loaded, out)
        _admit(plan, folder, tell)
        if (folder / STORE).exists():
            with Store(folder / STORE) as store:
                found = review(plan, store, fresh, execute=None)
        else:
            found = review(plan, None, fresh, execute=None)
    say_why_redone(found, tell)
    return plan, folder, found


@contextmanager
def opened(source: Source, overrides: Sequence[str]) -> Iterator[Config]:
    """Load a config. Its plugins may be loaded inside the block, and leave no trace after it."""
    if isinstance(source, Mapping):
        config = load_config(source, overrides)
    elif isinstance(source, str | os.PathLike):
        config = load_config(Path(source), overrides)
    else:
        raise InputError("must be the path of a YAML file, or a dict.", "config")
    with isolated(config.folder, config.top.plugins):
        yield config


@dataclass(frozen=True)
class _Driver:
    """Brings a folder that this process holds up to date with a plan."""

    plan: Plan
    folder: Path
    manifest: Manifest
    store: Store
    backend: Backend
    tell: Callbacks

    def run(self, fresh: bool) -> Results:
        """Do the missing runs and export the tables, also if the runs are interrupted."""
        found = review(self.plan, self.store, fresh, self.backend.execute)
        to_run = found.to_run(self.plan)
        stored = len({spec.key for spec in self.plan.runs}) - len(to_run)
        self.tell.say(
            f"{self.plan.config.name}: {len(to_run):,} to run, {stored:,} already stored."
        )
        say_why_redone(found, self.tell)
        self._replace_plan(found)
        try:
            if to_run:
                self._execute(to_run)
        except (KeyboardInterrupt, InputError, ConnectionError):
            self._export()
            raise
        results = self._export()
        for label, message in self.store.warnings()[:MAX_LINES]:
            self.tell.warn(f"{label}: {message}")
        return results

    def _replace_plan(self, found: Review) -> None:
        has_lost_its_store = (self.folder / RUNS).exists() and not self.store.cells()
        if found.supersedes or has_lost_its_store:
            copy = set_aside(self.folder, self.store)
            self.tell.say(f"The results so far stay in {copy}.")
        write_manifest(self.folder, self.manifest)  # it marks the CSV files as behind the store
        self.store.set_plan(self.plan.rows, found.stands_in, found.outdated)
        self.store.commit()

    def _execute(self, to_run: list[RunSpec]) -> None:
        kind = "dask"
        if isinstance(self.backend, LocalPool):
            kind = "local"
        launch = self.store.add_launch(describe_launch(self.plan, self.backend.slots, kind))
        specs = {spec.key: spec for spec in to_run}
        faults = FaultReport(self.plan, self.tell)
        started = perf_counter()
        with (
            self._progress(len(to_run)) as advance,
            closing(self.backend.execute(to_run)) as stream,
        ):
            # None comes at intervals while nothing ends, so that the last runs get committed.
            for record in stream:
                if record:
                    self.store.save(specs[record.key], record, launch)
                    advance()
                self.store.commit(when_due=True)
                if record:
                    faults.add(record)
        self.tell.say(f"Ran {len(to_run):,} in {perf_counter() - started:.1f} s.")

    def _progress(self, total: int) -> AbstractContextManager[Callable[[], None]]:
        if self.tell.progress is None:
            return nullcontext(lambda: None)
        return self.tell.progress(self.plan.config.name, total)

    def _export(self) -> Results:
        self.store.commit()
        manifest = export(self.folder, self.store, self.manifest)
        results = results_in(self.store, self.folder, manifest)
        verdicts = Verdicts(results)
        write_summary(verdicts)
        write_table(verdicts)
        write_manifest(self.folder, manifest)  # last, as it says that the others are whole
        return results


def _results_folder(config: Config, out: Folder) -> Path:
    if out is None:
        return Path("results", config.name)
    return Path(out)


def _admit(plan: Plan, folder: Path, tell: Callbacks) -> None:
    for note in plan.notes:
        tell.say(f"note: {note}")
    require_ours(folder)


@contextmanager
def _backend(
    plan: Plan, jobs: int | None, scheduler: str | None, tell: Callbacks
) -> Iterator[Backend]:
    if scheduler is None:
        yield LocalPool(plan.environment, jobs or usable_cores())
        return
    import_extra("distributed", "cluster")
    from dcbench.bench.execution.cluster import Cluster

    with closing(Cluster(plan.environment, scheduler)) as cluster:
        if not cluster.slots:
            tell.say("The scheduler has no workers yet; runs start when one joins.")
        yield cluster
