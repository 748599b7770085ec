"""The bundled configs, against an independent implementation."""

import json

import pytest

import dcbench
from tests.support import CONFIGS, REFERENCE, flat, read_rows


def paired(ours, reference, *keys):
    index = {tuple(row[key] for key in keys): row for row in read_rows(ours)}
    expected = read_rows(REFERENCE / reference)
    assert len(index) == len(expected)
    return [(index[tuple(row[key] for key in keys)], row) for row in expected]


def without_times(table):
    """The words of Table 1, but for its rules and its columns of milliseconds."""
    words = []
    for row in map(str.split, table.splitlines()):
        if len(row) == 13:
            del row[3::4]
        words += [word for word in row if word.strip("-")]
    return " ".join(words)


@pytest.mark.slow
def test_table1(work):
    done = work.call("run", CONFIGS / "table1.yaml")
    for ours, theirs in paired(
        "results/table1/runs.csv", "table1_expected.csv", "n", "start", "algorithm"
    ):
        assert int(ours["iterations"]) == pytest.approx(int(theirs["iterations"]), rel=0.01)
        assert float(ours["objective"]) == pytest.approx(float(theirs["objective"]), rel=1e-4)
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "\x1b" not in done.stdout + done.stderr
    assert "warning" not in done.stderr
    busy_note = 2 * ("Times are unreliable" in done.stdout)
    assert len(done.stdout.splitlines()) - busy_note <= 28
    assert " 500 \N{DAGGER}1400 96 " in flat(done.stdout)
    assert "configs/table1_loose.yaml" in done.stdout
    shown = (CONFIGS.parent / "README.md").read_text("utf-8").split("```text\n")[1].split("```")[0]
    assert without_times(done.stdout).startswith(without_times(shown))
    table = read_rows("results/table1/table.csv")
    assert list(table[0])[:4] == ["n", "start", "iterations 3.1", "iterations_published 3.1"]
    assert [(row["iterations A-N"], row["iterations_published A-N"]) for row in table[::11]] == [
        ("14", "9"),
        ("1631", "181"),
    ]
    manifest = json.loads((work.folder / "results/table1/manifest.json").read_text())
    assert manifest["format_version"] == 4
    assert manifest["config"]["stop"]["tol"] == 1e-5
    assert len(work.call("compare", "--details").stdout.splitlines()) < 90
    verdict = work.call("compare").stdout
    assert verdict.startswith("table1: 3.1 is the cheapest")
    assert "2.1 times the iterations" in flat(verdict)
    assert len(verdict.split("Times are unreliable")[0].splitlines()) <= 16
    assert "18 runs with start=b stopped early" in verdict
    (last,) = [
        r
        for r in read_rows("results/table1/comparison.csv")
        if r["n"] + r["start"] + r["algorithm"] == "500bA-N"
    ]
    assert (last["solved"], last["baseline_solved"], last["ties"]) == ("0", "0", "0")


def test_the_published_counts_from_a_are_those_of_a_loose_tolerance(work):
    work.call("run", CONFIGS / "table1_loose.yaml", "--out", "out")
    published = [row for row in read_rows(CONFIGS / "published/table1.csv") if row["start"] == "a"]
    gaps = [
        abs(int(a["iterations"]) - int(b["iterations"]))
        for a, b in zip(read_rows("out/runs.csv"), published, strict=True)
    ]
    assert (gaps.count(0), max(gaps)) == (16, 1)


def test_equal_objective(work):
    work.call("run", CONFIGS / "table1_equal_objective.yaml", "--out", "out")
    for ours, theirs in paired("out/runs.csv", "table1_equal_objective.csv", "n", "algorithm"):
        assert abs(int(ours["iterations"]) - int(theirs["iterations"])) <= 1
        if ours["algorithm"] == "A-N":
            problem = dcbench.make_problem("trig_quartic", n=int(ours["n"]), start="b")
            stop = dcbench.Stop(max_iter=int(theirs["published_iterations"]))
            reached = dcbench.solve(problem, "proximal", stop=stop, prox_weight="12*n").objective
            assert float(ours["stop_tol"]) == pytest.approx(reached * (1 + 1e-9), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "column"), [("table2", "iterations"), ("table2_loose", "iterations_loose")]
)
def test_table2(work, name, column):
    shown = work.call("run", CONFIGS / f"{name}.yaml", "--out", "out").stdout
    assert sum(line.startswith("---") for line in shown.splitlines()) == 1  # one panel
    for ours, theirs in paired("out/summary.csv", "table2_expected.csv", "n", "p", "algorithm"):
        assert ours["converged"] == "100"
        assert float(ours["iterations_mean"]) == pytest.approx(float(theirs[column]), rel=0.02)
        if name == "table2":
            assert float(ours["objective_mean"]) == pytest.approx(
                float(theirs["objective"]), abs=1e-5
            )
            assert float(ours["df_min"]) == float(ours["df_max"]) == 5
