"""The columns that are not predictors: the target, the event, the weights and so on.

Throughout, `j` is a column's position in the table.
"""

import re
from dataclasses import dataclass

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError, brief, list_names, list_rows
from dcbench.tabular.codes import CodedColumn
from dcbench.tabular.columns import Column, known_values, read_levels, read_numbers
from dcbench.tabular.identifiers import are_date_numbers, are_date_texts
from dcbench.tabular.levels import match_levels
from dcbench.tabular.notes import Notes, as_option
from dcbench.tabular.numbers import as_text, is_code, is_missing
from dcbench.tabular.tables.header import canonical
from dcbench.tabular.tables.table import DataTable

# These answer the question that the column's name asks.
_YES = {"1", "yes", "y", "true", "t"}
_NO = {"0", "no", "n", "false", "f"}
_EVENT_WORDS = _YES | {"event", "dead", "death", "died", "deceased"}
_CENSORED_WORDS = _NO | {"censored", "alive", "living", "survived"}
_NAMED_FOR_CENSORING = re.compile(r"(?<!li)cens(?!us)|cnsr|alive|living|surviv(ed|or)|event ?free")
# What the target of these families is called.
_NEVER_NEGATIVE = {"poisson": "A count", "cox": "A survival time"}


@dataclass(frozen=True)
class Roles:
    """The model's family, and the names of the columns that have a special part in it.

    Attributes
    ----------
    family : str or None
        If it is None, a target of two text values is binomial, and any other gaussian.
    event : str or None
        The column that tells an event from a censored time.
    weights : str or None
        The column of the rows' weights.
    fold_by : str or None
        The column whose equal values stay in one fold of cross-validation. By default the rows
        that share an identifier do. "none", if no column has that name, keeps no rows together.
    event_value : str or None
        The value of the `event` column that marks an event. Any other marks a censored time.
    positive : str or None
        The class of a binomial target that counts as 1. By default it is the one that sorts last.
    offset, exposure : str or None
        The column that is added to the linear predictor, or whose logarithm is.
    strata : str or None
        The column whose values each have a baseline hazard of their own.
    entry : str or None
        The column of the times at which the rows came under observation.
    """

    family: str | None = "gaussian"
    event: str | None = None
    weights: str | None = None
    fold_by: str | None = None
    event_value: str | None = None
    positive: str | None = None
    offset: str | None = None
    exposure: str | None = None
    strata: str | None = None
    entry: str | None = None


NO_ROLES = Roles()


def read_target(
    table: DataTable, j: int, roles: Roles, forced: bool, notes: Notes
) -> Column | CodedColumn:
    """Read the target. For two classes it has `levels`, of which the second is coded 1.

    If it is `forced`, as by --numeric, a bound is read as its number and any other word as missing.
    """
    family = roles.family
    column = read_numbers(table, j, forced, notes)
    if roles.event:
        _refuse_dates(table, j, column)
    if family == "binomial":
        return _read_classes(table, j, column, roles.positive, notes)
    if not isinstance(column, Column):
        return _read_text_target(table, j, family, column, notes)
    if family in _NEVER_NEGATIVE:
        _require_not_negative(table, j, column.values, _NEVER_NEGATIVE[family])
    return column


def _refuse_dates(table: DataTable, j: int, as_numbers: object) -> None:
    if isinstance(as_numbers, Column):
        are_dates = are_date_numbers(table.names[j], known_values(as_numbers.values))
    else:
        are_dates = are_date_texts([text for text in set(table.text(j)) if not is_missing(text)])
    if are_dates:
        example = brief(next(text for text in table.text(j) if not is_missing(text)))
        raise InputError(
            f"{table.path}: {brief(table.labels[j])} holds dates, such as {example}. Cox's model "
            "needs a duration: add a column such as the days from each row's start to its end."
        )


