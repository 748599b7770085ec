"""Whether a rule is stated, and `critical`, from the config to the tables."""

import csv
import json
import shutil
import sys
from pathlib import Path

import pytest

import dcbench
from tests.support import FIXTURES, flat, read_rows

MARK = "\N{DAGGER}"
NOTE = "Stopped early: more steps would still lower f"

# f = (x - 3)^2 / 2 from x = 1, so the only critical point is 3.
PLUGIN = """
    import dcbench

    def parabola(**more):
        phi = dcbench.Smooth(lambda x: (x[0] - 3) ** 2 / 2, lambda x: x - 3, lipschitz=1.0)
        return dcbench.Problem([1.0], phi, **more)

    @dcbench.register_problem("plain")
    def plain():
        return parabola()

    @dcbench.register_problem("with_parameter")
    def with_parameter(critical: int = 7):
        return parabola()

    @dcbench.register_problem("with_metric")
    def with_metric():
        return parabola(metrics={"critical": lambda x: 7.0})

    @dcbench.register_algorithm("creeps")
    def creeps(problem, step: float = 1e-10):
        x = problem.x0
        while True:
            x = x + step
            yield dcbench.Step(x)

    @dcbench.register_algorithm("jumps")
    def jumps(problem):
        while True:
            yield dcbench.Step(0 * problem.x0 + 3)

    @dcbench.register_algorithm("declines")
    def declines(problem):
        raise dcbench.Skip("declines")

    @dcbench.register_algorithm("tells")
    def tells(problem, stop: dcbench.Stop, setting: int = 0):
        with open("told.txt", "a") as file:
            print(stop.is_stated, file=file)
        yield from jumps(problem)
"""
CONFIG = {
    "name": "c",
    "plugins": "mine.py",
    "problem": "plain",
    "algorithms": ["creeps", "jumps", "declines"],
    "stop": {"tol": 1e-8, "max_iter": 50},
}


@pytest.fixture(autouse=True)
def plugin(work):
    work.write("mine.py", PLUGIN)


def configured(work, **changes):
    return work.write("c.yaml", json.dumps(CONFIG | changes))


def run(work, out="out", **changes):
    return work.call("run", configured(work, **changes), "--out", out, "--jobs", 1).stdout


def column(folder, name="critical", **options):
    return [row[name] for row in dcbench.load_results(folder, **options).rows]


def told():
    """What the algorithm `tells` has seen since this was last asked."""
    answers = set(Path("told.txt").read_text().split())
    Path("told.txt").unlink()
    return answers


def rewrite(path, change):
    rows = [row | change(row) for row in read_rows(path)]
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "flags", "is_stated"),
    [
        ({}, [], False),
        ({"stop": {"max_iter": 9, "feasibility": 1e-3}}, [], False),
        ({"stop": {"tol": 1e-8}}, [], True),
        ({"problem": {"name": "plain", "stop": {"rule": "relative_step"}}}, [], True),
        ({}, ["--set", "stop.tol=1e-8"], True),
    ],
)
def test_an_algorithm_is_told_whether_the_rule_is_stated(work, changes, flags, is_stated):
    sweep = {"name": "tells", "parameters": {"setting": [0, 1]}}
    config = configured(work, **({"stop": {}, "algorithms": sweep, "warm_up": True} | changes))
    work.cli("check", config, *flags)
    assert told() == {str(is_stated)}
    for command in ("run", "tune"):
        work.call(command, config, *flags)
        assert told() == {str(is_stated)}, command
    work.call("run", "results/c_tuning/tuned.yaml")
    assert told() == {str(is_stated)}
    copy = work.write("copy.yaml", json.dumps(dcbench.load_results("results/c").manifest["config"]))
    work.call("run", copy, "--out", "copy")
    assert told() == {str(is_stated)}
    assert column("copy", "run_key") == column("results/c", "run_key")


@pytest.mark.slow
def test_stating_the_default_tolerance_makes_another_run(work):
    assert MARK not in run(work, stop={"max_iter": 50})
    assert column("out", "status")[0] != "converged"
    run(work)
    assert column("out", "status")[0] == "converged"
    assert set(column("out", "run_key")).isdisjoint(column("out", "run_key", superseded=True))


@pytest.mark.slow
def test_a_program_gets_the_default_rule_as_plain_values(work):
    script = """
        import os
        from scipy.io import loadmat
        stop = loadmat(os.environ["DCBENCH_INPUT"], simplify_cells=True)["stop"]
        assert (stop["rule"], stop["tol"]) == ("relative_step", 1e-8)
        open(os.environ["DCBENCH_OUTPUT"], "w").write("0.1 3")
    """
    work.write("rival.py", script)
    command = [sys.executable, "rival.py"]
    work.write("theirs.py", f"import dcbench\ndcbench.register_program('rival', {command!r})")
    run(work, plugins=["mine.py", "theirs.py"], algorithms="rival", stop={})
    assert column("out", "status") == ["converged"]
    assert column("out") == [True]


