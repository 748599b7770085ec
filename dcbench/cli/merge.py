"""`dcbench merge`."""

from pathlib import Path
from typing import Annotated

import typer

from dcbench.cli.console import complain
from dcbench.common.errors import InputError


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR DIR...", help="Results folders.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for them all.")],
) -> None:
    """Join results folders into one, as from two people or machines."""
    from dcbench.bench.analysis.summary import write_summary
    from dcbench.bench.analysis.verdicts import Verdicts
    from dcbench.bench.report.comparing.cautions import host_notes, state_notes
    from dcbench.bench.report.layouts import write_table
    from dcbench.bench.storage.merge import merge as merge_results
    from dcbench.bench.storage.results import load_results
    from dcbench.display.text import plural

    if len(folders) < 2:
        raise InputError("give two results folders or more.")
    results, duplicates = merge_results([load_results(folder) for folder in folders], out)
    verdicts = Verdicts(results)
    write_summary(verdicts)
    write_table(verdicts)
    if duplicates:
        runs = plural(duplicates, "run")
        complain(f"{runs} stood in more than one folder, and each is kept once.")
    for note in state_notes(verdicts) + host_notes(results):
        complain(f"warning: {note}")
    complain(f"Wrote {plural(len(results.runs), 'run')} to {out}.")
