"""The gap to a stated optimum, in every format."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcbench.bench.analysis.comparison import compare
from dcbench.bench.report.comparing.gap_tables import gap_tables
from dcbench.bench.report.comparing.verdict import make_verdict
from dcbench.display.formats import as_text
from tests.bench.analysis.made_up import maximised, results, run, said, standings
from tests.support import flat, read_rows


def ending_at(values, optimum, name="a", cell=0):
    facts = {"optimum": optimum, "start_objective": optimum + 1000}
    runs = [run(name, seed, 5, value, cell, **facts) for seed, value in enumerate(values)]
    return [replace(r, instance_key=str(cell)) for r in runs]


def row(runs):
    found = compare(results(runs))
    return gap_tables(found.verdicts, found.ranking)[-1].rows[0][1:]


@given(
    st.lists(st.integers(0, 60), min_size=1, max_size=9),
    st.sampled_from([-200.0, 50.0]),
    st.booleans(),
)
def test_best_median_and_share(excesses, optimum, maximise):
    runs = ending_at([optimum + excess for excess in excesses], optimum)
    gaps = standings([maximised(r) if maximise else r for r in runs])["a"].to_optimum
    expected = 100 * np.array(excesses) / abs(optimum)
    assert gaps.percent == pytest.approx((expected.min(), np.median(expected)))
    assert gaps.reached == pytest.approx(np.mean(expected == 0))


@pytest.mark.parametrize("zero", [0.0, 1e-17])
def test_an_optimum_of_zero_has_no_percentage(zero):
    runs = ending_at([2, 3, 7], zero)
    assert row(runs) == ["2.00", "3.00", "0%"]
    assert "in f itself" in said(runs)
    assert row(runs + ending_at([100, 110, 120], 100, cell=1)) == ["0%", "10.0%", "17%"]


def test_a_run_with_no_feasible_result_is_infinitely_far():
    good, low, broken = ending_at([101, 3, math.nan], 100)
    runs = [good, replace(low, status="infeasible"), replace(broken, status="error")]
    assert row(runs) == ["1.00%", "inf", "0%"]
    assert row(runs[1:]) == ["inf", "inf", "0%"]
    assert "beat" not in said(runs)


def test_a_new_record_is_negative_and_the_old_one_is_still_reached():
    runs = ending_at([98, 100, 105], 100)
    assert row(runs) == ["-2.00%", "0%", "67%"]
    assert standings(runs)["a"].solved == 1
    assert "ends at -98 against -100" in said([maximised(r) for r in runs])
    assert "beat" not in said(ending_at([100 - 1e-6], 100))


def test_several_cells_give_means_and_a_cell_with_no_optimum_is_left_out():
    runs = ending_at([100, 104], 100) + ending_at([11, 13], 10, cell=1)
    assert row([*runs, run("a", 0, 5, cell=2)]) == ["5.00%", "11.0%", "25%"]


def test_files_are_named_without_the_folder_that_they_share():
    runs = []
    for cell, file in enumerate(["sets/box/a/1.in", "sets/box/ab/1.in"]):
        (own,) = ending_at([101], 100, cell=cell)
        runs.append(replace(own, cell=(("problem", "p"), ("file", file), ("c", f"1/{cell + 2}"))))
    found = compare(results(runs))
    by_cell, _ = gap_tables(found.verdicts, found.ranking)
    assert by_cell.rows == [
        ["file=a/1.in c=1/2", "a", "100", "1.00%", "1.00%", "0%"],
        ["file=ab/1.in c=1/3", "a", "100", "1.00%", "1.00%", "0%"],
    ]


def test_many_instances_fit_one_screen():
    rng = np.random.default_rng(0)
    runs = []
    for name in ("auto", "anderson_proximal", "continuation", "proximal"):
        for cell in range(54):
            runs += ending_at(700.0 + cell + rng.choice([0, 0, 3], 3), 700.0 + cell, name, cell)
    verdict = make_verdict(compare(results(runs)))
    lines = as_text(verdict.whole_table()).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 80


PLUGIN = """
    import dcbench

    @dcbench.register_problem("hill")
    def hill(seed):
        phi = dcbench.Smooth(lambda x: x @ x - 200, lambda x: 2 * x, 2)
        return dcbench.Problem([10.0 + seed], phi, maximise=True)

    @dcbench.register_solver("short_1")
    def short(problem):
        return problem.x0 - 10
"""


@pytest.mark.slow
def test_every_format_has_the_gaps(work):
    work.write("mine.py", PLUGIN)
    config = """
        plugins: mine.py
        problem: {name: hill, optimum: 200}
        seeds: [1, 2, 3]
        algorithms: short_1
    """
    work.cli("run", work.write("c.yaml", config), "--out", "out")
    assert "short_1 0/3 2.00%" in flat(work.call("compare", "out").stdout)
    for found in (*read_rows("out/gaps.csv"), *read_rows("out/ranking.csv")):
        names = ("best_gap_percent", "median_gap_percent", "reached_optimum", "best_gap_absolute")
        assert [float(found[name]) for name in names] == [0.5, 2, 0, 1]
    for kind, file, text in [
        ("markdown", "table.md", r"| short\_1 | 0.500% | 2.00% | 0% |"),
        ("latex", "table.tex", r"short\_1 & 0.500\% & 2.00\% & 0\%"),
        ("html", "report.html", ">0.500%<"),
    ]:
        work.call("report", "out", "--format", kind)
        assert text in flat(Path("out", file).read_text("utf-8"))
