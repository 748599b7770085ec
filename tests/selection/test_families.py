"""Every family and option, against conditions written here from the formulas alone."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import ElasticNet
from sklearn.utils.estimator_checks import check_estimator

import dcbench
from dcbench.selection import SparseClassifier, fit_path, inputs, select, validation
from tests.support import lasso_logistic

FAMILIES = ["gaussian", "binomial", "poisson", "cox"]
pytestmark = pytest.mark.filterwarnings("ignore:the path ends")


def draw(family, n=120, p=12, seed=0, density=1.0):
    rng = np.random.default_rng(seed)
    X = (rng.standard_normal((n, p)) + rng.standard_normal((n, 1))) * (rng.random((n, p)) < density)
    eta = X[:, :3] @ [0.7, -0.6, 0.4]
    times = np.ceil(4 * rng.exponential(np.exp(-eta)))  # with many ties
    y = {
        "gaussian": eta + rng.standard_normal(n),
        "binomial": 1.0 * (rng.random(n) < expit(eta)),
        "poisson": 1.0 * rng.poisson(np.exp(eta)),
        "cox": np.column_stack([times, rng.random(n) < 0.7]),
    }
    return X * rng.uniform(0.1, 10, p), y[family]


def residual(family, y, eta, w):
    if family == "cox":
        at_risk = (y[None, :, 0] >= y[:, None, 0]) * w * np.exp(eta)
        return w * y[:, 1] - (w * y[:, 1]) @ (at_risk / at_risk.sum(axis=1, keepdims=True))
    return w * (y - {"gaussian": np.positive, "binomial": expit, "poisson": np.exp}[family](eta))


def slope(penalty, t, level):
    return {
        "lasso": level,
        "mcp": max(level - t / 3, 0),
        "scad": min(level, max(3.7 * level - t, 0) / 2.7),
    }[penalty]


def worst_residuals(path, X, y, penalty, weights, factors, groups, alpha):
    w, family = weights / weights.sum(), path.family
    v = w @ y if family == "poisson" else 0.25 if family == "binomial" else 1
    centred = X - w @ X
    for lam, b, b0 in zip(path.lams, path.coefs, path.intercepts, strict=True):
        r = residual(family, y, b0 + X @ b, w)
        worst = abs(r.sum())
        for group in np.unique(groups):
            own = groups == group
            R = np.linalg.qr(centred[:, own] * np.sqrt(w)[:, None])[1]
            z, pull = R @ b[own], np.linalg.solve(R.T, r @ centred[:, own])
            level, t = lam * factors[own][0] * np.sqrt(own.sum()), np.linalg.norm(z)
            if t:
                cost = slope(penalty, v * t, alpha * level) / t + (1 - alpha) * level
                worst = max(worst, np.linalg.norm(pull - cost * z))
            else:
                worst = max(worst, np.linalg.norm(pull) - alpha * level)
        yield worst


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("penalty", ["lasso", "scad", "mcp"])
@pytest.mark.parametrize("kind", ["plain", "wide", "weighted", "grouped"])
def test_every_point_is_stationary_and_says_how_nearly(family, penalty, kind):
    n, p = (100, 240) if kind == "wide" else (120, 12)
    X, y = draw(family, n, p)
    weights, factors, groups, alpha = np.ones(n), np.ones(p), np.arange(p), 1.0
    if kind == "weighted":
        weights, factors, alpha = np.linspace(0.1, 3, n), np.linspace(0, 2, p), 0.6
    if kind == "grouped":
        groups = np.array([0, 1, 1, 2, 2, 2, 3, 4, 4, 0, 5, 6])
    options = {"weights": weights, "penalty_factors": factors, "alpha": alpha}
    path = fit_path(
        X, y, penalty, family=family, groups=groups if kind == "grouped" else None, **options
    )
    assert path.converged.all()
    assert path.lams.size > 20
    assert not path.coefs[0][factors > 0].any()
    assert path.coefs[1][factors > 0].any()
    assert path.coefs[:, factors == 0].all()
    found = np.array(list(worst_residuals(path, X, y, penalty, weights, factors, groups, alpha)))
    assert (found <= 1.1e-6 * np.maximum(path.lams, path.lam_max / 1000) + 1e-10).all()
    assert path.kkt == pytest.approx(found, abs=1e-9)


def test_against_scikit_learn():
    X, y = draw("binomial")
    theirs = lasso_logistic(C=1 / (0.02 * 120), tol=1e-11)
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    ours = fit_path(Z, y, "lasso", [0.02], family="binomial")
    assert ours.coefs == pytest.approx(theirs.fit(Z, y).coef_, abs=1e-5)
    y = draw("gaussian")[1]
    theirs = ElasticNet(0.1, l1_ratio=0.4, tol=1e-12).fit(Z, y)
    assert fit_path(Z, y, "lasso", [0.1], alpha=0.4).coefs[0] == pytest.approx(
        theirs.coef_, abs=1e-6
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_whole_weights_equal_repeated_rows(family):
    (X, y), counts = draw(family), np.arange(120) % 4
    repeated = fit_path(X.repeat(counts, 0), y.repeat(counts, 0), family=family)
    weighted = fit_path(X, y, family=family, weights=counts)
    assert weighted.coefs == pytest.approx(repeated.coefs, abs=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("groups", [None, np.arange(12) // 2])
def test_sparse_equals_dense(family, groups):
    X, y = draw(family, density=0.3)
    dense, thin = (
        fit_path(each, y, family=family, groups=groups) for each in (X, sparse.csr_matrix(X))
    )
    assert thin.coefs == pytest.approx(dense.coefs, abs=1e-4)
    assert thin.intercepts == pytest.approx(dense.intercepts, abs=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sparse_column_that_is_far_from_zero(family):
    X, y = draw(family, density=0.3)
    near = fit_path(X, y, "lasso", family=family)
    X[:, 0] += 1e6
    far = fit_path(sparse.csc_array(X), y, "lasso", family=family)
    assert far.converged.all()
    assert far.coefs == pytest.approx(near.coefs, abs=1e-4)


def test_correlated_columns_of_which_two_thirds_enter():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((400, 60)) + 2 * rng.standard_normal((400, 1))
        assert fit_path(
            X, rng.poisson(np.exp(X[:, 0] / 3)), "mcp", family="poisson"
        ).converged.all()


def test_a_sparse_matrix_too_large_to_be_dense():
    rng = np.random.default_rng(0)
    places = rng.integers(100_000, size=(2, 300_000))
    X = sparse.csc_array((np.ones(300_000), (places[0], places[1])), (100_000, 100_000))
    column = int(np.diff(X.indptr).argmax())
    path = fit_path(X, X[:, [column]].toarray() + 0.001 * rng.random((100_000, 1)), lams=[1e-3])
    assert np.flatnonzero(path.coefs[0]).tolist() == [column]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_factors_reference_level_does_not_matter(family):
    X, y = draw(family, p=4)
    indicators, fitted = np.eye(4)[np.argsort(X[:, 0]).argsort() // 30], []
    for kept in ([1, 2, 3], [0, 1, 3]):
        Z = np.column_stack([indicators[:, kept], X[:, 1:]])
        eta = Z @ fit_path(Z, y, family=family, groups=[*"fffabc"]).coefs.T
        fitted.append(eta - eta[0])
    assert fitted[0] == pytest.approx(fitted[1], abs=1e-4)


@pytest.mark.parametrize("penalty", ["scad", "mcp"])
def test_separation_ends_the_path(penalty):
    X = draw("gaussian")[0]
    with pytest.warns(UserWarning, match="separated"):
        path = fit_path(X, X[:, 0] > 0, penalty, family="binomial")
    assert path.lams.size < 100
    assert path.converged.all()
    assert np.abs(path.coefs * X.std(axis=0)).max() < 100
    with pytest.raises(dcbench.InputError, match="unpenalised columns separate"):
        fit_path(X, X[:, 0] > 0, family="binomial", penalty_factors=np.arange(12))


def test_a_fold_that_takes_a_whole_class_is_named():
    X, y = draw("binomial")
    with pytest.raises(dcbench.InputError, match=r"without fold 1, .*only one class"):
        select(X, y, family="binomial", fold_ids=y)
    assert np.isfinite(select(X, np.arange(120) < 3, "lasso", family="binomial").scores).all()


def test_the_ends_of_the_path():
    X, y = draw("gaussian")
    assert np.count_nonzero(fit_path(X, y, max_df=4).coefs, axis=1).max() == 4
    assert (lams := fit_path(X, y, lam_min_ratio=0.2).lams)[-1] == pytest.approx(0.2 * lams[0])


def test_scores_and_stability_are_those_of_the_folds_own_fits():
    (X, y), folds = draw("binomial"), np.arange(120) % 4
    chosen = select(X, y, "scad", family="binomial", fold_ids=folds)
    deviances, entered = np.empty(120), []
    for held in (folds == fold for fold in range(4)):
        path = fit_path(X[~held], y[~held], lams=chosen.path.lams, family="binomial")
        chance = expit(X[held] @ path.coefs[chosen.index] + path.intercepts[chosen.index])
        deviances[held] = -2 * np.log(np.where(y[held], chance, 1 - chance))
        entered.append(path.coefs[chosen.index] != 0)
    assert chosen.scores[chosen.index] == pytest.approx(deviances.mean())
    assert chosen.stability == pytest.approx(np.mean(entered, axis=0))
    assert chosen.predict(X).mean() == pytest.approx(y.mean())


def test_the_cores_do_not_change_the_result(monkeypatch):
    (X, y), scores = draw("cox"), []
    monkeypatch.setattr(validation, "_PARALLEL_FROM", 0)
    for cores in (1, 3):
        monkeypatch.setattr(validation, "usable_cores", lambda cores=cores: cores)
        scores.append(select(X, y, family="cox", folds=4).scores.tolist())
    assert scores[0] == scores[1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_classifier_passes_scikit_learns_checks():
    check_estimator(SparseClassifier(folds=3))


@pytest.mark.slow
def test_with_nowhere_to_cache_it_compiles_and_says_so(tmp_path):
    package = Path(dcbench.__file__).parent
    shutil.copytree(package, tmp_path / "dcbench", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "dcbench/selection/solver/__pycache__"
    blocked.touch()  # a file in a folder's place stops the superuser too
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    code = (
        "from dcbench.selection import *; print(fit_path([[0], [1], [2]], [1, 3, 5]).coefs[-1, 0])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | places,
        capture_output=True,
        text=True,
        check=True,
    )
    assert float(done.stdout) == pytest.approx(2)
    assert "Compiling" in done.stderr


def test_cox_risks_are_relative_to_the_mean_row():
    X, y = draw("cox")
    near = select(X, y, family="cox", criterion="bic")
    assert near.predict([X.mean(axis=0)]) == pytest.approx(1)
    years = X + 20_000
    far = select(years, y, family="cox", criterion="bic")
    assert far.predict(years) == pytest.approx(near.predict(X), rel=1e-4)


def test_cox_refuses_negative_times():
    X, y = draw("cox")
    y[[3, 8], 0] = -1
    with pytest.raises(dcbench.InputError, match=r"negative.* 3.* 8"):
        fit_path(X, y, family="cox")


def test_cox_scores_are_verweij_and_van_houwelingens_on_the_scale_of_the_fitted_deviance():
    def deviance(y, eta):
        at_risk = y[None, :, 0] >= y[:, None, 0]
        return 2 * y[:, 1] @ (np.log(at_risk @ np.exp(eta)) - eta)

    (X, y), folds = draw("cox"), np.arange(120) % 4
    chosen = select(X, y, family="cox", fold_ids=folds)
    optimism = 0
    for kept in (folds != fold for fold in range(4)):
        path = fit_path(X[kept], y[kept], lams=chosen.path.lams, family="cox")
        for sign, eta in [(1, X @ path.coefs[chosen.index]), (-1, X @ chosen.coef)]:
            optimism += sign * (deviance(y, eta) - deviance(y[kept], eta[kept])) / 120
    assert optimism > 0
    fitted = chosen.path.deviances[chosen.index]
    assert chosen.scores[chosen.index] == pytest.approx(fitted + optimism)


@pytest.mark.parametrize("family", FAMILIES[1:])
def test_the_shortcuts_for_tall_data_leave_the_path_and_the_choice(family, monkeypatch):
    X, y = draw(family, n=5000)
    options = {"family": family, "folds": 3, "weights": np.linspace(0, 2, 5000)}
    plain = select(X + 30, y, **options)
    monkeypatch.setattr(inputs, "_NARROW_ROWS", 0)
    monkeypatch.setattr(validation, "_ROUGH_FROM", 0)
    quick = select(X + 30, y, **options)
    assert quick.path.converged.all()
    assert quick.path.coefs == pytest.approx(plain.path.coefs, abs=1e-5)
    assert quick.scores == pytest.approx(plain.scores, rel=1e-3)
    assert plain.scores[quick.index] == pytest.approx(plain.scores.min(), rel=1e-6)
