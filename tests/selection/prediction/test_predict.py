import json
import math
import shutil
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcbench.selection import select
from dcbench.selection.families.concordance import concordance
from dcbench.selection.families.follow_up import FollowUp
from tests.support import CONFIGS, FIXTURES, flat, read_rows

RNG = np.random.default_rng(0)
DOSE, NOISE = RNG.standard_normal((2, 120)).round(2)
SITE = RNG.integers(3, size=120)
ETA = DOSE + 1.5 * (SITE == 2)
FRAME = pd.DataFrame(
    {"noise": NOISE, "dose": DOSE, "site": np.array(["east", "north", "west"])[SITE]}
)
TARGETS = {
    "gaussian": {"y": ETA + 0.1 * RNG.standard_normal(120)},
    "binomial": {"y": np.where(ETA + RNG.logistic(size=120) > 0, "well", "ill")},
    "poisson": {"y": RNG.poisson(np.exp(ETA / 2))},
    "cox": {"y": RNG.exponential(np.exp(-ETA)).round(1), "died": 1 + (RNG.random(120) < 0.8)},
}
LINEAR = FRAME.assign(**TARGETS["gaussian"])


def fit(work, content, *options, target="y"):
    Path("fit.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    options = ["--target", target, "--criterion", "ebic", "--out", "model", *options]
    return work.call("select", "fit.csv", *options)


def predict(work, content, *options, status=0):
    Path("new.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    shown = work.call("predict", "model", "new.csv", "--out", "p.csv", *options, status=status)
    values = [float(row["prediction"] or "nan") for row in read_rows("p.csv")] if not status else []
    return values, flat(shown.stdout + shown.stderr)


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("fitted") / "model"


@pytest.fixture
def linear(work, cache):
    """A model of dose and site, and its formula."""
    if not cache.exists():
        fit(work, LINEAR.to_csv(index=False))
        shutil.move("model", cache)
    shutil.copytree(cache, "model")
    b = {row["term"]: float(row["coefficient"]) for row in read_rows("model/coefficients.csv")}
    assert [term for term in b if b[term]] == ["(Intercept)", "dose", "site=west"]
    return lambda dose, west=0: b["(Intercept)"] + b["dose"] * dose + b["site=west"] * west


@pytest.mark.parametrize("family", TARGETS)
def test_the_fitted_file_gets_the_librarys_predictions(work, family):
    frame = FRAME.assign(**TARGETS[family], w=RNG.integers(1, 4, 120))
    frame.loc[3::17, "dose"] = frame.loc[5::19, "site"] = None
    indicators = pd.get_dummies(frame.site, drop_first=True, dtype=float).mask(frame.site.isna())
    X = pd.concat([frame[["noise", "dose"]], indicators], axis=1)
    X = X.fillna(X.mean()).to_numpy()
    y = {"binomial": frame.y == "well", "cox": np.c_[frame.y, frame.get("died", frame.y) == 2]}
    chosen = select(X, y.get(family, frame.y), family=family, weights=frame.w, criterion="ebic")
    assert chosen.coef[[1, 3]].all()
    event = ["--event", "died"] * (family == "cox")
    fit(work, frame.to_csv(), "--family", family, "--weights", "w", "--missing", "mean", *event)
    values, shown = predict(work, frame.to_csv())
    assert values == pytest.approx(chosen.predict(X), rel=1e-9)
    deviance = chosen.path.deviances[chosen.index]
    name, figure = (
        ("squared error", deviance**0.5) if family == "gaussian" else ("deviance", deviance)
    )
    assert f"{name} {figure:#.4g}" in shown
    values, shown = predict(
        work, frame[["site", "dose", "noise"]].to_csv(index=False, sep=";", decimal=",")
    )
    assert values == pytest.approx(chosen.predict(X), rel=1e-9)
    assert "with a target" not in shown


def test_there_is_a_row_for_each_row(work, linear):
    rows = ["1,west", "2,mars", ",east", "high,east", ",", "3,West", "inf,east", "NA,NA", ",west"]
    values, shown = predict(work, "\n".join(["Dose,site", *rows, "", "Source: our lab", ",,"]))
    expected = [linear(1, 1), *[math.nan] * 4, linear(3, 1), *[math.nan] * 3]
    assert values == pytest.approx(expected, nan_ok=True)
    for words in ('has not seen: "site" ("mars"; row 3)', '"high", "inf"', "2 of 9 rows", "row 6"):
        assert words in shown


@pytest.mark.parametrize(
    ("content", "dose"),
    [
        ("site,dose\neast,1.5\n", 1.5),
        ("site;dose;y\neast;-1,5;?\n", -1.5),
        ("site dose\neast 1e-1", 0.1),
        ("7.7,1.5,east,2\n", 1.5),
        ("7.7,1.5,east\n", 1.5),
    ],
)
def test_one_row(work, linear, content, dose):
    options = ["--no-header"] * content[0].isdigit()
    assert predict(work, content, *options)[0] == pytest.approx([linear(dose)])


def test_a_remark_under_a_column_of_names_is_no_row(work, linear):
    content = "name,dose,site\nAl,1,east\nBo,,\n\nUnpublished,,\n"
    assert predict(work, content)[0] == pytest.approx([linear(1), math.nan], nan_ok=True)


def test_a_bad_first_or_last_row_is_not_taken_for_units_or_a_note(work, linear):
    values, _ = predict(work, "dose,site\nhigh,east\n1,east\n1,east\nlow,west\n")
    assert values == pytest.approx([math.nan, linear(1), linear(1), math.nan], nan_ok=True)


def test_a_value_in_another_unit_is_noted(work, linear):
    assert 'another unit: "dose" ("1500"; row 2)' in predict(work, "site,dose\neast,1500")[1]


def test_one_column_with_gaps(work):
    fit(work, FRAME[["dose"]].assign(y=2 * DOSE).to_csv(index=False))
    values, _ = predict(work, 'dose\n1\n\n2\nNA\n""\n')
    assert values == pytest.approx([2, math.nan, 4, math.nan, math.nan], nan_ok=True)
    assert predict(work, '"dose"\n"1" 10\n"2" 11\n')[0] == pytest.approx([20, 22])


def test_the_rules_of_the_fitted_file_hold_for_a_row_that_could_not_show_them(work):
    size, debt, code = RNG.uniform(1, 9, 120).round(3), RNG.integers(-50, 50, 120), 1 + SITE
    columns = {
        "размер": [f"{v:.3f} kg".replace(".", ",") for v in size],
        "y": size + debt + 9 * (code == 3),
    }
    columns |= {"debt": [f"{-v}-" if v < 0 else v for v in debt], "code": [f"0{v}" for v in code]}
    content = pd.DataFrame(columns).to_csv(index=False, sep=";", decimal=",").encode("cp1251")
    fit(work, content, "--encoding", "cp1251", "--categorical", "code")
    values, _ = predict(work, "code;debt;размер\n3;5-;1,250 kg".encode("cp1251"))
    assert values == pytest.approx([9 - 5 + 1.25])
    assert predict(work, "code,debt,размер\n1.0,5,1.250")[0] == pytest.approx([6.25])


def test_with_no_header_the_target_may_be_absent(work):
    fit(
        work,
        LINEAR[["y", "site", "dose"]].to_csv(index=False, header=False),
        "--no-header",
        target=1,
    )
    assert (
        predict(work, "east,1\n")[0]
        == predict(work, "5,east,1\n")[0]
        == pytest.approx([1], abs=0.1)
    )
    assert "needs the 3 of the fitted file" in predict(work, "1,2,3,4,5\n", status=2)[1]


def test_columns_named_by_numbers_may_come_in_any_order(work):
    frame = pd.DataFrame({"400": DOSE, "410": NOISE, "420": SITE, "y": DOSE + 2 * NOISE})
    fit(work, frame.to_csv(index=False))
    assert predict(work, "410,400,420\n1,3,0\n")[0] == pytest.approx([5])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("dose,noise\n1,2\n", 'needs "site"'),
        ("doze,site\n1,east\n", 'Did you mean "doze"'),
        ("dose,site,dose\n1,east,2\n", "columns 1 and 3"),
        ("dose,site\n", "no rows below the header"),
        ("1,2,east\n", "--no-header"),
    ],
)
def test_a_file_that_does_not_fit(work, linear, content, words):
    assert words in predict(work, content, status=2)[1]
    assert not Path("p.csv").exists()