def _read_classes(
    table: DataTable, j: int, as_numbers: object, positive: str | None, notes: Notes
) -> Column:
    if isinstance(as_numbers, Column):
        column = _numbers_as_levels(as_numbers)
    else:
        column = read_levels(table, j, literal=False, notes=notes)
    levels = column.levels or []
    if len(levels) != 2:
        cause = f"{brief(table.names[j])} must have two values, not {len(levels):,}"
        raise InputError(f"{table.path}: {cause}: {list_names(levels) or 'it is empty'}.")
    if positive is not None and _require_level(table, column, positive, "--positive") == 0:
        return Column(column.name, 1 - column.values, levels[::-1])
    return column


def _read_text_target(
    table: DataTable, j: int, family: str | None, coded: CodedColumn | None, notes: Notes
) -> Column | CodedColumn:
    """A target that is not all numbers is of use only as two classes."""
    own_notes = Notes()
    column = read_levels(table, j, literal=False, notes=own_notes)
    levels = column.levels or []
    if len(levels) == 2 and family is None:
        notes.take(own_notes)
        return column
    if coded:
        return coded._replace(remedy="numeric")
    if all(map(is_code, levels)):
        hint = f"To read such bounds as numbers, add {as_option('--numeric', [column.name])}."
    elif len(levels) == 2:
        hint = "Its two values need --family binomial."
    else:
        hint = f"The target must be numeric or have two values, but has {list_names(levels)}."
    row = table.parse(j).words[0]
    raise table.error(row, j, f"{brief(table.at(row, j))} is not a number. {hint}")


def read_event(table: DataTable, j: int, roles: Roles, notes: Notes) -> Column:
    """Read a survival status as 1 for an event and 0 if censored.

    The result's `levels` are how the file spells censoring and an event, such as "no" and "yes".
    """
    status = read_status(table, j, notes)
    levels = status.levels or []
    are_answers = {canonical(level) for level in levels} <= _YES | _NO | {"2"}
    if roles.event_value is not None:
        _require_level(table, status, roles.event_value, "--event-value")
    elif are_answers and _NAMED_FOR_CENSORING.search(canonical(status.name)):
        raise InputError(
            f"{table.path}: {brief(status.name)} is named for censoring, so which of its values "
            f"({list_names(levels)}) marks an event is in doubt. Say it with --event-value."
        )
    return code_events(table, status, roles.event_value, notes)


def read_status(table: DataTable, j: int, notes: Notes) -> Column:
    """Read a column of numbers or words as levels."""
    parsed = table.parse(j)
    if parsed.words:
        return read_levels(table, j, literal=False, notes=notes)
    return _numbers_as_levels(Column(table.labels[j], parsed.values))


def code_events(table: DataTable, status: Column, event_value: str | None, notes: Notes) -> Column:
    """Turn the levels of a status into 0 and 1, by `event_value` or else by the usual codings."""
    levels = status.levels or []
    if event_value is None:
        event_codes = _usual_event_codes(table, status)
    else:
        event_codes = _matching_codes(status, event_value)
    events = [levels[code] for code in event_codes]
    censored = [level for level in levels if level not in events]
    name = brief(status.name)
    if event_value is None and events not in ([], ["1"]):
        notes.add(f"In {name}, {list_names(events)} was read as an event.")
    if event_value is not None and len(censored) > 1:
        notes.add(f"In {name}, {list_names(censored)} all count as censored.")
    values = np.where(np.isnan(status.values), np.nan, np.isin(status.values, event_codes))
    return Column(status.name, values, [" or ".join(censored) or "0", " or ".join(events) or "1"])


def _usual_event_codes(table: DataTable, status: Column) -> list[int]:
    levels = status.levels or []
    if levels in (["1", "2"], ["2"]):  # as in R's survival package
        return [levels.index("2")]
    # In a level such as "1:DECEASED", what is before the colon counts.
    words = [canonical(level).partition(":")[0] for level in levels]
    if not set(words) <= _EVENT_WORDS | _CENSORED_WORDS:
        raise InputError(
            f"{table.path}: {brief(status.name)} must be 1 for an event and 0 if censored "
            f"(or yes and no, or dead and alive), but has {list_names(levels)}. "
            "Name the value that marks an event with --event-value."
        )
    return [code for code, word in enumerate(words) if word in _EVENT_WORDS]


