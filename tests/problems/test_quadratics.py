"""box_qp and the forms of max_cut, against brute force and finite differences."""

import gzip
from itertools import product

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from dcbench import InputError, Stop, make_problem, solve
from dcbench.tabular.instances.quadratics import read_box_qp

QUADRATICS = [
    ("box_qp", {"n": 30}),
    ("max_cut", {"nodes": 30, "form": "adjacency"}),
    ("max_cut", {"nodes": 210, "form": "adjacency", "signed": True}),
]


def largest_on_any_face(Q, c):
    """Each entry is 0, 1 or free, and the free ones make the gradient vanish."""
    best = -np.inf
    for face in product([0.0, 1.0, np.nan], repeat=c.size):
        x = np.array(face)
        free = np.isnan(x)
        x[free] = 0
        x[free] = np.linalg.lstsq(Q[np.ix_(free, free)], -(c + Q @ x)[free])[0]
        if ((x >= 0) & (x <= 1)).all():
            best = max(best, x @ Q @ x / 2 + c @ x)
    return best


@pytest.mark.parametrize("instance", range(3))
def test_box_qp_against_brute_force(instance):
    problem = make_problem("box_qp", n=6, density=1, instance=instance)
    result = solve(problem, "gist", stop=Stop(max_evaluations=2000), multistart=True)
    assert result.objective == pytest.approx(largest_on_any_face(**problem.data))


def test_the_instance_of_box_qp_has_a_seed_of_its_own():
    first = make_problem("box_qp", n=200, density=0.3)
    other_start = make_problem("box_qp", n=200, density=0.3, seed=1)
    other_instance = make_problem("box_qp", n=200, density=0.3, instance=1)
    Q = first.data["Q"]
    assert np.array_equal(Q, other_start.data["Q"])
    assert not np.array_equal(first.x0, other_start.x0)
    assert np.array_equal(first.x0, other_instance.x0)
    assert not np.array_equal(Q, other_instance.data["Q"])
    assert np.array_equal(Q, Q.T)
    assert (Q.min(), Q.max()) == (-50, 50)
    assert np.mean(Q != 0) == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(("name", "parameters"), QUADRATICS)
def test_the_gradient_and_its_lipschitz_constant(name, parameters):
    problem = make_problem(name, **parameters)
    phi = problem.phi
    differences = approx_fprime(problem.x0, phi.value)
    assert phi.gradient(problem.x0) == pytest.approx(differences, abs=1e-3)
    hessian = approx_fprime(problem.x0, phi.gradient, 1.0)
    assert problem.lipschitz == pytest.approx(np.linalg.norm(hessian, 2))


@pytest.mark.parametrize("algorithm", ["proximal", "dca"])
@pytest.mark.parametrize(("name", "parameters"), QUADRATICS)
def test_a_step_costs_one_gradient_and_one_prox(name, parameters, algorithm):
    counts = solve(make_problem(name, **parameters), algorithm, stop=Stop(max_iter=3)).counts
    assert {key: count for key, count in counts.items() if count} == {
        "gradient_evals": 3,
        "prox_evals": 3,
    }


@pytest.mark.parametrize("form", ["laplacian", "adjacency"])
def test_either_form_is_minus_the_cut_at_every_corner(tmp_path, form):
    edges = [(1, 2, 1), (2, 3, -2), (3, 4, 0.5), (1, 4, 3), (1, 3, 1), (2, 2, 7)]
    lines = ["4 6", *(f"{i} {j} {weight}" for i, j, weight in edges)]
    (tmp_path / "g").write_text("\n".join(lines))
    problem = make_problem("max_cut", file=tmp_path / "g", form=form)
    cuts = []
    for corner in np.array(list(product([-1.0, 1.0], repeat=4))):
        cuts.append(sum(weight for i, j, weight in edges if corner[i - 1] != corner[j - 1]))
        assert problem.objective(corner) == pytest.approx(-cuts[-1])
        assert problem.metrics["cut"](corner / 3) == pytest.approx(cuts[-1])
    # Node 2 has a loop, which must not put lower values inside the box.
    grid = np.array(list(product([-1.0, 0.0, 1.0], repeat=4)))
    assert min(map(problem.objective, grid)) == pytest.approx(-max(cuts))


def test_no_move_of_one_node_improves_a_minimum_of_the_adjacency_form():
    problem = make_problem("max_cut", nodes=60, form="adjacency")
    signs = np.sign(solve(problem, "proximal").x)
    gains = signs * (problem.data["W"] @ signs)
    assert gains.max() <= 0


BOX_QP = b"2\n1 -0.5 \n-2 3 \n3 4 \n"


@pytest.mark.parametrize(
    "content",
    [
        BOX_QP,
        gzip.compress(BOX_QP, mtime=0),
        b"\xef\xbb\xbf# mine\r\n2\r\n\r\n1\t-0.5 -2\r\n3 3 4e0",
        b"2,\n1,-.5\n-2,3\n3,4\n",
        b"2;\n1;-0,5\n-2;3\n3;4\n",
        b"2\n1 -0.5\n-2 6\n0 4\n",
    ],
)
def test_box_qp_files(tmp_path, content):
    (tmp_path / "q").write_bytes(content)
    Q, c = read_box_qp(tmp_path / "q")
    assert (Q.tolist(), c.tolist()) == ([[-2, 3], [3, 4]], [1, -0.5])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "begins with a line that has only n"),
        ("3 2\n1 2 1\n2 3 1", "the family `max_cut` reads"),
        ("5001\n1", "q:1: expected a whole number from 1 to 5,000"),
        ("2\n1 2\n3\n5 6", "needs 6 numbers for c and Q, but 5 follow. .*q:3 is the first line"),
        ("2\n1 2\n3 4\n5 6\n7", "q:5: n = 2 needs 6 numbers"),
        ("2\n1 2\n3 nan\n5 6", 'q:3: an entry must be a finite number, not "nan"'),
        ("1\n1\n1e300", "q:3: .* Rescale"),
    ],
)
def test_a_bad_box_qp_file_is_refused(tmp_path, text, words):
    (tmp_path / "q").write_text(text)
    with pytest.raises(InputError, match=words):
        make_problem("box_qp", file=tmp_path / "q")


@pytest.mark.parametrize("name", ["n", "density", "instance"])
def test_a_file_excludes_the_random_instance(tmp_path, name):
    with pytest.raises(InputError, match=f"leave out `{name}`"):
        make_problem("box_qp", file=tmp_path / "q", **{name: 1})
