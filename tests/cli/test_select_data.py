"""What `select` is told of its data, and what `predict` remembers of that."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dcbench.selection import select
from dcbench.tabular.roles import Roles
from dcbench.tabular.variables import read_variables
from tests.support import flat, read_rows

RNG = np.random.default_rng(0)
X = RNG.standard_normal((90, 2)).round(3)
TIME = np.ceil(90 * RNG.exponential(np.exp(-X[:, 0])))
DIED = RNG.random(90) < 0.7
ILL = 2 * X[:, 0] + RNG.logistic(size=90) > 0


def write(name, **columns):
    pd.DataFrame({"a": X[:, 0], "b": X[:, 1], **columns}).to_csv(name, index=False)


def fit(work, options, status=0):
    arguments = f"select d.csv --target y --lam 0.02 --out model {options}".split()
    return flat(work.call(*arguments, status=status).stderr)


def predict(work, *options, data="d.csv", status=0):
    shown = work.call("predict", "model", data, "--out", "p.csv", *options, status=status)
    return flat(shown.stdout + shown.stderr)


def coefficients():
    return [float(row["coefficient"]) for row in read_rows("model/coefficients.csv")][1:]


@pytest.mark.parametrize(
    ("status", "value"),
    [
        (1 - DIED, "0"),
        (np.where(DIED, "No", "Yes"), "no"),
        (np.where(DIED, 2, np.arange(90) % 2), "2.0"),
    ],
)
def test_event_value(work, status, value):
    write("d.csv", y=TIME, censored=status)
    notes = fit(work, f"--event censored --event-value {value}")
    chosen = select(X, np.column_stack([TIME, DIED]), family="cox", lam=0.02)
    assert coefficients() == pytest.approx(chosen.coef)
    assert ("all count as censored" in notes) == (value == "2.0")

    shown = predict(work)
    write("d.csv", y=TIME, died=1 * DIED)
    fit(work, "--event died")
    assert "concordance" in shown
    assert predict(work).partition("Wrote")[0].strip() in shown


@pytest.mark.parametrize("name", ["censored", "cens", "isCensored", "CNSR", "alive", "survived"])
@pytest.mark.parametrize("status", [1 * DIED, 1 + DIED, np.where(DIED, "yes", "no")])
def test_a_column_named_for_censoring_needs_event_value(work, name, status):
    write("d.csv", y=TIME, **{name: status})
    assert "--event-value" in fit(work, f"--event {name}", status=2)


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("died", ["0", "1"]),
        ("status", ["1", "2"]),
        ("license_lost", ["No", "Yes"]),
        ("censoring", ["censored", "event"]),
    ],
)
def test_the_event_column_tells_its_spellings(work, name, levels):
    write("d.csv", y=TIME, **{name: np.array(levels)[1 * DIED]})
    event = read_variables(Path("d.csv"), "y", roles=Roles("cox", name)).others["event"]
    assert event.levels == levels
    assert event.values.tolist() == DIED.tolist()


@pytest.mark.parametrize(("ill", "well"), [("ill", "well"), (1, 2), ("yes", "no")])
def test_positive(work, ill, well):
    write("d.csv", y=np.where(ILL, ill, well))
    fit(work, f"--positive {ill}")
    chosen = select(X, ILL, family="binomial", lam=0.02)
    assert coefficients() == pytest.approx(chosen.coef)
    shown = predict(work)
    assert f'the probability that "y" is "{ill}"' in shown
    assert f"misclassified {np.mean((chosen.predict(X) > 0.5) != ILL):.4f}" in shown


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--event died --event-value 3", 'has no value "3". It has "0", "1"'),
        ("--event-value 1", "needs --event"),
        ("--positive 2", 'has no value "2"'),
        ("--positive 1 --family poisson", "only for --family binomial"),
        ("--positive 1 --event died", "only for --family binomial"),
    ],
)
def test_a_value_or_a_flag_that_does_not_fit(work, options, words):
    write("d.csv", y=1 * ILL, died=1 * DIED)
    assert words in fit(work, options, status=2)


def test_negative_times_are_refused_by_row(work):
    write("d.csv", y=np.where(np.arange(90) % 25 == 0, -TIME, TIME), died=1 * DIED)
    shown = fit(work, "--event died", status=2)
    assert 'rows 2, 27, 52, 77, column "y": A survival time cannot be negative' in shown


def test_as_is_holds_for_new_data_too(work):
    write("d.csv", y=X[:, 0])
    work.write("new.csv", "name,a\nAl,1\nBo,2\nTotal,3\n")
    fit(work, "")
    assert "2 of 2 rows" in predict(work, data="new.csv")
    assert "3 of 3 rows" in predict(work, "--as-is", data="new.csv")
    fit(work, "--as-is")
    assert json.loads(Path("model/selection.json").read_text())["model"]["as_is"]
    assert "3 of 3 rows" in predict(work, data="new.csv")


@pytest.fixture
def identity(work):
    """A model that predicts the column a."""
    write("d.csv", y=X[:, 0])
    fit(work, "")


def test_an_id_is_carried_as_it_is_written(work, identity):
    work.write("new.csv", "a,b,code\n1,0,007\n,,\nhigh,0,1.50\n3,0,=A1\n4,0,NA\n")
    predict(work, "--id", "code", data="new.csv")
    header, *rows = (line.split(",") for line in Path("p.csv").read_text().splitlines())
    assert header == ["code", "prediction"]
    assert [code for code, _ in rows] == ["007", "", "1.50", "'=A1", "NA"]
    values = [float(value or "nan") for _, value in rows]
    assert values == pytest.approx([1, np.nan, np.nan, 3, 4], nan_ok=True)
    assert 'no column "cod"' in predict(work, "--id", "cod", data="new.csv", status=2)


@pytest.mark.parametrize(
    "rows",
    [
        ["Al,1,0", "Bo,2,0", "Maria de la Cruz,,"],
        ["Al,1,0", "Bo,2,0", "#3,,"],
        [",refused,refused", "Bo,2,0", "Cy,3,0"],
        ["Al,1,0", "Bo", "Cy,3,0"],
        ["Al,1,0", "Bo,2,0", ",late,late"],
    ],
)
def test_a_row_that_may_be_data_gets_a_row(work, identity, rows):
    work.write("new.csv", "\n".join(["name,a,b", *rows]))
    assert "2 of 3 rows" in predict(work, "--id", "name", data="new.csv")
    assert [row["name"] for row in read_rows("p.csv")] == [row.split(",")[0] for row in rows]


@pytest.mark.parametrize(
    ("existing", "status"),
    [
        ("b,prediction\n007,0.25\n008,\n", 0),
        ("prediction,survival_365\n1.5,0.75\n", 0),
        ("b,prediction,y\n1,0.25,3.0\n", 2),
        ("b,prediction\n1,rain\n", 2),
        ("b,prediction\n1,3\n", 2),
        ("forecaster,prediction\nAl,0.25\n", 2),
    ],
)
def test_only_earlier_predictions_are_replaced(work, identity, existing, status):
    work.write("p.csv", existing)
    predict(work, status=status)
    assert (Path("p.csv").read_text() == existing) == bool(status)
