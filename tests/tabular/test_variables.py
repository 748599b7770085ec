import csv
import io
import math
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcbench import InputError
from dcbench.common.files import cell_text, printable, unguard
from dcbench.tabular.numbers import parse_number
from dcbench.tabular.options import Reading
from dcbench.tabular.tables import grid
from dcbench.tabular.tables.delimited import Text
from dcbench.tabular.tables.reader import read_table
from dcbench.tabular.variables import read_variables

CLEAN = "größe,site,y\n1.5,north,10\n2.25,south,12.5\n1200.5,north,-3\n4,south,8\n3,north,1\n"
EXPECTED = [[1.5, 0, 10], [2.25, 1, 12.5], [1200.5, 0, -3], [4, 1, 8], [3, 0, 1]]
HEAD, *BODY = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def numbered(heading, first=0):
    return "\n".join([heading + HEAD, *(f"{i},{row}" for i, row in enumerate(BODY, first))])


FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "big-endian utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "semicolons and decimal commas": GERMAN,
    "thousands": GERMAN.replace("1200,5", "1.200,5"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.50"'),
    "sep line": "sep=;\n" + GERMAN,
    "spaces": CLEAN.replace(",", "  "),
    "padding": CLEAN.replace(",", " , "),
    "title": "Trial of y, 2024\ntarget,y\n\n" + CLEAN,
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,\n\n"),
    "units": CLEAN.replace("y\n", "y\ncm,,kg\n"),
    "repeated header": CLEAN.replace("4,south", f"{HEAD}\n4,south"),
    "total and note": CLEAN + "Total,,28.5\nSource: a lab book\n",
    "unlabelled total": CLEAN + "\n1211.25,,28.5\n",
    "pandas index": numbered(","),
    "R row names": numbered("", 1),
    "id": numbered("Patient ID,", 507),
    "serial dates": numbered("visit date,", 45_000),
    "target's case": CLEAN.replace(",y", ", Y"),
    "level's case": CLEAN.replace("3,north", "3,North"),
    "tabs and spaces": CLEAN.replace(",", "\t", 1).replace(",", " \t ", 3).replace(",", "  "),
    "tabs to line up": CLEAN.replace(",n", "\t\tn").replace(",", "\t"),
    "tabs in the header only": HEAD.replace(",", "\t\t") + CLEAN.replace(",", " ")[len(HEAD) :],
    "one row with spaces": CLEAN.replace(",", "\t").replace("3\tnorth\t1", "3 north 1"),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "write.table": numbered("", 1).replace(",", " ").replace("north", '"north"'),
    "shuffled row names": "\n".join([HEAD, *map("{},{}".format, (40, 7, 93, 12, 5), BODY)]),
    "named rows": "\n".join([HEAD, *map("Mazda RX{},{}".format, range(5), BODY)]),
    "row.names": numbered("row.names,", 1),
    "numbers in the last column": "\n".join(map("{},{}".format, [HEAD, *BODY], ["no", *range(5)])),
    "units with a dash": CLEAN.replace("y\n", "y\ncm,-,-\n"),
    "a unit of 1": CLEAN.replace("y\n", "y\n[cm],,1\n"),
    "only dashes": CLEAN.replace("y\n", "y\n-,-,-\n"),
    "units and types": CLEAN.replace("y\n", "y\n10^3/uL,,%\nfloat,text,float\n"),
    "markdown": "|"
    + CLEAN.replace("y\n", "y\n---,:-:,---\n").replace(",", " | ").replace("\n", "|\n|")[:-1],
    "psql": CLEAN.replace(",", " | ").replace("y\n", "y\n---+---+---\n") + "(5 rows)\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "note with commas": CLEAN + "\nSource: Smith, Jones and Lee, 2020\nn = 5\n",
    "long note": CLEAN + "Measured in May, June, July, and August 2020\n",
    "note under spaces": CLEAN.replace(",", " ") + "2 rows were removed\nData from 2020\n",
    "legend": CLEAN + "\nCodes,,\n1,,\n",
    "summary rows": CLEAN + "Mean,,5.7\nSD,,6.4\nN,,5\n",
    "subheading": CLEAN.replace("4,south", "Second batch\n4,south"),
    "end of a DOS file": CLEAN.strip() + "\x1a\n",
    "padded with NUL": CLEAN.replace("north", "north\0\0"),
    "unlabelled total of the target": CLEAN + ",,28.5\n",
    "minus sign": CLEAN.replace("-3", "\u22123"),
    "missing rows": CLEAN + "NA,north,1\n2,south,\n5,#N/A,2\n",
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_ordinary_files_give_the_same_data(read, content):
    data = read(content)
    assert data.terms == ["größe", "site=south"]
    assert np.c_[data.X, data.y].tolist() == EXPECTED


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "d.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in [["A title"], [], [None, *HEAD.split(",")]]:
        sheet.append(row)
    for size, south, y in EXPECTED:
        sheet.append([None, size, "south" if south else "north", y])
    book.save(path)
    data = read_variables(path, "y")
    assert np.c_[data.X, data.y].tolist() == EXPECTED
    for row in [["variable", "meaning"], ["y", "the outcome"], ["site", "where"]]:
        book["Sheet"].append(row)
    book.save(path)
    assert read_table(path, ["y"]).dialect.sheet == "Data"
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        read_table(path, ["y"])
    assert read_table(path, ["y"], Reading(sheet="data")).lines[0] == 4


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("2.25", "2.2S"), 'row 3, column "größe": "2.2S" is not a number'),
        (CLEAN.replace("12.5", "high"), 'row 3, column "y": "high" is not a number'),
        (CLEAN.replace("2.25", "inf"), 'row 3, column "größe": "inf" is infinite'),
        (CLEAN.replace("2.25", '"2,25"'), 'row 3, column "größe": "2,25" has a decimal comma'),
        ("x;y\n1,234;1\n2,345;2\n3,456;4\n", 'row 2, column "x": "1,234" may be a decimal or'),
        ("x;y\n1.234;1\n2.345;2\n3.456;4\n", 'row 2, column "x": "1.234" may be a decimal or'),
        (CLEAN.replace("2.25", "2,25"), "row 3 has 4 cells"),
        (CLEAN.replace("2.25,", ""), "row 3 has 2 cells"),
        (CLEAN.replace("2.25", '"2.25'), "row 3"),
        (CLEAN.replace("site", "y"), "columns 2 and 3"),
        (CLEAN.replace(",y", ",yy"), 'no column "y". Did you mean "yy"'),
        (CLEAN.replace("größe", "размер").encode("cp1251"), "--encoding"),
        ("1,2\n3,4\n", "give --no-header"),
        ("5.1,3.5,setosa\n4.9,3,setosa\n", "give --no-header"),
        (CLEAN + "7,far,north,2\n", "row 7 has 4 cells"),
        (CLEAN + "7,north\n", "row 7 has 2 cells"),
        (CLEAN + "7;north;2\n8;south;3\n", "row 7 has 1 cell,"),
        (HEAD, "no rows below the header"),
        ("", "empty"),
        (b"\x88PNG\0\0\0\x01\x02\x03\x04\x05\x06\x07\x08", "not a text file"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
        ("a,b,c,y\n,1,1,1\n2,,1,2\n3,1,,3\n4,2,3,5\n", "--missing mean"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(read, content, words):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert words in str(refusal.value)


def test_options_settle_what_is_ambiguous(read):
    assert read("x;y\n1,234;1\n2,345;2\n3,456;4\n", decimal=",").X[0, 0] == 1.234
    assert read("x;y\n1,234;1\n2,345;2\n3,456;4\n", decimal=".").X[0, 0] == 1234
    assert (
        read(CLEAN.replace("größe", "размер").encode("cp1251"), encoding="cp1251").terms[0]
        == "размер"
    )
    assert read(numbered("day,", 1), keep=["day"], drop=["Site"]).terms == ["day", "größe"]
    assert read("g,y\n1,1\n2,2\n2,3\n3+,5\n", categorical=["g"]).terms == ["g=2", "g=3+"]
    assert read("x,y\n2,1\n,2\n6,4\n", missing="mean").X.ravel().tolist() == [2, 4, 6]


def test_units_in_cells_and_a_category_called_na(read):
    rows = [f"{60.5 + i} kg,{['NA', 'EU'][i % 2]},{i % 5}" for i in range(12)]
    data = read("\n".join(["weight,region,y", *rows]), categorical=["region"])
    assert data.terms == ["weight", "region=NA"]
    assert data.X[:2].tolist() == [[60.5, 1], [61.5, 0]]


def test_what_is_left_out_is_reported(read):
    rows = [
        f"n{i},2024-01-0{1 + i % 2},,7,{['AA', 'Aa', 'aa'][i % 3]},{i * i or ''}" for i in range(8)
    ]
    data = read("\n".join(["name,when,blank,same,gene,y", *rows]))
    assert data.terms == ["same", "gene=Aa", "gene=aa"]
    notes = " ".join(data.notes)
    for words in (
        '"name": text',
        '"when": dates',
        '"blank": empty',
        "row 2: the target",
        'chosen: "same"',
    ):
        assert words in notes


def test_the_limit_on_cells(read, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="limit of 10 cells"):
        read(CLEAN)


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_spelling_of_a_number(value, marks):
    text = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == float(f"{value:.2f}")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12 %", 0.12),
        ("$1,200", 1200),
        ("(3.5)", -3.5),
        ("1e-3", 0.001),
        ("1,23", None),
        ("1-2", None),
        ("1_2", None),
    ],
)
def test_decorated_numbers(text, value):
    assert parse_number(text, ".") == value
    assert math.isnan(parse_number("n/a", "."))


