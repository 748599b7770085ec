"""The same problems for dcbench, dccp and IPOPT, each at its defaults, from five seeds.

Compiling is on the clock for all. Objectives and violations are found by CVXPY, for all. IPOPT gets
the smooth problems only, and dcbench's starts.
"""

import time
import warnings
from collections.abc import Callable
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import dccp  # noqa: F401
import numpy as np

import dcbench
from benchmarks import ipopt_problems
from benchmarks.cvxpy_problems import PROBLEMS, points_in_a_square
from benchmarks.measure import heading, report
from benchmarks.small_models import SMALL_MODELS
from dcbench.common.arrays import Array

STARTS = 5
# dccp's own tolerance. dcbench's is a thousand times as tight.
FEASIBLE = 1e-3

Build = Callable[[], Any]
Solver = Callable[[Build, Any, int], float]
"""It leaves its answer in the model's variables, and returns its seconds."""


class Outcome(NamedTuple):
    """The seconds for all the starts, and the objectives of those that end feasible."""

    seconds: float
    objectives: list[float]

    @property
    def best(self) -> float:
        """The lowest objective."""
        return min(self.objectives, default=np.inf)

    def __str__(self) -> str:
        return (
            f"{self.seconds:6.2f} s, {len(self.objectives)} feasible, best {self.best:.6g}, "
            f"median {median(self.objectives or [np.inf]):.6g}"
        )


def _store(model: Any, values: dict[str, Array]) -> None:
    for variable in model.variables():
        variable.save_value(np.reshape(values[variable.name()], variable.shape))


def by_dcbench(build: Build, model: Any, seed: int) -> float:
    """The default method."""
    started = time.perf_counter()
    result = dcbench.solve(dcbench.from_cvxpy_problem(model, seed))
    seconds = time.perf_counter() - started
    _store(model, result.variables)
    if result.status != "converged":
        print(f"  dcbench, seed {seed}: {result.status}. {result.message}")
    return seconds


def by_dccp(build: Build, model: Any, seed: int) -> float:
    """From its own start."""
    started = time.perf_counter()
    try:
        model.solve(method="dccp", seed=seed)
    except Exception as error:
        print(f"  dccp, seed {seed}: {type(error).__name__}")
    return time.perf_counter() - started


def by_ipopt(build: Build, model: Any, seed: int) -> float:
    """Writing the model in CasADi is off the clock, as writing it in CVXPY is."""
    problem = dcbench.from_cvxpy_problem(model, seed)
    assert problem.variables
    start = problem.variables(problem.x0)
    smooth_model = ipopt_problems.MODELS[build.__name__]()
    started = time.perf_counter()
    answer = ipopt_problems.solve(smooth_model, start)
    seconds = time.perf_counter() - started
    if "squared_gap" in answer:
        answer["gap"] = np.sqrt(answer["squared_gap"])
    _store(model, answer)
    return seconds


def measure(solver: Solver, build: Build) -> Outcome:
    """Run a solver from each start, on a model that it has not seen."""
    seconds = 0.0
    objectives = []
    for seed in range(STARTS):
        model = build()
        _give_start(model, np.random.default_rng(seed))
        with warnings.catch_warnings(action="ignore"):
            seconds += solver(build, model, seed)
        if _is_feasible(model):
            objectives.append(float(model.objective.value))
    outcome = Outcome(seconds, objectives)
    print(f"{build.__name__:26}{solver.__name__.removeprefix('by_'):9}{outcome}", flush=True)
    return outcome


def _give_start(model: Any, rng: np.random.Generator) -> None:
    """With a PSD variable dccp's own start is outside the domain, so all are given one."""
    if not any(variable.attributes["PSD"] for variable in model.variables()):
        return
    for variable in model.variables():
        if variable.ndim == 2:
            variable.value = np.diag(rng.uniform(1, 2, variable.shape[0]))
        else:
            variable.value = 1.0


def _is_feasible(model: Any) -> bool:
    if any(variable.value is None for variable in model.variables()):
        return False
    return bool(max(np.max(each.violation()) for each in model.constraints) <= FEASIBLE)


def main() -> None:
    """Print every outcome, and then the ratios."""
    heading("DC constraints")
    ours = {build: measure(by_dcbench, build) for build in [*PROBLEMS, points_in_a_square]}
    smooth = [build for build in ours if build.__name__ in ipopt_problems.MODELS]
    ipopts = {build: measure(by_ipopt, build) for build in smooth}
    dccps = {build: measure(by_dccp, build) for build in PROBLEMS}

    ratios = [dccps[build].seconds / ours[build].seconds for build in PROBLEMS]
    report("dccp's time over ours, geometric mean", geometric_mean(ratios), "x", least=5)
    as_feasible = sum(len(ours[each].objectives) >= len(dccps[each].objectives) for each in dccps)
    report("problems on which ours is feasible as often", as_feasible, "", least=len(dccps))
    as_good = sum(ours[each].best <= its.best + 1e-4 * abs(its.best) for each, its in dccps.items())
    report("problems on which our best is no worse, to 1e-4", as_good, "", least=len(dccps))
    for build, ipopt in ipopts.items():
        ratio = ours[build].seconds / ipopt.seconds
        report(f"{build.__name__}: our time over IPOPT's", ratio, "x", most=1.5)

    heading("Small models")
    ratios = []
    for build in SMALL_MODELS:
        theirs = measure(by_dccp, build)
        own = measure(by_dcbench, build)
        if theirs.objectives:  # the time of a failure, long or short, says nothing
            ratios.append(theirs.seconds / own.seconds)
    what = f"dccp's time over ours, on the {len(ratios)} that it solves"
    report(what, geometric_mean(ratios), "x", least=6)
