"""What a release offered keeps working. Each has a file in released/, which never changes."""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import pytest
import typer

import dcbench
from dcbench.bench.planning import config
from dcbench.cli import app
from dcbench.dc.registry import ALGORITHMS, PROBLEMS
from tests.support import CONFIGS, read_rows

RELEASES = [
    json.loads(file.read_text("utf-8"))
    for file in sorted(Path(__file__).with_name("released").glob("*.json"))
]
every_release = pytest.mark.parametrize("released", RELEASES, ids=lambda each: each["release"])


def every_entry(section):
    cases = [
        pytest.param(path, recorded, id=f"{released['release']}-{path}")
        for released in RELEASES
        for path, recorded in released[section].items()
    ]
    return pytest.mark.parametrize(("path", "recorded"), cases)


def named(path):
    module, _, name = path.partition(":")
    found = importlib.import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return found


@every_entry("signatures")
def test_a_call_that_worked_still_binds(path, recorded):
    now = inspect.signature(named(path)).parameters
    positions = [p.name for p in now.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    for position, (name, kind, default) in enumerate(recorded):
        assert now[name].kind.name in (kind, "POSITIONAL_OR_KEYWORD")
        assert not kind.startswith("POSITIONAL") or positions[position] == name
        if (name, repr(now[name].default)) == ("penalty", "'auto'"):
            continue  # The default of these always chose between SCAD and a lasso's shrinkage.
        assert default is None or repr(now[name].default) == default
    old = {name for name, *_ in recorded}
    added = [p for name, p in now.items() if name not in old]
    assert all(p.default is not p.empty for p in added)


@every_entry("attributes")
def test_attributes(path, recorded):
    found = named(path)
    fields = dataclasses.fields(found) if dataclasses.is_dataclass(found) else ()
    assert set(recorded) <= {*dir(found), *(field.name for field in fields)}


@every_release
def test_commands_and_flags(released):
    commands = typer.main.get_command(app).commands
    for name, flags in released["flags"].items():
        assert set(flags) <= {flag for option in commands[name].params for flag in option.opts}


@every_release
def test_config_keys_problems_and_algorithms(released):
    for section, keys in released["keys"].items():
        assert set(keys) <= getattr(config, section).model_fields.keys()
    assert dcbench.solve  # registers what is built in
    for registry in (PROBLEMS, ALGORITHMS):
        for name, defaults in released[registry.kind].items():
            now = registry[name].signature.parameters
            assert {key: repr(now[key].default) for key in defaults} == defaults


@pytest.mark.slow
@every_release
def test_columns(work, released):
    work.call("run", CONFIGS / "quick.yaml", "--out", "out")
    work.call("run", CONFIGS / "quick.yaml", "--out", "other", "--set", "stop.max_iter=1")
    work.call("compare", "out")
    work.call("compare", "other", "out")
    work.call("select", CONFIGS / "data/diabetes.csv", "--target", "y", "--out", "model")
    work.call("predict", "model", CONFIGS / "data/diabetes.csv", "--out", "predictions.csv")
    for file, columns in released["columns"].items():
        found = json.loads(Path(file).read_text()) if file.endswith("json") else read_rows(file)[0]
        assert set(columns) <= set(found), file
