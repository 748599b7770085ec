"""The expected number of false discoveries, against its formula and against simulations."""

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import expit

from dcbench import InputError
from dcbench.selection import SparseRegressor, fit_path, select
from tests.selection.test_families import FAMILIES

pytestmark = pytest.mark.filterwarnings("ignore:the path ends")


def draw(family, n, p, signals, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    eta = X[:, :signals] @ np.resize([0.35, -0.35], signals)
    y = {
        "gaussian": eta + rng.standard_normal(n),
        "binomial": 1.0 * (2 * eta + rng.logistic(size=n) > 0),
        "poisson": 1.0 * rng.poisson(np.exp(0.7 * eta)),
        "cox": np.c_[np.ceil(30 * rng.exponential(np.exp(-1.3 * eta))), rng.random(n) < 0.75],
    }
    return X, y[family]


def row_variances(family, y, eta, df):
    if family == "gaussian":
        return np.full(eta.size, np.sum((y - eta) ** 2) / (eta.size - df - 1))
    if family == "binomial":
        return expit(eta) * expit(-eta)
    if family == "poisson":
        return np.exp(eta) * max(1, np.sum((y - np.exp(eta)) ** 2) / np.exp(eta).sum())
    at_risk = (y[None, :, 0] >= y[:, None, 0]) * np.exp(eta)
    shares = at_risk / at_risk.sum(axis=1, keepdims=True)
    return y[:, 1] @ (shares * (1 - shares))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize(("n", "p"), [(120, 30), (300, 1500)])
def test_against_the_formula(family, form, n, p):
    X, y = draw(family, n, p, 4, 0)
    X = 3 * X + 1
    factors = np.resize([1, 2, 1, 0.5], p) * (np.arange(p) != 1)
    options = {"family": family, "penalty_factors": factors, "alpha": 0.8, "lam_min_ratio": 0.3}
    path = fit_path(form(X), y, "lasso", **options)
    squares = ((X - X.mean(axis=0)) / X.std(axis=0)) ** 2
    for k in range(0, 100, 9):
        b = path.coefs[k]
        variances = row_variances(family, y, path.intercepts[k] + X @ b, np.count_nonzero(b))
        z = n * 0.8 * path.lams[k] * factors / np.sqrt(variances @ squares)
        expected = min(2 * stats.norm.sf(z)[factors > 0].sum(), np.count_nonzero(b[factors > 0]))
        assert path.false_discoveries[k] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_whole_weights_equal_repeated_rows_and_a_constant_column_does_not_count(family):
    (X, y), counts = draw(family, 100, 20, 3, 0), np.arange(100) % 3
    repeated = fit_path(X.repeat(counts, 0), y.repeat(counts, 0), "lasso", family=family)
    weighted = fit_path(np.c_[X, np.ones(100)], y, "lasso", family=family, weights=counts)
    assert weighted.false_discoveries == pytest.approx(repeated.false_discoveries, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("penalty", "is_weighted"), [("scad", False), ("lasso", True)])
def test_the_criterion_keeps_the_share_of_false_choices_near_its_level(
    family, penalty, is_weighted
):
    shares, found = [], []
    for seed in range(100, 140):
        X, y = draw(family, 400, 100, 8, seed)
        weights = np.random.default_rng(seed + 99).uniform(0.2, 2, 400) if is_weighted else None
        options = {"family": family, "weights": weights, "lam_min_ratio": 0.1}
        is_chosen = select(X, y, penalty, criterion="fdr", fdr=0.1, **options).coef != 0
        shares.append(is_chosen[8:].sum() / max(is_chosen.sum(), 1))
        found.append(is_chosen[:8].mean())
    assert np.mean(shares) < 0.125
    assert np.mean(found) > 0.75


def test_the_choice_is_the_last_before_the_rate_passes_the_level():
    X, y = draw("gaussian", 300, 200, 8, 0)
    chosen = select(X, y, criterion="fdr", fdr=0.2)
    rates = chosen.path.false_discoveries / np.maximum(np.count_nonzero(chosen.path.coefs, 1), 1)
    assert rates[: chosen.index + 1].max() <= 0.2 < rates[chosen.index + 1]
    assert chosen.false_discoveries == chosen.path.false_discoveries[chosen.index]
    assert SparseRegressor(criterion="fdr", fdr=0.2).fit(X, y).lam_ == chosen.lam


def test_the_grid_is_extended_past_one_strong_signal():
    X, y = draw("gaussian", 300, 400, 4, 0)
    assert select(X, y + 100 * X[:, 4], criterion="fdr").coef[:5].all()


@pytest.mark.parametrize(
    ("options", "words"), [({"groups": np.arange(10) // 2}, "in groups"), ({"alpha": 0}, "ridge")]
)
def test_where_the_formula_does_not_hold(options, words):
    X, y = draw("gaussian", 100, 10, 3, 0)
    chosen = select(X, y, criterion="bic", **options)
    assert np.isnan(chosen.path.false_discoveries).all()
    assert words in chosen.message
    with pytest.raises(InputError, match=words):
        select(X, y, criterion="fdr", **options)


def test_there_is_no_count_near_separation():
    X, y = draw("binomial", 100, 300, 4, 0)
    path = fit_path(X, y, "mcp", family="binomial")
    assert np.isnan(path.false_discoveries[[1, -1]]).tolist() == [False, True]
    assert "nearly separated" in select(X, y, "mcp", family="binomial", lam=path.lams[-1]).message
