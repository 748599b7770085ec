"""The cases of the components that built-in code and plugins share."""

import sys
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import dcbench
from dcbench import parts
from dcbench.tabular.instances.graphs import read_graph
from dcbench.tabular.instances.libsvm import read_libsvm
from dcbench.tabular.instances.quadratics import read_box_qp
from dcbench.tabular.options import Reading
from dcbench.tabular.variables import read_variables
from tests.bench.planning.pins.cases import (
    SOLVER,
    Case,
    condensed,
    folder_with,
    instance_at,
    outcome,
    registering,
    term_at,
    title,
    waves,
)
from tests.bench.planning.pins.models import FILES, STANDARD

VECTOR = waves(6, phase=4)
MATRIX = waves(4, 3)
COMPLEX = VECTOR + 1j * waves(6, phase=5)


def _losses():
    """Each with a point of the shape that it takes."""
    tall = waves(9, 6)
    b = waves(9, phase=1)
    large = waves(40, 600)
    mostly_zero = np.where(np.arange(600) % 50 == 0, 1.0, 0.0)
    return {
        "least_squares": (parts.least_squares(tall, b), VECTOR),
        "least_squares mean": (parts.least_squares(tall, b, mean=True), VECTOR),
        "least_squares wide": (parts.least_squares(tall[:4], b[:4], mean=True), VECTOR),
        "least_squares large": (parts.least_squares(large, waves(40), mean=True), mostly_zero),
        "least_squares Lanczos": (parts.least_squares(large, waves(40)), mostly_zero),
        "least_squares sparse": (parts.least_squares(sparse.csr_array(tall), b), VECTOR),
        "least_squares operator": (parts.least_squares(aslinearoperator(tall), b), VECTOR),
        "least_squares complex": (parts.least_squares(tall * (1 + 2j), b), COMPLEX),
        "logistic": (parts.logistic(tall, b > 0), VECTOR),
        "logistic one class": (parts.logistic(sparse.csr_array(tall), np.ones(9)), VECTOR),
        "quadratic": (parts.quadratic(tall[:6] + tall[:6].T), VECTOR),
        "quadratic linear": (parts.quadratic(np.eye(6), b[:6]), VECTOR),
        "observed": (parts.observed(np.where(MATRIX > 0, MATRIX, np.nan)), MATRIX),
        "observed mask": (parts.observed(2 * MATRIX, MATRIX < 0.5), MATRIX),
    }


def _norms_and_sets():
    return {
        "l1": (parts.l1(), VECTOR),
        "l1 complex": (parts.l1(0.4), COMPLEX),
        "l2": (parts.l2(), VECTOR),
        "l2 matrix": (parts.l2(0.4), MATRIX),
        "largest": (parts.largest(2), VECTOR),
        "largest singular": (parts.largest(2, 0.4, singular=True), MATRIX),
        "nuclear": (parts.nuclear(), MATRIX),
        "ball": (parts.ball(), VECTOR),
        "ball complex": (parts.ball(2.0), COMPLEX),
        "box": (parts.box(-0.5, 1.0), VECTOR),
        "box one-sided": (parts.box(low=-np.abs(VECTOR)), VECTOR),
        "simplex": (parts.simplex(), VECTOR),
        "simplex total": (parts.simplex(3.0), MATRIX),
    }


def _penalties():
    found = {
        "l1_l2": (parts.l1_l2(0.4), VECTOR),
        "lasso": (parts.lasso(0.4), VECTOR),
        "low_rank": (parts.low_rank(0.4), MATRIX),
        "low_rank rank": (parts.low_rank(0.4, 1), MATRIX),
    }
    for name in ("scad", "mcp", "capped_l1", "log_sum"):
        found[name] = (getattr(parts, name)(0.4), waves(30))
        found[f"{name} complex"] = (getattr(parts, name)(0.4, 2.5), COMPLEX)
    return found


def parts_cases():
    for name, (term, x) in (_losses() | _norms_and_sets()).items():
        yield Case(name, term_at(term, [0.1 * x, x, -3 * x]))
    for name, (penalty, x) in _penalties().items():
        yield Case(name, instance_at(dcbench.Problem(x, **penalty)))


