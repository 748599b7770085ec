"""Loading the user's own problems and algorithms."""

import importlib
import importlib.util
import sys
import traceback
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import dcbench._library
from dcbench.core.errors import InputError, describe, unknown
from dcbench.core.registry import ALGORITHMS, PROBLEMS, Entry
from dcbench.planning.identity import code_digest, digest, with_local_imports

if TYPE_CHECKING:  # a worker has no use for YAML
    from dcbench.planning.config import Config


class Plugins:
    """The plugins of one config, and which files each registered name comes from."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.files: set[Path] = set()
        self._sources: dict[Entry, set[Path]] = {}

    def load(self, plugin: str) -> None:
        """Run a Python file (its path is from the config's folder), or import a module."""
        # Cached bytecode hides an edit that keeps a file's size and second.
        sys.dont_write_bytecode = True
        is_file = plugin.endswith(".py") or "/" in plugin
        file = (self.folder / plugin).resolve() if is_file else None
        if file and not file.is_file():
            beside = [path.name for path in self.folder.glob("*.py")]
            raise InputError(unknown("plugin file", plugin, beside))
        roots = [self.folder, file.parent] if file else [self.folder]
        sys.path.extend(str(root) for root in roots if str(root) not in sys.path)
        importlib.invalidate_caches()
        before = _registered()
        try:
            with redirect_stdout(sys.stderr):
                origin = _run_file(file) if file else importlib.import_module(plugin).__file__
        except (Exception, SystemExit) as error:
            raise InputError(f"{plugin} did not load{_where(error)}: {describe(error)}") from None
        files = with_local_imports(Path(origin), roots) if origin else set()
        self.files |= {path for path in files if any(map(path.is_relative_to, roots))}
        self._sources |= dict.fromkeys(_registered() - before, files)

    def sources(self, entry: Entry) -> set[Path]:
        """The Python files behind a name; none for a built-in one."""
        files = set(self._sources.get(entry, ()))
        package = sys.modules.get(entry.function.__module__.partition(".")[0])
        if package is None or package is dcbench or not hasattr(package, "__spec__"):
            return files
        origin = getattr(sys.modules.get(entry.function.__module__), "__file__", None)
        if origin and Path(origin).resolve() not in self.files:
            files.add(Path(origin).resolve())
            for folder in getattr(package, "__path__", ()):
                files |= set(Path(folder).resolve().rglob("*.py"))
        return files

    def digest(self, entry: Entry) -> str:
        return code_digest(self.sources(entry))


def load_plugins(config: "Config") -> Plugins:
    plugins = Plugins(config.folder)
    for index, plugin in enumerate(config.top.plugins):
        with config.document.at("plugins", index):
            plugins.load(plugin)
    return plugins


def _registered() -> set[Entry]:
    return {*PROBLEMS.loaded.values(), *ALGORITHMS.loaded.values()}


def _run_file(file: Path) -> str:
    """Import it under its own name where that is free, so that plugins can import each other."""
    found = importlib.util.find_spec(file.stem) if file.stem.isidentifier() else None
    if found and found.origin and Path(found.origin).resolve() == file:
        importlib.import_module(file.stem)
        return str(file)
    name = f"dcbench_plugin_{digest(str(file))}"
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None:
        raise InputError("a plugin file must end in .py")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return str(file)


def _where(error: BaseException) -> str:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.name == "<module>":
            return f" ({Path(frame.filename).name}, line {frame.lineno})"
    return ""
