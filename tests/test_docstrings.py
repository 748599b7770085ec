"""`help()` tells a user all that they can pass, and its examples run."""

import doctest
import importlib.util
import inspect
import pkgutil
import re
import sys
from pathlib import Path

import pytest

import dcbench
from dcbench.dc.registry import ALGORITHMS, PROBLEMS

MODULES_WITH_EXAMPLES = [
    module.name
    for module in pkgutil.walk_packages(dcbench.__path__, "dcbench.")
    if ">>> " in Path(importlib.util.find_spec(module.name).origin).read_text("utf-8")
]
EXPORTS = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package, names in [
        (dcbench, dcbench.__all__),
        (dcbench.parts, dcbench.parts.__all__),
        (dcbench.selection, [*dcbench.selection.__all__, "SparseRegressor", "SparseClassifier"]),
    ]
    for name in names
    if name != "Schedule"  # a type alias, which cannot hold a docstring
}
BUILT_IN = [
    entry
    for registry in (PROBLEMS, ALGORITHMS)
    for entry in registry.loaded.values()
    if entry.function.__module__.startswith("dcbench.")
]


def described(docstring):
    """The names that head an entry in a NumPy-style section."""
    headings = re.findall(r"(?m)^\**(\w+(?:, \w+)*)(?: :.*)?\n {4}\S", docstring)
    return {name for heading in headings for name in heading.split(", ")}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_describes_every_parameter_and_has_an_example(name):
    docstring = inspect.getdoc(EXPORTS[name])
    assert ">>> " in docstring
    if name not in ("dcbench.Skip", "dcbench.ConditionWarning"):
        assert set(inspect.signature(EXPORTS[name]).parameters) <= described(docstring)


@pytest.mark.parametrize("entry", BUILT_IN, ids=lambda entry: entry.name)
def test_a_built_in_describes_every_parameter_and_has_an_example_and_a_source(entry):
    docstring = inspect.getdoc(entry.function)
    assert set(entry.signature.parameters) <= described(docstring)
    assert ">>> " in docstring
    assert "\nReferences\n" in docstring


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_the_examples_run(name, work, monkeypatch):
    module = importlib.import_module(name)
    for registry in (PROBLEMS, ALGORITHMS):
        monkeypatch.setattr(registry, "loaded", dict(registry.loaded))
    outcome = doctest.testmod(module, verbose=False)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_importing_dcbench_is_enough_to_reach_its_packages(work):
    code = "import dcbench; print(dcbench.selection.select.__name__, dcbench.parts.l1.__name__)"
    assert work.cli("-c", code, command=[sys.executable]).stdout == "select l1\n"
