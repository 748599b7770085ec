"""The runs grouped by start, so that identical runs count once and each start has weight one."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from dcbench.bench.analysis.instances import find_instances, key_of_all
from dcbench.bench.planning.cells import Cell
from dcbench.bench.storage.results import Results, Run


class Start(NamedTuple):
    """An instance and a starting point, each given by a key that identifies it."""

    instance: str
    point: str


Replicates = list[Run]
"""One algorithm's runs from one start in one cell: one, unless they differ by its random draws."""

Sample = dict[Start, list[Replicates]]
"""One algorithm's runs by start, with the replicates of each cell that has this start.

Several cells have the same start if they differ only in how they stop.
"""


class Starts:
    """The distinct starts of an experiment, and each algorithm's distinct runs from them.

    Attributes
    ----------
    of : dict
        The start of each run.
    by_cell : dict
        For each cell, each algorithm's sample in that cell.
    overall : dict
        Each algorithm's sample over all cells.
    original : dict
        For a run that repeats an earlier seed's run in its cell, that earlier run. Such a repeat
        is in no sample.
    duplicates : set
        The runs that repeat those of an earlier cell. They are in `by_cell` but not in `overall`.
    unseeded_random_cells : set
        The cells whose runs differ between seeds, though nothing in them asks for a seed.
    """

    def __init__(self, results: Results) -> None:
        self.unseeded_random_cells = _unseeded_random_cells(results)
        instances = find_instances(results, _outcome)
        self.of = {run: self._start_of(run, instances[run]) for run in results.runs}
        if results.models:
            self._share_points(results)
        self.original: dict[Run, Run] = {}
        self.by_cell: dict[Cell, dict[str, Sample]] = {}
        for cell, by_algorithm in results.cells.items():
            self.by_cell[cell] = {name: self._sample(runs) for name, runs in by_algorithm.items()}
        self.duplicates: set[Run] = set()
        self.overall = {name: self._pool_cells(name) for name in results.algorithms}

    def is_repeat(self, run: Run) -> bool:
        """Say whether the run only repeats that of another seed or cell."""
        return run in self.original or run in self.duplicates

    def have_one_function(self, runs: Iterable[Run]) -> bool:
        """Say whether these runs minimised the same f wherever they share a cell and seed."""
        instances: dict[tuple[Cell, int], str] = {}
        return all(
            instances.setdefault((run.cell, run.seed), self.of[run].instance)
            == self.of[run].instance
            for run in runs
            if run.has_outcome
        )

    def _share_points(self, results: Results) -> None:
        """A start that an algorithm's entry chooses is part of that method, so runs still pair."""
        for by_algorithm in results.places.values():
            point = key_of_all(run.start_key for run in by_algorithm.values())
            for run in by_algorithm.values():
                if run.start_key:
                    self.of[run] = self.of[run]._replace(point=point)

    def _start_of(self, run: Run, instance: str) -> Start:
        if run.start_key:
            return Start(instance, run.start_key)
        # Without a fingerprint, only the seed tells instances and starts apart.
        if run.cell in self.unseeded_random_cells:
            return Start(f"{instance}/{run.seed}", "")
        if run["seeded"]:
            return Start(instance, str(run.seed))
        return Start(instance, "")

    def _sample(self, runs: list[Run]) -> Sample:
        """Group one algorithm's runs in one cell by start, and note repeats in `original`."""
        by_start: dict[Start, Replicates] = defaultdict(list)
        for run in runs:
            by_start[self.of[run]].append(run)
        sample: Sample = {}
        for start, replicates in by_start.items():
            if len(replicates) > 1 and _all_end_alike(replicates):
                first, *repeats = replicates
                self.original.update(dict.fromkeys(repeats, first))
                replicates = [first]
            sample[start] = [replicates]
        return sample

    def _pool_cells(self, algorithm: str) -> Sample:
        """Join one algorithm's samples from all cells, and note repeats in `duplicates`."""
        pooled: Sample = {}
        seen = set()
        for samples in self.by_cell.values():
            for start, (replicates,) in samples.get(algorithm, {}).items():
                outcomes = tuple(map(_outcome, replicates))
                if (start, outcomes) in seen:
                    self.duplicates.update(replicates)
                else:
                    seen.add((start, outcomes))
                    pooled.setdefault(start, []).append(replicates)
        return pooled


def weights(sample: Sample) -> dict[Run, float]:
    """Return each run's weight. A start's weight of one is split over cells, then replicates."""
    found = {}
    for cells in sample.values():
        for replicates in cells:
            for run in replicates:
                found[run] = 1 / (len(cells) * len(replicates))
    return found


def runs_in(sample: Sample) -> list[Run]:
    """List all the runs of a sample."""
    runs = []
    for cells in sample.values():
        for replicates in cells:
            runs += replicates
    return runs


def count_starts(sample: Sample, condition: Callable[[Run], bool] = lambda run: True) -> int:
    """Count the starts whose runs meet the condition.

    Each replicate of a random method counts as a start. Cells that share a start share its count
    too, so the total may have a fraction, and is rounded.
    """
    total = 0.0
    for cells in sample.values():
        shares = [len(list(filter(condition, runs))) / len(runs) for runs in cells]
        most_replicates = max(map(len, cells))
        total += most_replicates * sum(shares) / len(shares)
    return math.floor(total + 0.5)


def _unseeded_random_cells(results: Results) -> set[Cell]:
    cells = set()
    for cell, by_algorithm in results.cells.items():
        for runs in by_algorithm.values():
            unseeded = [run for run in runs if run.status == "converged" and not run["seeded"]]
            if not _all_end_alike(unseeded):
                cells.add(cell)
    return cells


def _all_end_alike(runs: list[Run]) -> bool:
    return len(set(map(_outcome, runs))) <= 1


def _outcome(run: Run) -> str:
    """Describe how a run ended, in a text that is equal for identical runs."""
    if run.status == "max_seconds" and not run["seeded"]:
        return run.status  # how far it got depends on the machine
    return f"{run.status} {run['iterations']} {run['evaluations']} {run['objective']:.10e}"
