"""The same CVXPY problems for dcbench and for dccp, each at its defaults, from five seeds.

Compiling is on the clock. Objectives and violations are found by CVXPY, for both.
"""

import time
import warnings
from collections.abc import Callable
from statistics import geometric_mean
from typing import Any

import dccp  # noqa: F401
import numpy as np

import dcbench
from benchmarks.cvxpy_problems import PROBLEMS
from benchmarks.measure import heading, report

STARTS = 5
# dccp's own tolerance. dcbench's is a thousand times as tight.
FEASIBLE = 1e-3


def ours(problem: Any, seed: int) -> None:
    result = dcbench.solve(dcbench.from_cvxpy_problem(problem, seed))
    for variable in problem.variables():
        variable.save_value(result.variables[variable.name()])


def theirs(problem: Any, seed: int) -> None:
    problem.solve(method="dccp", seed=seed)


def measure(solve: Callable[[Any, int], None], problem: Any) -> tuple[float, int, float]:
    """The seconds for all the starts, how many end feasible, and the best of those."""
    seconds, values = 0.0, []
    for seed in range(STARTS):
        rng, variables = np.random.default_rng(seed), problem.variables()
        # With a PSD variable dccp's own start is outside the domain, so both are given one.
        is_given = any(variable.attributes["PSD"] for variable in variables)
        for variable in variables:
            drawn = np.diag(rng.uniform(1, 2, variable.shape[0])) if variable.ndim == 2 else 1.0
            variable.value = drawn if is_given else None
        started = time.perf_counter()
        try:
            with warnings.catch_warnings(action="ignore"):
                solve(problem, seed)
            seconds += time.perf_counter() - started
            if max(np.max(c.violation()) for c in problem.constraints) <= FEASIBLE:
                values.append(float(problem.objective.value))
        except Exception as error:
            seconds += time.perf_counter() - started
            print(f"  {solve.__name__}, seed {seed}: {type(error).__name__}")
    return seconds, len(values), min(values, default=np.inf)


def main() -> None:
    heading("DC constraints: dcbench | dccp")
    ratios, as_feasible, as_good = [], 0, 0
    for build in PROBLEMS:
        problem = build()
        (own, feasible, best), (other, their_feasible, their_best) = (
            measure(solve, problem) for solve in (ours, theirs)
        )
        ratios.append(other / own)
        as_feasible += feasible >= their_feasible
        as_good += best <= their_best + 1e-4 * abs(their_best)
        print(
            f"{build.__name__:24}{own:6.2f} |{other:6.2f} s {ratios[-1]:5.1f} x   "
            f"feasible {feasible} | {their_feasible}   best {best:.6g} | {their_best:.6g}",
            flush=True,
        )
    report("dccp's time over ours, geometric mean", geometric_mean(ratios), "x", least=5)
    report("problems on which ours is feasible as often", as_feasible, "", least=len(PROBLEMS))
    report("problems on which our best is no worse, to 1e-4", as_good, "", least=len(PROBLEMS))
