"""Loading the user's own problems and algorithms."""

import importlib
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

import dcbench._library  # noqa: F401
from dcbench.bench.planning.identity import built_in_digest
from dcbench.bench.planning.imports import PACKAGE, is_library, module_name, uncached
from dcbench.bench.planning.syntax import input_digest
from dcbench.bench.planning.used_code import UsedCode
from dcbench.common.errors import InputError, describe, install_hint, unknown
from dcbench.dc.registry import ALGORITHMS, PROBLEMS, Entry, Registry, load_entry_points

# The extra of dcbench that installs each module which a plugin is likely to lack.
_EXTRAS = {"cvxpy": "cvx", "dccp": "bench", "skglm": "bench", "sklearn": "sklearn"}
_REGISTRIES: dict[str, Registry[Any]] = {each.kind: each for each in (PROBLEMS, ALGORITHMS)}
_NO_LINE = 0


class Plugins:
    """The plugins of one config, and the identity of the code behind each registered name.

    Attributes
    ----------
    folder : Path
        The folder at which the config's paths start.
    loaded : list of str
        The absolute path or the module name of each plugin that was loaded.
    files : set of Path
        The code to send to a cluster.
    followed : set of Path
        Every file that the digests speak for.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.loaded: list[str] = []
        self.files: set[Path] = set()
        self.followed: set[Path] = set()
        self._roots = [self.folder]
        self._loaded_by: dict[Entry, Path] = {}
        self._digests: dict[Entry, str] = {}

    def load(self, plugin: str) -> None:
        """Run a Python file (its path is from the config's folder), or import a module."""
        file = _plugin_file(self.folder, plugin)
        if file and not file.is_file():
            beside = [path.name for path in self.folder.glob("*.py")]
            raise InputError(unknown("plugin file", plugin, beside))
        if file and file.parent not in self._roots:
            self._roots.append(file.parent)
        sys.path.extend(str(root) for root in self._roots if str(root) not in sys.path)
        importlib.invalidate_caches()

        registered_before = _registered()
        module = _import_plugin(plugin, file)
        self.loaded.append(str(file or plugin))
        if not module.__file__:
            return
        origin = Path(module.__file__)
        for entry in _registered() - registered_before:
            self._loaded_by[entry] = origin
        if _is_users_file(module.__file__, self._roots):
            used_code = UsedCode(self._roots)
            used_code.add_file(origin)
            used_code.add_import(origin, module.__name__)
            self.files |= used_code.files
            self.followed |= used_code.files

    def digest(self, entry: Entry) -> str:
        """Return the identity of a problem's or an algorithm's code."""
        if entry not in self._digests:
            self.files.update(_scripts(entry))
            if is_built_in(entry):
                self._digests[entry] = built_in_digest(entry)
            else:
                used_code = self._used_code(entry)
                self.followed |= used_code.files
                self._digests[entry] = used_code.digest()
        return self._digests[entry]

    def input_digest(self, name: str) -> str:
        """Digest what a run was seen to use: a file, or an entry as `entry_input` names it."""
        kind, _, looked_up = name.removeprefix("<").removesuffix(">").partition(" ")
        is_entry = name.startswith("<") and kind in _REGISTRIES
        if not is_entry:
            return input_digest(self.folder / name)
        try:
            return self.digest(_REGISTRIES[kind][looked_up])
        except InputError:  # it is no longer registered
            return ""

    def require_importable(self, entry: Entry) -> None:
        """Refuse what a notebook or a script defined, of which a new worker would know nothing."""
        if entry in self._loaded_by or is_built_in(entry) or is_library(entry.site.file):
            return
        packages = {_top_package(plugin) for plugin in self.loaded} | load_entry_points()
        if _top_package(entry.site.module) not in packages:
            raise InputError(
                f'the {entry.kind} "{entry.name}" is registered in this process alone, but runs '
                "happen in others. Put it in a file, and name that file under `plugins`."
            )

    def _used_code(self, entry: Entry) -> UsedCode:
        package = sys.modules.get(_top_package(entry.site.module))
        package_folders = [Path(folder) for folder in getattr(package, "__path__", [])]
        used_code = UsedCode(self._roots, package_folders)
        used_code.add_line(Path(entry.site.file), entry.site.line)
        if entry in self._loaded_by:
            # The plugin may have imported the entry's module, and then changed its settings.
            used_code.add_line(self._loaded_by[entry], _NO_LINE)
        for script in _scripts(entry):
            used_code.add_file(script)
        if used_code.reflects:
            for file in used_code.files | self.files:
                used_code.add_file(file)
        return used_code


def entry_input(entry: Entry) -> str:
    """Return the name under which a run notes that it looked this entry up."""
    return f"<{entry.kind} {entry.name}>"


def is_built_in(entry: Entry) -> bool:
    """Tell whether dcbench itself registered this problem or algorithm."""
    return Path(entry.site.file).resolve().is_relative_to(PACKAGE)


@contextmanager
def isolated(folder: Path, plugins: Sequence[str]) -> Iterator[None]:
    """Let plugins load anew inside the block, and forget them after it.

    A notebook edits its plugins between calls, and may have several with the same names.
    """
    roots = _plugin_folders(folder, plugins)
    search_path = list(sys.path)
    modules = _remove_modules(roots)
    entries = _remove_entries(roots)
    try:
        with uncached():
            yield
    finally:
        _remove_modules(roots)
        _remove_entries(roots)
        sys.path[:] = search_path
        sys.modules.update(modules)
        for entry in entries:
            _REGISTRIES[entry.kind].loaded[entry.name] = entry


def _plugin_folders(folder: Path, plugins: Sequence[str]) -> list[Path]:
    if not plugins:
        return []
    files = [_plugin_file(folder, plugin) for plugin in plugins]
    return [folder.resolve(), *(file.parent for file in files if file)]


def _remove_modules(roots: Sequence[Path]) -> dict[str, ModuleType]:
    if not roots:
        return {}
    removed = {}
    for name, module in list(sys.modules.items()):
        # Asking a lazy module for an attribute would load it.
        file = getattr(module, "__dict__", {}).get("__file__")
        if name != "__main__" and _is_users_file(file, roots):
            removed[name] = sys.modules.pop(name)
    return removed


def _remove_entries(roots: Sequence[Path]) -> list[Entry]:
    removed = [entry for entry in _registered() if _is_users_file(entry.site.file, roots)]
    for entry in removed:
        del _REGISTRIES[entry.kind].loaded[entry.name]
        load_entry_points.cache_clear()
    return removed


def _import_plugin(plugin: str, file: Path | None) -> ModuleType:
    try:
        with redirect_stdout(sys.stderr), uncached():
            if file:
                return importlib.import_module(module_name(file))
            return importlib.import_module(plugin)
    except (Exception, SystemExit) as error:
        message = f"{plugin} did not load{_failing_line(error)}: {describe(error)}"
        if isinstance(error, ModuleNotFoundError) and error.name in _EXTRAS:
            message += f". {install_hint(_EXTRAS[error.name])}"
        raise InputError(message) from None


def _failing_line(error: BaseException) -> str:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.name == "<module>":
            return f" ({Path(frame.filename).name}, line {frame.lineno})"
    return ""


def _plugin_file(folder: Path, plugin: str) -> Path | None:
    """Return a plugin's path, or None if it is named as a module."""
    if plugin.endswith(".py") or "/" in plugin:
        return (folder / plugin).resolve()
    return None


def _scripts(entry: Entry) -> Sequence[Path]:
    """Return the files that the command of a registered program names."""
    return getattr(entry, "files", ())


def _top_package(module: str) -> str:
    return module.partition(".")[0]


def _is_users_file(file: object, roots: Sequence[Path]) -> bool:
    if not isinstance(file, str) or is_library(file):
        return False
    return any(Path(file).is_relative_to(root) for root in roots)


def _registered() -> set[Entry]:
    return {*PROBLEMS.loaded.values(), *ALGORITHMS.loaded.values()}
