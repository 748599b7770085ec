"""Rare and duplicated columns, levels with no events, heavy ties, few events and p > n."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.special import expit

from dcbench.selection import fit_path, select
from tests.selection.awkward import KINDS, awkward, has_no_minimum
from tests.selection.test_families import FAMILIES, residual, slope

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore:the path ends"),
]
NONLINEAR = FAMILIES[1:]


def scale_of(family, y):
    return {"binomial": 0.25, "poisson": y.mean()}.get(family, 1)


def kkt_residuals(path, X, y, penalty, groups):
    """From the formulas alone. A group may have dependent or constant columns."""
    n = len(X)
    bases = [linalg.orth((X - X.mean(axis=0))[:, groups == g], 1e-7) for g in np.unique(groups)]
    for lam, b, b0 in zip(path.lams, path.coefs, path.intercepts, strict=True):
        r = residual(path.family, y, b0 + X @ b, np.full(n, 1 / n))
        worst = abs(r.sum())
        for group, basis in zip(np.unique(groups), bases, strict=True):
            z = basis.T @ (X[:, groups == group] @ b[groups == group]) / n**0.5
            neg_gradient = basis.T @ r * n**0.5
            threshold, size = lam * basis.shape[1] ** 0.5, np.linalg.norm(z)
            if size:
                pull = slope(penalty, scale_of(path.family, y) * size, threshold) * z / size
                worst = max(worst, np.linalg.norm(neg_gradient - pull))
            else:
                worst = max(worst, np.linalg.norm(neg_gradient) - threshold)
        yield worst


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("is_grouped", [False, True])
def test_every_point_meets_its_kkt_bound(family, kind, is_grouped):
    for seed, (penalty, form) in enumerate([("scad", np.asarray), ("mcp", sparse.csc_array)]):
        X, y, groups = awkward(family, kind, seed)
        path = fit_path(form(X), y, penalty, family=family, groups=groups if is_grouped else None)
        assert path.converged.all()
        assert path.lams.size == 100 or kind in ("wide", "few events")
        if not is_grouped:
            groups = np.arange(X.shape[1])
        found = np.array(list(kkt_residuals(path, X, y, penalty, groups)))
        assert (found <= 1.1e-6 * path.lams + 1e-12).all()


@pytest.mark.parametrize("family", NONLINEAR)
@pytest.mark.parametrize("kind", KINDS[:-1])
def test_the_held_coefficients_are_those_that_a_linear_program_finds_infinite(family, kind):
    for seed in range(3, 6):
        X, y, _ = awkward(family, kind, seed)
        path = fit_path(X, y, family=family)
        for k in (path.lams.size // 3, -1):
            sizes = scale_of(family, y) * np.abs(path.coefs[k]) * X.std(axis=0)
            is_free = sizes > 3.7 * path.lams[k]
            assert path.held[k].any() == has_no_minimum(family, X[:, is_free], y)
            assert not has_no_minimum(family, X[:, is_free & ~path.held[k]], y)


@pytest.mark.parametrize("family", NONLINEAR)
@pytest.mark.parametrize("kind", KINDS)
def test_the_folds_survive_too(family, kind):
    X, y, groups = awkward(family, kind, 7)
    chosen = select(X, y, family=family, folds=3, groups=groups)
    assert np.isfinite(chosen.scores).all()
    assert np.isfinite(chosen.predict(X)).all()


def with_spared_site(family, n=400):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.standard_normal((n, 5)), np.arange(n) < 30])
    eta = X[:, :2] @ [0.8, -0.8]
    y = {
        "binomial": 1.0 * (rng.random(n) < expit(eta)),
        "poisson": 1.0 * rng.poisson(np.exp(eta)),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)), rng.random(n) < 0.8]),
    }[family]
    y.reshape(n, -1)[:30, -1] = 0
    return X, y


@pytest.mark.parametrize("family", NONLINEAR)
@pytest.mark.parametrize("site_factor", [1, 0])
def test_a_site_with_no_events_leaves_the_others_the_fit_without_its_rows(family, site_factor):
    X, y = with_spared_site(family)
    factors = [1, 1, 1, 1, 1, site_factor]
    chosen = select(X, y, family=family, criterion="bic", penalty_factors=factors)
    assert chosen.path.lams.size == 100
    assert chosen.held.tolist() == [False] * 5 + [True]
    assert -40 < chosen.coef[5] < -10
    without_site = fit_path(X[30:, :2], y[30:], lams=0, family=family)
    assert chosen.coef[:5] == pytest.approx([*without_site.coefs[0], 0, 0, 0], abs=1e-5)


def test_a_reference_level_with_no_events_keeps_the_contrasts_of_the_others():
    level = np.repeat([0, 1, 2], 40)
    y = np.r_[np.zeros(40), np.arange(40) < 10, np.arange(40) < 20]
    path = fit_path(np.eye(3)[level][:, 1:], y, family="binomial", groups=[0, 0])
    assert path.held[-1].all()
    assert path.coefs[-1] @ [-1, 1] == pytest.approx(np.log(3))


def test_large_counts_are_not_taken_for_a_saturated_model():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 5))
    chosen = select(X, rng.poisson(np.exp(9 + X[:, 0])), family="poisson", criterion="bic")
    assert not chosen.path.message
    assert chosen.coef[0] == pytest.approx(1, abs=0.005)
