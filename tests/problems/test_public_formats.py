"""The field's files, as their collections write them. These are made up."""

import gzip
from itertools import product

import numpy as np
import pytest
from PIL import Image

from dcbench import InputError, make_problem

TSPLIB = """NAME : demo
COMMENT : 3 towns: a test
TYPE : TSP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 8.5e+01 6.3e+01
2 51 26
3 -30.5 4
EOF
"""
DRAWN = """NAME: demo
DIMENSION: 3
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_SECTION
 5 6 7
DISPLAY_DATA_SECTION
 3 -30.5 4
 1 85 63
 2 51 26
"""
QUBO = "3 5\n1 1 -4\n1 2 3\n2 2 -5\n2 3 -2\n3 3 1\n"
FILES = {
    "clustering": TSPLIB,
    "max_cut": "c a triangle\np edge 3 3\ne 1 2\ne 2 3\ne 1 3\n",
    "box_qp": QUBO,
    "quadratic_assignment": "  2\n\n0 3\n3 0\n\n0 5\n5 0\n",
    "classification": "+1 1:0.5 3:-2\n-1 2:1 3:1\n",
}


@pytest.fixture
def read(tmp_path):
    def read(family, content, name="instance", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return make_problem(family, file=tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        TSPLIB,
        DRAWN,
        TSPLIB.replace("EOF", "DEMAND_SECTION\n1 0\n2 9\n3 4").replace("\n", " \r\n"),
        TSPLIB.encode("utf-16"),
        gzip.compress(TSPLIB.encode(), mtime=0),
    ],
)
def test_tsplib(read, content):
    assert read("clustering", content).data["points"].tolist() == [[85, 63], [51, 26], [-30.5, 4]]


@pytest.mark.parametrize(
    "content",
    [
        FILES["max_cut"],
        "p col 3 6\nn 1 5\ne 1 2\ne 2 1\ne 2 3\ne 3 2\ne 1 3\ne 3 1\n",
        "p edge 3 6\ne 1 2\ne 2 3\ne 1 3\n",
        "3 6\n1 2 1\n2 1 1\n2 3 1\n3 2 1\n1 3 1\n3 1 1\n",
        "3 3\n1 2 1\n2 1 1\n2 3 1\n3 2 1\n1 3 1\n3 1 1\n",
    ],
)
def test_each_edge_of_a_triangle_counts_once(read, content):
    assert read("max_cut", content).data["W"].toarray().tolist() == (1 - np.eye(3)).tolist()


def test_a_qubo_is_minus_its_value_at_every_corner(read):
    problem = read("box_qp", QUBO)
    M = np.array([[-4, 3, 0], [3, -5, -2], [0, -2, 1]])
    for x in map(np.array, product([0.0, 1.0], repeat=3)):
        assert problem.objective(x) == x @ M @ x  # which is minimised, and reported negated
    assert problem.maximise
    assert not problem.data["Q"].diagonal().any()


@pytest.mark.parametrize("header", ["2", "2 30"])
def test_qaplib(read, header):
    problem = read("quadratic_assignment", f"{header}\n0 3 3\n0\n\n0 5\n5 0\n")
    assert problem.objective(np.eye(2)) == 30


@pytest.mark.parametrize(("owner", "family"), [(a, b) for a in FILES for b in FILES if a != b])
def test_another_familys_file_is_refused_by_name(read, owner, family):
    with pytest.raises(InputError, match=f"which the family `{owner}` reads"):
        read(family, FILES[owner])


@pytest.mark.parametrize(
    ("family", "content", "words"),
    [
        ("clustering", TSPLIB.replace("2 51 26\n", ""), ":4: DIMENSION is 3, but 2 nodes follow"),
        ("clustering", TSPLIB.replace("2 51", "1 51"), ':8: the node "1" is listed twice'),
        ("clustering", DRAWN.partition("DISPLAY")[0], "has no coordinates"),
        ("max_cut", "p edge 3 3\ne 1 2\n", "announces 3 edges, but 1 follow"),
        ("max_cut", "p cnf 3 1\n1 -2 0\n", 'of the kind "cnf"'),
        ("box_qp", "9999 1\n1 1 -1\n", "over the limit of 5,000"),
        ("box_qp", "2 3\n1 1 -1\n1 2 1\n2 1 3\n", "listed twice, with different values"),
        ("quadratic_assignment", "2\n0 3\n3 0\n0\n", "needs 8 numbers for A and B, but 5 follow"),
        ("quadratic_assignment", "2001\n", "from 1 to 2,000"),
        ("deblurring", TSPLIB, "not a whole image"),
    ],
)
def test_a_bad_file_is_refused(read, family, content, words):
    with pytest.raises(InputError, match=words):
        read(family, content)


@pytest.mark.parametrize("family", ["classification", "data_regression"])
def test_a_table_without_a_header(read, family):
    table = "".join(f"{k % 5 / 3:.2f},{k * k % 7 / 2},{k % 2}\n" for k in range(20))
    with pytest.raises(InputError, match="`header: false`") as refusal:
        read(family, table, target="3")
    assert "--" not in str(refusal.value)
    assert read(family, table, target=3, header=False, drop="1").x0.size == 1


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("grey.png", lambda grey: grey),
        ("colour.bmp", lambda grey: np.dstack([grey] * 3)),
        ("deep.png", lambda grey: 257 * grey.astype(np.uint16)),
        ("floats.tiff", lambda grey: (grey / 255).astype(np.float32)),
    ],
)
def test_an_image_is_read_from_0_to_1(tmp_path, name, form):
    grey = np.random.default_rng(0).integers(256, size=(5, 8), dtype=np.uint8)
    Image.fromarray(form(grey)).save(tmp_path / name)
    image = make_problem("deblurring", file=tmp_path / name).data["image"]
    np.testing.assert_allclose(image, grey / 255, atol=1e-6)
