import gzip
import tracemalloc
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from sklearn.manifold import smacof
from sklearn.metrics import rand_score

from dcbench import InputError, Stop, make_problem, solve
from dcbench.bench.checks.functions import check_functions
from dcbench.dc.registry import PROBLEMS
from dcbench.problems.subgroups import fusion
from dcbench.tabular.instances.graphs import read_graph
from dcbench.tabular.instances.libsvm import read_libsvm
from tests.support import iterates, lasso_logistic, read_rows


@pytest.mark.parametrize(("penalty", "iterations"), [("l1_l2", 601), ("log_sum", 381)])
def test_compressed_sensing_takes_pdcae_what_another_implementation_took(penalty, iterations):
    problem = make_problem("compressed_sensing", penalty=penalty, lam=1e-3)
    result = solve(problem, "pdcae", stop=Stop(tol=1e-5))
    assert result.iterations == pytest.approx(iterations, rel=0.15)
    assert result.metrics["recovery_error"] < 0.1


def test_plain_dca_on_scaling_is_smacof():
    problem = make_problem("scaling", points=12, noise=0.2)
    expected, _ = smacof(
        problem.data["distances"], init=problem.x0, n_init=1, max_iter=15, eps=1e-300
    )
    ours = iterates(problem.flat, "dca", 15, split="plain", rho=0)[-1].x
    assert ours == pytest.approx(expected.ravel(), abs=1e-9)
    assert solve(make_problem("scaling", points=12)).objective < 1e-12


@pytest.mark.parametrize(("less", "error"), [("frobenius", 0.02), ("largest", 1e-4)])
def test_a_matrix_of_rank_five_is_recovered(less, error):
    result = solve(make_problem("matrix_completion", less=less), "gist", stop=Stop(tol=1e-7))
    assert result.metrics["recovery_error"] < error
    assert result.metrics["rank_found"] == 5


@pytest.mark.parametrize("signed", [False, True])
def test_max_cut_against_brute_force(signed):
    problems = [
        make_problem("max_cut", nodes=16, density=0.4, signed=signed, seed=s) for s in range(20)
    ]
    W, corners = problems[0].data["W"].toarray(), np.array(list(product([-1, 1], repeat=16)))
    cuts = (W.sum() - ((corners @ W) * corners).sum(axis=1)) / 4
    assert problems[0].objective(corners[1234] * 1.0) == pytest.approx(-cuts[1234])
    assert max(solve(problem).metrics["cut"] for problem in problems) == pytest.approx(cuts.max())


@pytest.mark.parametrize("source", ["seeded", "libsvm", "table"])
def test_classification_with_the_lasso_is_scikit_learns(tmp_path, source):
    given = {"n": 80, "p": 12, "density": 0.5}
    X, y = (make_problem("classification", **given).data[name] for name in ("X", "labels"))
    X = X.toarray()
    if source == "libsvm":
        dump_svmlight_file(X, y, str(tmp_path / "d"), zero_based=False)
        given = {"file": tmp_path / "d"}
    elif source == "table":
        rows = [
            ",".join([*map(repr, row), "yes" if label > 0 else "no"])
            for row, label in zip(X.tolist(), y, strict=True)
        ]
        (tmp_path / "d").write_text("\n".join([",".join("abcdefghijkl") + ",ill", *rows]))
        given, X = {"file": tmp_path / "d", "target": "ill"}, (X - X.mean(axis=0)) / X.std(axis=0)
    problem = make_problem("classification", penalty="lasso", lam=0.02, **given)
    model = lasso_logistic(C=1 / (80 * 0.02), fit_intercept=False, tol=1e-10)
    result = solve(problem)
    assert result.x == pytest.approx(model.fit(X, y).coef_[0], abs=1e-5)
    assert sparse.issparse(problem.data["X"]) == (source != "table")


def test_sparse_classification_is_never_dense():
    tracemalloc.start()
    solve(make_problem("classification", n=5000, p=20_000, density=5e-4), stop=Stop(max_iter=5))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 20_000 / 2


@pytest.mark.parametrize(("n", "best"), [(5, 0.5**0.5), (9, 0.5)])
def test_circle_packing_reaches_the_known_values(n, best):
    results = [solve(make_problem("circle_packing", n=n, seed=seed)) for seed in range(5)]
    assert max(result.metrics["least_distance"] for result in results) == pytest.approx(best)


