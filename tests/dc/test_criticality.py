"""`converged` and `critical` mean the same in any units."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dcbench
from dcbench import Constraint, Convex, Problem, Smooth, Stop, make_problem, parts, solve
from dcbench.dc.registry import ALGORITHMS
from tests.dc.known_answers import KINDS, SHAPES, from_afar, known
from tests.support import soft

BUILT_IN = sorted(
    name for name, entry in ALGORITHMS.loaded.items() if "dcbench." in entry.function.__module__
)
powers = st.integers(-12, 12).map(lambda power: 10.0**power)
known_problems = st.builds(
    known,
    kind=st.sampled_from(KINDS),
    seed=st.integers(0, 1000),
    x_unit=powers,
    x_shift=st.sampled_from([0, 1e3, 1e6, 1e9]),
    f_unit=powers,
    f_shift=st.sampled_from([0, 1e3, -1e6, 1e9]),
    spread=st.sampled_from([0, 0, 3, 6, 12]),
)


@pytest.fixture(autouse=True, scope="module")
def plugins():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ALGORITHMS, "loaded", dict(ALGORITHMS.loaded))

        @dcbench.register_solver("answers", constraints=True)
        def answers(problem, *, x=None):
            return problem.x0 if x is None else x

        @dcbench.register_algorithm("one_coordinate", needs=["prox", "lipschitz"])
        def one_coordinate(problem):
            rng, x = np.random.default_rng(0), problem.x0.copy()
            while True:
                i = rng.integers(x.size)
                x[i] = problem.proximal_step(x, problem.lipschitz)[i]
                yield dcbench.Step(x)

        yield


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("algorithm", BUILT_IN)
@settings(max_examples=25)
@given(case=known_problems)
def test_no_run_is_wrongly_converged_by_default(algorithm, case):
    limit = 30 if algorithm in ("penalty_dca", "bundle") else 300
    result = solve(case.problem, algorithm, stop=Stop(max_iter=limit))
    assert result.status not in ("error", "diverged")
    if result.status == "converged":
        assert case.gap(result.x) < 1e-6
    if result.critical:
        assert case.gap(result.x) < 1e-5


@settings(max_examples=150)
@given(known_problems)
def test_a_minimiser_is_critical_and_a_start_is_not(case):
    assert solve(case.problem, "answers").critical is False
    assert solve(case.problem, "answers", x=case.minimiser).critical is True
    assert solve(replace(case.problem, x0=case.minimiser), "answers").critical is True


@given(known_problems.filter(lambda case: case.problem.g is None or case.problem.g.prox))
def test_auto_solves_it_however_it_is_scaled(case):
    result = solve(case.problem)
    assert (result.status, result.critical) == ("converged", True)
    assert case.gap(result.x) < 1e-6


distances = st.sampled_from([0, 1e-12, 1e-8, 1e-4, 1, 1e2, 1e4, 1e6, 1e8])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("algorithm", ["auto", "proximal", "pdcae", "gist", "anderson_proximal"])
@settings(max_examples=20)
@given(seed=st.integers(0, 1000), distance=distances, tol=st.sampled_from([None, None, 1e-6]))
def test_where_a_run_began_does_not_excuse_where_it_ended(shape, algorithm, seed, distance, tol):
    case = from_afar(shape, seed, distance)
    stop = Stop(max_iter=400) if tol is None else Stop(tol=tol, max_iter=400)
    result = solve(case.problem, algorithm, stop=stop)
    assert result.status != "error"
    if result.critical:
        assert case.gap(result.x) < 1e-3
    if result.status == "converged" and tol is None:
        assert case.gap(result.x) < 1e-4


@pytest.mark.parametrize("shape", SHAPES)
@given(seed=st.integers(0, 1000), distance=distances)
def test_the_verdict_on_a_point_is_the_same_from_any_start(shape, seed, distance):
    case = from_afar(shape, seed, distance)
    assert solve(case.problem, "answers", x=case.minimiser).critical is True
    wrong = case.minimiser + 0.1
    assert solve(case.problem, "answers", x=wrong).critical is False


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=10)
@given(seed=st.integers(0, 1000))
def test_a_run_from_its_own_answer_converges_and_is_no_worse(shape, seed):
    problem = from_afar(shape, seed, 1).problem
    first = solve(problem)
    again = solve(replace(problem, x0=first.x))
    assert (again.status, again.critical) == ("converged", True)
    assert again.objective <= first.objective + 1e-12


def test_a_large_intercept_does_not_hide_the_other_coefficients():
    rng = np.random.default_rng(0)
    A = np.column_stack([np.ones(100), rng.standard_normal((100, 3))])
    b = A @ [1e6, 1, 2, 3] + rng.standard_normal(100)
    problem = Problem(np.zeros(4), parts.least_squares(A, b))
    best = np.linalg.lstsq(A, b)[0]
    assert solve(problem, "answers", x=best + np.array([0, 1, 0, 0])).critical is False
    assert solve(problem, "answers", x=best).critical is True


def test_a_long_flat_valley_from_far_away():
    rng = np.random.default_rng(6)
    loss = parts.least_squares(rng.standard_normal((30, 60)), rng.standard_normal(30))
    result = solve(
        Problem(np.full(60, 1e8), loss, parts.l1(0.1)), "pdcae", stop=Stop(max_iter=3000)
    )
    assert result.objective > 1e6
    assert (result.status != "converged", result.critical) == (True, False)


def test_a_minimum_at_the_origin_has_no_size_to_go_by():
    bowl = Problem([3.0, 4.0], parts.least_squares(np.diag([1.0, 2.0]), [0, 0]))
    assert solve(bowl, "proximal", stop=Stop(tol=1e-6)).critical is True
    assert solve(bowl, "proximal").iterations < 100


def test_a_prox_too_inexact_to_descend_cannot_tell():
    rng, n = np.random.default_rng(0), 200
    w = np.linspace(0.05, 1, n)
    b = w * np.repeat([0, 1, -1, 2], 50) + 0.1 * rng.standard_normal(n)

    def prox(v, step):  # of total variation, by a few dual steps
        p = np.zeros(n - 1)
        for _ in range(30):
            x = v + np.diff(p, prepend=0, append=0)
            p = (p + np.diff(x) / 4).clip(-step / 2, step / 2)
        return v + np.diff(p, prepend=0, append=0)

    g = Convex(lambda x: np.abs(np.diff(x)).sum() / 2, prox=prox)
    problem = Problem(b, parts.least_squares(np.diag(w), b), g)
    for algorithm in ("proximal", "bdca", "auto"):
        result = solve(problem, algorithm, stop=Stop(max_iter=300))
        assert result.objective > 3.642  # CVXPY finds the minimum to be 3.6411
        assert result.critical is not True


@pytest.mark.parametrize("algorithm", ["auto", "dca", "pdcae"])
@pytest.mark.parametrize("seed", range(10))
def test_a_projection_by_bisection(algorithm, seed):
    simplex = pytest.importorskip("pyproximal").Simplex(8, 1.0)
    rng = np.random.default_rng(seed)
    loss = parts.least_squares(rng.standard_normal((20, 8)), 3 * rng.standard_normal(20))
    result = solve(Problem(np.zeros(8), loss, simplex), algorithm, stop=Stop(max_iter=1500))
    exact = solve(Problem(np.zeros(8), loss, parts.simplex()))
    assert (result.status, result.objective) == ("converged", pytest.approx(exact.objective))


@pytest.mark.parametrize("seed", range(10))
def test_the_test_stays_within_the_domain_of_g(seed):
    rng = np.random.default_rng(seed)
    loss = parts.least_squares(rng.standard_normal((40, 10)), rng.standard_normal(40))
    points = []
    phi = Smooth(
        lambda x: points.append(x) or loss.value(x),
        lambda x: points.append(x) or loss.gradient(x),
        loss.lipschitz,
    )
    result = solve(Problem(np.full(10, 0.5), phi, parts.box(0, 1)), "proximal", stop=Stop(tol=1e-2))
    assert result.critical is False
    assert np.min(points) > -1e-9 and np.max(points) < 1 + 1e-9


@pytest.mark.parametrize("form", ["prox", "subgradients", "constraints"])
def test_every_form_keeps_its_deadline(form, monkeypatch):
    monkeypatch.setattr("dcbench.dc.solving.stopper._LEAST_SECONDS_TO_TEST", 0.0)
    case = known("subgradients" if form == "subgradients" else "lasso", seed=0)
    problem = case.problem
    if form == "constraints":
        problem = replace(
            problem,
            constraints=[Constraint(parts.l1(), Convex(lambda x: 99.0, gradient=np.zeros_like))],
        )
    result = solve(problem, "answers", x=case.minimiser)
    assert (result.critical, result.objective) == (None, problem.objective(case.minimiser))


def test_the_test_catches_the_users_faults_and_not_its_own(monkeypatch):
    broken = Problem([1.0], Smooth(lambda x: x @ x, lambda x: 1 / 0))
    result = solve(broken, "answers", x=[0.5])
    assert (result.objective, result.critical) == (0.25, None)
    monkeypatch.setattr("dcbench.dc.solving.criticality.find_step_size", lambda *_, **__: 1 / 0)
    result = solve(regression(1)[0], "proximal")
    assert (result.status, result.message) == ("error", "ZeroDivisionError: division by zero")


def regression(unit, start=0.0):
    rng = np.random.default_rng(1)
    A = rng.standard_normal((80, 6))
    b = A @ np.array([2, -1, 1, 0, 0, 1.5]) + 0.3 * rng.standard_normal(80)
    residual = b - A @ np.linalg.lstsq(A, b)[0]
    A[:, 0] *= unit
    problem = Problem(np.full(6, start), parts.least_squares(A, b))
    return problem, residual @ residual / 2


@pytest.mark.parametrize("start", [0.0, 1.0])
@pytest.mark.parametrize("unit", [1e-9, 1e5, 1e9])
def test_a_column_in_other_units(unit, start):
    problem, minimum = regression(unit, start)
    for algorithm in ("proximal", "pdcae"):
        result = solve(problem, algorithm)
        assert (result.status, result.critical) == ("stalled", False)
        assert "scaling of x" in result.message and "entry 0" in result.message
    stated = solve(problem, "proximal", stop=Stop(tol=1e-8))
    assert (stated.status, stated.critical) == ("converged", False)
    assert "not critical" in stated.message
    for stop in (Stop(), Stop(tol=1e-8)):
        assert solve(problem, stop=stop).objective == pytest.approx(minimum)


def test_the_badly_scaled_function_of_brown():
    def value(x):
        return (x[0] - 1e6) ** 2 + (x[1] - 2e-6) ** 2 + (x[0] * x[1] - 2) ** 2

    def gradient(x):
        r = x[0] * x[1] - 2
        return 2 * np.array([x[0] - 1e6 + r * x[1], x[1] - 2e-6 + r * x[0]])

    problem = Problem([1.0, 1.0], Smooth(value, gradient))
    assert solve(problem).objective < 1e-12
    for algorithm in ("proximal", "bdca", "anderson_proximal", "gist", "lbfgs"):
        result = solve(problem, algorithm, stop=Stop(max_iter=2000))
        assert result.status != "converged" or result.objective < 1e-6


@pytest.mark.parametrize("algorithm", ["anderson_proximal", "gist", "lbfgs", "proximal", "auto"])
@pytest.mark.parametrize("stop", [Stop(max_iter=500), Stop(tol=1e-8, max_iter=500)])
def test_no_minimum(algorithm, stop):
    valley = Smooth(lambda x: x[0] + x[1] ** 2, lambda x: np.array([1, 2 * x[1]]), 2, convex=True)
    hill = Smooth(lambda x: -x @ x, lambda x: -2 * x, 2)
    for phi in (valley, hill):
        result = solve(Problem([1.0, 2.0], phi), algorithm, stop=stop)
        assert "unbounded below" in result.message
        assert result.critical is False
        assert stop.is_stated or result.status != "converged"


def test_a_method_that_moves_one_coordinate_at_a_time_is_not_stopped_by_a_zero_step():
    problem = make_problem("sparse_regression", p=60)
    result = solve(problem, "one_coordinate")
    assert result.status == "converged"
    assert result.objective == pytest.approx(solve(problem, "proximal").objective)
    for stop in (Stop("stationarity", 1e-9), Stop("target", result.objective + 1e-8)):
        assert solve(problem, "one_coordinate", stop=stop).status == "converged"


@pytest.mark.parametrize("has_prox", [True, False])
def test_a_bundle_too_small_for_the_kink_has_not_converged(has_prox):
    problem = make_problem("joki", number=4, n=200)
    if not has_prox:
        problem = replace(problem, g=replace(problem.g, prox=None))
    result = solve(problem, "bundle", probes=0)
    assert result.objective > 0.01
    assert (result.status, result.critical) == ("stalled", False)


def test_a_saddle_and_a_kink_of_h_are_critical():
    saddle = Smooth(
        lambda x: x[0] ** 2 - x[1] ** 2 + x[1] ** 4, lambda x: x * [2, 4 * x[1] ** 2 - 2]
    )
    assert solve(Problem([1.0, 1.0], saddle), "answers", x=[1e-9, 3e-10]).critical is True
    assert solve(Problem([1.0, 1.0], saddle), "answers", x=[0, 0.1]).critical is False
    result = solve(replace(make_problem("four_critical_points"), x0=[1.0, 1.0]), "dca")
    assert (result.status, result.critical) == ("converged", True)
    assert result.objective == pytest.approx(0, abs=1e-9)


def test_an_inexact_prox():
    rng = np.random.default_rng(0)

    def prox(v, step):
        return soft(v, step) + 1e-8 * rng.standard_normal(v.size)

    g = Convex(lambda x: np.abs(x).sum(), prox=prox, accuracy=1e-7)
    problem = Problem([4.0, 4.0], parts.least_squares(np.eye(2), [3, 0.5]), g)
    assert solve(problem, "proximal", stop=Stop(tol=1e-6)).critical is True
    assert solve(replace(problem, x0=[2.0, 0.0]), "answers").critical is True
    assert solve(problem, "proximal", stop=Stop(max_iter=1)).critical is False


@pytest.mark.parametrize("g", [parts.simplex(), parts.ball(1.0), parts.box(0, 1)])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_linear_function_over_a_set(g, unit):
    c = np.array([0.3, -0.7, 0.1])
    problem = Problem([0.2, 0.3, 0.5], Smooth(lambda x: unit * c @ x, lambda x: unit * c, 0), g)
    minimiser = -c / np.linalg.norm(c) if g.value(-c) == 0 else np.array([0.0, 1, 0])
    assert solve(replace(problem, x0=minimiser), "answers").critical is True
    assert solve(problem, "answers", x=0.99 * minimiser + 0.01 * problem.x0).critical is False


@pytest.mark.parametrize("radius", [1e-2, 1, 1e3])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_along_a_circle(radius, unit):
    square = Convex(lambda x: x @ x, gradient=lambda x: 2 * x)
    constant = Convex(lambda x: radius**2, gradient=np.zeros_like)
    height = Smooth(lambda x: unit * x[1], lambda x: np.array([0.0, unit]), lipschitz=0)
    circle = [Constraint(square, constant, equality=True)]
    two_halves = [Constraint(square, constant), Constraint(constant, square)]
    for constraints in (circle, two_halves):
        problem = Problem([radius, 0.0], height, constraints=constraints)
        idle = solve(problem, "answers", stop=Stop(tol=1e-6))
        assert (idle.status, idle.critical) == ("stalled", False)
        assert solve(replace(problem, x0=[0.0, -radius]), "answers").critical is True
        result = solve(problem)
        assert (result.status, result.critical) == ("converged", True)
        assert result.objective == pytest.approx(-unit * radius, rel=1e-3)


def test_it_cannot_be_told_without_derivatives():
    result = solve(Problem([1.0], g=Convex(lambda x: abs(x[0]))), "answers")
    assert result.critical is None


def test_a_domain_that_a_trial_leaves_is_no_fault():
    barrier = Smooth(lambda x: x[0] - math.log(x[0]), lambda x: 1 - 1 / x)
    assert solve(Problem([30.0], barrier), "answers").critical is False
    assert solve(Problem([30.0], barrier), "answers", x=[1.0]).critical is True


def test_a_target_for_a_maximum_is_missed_from_below():
    problem = Problem([1.0], Smooth(lambda x: x @ x, lambda x: 2 * x, 2), maximise=True)
    result = solve(problem, "proximal", stop=Stop("target", 5, max_iter=2), prox_weight=4)
    assert "the objective is -0.0625 at iteration 2, below 5" in result.message


def test_a_rule_is_stated_by_either_of_its_two_keys():
    assert not replace(Stop(max_iter=5), max_seconds=1).is_stated
    assert Stop(tol=1e-8).is_stated and Stop("relative_step").is_stated


def test_stops_are_equal_if_they_behave_alike():
    assert Stop() != Stop(tol=1e-8) == Stop("relative_step")
    assert Stop(max_evaluations=5) != Stop(max_evaluations=5, max_iter=100_000)
    assert len({Stop(), Stop(), Stop(max_iter=100_000)}) == 1
    assert eval(repr(Stop(tol=1e-3, max_iter=7))) == Stop(tol=1e-3, max_iter=7)


def test_a_far_start_does_not_excuse_a_point_under_constraints():
    bound = Constraint(Convex(lambda x: x[0] - 1e5, gradient=np.ones_like))
    problem = Problem([1e4], parts.least_squares([[1.0]], [0.0]), constraints=[bound])
    assert solve(problem, "answers", x=[10.0]).critical is False
    assert solve(problem, "answers", x=[1e-6]).critical is True


@pytest.mark.parametrize("number", [1, 2, 3, 5, 7, 8])
def test_a_minimum_found_through_a_conic_prox_is_known_to_be_critical(number):
    problem = dcbench.make_problem("joki", number=number)
    result = dcbench.solve(problem)
    assert result.objective == pytest.approx(problem.optimum, abs=1e-8)
    assert result.critical is True


@pytest.mark.parametrize("least", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("factor", [1, 4])
def test_a_small_coordinate_near_the_edge_of_phis_domain(least, factor):
    b = np.array([least, 2.0, 5.0])
    phi = Smooth(lambda x: np.sum(x - b * np.log(x)), lambda x: 1 - b / x)
    result = solve(Problem(np.ones(3), phi), "answers", x=(b * [factor, 1, 1]).tolist())
    assert result.critical is (factor == 1)
