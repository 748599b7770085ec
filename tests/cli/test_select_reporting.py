"""Exposure, strata, survival, ratios and false discoveries, from file to file."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dcbench.selection import select
from tests.selection.test_offsets_and_strata import OFFSET, STRATA, WEIGHTS, R, X, Y
from tests.support import FIXTURES, flat, read_rows

FRAME = pd.DataFrame(X).add_prefix("x")
TRIAL = {"y": Y["cox"][:, 0], "died": Y["cox"][:, 1]}
SITE = np.array(["", "east", "north=n", "west"])[STRATA.astype(int)]


def fit(work, options, status=0, **columns):
    FRAME.assign(**columns).to_csv("d.csv", index=False)
    arguments = ["d.csv", "--target", "y", "--out", "out", *options.split()]
    shown = work.call("select", *arguments, status=status)
    return flat(shown.stdout + shown.stderr)


def predict(work, frame, options="", status=0, model="out"):
    frame.to_csv("new.csv", index=False)
    shown = work.call(
        "predict", model, "new.csv", "--out", "p.csv", *options.split(), status=status
    )
    return flat(shown.stdout + shown.stderr)


def test_a_model_of_rates(work):
    shown = fit(work, "--exposure years", y=Y["poisson"], years=np.exp(OFFSET))
    chosen = select(X, Y["poisson"], family="poisson", offset=OFFSET)
    table = pd.read_csv("out/coefficients.csv")
    assert table.coefficient.tolist() == pytest.approx([chosen.intercept, *chosen.coef])
    assert table.rate_ratio[1:].tolist() == pytest.approx(np.exp(chosen.coef))
    assert "rate ratio" in shown

    new = FRAME[:4].assign(years=[2, 0, None, -1])
    assert 'rows 3, 4, 5: "years" must be a number above 0' in predict(work, new)
    expected = [2 * np.exp(chosen.intercept + X[0] @ chosen.coef), *[np.nan] * 3]
    values = [float(row["prediction"] or "nan") for row in read_rows("p.csv")]
    assert values == pytest.approx(expected, nan_ok=True)
    assert 'lacks "years", which is the model\'s exposure' in predict(work, FRAME, status=2)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_an_offset_reaches_the_predictions(work, family):
    fit(work, f"--family {family} --offset o --criterion bic", y=Y[family], o=OFFSET)
    predict(work, FRAME.assign(o=OFFSET))
    chosen = select(X, Y[family], family=family, offset=OFFSET, criterion="bic")
    assert pd.read_csv("p.csv").prediction.tolist() == pytest.approx(chosen.predict(X, OFFSET))


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("plain", "--drop s,o"),
        ("stratified", "--strata s --drop o"),
        ("offset", "--offset o --drop s"),
    ],
)
def test_survival_against_r(work, case, options):
    columns = {**TRIAL, "w": WEIGHTS, "s": STRATA, "o": OFFSET}
    shown = fit(work, f"--event died --weights w --lam 0 {options}", **columns)
    deviance = shown.split("Mean deviance: ")[1].split()[0]
    shown = predict(work, FRAME.assign(**columns), "--times 0.5,1,4.0,10.5,25")
    theirs = R["curves"][case]
    assert f"deviance {deviance}, concordance {theirs['concordance'][0]:.4f}" in shown
    assert f"They have {np.count_nonzero(TRIAL['died'])} events." in shown
    written = pd.read_csv("p.csv")
    assert list(written)[1:] == [f"survival_{time}" for time in R["times"]]
    assert written.to_numpy()[:8, 1:] == pytest.approx(np.array(theirs["survival"]), abs=1e-6)
    assert Path("out/survival.png").read_bytes().startswith(b"\x89PNG")


def test_survival_is_left_empty_where_it_is_unknown(work):
    shown = fit(work, "--event died --strata site", **TRIAL, site=SITE)
    chosen = select(X, Y["cox"], family="cox", strata=SITE)
    assert f"Out-of-fold concordance: {chosen.concordance:.3f}" in shown
    assert 'in 3 strata of "site"' in shown
    shown = predict(work, FRAME[:3].assign(site=["West", "mars", None]), "--times 5,9999")
    written = pd.read_csv("p.csv")
    assert written.notna().sum().tolist() == [3, 1, 0]
    assert written.survival_5[0] == pytest.approx(chosen.survival(X[:1], 5, ["west"])[0, 0])
    for words in ('not seen the stratum "mars"', "row 4: the stratum is missing", "follow-up"):
        assert words in shown
    assert "3 of 3 rows" in predict(work, FRAME[:3])
    assert 'lacks "site"' in predict(work, FRAME, "--times 5", status=2)
    assert '"soon" is not a time' in predict(work, FRAME, "--times 5,soon", status=2)


def test_survival_needs_a_saved_baseline(work):
    released = FIXTURES / "format2"
    trial = pd.read_csv(released / "trial.csv")
    for model, words in [("cox_model", "select` again"), ("gaussian_model", "for Cox's model")]:
        assert words in predict(work, trial, "--times 5", status=2, model=released / model)
    fit(work, "--event died --criterion bic", **TRIAL)
    record = json.loads(Path("out/selection.json").read_text())
    record["model"]["baselines"][""]["times"].pop()
    Path("out/selection.json").write_text(json.dumps(record))
    assert "damaged: the baseline hazard" in predict(work, FRAME, status=2)


def test_only_our_own_survival_figure_is_replaced(work):
    fit(work, "--event died --criterion bic", **TRIAL)
    fit(work, "--criterion bic", y=Y["gaussian"])
    assert not Path("out/survival.png").exists()
    mine = work.write("out/survival.png", "mine")
    fit(work, "--criterion bic", y=Y["gaussian"])
    assert "overwritten" in fit(work, "--event died", status=2, **TRIAL)
    assert mine.read_text() == "mine"


def test_the_reference_level_turns_the_odds_ratios(work):
    def ratios(options):
        fit(work, f"--family binomial --lam 0 {options}", y=Y["binomial"], site=SITE)
        predict(work, FRAME.assign(site=SITE))
        table = pd.read_csv("out/coefficients.csv", index_col="term")
        return table.odds_ratio, pd.read_csv("p.csv").prediction.tolist()

    (usual, before), (turned, after) = ratios(""), ratios("--reference Site=north=n")
    assert list(turned.index[-2:]) == ["site=east", "site=west"]
    assert turned["site=east"] == pytest.approx(1 / usual["site=north=n"])
    assert turned["site=west"] == pytest.approx(usual["site=west"] / usual["site=north=n"])
    assert after == pytest.approx(before)


def test_false_discoveries_are_shown_or_explained(work):
    shown = fit(work, "--fdr 0.2", y=Y["gaussian"])
    chosen = select(X, Y["gaussian"], criterion="fdr", fdr=0.2)
    assert f"Expected false discoveries: at most about {chosen.false_discoveries:.2f}." in shown
    assert "only correlated with a true one" in shown
    path = pd.read_csv("out/path.csv")
    assert path.false_discoveries.tolist() == pytest.approx(chosen.path.false_discoveries)
    assert "not in groups" in fit(work, "--group-factors", y=Y["gaussian"], site=SITE)
    assert pd.read_csv("out/path.csv").false_discoveries.isna().all()


def test_the_summary_of_a_large_model_fits_a_screen_and_shows_what_was_kept(work):
    rng = np.random.default_rng(0)
    many = rng.standard_normal((150, 60))
    frame = pd.DataFrame(many).add_prefix("v").assign(y=many[:, 1:].sum(axis=1) + 0.01 * many[:, 0])
    frame.to_csv("d.csv", index=False)
    shown = work.call("select", "d.csv", "--target", "y", "--unpenalized", "v0", "--out", "out")
    assert len(shown.stdout.splitlines()) <= 40
    assert "\nv0 " in shown.stdout
    assert "coefficients.csv has 40 more" in shown.stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--exposure t", 'row 2, column "t": An exposure of 0 can have no events'),
        ("--exposure t --offset x0", "not both"),
        ("--exposure t --family gaussian", "for --family poisson or cox"),
        ("--offset t --family poisson", "--offset: is on the scale of a logarithm"),
        ("--offset site", '"site": "'),
        ("--strata site", "needs --event"),
        ("--reference site", "must be COLUMN=LEVEL"),
        ("--reference site=mars", 'no fitted row has "mars"'),
        ("--reference x0=1", "--categorical x0"),
        ("--reference y=1", "not among the predictors"),
        ("--reference site=east --reference site=west", "named twice"),
        ("--fdr 0", "--fdr: must be between 0 and 1"),
        ("--fdr 0.1 --criterion bic", "only for --criterion fdr"),
        ("--criterion fdr --group-factors", "not in groups"),
    ],
)
def test_bad_options(work, options, words):
    assert words in fit(
        work, options, status=2, y=Y["poisson"] + 1, t=np.arange(150) ** 2, site=SITE
    )
    assert not Path("out").exists()