@pytest.mark.parametrize("out", ["new.csv", "model/path.csv", "model", "p.xlsx"])
def test_only_predictions_are_overwritten(work, linear, out):
    work.write("new.csv", "dose,site\n1,east\n")
    assert "--out" in work.call("predict", "model", "new.csv", "--out", out, status=2).stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda record: record.update(format_version=5), "Upgrade dcbench"),
        (lambda record: record["model"].pop("intercept"), "model.intercept"),
        (lambda record: record["model"].update(family="gamma"), "gamma"),
        (lambda record: record["model"]["effects"][1]["coefficients"].pop(), "do not fit"),
        (dict.clear, "not written by"),
    ],
)
def test_a_damaged_model(work, linear, change, words):
    path = Path("model/selection.json")
    change(record := json.loads(path.read_text()))
    path.write_text(json.dumps(record))
    assert words in predict(work, "dose,site\n1,east\n", status=2)[1]


def test_a_folder_of_format_1_is_explained_and_can_be_fitted_again(work):
    old, data = FIXTURES / "format1" / "model", CONFIGS / "data/diabetes.csv"
    shutil.copytree(old, "model")
    assert 'select` on "diabetes.csv" again' in predict(work, data.read_text(), status=2)[1]
    assert all(file.read_bytes() == Path("model", file.name).read_bytes() for file in old.iterdir())
    work.call("select", data, "--target", "y", "--criterion", "bic", "--out", "model")
    b = [float(row["coefficient"]) for row in read_rows(old / "coefficients.csv")]
    X = np.loadtxt(data, delimiter=",", skiprows=1)[:, :-1]
    assert predict(work, data.read_text())[0] == pytest.approx(b[0] + X @ b[1:])