@pytest.mark.slow
def test_the_column_is_kept_wherever_a_run_is(work):
    run(work)
    assert [row["critical"] for row in read_rows("out/runs.csv")] == ["false", "true", ""]
    columns = list(read_rows("out/runs.csv")[0])
    assert columns.index("critical") == columns.index("outdated") + 1
    assert [row["not_critical"] for row in read_rows("out/summary.csv")] == ["1", "0", "0"]
    shutil.copytree("out", "store_only", ignore=shutil.ignore_patterns("*.csv"))
    shutil.copytree("out", "csv_only", ignore=shutil.ignore_patterns("*.sqlite"))
    work.call("merge", "csv_only", "store_only", "--out", "merged")
    run(work, algorithms="proximal")
    for folder in ("store_only", "csv_only", "merged", "out/superseded/1"):
        assert repr(column(folder)) == "[False, True, None]"
    assert repr(column("out", superseded=True)) == "[False, True, None]"


@pytest.mark.parametrize("problem", ["with_parameter", "with_metric"])
def test_the_column_gives_way_to_a_problems_own(work, problem):
    assert MARK in run(work, problem=problem, algorithms=["creeps", "jumps"])
    work.call("merge", "out", "out", "--out", "merged")
    for folder in ("out", "merged"):
        assert column(folder) == [7, 7]
        assert repr(column(folder, "run_critical")) == "[False, True]"


def test_a_spreadsheets_capitals_are_read_and_other_words_are_refused(work):
    run(work)
    rewrite("out/runs.csv", lambda row: {"critical": row["critical"].upper()})
    assert column("out") == [False, True, None]
    rewrite("out/runs.csv", lambda row: {"critical": "perhaps"})
    assert "neither true nor false" in work.call("compare", "out", status=2).stderr


def test_a_column_of_that_name_in_an_older_folder_is_the_users_own(work):
    shutil.copytree(FIXTURES / "format2" / "results", "old")
    rewrite("old/runs.csv", lambda row: {"critical": "ask Ann"})
    assert set(column("old")) == {None}


def test_only_two_judgements_that_differ_are_a_change(work):
    run(work)
    shutil.copytree("out", "other")
    rewrite("other/runs.csv", lambda row: {"critical": ""})
    work.call("compare", "other", "out", "--fail-on-change")
    rewrite("other/runs.csv", lambda row: {"critical": "true"})
    work.call("compare", "other", "out", "--fail-on-change", status=1)
    (change,) = read_rows("out/changes.csv")
    assert (change["column"], change["before"], change["after"]) == ("critical", "true", "false")


@pytest.mark.slow
def test_every_format_marks_the_run(work):
    printed = flat(run(work))
    assert f"creeps {MARK}1 " in printed
    assert printed.count(MARK) == 2
    assert f"{MARK} {NOTE} (1 of 2 runs)." in printed
    finding = "1 run of creeps stopped early: more steps would still lower f."
    assert finding in work.call("compare", "out").stdout
    for kind, name, entry in [
        ("markdown", "table.md", f" {MARK}1 |"),
        ("latex", "table.tex", r"& $^{\dagger}$1 &"),
        ("html", "report.html", f">{MARK}1<"),
    ]:
        work.call("report", "out", "--format", kind)
        text = Path("out", name).read_text("utf-8")
        assert entry in text
        assert NOTE in text
    assert finding in text


@pytest.mark.slow
def test_a_run_that_stops_at_its_target_is_counted_but_not_marked(work):
    target = {"rule": "target", "tol": 1.2}
    creeps = {"name": "creeps", "parameters": {"step": 0.5}}
    assert MARK not in run(work, algorithms=creeps, stop=target)
    assert column("out") == [False]
    assert read_rows("out/summary.csv")[0]["not_critical"] == "1"
    assert "stopped early" not in work.call("compare", "out").stdout

    both = run(work, "both", algorithms=creeps, stop=target | {"rule": ["target", "step"]})
    assert "target creeps 1 " in flat(both)
    assert f"step creeps {MARK}1 " in flat(both)

    run(work, "steps", problem="with_metric", algorithms=creeps, stop={"rule": "step", "tol": 1})
    work.call("merge", "out", "steps", "--out", "merged")
    assert "1 run with problem=with_metric stopped early" in work.call("compare", "merged").stdout
