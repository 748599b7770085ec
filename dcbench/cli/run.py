from pathlib import Path
from typing import Annotated

import typer

from dcbench.cli.options import ConfigPath, Overrides


def run(
    config: ConfigPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Results folder. Default: results/NAME.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=1024, metavar="N", help="Processes. Default: the usable cores."),
    ] = None,
    overrides: Overrides = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the config and show what would run.")
    ] = False,
    fresh: Annotated[bool, typer.Option("--fresh", help="Rerun stored runs too.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Run what is not yet stored, and print the tables."""
    from dcbench.cli import sweep
    from dcbench.cli.console import complain
    from dcbench.planning.config import load_config
    from dcbench.planning.plan import make_plan

    plan = make_plan(load_config(config, overrides or []))
    for note in plan.notes:
        complain(f"note: {note}")
    folder = out or Path("results") / plan.config.name
    if dry_run:
        sweep.preview(plan, folder, fresh)
    else:
        raise typer.Exit(sweep.drive(plan, folder, fresh, jobs, scheduler))
