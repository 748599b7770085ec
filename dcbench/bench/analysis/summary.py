"""Descriptive statistics for each cell and algorithm, and summary.csv, which holds them."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

from dcbench.bench.analysis.starts import count_starts
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell, cell_values
from dcbench.bench.storage.folder import SUMMARY
from dcbench.bench.storage.results import Results, Run
from dcbench.common.files import write_csv
from dcbench.dc.solving.result import STATUSES

_MEASURES = ("iterations", "evaluations", "objective", "stationarity", "seconds", "setup_seconds")
# Format 1 lacks these statuses, so their counts stand near the end of a row.
_LATER_STATUSES = ("infeasible", "max_evaluations", "max_cost")
_FORMAT_1_STATUSES = [status for status in STATUSES if status not in _LATER_STATUSES]


def measured(runs: Sequence[Run], measure: str) -> list[float]:
    """Collect a measure's finite values from the runs that ended at a point.

    An infeasible point counts for every measure but the objective. Runs that did not converge are
    included, so whoever shows an average of these must say how the runs ended.
    """
    values = []
    for run in runs:
        is_included = run.has_outcome or (run.status == "infeasible" and measure != "objective")
        if is_included and math.isfinite(run[measure]):
            values.append(run[measure])
    return values


def mean(values: Sequence[float]) -> float:
    """Return the mean, or NaN if there are no values."""
    if not values:
        return math.nan
    return sum(values) / len(values)


def standard_deviation(values: Sequence[float]) -> float:
    """Return the sample standard deviation, or NaN for fewer than two values."""
    if len(values) < 2:
        return math.nan
    centre = mean(values)
    deviations = [value - centre for value in values]
    return math.hypot(*deviations) / math.sqrt(len(values) - 1)


def median(values: Sequence[float]) -> float:
    """Return the median, or NaN if there are no values."""
    if not values:
        return math.nan
    return statistics.median(values)


def best_of(runs: Sequence[Run], measure: str, is_cost: bool) -> float:
    """Return the least value of a cost. Of anything else, return that of the run with least f."""
    if not is_cost:
        ended = [run for run in runs if run.has_outcome]
        if not ended:
            return math.nan
        runs = [min(ended, key=lambda run: run.f)]
    return min(measured(runs, measure), default=math.nan)


_LATER = {"mean": mean, "std": standard_deviation, "median": median}


def _later_measures(results: Results) -> list[str]:
    return [results.columns.added("cost"), *results.columns.oracles]


def write_summary(verdicts: Verdicts) -> None:
    """Write summary.csv into the results folder, with a row for each cell and algorithm."""
    results = verdicts.results
    measures = [*_MEASURES, *results.metrics]
    header = [*results.cell_columns, "algorithm", "runs", *_FORMAT_1_STATUSES]
    header += ["averaged", "reached_best"]
    for measure in measures:
        header += [f"{measure}_mean", f"{measure}_std", f"{measure}_min", f"{measure}_max"]
    header += [f"{measure}_median" for measure in measures]
    header += ["starts", "hosts", "infeasible", "violation_max"]
    header.append(results.columns.added("not_critical"))
    header.append(results.columns.added("max_evaluations"))
    header.append(results.columns.added("max_cost"))
    header += [f"{name}_{suffix}" for name in _later_measures(results) for suffix in _LATER]
    write_csv(results.folder / SUMMARY, header, _rows(verdicts, measures))


def _rows(verdicts: Verdicts, measures: list[str]) -> Iterator[list[object]]:
    results = verdicts.results
    cell_columns = results.cell_columns
    for cell, by_algorithm in results.cells.items():
        hosts: set[str] = set()
        for runs in by_algorithm.values():
            hosts.update(run.host for run in runs if run.has_outcome)
        for algorithm in by_algorithm:
            figures = _figures(verdicts, cell, algorithm, measures, len(hosts))
            yield [*cell_values(cell, cell_columns), algorithm, *figures]


def _figures(
    verdicts: Verdicts, cell: Cell, algorithm: str, measures: list[str], hosts: int
) -> list[object]:
    """Return the numbers of one row, from the column `runs` on."""
    runs = verdicts.results.cells[cell][algorithm]
    sample = verdicts.starts.by_cell[cell][algorithm]
    statuses = Counter(run.status for run in runs)
    averaged = [run for run in runs if run.has_outcome]
    by_measure = [measured(runs, measure) for measure in measures]
    violations = measured(runs, verdicts.results.columns.added("violation"))

    row: list[object] = [len(runs)]
    row += [statuses[status] for status in _FORMAT_1_STATUSES]
    row += [len(averaged), verdicts.share_at_best(sample)]
    for values in by_measure:
        row += [mean(values), standard_deviation(values)]
        row += [min(values, default=None), max(values, default=None)]
    row += [median(values) for values in by_measure]
    row += [count_starts(sample), hosts, statuses["infeasible"], max(violations, default=None)]
    row.append(sum(run.met_rule_but_not_critical for run in runs))
    row += [statuses["max_evaluations"], statuses["max_cost"]]
    for name in _later_measures(verdicts.results):
        row += [statistic(measured(runs, name)) for statistic in _LATER.values()]
    return row