def cvxpy_cases():
    import cvxpy as cp

    x = cp.Variable(6)
    X = cp.Variable((4, 3))
    A = waves(4, 6)
    expressions = {
        "norms": cp.norm1(x) + cp.norm(A @ x - 1) + cp.norm_inf(x),
        "squares": cp.sum_squares(A @ x) + cp.quad_form(x, np.eye(6) + 0.1),
        "pieces": cp.max(A @ x) + cp.sum(cp.pos(x) + cp.maximum(x, 2 * x - 1) + cp.abs(x - 0.2)),
        "huber": cp.sum(cp.huber(x, 0.5)) + cp.sum_largest(x, 2),
        "exponentials": cp.log_sum_exp(x) + cp.sum(cp.logistic(x)) + cp.exp(x[0]),
        "powers": cp.sum(cp.power(x, 4)) + cp.quad_over_lin(x, 2),
        "domain": -cp.sum(cp.log(x + 4)) + cp.sum(cp.inv_pos(x + 4)),
    }
    for name, expression in expressions.items():
        yield Case(name, term_at(dcbench.from_cvxpy(expression), [VECTOR, -2 * VECTOR]), SOLVER)
    on_matrix = dcbench.from_cvxpy(cp.normNuc(X) + cp.sum(cp.norm(X, axis=1)) + X[0, 1])
    yield Case("matrix", term_at(on_matrix, [MATRIX]), SOLVER)
    S = cp.Variable((3, 3), symmetric=True)
    on_spectrum = dcbench.from_cvxpy(cp.lambda_max(S) - cp.log_det(S) + cp.sigma_max(S))
    yield Case("spectrum", term_at(on_spectrum, [MATRIX.T @ MATRIX + np.eye(3)]), SOLVER)
    on_set = dcbench.from_cvxpy(cp.norm1(x), [x >= -0.5, cp.sum(x) <= 1])
    yield Case("constraints", term_at(on_set, [0.1 * VECTOR, 3 * VECTOR]), SOLVER)

    y = cp.Variable(3, value=waves(3))
    t = cp.Variable()
    far = cp.Variable(2, value=[-5.0, 1.0])
    distance = cp.sum_squares(y - 0.3)
    models = {
        "difference": cp.Problem(cp.Minimize(distance - cp.norm1(y))),
        "maximum": cp.Problem(cp.Maximize(cp.norm(y)), [cp.abs(y) <= 1]),
        "inequality": cp.Problem(cp.Minimize(distance), [cp.norm(y) >= 2]),
        "equality": cp.Problem(cp.Minimize(distance), [cp.sum_squares(y) == 4]),
        "vector constraint": cp.Problem(cp.Minimize(distance), [cp.square(y) >= 1, y <= 3]),
        "scaled difference": cp.Problem(cp.Minimize(-2 * (cp.norm1(y) - distance))),
        "outside a domain": cp.Problem(
            cp.Minimize(distance + cp.sum(cp.sqrt(far + 4))), [far <= 2]
        ),
        "boolean": cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(3, boolean=True) - 0.4))),
        "signed": cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(3, nonneg=True) - 0.4))),
        "drawn start": cp.Problem(cp.Minimize(distance + cp.square(t) - cp.abs(t - 0.1))),
    }
    for name, model in models.items():
        yield Case(f"model: {name}", instance_at(dcbench.from_cvxpy_problem(model, 2)), SOLVER)


def data_file_cases():
    tables = [
        ("plain.csv", {}),
        ("plain.csv", {"drop": ("id",), "missing": "mean"}),
        ("plain.csv", {"keep": ("dose", "batch"), "categorical": ("batch",)}),
        ("semicolons.csv", {}),
        ("tabs.tsv", {}),
        ("spelt.csv", {}),
    ]
    with folder_with(FILES) as folder:
        for file, options in tables:
            data = read_variables(folder / file, "y", Reading(**options))
            results = {"shape": data.X.shape, "X": condensed(data.X), "y": condensed(data.y)}
            yield Case(f"{file} {title(options)}".strip(), results)
        for file in ("points.svm", "from_zero.svm"):
            X, labels = read_libsvm(folder / file)
            yield Case(file, {"X": X.toarray(), "labels": labels})
        yield Case("graph.txt", {"weights": read_graph(folder / "graph.txt").toarray()})
        Q, c = read_box_qp(folder / "quadratic.in")
        yield Case("quadratic.in", {"Q": Q, "c": c})


def reports(problem, report, *, steps: int = 4):
    x = problem.x0
    report(x)
    for _ in range(steps):
        x = problem.proximal_step(x, problem.lipschitz)
        report(x)
    return x


def only_returns(problem):
    return reports(problem, lambda x: None, steps=400)


def reads_the_data(problem):
    return problem.data["answer"]


def solver_cases():
    problem = replace(STANDARD["sparse"], data={"answer": waves(5)})
    with registering():
        for function in (reports, only_returns, reads_the_data):
            dcbench.register_solver(f"pin {function.__name__}")(function)
            for limit in (2, 10):
                stop = dcbench.Stop(tol=1e-4, max_iter=limit)
                result = dcbench.solve(problem, f"pin {function.__name__}", stop=stop)
                yield Case(f"{function.__name__}, {limit} steps", outcome(result))


_PROGRAM = """
import os
import numpy as np, scipy.io

given = scipy.io.loadmat(os.environ["DCBENCH_INPUT"], simplify_cells=True)
shift = given["parameters"]["shift"] + given["seed"] + given["stop"]["tol"]
with open(os.environ["DCBENCH_OUTPUT"], "w") as output:
    for seconds, x in ((0.25, given["x0"] + shift), (0.75, given["data"]["M"] / 2)):
        print(seconds, *np.ravel(x, "F").view(float), file=output)
"""


def program_cases():
    with registering():
        command = [sys.executable, "-c", _PROGRAM]
        dcbench.register_program("pin program", command, parameters={"shift": 0.5}, data=["M"])
        for name, M in (("real", MATRIX), ("complex", MATRIX * (1 + 2j))):
            phi = dcbench.Smooth(
                lambda x, M=M: np.sum(np.abs(x - M) ** 2) / 2, lambda x, M=M: x - M
            )
            problem = dcbench.Problem(-M, phi, data={"M": M})
            result = dcbench.solve(problem, "pin program", stop=dcbench.Stop(tol=0.01), seed=2)
            yield Case(name, outcome(result) | {"seconds": result.seconds})
        yield Case("no data", {"status": dcbench.solve(STANDARD["sparse"], "pin program").status})


CASES = {
    "cvxpy": cvxpy_cases,
    "data files": data_file_cases,
    "parts": parts_cases,
    "register_program": program_cases,
    "register_solver": solver_cases,
}
