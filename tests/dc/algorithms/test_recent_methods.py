"""The methods that need further oracles, each against something outside."""

import ast
from dataclasses import replace
from itertools import combinations, product

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, optimize

import dcbench
from dcbench import Convex, Problem, Smooth, Stop, make_problem, parts, solve
from dcbench.bench.checks.functions import check_functions
from tests.support import ROOT, soft

# From Shota Takahashi's code (GitHub: ShotaTakahashi/bregman-proximal-dc-algorithm) on these
# instances: the seed, the extrapolation, and the iterations and f at a relative step of 1e-6.
AUTHORS = [
    (0, 0, 96, 1.57231278543),
    (0, 1, 65, 1.57231305038),
    (1, 0, 84, 1.40146311227),
    (1, 1, 59, 1.40146320224),
    (2, 0, 84, 1.29298668451),
    (2, 1, 59, 1.29298680025),
]


@pytest.mark.parametrize(("seed", "extrapolation", "iterations", "objective"), AUTHORS)
def test_bregman_dca_retraces_its_authors_code(seed, extrapolation, iterations, objective):
    problem = make_problem("phase_retrieval", bound="gaussian", seed=seed)
    result = solve(problem, "bregman_dca", extrapolation=extrapolation, stop=Stop(tol=1e-6))
    assert (result.iterations, result.objective) == (iterations, pytest.approx(objective, 1e-10))