def read_weights(table: DataTable, j: int, roles: Roles, notes: Notes) -> Column:
    """Read the rows' weights, which must be numbers that are not negative."""
    column = read_offset(table, j, roles, notes)
    _require_not_negative(table, j, column.values, "A weight")
    return column


def read_offset(table: DataTable, j: int, roles: Roles, notes: Notes) -> Column:
    """Read a column that must hold numbers."""
    column = read_numbers(table, j, forced=False, notes=notes)
    if not isinstance(column, Column):
        table.numbers(j)  # refuses the first word, and names its cell
    assert isinstance(column, Column)
    return column


def read_exposure(table: DataTable, j: int, roles: Roles, notes: Notes) -> Column:
    """Read the time or the population at risk."""
    column = read_offset(table, j, roles, notes)
    _require_not_negative(table, j, column.values, "An exposure")
    return column


def read_entry(table: DataTable, j: int, roles: Roles, notes: Notes) -> Column:
    """Read the times at which the rows came under observation."""
    _refuse_dates(table, j, read_numbers(table, j, forced=False, notes=Notes()))
    return read_offset(table, j, roles, notes)


def require_entry_first(table: DataTable, j: int, entry: Vector, times: Vector) -> None:
    """Refuse the rows whose entry, in the column j, is not before their time."""
    cause = "An entry must be before its row's time. Empty the cell to leave the row out."
    _refuse_rows(table, j, entry >= times, cause)


def unexposed_rows(table: DataTable, j: int, exposure: Vector, events: Vector) -> Array:
    """Mark the rows with no exposure, in the column j. They tell nothing, and can have no event."""
    cause = "An exposure of 0 can have no events. Empty the cell to leave its row out."
    _refuse_rows(table, j, (exposure == 0) & (events > 0), cause)
    return np.asarray(exposure == 0)


def read_strata(table: DataTable, j: int, roles: Roles, notes: Notes) -> Column:
    """Read the strata, whether numbers or text, as levels."""
    return read_status(table, j, notes)


def read_folds(table: DataTable, j: int, roles: Roles, notes: Notes) -> Column:
    """Read the column that groups the rows for cross-validation, as numbers or as text."""
    parsed = table.parse(j)
    if parsed.words:
        return read_levels(table, j, literal=False, notes=notes)
    return Column(table.labels[j], parsed.values)


# Keyed by the fields of `Roles` that name a column.
READERS = {
    "event": read_event,
    "weights": read_weights,
    "fold_by": read_folds,
    "offset": read_offset,
    "exposure": read_exposure,
    "strata": read_strata,
    "entry": read_entry,
}


def _numbers_as_levels(column: Column) -> Column:
    distinct = np.unique(known_values(column.values))
    codes = np.where(np.isnan(column.values), np.nan, np.searchsorted(distinct, column.values))
    return Column(column.name, codes, [as_text(value + 0.0) for value in distinct.tolist()])


def _matching_codes(column: Column, value: str) -> list[int]:
    """The position of the level that a user's value names, if there is one."""
    codes = match_levels([value], column.levels or []).codes
    return [int(code) for code in known_values(codes)]


def _require_level(table: DataTable, column: Column, value: str, flag: str) -> int:
    codes = _matching_codes(column, value)
    if not codes:
        cause = f"{brief(column.name)} in {table.path} has no value {brief(value)}."
        raise InputError(f"{cause} It has {list_names(column.levels or []) or 'none'}.", flag)
    return codes[0]


def _require_not_negative(table: DataTable, j: int, values: Vector, what: str) -> None:
    _refuse_rows(table, j, values < 0, f"{what} cannot be negative.")


def _refuse_rows(table: DataTable, j: int, is_wrong: Array, cause: str) -> None:
    lines = [table.lines[row] for row in np.flatnonzero(is_wrong)]
    if lines:
        place = f"{list_rows(lines)}, column {brief(table.labels[j])}"
        raise InputError(f"{table.path}: {place}: {cause}")
