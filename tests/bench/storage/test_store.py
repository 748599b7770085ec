import errno
import json
import os
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import dcbench
from tests.support import numbers, query, read_rows, stored, wait_until

PLUGIN = """
    from pathlib import Path
    import numpy as np
    import dcbench

    @dcbench.register_problem("shifted")
    def shifted(data: Path, seed: int):
        from helper import OFFSET
        with open(Path(__file__).parent / "built.log", "a") as log:
            print("built", file=log)
        level = 1 + OFFSET + np.loadtxt(data) + np.loadtxt(Path(__file__).parent / "hidden.txt")
        phi = dcbench.Smooth(lambda x: x @ x + level, lambda x: 2 * x, 2)
        return dcbench.Problem([1.0 + seed], phi)
"""
CONFIG = """
    plugins: mine.py
    problem: [{name: shifted, parameters: {data: data.txt}}, trig_quartic]
    seeds: 2
    algorithms: [proximal, boosted_proximal]
"""
QUICK = "problem: trig_quartic\nalgorithms: [proximal]\n"


@pytest.fixture
def sweep(work):
    files = {"mine.py": PLUGIN, "helper.py": "OFFSET = 10", "data.txt": "100", "hidden.txt": "1000"}
    for name, text in files.items():
        work.write(f"study/{name}", text)
    config = work.write("study/c.yaml", CONFIG)
    return lambda *options: work.cli("run", config, "--jobs", 1, *options).stderr


def objective():
    return round(float(read_rows("results/c/runs.csv")[0]["objective"]))


@pytest.mark.slow
def test_stored_runs_are_not_run_or_built_again(work, sweep):
    assert "8 to run" in sweep()
    first = (work.folder / "results/c/runs.csv").read_text()
    assert "0 to run, 8 already stored" in sweep()
    assert (work.folder / "results/c/runs.csv").read_text() == first
    assert (work.folder / "study/built.log").read_text().count("built") == 2 + 1  # and one check
    assert "4 to run, 8 already" in sweep("--set", "seeds=3")
    assert "0 to run" in sweep("--set", "algorithms[0].label=renamed")
    assert "4 to run" in sweep("--set", "algorithms[1].parameters.eta=0.4")
    assert "8 to run" in sweep("--set", "stop.tol=1e-4")
    assert "8 to run" in sweep("--fresh")


@pytest.mark.slow
def test_no_edit_leaves_stale_numbers(work, sweep):
    sweep()
    assert objective() == 1111
    edits = [("mine.py", "1 + OFFSET", "2 + OFFSET", 1112), ("helper.py", "10", "20", 1122)]
    edits += [("data.txt", "100", "200", 1222), ("hidden.txt", "1000", "2000", 2222)]
    for name, old, new, expected in edits:
        path = work.folder / "study" / name
        before = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert "4 to run, 4 already stored" in sweep()
        assert objective() == expected


@pytest.mark.slow
def test_editing_one_data_file_leaves_the_runs_of_another(work, sweep):
    work.write("study/other.txt", "300")
    both = "--set", "problem[0].parameters.data=[data.txt, other.txt]"
    sweep(*both)
    work.write("study/data.txt", "200")
    assert "4 to run, 8 already stored" in sweep(*both)


@pytest.mark.slow
def test_an_installed_package_is_found_by_its_entry_point(work):
    source = """
        import dcbench
        @dcbench.register_algorithm("halve")
        def halve(problem):
            yield dcbench.Step(problem.x0 / 2)
    """
    module = work.write("site/theirs/methods.py", source)
    work.write("site/theirs/__init__.py", "")
    work.write(
        "site/theirs-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: theirs\nVersion: 1\n"
    )
    work.write(
        "site/theirs-1.dist-info/entry_points.txt", "[dcbench.plugins]\nx = theirs.methods\n"
    )
    config = work.write("c.yaml", "problem: trig_quartic\nalgorithms: halve")
    environment = os.environ | {"PYTHONPATH": "site"}
    assert "halve" in work.cli("list", env=environment).stdout
    work.cli("run", config, env=environment)
    first = numbers("results/c")
    module.write_text(module.read_text().replace("/ 2", "/ 2.5"))
    work.cli("run", config, env=environment)
    assert first[0]["iterations"] == "1"
    assert first[0]["objective"] != numbers("results/c")[0]["objective"]


