"""Properties that keep a comparison fair, on runs that are made up."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcbench.bench.analysis.comparison import compare
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.report.comparing.contrasts import contrast_tables, contrast_values
from dcbench.bench.report.layouts import main_tables
from dcbench.display.table import Best
from tests.bench.analysis.made_up import changed, drawn, results, run, said, standings

seeds = st.integers(0, 10**6)


@given(seeds)
def test_of_two_that_solve_as_many_the_one_cheaper_on_the_same_work_ranks_first(seed):
    rng = np.random.default_rng(seed)
    difficulty = 10 ** rng.uniform(1, 6, 5)
    runs = []
    for name, factor in (("slow", rng.uniform(1.1, 3)), ("quick", 1), ("third", rng.uniform(0, 3))):
        fails = rng.choice(5, 2, replace=False) if name != "third" else range(3)
        for cell, cost in enumerate(difficulty):
            runs.append(run(name, 0, factor * cost, 1.0 + (cell in fails), cell, optimum=1.0))
    assert standings(runs)["quick"].rank == 1 < standings(runs)["slow"].rank


@settings(max_examples=20)
@given(seeds)
def test_the_verdict_the_details_and_the_file_give_one_answer(seed):
    rng = np.random.default_rng(seed)
    runs = [
        run(name, s, int(rng.integers(10, 30) * (1 + at)), rng.choice([1, 1, 1, 2 + at]), cell)
        for at, name in enumerate("abc")
        for s in range(9)
        for cell in range(3)
    ]
    first = compare(results(runs)).ranking.overall[0].algorithm
    found = compare(results(runs), first)
    header, rows = contrast_values(found)
    in_file = [dict(zip(header, row, strict=True)) for row in rows[-2:]]
    tests = contrast_tables(found)[0]
    claims = re.search(r"at the 5% level: (.*?)\.", said(runs, first))[1].split("; ")
    for row, printed in zip(in_file, tests.rows, strict=True):
        name = row["algorithm"]
        for claim, word, entry in zip(
            ("objective", "solving"), ("objective", "evaluations"), printed[-2:], strict=True
        ):
            p = row[f"{claim}_p_holm"]
            is_claimed = any(name in re.split(r"\W", each) and word in each for each in claims)
            assert is_claimed == (p < 0.05)
            assert float(entry.lstrip("<")) == pytest.approx(p, abs=1e-3)
        relative = standings(runs)[name].relative.evaluations
        assert relative == pytest.approx(row["solving_evaluations_ratio"])


@given(seeds, st.sets(st.integers(0, 6), min_size=1))
def test_a_crash_is_reported_and_is_no_worse_objective(seed, crashing):
    runs = [r for r in drawn(seed) if r.algorithm == "a"]
    for twin in [replace(r, algorithm="b") for r in runs]:
        if twin.seed in crashing:
            twin = replace(changed(twin, objective=math.nan), status="error")
        runs.append(twin)
    (contrast,) = compare(results(runs), "a").overall
    assert contrast.counts["losses"] == 0
    assert "b crashed in" in said(runs) and "higher" not in said(runs)


@given(seeds, st.sampled_from(["max_iter", "max_seconds", "max_evaluations", "stalled"]))
def test_a_run_that_was_cut_short_is_never_marked_as_the_cheapest(seed, status):
    runs = [
        replace(run("b", r.seed, 1, 1.0, int(r.cell[1][1]), optimum=1.0), status=status)
        if r.algorithm == "b"
        else r
        for r in drawn(seed)
    ]
    config = {"report": {"columns": ["iterations", "evaluations", "seconds"]}}
    (table,) = main_tables(Verdicts(results(runs, config=config)), mark_best=True)
    assert not any(isinstance(entry, Best) for row in table.rows if "b" in row for entry in row)


@given(st.floats(2, 50), st.booleans())
def test_time_that_the_machine_took_is_not_the_methods(slowdown, is_busy):
    cpu = 0.01 if is_busy else 0.01 * slowdown
    runs = [changed(run("a", s, 10), seconds=0.01 * slowdown, cpu_seconds=cpu) for s in range(7)]
    runs += [changed(run("b", s, 20), seconds=0.015, cpu_seconds=0.015) for s in range(7)]
    assert ("Times are unreliable" in said(runs)) == is_busy
    assert ("but b in time" in said(runs)) != is_busy
    config = {"report": {"columns": ["seconds"]}}
    (table,) = main_tables(Verdicts(results(runs, config=config)), mark_best=True)
    assert isinstance(table.rows[1][1], Best) != is_busy
