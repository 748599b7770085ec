"""Good rows and columns are kept, and what is doubtful gets a note."""

import io

import numpy as np
import openpyxl
import pytest
import xlwt

from dcbench import InputError
from dcbench.tabular.tables.edges import Known
from dcbench.tabular.tables.reader import read_table

DESIGN = "heat,force,y\n100,10,20\n200,10,30\n100,30,40\n200,30,50\n150,20,35\n"


def test_the_centre_point_of_a_design_is_data(read):
    data = read(DESIGN)
    assert data.y.tolist() == [20, 30, 40, 50, 35]
    assert data.notes == []


@pytest.mark.parametrize("label", ["Total", "Mean", "Grand total", "Total (n=5)"])
def test_a_labelled_total_is_skipped(read, label):
    assert read(f"{DESIGN}{label},100,175\n").y.size == 5


@pytest.mark.parametrize("name", ["#7", "(control)", "Site: north", "Maria de la Cruz", "N"])
def test_a_full_last_row_is_data_whatever_its_name(read, name):
    assert read(f"name,x,y\nAl,5,1\nBo,3,2\nCy,4,3\n\n{name},9,4\n").y.tolist() == [1, 2, 3, 4]


def test_as_is_keeps_every_row_and_column(read):
    content = "id,who,x,y\n1,Al,5,1\n2,Bo,3,2\n3,Cy,4,3\n4,Mean,4,2\n"
    data = read(content, as_is=True)
    assert data.terms == ["id", "who=Bo", "who=Cy", "who=Mean", "x"]
    assert data.y.tolist() == [1, 2, 3, 2]
    assert read(content, as_is=True, drop=["who"]).terms == ["id", "x"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("A title\n" + DESIGN, "the header is the first row"),
        (DESIGN.replace("y\n", "y\nK,N,kg\n"), 'row 2, column "heat": "K" is not a number'),
        (DESIGN + "Source: a book\n", "row 7 has 1 cell"),
    ],
)
def test_as_is_skips_nothing(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content, as_is=True)


def read_new_data(tmp_path, rows):
    path = tmp_path / "new.csv"
    path.write_text("\n".join(["name,dose,site", *rows]))
    return read_table(path, ["dose"], known=Known(levels={"east"}, units=set()))


@pytest.mark.parametrize("ragged", ["Di,4", "Di,4,5,east", "Di,east", "7"])
@pytest.mark.parametrize("line", [2, 3, 5])
def test_a_ragged_row_of_new_data_counts_as_empty(tmp_path, ragged, line):
    rows = ["Al,1,east", "Bo,2,east", "Cy,3,east"]
    rows.insert(line - 2, ragged)
    table = read_new_data(tmp_path, rows)
    assert table.numbers(1).tolist() == [1, 2, 3]
    assert table.empty == [line]
    assert table.notes == [f"Read as empty, for not having the table's 3 cells: row {line}."]


def test_new_data_is_refused_unless_most_rows_fit(tmp_path):
    with pytest.raises(InputError, match="row 3 has 2 cells"):
        read_new_data(tmp_path, ["Al,1,east", "Bo,2", "Cy,3"])


# Each is a value, and the first and last of its rows and of its columns.
MERGED = [
    ("A trial of y", 0, 0, 0, 3),
    ("site", 1, 2, 0, 0),
    ("Measured", 1, 1, 1, 2),
    ("y", 1, 2, 3, 3),
    ("north", 3, 5, 0, 0),
    ("south", 6, 8, 0, 0),
    (2.5, 3, 4, 1, 1),
    ("Source: the lab book", 10, 11, 0, 3),
]
SINGLE = {(2, 1): "dose", (2, 2): "age", (5, 1): 1, (6, 1): 7, (7, 1): 4, (8, 1): 4}
SINGLE |= {(row, 2): row * row for row in range(3, 9)} | {(row, 3): row for row in range(3, 9)}


def xlsx(file):
    book = openpyxl.Workbook()
    for (row, column), value in SINGLE.items():
        book.active.cell(row + 2, column + 3, value)
    for value, top, bottom, left, right in MERGED:
        book.active.cell(top + 2, left + 3, value)
        book.active.merge_cells(None, top + 2, left + 3, bottom + 2, right + 3)
    book.save(file)


def xls(file):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for (row, column), value in SINGLE.items():
        sheet.write(row, column, value)
    for value, *place in MERGED:
        sheet.write_merge(*place, value)
    book.save(file)


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_merged_cell_has_its_value_in_every_row(read, write):
    file = io.BytesIO()
    write(file)
    data = read(file.getvalue())
    assert data.terms == ["site=south", "dose", "age"]
    assert data.X[:, :2].T.tolist() == [[0, 0, 0, 1, 1, 1], [2.5, 2.5, 1, 7, 4, 4]]


def notes_on(read, values):
    rows = [f"{index % 7 / 3},{value}" for index, value in enumerate(values)]
    return " ".join(read("\n".join(["x,y", *rows])).notes)


@pytest.mark.parametrize(
    ("answers", "code"),
    [([0, 1], 9), ([1, 2], 8), ([1, 2, 3, 4, 5], 9), ([0, 1], -1), ([1, 2, 3], -9), ([0, 1], 99)],
)
def test_a_rare_far_code_is_noted(read, answers, code):
    notes = notes_on(read, [code] * 4 + answers * 30)
    assert f'may be a code for a missing value: {code} in "y"' in notes


def test_ordinary_counts_and_scores_are_no_codes(read):
    rng = np.random.default_rng(0)
    columns = [rng.poisson(mean, 150) for mean in np.linspace(0.2, 6, 30)]
    columns += [rng.negative_binomial(1, p, 150) for p in np.linspace(0.3, 0.7, 30)]
    columns += [rng.integers(low, high, 150) for low, high in [(-1, 2), (0, 10), (1, 9), (-1, 6)]]
    assert not any("a code" in notes_on(read, values) for values in columns)
