"""Runs on a Dask distributed cluster."""

import logging
import os
import shutil
import tempfile
import threading
import uuid
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

import distributed

from dcbench.core.errors import InputError, describe
from dcbench.core.result import Result
from dcbench.execution.backend import batches
from dcbench.execution.supervisor import Supervisor
from dcbench.planning.specs import Environment, Instance, Record, RunSpec

MAX_SHIPPED_BYTES = 2**30
CONNECT_SECONDS = 10
# After a driver is killed, nobody tells its processes on the cluster to end.
MAX_IDLE_SECONDS = 20.0


class Shipment(distributed.WorkerPlugin):
    """Carries the config's files to every Dask worker, late ones too, and runs there."""

    def __init__(self, environment: Environment) -> None:
        if sum(file.stat().st_size for file in environment.files) > MAX_SHIPPED_BYTES:
            raise InputError(
                "the plugins and data files are over the limit of 1 GiB for a cluster."
            )
        self.name = f"dcbench-{uuid.uuid4().hex}"
        self.environment = environment
        self.contents = {file: file.read_bytes() for file in environment.files}

    def setup(self, worker: distributed.Worker) -> None:
        self.root = Path(tempfile.mkdtemp(prefix="dcbench-", dir=worker.local_directory))
        self.lock = threading.Lock()
        self.children: list[Supervisor] = []
        self.idle: dict[Supervisor, Instance] = {}
        self._mirror(self.environment.folder).mkdir(parents=True, exist_ok=True)
        for file, content in self.contents.items():
            self._mirror(file).parent.mkdir(parents=True, exist_ok=True)
            self._mirror(file).write_bytes(content)

    def teardown(self, worker: distributed.Worker) -> None:
        for child in self.children:
            child.close()
        shutil.rmtree(self.root, ignore_errors=True)

    def run(self, spec: RunSpec) -> Record:
        child = self._claim(spec.instance)
        instance = replace(spec.instance, parameters=self._moved(spec.instance.parameters))
        moved = replace(spec, instance=instance, parameters=self._moved(spec.parameters))
        records = list(child.run([moved]))
        if not records:
            raise distributed.Reschedule  # this Dask worker is shutting down
        with self.lock:
            self.idle[child] = spec.instance
        return records[0]

    def _claim(self, instance: Instance) -> Supervisor:
        """An idle process, by choice the one that has built this instance."""
        with self.lock:
            if self.idle:
                child = max(self.idle, key=lambda child: self.idle[child] == instance)
                del self.idle[child]
                return child
            environment = replace(
                self.environment,
                folder=self._mirror(self.environment.folder),
                plugins=[str(self._move(plugin)) for plugin in self.environment.plugins],
                files=[self._mirror(file) for file in self.contents],
                max_idle_seconds=MAX_IDLE_SECONDS,
            )
            self.children.append(Supervisor(environment))
            return self.children[-1]

    def _mirror(self, path: Path) -> Path:
        return self.root.joinpath(*path.parts[1:])

    def _move(self, value: Any) -> Any:
        """Point an absolute path to its shipped copy. Relative ones work as they are."""
        if isinstance(value, str | Path) and Path(os.path.normpath(value)) in self.contents:
            return type(value)(self._mirror(Path(os.path.normpath(value))))
        return value

    def _moved(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return {name: self._move(value) for name, value in parameters.items()}


def _run_shipped(shipment: str, spec: RunSpec) -> tuple[Record, str]:
    worker = distributed.get_worker()
    plugin = worker.plugins[shipment]
    assert isinstance(plugin, Shipment)
    return plugin.run(spec), worker.address


class Cluster:
    def __init__(self, address: str) -> None:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # faults are reported below
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({describe(error)}). "
                "Give the address that `dask scheduler` printed."
            ) from None

    @property
    def slots(self) -> int:
        return sum(self._client.nthreads().values())

    def execute(
        self, environment: Environment, runs: Sequence[RunSpec]
    ) -> Generator[Record, None, None]:
        shipment = Shipment(environment)
        try:
            self._client.register_plugin(shipment, name=shipment.name)
            yield from self._stream(shipment.name, runs)
        finally:
            with suppress(Exception):  # the scheduler may be what failed
                self._client.unregister_worker_plugin(shipment.name)
            self._client.close()

    def _stream(self, shipment: str, runs: Sequence[RunSpec]) -> Generator[Record, None, None]:
        """One run is in flight for each slot. A batch stays on the worker that built its data."""
        slots, counted = self.slots, monotonic()
        waiting = batches(runs, max(slots, 2))
        flying: dict[distributed.Future[Any], list[RunSpec]] = {}
        landed: SimpleQueue[distributed.Future[Any]] = SimpleQueue()

        def submit(batch: list[RunSpec], address: str | None = None) -> None:
            near = {"workers": [address], "allow_other_workers": True} if address else {}
            future = self._client.submit(_run_shipped, shipment, batch[0], pure=False, **near)
            flying[future] = batch
            future.add_done_callback(landed.put)

        while True:
            if monotonic() > counted + 1:
                slots, counted = self._live_slots(), monotonic()
            while len(flying) < max(slots, 1) and (batch := next(waiting, None)):
                submit(batch)
            if not flying:
                return
            with suppress(Empty):
                future = landed.get(timeout=1)
                spec, *rest = flying.pop(future)
                record, address = self._outcome(future, spec)
                if rest:
                    submit(rest, address)
                yield record

    def _live_slots(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler was lost")
        return self.slots

    def _outcome(
        self, future: "distributed.Future[Any]", spec: RunSpec
    ) -> tuple[Record, str | None]:
        try:
            outcome: tuple[Record, str] = future.result()
            return outcome
        except Exception as error:
            self._live_slots()
            message = f"the cluster could not run it: {describe(error)}"
            return Record(spec.key, Result("error", message), host=""), None
