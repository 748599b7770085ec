"""What changed between two folders, as a table and as CSV."""

from dcbench.bench.analysis.changes import Change
from dcbench.bench.planning.cells import cell_names, cell_values
from dcbench.bench.storage.results import Results
from dcbench.display.table import Table, Values
from dcbench.display.text import plural

CHANGES = "changes.csv"
MAX_ROWS = 40
_HEADINGS = ("seed", "algorithm", "column", "before", "after")


def changes_table(old: Results, new: Results, changes: list[Change]) -> Table:
    """Make a table of the first changes from the old folder to the new one."""
    names = cell_names([*old.cells, *new.cells])
    rows = []
    for change in changes[:MAX_ROWS]:
        run = change.run
        keys = [names[run.cell], str(run.seed), run.algorithm, change.column]
        rows.append([*keys, _text(change.before), _text(change.after)])
    changed_runs = {change.run for change in changes}
    notes = [f"{plural(len(changed_runs), 'run')} changed."]
    if len(changes) > MAX_ROWS:
        notes.append(f"All {len(changes):,} changes are in {CHANGES}.")
    title = f"{new.name}: from {old.folder} to {new.folder}"
    return Table(title, ["cell", *_HEADINGS], rows, keys=4, notes=notes)


def _text(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.8g}"


def change_values(changes: list[Change]) -> Values:
    """Return the contents of changes.csv, with a row for every change."""
    cell_columns = list(dict.fromkeys(name for change in changes for name, _ in change.run.cell))
    rows = []
    for change in changes:
        run = change.run
        keys = [*cell_values(run.cell, cell_columns), run.seed, run.algorithm, change.column]
        rows.append([*keys, change.before, change.after])
    return Values([*cell_columns, *_HEADINGS], rows)
