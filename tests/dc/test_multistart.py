"""Budgets of evaluations, and restarts within them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import dcbench
from dcbench import Constraint, Convex, Problem, Smooth, Stop, make_problem, parts, solve
from dcbench.dc.registry import ALGORITHMS
from tests.support import random_problem

BUILT_IN = sorted(
    name for name, entry in ALGORITHMS.loaded.items() if "dcbench." in entry.function.__module__
)


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(ALGORITHMS, "loaded", dict(ALGORITHMS.loaded))


def evaluations(result):
    return sum(count for name, count in result.counts.items() if name.endswith("_evals"))


def indefinite(n, seed):
    """A quadratic on a box, as plain functions, and its least value at a corner."""
    rng = np.random.default_rng(seed)
    Q = np.triu(rng.standard_normal((n, n)), 1)
    Q, c = Q + Q.T, rng.standard_normal(n)
    phi = Smooth(lambda x: x @ Q @ x / 2 + c @ x, lambda x: Q @ x + c, np.linalg.norm(Q, 2))
    corners = np.array(list(itertools.product([2.0, 5.0], repeat=n)))
    least = (np.einsum("ij,jk,ik->i", corners, Q, corners) / 2 + corners @ c).min()
    return Problem(np.full(n, 3.0), phi, parts.box(2, 5)), least


@pytest.mark.filterwarnings("ignore::dcbench.ConditionWarning")
@pytest.mark.parametrize("multistart", [False, True])
@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_a_budget_is_never_exceeded_and_restarts_spend_it(algorithm, multistart):
    problem = make_problem("trig_quartic", n=4, start="b")
    for budget in (1, 7, 150):
        result = solve(problem, algorithm, stop=Stop(max_evaluations=budget), multistart=multistart)
        if result.status == "skipped":
            return
        assert result.status in ("max_evaluations", "converged")
        assert evaluations(result) == budget or (not multistart and evaluations(result) < budget)
        assert result.objective == problem.objective(result.x)


def test_every_method_gets_the_same_starts_and_the_answer_is_the_best():
    seen = {"first": [], "second": []}

    def register(name, calls):
        @dcbench.register_solver(name)
        def stays(problem):
            seen[name].append(problem.x0)
            for _ in range(calls):
                problem.objective(problem.x0)
            return problem.x0

    register("first", 1), register("second", 3)
    problem = Problem([[1.0, 2.0]], Smooth(np.sum, np.ones_like), parts.box(0, 9))
    problem = replace(problem, draw_start=lambda rng: rng.uniform(0, 9, (1, 2)))
    for name in seen:
        result = solve(problem, name, stop=Stop(max_evaluations=60), multistart=True, seed=3)
        assert result.objective == min(start.sum() for start in seen[name])
        assert result.x.shape == (1, 2)
        assert (np.diff(result.trace["objective"]) <= 0).all()
    assert (len(seen["first"]), len(seen["second"])) == (60, 20)
    assert np.array_equal(seen["first"][:20], seen["second"])
    assert seen["first"][0].tolist() == [1, 2]
    solve(problem, "second", stop=Stop(max_evaluations=6), multistart=True, seed=4)
    assert not np.array_equal(seen["second"][-1], seen["second"][1])


def test_a_solver_that_reports_nothing_is_stopped_at_the_budget_with_its_best_point():
    tried = []

    @dcbench.register_solver("silent")
    def silent(problem):
        def objective(x):
            try:
                tried.append(problem.objective(x))
            except Exception:
                return 0.0
            return tried[-1]

        return minimize(objective, problem.x0, method="Nelder-Mead").x

    result = solve(make_problem("trig_quartic"), "silent", stop=Stop(max_evaluations=40))
    assert (result.status, len(tried), result.objective) == ("max_evaluations", 40, min(tried))


def test_work_that_cannot_be_counted_is_not_restarted_for_ever():
    dcbench.register_solver("reads")(lambda problem: 0 * problem.data["X"][0])
    problem = make_problem("sparse_regression")
    result = solve(problem, "reads", stop=Stop(max_evaluations=100), multistart=True)
    assert "cannot be counted" in result.message
    assert (
        "best of 5 starts"
        in solve(problem, "reads", stop=Stop(max_iter=5), multistart=True).message
    )


def test_the_answer_is_feasible_though_other_points_are_lower():
    answers = iter([[0.0], [3.0], [1.5], [0.5]])
    dcbench.register_solver("listed", constraints=True)(lambda problem: next(answers))
    outside = Constraint(Convex(lambda x: 1 - x[0], gradient=lambda x: -np.ones(1)))
    problem = Problem([0.2], parts.least_squares([[1.0]], [0.0]), constraints=[outside])
    result = solve(problem, "listed", stop=Stop(max_iter=4), multistart=True)
    assert (result.x.tolist(), result.violation, result.critical) == ([1.5], 0, False)


def test_a_target_ends_the_restarts():
    problem, least = indefinite(10, 0)
    stop = Stop("target", least + 1e-9, max_evaluations=30_000)
    result = solve(problem, "proximal", stop=stop, multistart=True)
    assert (result.status, result.objective) == ("converged", pytest.approx(least))
    assert evaluations(result) < 30_000


def test_a_bad_draw_is_named():
    problem = replace(make_problem("sparse_regression"), draw_start=lambda rng: np.zeros(3))
    result = solve(problem, "gist", stop=Stop(max_evaluations=1000), multistart=True)
    assert result.status == "error" and "draw_start" in result.message


@pytest.mark.parametrize("seed", range(5))
def test_auto_finds_the_minimum_that_brute_force_does(seed):
    problem, least = indefinite(14, seed)
    result = solve(problem, stop=Stop(max_evaluations=3000), multistart=True, seed=seed)
    assert (result.status, result.objective) == ("converged", pytest.approx(least))


@given(st.integers(0, 10**6), st.booleans(), st.integers(1, 1500), st.integers(1, 1500))
def test_more_budget_never_gives_auto_a_worse_answer(seed, on_a_box, budget, more):
    problem = indefinite(8, seed)[0] if on_a_box else random_problem(seed)
    short, long = (
        solve(problem, stop=Stop(max_evaluations=each), multistart=True, seed=seed)
        for each in (budget, budget + more)
    )
    assert long.objective <= short.objective


def test_wrapping_a_method_does_not_change_what_it_costs():
    problem = make_problem("sparse_regression")
    plain = solve(problem, "pdcae")
    wrapped = solve(
        problem, "pdcae", stop=Stop(max_evaluations=evaluations(plain)), multistart=True
    )
    assert (wrapped.counts, wrapped.iterations) == (plain.counts, plain.iterations)


@pytest.mark.parametrize("at_corners", [False, True])
def test_continuation_finds_a_planted_cut(at_corners):
    rng = np.random.default_rng(0)
    side = rng.choice([-1, 1], 200)
    W = np.triu((rng.random((200, 200)) < 0.06) & (side[:, None] != side), 1).astype(float)
    W += W.T
    laplacian = np.diag(W.sum(axis=1)) - W
    h = Convex(lambda x: x @ laplacian @ x / 4, gradient=lambda x: laplacian @ x / 2)
    problem = Problem(rng.uniform(-1, 1, 200), g=parts.box(-1, 1), h=h)
    result = solve(problem, "continuation", steps=300, at_corners=at_corners)
    assert (result.status, result.objective) == ("converged", pytest.approx(-W.sum() / 2))
    assert solve(problem, "proximal").objective > 0.8 * result.objective


@pytest.mark.parametrize("seed", range(8))
def test_continuation_takes_no_endless_step_where_f_is_separable(seed):
    steps = []

    def prox(v, step):
        steps.append(step)
        return v / (1 + 6 * step)

    g = Convex(lambda x: 3 * x @ x, prox=prox)
    h = Convex(lambda x: 0.7 * x @ x + x.sum(), gradient=lambda x: 1.4 * x + 1)
    problem = Problem(np.random.default_rng(seed).standard_normal(3), g=g, h=h)
    solve(problem, "continuation", steps=20, stop=Stop(max_iter=40))
    assert max(steps[:20]) < 10


def test_a_spin_glass_on_a_ring_is_solved_by_the_scaled_continuation():
    rng = np.random.default_rng(0)
    weights = rng.standard_normal(60)
    W = np.diag(weights[:-1], 1)
    W[0, -1] = weights[-1]
    W += W.T
    phi = dcbench.Smooth(lambda x: x @ W @ x / 2, lambda x: W @ x, convex=False)
    problem = Problem(rng.uniform(-1, 1, 60), phi=phi, g=parts.box(-1, 1))
    # Every bond can be satisfied, or else all but the weakest.
    is_frustrated = np.prod(-np.sign(weights)) < 0
    lowest = -np.abs(weights).sum() + 2 * is_frustrated * np.abs(weights).min()
    result = solve(problem, stop=Stop(max_evaluations=30_000), multistart=True)
    assert result.objective == pytest.approx(lowest, rel=2e-3)


def test_iterations_are_known_wherever_the_budget_ends():
    problem, _ = indefinite(6, 0)
    for budget in range(40, 100):
        assert solve(problem, "gist", stop=Stop(max_evaluations=budget), multistart=True).iterations
