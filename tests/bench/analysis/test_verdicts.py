"""Verdicts on runs that are made up, so that the truth is known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcbench.bench.analysis.comparison import compare
from dcbench.bench.analysis.profiles import Profiles
from dcbench.bench.analysis.targets import derived_unit
from dcbench.bench.analysis.verdicts import Verdicts
from tests.bench.analysis.made_up import changed, drawn, maximised, results, run, said


def verdict(runs):
    found = compare(results(runs), "a")
    standings = [
        (s.algorithm, s.rank, s.starts, s.solved, round(s.share, 9), round(s.expected[1], 6))
        for s in found.ranking.overall
    ]
    contrasts = {
        (c.cell, c.algorithm): repr(
            (c.counts, c.p_values, np.round([*c.ratios.values()], 9).tolist())
        )
        for c in (*found.by_cell, *found.overall)
    }
    lines = Profiles(found.verdicts).lines("performance")["evaluations"]
    return (
        standings,
        contrasts,
        found.findings,
        {c.algorithm: repr(c.rank_sums) for c in found.overall},
        {
            s.algorithm: s.to_optimum and np.round(s.to_optimum.percent, 6).tolist()
            for s in found.ranking.overall
        },
        {n: np.round(v, 9).tolist() for n, v in lines.items()},
    )


seeds = st.integers(0, 10**6)


@given(seeds, st.floats(1e-9, 1e9), st.booleans())
def test_no_verdict_changes_when_f_is_scaled(seed, factor, is_stated):
    runs = [r if is_stated else changed(r, optimum=math.nan) for r in drawn(seed)]
    names = ("objective", "start_objective", "optimum")
    scaled = [changed(r, **{name: factor * r[name] for name in names}) for r in runs]
    assert verdict(scaled) == verdict(runs)


@settings(max_examples=15)
@given(seeds, st.booleans())
def test_no_verdict_changes_when_minus_f_is_maximised(seed, is_stated):
    runs = [r if is_stated else changed(r, optimum=math.nan) for r in drawn(seed)]
    assert verdict([maximised(r) for r in runs]) == verdict(runs)


@settings(max_examples=15)
@given(seeds, st.randoms())
def test_no_verdict_changes_when_cells_and_seeds_are_reordered(seed, random):
    runs = drawn(seed)
    assert verdict(random.sample(runs, len(runs))) == verdict(runs)


@given(seeds, st.sets(st.integers(0, 6)), st.integers(0, 1))
def test_no_verdict_changes_when_runs_are_repeated(seed, repeated, cell):
    runs = drawn(seed)
    again = [
        replace(r, seed=r.seed + 100)
        for r in runs
        if r.seed in repeated and r.cell[1][1] == str(cell)
    ]
    assert verdict(runs + again) == verdict(runs)


@given(seeds)
def test_a_cell_that_repeats_another_adds_nothing_overall(seed):
    runs = drawn(seed)
    echo = [replace(r, cell=(*r.cell, ("idle", "1"))) for r in runs[:21]]
    (standings, contrasts, *rest), (standings2, contrasts2, *rest2) = (
        verdict(runs),
        verdict(runs + echo),
    )
    assert (standings, rest, contrasts[None, "b"]) == (standings2, rest2, contrasts2[None, "b"])


def test_a_share_that_is_not_its_counts_divided_is_explained():
    explanation = "the runs from one starting point count together as one"
    plain = [run(name, seed, 5) for name in "ab" for seed in range(3)]
    assert explanation not in said(plain)

    # From a fourth start, a random method has four different runs and misses in all of them.
    misses = [run("a", seed, 5, 2 + seed, cell=1, start=0) for seed in range(4)]
    shown = said([*plain, *misses, run("b", 0, 5, cell=1)])
    assert "a 3/7 75%" in shown
    assert explanation in shown


@given(seeds, st.permutations("abc"))
def test_no_verdict_changes_when_algorithms_are_reordered(seed, order):
    runs = drawn(seed)
    assert verdict(sorted(runs, key=lambda r: order.index(r.algorithm))) == verdict(runs)


@given(seeds, st.sets(st.integers(0, 41), min_size=1))
def test_cutting_a_method_short_before_it_solves_never_improves_its_rank(seed, cut):
    def ranks(runs):
        ranking = compare(results(runs)).ranking
        lists = [ranking.overall, *ranking.by_cell.values()]
        return np.array([next(s.rank for s in own if s.algorithm == "b") for own in lists])

    runs = drawn(seed)
    solved = Verdicts(results(runs)).solved
    short = [
        run("b", r.seed, 1, 5.0, int(r.cell[1][1]), optimum=1.0)
        if at in cut and r.algorithm == "b" and solved(r)
        else r
        for at, r in enumerate(runs)
    ]
    assert (ranks(short) >= ranks(runs)).all()


def test_expected_cost_and_profiles_worked_out_on_paper():
    costs = {"a": [1, 6, 3, -10, -10], "b": [2, 2, 3, 5, -8]}  # a negative one did not solve
    runs = [
        run(name, seed, abs(cost), 1.0 if cost > 0 else 2.0, optimum=1.0)
        for name, own in costs.items()
        for seed, cost in enumerate(own)
    ]
    found = compare(results(runs))
    assert [(s.algorithm, s.expected.evaluations) for s in found.ranking.overall] == [
        ("b", 20 / 4),
        ("a", 30 / 3),
    ]
    profiles = Profiles(found.verdicts)
    lines = profiles.lines("performance")["iterations"]
    assert np.array(lines["a"]) == pytest.approx(np.array([[1, 3], [0.4, 0.6]]))
    assert np.array(lines["b"]) == pytest.approx(np.array([[1, 2], [0.6, 0.8]]))
    budgets = profiles.lines("data")["iterations"]["b"]
    assert np.array(budgets) == pytest.approx(np.array([[2, 3, 5], [0.4, 0.6, 0.8]]))


def test_a_killed_run_is_not_a_free_one():
    killed = changed(run("a", 1, 0, math.nan), evaluations=math.nan)
    (standing,) = compare(results([run("a", 0, 7), killed])).ranking.overall
    assert standing.expected.evaluations == 14


def test_a_count_that_nobody_measured_is_left_out():
    runs = [changed(run("a", 0, 9), evaluations=math.nan), run("b", 0, 2)]
    found = compare(results(runs))
    assert (found.ranking.cost, found.ranking.overall[0].algorithm) == ("seconds", "b")
    lines = Profiles(found.verdicts).lines("performance")["evaluations"]
    assert {name: shares.tolist() for name, (_, shares) in lines.items()} == {"b": [1]}


def test_the_unit():
    assert derived_unit(2, 100) == 2
    assert derived_unit(1e6, 3) == 3
    assert 70 > 0.01 * derived_unit(0, 4e8) > 0
    stated = Verdicts(results([run("a", 0, 1, 1.5, optimum=1.0, unit=1e4)]))
    assert stated.solved(stated.results.runs[0])
    assert not stated.at(1e-5).solved(stated.results.runs[0])


def noisy(rng, seeds, cells, draw):
    """A seed moves all its cells alike, so they are far from independent."""
    shared = draw((2, seeds, 1))
    logs = shared + 0.05 * rng.standard_normal((2, seeds, cells))
    return results(
        [
            run(name, s, 100 * math.exp(logs[i, s, c]), 1 + 0.01 * (shared[i, s, 0] > 0.9), c)
            for c in range(cells)
            for s in range(seeds)
            for i, name in enumerate("ab")
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seeds", "cells", "trials"), [(6, 1, 1500), (10, 1, 1500), (6, 3, 800), (10, 12, 300)]
)
def test_intervals_cover_and_noise_is_seldom_a_finding(seeds, cells, trials):
    rng, covered, found = np.random.default_rng(0), 0, 0
    for trial in range(trials):
        draw = (
            (lambda size: rng.gamma(2, 0.2, size))
            if trial % 2
            else (lambda size: rng.normal(0, 0.4, size))
        )
        outcome = compare(noisy(rng, seeds, cells, draw))
        _, low, high = outcome.overall[0].ratios["evaluations"]
        covered += low <= 1 <= high
        found += bool(outcome.findings)
    assert 0.93 <= covered / trials <= 0.97
    assert found / trials <= 0.05


def test_a_real_difference_is_found():
    runs = [run(name, s, (10 + s) * (1 + (name == "b"))) for s in range(6) for name in "ab"]
    assert compare(results(runs)).findings == {("b", "solving"): 2 / 64}
