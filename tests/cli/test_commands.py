import os
import pty
import subprocess
import sys

import pytest

import dcbench
from tests.support import CONFIGS, flat, numbers, read_rows

SMALL = """
    problem: sparse_regression
    dimensions: {n: 40, p: [10, n/2]}
    seeds: 3
    algorithms:
      - {name: boosted_proximal, label: 3.10, parameters: {eta: [0.3, 0.6]}}
      - proximal
    stop: {tol: 1e-5}
"""


def test_version_and_help_do_not_load_numpy(work):
    assert work.cli("--version").stdout == f"dcbench {dcbench.__version__}\n"
    loaded = work.cli("--help", command=[sys.executable, "-X", "importtime", "-m", "dcbench"])
    assert "typer" in loaded.stderr
    assert "numpy" not in loaded.stderr


def test_list_shows_parameters_defaults_and_plugins(work):
    listed = flat(work.cli("list", CONFIGS / "example.yaml").stdout)
    for words in ("eta=0.5", "start=a (or b)", "relaxed_proximal", "relaxation=1.5"):
        assert words in listed


@pytest.mark.slow
def test_init_writes_a_working_example_and_overwrites_nothing(work):
    work.call("init", "demo")
    assert "relaxed_proximal" in work.cli("run", "demo/configs/example.yaml").stdout
    assert {row["status"] for row in read_rows("results/example/runs.csv")} == {"converged"}
    mine = work.write("demo/configs/table1.yaml", "mine")
    assert "exists" in work.call("init", "demo", status=2).stderr
    assert mine.read_text() == "mine"


def test_rows_come_in_the_order_of_the_plan_at_full_precision(work):
    work.call("run", work.write("small.yaml", SMALL))
    rows = read_rows("results/small/runs.csv")
    labels = ["3.10 (eta=0.3)", "3.10 (eta=0.6)", "proximal"]
    expected = [(p, seed, label) for p in ("10", "20") for seed in "012" for label in labels]
    assert [(row["p"], row["seed"], row["algorithm"]) for row in rows] == expected
    problem = dcbench.make_problem("sparse_regression", n=40, p=20, seed=2)
    direct = dcbench.solve(problem, "proximal", stop=dcbench.Stop(tol=1e-5))
    assert float(rows[-1]["objective"]) == pytest.approx(direct.objective, rel=1e-14)


def test_one_job_and_two_agree(work):
    config = work.write("small.yaml", SMALL)
    for jobs in (1, 2):
        work.call("run", config, "--jobs", jobs, "--out", jobs)
    assert numbers("1") == numbers("2")


def test_dry_run_writes_nothing_and_set_overrides(work):
    config = work.write("small.yaml", SMALL)
    sets = ["--set", "seeds=[4]", "--set", "algorithms[0].parameters.eta=0.5"]
    assert "4 runs, 4 to run" in work.call("run", config, "--dry-run", *sets).stdout
    assert not (work.folder / "results").exists()
    work.call("run", config, *sets, "--set", "problem.parameters.lam=0.2")
    assert {(r["seed"], r["lam"]) for r in read_rows("results/small/runs.csv")} == {("4", "0.2")}


def test_runs_that_did_not_converge_are_marked(work):
    shown = work.call("run", work.write("small.yaml", SMALL), "--set", "stop.max_iter=2").stdout
    assert "*2 " in shown
    assert "proximal: 6 max_iter of 6" in flat(shown)
    assert {(r["converged"], r["max_iter"]) for r in read_rows("results/small/summary.csv")} == {
        ("0", "3")
    }


def test_a_condition_is_warned_of_once(work):
    sets = ["--set", "algorithms[1].parameters.prox_weight=0.9*L"]
    warned = work.call("run", work.write("small.yaml", SMALL), *sets).stderr
    assert warned.count("proximal: the theory assumes prox_weight > L") == 1


def test_a_terminal_gets_a_progress_bar(work):
    reader, writer = pty.openpty()
    config = work.write("small.yaml", SMALL)
    process = work.start(
        "run", config, stdout=subprocess.DEVNULL, stderr=writer, env=os.environ | {"TERM": "xterm"}
    )
    assert process.wait(60) == 0
    shown = os.read(reader, 2**16).decode(errors="replace")
    os.close(reader), os.close(writer)
    assert "18/18" in shown
    assert "left" in shown


def test_a_missing_extra_gives_the_command(work, monkeypatch, silent_address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    refused = work.call(
        "run", work.write("small.yaml", SMALL), "--scheduler", silent_address, status=2
    )
    assert 'pip install "dcbench-opt[cluster]"' in refused.stderr
