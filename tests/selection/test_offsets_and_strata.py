"""Offsets, strata and survival curves, against R's glmnet and survival."""

import json
import pickle
from itertools import permutations

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import roc_auc_score

from dcbench import InputError
from dcbench.selection import fit_path, select
from dcbench.selection.families.concordance import concordance
from dcbench.selection.families.follow_up import FollowUp
from tests.selection.test_families import FAMILIES
from tests.support import REFERENCE

R = json.loads((REFERENCE / "offsets_and_strata.json").read_text())
X, OFFSET, WEIGHTS, STRATA = (np.array(R[key]) for key in ("X", "offset", "weights", "strata"))
Y = {family: np.array(y) for family, y in R["y"].items()}
FOLDS = np.arange(150) % 3


@pytest.mark.parametrize("case", R["paths"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_lasso_paths_against_glmnet(case, form):
    family, strata = ("cox", STRATA) if case == "stratified" else (case, None)
    options = {"family": family, "weights": WEIGHTS, "offset": OFFSET, "strata": strata}
    path = fit_path(form(X), Y[family], "lasso", R["lams"], **options)
    assert path.coefs == pytest.approx(np.array(R["paths"][case]["coefs"]), abs=1e-6)
    assert path.intercepts == pytest.approx(R["paths"][case]["intercepts"], abs=1e-6)
    first = fit_path(X, Y[family], "lasso", path.lam_max * np.array([1, 0.999]), **options)
    assert first.coefs.any(axis=1).tolist() == [False, True]


@pytest.mark.parametrize("case", R["curves"])
@pytest.mark.parametrize("groups", [None, [*"aabbbc"]])
def test_survival_curves_against_r(case, groups):
    extra = {"plain": {}, "stratified": {"strata": STRATA}, "offset": {"offset": OFFSET}}[case]
    chosen = select(X, Y["cox"], family="cox", lam=0, weights=WEIGHTS, groups=groups, **extra)
    chosen = pickle.loads(pickle.dumps(chosen))
    theirs = R["curves"][case]
    assert chosen.ratios == pytest.approx(np.exp(theirs["coef"]), abs=1e-6)
    first_rows = {name: values[:8] for name, values in extra.items()}
    found = chosen.survival(X[:8], R["times"], **first_rows)
    assert found == pytest.approx(np.array(theirs["survival"]), abs=1e-6)
    eta = np.log(chosen.predict(X, extra.get("offset")))
    strata = STRATA.astype(int) * (case == "stratified")
    assert [concordance(FollowUp(*Y["cox"].T, strata=strata), eta, WEIGHTS)] == pytest.approx(
        theirs["concordance"]
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_an_offset_of_a_column_only_shifts_its_coefficient(family):
    options = {"family": family, "penalty_factors": [0, 1, 1, 1, 1, 1], "fold_ids": FOLDS}
    plain = select(X, Y[family], "lasso", **options)
    shifted = select(X, Y[family], "lasso", offset=0.4 * X[:, 0], **options)
    assert shifted.path.lam_max == pytest.approx(plain.path.lam_max)
    assert shifted.scores == pytest.approx(plain.scores, rel=1e-5)
    assert shifted.coef == pytest.approx(plain.coef - [0.4, 0, 0, 0, 0, 0], abs=1e-5)
    ratios = shifted.predict(X, 0.4 * X[:, 0]) / plain.predict(X)
    assert ratios == pytest.approx(ratios[0] if family == "cox" else 1, rel=1e-3)


def test_strata_that_copy_the_rows_at_other_times_change_nothing():
    times, events = Y["cox"].T
    doubled = np.column_stack([np.r_[times, 3 * times + 0.5], np.r_[events, events]])
    options = {"family": "cox", "strata": ["a"] * 150 + ["b"] * 150, "fold_ids": [*FOLDS] * 2}
    both = select(np.vstack([X, X]), doubled, **options)
    one = select(X, Y["cox"], family="cox", fold_ids=FOLDS)
    assert both.path.coefs == pytest.approx(one.path.coefs, abs=1e-6)
    assert both.scores == pytest.approx(one.scores)
    assert both.concordance == pytest.approx(one.concordance)


def test_a_stratum_with_no_events_and_a_column_that_varies_only_between_strata():
    y = Y["cox"] * np.where(STRATA[:, None] == 2, [1, 0], 1)
    chosen = select(np.column_stack([X, STRATA]), y, family="cox", strata=STRATA, fold_ids=FOLDS)
    assert chosen.path.converged.all()
    assert not chosen.path.coefs[:, -1].any()
    assert chosen.survival(np.ones((1, 7)), 5, [2]).tolist() == [[1]]
    assert fit_path(STRATA[:, None], y, family="cox", strata=STRATA).lam_max == 0


def test_the_out_of_fold_auc_compares_rows_within_a_fold():
    y = Y["binomial"]
    chosen = select(X, y, family="binomial", fold_ids=FOLDS, offset=OFFSET)
    areas, pairs = [], []
    for held in (fold == FOLDS for fold in range(3)):
        options = {"lams": chosen.path.lams, "family": "binomial", "offset": OFFSET[~held]}
        coef = fit_path(X[~held], y[~held], chosen.penalty, **options).coefs[chosen.index]
        areas.append(roc_auc_score(y[held], X[held] @ coef + OFFSET[held]))
        pairs.append(y[held].sum() * (1 - y[held]).sum())
    assert chosen.concordance == pytest.approx(np.average(areas, weights=pairs))
    assert np.isnan(select(X[:30, :1], y[:30], "lasso", family="binomial", folds=30).concordance)


@pytest.mark.parametrize("seed", range(5))
def test_concordance_within_strata_against_every_pair(seed):
    rows = np.random.default_rng(seed).integers([0, 0, 0, 1, 0], [5, 2, 4, 4, 3], (40, 5))
    pairs = [
        ((np.sign(r - s) + 1) / 2, w * v)
        for (t, e, r, w, a), (u, f, s, v, b) in permutations(rows, 2)
        if a == b and e and (t < u or (t == u and not f))
    ]
    shares, weights = zip(*pairs, strict=True)
    times, events, risks, w = rows[:, :4].T.astype(float)
    found = concordance(FollowUp(times, events, strata=rows[:, 4]), risks, w)
    assert found == pytest.approx(np.average(shares, weights=weights))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"offset": OFFSET[:-1]}, "each of X's 150 rows"),
        ({"offset": np.r_[OFFSET[1:], -np.inf]}, "row 149 .* exposure of 0"),
        ({"offset": 1000 * OFFSET}, "logarithm"),
        ({"strata": STRATA[:-1]}, "each of X's 150 rows"),
        ({"strata": np.r_[STRATA[1:], np.nan]}, "must not be missing"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(InputError, match=words):
        fit_path(X, Y["cox"], family="cox", **options)


def test_what_cannot_be_predicted():
    with pytest.raises(InputError, match='only for the family "cox"'):
        fit_path(X, Y["gaussian"], strata=STRATA)
    rates = select(X, Y["poisson"], family="poisson", offset=OFFSET, criterion="bic")
    with pytest.raises(InputError, match="offset: is needed"):
        rates.predict(X)
    with pytest.raises(InputError, match="needs a Cox model"):
        rates.survival(X, 1)
    chosen = select(X, Y["cox"], family="cox", strata=STRATA, criterion="bic")
    for times, strata, words in [(1, None, "must be given"), (1, [7], '"7"'), (-1, [1], "below 0")]:
        with pytest.raises(InputError, match=words):
            chosen.survival(X[:1], times, strata)
    last = Y["cox"][STRATA == 3, 0].max()
    with pytest.warns(UserWarning, match="past the follow-up"):
        assert np.isnan(chosen.survival(X[:1], [last, last + 1], [3])).tolist() == [[False, True]]
