"""The fixture is never regenerated: it stands for what users have on their disks."""

import json
import shutil
from pathlib import Path

import pytest

import dcbench
from tests.support import FIXTURES, query, read_rows

FIXTURE = FIXTURES / "format1" / "results"
MANIFEST = json.loads((FIXTURE / "manifest.json").read_text())


@pytest.fixture(autouse=True)
def old(work):
    shutil.copytree(FIXTURE, "old")


def assert_whole(folder):
    results = dcbench.load_results(folder)
    for row, text in zip(results.rows, read_rows(FIXTURE / "runs.csv"), strict=True):
        assert {name: "" if row[name] is None else str(row[name]) for name in text} == text
        assert results.trace(row)["objective"][-1] == row["objective"]
        assert (results.solution(row) != 0).sum() == row["df"]
        assert row["critical"] is None
    assert results.manifest["started"] == MANIFEST["started"]


@pytest.mark.slow
def test_it_opens_whole_and_is_not_changed(work):
    shutil.copytree("old", "rebuilt", ignore=shutil.ignore_patterns("*.csv"))
    assert "no change in 12" in work.call("compare", "old", "rebuilt", "--fail-on-change").stdout
    for folder in ("old", "rebuilt"):
        assert_whole(folder)
    work.call("compare", "old")
    assert float(read_rows("old/comparison.csv")[-1]["same_objective_iterations_ratio"]) < 1
    work.call("report", "old", "--format", "markdown")
    for file in FIXTURE.iterdir():
        assert (work.folder / "old" / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("was_killed", [False, True])
def test_it_resumes_and_keeps_what_it_had(work, was_killed):
    if was_killed:
        Path("old/runs.csv").unlink()
        query("old", "PRAGMA journal_mode = WAL")
    config = work.write("c.yaml", json.dumps(MANIFEST["config"]))
    said = work.call("run", config, "--out", "old", "--set", "seeds=7").stderr
    assert "12 to redo, as an earlier version of dcbench stored them" in said
    assert_whole("old/superseded/1")
    assert query("old", "PRAGMA user_version") == [(4,)]
    assert {row["critical"] for row in read_rows("old/runs.csv")} <= {"true", "false"}
    assert "0 to run, 12 already" in work.call("run", config, "--out", "old").stderr
    work.call("compare", "old/superseded/1", "old", "--fail-on-change")


def test_a_folder_of_csv_files_alone_is_kept_too(work):
    Path("old/runs.sqlite").unlink()
    work.call(
        "run", work.write("c.yaml", "{problem: trig_quartic, algorithms: dca}"), "--out", "old"
    )
    assert Path("old/superseded/1/runs.csv").read_bytes() == (FIXTURE / "runs.csv").read_bytes()
