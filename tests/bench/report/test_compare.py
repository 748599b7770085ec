import csv
import math
import shutil

import pytest

from tests.support import ROOT, flat, read_rows

# f = x, and a method goes down by `stride` from 12 until it reaches `floor`.
PLUGIN = """
    import numpy as np
    import dcbench

    @dcbench.register_problem("ramp")
    def ramp(seed):
        return dcbench.Problem([12.0, seed], dcbench.Smooth(lambda x: x[0], lambda x: np.eye(2)[0]))

    @dcbench.register_algorithm("walk")
    def walk(problem, seed, stride=1, floor=0, fails_below=0):
        assert seed >= fails_below
        x = problem.x0
        while True:
            x = np.maximum(x - stride * problem.phi.gradient(x), [floor, 0])
            yield dcbench.Step(x)
"""
CONFIG = """
    plugins: mine.py
    problem: ramp
    seeds: 8
    stop: {tol: 1e-8}  # stated, since f has no critical point
    algorithms:
      - {name: walk, label: base}
      - {name: walk, label: twin}
      - {name: walk, label: quitter, parameters: {floor: 9}}
      - {name: walk, label: fragile, parameters: {stride: 4, fails_below: 3}}
"""


@pytest.fixture
def walks(work):
    work.write("mine.py", PLUGIN)
    work.cli("run", work.write("c.yaml", CONFIG), "--out", "out", status=1)


def overall(*columns):
    rows = [row for row in read_rows("out/comparison.csv") if row["scope"] == "overall"]
    return {row["algorithm"]: [float(row[c] or "nan") for c in columns] for row in rows}


def test_a_comparison_worked_out_on_paper(work, walks):
    done = work.call("compare", "out")
    ratios = overall("iterations_ratio", "same_objective_iterations_ratio")
    assert ratios["twin"] == [1, 1]
    assert ratios["quitter"] == pytest.approx([4 / 13, 1])
    assert ratios["fragile"] == pytest.approx([4 / 13, 3 / 12])
    outcomes = overall("wins", "ties", "losses", "failed")
    assert outcomes == {"twin": [0, 8, 0, 0], "quitter": [0, 0, 8, 0], "fragile": [0, 5, 0, 3]}
    p = overall("iterations_p", "iterations_p_holm", "objective_p")
    assert p["twin"] == [1, 1, 1]
    assert p["quitter"] == pytest.approx([2 / 256, 6 / 256, 2 / 256])
    assert p["fragile"][0] > 0.5  # three failures outweigh five quick runs
    ranking = {row["algorithm"]: row for row in read_rows("out/ranking.csv")}
    assert [(name, row["rank"], row["solved"], row["starts"]) for name, row in ranking.items()] == [
        ("base", "1", "8", "8"),
        ("twin", "1", "8", "8"),
        ("fragile", "3", "5", "8"),
        ("quitter", "4", "0", "8"),
    ]
    assert [float(row["expected_iterations"]) for row in ranking.values()] == [12, 12, 3, math.inf]
    assert "base and twin tie for first" in done.stdout
    assert "quitter ends at a significantly higher objective" in flat(done.stdout)
    assert "fragile crashed in 3 of 8 runs; errors.log says why." in done.stdout
    assert "quitter 0 0 8 0.008" in flat(work.call("compare", "out", "--details").stdout)
    work.call("compare", "out", "--accuracy", 0, status=2)
    work.call("compare", "out", "--baseline", "quitter")
    assert overall("iterations_ratio")["base"] == pytest.approx([13 / 4])
    assert (
        'Did you mean "base"' in work.call("compare", "out", "--baseline", "bse", status=2).stderr
    )


@pytest.mark.slow
def test_the_csv_files_alone_will_do(work, walks):
    (work.folder / "out/runs.sqlite").unlink()
    assert "each cost is that of the whole run" in work.call("compare", "out").stderr
    assert overall("iterations_ratio")["quitter"] == pytest.approx([4 / 13])
    assert "no convergence curves" in work.call("report", "out").stderr
    assert (work.folder / "out/figures/performance_profile.pdf").exists()


@pytest.mark.slow
def test_repeats_of_one_deterministic_run_are_one_pair(work):
    config = work.write(
        "c.yaml", "problem: trig_quartic\nseeds: 9\nalgorithms: [proximal, boosted_proximal]"
    )
    work.call("run", config, "--out", "out")
    assert "nothing here is random" in work.call("compare", "out").stdout
    assert read_rows("out/comparison.csv")[-1]["pairs"] == "1"
    assert read_rows("out/comparison.csv")[-1]["iterations_p"] == ""


@pytest.mark.slow
def test_randomness_that_does_not_ask_for_the_seed_is_noticed(work):
    plugin = """
        import numpy as np
        import dcbench

        @dcbench.register_problem("careless")
        def careless():
            return dcbench.make_problem("sparse_regression", seed=np.random.randint(10**6))
    """
    work.write("mine.py", plugin)
    config = work.write(
        "c.yaml", "{plugins: mine.py, problem: careless, seeds: 7, algorithms: [dca, bdca]}"
    )
    assert "nothing asks for `seed`" in flat(work.cli("run", config, "--out", "out").stdout)
    assert work.call("compare", "out").stdout.count(" 7/7 ") == 2
    assert overall("pairs") == {"bdca": [7]}
    assert "out of date" not in work.cli("run", config, "--out", "out").stderr
    assert (
        "again: comparison.csv"
        in work.cli("run", config, "--out", "out", "--set", "seeds=2").stderr
    )


@pytest.mark.slow
def test_a_fresh_clone_compares_its_reference_results(work):
    shutil.copytree(ROOT / "results/reference", "results/reference")
    shown = work.call("compare", "--details").stdout
    assert "table1: each problem, best method first" in shown
    assert "table2: each method against 3.1" in shown
    assert max(map(len, shown.splitlines())) <= 80


@pytest.mark.parametrize(
    ("column", "value", "status"),
    [
        ("seconds", "99", 0),
        ("iterations", "8", 1),
        ("objective", "7.7e-7", 1),
        ("status", "max_iter", 1),
        (None, None, 1),
    ],
)
def test_fail_on_change(work, column, value, status):
    for name in ("old", "new"):
        shutil.copytree(ROOT / "results/reference/table1", name)
    first, *rest = read_rows("old/runs.csv")
    with open("new/runs.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, first)
        writer.writeheader()
        writer.writerows([first | {column: value}, *rest] if column else rest)
    work.call("compare", "old", "new", "--fail-on-change", status=status)
    assert [row["column"] for row in read_rows("new/changes.csv")] == [column or "run"] * status
    work.call("compare", "old", "new")
    work.call("compare", "old", "--fail-on-change", status=2)