def test_bregman_dca_stays_in_the_domain_of_burgs_entropy():
    b = np.array([0.05, 2.0, 5.0])
    L = b.sum()
    phi = Smooth(lambda x: np.sum(x - b * np.log(x)), lambda x: 1 - b / x)
    oracles = {
        "kernel": lambda x: -L * np.log(x).sum(),
        "kernel_gradient": lambda x: -L / x,
        "bregman_prox": lambda u: -L / u,
    }
    result = solve(Problem(np.ones(3), phi, oracles=oracles), "bregman_dca")
    assert result.x == pytest.approx(b, rel=1e-2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_symmetric", [True, False])
def test_frank_wolfe_finds_scipys_permutation(tmp_path, seed, is_symmetric):
    A, B = np.random.default_rng(seed).random((2, 12, 12))
    if is_symmetric:
        A, B = A + A.T, B + B.T
    np.savetxt(tmp_path / "q.dat", np.vstack([A, B]), header="12", comments="")
    problem = make_problem("quadratic_assignment", file=tmp_path / "q.dat")
    result = solve(problem, "frank_wolfe", stop=Stop(tol=0, max_iter=30))
    theirs = optimize.quadratic_assignment(A, B, options={"maxiter": 30, "tol": 1e-300})
    assert result.metrics["permutation_cost"] == pytest.approx(theirs.fun)


@pytest.mark.parametrize("g", [parts.box(-1, [1, 2, 3]), parts.ball(2), parts.simplex(2)])
def test_auto_takes_frank_wolfe_where_there_is_only_an_lmo(g):
    c = np.array([-3.0, 9.0, 4.0])
    phi = Smooth(lambda x: np.sum((x - c) ** 4), lambda x: 4 * (x - c) ** 3)
    problem = Problem([9.0, 9.0, 9.0], phi, g)  # the start is outside
    result = solve(replace(problem, g=replace(g, prox=None)))
    assert (result.status, result.critical) == ("converged", True)
    assert "frank_wolfe" in result.message
    assert result.objective == pytest.approx(solve(problem).objective, rel=1e-9)


def test_the_frank_wolfe_gap_bounds_the_error_with_a_g_that_is_no_set():
    c = np.array([0.2, -0.9, 3.0])
    g = Convex(
        lambda x: np.abs(x).sum() / 2 if np.abs(x).max() <= 1 else np.inf,
        oracles={"lmo": lambda v: -np.sign(v) * (np.abs(v) > 0.5)},
    )
    problem = Problem(np.zeros(3), parts.least_squares(np.eye(3), c), g)
    result = solve(problem, "frank_wolfe", stop=Stop(metric="gap", tol=1e-3))
    assert 0 <= result.objective - problem.objective(soft(c, 0.5).clip(-1, 1)) <= 1e-3
    assert result.info["gap"] <= 1e-3


def test_svrg_dca_finds_the_eigenvector_in_fewer_passes():
    problem = make_problem("nonnegative_pca", n=5000, p=12)
    budget = {"cost": "subgradient_evals + batch_slope_evals", "stop": Stop(max_cost=15)}
    ours, full = (solve(problem, m, prox_weight=0.3, **budget) for m in ("svrg_dca", "proximal"))
    # On its support, a nonnegative component is the ordinary one.
    Z = problem.data["Z"][:, ours.x > 0]
    best = -np.linalg.eigvalsh(Z.T @ Z / len(Z))[-1] / 2
    assert ours.objective - best < 1e-9 < 1e-6 < full.objective - best
    assert 14.5 < ours.cost <= 15


@pytest.mark.parametrize("density", [1, 0.3])
def test_svrg_dca_agrees_with_full_steps_on_a_convex_classification(density):
    problem = make_problem("classification", n=400, p=10, density=density, penalty="lasso")
    assert solve(problem, "svrg_dca").x == pytest.approx(solve(problem, "pdcae").x, abs=1e-5)


def test_enhanced_dca_always_finds_the_one_d_stationary_point():
    problem = make_problem("four_critical_points")
    starts = [replace(problem, x0=x) for x in np.random.default_rng(0).uniform(-1.5, 1.5, (100, 2))]
    assert all(solve(p, "enhanced_dca").objective == pytest.approx(-2) for p in starts)
    stop = Stop("step", 1e-7)
    assert 15 < sum(solve(p, "dca", stop=stop).metrics["d_stationary"] for p in starts) < 35


@pytest.mark.parametrize(("algorithm", "lam"), product(["dca", "enhanced_dca"], [0.1, 0.5, 3]))
def test_d_stationary_means_that_no_coordinate_leads_down(algorithm, lam):
    problem = make_problem("k_sparse_regression", n=30, p=8, k=3, lam=lam, seed=1)
    result = solve(problem, algorithm)
    moves = 1e-5 * np.vstack([np.eye(8), -np.eye(8)])
    steepest = min(problem.objective(result.x + move) - result.objective for move in moves) / 1e-5
    assert result.metrics["d_stationary"] == (steepest > -1e-4)
    assert algorithm == "dca" or result.metrics["d_stationary"]


def test_enhanced_dca_says_where_it_reached_its_bound():
    problem = make_problem("k_sparse_regression")
    assert (
        "may not be d-stationary" in solve(problem, "enhanced_dca", stop=Stop(max_iter=1)).message
    )
    message = solve(problem, "enhanced_dca").message
    assert "bound of 100 pieces was reached" in message
    assert "may not" not in message


def all_pieces(name):
    """The gradient and the offset of every linear piece in four variables."""
    if name == "l1":
        return [(2 * np.array(signs), 0) for signs in product([1, -1], repeat=4)]
    if name == "capped":
        return [(2 * np.array(s), -2 * np.abs(s).sum()) for s in product([0, 1, -1], repeat=4)]
    places = product(combinations(range(4), 2), product([1, -1], repeat=2))
    return [(2 * np.bincount(where, signs, 4), 0) for where, signs in places]


@pytest.mark.parametrize(
    ("name", "h"),
    [("l1", parts.l1(2)), ("capped", parts.capped_l1(2)["h"]), ("largest", parts.largest(2, 2))],
)
@given(x=st.lists(st.integers(-6, 6), min_size=4, max_size=4), eps=st.integers(0, 12))
def test_active_gradients_against_brute_force(name, h, x, eps):
    x, eps = np.array(x) / 4, eps / 2
    expected = [tuple(q) for q, offset in all_pieces(name) if q @ x + offset >= h.value(x) - eps]
    found = h.oracles["active_gradients"](x.reshape(2, 2), eps).reshape(-1, 4)
    assert sorted(map(tuple, found)) == sorted(expected)


def test_deblurring_without_h_has_cvxpys_minimum():
    problem = make_problem("deblurring", size=12, alpha=0, blur=0.8, lam=0.01, accuracy=1e-9)
    basis = np.eye(144).reshape(-1, 12, 12)
    K = np.array([ndimage.gaussian_filter(e, 0.8, mode="wrap", radius=5).ravel() for e in basis])
    u = cp.Variable((12, 12))
    loss = cp.sum_squares(K @ cp.vec(u, order="C") - problem.data["blurred"].ravel()) / 2
    variation = sum(cp.sum(cp.abs(cp.diff(u, axis=axis))) for axis in (0, 1))
    best = cp.Problem(cp.Minimize(loss + 0.01 * variation)).solve(solver="CLARABEL")
    result = solve(problem, "pdcae", stop=Stop(tol=1e-6))
    assert result.objective == pytest.approx(best, rel=1e-5)
    assert result.counts["inner_step_evals"] > 5 * result.counts["prox_evals"]


@pytest.mark.parametrize(
    ("family", "oracle", "spoil"),
    [
        ("trust_region", "lmo", lambda lmo: lambda v: 0.99 * lmo(v)),
        ("quadratic_assignment", "lmo", lambda lmo: lambda v: lmo(-v)),
        ("box_qp", "lmo", lambda lmo: lambda v: 2 * lmo(v)),
        ("classification", "batch_slope", lambda f: lambda x, rows: len(rows) * f(x, rows)),
        ("phase_retrieval", "kernel", lambda k: lambda x: k(x) / 1000),
        ("phase_retrieval", "kernel_gradient", lambda f: lambda x: 1.01 * f(x)),
        ("phase_retrieval", "bregman_prox", lambda f: lambda u: 1.01 * f(u)),
        ("four_critical_points", "active_gradients", lambda f: lambda x, eps: f(x, eps)[:1]),
        ("four_critical_points", "active_gradients", lambda f: lambda x, eps: f(x, 10.0)),
    ],
)
def test_check_finds_a_wrong_oracle_and_passes_the_right_one(family, oracle, spoil):
    problem = make_problem(family)
    assert [finding for finding in check_functions(problem, []) if finding.violation] == []
    oracles = dict(problem.oracles) | {oracle: spoil(problem.oracles[oracle])}
    findings = check_functions(replace(problem, oracles=oracles), [])
    assert oracle in [finding.part for finding in findings if finding.violation]


@pytest.mark.parametrize(
    "file",
    [
        *(f"dc/algorithms/{name}_dca" for name in ("bregman", "svrg", "enhanced")),
        "dc/algorithms/frank_wolfe",
        *(f"problems/{name}" for name in ("phase_retrieval", "nonnegative_pca", "deblurring")),
        *(f"problems/{name}" for name in ("quadratic_assignment", "k_sparse_regression")),
    ],
)
def test_a_plugin_could_have_been_written_so(file):
    """Besides public names, they take only annotations and their file's reader from dcbench."""
    annotations = {"Array", "Matrix", "Vector", "NonNegative", "Positive", "Size"}
    tree = ast.parse((ROOT / "dcbench" / f"{file}.py").read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    names = {alias.name for node in imports if "dcbench" in node.module for alias in node.names}
    assert names <= {*dcbench.__all__, "parts", *annotations, "read_qaplib", "read_image"}