@given(
    st.lists(
        st.tuples(*(st.integers(*ends) for ends in [(0, 4), (0, 1), (0, 3), (1, 3)])),
        min_size=1,
        max_size=20,
    )
)
def test_concordance_against_every_pair(rows):
    pairs = [
        (w * v, (np.sign(r - s) + 1) / 2)
        for (t, e, r, w), (u, f, s, v) in permutations(rows, 2)
        if e and (t < u or (t == u and not f))
    ]
    expected = (
        np.average([c for _, c in pairs], weights=[w for w, _ in pairs]) if pairs else math.nan
    )
    times, events, risks, w = np.array(rows, float).T
    assert concordance(FollowUp(times, events), risks, w) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("content", "expected", "words"),
    [
        ("id,x,w\n1,refused,refused\n2,1,1\n3,1,1\n4,late,late", [None, 3, 3, None], "2 of 4"),
        ("name,x,w\nAl,absent,\nBo,1,1\nCy,1,1\nDi,absent,", [None, 3, 3, None], "2 of 4"),
        ("x,w\n,\n1,1\n,\n", [None, 3], "below the table: row 4"),
        ("name,x,w\ntext,cm,kg\nAl,1 cm,1kg", [3], "1 of 1"),
        ("x,w\nin,kg\n1,1", [3], '"x" ("in" for "cm")'),
        ("x,w\n1,1\n2,0\n0,1\n1,2\n4,4", [3, 2, 2, 5, 12], "5 of 5"),
    ],
)
def test_rows_at_the_edges_of_new_data(work, content, expected, words):
    rows = [f"{x},{w},{x + 2 * w}" for x, w in zip(DOSE, NOISE, strict=True)]
    fit(work, "\n".join(["x,w,y", "cm,kg,-", *rows]))
    values, shown = predict(work, content)
    assert values == pytest.approx(np.array(expected, float), nan_ok=True)
    assert words in shown