@given(st.text("'=+-@ \ta1"))
def test_written_text_is_no_formula_and_reads_back(text):
    assert not cell_text(text).lstrip().startswith(("=", "+", "-", "@"))
    assert unguard(cell_text(text)) == printable(text)


def test_names_with_spaces_in_a_file_of_spaces(read):
    quoted = 'y\tx "my site"\n1   0.5\t"site A"\n2   0.1\t"site B"\n4   0.7\t"site A"\n'
    aligned = "y  x    my site\n1  0.5  site A\n2  0.1  site B\n4  0.7  site A\n"
    for content in (quoted, aligned):
        data = read(content)
        assert data.terms == ["x", "my site=site B"]
        assert data.X.tolist() == [[0.5, 0], [0.1, 1], [0.7, 0]]


def test_an_escaped_quote_in_a_file_of_spaces(read):
    data = read('"pipe" "y"\n"a2\\"" 1\n"a3\\"" 2\n"a2\\"" 4\n')
    assert data.terms == ['pipe=a3"']
    assert data.y.tolist() == [1, 2, 4]


def test_an_empty_cell_between_tabs_is_missing(read):
    data = read("a\tb\ty\n5\t\t1\n2\t4\t2\n3\t8\t4\n", missing="mean")
    assert data.X.tolist() == [[5, 6], [2, 4], [3, 8]]


