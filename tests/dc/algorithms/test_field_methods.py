from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dcbench
from dcbench import Convex, Problem, Smooth, Stop
from dcbench.bench.planning.instances import with_random_start
from dcbench.dc.registry import ALGORITHMS
from tests.support import iterates, random_problem, soft, without_oracles

EVERY = without_oracles(ALGORITHMS.loaded)
TARGET = np.array([3.0, -0.5, 1.5])
NEAR = Smooth(lambda x: np.sum((x - TARGET) ** 2) / 2, lambda x: x - TARGET, 1)
SCALES = np.array([1.0, 10, 100])
L1 = Convex(lambda x: np.abs(x).sum(), prox=soft)
BOX = Convex(lambda x: 0 if np.abs(x).max() <= 1 else np.inf, prox=lambda v, _: v.clip(-1, 1))
HALF_SQUARE = Convex(lambda x: x @ x / 2, gradient=lambda x: x)

# Each with its minimiser, and the methods that must skip it.
TEXTBOOK = {
    "quadratic, L unknown": (
        Problem(
            np.zeros(3), Smooth(lambda x: SCALES @ (x - 1) ** 2, lambda x: 2 * SCALES * (x - 1))
        ),
        np.ones(3),
        set(),
    ),
    "lasso": (Problem(np.zeros(3), NEAR, L1), [2, 0, 0.5], {"lbfgs"}),
    "box, from outside": (Problem(np.full(3, 5.0), NEAR, BOX), [1, -0.5, 1], {"lbfgs"}),
    "double well, no prox": (
        Problem([2.0], g=Convex(lambda x: x**4 / 4, gradient=lambda x: x**3), h=HALF_SQUARE),
        [1],
        set(),
    ),
    "x^2/2 - |x|": (
        Problem([3.0], g=HALF_SQUARE, h=Convex(lambda x: abs(x[0]), subgradient=np.sign)),
        [1],
        {"gist", "lbfgs"},
    ),
}


@pytest.mark.filterwarnings("ignore:the theory assumes a convex phi")
@pytest.mark.parametrize("algorithm", EVERY)
@pytest.mark.parametrize("name", TEXTBOOK)
def test_defaults_solve_textbook_problems(name, algorithm):
    problem, minimiser, unsuited = TEXTBOOK[name]
    unsuited = unsuited | {"bundle"} if problem.g in (L1, BOX) else unsuited
    result = dcbench.solve(problem, algorithm)
    if algorithm in unsuited:
        assert result.status == "skipped"
        assert f"{algorithm} needs" in result.message
    else:
        assert result.status == "converged", result.message
        # The double well and x^2/2 - |x| have a mirror image of their minimiser.
        assert (abs(result.x) if result.x.size == 1 else result.x) == pytest.approx(
            minimiser, abs=1e-4
        )


@pytest.mark.filterwarnings("ignore:the theory assumes")
@pytest.mark.parametrize(
    ("algorithm", "switch", "base", "settings"),
    [
        ("boosted_proximal", {"first_step": 0}, "proximal", {}),
        ("anderson_proximal", {"memory": 0}, "proximal", {}),
        ("inertial_proximal", {"mu": 0, "step": "1/(2*L)"}, "proximal", {"prox_weight": "2*L"}),
        ("dca", {"rho": "L"}, "proximal", {"prox_weight": "2*L"}),
        ("bdca", {"first_step": 0}, "dca", {}),
        ("bdca", {"first_step": 0, "variant": "backtracking"}, "dca", {}),
        ("nmbdca", {"first_step": 0}, "dca", {}),
        ("adca", {"extrapolation": 0}, "dca", {}),
        ("indca", {"gamma": 0}, "dca", {}),
        ("pdcae", {"extrapolation": 0}, "dca", {"rho": 0}),
        ("pdcae", {"restart": 1}, "dca", {"rho": 0}),
    ],
)
def test_without_its_boost_a_method_retraces_its_base(algorithm, switch, base, settings):
    problem = random_problem(0)

    def path(name, **parameters):
        return np.array([step.x for step in iterates(problem, name, 12, **parameters)])

    assert path(algorithm, **switch) == pytest.approx(path(base, **settings), abs=1e-12)
    assert path(algorithm) != pytest.approx(path(base, **settings), abs=1e-6)


