"""Files that would flatter a model, or be read as what they are not."""

import json
import os
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss, roc_auc_score

from dcbench.selection import fit_path, select
from tests.cli.test_select_cautions import (
    DIED,
    FRAME,
    NOISE,
    TIMES,
    chosen_terms,
    coefficients,
    fit,
)
from tests.support import flat, read_rows

PATIENT = np.arange(300) // 5
ILL = np.where(FRAME.x0 + NOISE > 0, "yes", "no")


def out_of_fold_auc():
    return json.loads(Path("out/selection.json").read_text())["concordance"]


def visits(work, options="", **identifiers):
    """Each of 60 patients has the same noise and the same outcome at five visits."""
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(rng.standard_normal((60, 40)).round(3)).add_prefix("x")
    frame["y"] = rng.choice(["yes", "no"], 60)
    frame.iloc[PATIENT].assign(**identifiers).to_csv("d.csv", index=False)
    shown = work.call("select", "d.csv", "--target", "y", "--out", "out", *options.split())
    return flat(shown.stdout + shown.stderr)


@pytest.mark.parametrize(
    ("options", "identifiers"),
    [
        ("", {"patient_id": PATIENT}),
        ("", {"Subject": [f"S{each}" for each in PATIENT]}),
        ("", {"SUBJID": 7 * PATIENT + 1000}),
        ("", {"MRN": PATIENT**2, "visit_id": np.arange(300) % 5, "row_id": np.arange(300)}),
        ("--drop patient", {"patient": PATIENT}),
    ],
)
def test_rows_that_share_an_identifier_share_a_fold(work, options, identifiers):
    shown = visits(work, options, **identifiers)
    assert f'"{next(iter(identifiers))}" repeats (60 groups of rows), so rows' in shown
    assert (out_of_fold_auc() or 0.5) < 0.8
    automatic = read_rows("out/path.csv")
    visits(work, "--fold-by who", who=PATIENT)
    assert read_rows("out/path.csv") == automatic


def test_the_user_can_say_otherwise(work):
    shown = visits(work, "--fold-by none", patient_id=PATIENT)
    assert "repeats" not in shown
    assert out_of_fold_auc() > 0.95
    assert "only --criterion cv" in visits(work, "--criterion bic", patient_id=PATIENT)


