"""Experiments on which a careless comparison misleads."""

import json

import pytest

from tests.support import read_rows

PLUGIN = """
    from dataclasses import replace
    import numpy as np
    import dcbench

    @dcbench.register_problem("cut")
    def cut(seed):
        W = np.triu(np.random.default_rng(3).random((30, 30)) < 0.3, 1) * 1.0
        L = np.diag((W + W.T).sum(1)) - W - W.T
        inside = lambda x: 0 if abs(x).max() <= 1 else np.inf
        box = dcbench.Convex(inside, prox=lambda v, _: v.clip(-1, 1))
        h = dcbench.Convex(lambda x: x @ L @ x / 4, gradient=lambda x: L @ x / 2)
        return dcbench.Problem(np.random.default_rng(seed).uniform(-1, 1, 30), g=box, h=h)

    @dcbench.register_problem("scaled")
    def scaled(seed, c=1.0):
        p = dcbench.make_problem("clustering", k=4, seed=seed)
        return replace(p, f=lambda x: c * p.objective(x), optimum=None)

    @dcbench.register_problem("outside")
    def outside():
        g = dcbench.Convex(lambda x: 0 if x[0] >= 0 else np.inf, prox=lambda v, _: v.clip(0))
        return dcbench.Problem([-1.0], dcbench.Smooth(lambda x: x @ x, lambda x: 2 * x, 2), g)

    @dcbench.register_algorithm("jumps")
    def jumps(problem, first=1.0, last=0.0):
        yield dcbench.Step(np.array([first]))
        while True:
            yield dcbench.Step(np.array([last]))
"""


@pytest.fixture
def compared(work):
    def compared(**config):
        work.write("mine.py", PLUGIN)
        work.call(
            "run", work.write("c.yaml", json.dumps({"plugins": "mine.py"} | config)), "--out", "out"
        )
        work.call("compare", "out")
        return {row["algorithm"]: row for row in read_rows("out/ranking.csv")}, read_rows(
            "out/comparison.csv"
        )

    return compared


def test_many_starts_on_one_function_share_its_best_value(compared):
    ranking, _ = compared(problem="cut", seeds=20, algorithms=["dca", "adca"])
    rows = read_rows("out/runs.csv")
    best = min(float(row["objective"]) for row in rows)
    for name, standing in ranking.items():
        reached = sum(float(r["objective"]) < best + 0.5 for r in rows if r["algorithm"] == name)
        assert int(standing["solved"]) == reached < 20


def test_the_units_of_f_change_nothing(compared):
    problem = {"name": "scaled", "parameters": {"c": [1, 1e-3, 1e7]}}
    _, rows = compared(problem=problem, seeds=8, algorithms=["proximal", "adca"])
    names = ("solved", "baseline_solved", "wins", "ties", "same_objective_evaluations_ratio")
    assert len({tuple(row[name] for name in names) for row in rows[:3]}) == 1
    assert 0 < int(rows[0]["baseline_solved"]) < 8


def test_nobody_pays_for_a_tail_and_cells_share_their_starts(compared):
    problem = {"name": "clustering", "parameters": {"k": 6}}
    ranking, rows = compared(
        problem=problem, seeds=6, stop={"tol": [1e-6, 1e-9]}, algorithms=["proximal", "adca"]
    )
    loose, tight, _ = (float(row["same_objective_evaluations_ratio"]) for row in rows)
    assert loose == pytest.approx(tight, rel=0.01)
    assert ranking["adca"]["starts"] == rows[-1]["pairs"] == "6"


def test_near_copies_of_one_observation_get_no_test(compared):
    problems = [
        {"name": "trig_quartic", "dimensions": {"n": n}, "seeds": [n]} for n in range(2, 10)
    ]
    _, rows = compared(problem=problems, algorithms=["proximal", "boosted_proximal"])
    assert (rows[-1]["pairs"], rows[-1]["seeds"]) == ("8", "1")
    assert rows[-1]["iterations_p"] == rows[-1]["iterations_ratio_low"] == ""


@pytest.mark.slow
def test_seeds_that_change_nothing_add_no_weight(work, compared):
    problems = [{"name": "trig_quartic", "seeds": 30}, {"name": "sparse_regression", "seeds": 3}]
    ranking, _ = compared(problem=problems, algorithms=["proximal", "lbfgs"])
    assert [ranking["lbfgs"][name] for name in ("starts", "skipped", "solved")] == ["4", "3", "1"]
    work.call("report", "out", "--format", "markdown")
    rows = read_rows("out/figures/data_profile.csv")
    assert {row["share"] for row in rows if row["algorithm"] == "lbfgs"} == {"0.25"}
    assert {row["accuracy"] for row in rows} == {"0.01", "0.0001", "1e-06"}


def test_an_infeasible_start_gives_all_methods_one_threshold(compared):
    moves = {"exact": (1, 0), "close": (1, 1e-6), "wild": (1e4, 5)}
    algorithms = [
        {"name": "jumps", "label": label, "parameters": {"first": first, "last": last}}
        for label, (first, last) in moves.items()
    ]
    ranking, _ = compared(problem="outside", algorithms=algorithms)
    assert {name: row["solved"] for name, row in ranking.items()} == {
        "exact": "1",
        "close": "1",
        "wild": "0",
    }


@pytest.mark.slow
def test_balls_that_no_probe_leaves_are_instances_of_their_own(compared):
    problem = {"name": "trust_region", "parameters": {"radius": [100, 200], "n": 5}}
    ranking, _ = compared(problem=problem, seeds=3, algorithms=["proximal", "auto"])
    assert (ranking["auto"]["solved"], ranking["auto"]["starts"]) == ("6", "6")


@pytest.mark.slow
def test_restarts_cost_what_the_method_does_and_end_with_no_failure(work, compared):
    algorithms = ["pdcae", {"name": "pdcae", "label": "again", "multistart": True}]
    stop = {"max_evaluations": 600}
    _, rows = compared(problem="sparse_regression", seeds=2, stop=stop, algorithms=algorithms)
    assert (rows[-1]["failed"], rows[-1]["evaluations_ratio"]) == ("0", "")
    assert float(rows[-1]["solving_evaluations_ratio"]) == 1
    assert "budget of 600 evaluations." in work.call("compare", "out").stdout
