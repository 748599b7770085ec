from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy.special import comb
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso
from sklearn.model_selection import GroupKFold, PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from dcbench import InputError
from dcbench.problems.sparse_regression import simulate
from dcbench.selection import SparseRegressor, fit_path, select

X, Y, _ = simulate(60, 20, 0)


def test_cross_validation_against_a_pipeline_that_scales_inside_each_fold():
    chosen = select(X, Y, "lasso", folds=4, seed=3)
    folds = PredefinedSplit(np.random.default_rng(3).permutation(60) % 4)
    for k in (10, chosen.index):
        model = make_pipeline(StandardScaler(), Lasso(chosen.path.lams[k], tol=1e-12))
        losses = (cross_val_predict(model, X, Y, cv=folds) - Y) ** 2
        assert chosen.scores[k] == pytest.approx(losses.mean())
        assert chosen.errors[k] == pytest.approx(losses.std(ddof=1) / 60**0.5)
    assert chosen.index == chosen.scores.argmin()
    cautious = select(X, Y, "lasso", criterion="cv_1se", folds=4, seed=3).index
    bound = chosen.scores.min() + chosen.errors[chosen.index]
    assert chosen.scores[cautious] <= bound < chosen.scores[cautious - 1]
    assert select(X, Y, "lasso", folds=4, seed=4).scores[10] != chosen.scores[10]


@pytest.mark.parametrize(("criterion", "extra"), [("bic", 0), ("ebic", 2)])
def test_information_criteria(criterion, extra):
    chosen = select(X, Y, criterion=criterion)
    df, residual = np.count_nonzero(chosen.coef), Y - chosen.intercept - X @ chosen.coef
    score = 60 * np.log(np.mean(residual**2)) + df * np.log(60) + extra * np.log(comb(20, df))
    assert chosen.scores.min() == pytest.approx(score)
    assert chosen.coef[:5].all()


def test_extended_bic_finds_the_signals_among_far_more_columns_than_rows():
    wide, y, _ = simulate(100, 2000, 0)
    assert np.flatnonzero(select(wide, y, criterion="ebic").coef).tolist() == [0, 1, 2, 3, 4]


def test_a_given_lam_is_used_exactly():
    assert select(X, Y, lam=0.3).lam == 0.3
    assert not select(X, Y, lam=1e6).coef.any()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_estimator_passes_scikit_learns_checks():
    check_estimator(SparseRegressor())
    assert SparseRegressor(lam=0.3).fit(X, Y).coef_ == pytest.approx(select(X, Y, lam=0.3).coef)


