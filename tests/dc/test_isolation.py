"""Runs cannot touch each other, or themselves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import dcbench
from dcbench import Convex, Problem, Smooth, Stop, make_problem, parts, solve
from dcbench.dc.oracles import rewrapped
from dcbench.dc.registry import ALGORITHMS, PROBLEMS
from tests.dc.test_criticality import BUILT_IN
from tests.support import soft


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(ALGORITHMS, "loaded", dict(ALGORITHMS.loaded))


def careless(function, work):
    """The same function, but it spoils its argument and answers in an array that others use."""

    def call(x, *others):
        answer = function(x, *others)
        if np.ndim(answer):
            work[...] = answer
            answer = work
        x[...] = np.nan
        return answer

    return call


@pytest.mark.filterwarnings("ignore::dcbench.ConditionWarning")
@pytest.mark.parametrize("shape", [(6,), (2, 3)])
@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_careless_functions_give_the_run_of_plain_ones(algorithm, shape):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((20, 6)), rng.standard_normal(20)

    def run(wrap):
        phi = Smooth(
            wrap(lambda x: np.sum((A @ x.ravel() - b) ** 2) / 2),
            wrap(lambda x: (A.T @ (A @ x.ravel() - b)).reshape(shape)),
            np.linalg.norm(A, 2) ** 2,
        )
        g = Convex(wrap(lambda x: np.abs(x).sum()), prox=wrap(soft), subgradient=wrap(np.sign))
        h = Convex(wrap(lambda x: np.sum(x**2) / 2), gradient=wrap(lambda x: 1.0 * x))
        problem = Problem(np.ones(shape), phi, g, h, metrics={"sum": wrap(np.sum)})
        result = solve(problem, algorithm, stop=Stop(max_iter=60), multistart=True)
        return result.status, result.critical, result.counts, result.metrics, result.x.tolist()

    work = np.empty(shape)
    assert run(lambda function: careless(function, work)) == run(lambda function: function)


@pytest.mark.parametrize(
    "name", [e.name for e in PROBLEMS.entries() if "dcbench." in e.function.__module__]
)
def test_our_own_functions_need_no_copies(name):
    needed = {"data_regression": {"file": "configs/data/diabetes.csv", "target": "y"}}
    problem = make_problem(name, **needed.get(name, {})).flat
    functions = []
    rewrapped(problem, lambda function, role: functions.append((function, role)))
    x = problem.x0 + 0.1
    for function, role in functions:
        if role.returns == "point" and function is not problem.subproblem:
            others = (0.5,) if role.name == "prox" else ()
            given = x.copy()
            first = function(given, *others)
            assert np.array_equal(given, x)
            assert not np.shares_memory(first, function(x.copy(), *others))


def test_a_method_cannot_change_the_data_of_the_next():
    large = np.ones((600, 600))
    data = {"small": np.ones(3), "nested": {"list": [np.ones(2)]}, "sparse": sparse.eye(3).tocsr()}

    @dcbench.register_solver("flips")
    def flips(problem, *, name="small"):
        array = problem.data[name]
        if name == "nested":
            array = array["list"][0]
        if name == "large":
            assert np.shares_memory(array, large)
        array *= -1
        return problem.x0

    problem = Problem([1.0], parts.least_squares([[1.0]], [1.0]), data=data | {"large": large})
    for name in data:
        assert solve(problem, "flips", name=name).status == "converged"
    assert data["small"].sum() == data["sparse"].sum() == 3
    assert data["nested"]["list"][0].sum() == 2
    result = solve(problem, "flips", name="large")
    assert result.status == "error" and "copy it" in result.message
    assert large.min() == 1 and large.flags.writeable


def test_copies_are_off_the_clock(monkeypatch):
    now = [0.0]

    def slow_copy(value):
        now[0] += 100
        return value

    def gradient(x):
        now[0] += 1
        return x

    monkeypatch.setattr("dcbench.dc.solving.solve.perf_counter", lambda: now[0])
    monkeypatch.setattr("dcbench.dc.solving.counting.own_copy", slow_copy)
    problem = Problem([8.0], Smooth(lambda x: x @ x / 2, gradient, 1))
    result = solve(problem, "boosted_proximal", stop=Stop(max_iter=3), prox_weight=9)
    assert result.seconds == 3


def test_an_unstated_max_iter_gives_way_to_a_budget(monkeypatch):
    problem = make_problem("trig_quartic", n=2, start="b")
    stop = Stop("step", 0, max_evaluations=3000)
    vars(stop)["max_iter"] = type(stop.max_iter)(10)  # as if the default were that small
    assert solve(problem, "dca", stop=stop, multistart=True).iterations == 1000
    assert solve(problem, "dca", stop=replace(stop, max_iter=10)).iterations == 10


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("multistart", [False, True])
@pytest.mark.parametrize("after", [0, 3, 30])
@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_method_ends_when_the_functions_turn_to_nan(algorithm, after, multistart):
    calls = iter(range(10**5))  # a loop without a bound would use these up, and end in an error

    def spoilt(value):
        return value * (np.nan if next(calls) >= after else 1)

    phi = Smooth(lambda x: spoilt(np.sum(np.cos(x))), lambda x: spoilt(-np.sin(x)), 1)
    solve(Problem([1.0, 2.0], phi), algorithm, stop=Stop(max_iter=50), multistart=multistart)
    assert next(calls, None) is not None
