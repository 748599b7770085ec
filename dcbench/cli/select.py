"""`dcbench select`."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dcbench.cli.console import complain, progress, show
from dcbench.cli.options import AsIs, Decimal, Encoding, NoHeader, Sheet
from dcbench.common.errors import InputError, brief, list_names

if TYPE_CHECKING:
    from dcbench.tabular.variables import Variables

Penalty = StrEnum("Penalty", ["scad", "mcp", "lasso"])
Criterion = StrEnum("Criterion", ["cv", "cv_1se", "bic", "ebic"])
Family = StrEnum("Family", ["gaussian", "binomial", "poisson", "cox"])
Missing = StrEnum("Missing", ["drop", "mean"])

_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


def _option(metavar: str | None, text: str, **settings: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, case_sensitive=False, **settings)


def select(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="A table, as text, a workbook or Parquet.")
    ],
    target: Annotated[str, _option("COLUMN", "The response; for cox, the time.")],
    out: Annotated[Path | None, _option("DIR", "Default: results/NAME_selection.")] = None,
    penalty: Annotated[Penalty, _option(None, "The penalty.")] = Penalty.scad,
    a: Annotated[float | None, _option("X", "Its shape. Default: 3.7; for MCP 3.")] = None,
    criterion: Annotated[Criterion | None, _option(None, "How to choose lam. Default: cv.")] = None,
    lam: Annotated[float | None, _option("X", "Use this lam, and no criterion.")] = None,
    folds: Annotated[int, _option("K", "Folds of cross-validation.", min=2)] = 10,
    seed: Annotated[int, _option("N", "Fixes the folds.", min=0)] = 0,
    family: Annotated[Family | None, _option(None, "Default: gaussian; binomial for text.")] = None,
    event: Annotated[str | None, _option("COLUMN", "For cox: 1 for an event, else 0.")] = None,
    event_value: Annotated[str | None, _option("V", "The value that marks an event.")] = None,
    positive: Annotated[str | None, _option("V", "For binomial: the class that is 1.")] = None,
    weights: Annotated[str | None, _option("COLUMN", "The rows' weights.")] = None,
    relative_weights: Annotated[
        bool, typer.Option("--relative-weights", help="They are no counts; n counts the rows.")
    ] = False,
    fold_by: Annotated[str | None, _option("COLUMN", "Rows that share it share a fold.")] = None,
    unpenalized: Annotated[list[str] | None, _option("COLUMN", "Always in the model.")] = None,
    group_factors: Annotated[
        bool, typer.Option("--group-factors", help="A column's indicators enter together.")
    ] = False,
    alpha: Annotated[float, _option("A", "Below 1, the rest is a ridge penalty.")] = 1.0,
    lam_min_ratio: Annotated[float | None, _option("R", "The last lam over the first.")] = None,
    max_df: Annotated[int | None, _option("K", "The most variables on the path.", min=0)] = None,
    drop: Annotated[list[str] | None, _option("COLUMN", "Leave it out. Repeatable.")] = None,
    keep: Annotated[list[str] | None, _option("COLUMN", "Use it, whatever it looks like.")] = None,
    categorical: Annotated[list[str] | None, _option("COLUMN", "Make indicators of it.")] = None,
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
    from dcbench.selection.folds import folds_by_label
    from dcbench.selection.output.folder import require_free, write_selection
    from dcbench.selection.output.summary import model_table
    from dcbench.tabular.options import Reading
    from dcbench.tabular.roles import Roles
    from dcbench.tabular.variables import read_variables

    if lam is not None and criterion:
        raise InputError("give --lam or --criterion, not both.")
    if lam is None and criterion is None:
        criterion = Criterion.cv
    unpenalized = unpenalized or []
    folder = out or _default_folder(data)
    if event_value is not None and not event:
        raise InputError("it is for --family cox, and needs --event COLUMN.", "--event-value")
    if relative_weights and not weights:
        raise InputError("it needs --weights COLUMN.", "--relative-weights")
    roles = Roles(
        family=_family(family, event, positive),
        event=event,
        weights=weights,
        fold_by=fold_by,
        event_value=event_value,
        positive=positive,
    )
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
    )

    variables = read_variables(data, target, reading, roles)
    require_free(folder, data)
    row_weights = _weights(variables, relative_weights)
    for note in variables.notes:
        complain(f"note: {note}")

    # These go both to the fit and into the folder's record.
    fit_options: dict[str, Any] = {
        "penalty": penalty,
        "a": a,
        "lam": lam,
        "folds": folds,
        "seed": seed,
        "alpha": alpha,
        "lam_min_ratio": lam_min_ratio,
        "max_df": max_df,
        "family": roles.family or _default_family(variables),
    }
    with _errors_naming_flags(target):
        fold_ids = None
        if fold_by:
            fold_ids = folds_by_label(variables.others["fold_by"].values, folds, seed)
        chosen = selection.select(
            variables.X,
            variables.response,
            criterion=criterion or Criterion.cv,  # It is not used if lam is given.
            weights=row_weights,
            penalty_factors=_penalty_factors(variables, unpenalized),
            groups=variables.sources if group_factors else None,
            fold_ids=fold_ids,
            progress=progress,
            **fit_options,
        )

    show([model_table(variables, chosen, penalty, criterion)])
    settings = {
        "data": data.name,
        "target": target,
        "criterion": criterion,
        **vars(roles),
        "unpenalized": unpenalized,
        "group_factors": group_factors,
        "relative_weights": relative_weights,
        **fit_options,
    }
    written = write_selection(folder, variables, chosen, reading, settings)
    complain(f"Wrote {', '.join(written)} to {folder}.")


def _family(given: Family | None, event: str | None, positive: str | None) -> Family | None:
    """Return the family that the flags name or imply, or None if the target is to decide."""
    if positive is not None:
        if event or given not in (None, Family.binomial):
            raise InputError("it is only for --family binomial.", "--positive")
        return Family.binomial
    if event and given is None:
        return Family.cox
    if bool(event) != (given == Family.cox):
        raise InputError("--family cox and --event COLUMN go together; --target is then the time.")
    return given


def _default_family(variables: "Variables") -> Family:
    if variables.outcome.levels:
        return Family.binomial
    return Family.gaussian


def _default_folder(data: Path) -> Path:
    name = data.stem
    if data.suffix.lower() in _COMPRESSED_SUFFIXES:
        name = Path(name).stem
    return Path("results") / f"{name}_selection"


def _weights(variables: "Variables", are_relative: bool) -> Any:
    """Return the rows' weights, and say so if they count as many more rows than there are."""
    weights = variables.weights
    if weights is None:
        return None
    rows = int((weights > 0).sum())
    if are_relative and rows:
        return weights * (rows / weights.sum())
    if (weights % 1 == 0).all() and weights.sum() > rows:
        note = (
            f"The weights are whole, and so were read as counts: n is {weights.sum():,.0f}, not "
            f"{rows:,}. If they are survey weights, add --relative-weights."
        )
        variables.notes.append(note)
    return weights


def _penalty_factors(variables: "Variables", unpenalized: list[str]) -> list[float]:
    free_columns: set[str] = set()
    for name in unpenalized:
        free_columns.update(variables.kept[name])
    absent = sorted(free_columns.difference(variables.sources))
    if absent:
        raise InputError(f"{list_names(absent)} is not among the predictors.", "--unpenalized")
    return [float(source not in free_columns) for source in variables.sources]


@contextmanager
def _errors_naming_flags(target: str) -> Iterator[None]:
    """Where an error names an argument of the Python function, name what the user typed."""
    try:
        yield
    except InputError as error:
        typed = {"y": brief(target), "fold_ids": "--fold-by", "lam_min_ratio": "--lam-min-ratio"}
        raise InputError(error.reason, typed.get(error.key or "", error.key)) from None
