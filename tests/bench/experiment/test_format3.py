"""The fixture is never regenerated: it stands for what users have on their disks."""

import shutil

import pytest

import dcbench
from tests.support import FIXTURES, query, read_rows

FIXTURE = FIXTURES / "format3" / "results"
CONFIG = FIXTURES / "format3" / "experiment.yaml"


@pytest.fixture(autouse=True)
def old(work):
    shutil.copytree(FIXTURE, "old")


def assert_has(results, source):
    for row, texts in zip(results.rows, read_rows(source / "runs.csv"), strict=True):
        for name, text in texts.items():
            assert ("" if row[name] is None else str(row[name])).lower() == text.lower(), name
        assert results.trace(row)["objective"][-1] == row["objective"]
        assert row["cost"] == sum(int(texts[name]) for name in texts if name.endswith("_evals"))


def test_it_opens_whole_and_ranks_as_it_did(work):
    for name in (".", "superseded/1"):
        assert_has(dcbench.load_results(f"old/{name}"), FIXTURE / name)
    assert len(dcbench.load_results("old", superseded=True).rows) == 18
    work.call("compare", "old")
    then = read_rows(FIXTURE / "ranking.csv")
    for before, after in zip(then, read_rows("old/ranking.csv"), strict=True):
        for name in ("algorithm", "rank", "solved", "share", "expected_evaluations"):
            assert after[name] == before[name]
    assert (work.folder / "old/runs.sqlite").read_bytes() == (FIXTURE / "runs.sqlite").read_bytes()


def test_its_runs_made_no_call_to_a_later_oracle(work):
    shutil.copytree(FIXTURES.parents[1] / "configs", "configs")
    work.cli("run", "configs/stochastic.yaml", "--out", "new", "--set", "seeds=1")
    work.call("merge", "old", "new", "--out", "both")
    rows = [row for row in read_rows("both/runs.csv") if row["problem"] != "tall_regression"]
    assert {row["batch_gradient_evals"] for row in rows} == {"0"}
    assert [row["cost"] for row in rows] == [row["gradient_evals"] for row in rows]
    work.call("report", "both", "--format", "markdown")


def test_its_runs_are_redone_once_and_none_is_lost(work):
    assert "18 to run" in work.call("run", CONFIG, "--out", "old", "--jobs", 1).stderr
    assert "0 to run, 18 already" in work.call("run", CONFIG, "--out", "old").stderr
    assert query("old", "PRAGMA user_version") == [(4,)]
    assert_has(dcbench.load_results("old/superseded/2"), FIXTURE)