def test_nested_identifiers_join_but_one_of_two_arms_does_not(work):
    shown = visits(work, pid=PATIENT, family_id=PATIENT // 2, arm_id=PATIENT % 2)
    assert '"pid", "family_id" repeats (30 groups of rows)' in shown


@pytest.mark.parametrize("name", ["pid", "SUBJID", "SEQN", "MRN", "patient_no", "PatientID"])
def test_identifiers_with_gaps_are_left_out(work, name):
    numbers = np.random.default_rng(0).choice(10**5, 300, replace=False)
    assert f'Left out "{name}": named like an identifier' in fit(
        work, "", y=NOISE, **{name: numbers}
    )


def test_a_doubtful_identifier_is_named_and_a_measurement_is_not(work):
    rising = np.cumsum(np.arange(300) % 3 + 1)
    shown = fit(work, "", y=NOISE, ref=rising, lipid=PATIENT, patient=PATIENT % 2)
    assert 'may only number the rows: "ref" (' in shown
    assert {"ref", "lipid", "patient"} <= coefficients().keys()


def test_an_entry_among_the_predictors_is_named_and_can_be_given(work):
    start = (100 * np.random.default_rng(1).random(300)).round()
    columns = {"y": start + TIMES, "died": DIED, "begin": start}
    assert "add --entry begin" in fit(work, "--event died", **columns)
    shown = fit(work, "--event died --entry begin --ties efron --lam 0", **columns)
    assert 'at risk after "begin"' in shown
    y = np.column_stack([start + TIMES, DIED])
    expected = select(FRAME, y, family="cox", entry=start, ties="efron", lam=0)
    assert [float(row["coefficient"]) for row in coefficients().values()][1:] == pytest.approx(
        expected.coef
    )

    done = work.call("predict", "out", "d.csv", "--out", "p.csv", "--times", "150")
    assert f"mean deviance {expected.path.deviances[-1]:#.4g}, concordance" in flat(done.stdout)
    survival = [float(row["survival_150"]) for row in read_rows("p.csv")]
    assert survival == pytest.approx(expected.survival(FRAME, 150)[:, 0])
    FRAME.assign(**columns).drop(columns="begin").to_csv("new.csv", index=False)
    done = work.call("predict", "out", "new.csv", "--out", "p.csv")
    assert 'not measured: new.csv: it lacks "begin"' in flat(done.stderr)


def refusal(work, options, **columns):
    FRAME.assign(**columns).to_csv("d.csv", index=False)
    return flat(work.call("select", "d.csv", "--target", "y", *options.split(), status=2).stderr)


def test_an_entry_at_or_after_its_time_is_refused_by_row(work):
    start = np.r_[TIMES[0], 0, TIMES[2] + 1, np.zeros(297)]
    shown = refusal(work, "--event died --entry start", y=TIMES, died=DIED, start=start)
    assert 'rows 2, 4, column "start": An entry must be before' in shown
    assert "needs --event" in refusal(work, "--ties efron", y=TIMES)


def test_heavy_ties_get_a_note_unless_a_method_was_named(work):
    years = np.ceil(TIMES / 100)
    assert "Add --ties efron" in fit(work, "--event died", y=years, died=DIED)
    assert "Ties are" not in fit(work, "--event died --ties breslow", y=years, died=DIED)
    assert "Ties are" not in fit(work, "--event died", y=TIMES, died=DIED)


@pytest.mark.parametrize("style", ["%Y%m%d", "%Y-%m-%d", "%d/%m/%Y", "%d%b%Y", "%d %b %Y"])
def test_dates_are_no_survival_times(work, style):
    dates = (pd.Timestamp("2015-01-01") + pd.to_timedelta(TIMES, "D")).strftime(style)
    assert "needs a duration" in refusal(work, "--event died", y=dates, died=DIED)
    assert 'Left out "seen": dates' in fit(work, "", y=NOISE, seen=dates)


@pytest.mark.parametrize("alpha", [0.9, 0.5, 0])
def test_the_units_of_y_do_not_change_a_choice_with_a_ridge(alpha):
    y = FRAME.x0 + FRAME.x1 + NOISE
    kilograms, grams = (select(FRAME, unit * y, alpha=alpha) for unit in (1, 1000))
    assert grams.coef == pytest.approx(1000 * kilograms.coef, rel=1e-4, abs=1e-6)
    scaled = y / y.std(ddof=0)
    at_lam = select(FRAME, scaled, "lasso", alpha=alpha, lam=0.1).coef
    assert at_lam == pytest.approx(
        fit_path(FRAME, scaled, "lasso", 0.1, alpha=alpha).coefs[0], abs=1e-5
    )


def test_ratios_and_levels_can_be_read(work):
    band = np.where(FRAME.x2 > 0.5, ">35", "25-35")
    y = np.where(FRAME.x0 + FRAME.x1 + 2 * (band == ">35") + 2 * NOISE > 0, "yes", "no")
    shown = fit(work, "--criterion bic", y=y, x0=FRAME.x0 * 1e-5, x1=FRAME.x1 * 1e5, band=band)
    for name in ("x0", "x1"):
        ratio, effect = re.search(rf"{name} \S+ (\S+) per sd (\S+)", shown).groups()
        assert float(ratio) == pytest.approx(np.exp(float(effect)), rel=1e-3)
    assert 'band=">35"' in shown
    assert "band=>35" in coefficients()


def test_a_copy_of_a_chosen_column_is_named(work):
    y = FRAME.x0 + NOISE
    assert '"x0" (with "inches")' in fit(work, "", y=y, inches=-FRAME.x0 / 2.54 + 3)
    assert "its copy" not in fit(work, "", y=y, near=FRAME.x0 + FRAME.x1)


def test_parquet_keeps_its_categories_and_durations(work):
    site = np.arange(300) % 3 + 1
    y = 3 * (site == 2) + TIMES / 100 + 0.1 * NOISE
    stay = pd.to_timedelta(TIMES, "D")
    FRAME.assign(site=pd.Categorical(site), stay=stay, y=y).to_parquet("d.parquet")
    arguments = ["select", "d.parquet", "--target", "y", "--criterion", "ebic", "--out", "out"]
    assert "numbers of days" in work.call(*arguments).stderr
    assert chosen_terms() == ["site=2", "stay"]
    assert float(coefficients()["stay"]["coefficient"]) == pytest.approx(0.01, rel=0.05)
    work.call("predict", "out", "d.parquet", "--out", "p.csv")
    assert [float(row["prediction"]) for row in read_rows("p.csv")] == pytest.approx(y, abs=0.5)
    work.call(*arguments, "--numeric", "site")
    assert "site" in coefficients()


def test_a_linear_model_of_two_values_says_so_in_its_heading(work):
    assert "for y (linear; see --family binomial):" in fit(work, "", y=DIED)
    assert "for y:" in fit(work, "--family gaussian", y=DIED)


def test_statas_missing_values(work):
    smoker = [".a", ".d", ".Z", *DIED[3:]]
    assert 'rows 2, 3, 4: a value is missing in "smoker". --' in fit(
        work, "", y=NOISE, smoker=smoker
    )


def test_rows_with_no_exposure_are_left_out_unless_they_have_events(work):
    years = np.r_[0, 0, np.ones(298)]
    shown = fit(work, "--exposure years", y=np.r_[0, 0, DIED[2:]], years=years)
    assert "rows 2, 3: no events in an exposure of 0" in shown
    assert "298 rows" in shown
    shown = refusal(work, "--exposure years", y=np.r_[0, 2, DIED[2:]], years=years)
    assert 'row 3, column "years": An exposure of 0 can have no events' in shown


@pytest.mark.parametrize("weighted", [False, True])
def test_predict_validates_a_logistic_model(work, weighted):
    w = 1 + weighted * (np.arange(300) % 3)
    fit(work, "--weights w --penalty lasso --lam 0.05", y=ILL, w=w)
    shown = flat(work.call("predict", "out", "d.csv", "--out", "p.csv").stdout)
    p = np.array([float(row["prediction"]) for row in read_rows("p.csv")])
    y = ILL == "yes"
    regression = LogisticRegression(C=1e12, tol=1e-10).fit(np.log(p / (1 - p))[:, None], y, w)
    found = re.search(r"AUC (\S+), Brier score (\S+), calibration slope (\S+)\.", shown).groups()
    expected = [
        roc_auc_score(y, p, sample_weight=w),
        brier_score_loss(y, p, sample_weight=w),
        regression.coef_[0, 0],
    ]
    assert list(map(float, found)) == pytest.approx(expected, rel=1e-3)


def test_an_empty_model_has_no_auc(work):
    shown = fit(work, "--criterion cv_1se", y=np.where(NOISE > 0, "yes", "no"))
    assert chosen_terms() == []
    assert "AUC" not in shown
    assert out_of_fold_auc() is None
    shown = work.call("predict", "out", "d.csv", "--out", "p.csv").stdout
    assert "Brier" in shown
    assert "AUC" not in shown
    assert "slope" not in shown


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_the_empty_models_deviance_has_no_unpenalised_column(family):
    y = 1.0 * (ILL == "yes")
    options = {"family": family, "offset": FRAME.x1, "lam": 10}
    kept = select(FRAME, y, penalty_factors=[0, *[1] * 7], **options)
    assert kept.null_deviance == pytest.approx(select(FRAME, y, **options).path.deviances[0])
    assert kept.null_deviance > 1.05 * kept.path.deviances[0]


def test_a_bound_that_is_the_whole_model_is_none(work):
    shown = fit(work, "--lam 1e-6 --unpenalized x0", y=FRAME.x0 + NOISE)
    assert "False discoveries cannot be bounded" in shown
    assert "with no variables" in shown


@pytest.mark.slow
def test_a_damaged_cache_costs_only_time(work, tmp_path):
    script = (
        "import numpy as np; from dcbench.selection.families.exponential import capped_exp; "
        "x = np.zeros(1); capped_exp(x, 1.0); print(x[0])"
    )
    cache = tmp_path / "cache"

    def compiles():
        command = [sys.executable, "-c", script]
        done = work.cli(command=command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})
        assert done.stdout == "1.0\n"
        return "Compiling" in done.stderr

    assert compiles()
    for pattern in ("*.nbi", "*.nbc"):
        (file,) = cache.rglob(pattern)
        file.write_bytes(b"")
        assert [compiles(), compiles()] == [True, False]
    (index,) = cache.rglob("*.nbi")
    index.unlink()
    index.mkdir()  # It can now be neither read nor written.
    assert compiles()
