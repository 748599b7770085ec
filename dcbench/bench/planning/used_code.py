"""The code that a plugin's problem or algorithm uses, found by following names through files.

The search starts at the statement that registered the name. It keeps each top-level statement
that binds a name which a kept statement uses, and goes through imports into the user's other
files. It also keeps what those files do as they are imported, such as `TABLE[key] = value`.
It stops at dcbench, where it only notes the names that are used; see `identity.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import all_suffixes
from pathlib import Path
from typing import NamedTuple

from dcbench.bench.planning.digests import digest, file_digest
from dcbench.bench.planning.identity import is_bound_by_star, is_public_import, library_digest
from dcbench.bench.planning.syntax import DottedName, Import, Source, Statement, read_source

# Code that uses one of these, bare or as in `sys.modules`, may reach any name.
_REFLECTION = {"globals", "eval", "exec", "__import__", "import_module", "modules"}
# Imports can go round in circles. A name cut short stands for all that is under it.
_MAX_NAME_PARTS = 8


class _Reference(NamedTuple):
    """A dotted name in a file. The empty name stands for the whole file."""

    file: Path
    name: DottedName


@dataclass
class _ReachedFile:
    """A file, with the statements and imports in it that were reached.

    `source` is None for a file that is not Python source, which then counts as a whole.
    """

    path: Path
    source: Source | None
    statements: set[Statement] = field(default_factory=set)
    imports: set[Import] = field(default_factory=set)

    def digests(self) -> list[str]:
        """Return what this file adds to the digest of the search."""
        if self.source is None:
            return [file_digest(self.path)]
        imports = sorted(imported.text for imported in self.imports)
        if not self.statements:
            return imports
        in_order = [each for each in self.source.statements if each in self.statements]
        # The sort is stable, so only functions and classes lose their order.
        in_order.sort(key=lambda statement: statement.defines)
        return [digest(*(statement.digest for statement in in_order), *imports)]


class UsedCode:
    """A search for the code that some statements can reach.

    Parameters
    ----------
    roots : sequence of Path
        The folders whose modules an import may lead to.
    packages : sequence of Path
        The folders of installed packages that an import may lead into. No others are entered.

    Attributes
    ----------
    reflects : bool
        Whether the code can look names up as it runs, so that following them is not enough.
    """

    def __init__(self, roots: Sequence[Path] = (), packages: Sequence[Path] = ()) -> None:
        self.reflects = False
        self._finder = _ModuleFinder(roots, packages)
        self._reached: dict[Path, _ReachedFile] = {}
        self._dcbench_names: set[DottedName] = set()
        self._followed: set[_Reference] = set()
        self._waiting: list[_Reference] = []

    @property
    def files(self) -> set[Path]:
        """The files that the search has entered."""
        return set(self._reached)

    def add_file(self, file: Path) -> None:
        """Add everything in a file."""
        self._waiting.append(_Reference(file, ()))
        self._follow_waiting()

    def add_import(self, file: Path, module: str) -> None:
        """Add what importing a module from a file runs, such as its packages' `__init__.py`."""
        target = tuple(module.split("."))
        self._run_import(file, Import(name="", target=target, depth=0, level=0))
        self._follow_waiting()

    def add_line(self, file: Path, line: int) -> None:
        """Add the statement at this line, if any, and what the file does as it is imported."""
        source = self._enter(file)
        if source:
            for statement in source.statements:
                if line in statement.lines:
                    self._keep(file, statement)
        self._follow_waiting()

    def digest(self) -> str:
        """Digest the reached code, whatever the place of its files and order of its definitions."""
        parts = []
        for reached in self._reached.values():
            parts += reached.digests()
        dcbench_names = set(self._dcbench_names)
        if self.reflects:
            dcbench_names.add(("dcbench",))
        return digest(*sorted(parts), library_digest(dcbench_names))

    def _follow_waiting(self) -> None:
        while self._waiting:
            reference = self._waiting.pop()
            if reference not in self._followed:
                self._followed.add(reference)
                self._follow(reference.file, reference.name)

    def _enter(self, file: Path) -> Source | None:
        """Read a file, and the first time reach what importing it does."""
        if file in self._reached:
            return self._reached[file].source
        source = read_source(file)
        self._reached[file] = _ReachedFile(file, source)
        if source:
            for imported in source.imports:
                self._run_import(file, imported)
            for statement in source.statements:
                if self._has_side_effects(file, source, statement):
                    self._keep(file, statement)
        return source

    def _has_side_effects(self, file: Path, source: Source, statement: Statement) -> bool:
        """Tell whether it may change the user's own state, as a decorator of theirs can."""
        called = statement.calls_on_import
        if called is None:
            return True
        names = {name[0] for name in called}
        if any(name in source.bindings for name in names):
            return True
        imports = [imported for imported in source.imports if imported.name in names]
        return any(self._finder.starts(file, imported) for imported in imports)

    def _follow(self, file: Path, name: DottedName) -> None:
        """Add whatever may bind a name in a file: a submodule, statements or imports."""
        submodule = None
        if name:
            submodule = self._finder.submodule(file, name[0])
        if submodule:
            self._waiting.append(_Reference(submodule, name[1:]))
        if file not in self._reached and not file.exists():
            return  # a package without an `__init__.py`
        source = self._enter(file)
        if source is None:
            return

        statements = source.statements
        imports = source.imports
        if name:
            statements = source.bindings.get(name[0], [])
            imports = [
                imported
                for imported in imports
                if imported.name == name[0] or (imported.is_star and not submodule)
            ]
        for statement in statements:
            self._keep(file, statement)
        for imported in imports:
            self._follow_import(file, imported, name)

    def _keep(self, file: Path, statement: Statement) -> None:
        """Count a statement, and go on to the names that it uses."""
        reached = self._reached[file]
        if statement in reached.statements:
            return
        reached.statements.add(statement)
        assert reached.source
        used = statement.contents.uses
        for name in used:
            if reached.source.may_bind(name[0]):
                self._waiting.append(_Reference(file, name))
            if name[-1] in _REFLECTION and len(name) <= 2:
                self.reflects = True
        for imported in statement.contents.imports:
            self._run_import(file, imported)
            for name in used:
                if name[0] == imported.name:
                    self._follow_import(file, imported, name)

    def _follow_import(self, file: Path, imported: Import, name: DottedName) -> None:
        """Follow a dotted name whose first part this import may bind."""
        starts = self._finder.starts(file, imported)
        if not (imported.is_star and starts):
            self._reached[file].imports.add(imported)

        attributes = name
        if not imported.is_star:
            attributes = name[1:]
        if imported.is_from_dcbench:
            self._note_dcbench_name(imported, attributes)
        # `import a.b` names a.b, but binds only a.
        unbound = len(imported.target) - imported.depth
        for start in starts:
            bound = start.name[: len(start.name) - unbound]
            onward = (*bound, *attributes)[:_MAX_NAME_PARTS]
            self._waiting.append(_Reference(start.file, onward))

    def _note_dcbench_name(self, imported: Import, attributes: DottedName) -> None:
        bound = imported.target[: imported.depth]
        if imported.is_star and attributes and not is_bound_by_star(bound, attributes[0]):
            return
        self._dcbench_names.add((*bound, *attributes))

    def _run_import(self, file: Path, imported: Import) -> None:
        """Enter each module that an import runs."""
        if imported.is_from_dcbench and not is_public_import(imported.target):
            # Used here or not, a private module lets a plugin change how dcbench behaves.
            self._dcbench_names.add(imported.target)
        for start in self._finder.starts(file, imported):
            modules = [start.file]
            for part in start.name:
                submodule = self._finder.submodule(modules[-1], part)
                if submodule is None:
                    break
                modules.append(submodule)
            for module in filter(Path.exists, modules):
                self._enter(module)


