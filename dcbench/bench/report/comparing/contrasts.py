"""The columns of each algorithm against the baseline: comparison.csv, and its printed table."""

import math
from collections.abc import Sequence

from dcbench.bench.analysis.comparison import Comparison, Contrast
from dcbench.bench.analysis.pairs import TO_SAME_OBJECTIVE, TO_SOLVE, TO_STOP
from dcbench.bench.analysis.statistics import Interval
from dcbench.bench.analysis.verdicts import COSTS
from dcbench.bench.report.comparing.cautions import time_notes
from dcbench.bench.report.comparing.gap_tables import place_columns
from dcbench.bench.report.comparing.standings import (
    compares_at_same_objective,
    ratio_text,
)
from dcbench.bench.report.wording import cost_word, objective_word
from dcbench.display.columns import Column, make_table, values_of
from dcbench.display.table import MISSING, Table, Values

_OUTCOME_HEADINGS = {"wins": "better", "ties": "same", "losses": "worse"}


def contrast_values(comparison: Comparison) -> Values:
    """Return the contents of comparison.csv: each algorithm in each cell, and then overall."""
    return values_of(_columns(comparison), comparison.by_cell + comparison.overall)


def contrast_tables(comparison: Comparison) -> list[Table]:
    """Make the tables of the evidence over all cells: that of the tests, and that of the costs."""
    name = comparison.results.name
    columns = [each for each in _columns(comparison) if each.heading != "problem" and each.is_shown]
    keys = [column for column in columns if column.is_key]
    ratios = [column for column in columns if column.name.endswith("_ratio")]
    tests = [column for column in columns if not column.name.endswith(("_ratio", "_low", "_high"))]
    title = f"{name}: each method against {comparison.baseline}"
    tables = [make_table(title, tests, comparison.overall)]
    if ratios:
        title = f"{name}: each method's cost, relative to that of {comparison.baseline}"
        tables.append(
            make_table(title, keys + ratios, comparison.overall, time_notes(comparison.results))
        )
    return tables


def _columns(comparison: Comparison) -> list[Column[Contrast]]:
    """Declare every column. Those that format 1 has come first."""
    results = comparison.results
    to_same_objective = compares_at_same_objective(comparison.ranking.overall)
    same_objective = "reach the same objective" if to_same_objective else ""
    counts = (
        "pairs",
        "failed",
        "baseline_failed",
        "wins",
        "ties",
        "losses",
        "materially_different",
    )
    solve = "" if to_same_objective or comparison.verdicts.metric else "solve"
    purposes = {TO_STOP: "", TO_SAME_OBJECTIVE: same_objective, TO_SOLVE: solve}
    if comparison.verdicts.metric:
        purposes[TO_STOP] = "stop"

    def ratios(prefix: str, costs: Sequence[str] = COSTS[:-1]) -> list[Column[Contrast]]:
        return _ratio_columns(comparison, prefix, purposes[prefix], costs)

    return [
        *place_columns(results, lambda each: each.cell or (), lambda each: each.algorithm),
        Column("baseline", lambda _: comparison.baseline),
        *map(_count_column, counts),
        *ratios(TO_STOP),
        *ratios(TO_SAME_OBJECTIVE),
        *_test_columns(comparison, ("iterations", "evaluations", "objective")),
        *map(_count_column, ("seeds", "solved", "baseline_solved")),
        *ratios(TO_SOLVE),
        *_test_columns(comparison, ("solving",)),
        *(_pairs_column(prefix + cost) for prefix in purposes for cost in COSTS[:-1]),
        Column("hosts", lambda _: len(results.machines)),
        *(column for prefix in purposes for column in ratios(prefix, ["cost"])),
        *(_pairs_column(f"{prefix}cost") for prefix in purposes),
    ]


def _count_column(name: str) -> Column[Contrast]:
    heading = _OUTCOME_HEADINGS.get(name, "")
    return Column(name, lambda each: each.counts[name], heading, group="runs that end")


def _pairs_column(ratio: str) -> Column[Contrast]:
    return Column(f"{ratio}_pairs", lambda each: each.pairs_used[ratio])


def _ratio_columns(
    comparison: Comparison, prefix: str, purpose: str, costs: Sequence[str]
) -> list[Column[Contrast]]:
    """Declare one kind of ratio with its interval. It is printed if it is given a `purpose`."""

    def columns(name: str, cost: str) -> list[Column[Contrast]]:
        intervals = [contrast.ratios[name] for contrast in comparison.overall]
        has_intervals = any(math.isfinite(interval.low) for interval in intervals)
        is_known = any(math.isfinite(interval.centre) for interval in intervals)
        ratio = Column[Contrast](
            f"{name}_ratio",
            lambda each: each.ratios[name].centre,
            cost_word(comparison.results, cost),
            text=lambda each: _interval_text(each.ratios[name]),
            meaning="In brackets: the 95% confidence interval." if has_intervals else "",
            group=f"to {purpose}",
            is_shown=bool(purpose) and is_known and cost in comparison.results.shown_costs,
        )
        low = Column[Contrast](f"{name}_ratio_low", lambda each: each.ratios[name].low)
        high = Column[Contrast](f"{name}_ratio_high", lambda each: each.ratios[name].high)
        return [ratio, low, high]

    return [column for cost in costs for column in columns(prefix + cost, cost)]


def _test_columns(comparison: Comparison, tests: tuple[str, ...]) -> list[Column[Contrast]]:
    results = comparison.results
    headings: dict[str, str] = {
        "objective": objective_word(comparison.verdicts),
        "solving": cost_word(results, results.cost),
    }

    def columns(test: str) -> list[Column[Contrast]]:
        is_made = any(not math.isnan(each.p_values[test]) for each in comparison.overall)
        adjusted = Column[Contrast](
            f"{test}_p_holm",
            lambda each: each.adjusted_p_values[test],
            headings.get(test, ""),
            group="p-value of a difference",
            text=lambda each: _p_value_text(each.adjusted_p_values[test]),
            meaning="p-value: Wilcoxon's signed-rank test over the seeds, with Holm's correction.",
            is_shown=is_made,
        )
        return [Column(f"{test}_p", lambda each: each.p_values[test]), adjusted]

    return [column for test in tests for column in columns(test)]


def _interval_text(interval: Interval) -> str:
    centre = ratio_text(interval.centre)
    if math.isnan(interval.low):
        return centre
    return f"{centre} [{ratio_text(interval.low)}, {ratio_text(interval.high)}]"


def _p_value_text(p: float) -> str:
    if math.isnan(p):
        return MISSING
    if p < 0.001:
        return "<0.001"
    return f"{p:.3f}"
