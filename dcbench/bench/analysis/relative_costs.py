"""What one algorithm spends to solve, over what another does on the same work.

The ratio is a geometric mean over the starts that both solve: first within each seed, and then over
the seeds, as for the intervals in `comparison`. Means that each method had over its own successes
would compare easy problems with hard ones.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dcbench.bench.analysis.starts import Start, runs_in
from dcbench.bench.analysis.statistics import group_means
from dcbench.bench.analysis.verdicts import COSTS, Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.common.arrays import Array


class _Work(NamedTuple):
    """A cell's logarithms of costs by task, cost and algorithm, and each task's start and seed.

    A task is a start, with a seed too if that changes any run from it. NaN is a task not solved.
    """

    logs: Array
    tasks: list[tuple[Start, int]]


class RelativeCosts:
    """The ratios of the costs to solve, between any two algorithms and over any cells."""

    def __init__(self, verdicts: Verdicts) -> None:
        self._position = {name: at for at, name in enumerate(verdicts.results.algorithms)}
        self._work = {cell: self._cell_work(verdicts, cell) for cell in verdicts.results.cells}

    def ratios(self, algorithms: Sequence[str], cells: Iterable[Cell]) -> Array:
        """Return at [cost, a, b] a's cost over b's, or NaN if they solve nothing in common."""
        work = [self._work[cell] for cell in cells]
        tasks = [task for each in work for task in each.tasks]
        chosen = [self._position[name] for name in algorithms]
        logs = np.concatenate([each.logs[:, :, chosen] for each in work])
        means = np.full((len(COSTS), len(chosen), len(chosen)), np.nan)
        for b in range(len(chosen) if tasks else 0):
            differences = (logs - logs[:, :, [b]]).reshape(len(tasks), -1)
            distinct_tasks, by_task = group_means(tasks, differences)
            _, by_seed = group_means([seed for _, seed in distinct_tasks], by_task)
            _, overall = group_means([None] * len(by_seed), by_seed)
            means[:, :, b] = overall.reshape(len(COSTS), -1)
        return np.asarray(np.exp(means))

    def _cell_work(self, verdicts: Verdicts, cell: Cell) -> _Work:
        replicated: set[Start] = set()
        for sample in verdicts.starts.by_cell[cell].values():
            replicated.update(s for s in sample if len(runs_in({s: sample[s]})) > 1)
        first_seeds: dict[Start, int] = {}
        tasks: dict[tuple[Start, int], int] = {}
        solved = []
        for run in sorted(verdicts.results.runs_of([cell]), key=lambda run: run.seed):
            start = verdicts.starts.of[run]
            first_seed = first_seeds.setdefault(start, run.seed)
            # A start that was a solution already cost nothing, and tells nothing.
            if verdicts.solved(run) and verdicts.spent[run].iterations != 0:
                task = (start, run.seed if start in replicated else first_seed)
                solved.append((run, tasks.setdefault(task, len(tasks))))

        costs = np.full((len(tasks), len(COSTS), len(self._position)), np.nan)
        for run, task_position in reversed(solved):  # a run comes before its repeats, and stays
            costs[task_position, :, self._position[run.algorithm]] = verdicts.spent[run]
        least = np.min(costs, axis=(0, 2), keepdims=True, where=costs > 0, initial=1.0)
        costs = np.where(costs == 0, least / 2, costs)  # as in the performance profiles
        return _Work(np.log(costs), list(tasks))
