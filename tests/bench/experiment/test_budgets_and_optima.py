"""`multistart`, `max_evaluations` and `optimum` in configs."""

import pytest

import dcbench
from dcbench.bench.planning.config import load_config
from dcbench.bench.planning.instances import with_random_start
from dcbench.bench.planning.plan import make_plan
from dcbench.bench.planning.tuning import tuned_config, tuning_plan
from dcbench.bench.storage.run import Limits
from dcbench.dc.solving.starts import further_starts
from tests.support import flat, read_rows

TRIANGLE = "3 3\n1 2 1\n2 3 1\n1 3 1\n"  # its largest cut is 2
SQUARE = "4 4\n1 2 1\n2 3 1\n3 4 1\n1 4 1\n"  # 4


def plan_of(**config):
    return make_plan(load_config({"problem": "trig_quartic", "algorithms": "dca"} | config))


def cut_config(optimum, files=("graphs/triangle.txt", "graphs/square.txt")):
    problem = {"name": "max_cut", "parameters": {"file": list(files)}, "optimum": optimum}
    return {"problem": problem, "algorithms": "dca"}


@pytest.fixture
def graphs(work):
    work.write("graphs/triangle.txt", TRIANGLE)
    work.write("graphs/square.txt", SQUARE)
    work.write("other/square.txt", TRIANGLE)
    return work


def test_multistart_is_another_run_and_depends_on_the_seed():
    plan = plan_of(algorithms={"name": "dca", "multistart": [False, True]})
    assert [(row.label, row.seeded) for row in plan.rows] == [
        ("dca", False),
        ("dca (multistart)", True),
    ]
    assert plan.rows[0].key == plan_of().rows[0].key != plan.rows[1].key
    assert "multistart has no budget" in plan.notes[0]


def test_tune_keeps_the_winners_multistart(tmp_path):
    entry = {"name": "dca", "multistart": [False, True]}
    config = load_config({"problem": "trig_quartic", "algorithms": entry})
    winner = tuning_plan(config).methods[1]
    assert "multistart: true" in tuned_config(config, [winner], tmp_path, has_files=False)


def test_restarts_come_from_the_box_of_random_start():
    problem = with_random_start(dcbench.make_problem("trig_quartic", n=3), (50, 51), seed=0)
    starts = further_starts(problem, 0)
    for _ in range(20):
        start = next(starts)
        assert ((start >= 50) & (start <= 51)).all()


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"algorithms": {"name": "dca", "multistart": 10}}, "multistart: must be true or false"),
        ({"algorithms": {"name": "dca", "parameters": {"multistart": True}}}, "goes beside"),
        ({"stop": {"max_evaluations": 0}}, "stop.max_evaluations"),
        ({"problem": {"name": "trig_quartic", "optimum": [1, 2]}}, "a finite number or the path"),
        ({"problem": {"name": "trig_quartic", "optimum": True}}, "a finite number or the path"),
        ({"problem": {"name": "trig_quartic", "optimum": "best.csv"}}, "no file best.csv"),
        ({"report": {"success": "df = 3"}}, "report.success: must compare"),
        ({"report": {"heat_map": ["n"]}}, "two swept parameters"),
        ({"report": {"heat_map": ["n", "start"]}}, '"n" is no swept parameter'),
    ],
)
def test_bad_keys_are_refused(config, message):
    with pytest.raises(dcbench.InputError, match=message):
        plan_of(**config)


@pytest.mark.slow
def test_limits_are_stored_and_their_status_is_counted(work):
    config = {
        "problem": "sparse_regression",
        "stop": {"max_evaluations": [7, 300], "max_seconds": None},
        "warm_up": True,
        "algorithms": {"name": "proximal", "multistart": [False, True]},
    }
    dcbench.run_experiment(config, "out", jobs=1)
    work.call("merge", "out", "out", "--out", "merged")
    for folder in ("out", "merged"):
        runs = dcbench.load_results(folder).runs
        assert [run.multistart for run in runs] == [False, True] * 2
        assert [run.limits for run in runs[1:3]] == [Limits(7), Limits(300)]
        assert [run["evaluations"] for run in runs if run.multistart] == [7, 300]
    assert read_rows("out/summary.csv")[0]["max_evaluations"] == "1"