def test_the_fusion_prox_is_cvxpys_and_the_groups_are_found():
    v, x, (i, j) = (
        np.random.default_rng(0).standard_normal(9),
        cp.Variable(9),
        np.triu_indices(7, 1),
    )
    goal = 0.3 * 0.2 * cp.norm1(x[i] - x[j]) + cp.sum_squares(x - v) / 2
    cp.Problem(cp.Minimize(goal)).solve(cp.CLARABEL)
    assert fusion(7, 0.2).prox(v, 0.3) == pytest.approx(x.value, abs=1e-6)
    result = solve(make_problem("subgroups", noise=0.1))
    assert result.metrics == {"groups_found": 2, "rand_index": 1}
    problem, labels = make_problem("subgroups", noise=0.1), np.arange(100) % 3
    expected = rand_score(result.x[:100] > 2, labels)
    assert problem.metrics["rand_index"](np.append(labels, np.zeros(5))) == pytest.approx(expected)


def test_the_split_of_a_signed_graph_is_convex():
    problem = make_problem("max_cut", nodes=300, signed=True)
    assert not any(finding.violation for finding in check_functions(problem, []))


LIBSVM = b"+1 1:0.5 3:-2\n-1 2:1e1\n-1\n"


@pytest.mark.parametrize(
    "content",
    [
        LIBSVM,
        gzip.compress(LIBSVM, mtime=0),
        b"\xef\xbb\xbf# c\r\n1\tqid:4 2:-2  0:0,5 # d\r\n\r\n-1 1:10\r\n-1",
    ],
)
def test_libsvm_files(tmp_path, content):
    (tmp_path / "d").write_bytes(content)
    X, y = read_libsvm(tmp_path / "d")
    assert (X.toarray().tolist(), y.tolist()) == (
        [[0.5, 0, -2], [0, 10, 0], [0, 0, 0]],
        [1, -1, -1],
    )


@pytest.mark.parametrize(
    "text", ["3 2 \n1 2 1\n3 2 -0.5\n", "3,2\r\n1,2\r\n\r\n2,3,-.5", "3;2\n1;2;1\n2;3;-0,5"]
)
def test_gset_files(tmp_path, text):
    (tmp_path / "g").write_text(text)
    assert read_graph(tmp_path / "g").toarray().tolist() == [[0, 1, 0], [1, 0, -0.5], [0, -0.5, 0]]
    assert solve(make_problem("max_cut", file=tmp_path / "g")).metrics["cut"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (read_libsvm, "1 1:2\n0 2:x", 'd:2: a value must be a finite number, not "x"'),
        (read_libsvm, "1 1:2\n0 2 3", "d:2: expected index:value"),
        (read_libsvm, "1 1:2 1:3", "d:1: an index is repeated"),
        (read_libsvm, "1 1:2\n2 1:2\n3 1:2", 'd:3: "3" is a third label'),
        (read_libsvm, "1 99999999999999:2", "d:1: expected index:value"),
        (read_libsvm, "", "needs lines"),
        (read_graph, "3 1\n1 4 1", "d:2: expected a whole number from 1 to 3"),
        (read_graph, "3 1\n0 1 1", "d:2: expected a whole number from 1 to 3"),
        (read_graph, "3 2\n1 2 1", "announces 2 edges, but 1 follow"),
        (read_graph, "1 2 1", "d:1: a graph begins"),
    ],
)
def test_a_bad_line_is_named(tmp_path, read, text, words):
    (tmp_path / "d").write_text(text)
    with pytest.raises(InputError, match=words):
        read(tmp_path / "d")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "filled"),
    [("max_cut", {"density", "signed", "graph"}), ("clustering", {"data", "k", "start"})],
)
def test_later_parameters_leave_a_released_cell_as_it_was(work, name, filled):
    work.call("run", work.write("c.yaml", f"problem: {name}\nalgorithms: [dca]"), "--out", "out")
    (row,) = read_rows("out/runs.csv")
    assert {key for key in PROBLEMS[name].signature.parameters if row[key]} == filled
