import math

import numpy as np
import pytest
from scipy.optimize import minimize

import dcbench
from dcbench import Problem, Stop, parts
from dcbench.dc.registry import ALGORITHMS
from tests.support import flat, read_rows

A, B = np.array([[2.0, 1], [1, 3]]), np.array([1.0, 2])
PROBLEM = Problem(np.zeros(2), parts.least_squares(A, B), data={"A": A, "b": B})


@pytest.fixture
def solve(monkeypatch):
    monkeypatch.setattr(ALGORITHMS, "loaded", dict(ALGORITHMS.loaded))

    def solve(function, problem=PROBLEM, **options):
        dcbench.register_solver("theirs")(function)
        return dcbench.solve(problem, "theirs", **options)

    return solve


def test_a_solver_with_a_callback_is_traced_counted_and_stopped(solve):
    ended = []

    def theirs(problem, report, *, tol: float = 1e-3):
        try:
            return minimize(
                problem.objective, problem.x0, jac=problem.gradient, callback=report, tol=tol
            ).x
        finally:
            ended.append(tol)

    result = solve(theirs, tol=1e-12)
    assert (result.status, result.x) == ("converged", pytest.approx(np.linalg.solve(A, B)))
    assert result.trace.size == result.iterations + 1 <= result.counts["gradient_evals"] + 1
    assert solve(theirs, stop=Stop(max_iter=1)).status == "max_iter"
    assert ended == [1e-12, 1e-3]


def test_without_a_callback_nothing_is_counted(solve):
    result = solve(lambda problem: np.linalg.solve(problem.data["A"], problem.data["b"]))
    assert (result.status, result.iterations, result.counts) == ("converged", None, {})


@pytest.mark.parametrize("answer", [[0, 0], [1e-12, 0], [0.2, 0.7]])
def test_a_last_answer_is_judged_by_its_stationarity(solve, answer):
    def theirs(problem, report):
        report(answer), report(answer)
        return answer

    result = solve(theirs)
    assert result.status == "stalled"
    assert "stationarity" in result.message


@pytest.mark.parametrize(
    ("answer", "words"), [(None, "return x, not None"), ([1, 2, 3], "shape (3,)")]
)
def test_a_bad_answer_is_an_error(solve, answer, words):
    result = solve(lambda problem: answer)
    assert result.status == "error"
    assert words in result.message


@pytest.mark.parametrize("form", [np.asarray, np.ravel, lambda M: M.ravel().view(float)])
def test_an_answer_may_be_shaped_or_flat(solve, form):
    M = np.arange(6).reshape(2, 3) * (1 + 2j)
    assert (solve(lambda problem: form(M), Problem(0 * M, parts.observed(M))).x == M).all()


@pytest.mark.slow
def test_unknown_counts_put_nobody_else_down(work):
    plugin = """
        import sys, time
        import numpy as np
        import dcbench

        HIDDEN = {}

        @dcbench.register_problem("system")
        def system(seed):
            rng = np.random.default_rng(seed)
            HIDDEN.update(a=rng.standard_normal((9, 3)), b=rng.standard_normal(9))
            return dcbench.Problem(np.zeros(3), dcbench.parts.least_squares(*HIDDEN.values()))

        @dcbench.register_algorithm("exact")
        def exact(problem):
            if "numba" not in sys.modules:  # as a compiler is loaded and does its work
                sys.modules["numba"] = time.sleep(0.5)
            yield dcbench.Step(np.linalg.lstsq(**HIDDEN)[0])
    """
    work.write("mine.py", plugin)
    config = work.write(
        "c.yaml", "{plugins: mine.py, problem: system, seeds: 3, algorithms: [pdcae, exact]}"
    )
    assert "done again" in work.call("run", config, "--out", "out", "--jobs", 1).stderr
    row = read_rows("out/runs.csv")[1]
    assert (row["status"], row["gradient_evals"]) == ("converged", "")
    assert float(row["seconds"]) < 0.5
    assert "The evaluations of exact are not known." in flat(work.call("compare", "out").stdout)
    work.call("report", "out")
    lines = [
        r for r in read_rows("out/figures/performance_profile.csv") if r["cost"] == "evaluations"
    ]
    assert {r["algorithm"] for r in lines} == {"pdcae"}
    assert all(math.isclose(float(r["share"]), 1) for r in lines)