def test_a_plugin_that_does_not_load_is_bad_input(work):
    work.write("mine.py", "x = 1\ny = 1 / 0\n")
    refused = work.cli("run", work.write("c.yaml", QUICK + "plugins: mine.py"), status=2)
    assert "mine.py did not load (mine.py, line 2): ZeroDivisionError" in refused.stderr


def test_the_solution_is_stored_as_plain_doubles(work):
    work.call("run", work.write("c.yaml", QUICK))
    ((solution,),) = query("results/c", "SELECT solution FROM runs")
    assert np.frombuffer(solution, "<f8") == pytest.approx(np.full(10, 2 * np.pi))


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.json", "runs.csv", "runs.sqlite"])
def test_a_folder_that_is_not_ours_is_left_alone(work, name):
    theirs = work.write(f"out/{name}", "{}")
    work.call("run", work.write("c.yaml", QUICK), "--out", "out", "--fresh", status=2)
    assert list(theirs.parent.iterdir()) == [theirs]
    assert theirs.read_text() == "{}"


def test_a_later_format_is_refused(work):
    config = work.write("c.yaml", QUICK)
    work.call("run", config)
    with closing(sqlite3.connect("results/c/runs.sqlite")) as database:
        database.execute("PRAGMA user_version = 9")
    assert "format version 9" in work.call("run", config, status=2).stderr
    manifest = work.folder / "results/c/manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 5}))
    assert "format version 5" in work.call("compare", status=2).stderr


@pytest.mark.slow
def test_the_store_needs_no_shared_memory_and_a_kill_leaves_one_file(work):
    driver = work.start("run", work.write("c.yaml", QUICK), "--set", "seeds=100000")
    wait_until(lambda: stored("results/c") > 10)
    driver.kill()
    driver.wait()
    assert not list((work.folder / "results/c").glob("*-wal"))
    assert query("results/c", "PRAGMA journal_mode") == [("delete",)]
    shutil.copy("results/c/runs.sqlite", ".")
    assert stored(".") > 10


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_mount_without_locks_is_named_and_can_be_read(work, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    config = work.write("c.yaml", QUICK)
    work.call("run", config)
    monkeypatch.setattr("fcntl.flock", refuse)
    for out in ("results/c", "new"):
        assert "without locks" in work.call("run", config, "--out", out, status=2).stderr
    results = dcbench.load_results("results/c")
    assert results.solution(results.rows[0]).size == 10


def test_only_a_full_disk_is_blamed_on_the_disk(work):
    config = work.write("c.yaml", QUICK)
    work.call("run", config)
    (work.folder / "results/c/summary.csv").unlink()
    work.write("results/c/summary.csv/mine.txt", "")
    stopped = work.call("run", config, status=1).stderr
    assert "summary.csv" in stopped
    assert "Is a directory" in stopped
    assert "disk" not in stopped


def test_terminal_escapes_reach_no_file(work):
    plugin = """
        import dcbench
        @dcbench.register_algorithm("loud")
        def loud(problem):
            raise ValueError("\\x1b[2J\\x9b31m")
    """
    work.write("mine.py", plugin)
    config = (
        'plugins: mine.py\nproblem: trig_quartic\nalgorithms: {name: loud, label: "\\e[1m\\x9b"}'
    )
    work.cli("run", work.write("c.yaml", config), "--out", "out", status=1)
    for name in ("errors.log", "runs.csv", "summary.csv", "manifest.json"):
        assert not {"\x1b", "\x9b"} & set((work.folder / "out" / name).read_text("utf-8"))
    assert r"ValueError: \x1b[2J" in (work.folder / "out/errors.log").read_text("utf-8")
