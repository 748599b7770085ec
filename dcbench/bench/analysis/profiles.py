"""Performance profiles (Dolan and Moré) and data profiles (Moré and Wild).

Let t(s, a) be what algorithm a spends to solve start s. At x, its profile is the share of all
starts that it solves with

    t(s, a) / min_b t(s, b) <= x    in a performance profile,
    t(s, a) <= x                    in a data profile.

t is `Verdicts.spent`, and the quotient is called the performance ratio.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from dcbench.bench.analysis.starts import Sample, Start, weights
from dcbench.bench.analysis.verdicts import COSTS, Costs, Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.storage.results import Run
from dcbench.common.arrays import Vector

Kind = Literal["performance", "data"]
KINDS: tuple[Kind, ...] = ("performance", "data")

_Solvers = dict[str, dict[int, Costs]]
"""The costs of the runs that solved one start, by algorithm and seed."""


class Steps(NamedTuple):
    """A profile: where it rises, and the share of all starts that it has reached there."""

    at: Vector
    shares: Vector


class Profiles:
    """The profiles of an experiment at one accuracy."""

    def __init__(self, verdicts: Verdicts) -> None:
        self._verdicts = verdicts
        self._cost_to_solve = {
            run: spent for run, spent in verdicts.spent.items() if verdicts.solved(run)
        }

    def lines(self, kind: Kind, cell: Cell | None = None) -> dict[str, dict[str, Steps]]:
        """Return the profiles by cost and then by algorithm, in one cell or over all of them.

        An algorithm is left out of a cost that was not measured for it, and out of all if none of
        its starts is judged.
        """
        samples = self._verdicts.starts.overall
        if cell is not None:
            samples = self._verdicts.starts.by_cell[cell]
        values = self._cost_to_solve
        if kind == "performance":
            values = self._performance_ratios

        lines: dict[str, dict[str, Steps]] = {
            cost: {} for cost in self._verdicts.results.shown_costs
        }
        for algorithm, sample in samples.items():
            judged = self._verdicts.judged(sample)
            if not judged:
                continue
            for cost, steps in _steps_by_cost(judged, values).items():
                if cost in lines and algorithm not in self._verdicts.unmeasured[cost]:
                    lines[cost][algorithm] = steps
        return lines

    @cached_property
    def _performance_ratios(self) -> dict[Run, Costs]:
        """For each solved run, its costs over the least of any algorithm from its start."""
        by_start: dict[tuple[Cell, Start], _Solvers] = defaultdict(lambda: defaultdict(dict))
        for run, spent in self._cost_to_solve.items():
            by_start[run.cell, self._verdicts.starts.of[run]][run.algorithm][run.seed] = spent
        floors = self._floors()
        ratios = {}
        for run, spent in self._cost_to_solve.items():
            rivals = self._rival_costs(run, by_start[run.cell, self._verdicts.starts.of[run]])
            by_cost = zip(spent, zip(*rivals, strict=True), floors, strict=True)
            ratios[run] = Costs(*(_performance_ratio(*numbers) for numbers in by_cost))
        return ratios

    def _rival_costs(self, run: Run, solvers: _Solvers) -> list[Costs]:
        """Take each algorithm's run with this seed, or if it made none, its others."""
        same_seed = self._verdicts.results.places[run.cell, run.seed]
        costs: list[Costs] = []
        for algorithm, by_seed in solvers.items():
            if run.seed in by_seed:
                costs.append(by_seed[run.seed])
            elif algorithm not in same_seed:
                costs += by_seed.values()
        return costs

    def _floors(self) -> Costs:
        """What stands in for a cost of 0 in a ratio: half the least that can be measured."""
        spent = self._cost_to_solve.values()
        seconds = min((each.seconds for each in spent if each.seconds > 0), default=1.0)
        cost = min([1.0, *(each.cost for each in spent if each.cost > 0)])
        return Costs(iterations=0.5, evaluations=0.5, seconds=seconds / 2, cost=cost / 2)


def shows_something(kind: Kind, lines: Mapping[str, Mapping[str, Steps]]) -> bool:
    """Say whether a profile is worth drawing. A method is always the cheapest if it is alone."""
    algorithms = {algorithm for by_algorithm in lines.values() for algorithm in by_algorithm}
    steps = [each for by_algorithm in lines.values() for each in by_algorithm.values()]
    is_any_solved = any(each.at.size for each in steps)
    return is_any_solved and (kind == "data" or len(algorithms) > 1)


def _performance_ratio(cost: float, rival_costs: Sequence[float], floor: float) -> float:
    if math.isnan(cost):
        return math.nan
    cheapest = min(rival for rival in rival_costs if not math.isnan(rival))
    if cost == cheapest:
        return 1.0
    return cost / (cheapest or floor)


def _steps_by_cost(sample: Sample, values: Mapping[Run, Costs]) -> dict[str, Steps]:
    """Return one algorithm's profile in each cost. `values` has only the runs that solved."""
    solved = {run: weight for run, weight in weights(sample).items() if run in values}
    shares = np.array(list(solved.values())) / len(sample)
    table = np.array([values[run] for run in solved], dtype=float).reshape(-1, len(COSTS))
    return {cost: _distribution(table[:, j], shares) for j, cost in enumerate(COSTS)}


def _distribution(values: Vector, shares: Vector) -> Steps:
    """Return the empirical distribution function of values that have these weights."""
    order = values.argsort()
    at = values[order]
    is_last_of_equals = np.ones(at.size, dtype=bool)
    is_last_of_equals[:-1] = at[:-1] != at[1:]
    return Steps(at[is_last_of_equals], shares[order].cumsum()[is_last_of_equals])
