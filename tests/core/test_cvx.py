import cvxpy as cp
import numpy as np
import pytest

import dcbench
from tests.support import soft

V = np.array([2.0, -0.3, -4.0])


@pytest.mark.parametrize("step", [0.01, 1, 50])
def test_the_prox_of_a_norm_with_and_without_constraints(step):
    x = cp.Variable(3)
    free, boxed = dcbench.from_cvxpy(cp.norm1(x)), dcbench.from_cvxpy(cp.norm1(x), [x >= -1])
    assert free.prox(V, step) == pytest.approx(soft(V, step), abs=1e-7)
    assert boxed.prox(V, step) == pytest.approx(np.maximum(soft(V, step), -1), abs=1e-7)
    assert (free.value(V), boxed.value(V)) == (6.3, np.inf)
    assert free.subgradient(V).tolist() == [1, -1, -1]


def test_it_is_compiled_once(monkeypatch):
    from cvxpy.reductions.solvers.solving_chain import SolvingChain

    part = dcbench.from_cvxpy(cp.norm1(cp.Variable(3)))
    monkeypatch.setattr(SolvingChain, "apply", lambda *_, **__: pytest.fail("compiled again"))
    assert part.prox(V, 1.0) == pytest.approx([1, 0, -3], abs=1e-7)


@pytest.mark.parametrize("algorithm", ["dca", "bdca", "boosted_proximal", "anderson_proximal"])
def test_a_concave_function_over_a_simplex_ends_at_a_vertex(algorithm):
    x = cp.Variable(3, nonneg=True)
    problem = dcbench.Problem(
        [0.2, 0.5, 0.3],
        g=dcbench.from_cvxpy(0, [cp.sum(x) == 1]),
        h=dcbench.from_cvxpy(cp.sum_squares(x)),
    )
    result = dcbench.solve(problem, algorithm, stop=dcbench.Stop(tol=1e-6))
    assert result.x == pytest.approx([0, 1, 0], abs=1e-6)
    assert result.objective == pytest.approx(-1)


def test_what_is_not_a_convex_function_of_one_vector_is_refused():
    x, y = cp.Variable(2), cp.Variable(2)
    for arguments, words in [
        ((-cp.norm1(x),), "convex"),
        ((cp.abs(x),), "scalar"),
        ((cp.norm1(x - y),), "one variable"),
        ((0, [cp.norm1(x) >= 1]), "constraints"),
        ((0, [x >= 1, x <= 0]), "infeasible"),
    ]:
        with pytest.raises(dcbench.InputError, match=words):
            dcbench.from_cvxpy(*arguments)