def halving():
    """f = x^2/2 with L = 2 claimed, so that a DCA step with rho = 0 halves x."""
    return Problem([1.0], Smooth(lambda x: x @ x / 2, lambda x: x, 2, convex=True))


GOLDEN = (1 + 5**0.5) / 2
BETA = (GOLDEN - 1) / ((1 + (1 + 4 * GOLDEN**2) ** 0.5) / 2)
BETA_NEXT = 0.4340427828


@pytest.mark.parametrize(
    ("algorithm", "parameters", "expected"),
    [
        ("pdcae", {}, [0.5, 0.25, (0.25 - BETA * 0.25) / 2]),
        ("adca", {"rho": 0}, [0.5, (0.5 - BETA_NEXT * 0.5) / 2]),
        ("indca", {"rho": 2, "gamma": 0.5}, [0.75, 0.75 - (0.75 + 0.5 * 0.25) / 4]),
        ("bdca", {"rho": 0, "first_step": 0.25}, [0.5, 0.5 * 0.375, 0.5 * 0.375 * 0.25]),
        ("bdca", {"rho": 0, "variant": "backtracking", "first_step": 3}, [0.5 - 1.5 * 0.5]),
        ("nmbdca", {"rho": 0, "first_step": 2, "omega": 1.9}, [0.0]),
        ("nmbdca", {"rho": 0, "first_step": 2, "omega": 2.1}, [-0.5, 0.0]),
    ],
)
def test_first_steps_worked_out_on_paper(algorithm, parameters, expected):
    steps = iterates(halving(), algorithm, len(expected), **parameters)
    assert [step.x[0] for step in steps] == pytest.approx(expected)


def test_the_plain_split_solves_a_convex_problem_in_one_step():
    problem = dcbench.make_problem("sparse_regression", penalty="lasso")
    (first,) = iterates(problem, "dca", 1, split="plain", rho=0)
    assert problem.stationarity(first.x) < 1e-4


def test_lbfgs_takes_scipys_own_steps():
    from scipy.optimize import minimize

    problem, theirs = dcbench.make_problem("trig_quartic", start="b"), []
    minimize(
        problem.objective,
        problem.x0,
        jac=problem.gradient,
        method="L-BFGS-B",
        callback=theirs.append,
    )
    assert np.array([s.x for s in iterates(problem, "lbfgs", 10)]) == pytest.approx(
        np.array(theirs[:10])
    )


def test_the_methods_agree_on_a_log_sum_regression():
    problem = dcbench.make_problem("sparse_regression", penalty="log_sum", n=80, p=120)
    values = [dcbench.solve(problem, a).objective for a in EVERY if a not in ("lbfgs", "bundle")]
    assert np.ptp(values) < 1e-10


@pytest.mark.slow
def test_who_finds_the_minimum_among_four_critical_points():
    problem, stop = dcbench.make_problem("four_critical_points"), Stop("step", 1e-7)
    starts = [with_random_start(problem, (-1.5, 1.5), seed) for seed in range(1000)]

    def share(algorithm, **parameters):
        return np.mean(
            [dcbench.solve(p, algorithm, stop=stop, **parameters).objective < -1.99 for p in starts]
        )

    assert share("dca", rho=0) == pytest.approx(0.25, abs=0.04)
    assert share("bdca", rho=0, variant="backtracking", first_step=1) > 0.99
    assert share("bdca") > 0.99


@given(st.integers(0, 10**6), st.sampled_from(["smooth", "l1", "box"]))
def test_anderson_keeps_the_decrease_and_the_constraints(seed, kind):
    problem = random_problem(seed, smooth_g=kind == "smooth")
    if kind == "box":
        problem = replace(problem, g=BOX, x0=problem.x0.clip(-1, 1))
    f, x, L = problem.objective, problem.x0, problem.lipschitz
    for step in iterates(problem, "anderson_proximal", 30, prox_weight=2 * L):
        d = step.proximal_point - x
        assert f(step.x) <= f(step.proximal_point) <= f(x) - L * (d @ d) / 2 + 1e-10
        x = step.x


@pytest.mark.parametrize("n", [5, 6, 50, 99, 200, 350, 500, 777, 1000])
def test_anderson_solves_the_hard_start(n):
    problem = dcbench.make_problem("trig_quartic", n=n, start="b")
    assert (
        dcbench.solve(problem, "anderson_proximal", stop=Stop("target", 1e-8, 300)).status
        == "converged"
    )