def sample(n, p, signals, noise, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, X[:, : len(signals)] @ signals + noise * rng.standard_normal(n)


@pytest.mark.parametrize("criterion", ["bic", "ebic"])
@pytest.mark.parametrize("p", [40, 47, 48, 50])
def test_nearly_as_many_columns_as_rows_do_not_saturate_the_model(criterion, p):
    for seed in range(5):
        chosen = select(*sample(50, p, [2, -1.5, 1], 0.7, seed), criterion=criterion)
        assert chosen.coef[:3].all()
        assert np.count_nonzero(chosen.coef) <= (5 if criterion == "ebic" else 12)
        assert ("passed over" in chosen.message) == np.isnan(chosen.scores).any()


def test_a_large_model_is_chosen_if_it_is_true():
    assert select(*sample(50, 35, [1] * 30, 0.4, 0), criterion="bic").coef[:30].all()


@pytest.mark.parametrize("criterion", ["cv", "cv_1se", "bic", "ebic"])
@pytest.mark.parametrize(("n", "p", "first"), [(40, 45, 50), (100, 300, 500), (300, 20, 5000)])
def test_the_grid_is_extended_past_one_strong_signal(criterion, n, p, first):
    X, y = sample(n, p, [first, 1, 1, 1], 0.3, 1)
    chosen = select(X, y, criterion=criterion)
    assert chosen.coef[:4] == pytest.approx([first, 1, 1, 1], abs=0.3)
    assert np.abs(chosen.coef[4:]).max() < 0.2
    assert "extended" in chosen.message


def test_a_grid_that_was_asked_for_is_kept_with_a_message():
    chosen = select(*sample(40, 45, [50, 1, 1, 1], 0.3, 1), lam_min_ratio=0.05, criterion="bic")
    assert chosen.path.lams.size == 100
    assert "a smaller lam may do better" in chosen.message


def outcomes(family, n, p, signals, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    eta = X[:, : len(signals)] @ signals
    if family == "binomial":
        return X, 1.0 * (1.5 * eta + rng.logistic(size=n) > 0)
    death, censoring = rng.exponential(np.exp(-eta)), rng.exponential(3, n)
    return X, np.column_stack([np.minimum(death, censoring), death < censoring])


@pytest.mark.filterwarnings("ignore:the path ends")
@pytest.mark.parametrize(
    ("family", "n", "p", "criterion"),
    [("cox", 100, 80, "ebic"), ("cox", 200, 1000, "bic"), ("binomial", 200, 1000, "bic")],
)
def test_the_guard_keeps_a_nearly_separated_model_out(family, n, p, criterion):
    for seed in range(4):
        X, y = outcomes(family, n, p, [1, -1], seed)
        chosen = select(X, y, family=family, criterion=criterion)
        assert chosen.coef[:2].all()
        assert np.count_nonzero(chosen.coef) <= 4


@pytest.mark.filterwarnings("ignore:the path ends")
@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_the_guard_lets_a_large_true_model_in(family):
    chosen = select(*outcomes(family, 300, 200, [1, -1] * 8, 0), family=family, criterion="ebic")
    assert chosen.coef[:16].all()


@pytest.mark.parametrize("penalty", ["scad", "lasso"])
def test_an_extended_grid_gives_what_one_long_grid_would(penalty):
    X, y = sample(100, 300, [500, 1, 1, 1], 0.3, 1)
    folds = np.arange(100) % 4
    chosen = select(X, y, penalty, a=3.7, fold_ids=folds)
    lams = chosen.path.lams
    assert lams.size > 100
    assert chosen.coef == pytest.approx(fit_path(X, y, penalty, lams).coefs[chosen.index], abs=1e-4)
    errors = []
    for held in (folds == fold for fold in range(4)):
        path = fit_path(X[~held], y[~held], penalty, lams)
        errors.append((X[held] @ path.coefs.T + path.intercepts - y[held, None]) ** 2)
    assert chosen.scores == pytest.approx(np.vstack(errors).mean(axis=0), rel=1e-3)


def test_many_small_correlated_effects_get_the_lasso_and_a_few_large_ones_get_scad():
    X, _, _ = simulate(2060, 100, 0, correlation=0.8)
    y = X[:, :40] @ np.full(40, 0.2) + np.random.default_rng(1).standard_normal(2060)
    chosen, scad, lasso = (select(X[:60], y[:60], name) for name in ("auto", "scad", "lasso"))
    assert (chosen.penalty, chosen.a, scad.penalty, scad.a) == ("lasso", None, "scad", 3.7)
    assert chosen.coef == pytest.approx(lasso.coef, abs=1e-5)
    assert chosen.scores == pytest.approx(lasso.scores, rel=1e-4)
    size, error = np.count_nonzero(scad.coef), np.sqrt(scad.scores.min())
    assert f"{size} variables, and {error:.3f} cross-validated" in chosen.message
    errors = [np.mean((each.predict(X[60:]) - y[60:]) ** 2) for each in (chosen, scad)]
    assert errors[0] < 0.9 * errors[1]
    for options in ({"criterion": "cv_1se"}, {"criterion": "bic"}, {"a": 3.7}, {"lam": 0.1}):
        assert select(X[:60], y[:60], **options).coef == pytest.approx(
            select(X[:60], y[:60], "scad", **options).coef
        )
    sparse_truth = select(*sample(100, 300, [2, -2, 2], 1, 0))
    assert (sparse_truth.penalty, sparse_truth.a) == ("scad", 3.7)
    assert "The lasso did worse" in sparse_truth.message


def test_a_lucky_dip_in_scads_error_does_not_decide():
    dips_ignored = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((30, 12)) + rng.standard_normal((30, 1))
        y = X @ np.full(12, 0.2) + rng.standard_normal(30)
        is_lower = select(X, y, "scad").scores.min() < select(X, y, "lasso").scores.min()
        is_taken = select(X, y).penalty == "scad"
        assert is_lower or not is_taken
        dips_ignored += is_lower and not is_taken
    assert dips_ignored


def test_the_lasso_is_not_fitted_where_it_cannot_gain():
    stages = []

    def progress(title, total):
        stages.append(title)
        return nullcontext(lambda: None)

    assert select(*sample(5000, 10, [0.1] * 10, 1, 0), progress=progress).penalty == "scad"
    assert stages == ["the path", "cross-validation"]


def test_a_frames_columns_are_matched_by_name():
    frame = pd.DataFrame(X).add_prefix("x")
    chosen = select(frame, Y, criterion="bic")
    expected = chosen.intercept + X @ chosen.coef
    assert chosen.predict(frame.iloc[:, ::-1].assign(name="Al")) == pytest.approx(expected)
    assert chosen.predict(X) == pytest.approx(expected)
    with pytest.raises(InputError, match='lacks "x1", which the fit had'):
        chosen.predict(frame.rename(columns={"x1": "z"}))


def test_select_from_model_keeps_every_chosen_variable():
    X, y = sample(200, 8, [50, 0.5, 0.2], 0.1, 0)
    selector = SelectFromModel(SparseRegressor(criterion="ebic")).fit(X, y)
    assert selector.get_support(indices=True).tolist() == [0, 1, 2]
    assert selector.estimator_.penalty_ == "scad"


@pytest.mark.parametrize("cv", [GroupKFold(4), 4, None])
def test_the_rows_of_a_group_share_a_fold(cv):
    patients = np.arange(60) // 15
    fitted = SparseRegressor(cv=cv, folds=4).fit(X, Y, groups=patients)
    assert fitted.stability_ == pytest.approx(select(X, Y, fold_ids=patients).stability)
