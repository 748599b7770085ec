"""The columns of gaps, and the tables of the gaps to stated optima."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from dcbench.bench.analysis.gaps import Gaps, Spread
from dcbench.bench.analysis.ranking import Ranking, Standing
from dcbench.bench.analysis.targets import Target
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell, cell_values
from dcbench.bench.report.wording import best_value_words, label_of, short_cell_names
from dcbench.bench.storage.results import Results
from dcbench.display.columns import Column, Row, make_table, values_of
from dcbench.display.table import MISSING, Table, Values, number, percent

# A smaller gap in percent is written as a bound, and not with its digits.
_SMALLEST_PERCENT = 0.001
# One that is smaller still is the error of floating-point arithmetic.
_ROUNDING_PERCENT = 1e-10
_NO_GAPS = Gaps(Spread(), Spread(), math.nan)


class InCell(NamedTuple):
    """A row of a table by cell. The cell () stands for all of them."""

    cell: Cell
    standing: Standing


def rows_by_cell(ranking: Ranking) -> list[InCell]:
    """List each cell's standings, without the algorithms that skipped the cell."""
    return [
        InCell(cell, standing)
        for cell, standings in ranking.by_cell.items()
        for standing in standings
        if standing.skipped < standing.starts + standing.alone
    ]


def place_columns(
    results: Results, cell_of: Callable[[Row], Cell], algorithm_of: Callable[[Row], str]
) -> list[Column[Row]]:
    """Declare the cell and the algorithm: a name in print, and each parameter in a file."""
    names = short_cell_names(results) | {(): "all"}

    def parameter(name: str) -> Column[Row]:
        return Column(name, lambda row: cell_values(cell_of(row), [name])[0])

    return [
        Column("scope", lambda row: "cell" if cell_of(row) else "overall"),
        *map(parameter, results.cell_columns),
        Column("", lambda row: names[cell_of(row)], "problem", is_key=True),
        Column(
            "algorithm",
            algorithm_of,
            "algorithm",
            text=lambda row: label_of(results, algorithm_of(row)),
            is_key=True,
        ),
    ]


def targets_of(verdicts: Verdicts, standings: Sequence[Standing]) -> list[Target]:
    """List the target of each instance that these standings are judged on."""
    instances = frozenset().union(*(standing.instances for standing in standings))
    targets = [verdicts.targets[key] for key in sorted(instances) if key in verdicts.targets]
    return [target for target in targets if target.is_known]


def gap_column(
    verdicts: Verdicts, standings: Sequence[Standing], is_shown: bool
) -> Column[Standing]:
    """Declare the one gap of a ranking: the median, from the optimum or the best value found."""
    targets = targets_of(verdicts, standings)
    meaning = f"gap: the median distance from {best_value_words(verdicts)}"
    return Column(
        "gap_percent",
        lambda each: (each.to_best or _NO_GAPS).percent.median,
        "gap",
        text=lambda each: _gap_text(each.to_best, "median"),
        meaning=meaning + _how_measured(targets, standings),
        is_shown=is_shown and bool(targets),
    )


def optimum_columns(
    verdicts: Verdicts, standings: Sequence[Standing], is_shown: bool = True
) -> list[Column[Standing]]:
    """Declare the gaps to the stated optima."""
    stated = [target for target in targets_of(verdicts, standings) if target.has_optimum]
    meaning = "best, median: the runs' distance from the optimum" + _how_measured(stated, standings)

    def gaps(standing: Standing) -> Gaps:
        return standing.to_optimum or _NO_GAPS

    def percent_column(statistic: str) -> Column[Standing]:
        return Column(
            f"{statistic}_gap_percent",
            lambda each: getattr(gaps(each).percent, statistic),
            statistic,
            text=lambda each: _gap_text(each.to_optimum, statistic),
            meaning=meaning,
            is_shown=is_shown,
        )

    return [
        percent_column("best"),
        percent_column("median"),
        Column(
            "reached_optimum",
            lambda each: gaps(each).reached,
            "reached",
            text=lambda each: percent(gaps(each).reached),
            meaning="reached: the runs that end at it, or beat it.",
            is_shown=is_shown,
        ),
        Column("best_gap_absolute", lambda each: gaps(each).absolute.best),
        Column("median_gap_absolute", lambda each: gaps(each).absolute.median),
    ]


def gap_tables(verdicts: Verdicts, ranking: Ranking) -> list[Table]:
    """Make the table of gaps by cell if there are several, and last the one over all cells.

    There are none if no optimum is stated.
    """
    overall = [InCell((), standing) for standing in ranking.overall if standing.to_optimum]
    if not overall:
        return []
    title = f"{verdicts.results.name}: Gap to the stated optimum"
    only_by_cell = ("problem", "optimum")
    columns = [
        replace(column, is_shown=column.heading not in only_by_cell)
        for column in _columns(verdicts, overall)
    ]
    summary = make_table(title, columns, overall)
    if len(ranking.by_cell) == 1:
        return [summary]
    rows = [row for row in rows_by_cell(ranking) if row.standing.to_optimum]
    by_cell = make_table(f"{title}, by problem", _columns(verdicts, rows), rows)
    # A mean of gaps in the units of several problems would say nothing.
    if all(math.isnan((row.standing.to_optimum or _NO_GAPS).percent.best) for row in overall):
        return [by_cell]
    return [by_cell, summary]


def gap_values(verdicts: Verdicts, ranking: Ranking) -> Values:
    """Return the contents of gaps.csv: each algorithm in each cell, and then overall."""
    rows = rows_by_cell(ranking) + [InCell((), standing) for standing in ranking.overall]
    rows = [row for row in rows if row.standing.to_optimum]
    return values_of(_columns(verdicts, rows), rows)


def _columns(verdicts: Verdicts, rows: list[InCell]) -> list[Column[InCell]]:
    def optimum(row: InCell) -> float:
        targets = targets_of(verdicts, [row.standing])
        optima = {target.sense * target.optimum for target in targets}
        return optima.pop() if len(optima) == 1 else math.nan

    def optimum_text(row: InCell) -> str:
        return MISSING if math.isnan(optimum(row)) else f"{optimum(row):.10g}"

    gaps = optimum_columns(verdicts, [row.standing for row in rows])
    return [
        *place_columns(verdicts.results, lambda row: row.cell, lambda row: row.standing.algorithm),
        Column("optimum", optimum, "optimum", text=optimum_text),
        *(column.of_part(lambda row: row.standing) for column in gaps),
    ]


def _how_measured(targets: list[Target], standings: Sequence[Standing]) -> str:
    """Finish the legend's sentence on a gap."""
    zeros = sum(target.is_reference_zero for target in targets)
    words = ""
    if zeros == len(targets):
        words = ", in f itself as that is 0"
    elif zeros:
        words = ", in percent where that is not 0"
    if any(standing.cells > 1 for standing in standings):
        words += ", averaged over the problems"
    return f"{words}."


def _gap_text(gaps: Gaps | None, statistic: str) -> str:
    """Write a gap in percent, or in the units of f if it is measured from 0 everywhere."""
    if gaps is None:
        return MISSING
    gap = getattr(gaps.percent, statistic)
    if math.isnan(gap):
        return number(getattr(gaps.absolute, statistic), 3)
    if math.isinf(gap):
        return "inf"
    if abs(gap) < _ROUNDING_PERCENT:
        return "0%"
    if 0 < gap < _SMALLEST_PERCENT:
        return f"<{_SMALLEST_PERCENT}%"
    if _SMALLEST_PERCENT <= abs(gap) < 1:
        return f"{gap:.3f}%"
    return f"{number(gap, 3)}%"
