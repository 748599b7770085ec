from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from dcbench.cli.console import complain, show
from dcbench.core.errors import InputError

Penalty = StrEnum("Penalty", ["scad", "mcp", "lasso"])
Criterion = StrEnum("Criterion", ["cv", "cv_1se", "bic", "ebic"])
Missing = StrEnum("Missing", ["drop", "mean"])
MAX_NOTES = 30


def _option(metavar: str | None, text: str, **settings: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, case_sensitive=False, **settings)


def select(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A CSV, TSV or xlsx file.")],
    target: Annotated[str, _option("COLUMN", "The response.")],
    out: Annotated[Path | None, _option("DIR", "Default: results/NAME_selection.")] = None,
    penalty: Annotated[Penalty, _option(None, "The penalty.")] = Penalty.scad,
    a: Annotated[float | None, _option("X", "Its shape. Default: 3.7; for MCP 3.")] = None,
    criterion: Annotated[Criterion | None, _option(None, "How to choose lam. Default: cv.")] = None,
    lam: Annotated[float | None, _option("X", "Use this lam, and no criterion.")] = None,
    folds: Annotated[int, _option("K", "Folds of cross-validation.", min=2)] = 10,
    seed: Annotated[int, _option("N", "Fixes the folds.", min=0)] = 0,
    drop: Annotated[list[str] | None, _option("COLUMN", "Leave it out. Repeatable.")] = None,
    keep: Annotated[list[str] | None, _option("COLUMN", "Use it, whatever it looks like.")] = None,
    categorical: Annotated[list[str] | None, _option("COLUMN", "Make indicators of it.")] = None,
    missing: Annotated[
        Missing, _option(None, "Drop incomplete rows, or fill them.")
    ] = Missing.drop,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, _option("NAME", "For example cp1251.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet.")] = None,
) -> None:
    """Choose variables from a data file, by SCAD, MCP or the lasso."""
    from dcbench import selection
    from dcbench.data.options import Reading
    from dcbench.data.variables import read_variables
    from dcbench.report.model import FILES, SETTINGS, model_table, require_free, write_selection

    if lam is not None and criterion:
        raise InputError("give --lam or --criterion, not both.")
    folder = out or Path("results") / f"{data.stem}_selection"
    reading = Reading(
        drop or (),
        keep or (),
        "mean" if missing == "mean" else "drop",
        categorical or (),
        encoding,
        decimal,
        sheet,
    )
    variables = read_variables(data, target, reading)
    require_free(folder, data)
    for note in variables.notes[:MAX_NOTES]:
        complain(f"note: {note}")
    if len(variables.notes) > MAX_NOTES:
        complain("note: the rest of the notes are in selection.json.")
    fitting: dict[str, Any] = {"penalty": penalty, "a": a, "lam": lam, "folds": folds, "seed": seed}
    rule = criterion or Criterion.cv
    chosen = selection.select(variables.X, variables.y, criterion=rule, **fitting)
    used = rule if lam is None else None
    show([model_table(variables, chosen, penalty, used)])
    settings = {"data": data.name, "target": target, "criterion": used}
    write_selection(folder, variables, chosen, settings | fitting | vars(reading))
    complain(f"Wrote {', '.join([*FILES, SETTINGS])} to {folder}.")
