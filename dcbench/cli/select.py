"""`dcbench select`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from dcbench.cli.console import complain, progress, show
from dcbench.cli.options import AsIs, Decimal, Encoding, NoHeader, Sheet
from dcbench.common.errors import InputError, brief

Penalty = StrEnum("Penalty", ["auto", "scad", "mcp", "lasso"])
Ties = StrEnum("Ties", ["breslow", "efron"])
Criterion = StrEnum("Criterion", ["cv", "cv_1se", "bic", "ebic", "fdr"])
Family = StrEnum("Family", ["gaussian", "binomial", "poisson", "cox"])
Missing = StrEnum("Missing", ["drop", "mean"])

_DEFAULT_FDR = 0.1
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


def _option(metavar: str | None, text: str, **settings: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, case_sensitive=False, **settings)


def select(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="A table, as text, a workbook or Parquet.")
    ],
    target: Annotated[str, _option("COLUMN", "The response; for cox, the time.")],
    out: Annotated[Path | None, _option("DIR", "Default: results/NAME_selection.")] = None,
    penalty: Annotated[Penalty, _option(None, "auto is SCAD or the lasso.")] = Penalty.auto,
    a: Annotated[float | None, _option("X", "Its shape. Default: 3.7; for MCP 3.")] = None,
    criterion: Annotated[Criterion | None, _option(None, "How to choose lam. Default: cv.")] = None,
    lam: Annotated[float | None, _option("X", "Use this lam, and no criterion.")] = None,
    fdr: Annotated[float | None, _option("Q", "The share that may be noise. Default: 0.1.")] = None,
    folds: Annotated[int, _option("K", "Folds of cross-validation.", min=2)] = 10,
    seed: Annotated[int, _option("N", "Fixes the folds.", min=0)] = 0,
    family: Annotated[Family | None, _option(None, "Default: gaussian; binomial for text.")] = None,
    event: Annotated[str | None, _option("COLUMN", "For cox: 1 for an event, else 0.")] = None,
    event_value: Annotated[str | None, _option("V", "The value that marks an event.")] = None,
    positive: Annotated[str | None, _option("V", "For binomial: the class that is 1.")] = None,
    offset: Annotated[str | None, _option("COLUMN", "Added to the linear predictor.")] = None,
    exposure: Annotated[
        str | None, _option("COLUMN", "Time at risk; an offset of its log.")
    ] = None,
    strata: Annotated[str | None, _option("COLUMN", "For cox: a baseline hazard for each.")] = None,
    entry: Annotated[str | None, _option("COLUMN", "For cox: when a row's time began.")] = None,
    ties: Annotated[Ties | None, _option(None, "For cox: tied times. Default: breslow.")] = None,
    weights: Annotated[str | None, _option("COLUMN", "The rows' weights.")] = None,
    relative_weights: Annotated[
        bool, typer.Option("--relative-weights", help="For survey weights: n counts the rows.")
    ] = False,
    fold_by: Annotated[
        str | None, _option("COLUMN", "Rows that share it share a fold. Default: an identifier.")
    ] = None,
    unpenalized: Annotated[list[str] | None, _option("COLUMN", "Always in the model.")] = None,
    group_factors: Annotated[
        bool, typer.Option("--group-factors", help="A column's indicators enter together.")
    ] = False,
    alpha: Annotated[float, _option("A", "Below 1, the rest is a ridge penalty.")] = 1.0,
    lam_min_ratio: Annotated[
        float | None, _option("R", "Where the grid ends, over lam_max.")
    ] = None,
    max_df: Annotated[int | None, _option("K", "The most variables on the path.", min=0)] = None,
    drop: Annotated[list[str] | None, _option("COLUMN", "Leave it out. Repeatable.")] = None,
    keep: Annotated[list[str] | None, _option("COLUMN", "Use it, whatever it looks like.")] = None,
    categorical: Annotated[list[str] | None, _option("COLUMN", "Make indicators of it.")] = None,
    reference: Annotated[
        list[str] | None, _option("COLUMN=LEVEL", "Compare its other levels with this.")
    ] = None,
    numeric: Annotated[list[str] | None, _option("COLUMN", "Read <1 as 1; a word as NA.")] = None,
    missing: Annotated[
        Missing, _option(None, "Drop incomplete rows, or fill them.")
    ] = Missing.drop,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    no_header: NoHeader = False,
    as_is: AsIs = False,
) -> None:
    """Choose variables from a data file, by SCAD, MCP or the lasso."""
    from dcbench import selection
    from dcbench.selection import flags
    from dcbench.selection.output.folder import require_free, write_selection
    from dcbench.selection.output.summary import model_table
    from dcbench.tabular.options import Reading
    from dcbench.tabular.roles import Roles
    from dcbench.tabular.variables import read_variables

    chosen_by = flags.implied_criterion(criterion, lam, fdr)
    unpenalized = unpenalized or []
    folder = out or _default_folder(data)
    if relative_weights and not weights:
        raise InputError("it needs --weights COLUMN.", "--relative-weights")
    roles = Roles(
        family=family,
        event=event,
        weights=weights,
        fold_by=fold_by,
        event_value=event_value,
        positive=positive,
        offset=offset,
        exposure=exposure,
        strata=strata,
        entry=entry,
    )
    roles = replace(roles, family=flags.implied_family(roles, ties))
    reading = Reading(
        drop=drop or (),
        keep=[*(keep or ()), *unpenalized],
        missing="mean" if missing == "mean" else "drop",
        categorical=categorical or (),
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        numeric=numeric or (),
        header=not no_header,
        as_is=as_is,
        reference=reference or (),
    )

    variables = read_variables(data, target, reading, roles)
    require_free(folder, data, is_cox=bool(event))
    row_weights = flags.row_weights(variables, relative_weights)
    fold_ids = flags.fold_ids(variables, chosen_by, folds, seed)
    for note in variables.notes:
        complain(f"note: {note}")

    # These go both to the fit and into the folder's record.
    fit_options: dict[str, Any] = {
        "penalty": penalty,
        "a": a,
        "lam": lam,
        "fdr": _DEFAULT_FDR if fdr is None else fdr,
        "folds": folds,
        "seed": seed,
        "alpha": alpha,
        "lam_min_ratio": lam_min_ratio,
        "max_df": max_df,
        "ties": ties,
        "family": roles.family or flags.default_family(variables),
    }
    with _errors_naming_flags(target):
        chosen = selection.select(
            variables.X,
            variables.response,
            criterion=chosen_by or Criterion.cv,  # It is not used if lam is given.
            weights=row_weights,
            offset=variables.offset,
            strata=variables.strata,
            entry=variables.entry,
            penalty_factors=flags.penalty_factors(variables, unpenalized),
            groups=variables.sources if group_factors else None,
            fold_ids=fold_ids,
            progress=progress,
            **fit_options,
        )

    settings = {
        "data": data.name,
        "target": target,
        "criterion": chosen_by,
        **vars(roles),
        "unpenalized": unpenalized,
        "group_factors": group_factors,
        "relative_weights": relative_weights,
        **fit_options,
    }
    show([model_table(variables, chosen, settings)])
    written = write_selection(folder, variables, chosen, reading, settings)
    complain(f"Wrote {', '.join(written)} to {folder}.")


def _default_folder(data: Path) -> Path:
    name = data.stem
    if data.suffix.lower() in _COMPRESSED_SUFFIXES:
        name = Path(name).stem
    return Path("results") / f"{name}_selection"


@contextmanager
def _errors_naming_flags(target: str) -> Iterator[None]:
    """Where an error names an argument of the Python function, name what the user typed."""
    try:
        yield
    except InputError as error:
        typed = {
            "y": brief(target),
            "fold_ids": "--fold-by",
            "lam_min_ratio": "--lam-min-ratio",
            "fdr": "--fdr",
            "offset": "--offset",
        }
        raise InputError(error.reason, typed.get(error.key or "", error.key)) from None
