"""Models in unusual units or with unusual parts, against closed forms."""

import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

import dcbench
from dcbench.common.errors import NoSolution
from dcbench.dc.cvx import clarabel_solver, conic

INSIDE = np.array([0.3, 0.4])
# Of y = x - shift, with the optimum for the radius R and in units of 1.
MODELS = {
    "circle": lambda y, R: (cp.sum(y), cp.sum_squares(y) == R**2, -R * 2**0.5),
    "norm": lambda y, R: (cp.norm(y - R * INSIDE), cp.norm(y) == R, R / 2),
    "outside": lambda y, R: (cp.sum_squares(y - R * INSIDE), cp.sum_squares(y) >= R**2, R**2 / 4),
    "box": lambda y, R: (-cp.sum_squares(y), cp.abs(y) <= R, -2 * R**2),
    "disc": lambda y, R: (
        -cp.sum_squares(y + R * 2 * INSIDE),
        cp.sum_squares(y) <= R**2,
        -4 * R**2,
    ),
}


def optimum_of(goal, constraints=(), algorithm="auto"):
    result = dcbench.solve(
        dcbench.from_cvxpy_problem(cp.Problem(goal, list(constraints))), algorithm
    )
    assert (result.status, result.critical) == ("converged", True), result.message
    return result.objective


@pytest.mark.filterwarnings("ignore:a convex subproblem")
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("radius", "unit", "shift"),
    [(1e-2, 1e9, 0), (1, 1e-9, 0), (1, 1, 1e3), (1e3, 1, 0), (1e3, 1e9, 1e6), (1e6, 1e-9, 0)],
)
def test_any_units(name, radius, unit, shift):
    goal, constraint, optimum = MODELS[name](cp.Variable(2) - shift, radius)
    found = optimum_of(cp.Minimize(unit * goal), [constraint])
    assert found == pytest.approx(unit * optimum, rel=2e-5, abs=0)


def test_two_constraints_in_different_units():
    x, y = cp.Variable(2), cp.Variable(2)
    circles = [cp.sum_squares(x) == 1e6, cp.sum_squares(y) == 1]
    found = optimum_of(cp.Minimize(cp.sum(x) / 1e3 + cp.sum(y)), circles)
    assert found == pytest.approx(-(8**0.5), rel=2e-5)


@pytest.mark.parametrize(("start", "algorithm"), [(0, "auto"), (0, "dca"), (0.5, "auto")])
def test_a_start_with_a_flat_tangent(start, algorithm):
    x = cp.Variable(3, value=[0, start, 0])
    found = optimum_of(cp.Maximize(cp.sum_squares(x)), [cp.abs(x) <= 1], algorithm)
    assert found == pytest.approx(3)


def test_a_running_sum():
    x = cp.Variable(4)
    found = optimum_of(cp.Maximize(cp.sum_squares(cp.cumsum(x))), [x >= 0, x <= 1])
    assert found == pytest.approx(1 + 4 + 9 + 16)


def test_complex_constants():
    x, A = cp.Variable(2, value=[0.5, -0.5]), np.array([[1 + 1j, 2j], [1, -3j]])
    corners = [np.linalg.norm(A @ corner) ** 2 for corner in ([1, 1], [1, -1])]
    found = optimum_of(cp.Maximize(cp.sum_squares(A @ x)), [cp.abs(x) <= 1])
    assert min(abs(found - corner) for corner in corners) < 1e-6
    # |x1 + i x2| = 2 is a circle.
    circle = cp.abs(np.array([1, 1j]) @ x) == 2
    assert optimum_of(cp.Minimize(cp.sum(x)), [circle]) == pytest.approx(-(8**0.5), rel=1e-5)
    point = np.array([0.3, -2])
    part = dcbench.from_cvxpy(cp.norm1(A @ x))
    assert part.value(point) == pytest.approx(np.abs(A @ point).sum())


def test_a_broadcast_argument():
    X, t = cp.Variable((2, 3), bounds=[0.5, 2]), cp.Variable((1, 3), bounds=[0.5, 2])
    f = 4 * cp.sum_squares(X - 1) + 20 * cp.sum_squares(t - 1) - cp.sum(cp.rel_entr(X, t))

    def one_column(z):
        return 8 * (z[0] - 1) ** 2 + 20 * (z[1] - 1) ** 2 - 2 * z[0] * np.log(z[0] / z[1])

    assert optimum_of(cp.Minimize(f)) == pytest.approx(3 * minimize(one_column, [1, 1]).fun)


def test_a_constant_joined_to_a_difference_counts_once():
    x = cp.Variable(1, value=[0.1])
    joined = cp.concatenate([cp.square(x), -cp.abs(x), np.array([5.0])])
    assert optimum_of(cp.Minimize(cp.sum(joined))) == pytest.approx(4.75)


ATTRIBUTES = {
    "nonneg": ({"nonneg": True}, [[0.9, 0], [0.2, 0]]),
    "nonpos": ({"nonpos": True}, [[0, -0.6], [0, -2]]),
    "bounds": ({"bounds": [-1, 0.5]}, [[0.5, -0.6], [0.2, -1]]),
    "symmetric": ({"symmetric": True}, [[0.9, -0.2], [-0.2, -2]]),
    "diag": ({"diag": True}, [[0.9, 0], [0, -2]]),
    "sparsity": ({"sparsity": ([0, 1], [1, 1])}, [[0, -0.6], [0, -2]]),
    "boolean": ({"boolean": True}, [[1, 0], [0, 0]]),
    "boolean with bounds": (
        {"boolean": True, "bounds": [np.array([[0, 1], [0, 0]]), np.array([[0, 1], [1, 1]])]},
        [[0, 1], [0, 0]],
    ),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ATTRIBUTES)
