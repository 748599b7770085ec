"""A method's own oracles, cost, figures and stopping test, through `solve`."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dcbench
from dcbench import InputError, Oracle, Problem, Smooth, Step, Stop, solve
from dcbench.dc.registry import ALGORITHMS


@pytest.fixture(autouse=True, scope="module")
def plugins():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ALGORITHMS, "loaded", dict(ALGORITHMS.loaded))

        @dcbench.register_algorithm("halves", needs=["half"])
        def halves(problem, *, info=None, enough: float = 0.0):
            x = problem.x0
            for k in range(1, 10**6):
                x = problem.oracles["half"](x, 3)
                size = abs(x).max()
                figures = info or {"size": size, "inner": 2 * k}
                yield Step(x, info=figures, converged=size <= enough)

        @dcbench.register_solver("outside_halves", needs=["half"])
        def outside_halves(problem, report):
            x = problem.x0
            while True:
                x = problem.oracles["half"](x, 3)
                report(x, info={"size": abs(x).max()}, converged=abs(x).max() <= 0.125)

        yield


def bowl(weight=1, x0=(1.0, -1.0), **options):
    phi = Smooth(lambda x: np.vdot(x, x).real / 2, lambda x: x, lipschitz=1)
    return Problem(x0, phi, oracles={"half": Oracle(lambda x, rows: x / 2, weight)}, **options)


@given(weight=st.floats(0.1, 10), budget=st.floats(10, 50))
def test_a_budget_in_weighted_calls_is_used_up_and_never_exceeded(weight, budget):
    problem = bowl(lambda x, rows: weight * rows / 3)
    stop = Stop(metric="inner", tol=-1, max_cost=budget)
    result = solve(problem, "halves", stop=stop, enough=-1)
    assert result.status == "max_cost"
    assert budget - weight < result.cost * (1 + 1e-8)
    assert result.cost <= budget * (1 + 1e-8)
    assert result.counts["half_evals"] == pytest.approx(weight * result.iterations)
    assert result.trace["evaluations"][-1] == pytest.approx(result.cost)


def test_a_problem_without_the_oracle_is_skipped():
    result = solve(replace(bowl(), oracles={}), "halves")
    assert (result.status, result.message) == ("skipped", "halves needs the oracle half")


@pytest.mark.parametrize("x0", [np.ones((2, 3)), np.ones((2, 2)) * (1 + 1j)])
def test_an_oracle_gets_and_gives_the_users_shape(x0):
    def half(x, rows):
        assert (x.shape, x.dtype) == (x0.shape, x0.dtype)
        return x / 2

    result = solve(replace(bowl(x0=x0), oracles={"half": half}), "halves", stop=Stop(max_iter=2))
    np.testing.assert_array_equal(result.x, x0 / 4)


def test_calls_that_a_prox_makes_to_an_oracle_are_counted():
    inner = Oracle(lambda v: v)
    g = dcbench.Convex(lambda x: 0.0, prox=lambda v, step: inner(inner(v)))
    problem = replace(bowl(), g=g, oracles={"inner": inner})
    counts = solve(problem, "proximal", stop=Stop(max_iter=4)).counts
    assert counts["inner_evals"] == 2 * counts["prox_evals"] > 0


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        ("halves", {"enough": 0.125}),
        ("halves", {"stop": Stop(metric="size", tol=0.125)}),
        ("halves", {"stop": Stop(metric="first", tol=0.125)}),
        ("outside_halves", {}),
    ],
)
def test_a_methods_own_test_is_obeyed_and_its_point_still_tested(algorithm, options):
    result = solve(bowl(metrics={"first": lambda x: x[0]}), algorithm, **options)
    assert (result.status, result.iterations, result.critical) == ("converged", 3, False)
    assert result.info["size"] == 0.125
    assert result.curves["size"][1:].tolist() == [0.5, 0.25, 0.125]


def test_restarts_add_up_a_cost_in_info():
    stop = Stop(max_cost=100)
    result = solve(bowl(), "halves", stop=stop, cost="inner", multistart=True, enough=0.1)
    assert (result.cost, result.iterations) == (100, 50)
    assert "best of" in result.message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"info": {"gap": "small"}}, 'info "gap" must be a number'),
        ({"info": {"gap": np.ones(2)}}, "must be a number"),
        ({"info": {"seconds": 1}}, "one of dcbench's own columns"),
        ({"stop": Stop(metric="sise", max_iter=5)}, 'Did you mean "size"'),
        ({"stop": Stop(max_cost=5, max_iter=5), "cost": "outer"}, "the cost uses outer"),
    ],
)
def test_a_bad_figure_is_that_runs_error(options, words):
    result = solve(bowl(), "halves", **options)
    assert result.status == "error"
    assert words in result.message


def test_a_figure_gives_way_to_a_metric_of_its_name():
    result = solve(bowl(metrics={"size": lambda x: 7.0}), "halves", enough=0.5)
    assert (result.metrics["size"], result.info["info_size"]) == (7, 0.5)


def test_bad_names_are_refused_before_any_work():
    with pytest.raises(InputError, match='Did you mean "half_evals"'):
        solve(bowl(), "halves", cost="halve_evals")
    with pytest.raises(InputError, match="cannot be an oracle's name"):
        Problem([0.0], oracles={"gradient": np.sign})
