import numpy as np
import pytest
from scipy.special import comb
from sklearn.linear_model import Lasso
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from dcbench.problems.sparse_regression import simulate
from dcbench.selection import SparseRegressor, select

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


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_estimator_passes_scikit_learns_checks():
    check_estimator(SparseRegressor())
    assert SparseRegressor(lam=0.3).fit(X, Y).coef_ == pytest.approx(select(X, Y, lam=0.3).coef)