class _ModuleFinder:
    """Finds the files that imports lead to, without importing anything."""

    def __init__(self, roots: Sequence[Path], packages: Sequence[Path]) -> None:
        self._roots = roots
        self._packages = {package.name: package for package in packages}
        self._module_at = cache(_module_at)

    def submodule(self, file: Path, name: str) -> Path | None:
        """Return the file of a package's module, or None if `file` is no package or lacks it."""
        if file.name != "__init__.py":
            return None
        return self._module_at(file.parent / name)

    def starts(self, file: Path, imported: Import) -> list[_Reference]:
        """Return the files at which an import may start, each with the name that leads on."""
        if imported.is_from_dcbench:
            return []
        if imported.level:
            folders = file.parents[imported.level - 1 : imported.level]
            return [_Reference(folder / "__init__.py", imported.target) for folder in folders]
        top = imported.target[0]
        places = [root / top for root in self._roots]
        if top in self._packages:
            places = [self._packages[top]]
        modules = map(self._module_at, places)
        return [_Reference(module, imported.target[1:]) for module in modules if module]


def _module_at(place: Path) -> Path | None:
    """Return a module's file. A package goes by its `__init__.py`, whether or not it has one."""
    package = place / "__init__.py"
    for file in (package, *(Path(f"{place}{suffix}") for suffix in all_suffixes())):
        if file.is_file():
            return file
    if place.is_dir():
        return package
    return None
