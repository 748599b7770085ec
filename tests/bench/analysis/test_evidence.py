"""A verdict claims no more than the runs show."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import dcbench
from dcbench.bench.analysis.comparison import compare
from dcbench.bench.analysis.profiles import Profiles
from dcbench.bench.analysis.statistics import seeds_needed, signed_rank_sum
from dcbench.bench.analysis.tuning import choose
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.fingerprint import fingerprint
from dcbench.bench.report.layouts import main_tables
from tests.bench.analysis.made_up import changed, drawn, maximised, results, run, said, standings

seeds = st.integers(0, 10**6)


def in_cell(original, problem="p", **columns):
    return replace(original, cell=(("problem", problem), *columns.items()), instance_key="same")


def two_cells(first, second):
    """Their fingerprints agree, but the runs end at 1 in the first and at 2 in the second."""
    return [
        in_cell(run(name, 0, 5, objective), **columns)
        for columns, objective in ((first, 1.0), (second, 2.0))
        for name in "ab"
    ]


@pytest.mark.parametrize(
    ("first", "second", "share"),
    [
        ({"radius": "100"}, {"radius": "200"}, 1),
        ({"start": "a"}, {"start": "b"}, 1),
        ({"stop_at": "1"}, {"stop_at": "2"}, 1),
        ({"problem": "p"}, {"problem": "q"}, 1),
        ({"stop_feasibility": "0.1"}, {"stop_feasibility": "0"}, 1),
        ({"stop_tol": "1e-9"}, {"stop_tol": "0.1"}, 0.5),
        ({"random_start": "true"}, {}, 0.5),
        ({"problem": "clustering", "start": "random"}, {"problem": "clustering"}, 0.5),
    ],
)
def test_cells_share_an_instance_only_if_that_is_certain(first, second, share):
    assert standings(two_cells(first, second))["a"].share == share


def test_seeds_with_differing_optima_are_differing_instances():
    runs = [in_cell(run("a", seed, 5, -seed, start=0, optimum=-seed)) for seed in range(1, 5)]
    assert (standings(runs)["a"].solved, standings(runs)["a"].starts) == (4, 4)


@pytest.mark.parametrize("make_set", [dcbench.parts.ball, lambda r: dcbench.parts.box(-r, r)])
def test_a_fingerprint_sees_a_boundary_beyond_its_probes(make_set):
    phi = dcbench.Smooth(np.sum, np.ones_like)
    problems = [dcbench.Problem(np.zeros(3), phi, make_set(r)) for r in (100, 200, 1e6, 100)]
    keys = [fingerprint(problem.flat, parts=False).instance for problem in problems]
    assert len(set(keys)) == 3 and keys[0] == keys[3]


@pytest.mark.parametrize("optimum", [math.nan, 1.0])
@pytest.mark.parametrize("groups", [["a", "b"], ["ab", "cd"]])
def test_methods_that_share_no_instance_are_not_ranked(groups, optimum):
    runs = [
        run(name, 6 * at + seed, 5, optimum=optimum)
        for at, group in enumerate(groups)
        for name in group
        for seed in range(6)
    ]
    assert {standing.rank for standing in standings(runs).values()} == {None}
    assert "no ranking" in said(runs)


@settings(max_examples=10)
@given(seeds, st.integers(1, 5))
def test_running_alone_on_further_instances_changes_no_standing(seed, count):
    runs = [changed(r, optimum=math.nan) for r in drawn(seed)]
    alone = [run(name, 100 * ord(name) + s, 1, 9.0) for name in "az" for s in range(count)]
    before, after = standings(runs), standings(runs + alone)
    for name in "abc":
        assert repr(replace(after[name], alone=0, instances=0)) == repr(
            replace(before[name], instances=0)
        )
    assert (after["a"].alone, after["z"].solved, after["z"].rank) == (count, 0, None)
    assert "do not all have results on the same problems" in said(runs + alone)
    assert "z" not in Profiles(Verdicts(results(runs + alone))).lines("data")["evaluations"]


@pytest.mark.parametrize("rivals", ["", "b", "bc"])
@pytest.mark.parametrize("status", ["error", "skipped", "infeasible"])
def test_a_method_is_alone_if_no_rival_has_a_result(rivals, status):
    objective = 0.0 if status == "infeasible" else math.nan
    runs = [run("a", seed, 5) for seed in range(3)]
    runs += [replace(run(n, s, 5, objective), status=status) for n in rivals for s in range(3)]
    assert {(s.solved, s.rank) for s in standings(runs).values()} == {(0, None)}
    assert "Only a has results and no optimum is stated" in said(runs)
    assert standings([changed(r, optimum=1.0) for r in runs])["a"].solved == 3


def test_an_only_algorithm_keeps_its_costs_and_the_share_at_its_own_best():
    runs = [in_cell(run("a", seed, 10, 1.0 + (seed > 0))) for seed in range(4)]
    verdicts = Verdicts(results(runs))
    assert verdicts.share_at_best(verdicts.starts.overall["a"]) == 0.25
    assert (standings(runs)["a"].solved, standings(runs)["a"].expected.evaluations) == (0, 40)


def test_shares_of_differing_starts_are_said_to_be():
    runs = [run(n, s, 5, optimum=1.0) for n, own in (("a", [0, 1]), ("b", [1, 2])) for s in own]
    assert "do not all have results on the same problems" in said(runs)


@given(st.floats(0.01, 1e3), st.booleans())
def test_a_tolerated_violation_gains_nothing_on_a_stated_optimum(gain, maximise):
    runs = [run("exact", s, 5, optimum=1.0, violation=0.0) for s in range(8)]
    runs += [run("outside", s, 5, 1 - gain, optimum=1.0, violation=5e-7) for s in range(8)]
    runs = [maximised(r) if maximise else r for r in runs]
    assert (standings(runs)["exact"].solved, standings(runs)["exact"].rank) == (8, 1)
    assert standings(runs)["outside"].to_optimum.percent == (0, 0)
    assert compare(results(runs)).findings == {}
    assert "8 runs beat the stated optimum: outside" in said(runs)


def test_a_best_value_that_only_violations_reach_is_doubted():
    runs = [run("exact", 0, 5, violation=0.0), run("outside", 0, 5, 0.5, violation=5e-7)]
    assert "only runs that violate a constraint" in said(runs)
    assert "violate" not in said([runs[0], changed(runs[1], objective=1.0)])


@settings(max_examples=12)
@given(st.integers(1, 100), st.sampled_from(["silent", "talks"]))
def test_a_bound_makes_no_claim(cost, baseline):
    runs = [run("talks", s, 20 + s) for s in range(10)]
    runs += [changed(run("silent", s, cost + s), iterations=math.nan) for s in range(10)]
    found = compare(results(runs), baseline)
    assert found.findings == {}
    assert math.isnan(found.overall[0].ratios["solving_evaluations"].centre)
    # A bound below the other's cost does show which is cheaper.
    assert (standings(runs)["silent"].rank, standings(runs)["talks"].rank) == (1, 1 + (cost < 20))
    assert (">=" if cost < 20 else "<=") in said(runs)
    assert "talks is the cheapest" not in said(runs)


def test_tuning_still_chooses_the_cheapest_of_silent_settings():
    class Setting:
        key = "sweep"

        def __init__(self, label):
            self.label = label

    runs = [changed(run(n, 0, cost), iterations=math.nan) for n, cost in (("a", 9), ("b", 3))]
    (choice,) = choose(Verdicts(results(runs)), [Setting("a"), Setting("b")])
    assert choice.winner.label == "b"


def test_words_and_signs_follow_the_sense():
    runs = [run(n, s, 5, f) for n, f in (("a", 3.0), ("b", 2.0)) for s in range(8)]
    low = said(runs, details=True)
    high = said([maximised(r) for r in runs], details=True)
    assert "b ends at a significantly lower objective" in low and "f <= 2.0002" in low
    assert "b ends at a significantly higher objective" in high and "f >= -2.0002" in high
    mixed = said([maximised(r) if r.seed % 2 else r for r in runs], details=True)
    assert "b ends at a significantly better objective" in mixed and "f <=" not in mixed


@pytest.mark.parametrize(("rivals", "needed"), [(1, 6), (2, 7), (3, 7), (4, 8), (7, 9)])
def test_the_seeds_that_are_said_to_be_needed_do_and_fewer_do_not(rivals, needed):
    def sweep(count):
        return [
            run(f"m{k}", s, (10 + s) * (1 + k)) for k in range(1 + rivals) for s in range(count)
        ]

    assert seeds_needed(rivals) == needed
    assert len(compare(results(sweep(needed))).findings) == rivals
    for count in range(4, needed):
        text = said(sweep(count))
        assert compare(results(sweep(count))).findings == {}
        assert f"{needed} seeds" in text and "no clear difference" not in text


def test_a_method_with_few_seeds_is_not_said_to_be_alike():
    runs = [run(n, s, c + s) for n, c in (("a", 10), ("b", 20)) for s in range(12)]
    runs += [run("c", s, 90) for s in range(3)]
    assert "too few seeds to tell for c" in said(runs)


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=30).filter(any))
def test_the_direction_of_a_claim_averages_tied_ranks(values):
    nonzero = np.array([value for value in values if value], dtype=float)
    expected = np.sign(nonzero) @ stats.rankdata(abs(nonzero))
    assert signed_rank_sum(np.array(values, dtype=float)) == expected


@given(st.sampled_from(["iterations", "evaluations", "seconds"]), st.floats(1, 1e4))
def test_a_cheapest_cost_of_zero_does_not_flatten_a_profile(cost, dearer):
    costs = {"a": 0.0, "b": dearer, "c": 4 * dearer}
    runs = [changed(run(name, 0, 7), **{cost: own}) for name, own in costs.items()]
    lines = Profiles(Verdicts(results(runs))).lines("performance")[cost]
    a, b, c = (lines[name].at.item() for name in "abc")
    assert a == 1 < b and c == pytest.approx(4 * b)


def test_a_time_too_short_for_the_clock_is_not_dropped_from_the_mean():
    times = {"a": [0.0, 8.0], "b": [1.0, 8.0]}
    runs = [changed(run(n, 0, 7, cell=c), seconds=times[n][c]) for n in "ab" for c in (0, 1)]
    assert standings(runs)["a"].expected.seconds < standings(runs)["b"].expected.seconds


def test_profile_ratios_are_of_one_start_whatever_the_seeds():
    def ratios(*runs):
        stated = [changed(r, optimum=1.0) for r in runs]
        lines = Profiles(Verdicts(results(stated))).lines("performance")["evaluations"]
        return [lines[name].at.item() for name in "ab"]

    assert ratios(run("a", 0, 2, start="x"), run("b", 0, 6, start="y")) == [1, 1]
    assert ratios(run("a", 0, 2, start="x"), run("b", 1, 6, start="x")) == [1, 3]


@pytest.mark.parametrize("metric", ["reached", "reached_best"])
def test_a_metric_and_the_share_solved_keep_apart(metric):
    runs = [run(n, 0, 5, f, **{metric: 42.0}) for n, f in (("a", 1.0), ("b", 2.0))]
    config = {"report": {"columns": ["reached_best"]}}
    (asked,) = main_tables(Verdicts(results(runs, [metric], config=config)))
    assert asked.rows == [["a", "100%"], ["b", "0%"]]
    (default,) = main_tables(Verdicts(results(runs, [metric])))
    assert (default.header[-1], default.rows[0][-1]) == (metric, "42")


@pytest.mark.parametrize(("seconds", "disagrees"), [(3.0, True), (0.3, False)])
def test_a_verdict_names_its_cost_and_says_where_time_disagrees(seconds, disagrees):
    runs = [changed(run("a", s, 20), seconds=1.0) for s in range(8)]
    runs += [changed(run("b", s, 10), seconds=seconds) for s in range(8)]
    text = said(runs)
    assert "b is the cheapest" in text and "2.0 times the evaluations of b" in text
    assert ("but a in time" in text) == disagrees


def test_the_threshold_is_shown_in_f_and_moves_with_a_constant():
    def table1(constant):
        facts = {"optimum": constant, "start_objective": 4e8 + constant}
        return [run(n, 0, 5, f + constant, **facts) for n, f in (("a", 70), ("b", 170))]

    found = compare(results(table1(0.0)))
    assert [s.solved for s in found.ranking.overall] == [0, 0]
    assert found.overall[0].counts["ties"] == 0
    assert "f <= 0.4 " in said(table1(0.0), details=True)
    assert "f <= 10001000 " in said(table1(1e7), details=True)


def test_the_source_of_the_best_value_is_named():
    runs = [run(name, seed, 5) for name, seed in itertools.product("ab", range(3))]
    only = "the best value that any run found"
    assert only in said(runs)
    assert only not in said([changed(r, optimum=1.0) for r in runs])
    assert f"where that is unknown {only}" in said(
        [r if r.seed else changed(r, optimum=1.0) for r in runs]
    )
