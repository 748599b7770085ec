"""A comparison as tables and as CSV."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from dcbench.analysis.comparison import TESTED, Comparison, Contrast, Interval
from dcbench.analysis.costs import COSTS
from dcbench.analysis.statistics import MIN_PAIRS
from dcbench.data.output import write_csv
from dcbench.planning.cells import cell_names, cell_values
from dcbench.report.cautions import cold_start_warnings
from dcbench.report.files import COMPARISON
from dcbench.report.layouts import success_table
from dcbench.report.paper_table import published_table
from dcbench.report.table import MISSING, Table, number
from dcbench.report.text import plural

MAX_CELL_ROWS = 120

_COUNTS = ("pairs", "failed", "baseline_failed", "wins", "ties", "losses", "materially_different")


def all_comparison_tables(comparison: Comparison) -> list[Table]:
    results = comparison.results
    tables = [published_table(results), success_table(results), *_paired_tables(comparison)]
    return [table for table in tables if table]


def _paired_tables(comparison: Comparison) -> list[Table]:
    if not comparison.overall:
        return []
    cells, overall = len(comparison.results.cells), comparison.overall
    shown = comparison.by_cell if cells > 1 and len(comparison.by_cell) <= MAX_CELL_ROWS else []
    names = cell_names(comparison.results.cells)
    contrasts = [*shown, *overall]
    keys = [[names[c.cell] if c.cell else "overall", c.algorithm] for c in contrasts]
    prefix = f"{comparison.results.name}: "

    def table(title: str, header: list[str], rows: list[list[str]], notes: list[str]) -> Table:
        body = [key + row for key, row in zip(keys, rows, strict=True)]
        return Table(prefix + title, ["cell", "algorithm", *header], body, 2, notes=notes)

    notes = [
        "Geometric means of paired ratios; below 1 is cheaper. In brackets, the 95% bootstrap "
        f"interval, given {MIN_PAIRS} pairs or more."
    ]
    if any(c.failed or c.baseline_failed for c in overall):
        notes.append("* Only of the pairs in which both converged; see `failed` below.")
    if cells > 1 and not shown:
        notes.append(f"The {len(comparison.by_cell):,} rows by cell are in {COMPARISON}.")
    stop_rows = [
        ["*" * bool(c.failed or c.baseline_failed) + _interval(c.ratios[cost]) for cost in COSTS]
        for c in contrasts
    ]
    tables = [table(f"cost to stop, relative to {comparison.baseline}", [*COSTS], stop_rows, notes)]
    if comparison.results.has_traces:
        rows = [[_interval(c.at_equal_objective[cost]) for cost in COSTS] for c in contrasts]
        title = f"cost to reach the same objective, relative to {comparison.baseline}"
        tables.append(table(title, [*COSTS], rows, ["That is the worse of a pair's final values."]))
    header = ["pairs", "failed", "W/T/L", "p iter", "p evals", "p f"]
    notes = [
        "failed: runs that did not converge, its own/the baseline's. W/T/L: wins, ties and losses "
        "on the objective. p: Wilcoxon signed-rank with Holm's correction, a failure ranking "
        f"worst; none below {MIN_PAIRS} pairs."
    ]
    rows = [_verdict(contrast) for contrast in contrasts]
    return [
        *tables,
        table(f"outcomes and tests, against {comparison.baseline}", header, rows, notes),
    ]


def _interval(interval: Interval) -> str:
    centre, low, high = (f"{v:.2f}" if 0.1 <= v < 10 else number(v, 2) for v in interval)
    return centre if math.isnan(interval[1]) else f"{centre} [{low},{high}]"


def _verdict(c: Contrast) -> list[str]:
    p_values = [c.adjusted[measure] for measure in TESTED]
    shown = [MISSING if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}" for p in p_values]
    return [
        str(c.pairs),
        f"{c.failed}/{c.baseline_failed}",
        f"{c.wins}/{c.ties}/{c.losses}",
        *shown,
    ]


def write_comparison(comparison: Comparison, path: Path) -> None:
    names = comparison.results.cell_columns
    ratios = [f"{kind}{cost}_ratio" for kind in ("", "same_objective_") for cost in COSTS]
    header = ["scope", *names, "algorithm", "baseline", *_COUNTS]
    header += [f"{ratio}{end}" for ratio in ratios for end in ("", "_low", "_high")]
    header += [f"{measure}_{kind}" for measure in TESTED for kind in ("p", "p_holm")]

    def rows() -> Iterator[Sequence[object]]:
        for c in [*comparison.by_cell, *comparison.overall]:
            intervals = [*c.ratios.values(), *c.at_equal_objective.values()]
            yield [
                "cell" if c.cell else "overall",
                *cell_values(c.cell or (), names),
                c.algorithm,
                comparison.baseline,
                *(getattr(c, count) for count in _COUNTS),
                *(value for interval in intervals for value in interval),
                *(p[measure] for measure in TESTED for p in (c.p_values, c.adjusted)),
            ]

    write_csv(path, header, rows())


def cautions(comparison: Comparison) -> list[str]:
    results, baseline = comparison.results, comparison.baseline
    overall, left_out = comparison.overall, comparison.left_out
    warnings = results.notes + [f"Warning: {text}" for text in cold_start_warnings(results)]
    apart = [
        f"{c.algorithm} in {c.materially_different:,} of {c.pairs:,} pairs"
        for c in overall
        if c.materially_different
    ]
    if apart:
        warnings.append(
            f"Warning: these stopped at a materially different objective from {baseline}: "
            f"{'; '.join(apart)}. Their costs to stop buy different things, so read the cost to "
            "reach the same objective."
        )
    if len({run.host for run in results.runs if run.has_outcome}) > 1:
        warnings.append("Warning: the runs were timed on several hosts; see `host` in runs.csv.")
    if not results.has_traces:
        warnings.append(
            "Left out: the cost to reach the same objective. It needs the traces in runs.sqlite, "
            "which this folder lacks."
        )
    return warnings + [
        f"Left out: {plural(count, 'pair')} {why}." for why, count in left_out.items()
    ]
