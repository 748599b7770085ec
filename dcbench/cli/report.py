"""`dcbench report`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dcbench.bench.report.files import FIGURES
from dcbench.cli.console import complain
from dcbench.cli.options import Accuracy, Baseline


class Format(StrEnum):
    """The choices of --format."""

    html = "html"
    latex = "latex"
    markdown = "markdown"


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    kind: Annotated[
        Format, typer.Option("--format", help="Write report.html, table.tex or table.md.")
    ] = Format.html,
    baseline: Baseline = None,
    accuracy: Accuracy = None,
    mark_best: Annotated[
        bool, typer.Option("--mark-best", help="Set each cell's best entries in bold.")
    ] = False,
) -> None:
    """Write a folder's tables and figures, ready for a paper."""
    from dcbench.bench.analysis.comparison import compare
    from dcbench.bench.report.comparing.cautions import NO_CURVES, state_notes
    from dcbench.bench.report.documents import write_report
    from dcbench.bench.storage.results import load_results

    results = load_results(folder)
    comparison = compare(results, baseline, accuracy)
    path = write_report(comparison, kind, mark_best)
    for note in state_notes(comparison.verdicts.of_objective):
        complain(note)
    if not results.has_traces:
        complain(NO_CURVES)
    complain(f"Wrote {path}, with figures in {folder / FIGURES}.")
