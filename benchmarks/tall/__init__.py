"""The whole of `select` on tall data, beside cv.glmnet's lasso; and groups with rare levels.

All times are CPU times, so folds that run side by side gain nothing. glmnet's time is that of
the call alone, even beside our command, which also starts up, reads a file and draws a figure.
"""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import r
from benchmarks.measure import Cost, cpu_time, dcbench_cost, heading, report
from benchmarks.tall.data import ROWS, all_weak_signals, few_signals, rare_levels
from dcbench.common.arrays import Array, Matrix
from dcbench.selection import select

FOLDS = 10
WARM_UP_ROWS = 2000


class Case(NamedTuple):
    """A tall problem, whose data is `draw(family, n)`."""

    family: str
    signals: str
    draw: Callable[[str, int], tuple[Matrix, Array]]
    n: int = ROWS


CASES = (
    Case("binomial", "5 signals", few_signals),
    Case("binomial", "20 weak signals", all_weak_signals),
    Case("poisson", "5 signals", few_signals),
    Case("cox", "5 signals", few_signals),
)


def glmnet_seconds(X: Matrix, y: Array, family: str) -> float:
    """The CPU time of cv.glmnet's lasso."""
    script = Path(__file__).with_name("time_glmnet.R")
    with tempfile.TemporaryDirectory() as scratch:
        r.write_matrix(Path(scratch, "X"), X)
        r.write_matrix(Path(scratch, "y"), y)
        return float(r.run(script, scratch, family, FOLDS))


def call_seconds(X: Matrix, y: Array, family: str) -> float:
    """The CPU time of `select`, after a small fit has compiled the solver."""
    fit = partial(select, penalty="scad", family=family, folds=FOLDS)
    fit(X[:WARM_UP_ROWS], y[:WARM_UP_ROWS])
    seconds, _ = cpu_time(partial(fit, X, y))
    return seconds


def command_cost(X: Matrix, y: Array, family: str) -> Cost:
    """The CPU time and peak memory of `dcbench select`, on a CSV file of the data."""
    names = [f"x{j + 1}" for j in range(X.shape[1])] + ["y"]
    options = ["--target", "y", "--family", family, "--penalty", "scad", "--folds", FOLDS]
    if family == "cox":
        names.append("event")
        options += ["--event", "event"]
    table = np.column_stack([X, y])
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "tall.csv")
        np.savetxt(file, table, fmt="%.8g", delimiter=",", header=",".join(names), comments="")
        return dcbench_cost("select", file, *options, "--out", Path(scratch, "out"))


def compare_with_glmnet(case: Case) -> None:
    """Print the time of the call and of the command over glmnet's, and the command's memory."""
    X, y = case.draw(case.family, case.n)
    theirs = glmnet_seconds(X, y, case.family)
    print(f"{case.family} {case.n:,} x {X.shape[1]}, {case.signals}: cv.glmnet {theirs:.3g} s")

    ours = call_seconds(X, y, case.family)
    report(f"  the Python call: {ours:.3g} s", ours / theirs, "x", most=0.7)

    cost = command_cost(X, y, case.family)
    report(f"  the command: {cost.cpu_seconds:.3g} s", cost.cpu_seconds / theirs, "x", most=0.7)
    memory = f"  its peak of {cost.peak_bytes / 1e6:.0f} MB, over X's {X.nbytes / 1e6:.3g} MB"
    report(memory, cost.peak_bytes / X.nbytes, "x", most=10)


def compare_groups_with_lasso(X: Matrix, y: Array, groups: Array) -> None:
    """Print the time of grouped SCAD over that of the ungrouped lasso, and what converged."""
    fits = {
        "ungrouped lasso": partial(select, X, y, "lasso", family="binomial"),
        "grouped SCAD": partial(select, X, y, "scad", family="binomial", groups=groups),
    }
    seconds = {}
    for name, fit in fits.items():
        fit(criterion="bic")  # One path is enough to compile the solver.
        seconds[name], chosen = cpu_time(fit)
        converged = chosen.path.converged
        print(f"{name}: {seconds[name]:.3g} s, {converged.sum()} of {converged.size} converged")
    ratio = seconds["grouped SCAD"] / seconds["ungrouped lasso"]
    report("  grouped SCAD over the ungrouped lasso", ratio, "x", most=5)


def main() -> None:
    """Print every figure beside its target."""
    warnings.filterwarnings("ignore", "the path ends")
    heading(f"SCAD with {FOLDS} folds on tall data, over cv.glmnet's lasso, in CPU time")
    if r.has_package("glmnet"):
        for case in CASES:
            compare_with_glmnet(case)
    else:
        print("Skipped: this needs R with the package glmnet.")

    X, y, groups = rare_levels()
    heading(f"Factors with rare levels: binomial {len(X)} x {X.shape[1]}, in CPU time")
    compare_groups_with_lasso(X, y, groups)
