"""The files behind a run, and digests that show when they change."""

import ast
import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from dcbench.core.registry import LOOKUP_EVENT, Entry

_PACKAGE = Path(__file__).resolve().parents[1]


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:20]


def file_digest(path: Path) -> str:
    try:
        status = path.stat()
        return _content_digest(path, status.st_size, status.st_ctime_ns)
    except OSError:
        return "absent"


@lru_cache(maxsize=4096)
def _content_digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]


def code_digest(files: Iterable[Path]) -> str:
    """Of these files and of the numerical part of dcbench, wherever they are installed."""
    return digest(_own_digest(), *sorted(digest(f.name, file_digest(f)) for f in files))


@cache
def _own_digest() -> str:
    folders = ("core", "data", "algorithms", "problems", "parts")
    files = [file for folder in folders for file in sorted((_PACKAGE / folder).rglob("*"))]
    files.append(_PACKAGE / "planning" / "instances.py")
    texts = (file.read_text("utf-8") for file in files if file.suffix in (".py", ".csv"))
    return digest(*texts)


def with_local_imports(file: Path, roots: Iterable[Path]) -> set[Path]:
    """A Python file and all that it imports from under the roots, inside functions too."""
    roots = list(roots)
    found: set[Path] = set()
    waiting = [file.resolve()]
    while waiting:
        current = waiting.pop()
        if current not in found:
            found.add(current)
            waiting.extend(path for path in _importable(current, roots) if path.is_file())
    return found


def _importable(file: Path, roots: list[Path]) -> Iterator[Path]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            bases, names = roots, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            bases = list(file.parents[node.level - 1 : node.level]) if node.level else roots
            names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        for base in bases:
            for name in names:
                place = base
                for part in filter(None, name.split(".")):
                    place /= part
                    if place != _PACKAGE:
                        yield from (place.with_suffix(".py"), place / "__init__.py")


class FileWatch:
    """Notes the files that plugins read without declaring them: data, or far-off helpers."""

    def __init__(self, folder: Path, shipped: Iterable[Path]) -> None:
        self._folder = folder.resolve()
        self._shipped = {path.resolve() for path in shipped}
        libraries = {sys.prefix, sys.base_prefix, str(_PACKAGE), "/proc", "/sys", "/dev", "/etc"}
        self._libraries = tuple(
            os.path.join(library, "")
            for library in libraries
            if not self._folder.is_relative_to(library)
        )
        self._active = False
        self._written: set[Path] = set()
        self._read: dict[Path, str] = {}
        self.looked_up: set[Entry] = set()
        sys.addaudithook(self._hear)

    @contextmanager
    def watching(self) -> Iterator[None]:
        self._active = True
        try:
            yield
        finally:
            self._active = False

    def files(self, also: Iterable[Path], declared: set[Path]) -> dict[str, str]:
        """Digests by path from the config's folder. What was also written is no input."""
        read = {path: seen for path, seen in self._read.items() if path not in declared}
        read |= {path: self._read.get(path) or file_digest(path) for path in also}
        return {self._name(path): read[path] for path in sorted(read.keys() - self._written)}

    def _name(self, path: Path) -> str:
        """Relative wherever that makes a cluster's copy go by the name of the driver's file."""
        travels = path in self._shipped or path.is_relative_to(self._folder)
        return os.path.relpath(path, self._folder) if travels else str(path)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if not self._active:
            return
        if event == LOOKUP_EVENT:
            self.looked_up.add(arguments[0])
        elif event == "open" and not isinstance(arguments[0], int):
            self._active = False  # taking a digest opens the file again
            try:
                self._opened(os.path.abspath(os.fsdecode(arguments[0])), arguments[2])
            finally:
                self._active = True

    def _opened(self, name: str, flags: int) -> None:
        if name.startswith(self._libraries) or "site-packages" in name:
            return
        if name.endswith(".pyc"):
            with suppress(ValueError):
                name = importlib.util.source_from_cache(name)
        path = Path(name).resolve()
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(path)
        elif path not in self._read and path.is_file():
            self._read[path] = file_digest(path)