@pytest.mark.parametrize("header", ["# of visits,x", "x,# of visits", "#visits,x", "# visits,x"])
def test_a_hash_in_a_name(read, header):
    target = next(name for name in header.split(",") if name != "x")
    assert read(f"{header}\n5,5\n3,3\n4,4\n", target).y.tolist() == [5, 3, 4]


@pytest.mark.parametrize("separator", [",", "\t", "  ", ";"])
def test_no_header(read, separator):
    content = "A title\n" + "\n".join(BODY).replace(",", separator)
    data = read(content, "3", header=False)
    assert data.terms == ["1", "2=south"]
    assert np.c_[data.X, data.y].tolist() == EXPECTED
    with pytest.raises(InputError, match="named 1 to 3"):
        read(content, "y", header=False)


def test_a_row_of_data_is_not_taken_for_the_header(read):
    with pytest.raises(InputError, match="--no-header"):
        read("7,4,9\n4,2,8\n1,4,6\n5,5,5\n2,2,1\n", "4")
    with pytest.raises(InputError, match='no column "4"'):
        read("a,b,c\n1,2,4\n4,2,8\n1,4,6\n5,5,5\n2,2,1\n", "4")
    assert read("2019,2020\n4,2\n1,4\n5,5\n", "2020").y.tolist() == [2, 4, 5]


@given(
    st.lists(st.text('ab,"\n 1', max_size=5), min_size=2, max_size=4),
    st.sampled_from([0, 150, 300]),
)
def test_cells_are_split_as_the_csv_module_wrote_them(texts, numbers):
    cells, file = [*texts, *["1.5"] * numbers], io.StringIO()
    csv.writer(file, lineterminator="\n").writerows([cells, cells])
    text = Text(file.getvalue().encode(), Path("d"))
    rows = [(line, text.grid(",").cells_at(line)) for line in text.lines]
    rows = [(line, row) for line, row in rows if len(row) > 1]
    assert [[*row] for _, row in rows] == [[cell.strip() for cell in cells]] * 2
    assert rows[1][0] == 2 + "".join(cells).count("\n")


@pytest.mark.parametrize(
    "style", [{}, {"sep": ";", "decimal": ","}, {"quoting": csv.QUOTE_NONNUMERIC}]
)
def test_a_wide_file_agrees_with_pandas(read, style):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((200, 400)).round(5)).add_prefix("x")
    frame = frame.mask(rng.random(frame.shape) < 0.02).assign(y=rng.standard_normal(200))
    frame = frame.assign(x250=rng.choice(["a", "b"], 200), x300=rng.integers(2, size=200))
    written = frame.assign(x350=[*frame.x350[:-1], "<3"]) if not style else frame
    data = read(
        written.to_csv(na_rep="NA", **style), missing="mean", categorical=["x300"], numeric=["x350"]
    )
    frame = frame.assign(x250=frame.x250 == "b", x350=written.x350.replace("<3", 3)).astype(float)
    assert np.c_[data.X, data.y] == pytest.approx(frame.fillna(frame.mean()).to_numpy())


def test_thousands_in_a_comma_separated_file_of_whole_numbers(read):
    data = read('x,y\n"1,234",1\n"27,003",2\n950,4\n')
    assert data.X.ravel().tolist() == [1234, 27003, 950]
    assert "--decimal" in data.notes[0]


def test_an_unlabelled_total_is_kept_with_a_note(read):
    data = read(CLEAN + "1211.25,north,28.5\n")
    assert data.y.size == 6
    assert "Row 7 was used as data, though it holds the sums" in data.notes[-1]
