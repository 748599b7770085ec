"""What the flags of `dcbench select` imply for the fit, and which of them go together."""

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError, list_names
from dcbench.selection.families import family_named
from dcbench.selection.folds import folds_by_label
from dcbench.tabular.roles import Roles
from dcbench.tabular.variables import Variables


def implied_criterion(given: str | None, lam: float | None, fdr: float | None) -> str | None:
    """Return the criterion that the flags name or imply, or None if lam is given."""
    if fdr is not None:
        if lam is not None or given not in (None, "fdr"):
            raise InputError("it is only for --criterion fdr.", "--fdr")
        return "fdr"
    if lam is None:
        return given or "cv"
    if given:
        raise InputError("give --lam or --criterion, not both.")
    return None


def implied_family(roles: Roles, ties: str | None) -> str | None:
    """Return the family that the flags name or imply, or None if the target is to decide."""
    family = roles.family
    if family is None:
        if roles.event:
            family = "cox"
        elif roles.positive is not None:
            family = "binomial"
        elif roles.exposure:
            family = "poisson"

    if roles.positive is not None and family != "binomial":
        raise InputError("it is only for --family binomial.", "--positive")
    for_survival = {
        "--event-value": roles.event_value,
        "--strata": roles.strata,
        "--entry": roles.entry,
        "--ties": ties,
    }
    for flag, value in for_survival.items():
        if value is not None and not roles.event:
            raise InputError("it is for --family cox, and needs --event COLUMN.", flag)
    if bool(roles.event) != (family == "cox"):
        raise InputError("--family cox and --event COLUMN go together; --target is then the time.")
    if roles.exposure and roles.offset:
        raise InputError("give --offset or --exposure, not both.")
    if roles.exposure and not family_named(str(family)).is_rate:
        raise InputError("it is for --family poisson or cox. See --offset.", "--exposure")
    return family


def default_family(variables: Variables) -> str:
    """Return the family for a target whose flags imply none."""
    if variables.outcome.levels:
        return "binomial"
    return "gaussian"


def row_weights(variables: Variables, are_relative: bool) -> Vector | None:
    """Return the rows' weights, and say so if they count as many more rows than there are."""
    weights = variables.weights
    if weights is None:
        return None
    rows = int((weights > 0).sum())
    if are_relative and rows:
        return weights * (rows / float(weights.sum()))
    if (weights % 1 == 0).all() and weights.sum() > rows:
        note = (
            f"The weights are whole, and so were read as counts: n is {weights.sum():,.0f}, not "
            f"{rows:,}. If they are survey weights, add --relative-weights."
        )
        variables.notes.append(note)
    return weights


def fold_ids(variables: Variables, criterion: str | None, folds: int, seed: int) -> Array | None:
    """Return folds that keep together the rows of --fold-by, or else of an identifier."""
    if "fold_by" in variables.others:
        return folds_by_label(variables.others["fold_by"].values, folds, seed)
    subjects = variables.subjects
    if subjects is None:
        return None
    repeats = f"{list_names(subjects.names)} repeats ({subjects.codes.max() + 1:,} groups of rows)"
    if criterion in ("cv", "cv_1se"):
        note = f"{repeats}, so rows that share it share a fold (--fold-by none overrides)."
        variables.notes.append(note)
    elif variables.entry is None:  # A subject's intervals are independent in Cox's likelihood.
        note = f"{repeats}, but only --criterion cv and cv_1se allow for rows that belong together."
        variables.notes.append(note)
    return folds_by_label(subjects.codes, folds, seed)


def penalty_factors(variables: Variables, unpenalized: list[str]) -> list[float]:
    """Return 0 for each term of the columns that are to be unpenalised, and 1 for the rest."""
    free_columns: set[str] = set()
    for name in unpenalized:
        free_columns.update(variables.kept[name])
    absent = sorted(free_columns.difference(variables.sources))
    if absent:
        raise InputError(f"{list_names(absent)} is not among the predictors.", "--unpenalized")
    return [float(source not in free_columns) for source in variables.sources]
