"""Performance profiles (Dolan and Moré) and data profiles (Moré and Wild)."""

import math
from dataclasses import dataclass

import numpy as np

from dcbench.analysis.costs import COSTS, cost_to_reach
from dcbench.core.result import Trace
from dcbench.core.terms import Matrix, Vector
from dcbench.storage.results import MATERIAL, Results, Run, differ

ACCURACY = 1e-6

Steps = tuple[Vector, Vector]
"""Where a profile rises, and the share of all starts that it has reached there."""


@dataclass(frozen=True)
class SolvingCosts:
    """For each cost, a row per start and a column per algorithm; infinite where not solved."""

    costs: dict[str, Matrix]
    criterion: str


def solving_costs(results: Results) -> SolvingCosts:
    shape = len(results.starts), len(results.algorithms)
    costs = {cost: np.full(shape, math.inf) for cost in COSTS}
    with results.traces() as traces:
        for row, runs in enumerate(results.starts.values()):
            ended = [run for run in runs.values() if run.has_outcome]
            best = min((run["objective"] for run in ended), default=math.nan)
            for run in ended:
                for cost, spent in _spent(run, traces.of(run), best).items():
                    costs[cost][row, results.algorithms.index(run.algorithm)] = spent
    if results.has_traces:
        criterion = f"A run has solved its start once f <= best + {ACCURACY:g} (f(x0) - best)"
    else:
        criterion = (
            f"Without traces, a run has solved its start, at its whole cost, if it ends within "
            f"{MATERIAL:g} max(1, |best|) of best"
        )
    ending = (
        "best being the lowest f of any algorithm from there, which need not be the optimum. "
        "Skipped runs, and those without an objective, never do."
    )
    return SolvingCosts(costs, f"{criterion}, {ending}")


def _spent(run: Run, trace: Trace | None, best: float) -> dict[str, float]:
    if trace is None:
        return {} if differ(run["objective"], best, MATERIAL) else {c: run[c] for c in COSTS}
    objectives = trace["objective"]
    first = objectives[np.isfinite(objectives)][0]
    return cost_to_reach(trace, best + ACCURACY * max(first - best, 0))


def data_profile(costs: Vector) -> Steps:
    """The share of starts that one algorithm solves within each budget."""
    budgets, counts = np.unique(costs[np.isfinite(costs)], return_counts=True)
    return budgets, np.cumsum(counts) / costs.size


def performance_profiles(costs: Matrix) -> list[Steps]:
    """For each algorithm, the share of starts solved within each factor of the cheapest."""
    cheapest = costs.min(axis=1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = np.where((costs == cheapest) & np.isfinite(costs), 1.0, costs / cheapest)
    return [data_profile(column) for column in ratios.T]
