import json
from pathlib import Path

import numpy as np
import pytest

from dcbench.selection import select
from dcbench.selection.folds import folds_by_label
from tests.support import flat, read_rows

RNG = np.random.default_rng(0)
AGE, DOSE, NOISE = RNG.standard_normal((3, 90)).round(3)
SITE, WEIGHT = RNG.integers(3, size=90), RNG.integers(1, 4, 90)
ILL = AGE + (SITE == 2) + RNG.logistic(size=90) > 0
TIME, DIED = np.ceil(9 * RNG.exponential(np.exp(-DOSE))), RNG.random(90) < 0.7
X = np.column_stack([AGE, DOSE, NOISE, SITE == 1, SITE == 2])


def fit(work, columns, *options, **keywords):
    table = {"age": AGE, "dose": DOSE, "noise": NOISE, "site": np.array([*"abc"])[SITE], **columns}
    rows = [table, *zip(*table.values(), strict=True)]
    Path("d.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return work.call("select", "d.csv", "--target", "y", "--out", "out", *options, **keywords)


def written(name="coefficients", column="coefficient"):
    return [float(row[column]) for row in read_rows(f"out/{name}.csv")]


@pytest.mark.slow
def test_a_text_target_of_two_values_is_binomial(work):
    shown = flat(fit(work, {"y": np.where(ILL, "Yes", "no")}).stdout)
    chosen = select(X, ILL, family="binomial")
    assert written() == pytest.approx([chosen.intercept, *chosen.coef])
    assert written("stability", "share") == pytest.approx(chosen.stability)
    assert "log odds of" in shown
    assert json.loads(Path("out/selection.json").read_text())["classes"] == ["no", "Yes"]
    fit(work, {"y": 1 * ILL}, "--criterion", "bic")
    assert json.loads(Path("out/selection.json").read_text())["family"] == "gaussian"
    assert not Path("out/stability.csv").exists()


@pytest.mark.parametrize(
    "event",
    [1 * DIED, 1 + DIED, np.where(DIED, "died", "survived"), np.where(DIED, "1:DEAD", "0:LIVING")],
)
def test_cox_with_each_spelling_of_the_event(work, event):
    fit(work, {"y": TIME, "e": event}, "--family", "cox", "--event", "e", "--criterion", "bic")
    chosen = select(X, np.column_stack([TIME, DIED]), family="cox", criterion="bic")
    assert chosen.coef[1] > 0.5
    assert written()[1:] == pytest.approx(chosen.coef)


def test_the_options_reach_the_fit(work):
    ward = np.arange(90) // 6
    options = "--family poisson --weights w --fold-by ward --folds 5 --unpenalized NOISE"
    options += " --group-factors --alpha 0.7 --lam-min-ratio 0.02 --max-df 4"
    fit(work, {"y": TIME, "w": WEIGHT, "ward": ward}, *options.split())
    folds = folds_by_label(ward, 5, 0)
    assert len({*zip(ward, folds, strict=True)}) == 15
    assert np.bincount(folds).tolist() == [18] * 5
    chosen = select(
        X,
        TIME,
        family="poisson",
        weights=WEIGHT,
        fold_ids=folds,
        penalty_factors=[1, 1, 0, 1, 1],
        groups=[0, 1, 2, 3, 3],
        alpha=0.7,
        lam_min_ratio=0.02,
        max_df=4,
    )
    assert written("path", "criterion") == pytest.approx(chosen.scores)
    assert written()[1:] == pytest.approx(chosen.coef)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--family cox", "go together"),
        ("--family binomial", "must have two values"),
        ("--event site", "must be 1 for an event"),
        ("--weights age", "weight cannot be negative"),
        ("--weights y", "is the target"),
        ("--unpenalized y", "not among the predictors"),
        ("--lam-min-ratio 2", "--lam-min-ratio: must be between"),
    ],
)
def test_bad_options(work, options, words):
    assert words in flat(fit(work, {"y": TIME}, *options.split(), status=2).stderr)
