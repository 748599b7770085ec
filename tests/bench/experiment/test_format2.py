"""The fixture is never regenerated: it stands for what users have on their disks."""

import shutil

import pytest

import dcbench
from tests.support import FIXTURES, query, read_rows

FIXTURE = FIXTURES / "format2" / "results"
CONFIG = FIXTURES / "format2" / "experiment.yaml"


@pytest.fixture(autouse=True)
def old(work):
    shutil.copytree(FIXTURE, "old")


def assert_has(results, rows, source):
    for row, texts in zip(rows, read_rows(source / "runs.csv"), strict=True):
        for name, text in texts.items():
            assert ("" if row[name] is None else str(row[name])).lower() == text.lower(), name
        assert row["critical"] is None
        if row["objective"] is not None:
            assert results.trace(row)["objective"][-1] == row["objective"]
        if row["df"] is not None:
            assert (results.solution(row) != 0).sum() == row["df"]


def in_plan_order(rows):
    problems = ["sparse_regression", "max_cut", "circle_packing"]
    algorithms = ["proximal", "penalty_dca"]
    return sorted(
        rows,
        key=lambda row: (
            row["launch"],
            problems.index(row["problem"]),
            row["seed"],
            algorithms.index(row["algorithm"]),
        ),
    )


@pytest.mark.slow
def test_it_opens_whole_and_is_not_changed(work):
    for name in (".", "superseded/1"):
        results = dcbench.load_results(f"old/{name}")
        assert_has(results, results.rows, FIXTURE / name)
    earlier = dcbench.load_results("old", superseded=True)
    assert_has(earlier, in_plan_order(earlier.rows), FIXTURE / "superseded/1")
    work.call("compare", "old")
    work.call("report", "old", "--format", "markdown")
    for file in filter(lambda path: path.is_file(), FIXTURE.rglob("*")):
        assert (work.folder / "old" / file.relative_to(FIXTURE)).read_bytes() == file.read_bytes()


def test_its_store_alone_opens_unchanged_and_it_merges(work):
    shutil.copytree("old", "rebuilt", ignore=shutil.ignore_patterns("*.csv"))
    work.call("merge", "old", "rebuilt", "--out", "merged")
    for folder in ("rebuilt", "merged"):
        assert {row["critical"] for row in dcbench.load_results(folder).rows} == {None}
        work.call("compare", "old", folder, "--fail-on-change")
    store = work.folder / "rebuilt" / "runs.sqlite"
    assert store.read_bytes() == (FIXTURE / "runs.sqlite").read_bytes()


@pytest.mark.slow
def test_its_runs_are_redone_once_and_none_is_lost(work):
    said = work.call("run", CONFIG, "--out", "old", "--jobs", 1).stderr
    # max_cut has a parameter that the release lacks, so its four runs are new ones.
    assert "12 to run, 0 already stored" in said
    assert "8 to redo, as an earlier version of dcbench stored them" in said
    assert "0 to run, 12 already" in work.call("run", CONFIG, "--out", "old").stderr
    assert query("old", "PRAGMA user_version") == [(4,)]
    upgraded = dcbench.load_results("old")
    assert upgraded.manifest["format_version"] == 4
    assert upgraded.rows[0]["critical"] is True
    copy = dcbench.load_results("old/superseded/2")
    assert_has(copy, copy.rows, FIXTURE)
    earlier = dcbench.load_results("old", superseded=True)
    rows = in_plan_order(earlier.rows)
    assert_has(earlier, rows[:12], FIXTURE / "superseded/1")
    assert_has(earlier, rows[12:], FIXTURE)
