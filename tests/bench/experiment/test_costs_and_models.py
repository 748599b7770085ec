"""A config's own cost, and models side by side, from the plan to the report."""

import re
import shutil

import numpy as np
import pytest

import dcbench
from dcbench.bench.planning.picture import Picture
from dcbench.bench.planning.ranges import expanded
from tests.support import CONFIGS, ROOT, flat, read_rows

PLUGIN = """
    import numpy as np
    import dcbench

    @dcbench.register_problem("split")
    def split(*, rho: float = 1, pull: float = 1, start: float = 1, n: int = 6, seed: int = 0):
        c = np.random.default_rng(seed).standard_normal(n)
        g = dcbench.Convex(
            lambda x: (x - c) @ (x - c) / 2 + rho * x @ x / 2,
            prox=lambda v, t: (v + t * c) / (1 + t + t * rho),
        )
        h = dcbench.Convex(
            lambda x: pull * abs(x).sum() + rho * x @ x / 2,
            subgradient=lambda x: pull * np.sign(x) + rho * x,
        )
        return dcbench.Problem(
            start * c, g=g, h=h, data={"c": c, "L": 1.0},
            metrics={"error": lambda x: abs(x - c).max()},
            picture=lambda x: {"image": x.reshape(2, -1)},
        )

    @dcbench.register_algorithm("inexact")
    def inexact(problem, *, inner: int = 1, reads: str = ""):
        x, total = problem.x0, 0
        problem.data.get(reads)
        while True:
            for _ in range(inner):
                x = problem.proximal_step(x, 1.0)
            total += inner**2
            yield dcbench.Step(x, info={"work": total})
"""
HEAD = "plugins: [mine.py]\nproblem: split\nseeds: 8\n"
INNER = "algorithms: [{name: inexact, parameters: {inner: [1, 5]}}]\n"
MODELS = "algorithms: [{name: dca, problem: {pull: [2, 0.5, 1]}}]\n"


@pytest.fixture
def run(work):
    work.write("mine.py", PLUGIN)

    def run(text, *options, out="out", status=0):
        config = work.write("c.yaml", HEAD + text)
        return work.cli("run", config, "--out", out, "--jobs", 1, *options, status=status)

    return run


def ranking(work, folder="out"):
    said = flat(work.call("compare", folder).stdout)
    return [row["algorithm"] for row in read_rows(f"{folder}/ranking.csv")], said


@pytest.mark.slow
def test_the_manuals_stochastic_method_wins_at_equal_epochs(work):
    page = (ROOT / "docs/oracles.md").read_text("utf-8")
    assert (CONFIGS / "stochastic_plugin.py").read_text("utf-8") in page
    shutil.copytree(CONFIGS, "configs")
    printed = work.cli("run", "configs/stochastic.yaml", "--out", "out").stdout
    assert re.search(r"```text\n(.*?)```", page, re.S)[1] in printed
    order, said = ranking(work)
    assert order == ["stochastic", "proximal"]
    assert "a budget of 10 epochs" in said
    work.call("report", "out")
    ends = {
        row["algorithm"]: row["cost"] for row in read_rows("out/figures/convergence_by_cost.csv")
    }
    assert list(map(float, ends.values())) == pytest.approx([10, 10])
    results = dcbench.load_results("out")
    trace = results.trace(results.rows[1])
    np.testing.assert_allclose(trace["cost"], trace["iteration"] * 50 / 2000)
    np.testing.assert_allclose(trace["evaluations"], trace["iteration"] * (2 + 50 / 2000))


@pytest.mark.slow
def test_the_ranking_follows_the_cost_and_a_new_cost_redoes_only_budgeted_runs(work, run):
    run(INNER + "cost: iterations")
    assert ranking(work)[0] == ["inexact (inner=5)", "inexact (inner=1)"]
    assert "0 to run" in run(INNER + "cost: work / n").stderr
    order, said = ranking(work)
    assert order == ["inexact (inner=1)", "inexact (inner=5)"]
    assert "inexact (inner=5) costs significantly more" in said
    assert all(float(row["cost"]) == float(row["work"]) / 6 for row in read_rows("out/runs.csv"))
    work.cli("tune", "c.yaml", "--out", "tuning")
    assert "inner: 1" in (work.folder / "tuning/tuned.yaml").read_text()

    budget = INNER + "stop: {max_cost: 4}\n"
    assert "16 to run" in run(budget + "cost: work / n").stderr
    assert "0 to run" in run(budget + "cost: work/n").stderr
    assert "16 to run" in run(budget + "cost: work").stderr


