"""Unequal spends are named, and a run that ends at its budget has not failed."""

import math
from dataclasses import replace

import pytest

from dcbench.bench.analysis.comparison import compare
from dcbench.bench.analysis.scaling import find_series
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.report.layouts import main_tables
from dcbench.bench.storage.run import Limits
from tests.bench.analysis.made_up import changed, results, run, said

BUDGET = Limits(1000, 3600, 100_000)
TARGET = {"stop": {"rule": "target"}, "problem": [{"name": "p", "stop": {}}]}


def pair(cost, objective=2.0):
    """a ends at 1 after 1,000 evaluations, and b as given."""
    return [
        run(n, s, c, f) for s in range(3) for n, c, f in (("a", 1000, 1.0), ("b", cost, objective))
    ]


@pytest.mark.parametrize(
    ("cost", "objective", "sentence"),
    [
        (100, 2.0, "a spent 10 times the evaluations of b"),
        (100, 1.0, ""),
        (500, 2.0, "a spent 2.0 times the evaluations of b"),
        (5000, 2.0, ""),
        (500, 1.0, ""),
        (900, 2.0, ""),
    ],
)
def test_a_lead_that_more_work_may_have_bought_is_named_with_the_keys(cost, objective, sentence):
    text = said(pair(cost, objective))
    assert sentence in text
    assert ("stop.max_evaluations" in text) == ("multistart" in text) == bool(sentence)
    assert "budget" not in said(pair(cost, objective), config=TARGET)


def test_a_common_budget_is_named_and_so_is_one_left_unspent():
    assert "budget of 1,000 evaluations." in said([replace(r, limits=BUDGET) for r in pair(1000)])
    text = said([replace(r, limits=BUDGET) for r in pair(100)])
    assert "a spent 10 times" in text and "multistart" in text
    merged = [replace(r, limits=Limits(r["evaluations"])) for r in pair(100)]
    assert "had a budget" not in said(merged)


def test_equal_budgets_in_one_cost_are_not_equal_in_the_other():
    timed = [
        replace(changed(r, seconds=2.0), limits=Limits(None, 2.0), multistart=True)
        for r in pair(100)
    ]
    assert "budget of 2 seconds. a spent 10 times the evaluations of b." in said(timed)
    blind = [changed(r, evaluations=math.nan) if r.algorithm == "b" else r for r in pair(1000)]
    assert "does not bind b" in said([replace(r, limits=BUDGET) for r in blind])


@pytest.mark.parametrize(
    ("status", "multistart", "config", "failed", "has_ratio"),
    [
        ("converged", False, {}, 0, True),
        ("converged", True, {}, 0, False),
        ("max_evaluations", False, {}, 0, False),
        ("max_seconds", True, {}, 0, False),
        ("max_iter", True, {}, 0, False),
        ("max_iter", False, {}, 3, False),
        ("infeasible", True, {}, 3, False),
        ("max_evaluations", True, TARGET, 3, False),
        ("converged", True, TARGET, 0, True),
    ],
)
def test_which_endings_fail_and_which_have_a_cost_to_stop(
    status, multistart, config, failed, has_ratio
):
    runs = [
        replace(r, status=status, multistart=multistart) if r.algorithm == "b" else r
        for r in pair(500)
    ]
    (contrast,) = compare(results(runs, config=config), "a").overall
    assert contrast.counts["failed"] == failed
    assert math.isnan(contrast.ratios["evaluations"].centre) != has_ratio
    (table,) = main_tables(Verdicts(results(runs, config=config)))
    assert table.rows[1][1].startswith("*") == bool(failed)
    larger = [replace(r, cell=(("problem", "p"), ("n", str(1 + r.seed)))) for r in runs]
    (series,) = find_series(results(larger))
    assert math.isnan(series.costs(results(larger, config=config), "b", "seconds")[0]) != has_ratio
