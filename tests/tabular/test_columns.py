"""What a column is taken for, and whether the hint in a note or a refusal mends it."""

import re
import shlex

import numpy as np
import pytest

from dcbench import InputError

RNG = np.random.default_rng(0)
X, Y = RNG.standard_normal((2, 60)).round(2)
MEASURED = RNG.uniform(1, 90, 60).round(1).tolist()


def table(rows=60, **columns):
    columns = {"x": X, "y": Y, **columns}
    cells = zip(*(np.resize(np.array(v, object), rows) for v in columns.values()), strict=True)
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in [columns, *cells])


def hinted(text):
    words = shlex.split(re.search(r"add:? (--.*?)\.?$", text, re.MULTILINE)[1])
    return {flag[2:]: [value] for flag, value in zip(words[::2], words[1::2], strict=True)}


@pytest.mark.parametrize(
    "bands",
    [
        ["20-", "30-", "40-"],
        ["20-", "30-", "40+"],
        ["0", "1-", "5-", "15-"],
        ["0", "0", "0", "1-", "10-"],
        ["-20", "20-", "30-"],
        ["18.5-", "25-", "30-"],
        ["20\u2013", "30\u2013"],
        [f"{age}-" for age in range(0, 90, 5)],
        ["(1)", "(2)", "(3)"],
        ["(20,30)", "(30,40)"],
        ["+-", "-+", "++"],
        ["ER+/PR-", "ER-/PR+", "ER-/PR-"],
        ["一", "二", "三"],
    ],
)
def test_bands_and_codes_are_categories(read, bands):
    (_, column) = read(table(v=bands)).predictors
    assert sorted(column.levels) == sorted({*bands})


@pytest.mark.parametrize("form", ["{}-", "({})"])
@pytest.mark.parametrize("values", [X, -np.abs(X) - 0.01, RNG.integers(-99, 99, 60)])
def test_a_sign_that_the_column_shows(read, form, values):
    data = read(table(v=[form.format(-v) if v < 0 else v for v in values]))
    assert data.X[:, 1].tolist() == values.tolist()


@pytest.mark.parametrize(
    ("name", "values", "is_used"),
    [
        ("row.names", range(1, 61), False),
        ("rownames", MEASURED, False),
        ("k", range(60), True),
        ("week", range(1, 61), True),
        ("x", range(1, 61), True),
        ("number", range(1001, 1061), False),
        ("X", [*range(1, 30), *range(33, 64)], False),
        ("X", RNG.permutation(60), False),
        ("Obs", RNG.permutation(60), False),
        ("patient.id", [3, 3, 8], False),
        ("NO", MEASURED, True),
        ("NO", [31, 45, 45, 12], True),
        ("index", MEASURED, True),
        ("ID", MEASURED, True),
        ("year", range(1960, 2020), True),
        ("age", range(60), True),
    ],
)
def test_identifiers(read, name, values, is_used):
    data = read(table(**{name: values}))
    assert (name in data.terms) == is_used
    assert any(note.startswith(f'Left out "{name}"') for note in data.notes) != is_used
    assert name in read(table(**{name: values}), keep=[name]).terms


def test_a_count_that_is_the_only_predictor_is_used(read):
    assert read("y,day\n5,1\n3,2\n4,3\n").terms == ["day"]


@pytest.mark.parametrize(
    ("cells", "count"),
    [
        (["NPK", "nPK", "NpK", "npk"], 4),
        (["NPK", "npk"], 2),
        (["AABB", "AaBb", "aabb", "AAbb"], 4),
        (["Yes", "yes", "No", "no", "NO"], 2),
        (["M", "m", "F"], 2),
        (["20-29", "20 \u2013 29", "<20", "< 20"], 2),
        (["New York", "new york", "New-York", "Ohio", "Ohio."], 2),
    ],
)
def test_case_is_a_slip_in_words_and_a_meaning_in_codes(read, cells, count):
    data = read(table(v=cells))
    assert len(data.predictors[1].levels) == count
    assert ("kept apart" if count == len(cells) else "--categorical") in data.notes[1]
    assert len(read(table(v=cells), categorical=["v"]).predictors[1].levels) == len(cells)


@pytest.mark.parametrize("cells", [["NA", "EU", "AS"], ["NA", "NA", "EU"], ["none", 1, 2]])
def test_the_hint_for_a_level_that_looks_missing(read, cells):
    content = table(**{"my region": cells})
    (note,) = (note for note in read(content).notes if "is a value there" in note)
    data = read(content, **hinted(note.split(" --missing mean keeps")[0]))
    assert data.y.size == 60
    assert cells[0] in data.predictors[1].levels


def test_one_refusal_names_every_column_with_codes_and_its_hint_mends_them(read):
    content = table(
        kids=[0, 1, 2, "3+"],
        tv=["<1", "5+", "5+", 2],
        lead=["<0.5", "n.d.", *MEASURED[2:]],
    )
    with pytest.raises(InputError) as refusal:
        read(content)
    options = hinted(str(refusal.value))
    assert options == {"categorical": ["kids"], "numeric": ["lead"]}
    data = read(content, **options)
    assert data.terms == ["x", "kids=1", "kids=2", "kids=3+", "tv=5+", "tv=<1", "lead"]
    assert data.X[:, -1].tolist() == [0.5, *MEASURED[2:]]


def test_a_detection_limit_in_most_rows_and_in_the_target(read):
    content = table(y=[">90", *MEASURED[1:]], lead=["<1"] * 40 + MEASURED[:20])
    with pytest.raises(InputError, match="add: --numeric y,lead"):
        read(content)
    assert read(content, numeric=["y,lead"]).y[0] == 90


def test_names_are_left_out_and_indicators_are_counted_first(read):
    content = table(600, name=[f"k{i}" for i in range(240)], gaps=[1.5, 2.5, ""])
    assert read(content).terms == ["x", "gaps"]
    assert read(content, keep=["name"], missing="mean").notes[0].startswith("Text became 239 ind")
    assert len(read(table(150, state=[f"s{i}" for i in range(50)])).terms) == 50


def test_routine_notes_take_one_line_and_warnings_name_every_column(read):
    answers = {f"q{i}": ["yes", "no"] for i in range(40)}
    identifiers = {f"code{i} id": range(60) for i in range(40)}
    routine, warning = read(table(**answers, **identifiers)).notes
    assert routine.startswith("Text became 40 indicators")
    assert all(f'"{name}"' in warning for name in identifiers)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ([-999, *MEASURED[1:]], "may be a code for a missing value"),
        (["$5", "£7", "$6"], "currencies"),
        (["5%", "7", "6%"], "percent sign"),
        (["1,2", "3", "2,3"], "decimal marks"),
        (range(20, 80), "number the rows"),
        (RNG.permutation(60), "number the rows"),
    ],
)
def test_a_doubtful_reading_is_noted(read, cells, words):
    (note,) = read(table(v=cells)).notes
    assert words in note


def test_levels_are_in_alphabetical_order_whatever_their_case(read):
    levels = read(table(v=["UK", "USA", "FRANCE", "de"])).predictors[1].levels
    assert levels == ["de", "FRANCE", "UK", "USA"]


def test_a_slip_beside_a_bound_does_not_make_labels_of_a_measurement(read):
    with pytest.raises(InputError, match="--numeric v"):
        read(table(v=["<50", "7O", *RNG.integers(50, 99, 58)]))
