"""Noting what plugins use without declaring it, as far as Python's audit events show it."""

import gc
import io
import os
import sys
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dcbench.bench.execution.messages import Input
from dcbench.bench.planning.imports import is_library
from dcbench.bench.planning.plugins import Plugins, entry_input
from dcbench.bench.planning.syntax import input_digest
from dcbench.common.files import path_from
from dcbench.dc.registry import LOOKUP_EVENT

_OPEN_EVENT = "open"
_BUFFERED_OUTPUTS = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)


class FileWatch:
    """Reports the files that plugins read, and the problems and algorithms that they look up.

    A fingerprint covers one instance of a cell. This covers each run, and algorithms too.

    Parameters
    ----------
    plugins : Plugins
        The loaded plugins, which know their folder and their digests.
    shipped : list of Path
        The files that would be sent to a cluster.
    report : callable
        Called once with each input.
    """

    def __init__(
        self, plugins: Plugins, shipped: list[Path], report: Callable[[Input], None]
    ) -> None:
        self._plugins = plugins
        self._shipped = {path.resolve() for path in shipped}
        self._report = report
        self._pid = os.getpid()
        self._system_prefixes = _system_prefixes(plugins.folder)
        self._is_active = False
        # The paths and registry entries that need no further report.
        self._seen: set[object] = set()
        self._outputs = _Outputs()

    def start(self) -> None:
        """Install the audit hook. It cannot be removed, and acts only within `watching`."""
        sys.addaudithook(self._on_audit_event)

    @contextmanager
    def watching(self, active: bool = True) -> Iterator[None]:
        """Turn the watch on, or off, for the length of a block."""
        was_active = self._is_active
        self._is_active = active
        try:
            yield
        finally:
            self._is_active = was_active

    def ignore(self, path: Path) -> None:
        """Never count this file as an input, and withdraw it if it was reported.

        A declared file counts in the keys of the runs that use it, and must not tie others to it.
        """
        path = path.resolve()
        if path in self._seen:
            self._report(Input(self._input_name(path), None))
        self._seen.add(path)

    def flush_outputs(self) -> None:
        """Flush what plugins wrote, since a later run may never let the process exit in order."""
        self._outputs.flush()

    def _input_name(self, path: Path) -> str:
        """Relative wherever that makes a cluster's copy go by the name of the driver's file."""
        folder = self._plugins.folder
        if path in self._shipped or path.is_relative_to(folder):
            return path_from(folder, path)
        return str(path)

    def _on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if not self._is_active or event not in (_OPEN_EVENT, LOOKUP_EVENT):
            return
        if os.getpid() != self._pid:  # a plugin's forked child has no pipe to report on
            return
        with self.watching(False):  # taking a digest opens files too
            if event == LOOKUP_EVENT:
                self._on_lookup(arguments[0])
            else:
                file, _mode, flags = arguments
                self._on_open(file, flags)

    def _on_lookup(self, entry: Any) -> None:
        if entry not in self._seen:
            self._seen.add(entry)
            self._report(Input(entry_input(entry), self._plugins.digest(entry)))

    def _on_open(self, file: Any, flags: int) -> None:
        if isinstance(file, int):  # a descriptor, which was seen when it was opened by name
            return
        name = os.path.abspath(os.fsdecode(file))
        if name.startswith(self._system_prefixes) or is_library(name) or name.endswith(".pyc"):
            return
        path = Path(name).resolve()
        if flags & (os.O_WRONLY | os.O_RDWR):
            if path not in self._outputs.paths:
                self._outputs.add(path)
                self.ignore(path)  # what is also written is no input
        elif path not in self._seen and path.is_file():
            self._seen.add(path)
            self._report(Input(self._input_name(path), input_digest(path)))


class _Outputs:
    """The files that plugins have opened for writing."""

    def __init__(self) -> None:
        self.paths: set[Path] = set()
        self._has_new_path = False
        self._streams: weakref.WeakSet[io.IOBase] = weakref.WeakSet()

    def add(self, path: Path) -> None:
        """Note that a file is being opened for writing."""
        self.paths.add(path)
        self._has_new_path = True

    def flush(self) -> None:
        """Flush every stream that is still open."""
        if self._has_new_path:
            # An audit event gives no file object, so the streams are sought among all objects.
            self._has_new_path = False
            self._streams.update(
                item for item in gc.get_objects() if type(item) in _BUFFERED_OUTPUTS
            )
        for stream in list(self._streams):
            with suppress(OSError, ValueError):
                stream.flush()


def _system_prefixes(plugin_folder: Path) -> tuple[str, ...]:
    """The folders whose files are no inputs, except any that holds the plugins themselves."""
    system = {sys.prefix, sys.base_prefix, "/proc", "/sys", "/dev", "/etc"}
    others = [folder for folder in system if not plugin_folder.is_relative_to(folder)]
    return tuple(os.path.join(folder, "") for folder in others)