def test_the_nearest_matrix_with_an_attribute(name):
    attributes, nearest = ATTRIBUTES[name]
    try:
        X = cp.Variable((2, 2), **attributes)
    except ValueError:
        pytest.skip("this version of CVXPY takes one attribute at most")
    target = np.array([[0.9, -0.6], [0.2, -2]])
    found = optimum_of(cp.Minimize(cp.sum_squares(X - target)))
    assert found == pytest.approx(((nearest - target) ** 2).sum(), abs=1e-5)


def test_what_is_not_supported_is_named():
    x = cp.Variable(3)
    for goal, constraints, words in [
        (cp.norm(cp.Variable(2, complex=True, name="z")), [], "z is complex"),
        (cp.sum(x), [cp.ExpCone(x[0], x[1], x[2])], "ExpCone"),
        (cp.sum(x), [cp.FiniteSet(x, [1, 2])], "FiniteSet"),
        (cp.transforms.indicator([x >= 0]), [], "indicator"),
    ]:
        with pytest.raises(dcbench.InputError, match=words):
            dcbench.from_cvxpy_problem(cp.Problem(cp.Minimize(goal), constraints))


def test_a_parameter_keeps_the_value_that_it_had():
    x, c = cp.Variable(), cp.Parameter(value=2.0)
    problem = dcbench.from_cvxpy_problem(cp.Problem(cp.Maximize(cp.square(x)), [x >= 0, x <= c]))
    c.value = 7
    assert dcbench.solve(problem).objective == pytest.approx(4)


def test_a_failed_subproblem_is_an_error_and_not_infeasibility(monkeypatch):
    x = cp.Variable(2, value=[0.1, 0.1])
    problem = dcbench.from_cvxpy_problem(cp.Problem(cp.Minimize(cp.norm1(x)), [cp.norm(x) >= 1]))
    monkeypatch.setattr(clarabel_solver, "_call_clarabel", lambda q, **_: (0 * q, "NumericalError"))
    result = dcbench.solve(problem)
    assert result.status == "error"
    assert "gave up (NumericalError)" in result.message
    with pytest.raises(NoSolution, match="gave up"):
        dcbench.from_cvxpy_problem(cp.Problem(cp.Maximize(cp.norm(x)), [x >= 1, x <= 2]))


@pytest.mark.parametrize("penalty", [0.01, 10])
def test_leaving_out_far_constraints_changes_no_step(monkeypatch, penalty):
    problem = dcbench.make_problem("circle_packing", n=30)
    with warnings.catch_warnings(action="error"):
        screened = problem.convexified(problem.x0, penalty, 0.1, 1e-10)
        monkeypatch.setattr(conic, "_LEAST_HINGES", 10**6)
        assert screened == pytest.approx(
            problem.convexified(problem.x0, penalty, 0.1, 1e-10), abs=1e-4
        )


def test_numbers_that_are_not_finite():
    x = cp.Variable(2)
    for bad, words in ((np.nan, "NaN"), (np.inf, "infinity")):
        model = cp.Problem(cp.Minimize(cp.norm(x - np.array([bad, 1]))), [cp.norm(x) >= 1])
        with pytest.raises(dcbench.InputError, match=words):
            dcbench.from_cvxpy_problem(model)
    model = cp.Problem(cp.Maximize(cp.norm(x)), [x >= 1, x <= np.array([np.inf, 0])])
    with warnings.catch_warnings(action="ignore"):
        assert dcbench.solve(dcbench.from_cvxpy_problem(model)).status == "infeasible"


@pytest.mark.parametrize("size", [1, 30, 1e3, 1e5])
def test_a_double_well_from_far_away(size):
    x = cp.Variable(3, value=size * np.array([0.5, -0.3, 1.0]))
    c = np.array([0.3, -0.5, 0.2])
    model = cp.Problem(cp.Minimize(cp.sum(x**4) - 3 * cp.sum_squares(x) + c @ x))
    result = dcbench.solve(dcbench.from_cvxpy_problem(model))
    gradient = 4 * result.x**3 - 6 * result.x + c
    assert np.abs(gradient).max() < 0.02 or (size > 1e3 and result.critical is not True)


@pytest.mark.parametrize("name", ["concave cost", "log det", "logistic", "outside a ball"])
def test_a_model_from_its_own_answer(name):
    x, X = cp.Variable(3, nonneg=name == "concave cost"), cp.Variable((2, 2), PSD=True)
    Ax = np.random.default_rng(5).standard_normal((4, 3)) @ x
    goal, constraints = {
        "concave cost": (np.array([1, 2, 3]) @ cp.sqrt(x), [cp.sum(x) == 5, x <= 3]),
        "log det": (cp.log_det(X + 0.1 * np.eye(2)), [X[0, 0] == 1, X[1, 1] == 2]),
        "logistic": (cp.sum(cp.logistic(Ax) - cp.logistic(Ax - 2)) + cp.sum_squares(x) / 10, []),
        "outside a ball": (cp.norm1(x - np.array([0.1, 0.2, 0.3])), [cp.norm(x) >= 1]),
    }[name]
    problem = dcbench.from_cvxpy_problem(cp.Problem(cp.Minimize(goal), constraints))
    first = dcbench.solve(problem)
    again = dcbench.solve(replace(problem, x0=first.x))
    assert (again.status, again.critical) == ("converged", True)
    assert again.iterations < 15
    assert again.objective <= first.objective + 1e-7
