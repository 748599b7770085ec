"""The best of each algorithm's settings, by the same order as any ranking."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from dcbench.bench.analysis.ranking import Standing, rank
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.planning.document import Key
from dcbench.bench.planning.sweeps import Method
from dcbench.common.errors import InputError
from dcbench.display.text import listed


@dataclass(frozen=True)
class TunedSetting:
    """The winner of one sweep, with the numbers of settings and of runs in that sweep."""

    winner: Method
    standing: Standing
    settings: int
    runs: int


class NotHeldOut(NamedTuple):
    """The cells in which tuning on other seeds still sees what the comparison will see.

    In `same_start` no seed changes anything, and in `same_instance` it changes only the start.
    """

    same_start: list[Cell]
    same_instance: list[Cell]


def choose(verdicts: Verdicts, methods: list[Method]) -> list[TunedSetting]:
    """Choose the setting that ranks first in each sweep. Among equals, that is the first listed."""
    verdicts = verdicts.as_ranked
    sweeps: dict[Key, dict[str, Method]] = {}
    for method in methods:
        sweeps.setdefault(method.key, {})[method.label] = method
    choices = []
    for sweep in sweeps.values():
        runs = [run for run in verdicts.results.runs if run.algorithm in sweep]
        if not verdicts.starts.have_one_function(runs):
            raise InputError(
                f"{listed(list(sweep), 3)} minimise different functions, so f cannot choose among "
                "them. Give `report.rank_by` a metric, and tune again: the runs are kept."
            )
        ranking = rank(verdicts, among=sweep)
        standings = {standing.algorithm: standing for standing in ranking.overall}
        best = min(sweep, key=lambda label: _merit(standings[label], ranking.cost))
        choices.append(
            TunedSetting(sweep[best], standings[best], settings=len(sweep), runs=len(runs))
        )
    return choices


def _merit(standing: Standing, cost: str) -> tuple[float, float]:
    """Settings that report no iterates share a rank, and their bounds then decide."""
    bound = 0.0
    if standing.is_upper_bound:
        bound = getattr(standing.expected, cost)
    return standing.rank or math.inf, bound


def not_held_out(verdicts: Verdicts) -> NotHeldOut:
    """Find the cells that have only one instance, whatever the seed."""
    found = NotHeldOut(same_start=[], same_instance=[])
    for cell, samples in verdicts.starts.by_cell.items():
        starts = {start for sample in samples.values() for start in sample}
        instances = {start.instance for start in starts}
        if len(starts) == 1:
            found.same_start.append(cell)
        elif len(instances) == 1:
            found.same_instance.append(cell)
    return found
