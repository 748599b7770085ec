"""Clustering the rows of a user's file."""

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris
from sklearn.preprocessing import scale

from dcbench import InputError, Stop, make_problem, solve

POINTS = [[1.5, 20], [0.25, 7], [3, 11.5], [2, 40]]


def points_in(tmp_path, text, **options):
    (tmp_path / "d.csv").write_text(text)
    problem = make_problem("clustering", file=tmp_path / "d.csv", k=1, **options)
    return problem.data["points"].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n1.5,20\n0.25,7\n3,11.5\n2,40\n",
        "1.5,20\n0.25,7\n3,11.5\n2,40\n",
        "  1.5   20\n 0.25    7\n    3 11.5\n    2   40\n",
        "1.5,20,oak\n0.25,7,elm\n3,11.5,oak\n2,40,elm\n",
        "Trees\nid;a;b\n;m;cm\n1;1,5;20\n2;0,25;7\n3;3;11,5\n4;2;40\nSource: me\n",
        "Four trees of the old park\na b\n1.5 20\n0.25 7\n3 11.5\n2 40\n",
        ",0,1\n0,1.5,20\n1,0.25,7\n2,3,11.5\n3,2,40\n",
        "tree,2019,2020\noak,1.5,20\nelm,0.25,7\nash,3,11.5\nyew,2,40\n",
        '"a" "b"\n"1" 1.5 20\n"2" 0.25 7\n"3" 3 11.5\n"4" 2 40\n',
        '"a" "k" "b"\n"1" 1.5 "u" 20\n"2" 0.25 "v" 7\n"3" 3 "u" 11.5\n"4" 2 "v" 40\n',
        "a,b\n1.5,20\nNA,3\n0.25,7\n3,11.5\n2,40\n",
        "NA,3\n1.5,20\n0.25,7\n3,11.5\n2,40\n",
        "a,b\n1.5,20\n0.25,7\n3,11.5\n2,40\nTotal,78.5\n",
    ],
)
def test_the_points_are_found(tmp_path, text):
    assert points_in(tmp_path, text) == POINTS


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a\n1.5\n4\n", {}, [[1.5], [4]]),
        ("0.0,1.0\n0.5,0.7\n", {}, [[0, 1], [0.5, 0.7]]),
        ("0,1\n0.5,0.7\n", {"header": False}, [[0, 1], [0.5, 0.7]]),
        ("10,30\n5,7\n1,9\n", {"header": True}, [[5, 7], [1, 9]]),
        ("a,b,c\n5,2,3\n1,5,6\n", {"drop": "a, C"}, [[2], [5]]),
        ("5,2,3\n1,5,6\n", {"drop": "3"}, [[5, 2], [1, 5]]),
        ("id,b\n5,2\n1,5\n", {"keep": "id"}, [[5, 2], [1, 5]]),
        ("a,b\n1,2\n,4\n5,9\n", {"missing": "mean"}, [[1, 2], [3, 4], [5, 9]]),
        ("a,b\n<1,2\n7,4\n5,9\n", {"numeric": "a"}, [[1, 2], [7, 4], [5, 9]]),
    ],
)
def test_options(tmp_path, text, options, expected):
    assert points_in(tmp_path, text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("a,b\n1,2\n7x,4\n5,9\n4,4\n", {}, 'row 3, column "a": "7x" is not a number.*`drop`'),
        ("7x,4,1\n1,2,8\n5,9,3\n4,4,6\n", {}, 'row 1, column "1": "7x" is not a number'),
        ("a,b\noak,2\nelm,4\n", {"keep": "a"}, '"oak" is not a number'),
        ("a,b\noak,x\nelm,y\n", {}, "no column of numbers"),
        ("a,b\n1,\n,4\n5,9\n", {}, "most rows are incomplete.*`missing: mean`"),
        ("height,b\n1,2\n", {"drop": "hieght"}, 'Did you mean "height"'),
        ("a,b\n1,2\n", {"data": "blobs"}, "leave out `data`"),
        ("a,b\n1,2\n", {"points": 5}, "points: applies to blobs only"),
    ],
)
def test_refusals(tmp_path, text, options, words):
    with pytest.raises(InputError, match=words):
        points_in(tmp_path, text, **options)


def test_reading_options_need_a_file():
    with pytest.raises(InputError, match="drop: applies to a `file` only"):
        make_problem("clustering", drop="a")


@pytest.mark.parametrize("writer", ["to_excel", "to_parquet"])
def test_typed_files(tmp_path, writer):
    getattr(pd.DataFrame(POINTS, columns=["10", "30 m"]), writer)(tmp_path / "d.xlsx")
    assert make_problem("clustering", file=tmp_path / "d.xlsx").data["points"].tolist() == POINTS


@pytest.mark.slow
def test_standardised_clusters_are_scikit_learns(tmp_path):
    iris = load_iris(as_frame=True).frame
    iris.to_csv(tmp_path / "d.csv")
    problem = make_problem("clustering", file=tmp_path / "d.csv", drop="target", standardise=True)
    result = solve(problem, "dca", stop=Stop(max_evaluations=5000), multistart=True)
    expected = KMeans(3, n_init=30, random_state=0).fit(scale(np.array(iris)[:, :4]))
    assert result.metrics["sum_of_squares"] == pytest.approx(expected.inertia_)
    assert problem.optimum is None
    assert make_problem("clustering", standardise=True).optimum is None


@pytest.mark.slow
def test_a_run_says_what_it_left_out_and_what_it_used(work):
    work.write("d.csv", "a,b,--drop\n1.5,20,oak\n,3,oak\n0.25,7,elm\n3,11.5,oak\n")
    config = "problem: {name: clustering, parameters: {file: d.csv, k: 2}}\nalgorithms: [dca]"
    notes = work.cli("run", work.write("c.yaml", config), "--dry-run").stderr
    assert 'Left out "--drop": text.' in notes
    assert 'Left out row 3: a value is missing in "a". `missing: mean` keeps' in notes
    assert 'The 3 points have the coordinates "a", "b".' in notes
