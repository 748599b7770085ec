"""What `select` says that it assumed, and what it warns of."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.support import flat, read_rows

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(RNG.standard_normal((300, 8)).round(3)).add_prefix("x")
NOISE = RNG.standard_normal(300)
TIMES = np.ceil(100 * RNG.exponential(np.exp(-FRAME.x0)))
DIED = 1 * (RNG.random(300) < 0.7)


def fit(work, options, **columns):
    FRAME.assign(**columns).to_csv("d.csv", index=False)
    shown = work.call("select", "d.csv", "--target", "y", "--out", "out", *options.split())
    return flat(shown.stdout + shown.stderr)


def coefficients():
    return {row["term"]: row for row in read_rows("out/coefficients.csv")}


def chosen_terms():
    return [term for term, row in coefficients().items() if float(row["coefficient"])][1:]


def test_a_site_with_no_events_is_marked_and_the_positives_are_counted(work):
    site = np.resize([*"abz"], 300)
    y = np.where((FRAME.x0 + 2 * NOISE > 0) & (site != "z"), "yes", "no")
    shown = fit(work, "--criterion bic", site=site, y=y)
    assert "site=z * -" in shown
    assert "* No finite estimate" in shown
    assert f'{np.sum(y == "yes")} positives ("y" is "yes")' in shown
    assert [term for term, row in coefficients().items() if row["held"] == "true"] == ["site=z"]
    assert "No finite" not in fit(work, "--criterion bic --alpha 0.9", site=site, y=y)


def test_cox_has_one_scale_of_deviance_and_risks_relative_to_the_mean_row(work):
    year = (2000 + 3 * FRAME.x0).round()
    shown = fit(work, "--event died --drop x0", y=TIMES, died=DIED, year=year)
    assert f'{DIED.sum()} events ("died" is "1"), and {300 - DIED.sum()} censored' in shown
    pattern = r"deviance: (\S+) on the fitted rows, (\S+) with no variables, (\S+)"
    fitted, empty, validated = map(float, re.search(pattern, shown).groups())
    assert fitted < validated < 1.02 * fitted < empty

    shown = flat(work.call("predict", "out", "d.csv", "--out", "p.csv").stdout)
    assert f"deviance {fitted:.3f}" in shown
    risks = [float(row["prediction"]) for row in read_rows("p.csv")]
    assert np.log(risks).mean() == pytest.approx(0, abs=1e-9)
    pd.read_csv("d.csv")[::4].to_csv("few.csv", index=False)
    shown = flat(work.call("predict", "out", "few.csv", "--out", "p.csv").stdout)
    assert float(re.search(r"deviance (\S+),", shown)[1]) == pytest.approx(fitted, rel=0.05)


def test_survey_weights_need_not_count_as_rows(work):
    columns = {"y": FRAME.x0 + NOISE, "w": np.resize([900, 2000, 1500], 300)}
    assert "add --relative-weights" in fit(work, "--weights w --criterion bic", **columns)
    assert len(chosen_terms()) > 5
    shown = fit(work, "--weights w --criterion bic --relative-weights", **columns)
    assert "add --relative-weights" not in shown
    assert chosen_terms() == ["x0"]


def test_overdispersed_counts(work):
    rng, means = np.random.default_rng(1), np.exp(1.5 + 0.3 * FRAME.x0)
    options = "--family poisson --criterion bic"
    shown = fit(work, options, y=rng.poisson(means * rng.exponential(size=300)))
    # A Poisson count with an exponential rate has the variance mean + mean^2.
    dispersion = float(re.search(r"dispersion is (\S+),", shown)[1])
    assert dispersion == pytest.approx(1 + means.mean(), rel=0.3)
    assert "--criterion cv" in shown
    assert "dispers" not in fit(work, options, y=rng.poisson(means))


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ("", {"y": NOISE, "leak": (2.2 * NOISE).round(2)}),
        ("", {"y": np.exp(NOISE), "leak": NOISE}),
        ("--family binomial", {"y": DIED, "leak": np.where(DIED, "dead", "alive")}),
        ("--event died", {"y": TIMES, "died": DIED, "leak": (TIMES / 30).round(2)}),
        ("--event died", {"y": TIMES, "died": DIED, "leak": 1 - DIED}),
    ],
)
def test_a_copy_of_the_target_is_named(work, options, columns):
    assert "add --drop leak" in fit(work, f"--criterion bic {options}", **columns)
    assert "derived" not in fit(work, f"--criterion bic --drop leak {options}", **columns)


def test_a_target_that_is_a_sum_of_columns(work):
    assert "almost exact" in fit(work, "--criterion bic", y=FRAME.x1 + FRAME.x2)
