"""Efron's ties and delayed entry, against R's survival and against plain sums."""

import json
from itertools import permutations

import numpy as np
import pytest
from scipy import sparse
from scipy.special import logsumexp
from scipy.stats import norm

from dcbench import InputError
from dcbench.selection import fit_path, select
from dcbench.selection.families.concordance import concordance
from dcbench.selection.families.cox import Cox
from dcbench.selection.families.follow_up import FollowUp
from tests.support import REFERENCE, finite_differences

R = json.loads((REFERENCE / "ties_and_entry.json").read_text())
X, Y, ENTRY, WEIGHTS, STRATA = (np.array(R[k]) for k in ("X", "y", "entry", "weights", "strata"))
EVERYTHING = {"family": "cox", "ties": "efron", "entry": ENTRY, "strata": STRATA}


def options_of(case):
    given = {"entry": ENTRY, "weights": WEIGHTS, "strata": STRATA}
    return {"ties": case["ties"]} | {name: given[name] for name in given if case[name]}


@pytest.mark.parametrize("case", R["cases"], ids=lambda case: str(list(case.values())[:4]))
@pytest.mark.parametrize(("form", "groups"), [(np.asarray, None), (sparse.csr_array, [*"aab"])])
def test_unpenalised_fits_against_coxph(case, form, groups):
    options = options_of(case)
    chosen = select(form(X), Y, family="cox", lam=0, groups=groups, **options)
    assert chosen.coef == pytest.approx(case["coef"], abs=1e-6)

    weights = options.pop("weights", np.ones(len(X)))
    gain = (chosen.null_deviance - chosen.path.deviances[chosen.index]) * weights.sum() / 2
    assert gain == pytest.approx(case["gain"])
    strata = STRATA[:4] if case["strata"] else None
    assert chosen.survival(X[:4], R["times"], strata) == pytest.approx(
        np.array(case["survival"]), abs=1e-6
    )
    follow_up = Cox.response(Y, len(X), **options)
    assert concordance(follow_up, X @ chosen.coef, weights) == pytest.approx(case["concordance"])


def random_follow_up(seed, ties):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(5, 30))
    entry = rng.integers(0, 5, n).astype(float)
    events = np.append(1.0, rng.random(n - 1) < 0.7)
    w = np.append(1.0, rng.choice([0, 0.5, 1, 2], n - 1))
    follow_up = FollowUp(entry + rng.integers(1, 4, n), events, entry, rng.integers(0, 2, n))
    return FollowUp(**vars(follow_up) | {"ties": ties}), w / w.sum(), rng.standard_normal(n)


def plain_loss(follow_up, w, eta):
    times, events, entry, strata = (
        vars(follow_up)[k] for k in ("times", "events", "entry", "strata")
    )
    fails = (events == 1) & (w > 0)
    loss = -(w * events) @ eta
    for time, stratum in set(zip(times[fails], strata[fails], strict=True)):
        at_risk = (strata == stratum) & (entry < time) & (time <= times)
        tied = at_risk & fails & (times == time)
        for k in range(tied.sum()):
            discount = k / tied.sum() * (follow_up.ties == "efron")
            loss += w[tied].mean() * logsumexp(eta, b=w * (at_risk - discount * tied))
    return loss


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize("seed", range(10))
def test_the_loss_and_its_derivatives_against_plain_sums(seed, ties):
    follow_up, w, eta = random_follow_up(seed, ties)
    family = Cox(follow_up, w)
    loss, residual = family.evaluate(eta)
    assert loss == pytest.approx(plain_loss(follow_up, w, eta))
    gradient = finite_differences(lambda at: plain_loss(follow_up, w, at), eta)
    assert -residual == pytest.approx(gradient, abs=1e-7)
    hessian = finite_differences(lambda at: -family.evaluate(at)[1], eta)
    assert family.hessian_times(eta, np.eye(eta.size)) == pytest.approx(hessian, abs=1e-7)
    assert family.score_variances(eta, w) == pytest.approx(w * np.diag(hessian), abs=1e-7)
    # The earlier a row fails, the far higher its risk.
    perfect = -50 * follow_up.times - 25 * (1 - follow_up.events)
    assert family.mean_deviance(perfect) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_a_row_of_huge_risk_leaves_no_rounding_in_the_sets_that_it_has_left(seed):
    follow_up, w, eta = random_follow_up(seed, "efron")
    eta = eta + 40 * follow_up.entry
    assert Cox(follow_up, w).evaluate(eta)[0] == pytest.approx(plain_loss(follow_up, w, eta))


