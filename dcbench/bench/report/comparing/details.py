"""A comparison in detail: the tables that `compare --details` prints."""

import math

from dcbench.bench.analysis.comparison import Comparison
from dcbench.bench.analysis.ranking import Ranking
from dcbench.bench.analysis.targets import Target
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.report.comparing.contrasts import contrast_tables
from dcbench.bench.report.comparing.gap_tables import (
    InCell,
    gap_column,
    place_columns,
    rows_by_cell,
    targets_of,
)
from dcbench.bench.report.comparing.standings import expected_column, mean_column, solved_text
from dcbench.bench.report.layouts import published_tables
from dcbench.display.columns import Column, make_table
from dcbench.display.table import MISSING, Table, number

# A threshold is written to this many digits of its distance from f*.
_DIGITS_OF_TOLERANCE = 2
_MAX_DIGITS = 16


def detail_tables(comparison: Comparison) -> list[Table]:
    """Make the tables of the tests, of each cell's ranking, and of the published figures."""
    tables = []
    if comparison.overall:
        tables += contrast_tables(comparison)
    if any(standing.starts for standing in comparison.ranking.overall):
        tables.append(_by_cell(comparison.verdicts, comparison.ranking))
    return tables + published_tables(comparison.verdicts.of_objective)


def _by_cell(verdicts: Verdicts, ranking: Ranking) -> Table:
    results = verdicts.results
    rows = rows_by_cell(ranking)
    standings = [row.standing for row in rows]
    is_any_solved = any(standing.solved for standing in standings)
    of_standings = [
        Column("solved", lambda each: each.solved, "solved", text=solved_text),
        gap_column(verdicts, standings, is_shown=True),
        expected_column(verdicts, ranking.cost, is_any_solved, abbreviate=True),
    ]
    if verdicts.metric:
        of_standings = [mean_column(verdicts)]
    columns: list[Column[InCell]] = [
        *place_columns(results, lambda row: row.cell, lambda row: row.standing.algorithm),
        Column(
            "solved_if",
            lambda row: _threshold_text(verdicts, targets_of(verdicts, [row.standing])),
            "solved if",
            meaning="f* is the best value known for a run's own data.",
            is_shown=not verdicts.metric,
        ),
        *(column.of_part(lambda row: row.standing) for column in of_standings),
    ]
    return make_table(f"{results.name}: each problem, best method first", columns, rows)


def _threshold_text(verdicts: Verdicts, targets: list[Target]) -> str:
    """Give the one threshold of these targets, or else their largest distance from f*."""
    if not targets:
        return MISSING
    tolerances = [target.tolerance(verdicts.accuracy) for target in targets]
    thresholds = set(map(_inequality, targets, tolerances))
    if len(thresholds) == 1:
        return thresholds.pop()
    return f"|f - f*| <= {number(max(tolerances), 2)}"


def _inequality(target: Target, tolerance: float) -> str:
    threshold = target.sense * (target.best + tolerance) + 0.0  # adding 0 turns -0 into 0
    digits = _MAX_DIGITS
    if threshold and tolerance:
        leading_digits = max(0, math.ceil(math.log10(abs(threshold) / tolerance)))
        whole_digits = len(f"{abs(threshold):.0f}")
        digits = min(max(leading_digits + _DIGITS_OF_TOLERANCE, whole_digits), _MAX_DIGITS)
    relation = "<=" if target.sense > 0 else ">="
    return f"f {relation} {threshold:.{digits}g}"
