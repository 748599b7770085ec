from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dcbench.cli.console import FAILED, complain, say, show
from dcbench.cli.options import Baseline
from dcbench.core.errors import InputError
from dcbench.report.files import COMPARISON

if TYPE_CHECKING:
    from dcbench.storage.results import Results


def compare(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DIR]...", help="Default: what is in results/, else results/reference/."
        ),
    ] = None,
    baseline: Baseline = None,
    fail_on_change: Annotated[
        bool, typer.Option("--fail-on-change", help="Exit with 1 if more than timings changed.")
    ] = False,
) -> None:
    """Compare algorithms, or two folders of one experiment."""
    from dcbench.storage.results import find_results

    found = find_results(folders or [])
    experiments: dict[str, list[Results]] = {}
    for results in found:
        if not folders:
            group_name = str(results.folder)
        elif fail_on_change and len(found) == 2:
            group_name = ""  # before and after, whatever their names
        else:
            group_name = results.name
        experiments.setdefault(group_name, []).append(results)
    if fail_on_change and not any(len(group) == 2 for group in experiments.values()):
        raise InputError("--fail-on-change needs two folders of one experiment: before and after.")
    anywhere = any(baseline in results.algorithms for results in found)
    changed = False
    for group in experiments.values():
        if len(group) == 2:
            changed |= _show_changes(*group)
            continue
        for results in group:
            _show_comparison(
                results, baseline if baseline in results.algorithms or not anywhere else None
            )
    if changed and fail_on_change:
        raise typer.Exit(FAILED)


def _show_comparison(results: "Results", baseline: str | None) -> None:
    from dcbench.analysis import comparison
    from dcbench.report import comparison_tables

    outcome = comparison.compare(results, baseline)
    show(comparison_tables.all_comparison_tables(outcome))
    if not outcome.overall:
        say(f"{results.name}: no other algorithm ran beside {outcome.baseline}.")
    for warning in comparison_tables.cautions(outcome):
        complain(f"{results.name}: {warning}")
    path = results.folder / COMPARISON
    _try_to_write(partial(comparison_tables.write_comparison, outcome), path)


def _show_changes(old: "Results", new: "Results") -> bool:
    from dcbench.analysis.changes import find_changes
    from dcbench.report import change_table

    found = find_changes(old, new)
    if found:
        show([change_table.changes_table(old, new, found)])
    else:
        say(f"{new.name}: no change in {len(new.runs):,} runs, timings apart.")
    _try_to_write(partial(change_table.write_changes, found), new.folder / change_table.CHANGES)
    return bool(found)


def _try_to_write(write: Callable[[Path], None], path: Path) -> None:
    """A folder that cannot be written can still be compared."""
    try:
        write(path)
        complain(f"Wrote {path}.")
    except OSError as error:
        complain(f"warning: {path} was not written: {error.strerror}.")