@pytest.mark.parametrize(
    ("table", "optima"),
    [
        ("file,optimum\nsquare.txt,-4\ntriangle.txt,-2\n", [-2, -4]),
        ("File;Best known;source\nC:\\g\\square.txt;-4,5;a\ntriangle;-2,5;b\n", [-2.5, -4.5]),
        ("file,optimum\nother/square.txt,-2\ngraphs/square.txt,-4\n", [None, -4]),
        ("file,seed,optimum\nsquare.txt,1,-3\nsquare.txt,0,-4\ntriangle.txt,0,\n", [None, -4]),
    ],
)
def test_a_table_is_looked_up(graphs, table, optima):
    graphs.write("best.csv", table)
    plan = plan_of(**cut_config("best.csv"))
    assert [row.optimum for row in plan.rows] == optima
    assert ("no optimum for file=graphs/triangle.txt" in " ".join(plan.notes)) == (None in optima)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("file,cut\nsquare.txt,4\nsquare.txt,5\n", "row 2 gives another optimum"),
        ("file,edges,cut\nsquare.txt,4,4\n", '"edges", "cut" could hold the optima'),
        ("file,cut\nG1.txt,4\n", "has no row for file=graphs/square.txt"),
        ("instance,optimum\nsquare.txt,4\n", "no column is named after a parameter"),
        ("file,optimum\nsquare.txt,four\n", "is not a number"),
        ("file,cut\nsquare.txt,4\n", "fits two different files"),
    ],
)
def test_an_unclear_table_is_refused(graphs, table, message):
    graphs.write("best.csv", table)
    with pytest.raises(dcbench.InputError, match=message):
        plan_of(**cut_config("best.csv", ["graphs/square.txt", "other/square.txt"]))


def test_an_optimum_may_be_an_expression():
    problem = {"name": "trig_quartic", "parameters": {"n": [2, 3]}, "optimum": "-n/2"}
    assert [row.optimum for row in plan_of(problem=problem).rows] == [-1, -1.5]


@pytest.mark.slow
def test_records_of_a_metric_get_the_objectives_sign_and_redo_nothing(graphs):
    before = dcbench.run_experiment(cut_config(None), "out", jobs=1).rows
    graphs.write("best.csv", "file,cut\ntriangle.txt,2\nsquare.txt,4\n")
    after = dcbench.run_experiment(cut_config("best.csv"), "out", jobs=1).rows
    assert [row["optimum"] for row in before + after] == [None, None, -2, -4]
    assert [row["seconds"] for row in after] == [row["seconds"] for row in before]
    graphs.call("merge", "out", "out", "--out", "merged")
    assert [row["optimum"] for row in dcbench.load_results("merged").rows] == [-2, -4]


@pytest.mark.slow
def test_a_wrong_sign_or_metric_is_refused_before_any_run(graphs):
    with pytest.raises(dcbench.InputError, match=r'give -2, or a table .* the metric "cut"'):
        dcbench.run_experiment(cut_config(2), "out", jobs=1)
    with pytest.raises(dcbench.InputError, match='Did you mean "cut"'):
        dcbench.run_experiment(cut_config(None) | {"trace": "cuts"}, "out", jobs=1)
    graphs.write("df.csv", "problem,df\nsparse_regression,5\n")
    config = {"problem": {"name": "sparse_regression", "optimum": "df.csv"}, "algorithms": "dca"}
    with pytest.raises(dcbench.InputError, match="not seen to be the objective"):
        dcbench.run_experiment(config, "out", jobs=1)
    assert not (graphs.folder / "out").exists()


@pytest.mark.slow
def test_a_sign_that_only_the_runs_show_gets_a_warning(work):
    least = dcbench.solve(dcbench.make_problem("sparse_regression"), "pdcae").objective
    work.write("a.yaml", "{problem: sparse_regression, algorithms: pdcae}")
    outcome = work.call("run", "a.yaml", "--set", f"problem.optimum={-least}")
    assert "Is its sign wrong?" in flat(outcome.stderr)