def test_reading_a_number_is_no_work_and_reading_an_array_erases_no_count(work, run):
    text = """algorithms: [{name: inexact, parameters: {reads: [L, c]}}]
stop: {max_evaluations: 20}
report: {columns: [evaluations, critical]}"""
    printed = flat(run(text).stdout)
    assert "inexact (reads=L) 20 0% inexact (reads=c) >=20 0%" in printed
    rows = read_rows("out/runs.csv")
    assert [(row["cost"], row["uncounted_work"]) for row in rows[:2]] == [
        ("20", "false"),
        ("20", "true"),
    ]


@pytest.mark.parametrize("sweep", ["rho: [1000, 1]", "start: [1000, 1]"])
def test_two_splits_or_starts_of_one_f_are_compared(work, run, sweep):
    run(f"algorithms: [{{name: dca, problem: {{{sweep}}}}}]")
    order, said = ranking(work)
    assert order[0].endswith("=1)")
    assert "needs significantly fewer evaluations" in said


@pytest.mark.slow
def test_models_are_ranked_and_tuned_only_by_a_metric(work, run):
    assert "values of f do not compare" in flat(run(MODELS).stdout)
    assert "minimise different functions. To compare them, set report.rank_by" in ranking(work)[1]
    assert "report.rank_by" in work.cli("tune", "c.yaml", "--out", "tuning", status=2).stderr

    # The minimiser is c + pull sign(c), so the error is the pull.
    assert "0 to run" in run(MODELS + "report: {rank_by: error}").stderr
    order, said = ranking(work)
    assert order == ["dca (pull=0.5)", "dca (pull=1)", "dca (pull=2)"]
    assert "has the lowest error, 0.5" in said
    assert "end at a significantly lower error" in said
    work.cli("tune", "c.yaml", "--out", "tuning")
    assert "pull: 0.5" in (work.folder / "tuning/tuned.yaml").read_text()
    work.call("report", "out")
    assert len(read_rows("out/figures/solutions.csv")) == 3

    run(MODELS + "report: {rank_by: error, maximise: error}")
    assert ranking(work)[0] == order[::-1]


@pytest.mark.slow
def test_models_and_figures_survive_a_merge(work, run):
    run(MODELS + "report: {rank_by: error}", out="a")
    run("algorithms: [inexact]", out="b")
    work.call("merge", "a", "b", "--out", "both")
    order, _ = ranking(work, "both")
    assert (order[0], order[-1], len(order)) == ("dca (pull=0.5)", "dca (pull=2)", 4)
    merged = dcbench.load_results("both")
    assert len(merged.cells) == 1
    row = next(row for row in merged.rows if row["algorithm"] == "inexact")
    assert merged.trace(row)["work"][-1] == row["work"] == row["iterations"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (INNER + "cost: wrok", 'c.yaml:5: cost: no column "wrok". Did you mean "work"'),
        (INNER + "cost: lmo_evals", "c.yaml:5: cost: no column"),
        (INNER + "cost: error", 'c.yaml:5: cost: "error" is a metric'),
        (INNER + "cost: 2 +", "c.yaml:5: cost:"),
        (INNER + "report: {rank_by: eror}", 'c.yaml:5: report.rank_by: no metric "eror"'),
        ("algorithms: [{name: dca, problem: {pul: 1}}]", "c.yaml:4: algorithms[0].problem.pul:"),
        ("algorithms: [{name: dca, problem: {n: 0.5}}]", "c.yaml:4: algorithms[0].problem.n:"),
        (INNER + "dimensions:\n  n: range(10**12)", "c.yaml:6: dimensions.n: 1,000,000,000,000"),
        (INNER + "dimensions: {n: range(2, 6)}", "put the whole range in quotes"),
    ],
)
def test_bad_input_names_its_line_before_any_run(work, run, text, words):
    assert words in run(text, status=2).stderr
    assert not (work.folder / "out").exists()


def test_ranges_are_numpys():
    assert expanded([0, "range(10, 40, 10)"]) == [0, 10, 20, 30]
    assert expanded(["linspace(-0.3, 0.3, 7)"]) == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    assert expanded(["geomspace(1e-3, 0.1, 5)"]) == pytest.approx(np.geomspace(1e-3, 0.1, 5))
    for bad in ("range(0, 1, 0.1)", "range(1, 2, 0)", "linspace(0, 1)", "geomspace(0, 1, 3)"):
        with pytest.raises(dcbench.InputError):
            expanded([bad])


def test_a_large_image_is_shrunk_by_its_means():
    image = np.random.default_rng(0).random((1024, 600, 3))
    stored = Picture.from_bytes(Picture.checked({"image": image}).to_bytes()).image
    np.testing.assert_allclose(stored, image.reshape(512, 2, 300, 2, 3).mean((1, 3)), rtol=1e-6)
    with pytest.raises(dcbench.InputError, match="rows of grey values"):
        Picture.checked({"image": np.ones(4)})
