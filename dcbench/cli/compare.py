"""`dcbench compare`."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dcbench.bench.report.files import COMPARISON, GAPS, RANKING
from dcbench.cli.console import FAILED, complain, say, show, width
from dcbench.cli.options import Accuracy, Baseline
from dcbench.common.errors import InputError
from dcbench.common.files import write_csv
from dcbench.display.text import listed

if TYPE_CHECKING:
    from dcbench.bench.storage.results import Results
    from dcbench.display.table import Values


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
    details: Annotated[
        bool, typer.Option("--details", help="Print the tests, and each problem, too.")
    ] = False,
    accuracy: Accuracy = None,
) -> None:
    """Rank algorithms, or compare two folders of one experiment."""
    from dcbench.bench.storage.results import find_results

    found = find_results(folders or [])
    if not folders:
        groups = [[results] for results in found]
    elif fail_on_change and len(found) == 2:
        groups = [found]  # They are before and after, whatever their names.
    else:
        groups = _by_experiment(found)
    if fail_on_change and not any(len(group) == 2 for group in groups):
        raise InputError("--fail-on-change needs two folders of one experiment: before and after.")

    has_changed = False
    for position, group in enumerate(groups):
        if position:
            print()
        if len(group) == 2:
            has_changed |= _show_changes(*group)
        else:
            (results,) = group
            own_baseline = _baseline_for(results, baseline, found)
            _show_comparison(results, own_baseline, accuracy, details)
    if has_changed and fail_on_change:
        raise typer.Exit(FAILED)


def _by_experiment(found: list["Results"]) -> list[list["Results"]]:
    """Pair the two folders of one experiment. Any other folder stands alone."""
    by_name: dict[str, list[Results]] = {}
    for results in found:
        by_name.setdefault(results.name, []).append(results)
    groups = []
    for same_name in by_name.values():
        groups += [same_name] if len(same_name) == 2 else [[results] for results in same_name]
    return groups


def _baseline_for(results: "Results", baseline: str | None, found: list["Results"]) -> str | None:
    """Return the baseline, or None if it belongs only to others of the folders `found`."""
    if baseline in results.algorithms:
        return baseline
    if any(baseline in other.algorithms for other in found):
        return None
    return baseline  # No folder has it, so it is passed on to be refused with a hint.


def _show_comparison(
    results: "Results", baseline: str | None, accuracy: float | None, details: bool
) -> None:
    from dcbench.bench.analysis import comparison
    from dcbench.bench.report.comparing.cautions import warnings_for
    from dcbench.bench.report.comparing.contrasts import contrast_values
    from dcbench.bench.report.comparing.details import detail_tables
    from dcbench.bench.report.comparing.gap_tables import gap_values
    from dcbench.bench.report.comparing.verdict import make_verdict
    from dcbench.display.formats import as_text

    outcome = comparison.compare(results, baseline, accuracy)
    verdict = make_verdict(outcome)
    say(verdict.conclusion)
    if len(verdict.table.header) > verdict.table.keys:
        print()
        print(as_text(replace(verdict.table, title=""), width()))
    for note in filter(None, [verdict.significance, *verdict.notes]):
        say(note)
    if details:
        print()
        show(detail_tables(outcome))
    sys.stdout.flush()
    for warning in warnings_for(outcome):
        complain(f"{results.name}: {warning}")

    assert verdict.table.values
    files = {RANKING: verdict.table.values, COMPARISON: contrast_values(outcome)}
    if any(standing.to_optimum for standing in outcome.ranking.overall):
        files[GAPS] = gap_values(outcome.verdicts, outcome.ranking)
    _try_to_write(results.folder, files)


def _show_changes(old: "Results", new: "Results") -> bool:
    """Print and write what differs between two folders, and say whether anything does."""
    from dcbench.bench.analysis.changes import find_changes
    from dcbench.bench.report.comparing import change_table

    changes = find_changes(old, new)
    if changes:
        show([change_table.changes_table(old, new, changes)])
    else:
        say(f"{new.name}: no change in {len(new.runs):,} runs, timings apart.")
    _try_to_write(new.folder, {change_table.CHANGES: change_table.change_values(changes)})
    return bool(changes)


def _try_to_write(folder: Path, files: Mapping[str, "Values"]) -> None:
    """Write these files, or else warn: a folder that cannot be written can still be compared."""
    try:
        for name, values in files.items():
            write_csv(folder / name, *values)
        complain(f"Wrote {listed(list(files))} to {folder}.")
    except OSError as error:
        complain(f"warning: {name} was not written to {folder}: {error.strerror}.")
