"""`dcbench check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from dcbench.cli.console import FAILED, complain, progress, say, show
from dcbench.cli.options import ConfigPath, Overrides

if TYPE_CHECKING:
    from dcbench.bench.checks.plans import CheckedSubject

_MAX_FAILURES_SHOWN = 30


def check(
    config: ConfigPath,
    seeds: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many seeds of each cell to check.")
    ] = 1,
    overrides: Overrides = None,
) -> None:
    """Test the problem's functions, and the runs against theory."""
    from dcbench.bench.checks.plans import check_instance, instances_to_check
    from dcbench.bench.planning.cells import plan_cell_names
    from dcbench.bench.planning.config import load_config
    from dcbench.bench.planning.plan import make_plan
    from dcbench.display.table import Table

    plan = make_plan(load_config(config, overrides or []))
    cell_names = plan_cell_names(row.cell for row in plan.rows)
    instances = instances_to_check(plan, seeds)
    rows = []
    failures = []
    check_count = 0
    with progress("check", len(instances)) as advance:
        for runs in instances:
            first_row, _ = runs[0]
            cell = cell_names[first_row.cell]
            cell_and_seed = f"{cell}, seed {first_row.seed}"
            label = cell_and_seed if seeds > 1 else cell
            for verdict in check_instance(plan, runs):
                failed = _failures(verdict, cell_and_seed)
                rows.append([label, verdict.subject, _outcome(verdict, failed), verdict.remark])
                failures += failed
                check_count += len(verdict.findings)
            advance()

    header = ["cell", "subject", "checks", "observed rate"]
    note = f"Seeds of each cell: the first {seeds}. A rate is that of the last two thirds of a run."
    show([Table(f"{plan.config.name}: checks", header, rows, 2, notes=[note])])
    for failure in failures[:_MAX_FAILURES_SHOWN]:
        say(failure)
    if failures:
        complain(f"{len(failures):,} of {check_count:,} checks failed.")
        raise typer.Exit(FAILED)
    say(f"All {check_count:,} checks held.")


def _failures(verdict: "CheckedSubject", place: str) -> list[str]:
    return [
        f"FAILED {place}: {finding.part}: {finding.claim}: {finding.violation}"
        for finding in verdict.findings
        if finding.violation
    ]


def _outcome(verdict: "CheckedSubject", failures: list[str]) -> str:
    if failures:
        return f"{len(failures)} FAILED"
    if verdict.findings:
        return f"{len(verdict.findings)} held"
    return "-"
