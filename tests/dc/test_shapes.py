import numpy as np
import pytest

import dcbench
from dcbench import Convex, Problem, Smooth
from dcbench.bench.checks.functions import check_functions
from dcbench.dc.registry import ALGORITHMS
from tests.support import without_oracles

MATRIX = np.arange(6.0).reshape(2, 3) - 2
TARGETS = [
    MATRIX,
    np.asfortranarray(MATRIX + 1j * MATRIX[::-1]),
    np.array([1j, 2]),
    MATRIX.reshape(1, 2, 3),
]


def bowl(target, flaw=lambda slope: slope):
    """|x - target|^2/2 + |x|^2/2, whose functions insist on x's shape."""

    def checked(function):
        def call(x):
            assert (x.shape, x.dtype) == (target.shape, target.dtype)
            return function(x)

        return call

    phi = Smooth(
        checked(lambda x: np.vdot(x - target, x - target) / 2),
        checked(lambda x: flaw(x - target)),
        1,
        convex=True,
    )
    g = Convex(checked(lambda x: np.vdot(x, x) / 2), gradient=checked(lambda x: x))
    return Problem(np.ones_like(target), phi, g, metrics={"rank": checked(np.ndim)})


@pytest.mark.parametrize("algorithm", without_oracles(ALGORITHMS.loaded))
@pytest.mark.parametrize("target", TARGETS, ids=["matrix", "complex matrix", "complex", "3-d"])
def test_every_algorithm_keeps_the_shape(algorithm, target):
    problem = bowl(target)
    result = dcbench.solve(problem, algorithm)
    assert result.status == "converged", result.message
    assert result.x == pytest.approx(target / 2, abs=1e-5)
    assert (result.metrics, problem.stationarity(result.x)) == (
        {"rank": target.ndim},
        result.stationarity,
    )


def test_check_sees_a_gradient_that_was_conjugated_or_transposed():
    def faults(problem):
        return {finding.claim for finding in check_functions(problem, []) if finding.violation}

    assert not faults(bowl(TARGETS[1]))
    assert "the gradient matches finite differences" in faults(bowl(TARGETS[1], np.conj))
    assert "shape (3, 2)" in dcbench.solve(bowl(MATRIX, np.transpose), "proximal").message


def test_a_flat_real_problem_is_not_wrapped():
    problem = bowl(np.ones(3))
    assert problem.flat is problem


def test_a_stored_solution_has_its_shape(work):
    plugin = """
        import numpy as np
        import dcbench

        @dcbench.register_problem("shaped")
        def shaped():
            M = np.arange(6).reshape(2, 3) * (1 + 2j)
            return dcbench.Problem(0 * M, dcbench.parts.observed(M))
    """
    config = {"plugins": str(work.write("mine.py", plugin)), "algorithms": "gist"}
    results = dcbench.run_experiment(config | {"problem": {"name": "shaped", "random_start": True}})
    assert results.solution(results.rows[0]) == pytest.approx(np.arange(6).reshape(2, 3) * (1 + 2j))