@pytest.mark.parametrize("seed", range(10))
def test_concordance_against_every_pair(seed):
    follow_up, w, eta = random_follow_up(seed, "breslow")
    risks = eta.round()
    rows = zip(*list(vars(follow_up).values())[:4], risks, w, strict=True)
    pairs = [
        ((np.sign(r - s) + 1) / 2, w * v)
        for (t, e, _, a, r, w), (u, f, start, b, s, v) in permutations(rows, 2)
        if a == b and e and w * v and start < t and (t < u or (t == u and not f))
    ]
    expected = np.average([c for c, _ in pairs], weights=[w for _, w in pairs]) if pairs else np.nan
    assert concordance(follow_up, risks, w) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_cutting_each_follow_up_in_two_changes_nothing(ties):
    folds = np.arange(len(X)) % 4
    options = {"family": "cox", "ties": ties, "penalty": "lasso"}
    whole = select(X, Y, entry=ENTRY, fold_ids=folds, **options)
    middle = (ENTRY + Y[:, 0]) / 2
    halves = np.vstack([np.column_stack([middle, 0 * middle]), Y])
    cut = select(
        np.vstack([X, X]),
        halves,
        entry=np.r_[ENTRY, middle],
        fold_ids=np.r_[folds, folds],
        **options,
    )
    # Twice the rows halve the mean loss, and so lam.
    assert cut.path.coefs == pytest.approx(whole.path.coefs, abs=1e-5)
    assert 2 * cut.scores == pytest.approx(whole.scores, rel=1e-5)
    assert cut.concordance == pytest.approx(whole.concordance)
    assert cut.path.false_discoveries == pytest.approx(whole.path.false_discoveries, abs=1e-4)


def test_false_discoveries_follow_the_hessians_diagonal():
    path = fit_path(X, Y, "lasso", [0.05], **EVERYTHING)
    n = len(X)
    family = Cox(Cox.response(Y, n, ties="efron", entry=ENTRY, strata=STRATA), np.ones(n))
    diagonal = np.diag(family.hessian_times(X @ path.coefs[0], np.eye(n)))
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    expected = np.sum(2 * norm.cdf(-n * 0.05 / np.sqrt(diagonal @ Z**2)))
    assert path.false_discoveries[0] == pytest.approx(expected)


def test_a_column_that_only_tells_the_period_never_enters():
    late = ENTRY > 2
    y = np.column_stack([np.where(late, Y[:, 0] + 100, Y[:, 0]), Y[:, 1]])
    chosen = select(np.column_stack([X, late]), y, family="cox", entry=ENTRY + 100 * late)
    assert chosen.path.converged.all()
    assert not chosen.path.coefs[:, -1].any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"entry": np.r_[ENTRY[:-2], Y[-2:, 0] + [0, 1]]}, "entry: must be before .* 118, 119"),
        ({"entry": ENTRY[1:]}, "each of X's 120 rows"),
        ({"entry": np.r_[np.nan, ENTRY[1:]]}, "row 0 is missing"),
        ({"entry": ENTRY.astype("datetime64[D]")}, "not dates"),
        ({"ties": "exact"}, "efron"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(InputError, match=words):
        fit_path(X, Y, family="cox", **options)


@pytest.mark.parametrize("options", [{"entry": ENTRY}, {"ties": "efron"}])
def test_other_families_refuse_them(options):
    with pytest.raises(InputError, match='only for the family "cox"'):
        select(X, Y[:, 0], **options)
