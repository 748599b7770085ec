"""Means and spreads for each cell and algorithm."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from dcbench.core.result import STATUSES
from dcbench.data.output import write_csv
from dcbench.planning.cells import cell_values
from dcbench.storage.folder import SUMMARY
from dcbench.storage.results import MATERIAL, Results, Run, differ

_MEASURES = ("iterations", "evaluations", "objective", "stationarity", "seconds", "setup_seconds")
_STATISTICS = ("mean", "std", "min", "max")


def measured(runs: Sequence[Run], measure: str) -> list[float]:
    """From the runs that ended at a point. Who averages them must say how they ended."""
    values = (run[measure] for run in runs if run.has_outcome)
    return [value for value in values if math.isfinite(value)]


def mean(values: Sequence[float]) -> float:
    return sum(values) / len(values) if values else math.nan


def spread(values: Sequence[float]) -> float:
    """The sample standard deviation."""
    if len(values) < 2:
        return math.nan
    centre = mean(values)
    return math.hypot(*(value - centre for value in values)) / math.sqrt(len(values) - 1)


def reached_best(results: Results, runs: Sequence[Run]) -> float:
    """The share of the runs, failed ones included, that reached the best known value."""
    return mean(
        [
            run.has_outcome
            and not differ(run["objective"], results.best_known[run.instance_key], MATERIAL)
            for run in runs
            if run.status != "skipped"
        ]
    )


def write_summary(results: Results) -> None:
    names = results.cell_columns
    measures = [*_MEASURES, *results.metrics]

    def rows() -> Iterator[list[object]]:
        for cell, by_algorithm in results.cells.items():
            for algorithm, runs in by_algorithm.items():
                endings = Counter(run.status for run in runs)
                row = cell_values(cell, names)
                row += [algorithm, len(runs), *(endings[status] for status in STATUSES)]
                row += [sum(run.has_outcome for run in runs), reached_best(results, runs)]
                for measure in measures:
                    values = measured(runs, measure)
                    extremes = min(values, default=None), max(values, default=None)
                    row += [mean(values), spread(values), *extremes]
                yield row

    statistics = [f"{measure}_{name}" for measure in measures for name in _STATISTICS]
    header = [*names, "algorithm", "runs", *STATUSES, "averaged", "reached_best", *statistics]
    write_csv(results.folder / SUMMARY, header, rows())
