"""From a table to X and y. Whatever is left out or filled in gets a note.

Throughout, `j` is a column's position in the table.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError, brief, list_names, listed
from dcbench.tabular.codes import CodedColumn, coded_error
from dcbench.tabular.columns import EMPTY, MOSTLY_MISSING, Column, Kind, LeftOut, read_column
from dcbench.tabular.identifiers import IDENTIFYING, NUMBERING
from dcbench.tabular.notes import Notes, as_option
from dcbench.tabular.options import NO_OPTIONS, Dialect, Reading
from dcbench.tabular.predictor import Learnt, Predictor, learn_predictor
from dcbench.tabular.references import with_references
from dcbench.tabular.roles import (
    NO_ROLES,
    READERS,
    Roles,
    read_folds,
    read_target,
    require_entry_first,
    unexposed_rows,
)
from dcbench.tabular.rows import Mask, hint_at_levels, usable_rows
from dcbench.tabular.subjects import Subjects, find_subjects
from dcbench.tabular.tables.grid import MAX_CELLS
from dcbench.tabular.tables.reader import read_table
from dcbench.tabular.tables.table import DataTable


@dataclass(frozen=True)
class Variables:
    """A data file as a model takes it, with only the rows that can be fitted.

    Attributes
    ----------
    X : Matrix
        A column for each term: a number, or the indicator of a level.
    outcome : Column
        The target.
    predictors : list of Predictor
        The file's columns that give those of X, in turn.
    others : dict
        The columns that `Roles` named, under the names of its fields. The event's
        values are 0 and 1, and its `levels` are how the file spells censoring and an event.
    roles : Roles
        What the user said of those columns and the target.
    kept : dict
        For each entry of `Reading.keep`, the labels of the columns that it names.
    columns : list of str
        The labels of all the file's columns.
    dialect : Dialect
        How the file was written.
    notes : list of str
        What was skipped, left out, merged or filled in.
    subjects : Subjects or None
        The rows that share an identifier, unless `Roles.fold_by` says what belongs together.
    """

    X: Matrix
    outcome: Column
    predictors: list[Predictor]
    others: dict[str, Column]
    roles: Roles
    kept: dict[str, list[str]]
    columns: list[str]
    dialect: Dialect
    notes: list[str]
    subjects: Subjects | None = None

    @property
    def y(self) -> Vector:
        """The target's values, which for two classes are 0 and 1."""
        return self.outcome.values

    @property
    def response(self) -> Array:
        """y, or for survival data a column of times and one of events."""
        if "event" in self.others:
            return np.column_stack([self.y, self.others["event"].values])
        return self.y

    @property
    def weights(self) -> Vector | None:
        """The rows' weights, if a column gives them."""
        if "weights" in self.others:
            return self.others["weights"].values
        return None

    @property
    def entry(self) -> Vector | None:
        """When the rows came under observation, if a column gives that."""
        if "entry" in self.others:
            return self.others["entry"].values
        return None

    @property
    def offset(self) -> Vector | None:
        """The column of offsets or the logarithm of the exposures, if there is either."""
        if "exposure" in self.others:
            return np.log(self.others["exposure"].values)
        if "offset" in self.others:
            return self.others["offset"].values
        return None

    @cached_property
    def strata(self) -> list[str] | None:
        """The name of each row's stratum, if a column gives them."""
        if "strata" not in self.others:
            return None
        column = self.others["strata"]
        assert column.levels
        return [column.levels[code] for code in column.values.astype(int).tolist()]

    @cached_property
    def terms(self) -> list[str]:
        """The name of each column of X."""
        return [term for predictor in self.predictors for term in predictor.terms]

    @cached_property
    def shown_terms(self) -> list[str]:
        """Those names as they are printed."""
        return [term for predictor in self.predictors for term in predictor.shown_terms]

    @cached_property
    def sources(self) -> list[str]:
        """The file's column that each column of X comes from."""
        return [predictor.name for predictor in self.predictors for _ in predictor.means]


def read_variables(
    path: Path, target: str, reading: Reading = NO_OPTIONS, roles: Roles = NO_ROLES
) -> Variables:
    """Read a data file as X and y, or raise an InputError that says what to change.

    Parameters
    ----------
    path : Path
        The file.
    target : str
        The name of the column to predict.
    reading : Reading, optional
        What the user said of the file and its columns.
    roles : Roles, optional
        The model's family, and the other columns that are no predictors.
    """
    table = read_table(path, [target], reading)
    notes = Notes(table.notes)
    target_position = table.position(target)
    kinds = _stated_kinds(table)
    role_positions = _role_positions(table, roles)
    if target_position in role_positions.values():
        raise InputError(f"{table.path}: {brief(target)} is the target, and can be nothing else.")

    is_forced = kinds.get(target_position) == "numeric"
    outcome = read_target(table, target_position, roles, is_forced, notes)
    others = {role: READERS[role](table, j, roles, notes) for role, j in role_positions.items()}
    found = _read_candidates(table, {target_position, *role_positions.values()}, kinds, notes)
    if isinstance(outcome, CodedColumn):
        raise coded_error(table, [outcome, *found.coded])
    if found.coded:
        raise coded_error(table, found.coded)
    if not found.columns:
        cause = f"{table.path}: no column is left to predict from."
        raise InputError(" ".join([cause, *notes.lines()]))

    if "entry" in others:
        require_entry_first(table, role_positions["entry"], others["entry"].values, outcome.values)
    is_unexposed = np.zeros(len(table.lines), bool)
    if "exposure" in others:
        exposure = others["exposure"].values
        events = others.get("event", outcome).values
        is_unexposed = unexposed_rows(table, role_positions["exposure"], exposure, events)
    rows = usable_rows(table, outcome, others.values(), found.columns, is_unexposed, notes)
    columns = with_references(table, found.columns, rows)
    # A slice spares a copy of every column.
    fitted = slice(None) if rows.all() else np.flatnonzero(rows)
    learnt = [learn_predictor(column, column.values[fitted]) for column in columns.values()]
    predictors = [predictor for predictor, _ in learnt]
    indicator_notes = _check_indicators(table, predictors, int(rows.sum()))
    _note_constants(predictors, notes)
    subjects = None
    if not roles.fold_by:
        identifiers = [read_folds(table, j, roles, Notes()) for j in _identifiers(table, found)]
        subjects = find_subjects([_only_rows(column, rows) for column in identifiers])
    return Variables(
        X=_design_matrix(learnt),
        outcome=_only_rows(outcome, rows),
        predictors=predictors,
        others={role: _only_rows(column, rows) for role, column in others.items()},
        roles=roles,
        kept={name: _labels(table, table.positions(name)) for name in reading.keep},
        columns=table.labels,
        dialect=table.dialect,
        # The indicators come first, since their number decides how long the fit takes.
        notes=[*indicator_notes, *notes.lines()],
        subjects=subjects,
    )


def _design_matrix(learnt: list[Learnt]) -> Matrix:
    """X in Fortran order, filled in place so that it is never held twice."""
    terms = sum(len(predictor.means) for predictor, _ in learnt)
    X = np.empty((learnt[0].values.size, terms), order="F")
    start = 0
    for predictor, values in learnt:
        stop = start + len(predictor.means)
        X[:, start:stop] = predictor.expand(values).T
        start = stop
    return X


def _only_rows(column: Column, rows: Mask) -> Column:
    return replace(column, values=column.values[rows])


def _labels(table: DataTable, positions: Sequence[int]) -> list[str]:
    return [table.labels[j] for j in positions]


def _role_positions(table: DataTable, roles: Roles) -> dict[str, int]:
    names = {role: getattr(roles, role) for role in READERS}
    if str(roles.fold_by).lower() == "none" and table.find("none") is None:
        del names["fold_by"]
    return {role: table.position(name) for role, name in names.items() if name}


def _stated_kinds(table: DataTable) -> dict[int, Kind]:
    """The columns that --categorical and --numeric name."""
    categorical = table.all_positions(table.reading.categorical)
    numeric = table.all_positions(table.reading.numeric)
    both = _labels(table, list(categorical & numeric))
    if both:
        raise InputError(f"{list_names(both)} cannot be both --categorical and --numeric.")
    kinds: dict[int, Kind] = dict.fromkeys(categorical, "categorical")
    return kinds | dict.fromkeys(numeric, "numeric")


@dataclass
class _Candidates:
    """The columns that might be predictors, sorted by what became of them."""

    columns: dict[int, Column] = field(default_factory=dict)
    coded: list[CodedColumn] = field(default_factory=list)
    left_out_by_reason: dict[str, list[int]] = field(default_factory=dict)


def _read_candidates(
    table: DataTable, with_role: set[int], kinds: dict[int, Kind], notes: Notes
) -> _Candidates:
    excluded = with_role | table.all_positions(table.reading.drop)
    asked_for = table.all_positions(table.reading.keep) | kinds.keys()
    found = _Candidates()
    for j in range(len(table.names)):
        if j in excluded:
            continue
        verdict = read_column(table, j, kinds.get(j), j in asked_for or table.reading.as_is, notes)
        if isinstance(verdict, Column):
            found.columns[j] = verdict
        elif isinstance(verdict, CodedColumn):
            found.coded.append(verdict)
        else:
            found.left_out_by_reason.setdefault(verdict.reason, []).append(j)

    if not found.columns and len(found.left_out_by_reason.get(NUMBERING, ())) == 1:
        (j,) = found.left_out_by_reason.pop(NUMBERING)
        found.columns[j] = Column(table.labels[j], table.numbers(j))
        notes.add(f"Used, though it may only number the rows: {brief(table.labels[j])}.")
    for reason, positions in found.left_out_by_reason.items():
        notes.add(_left_out_note(table, positions, reason))
    return found


def _identifiers(table: DataTable, found: _Candidates) -> list[int]:
    """The columns that were left out as identifiers, by us or by the user."""
    positions = [j for reason in IDENTIFYING for j in found.left_out_by_reason.get(reason, ())]
    for j in sorted(table.all_positions(table.reading.drop)):
        with suppress(InputError):  # A column may be dropped because it cannot be read.
            verdict = read_column(table, j, None, table.reading.as_is, Notes())
            if isinstance(verdict, LeftOut) and verdict.reason in IDENTIFYING:
                positions.append(j)
    return positions


def _left_out_note(table: DataTable, positions: list[int], reason: str) -> str:
    note = f"Left out {list_names(_labels(table, positions), None)}: {reason}"
    if reason == EMPTY:
        return f"{note}."
    if reason == MOSTLY_MISSING:
        hint = hint_at_levels(table, positions)
        return f"{note} (--keep with --missing mean overrides).{hint}"
    return f"{note} (--keep overrides)."


def _note_constants(predictors: list[Predictor], notes: Notes) -> None:
    names = [predictor.name for predictor in predictors if predictor.span[0] == predictor.span[1]]
    if names:
        notes.add(f"Constant, and so never chosen: {list_names(names)}.")


def _check_indicators(table: DataTable, predictors: list[Predictor], rows: int) -> list[str]:
    """Refuse indicators that would make X too large. Otherwise give the note on them, if any."""
    factors = [predictor for predictor in predictors if len(predictor.levels or ()) > 1]
    if not factors:
        return []
    factors.sort(key=lambda factor: len(factor.means), reverse=True)
    count = sum(len(factor.means) for factor in factors)
    noun = "indicators" if count > 1 else "indicator"
    note = f"Text became {count:,} {noun}: {listed([_describe_factor(f) for f in factors])}."
    terms = sum(len(predictor.means) for predictor in predictors)
    if rows * terms > MAX_CELLS:
        raise InputError(
            f"{table.path}: {note} That exceeds the limit of {MAX_CELLS:,} cells. "
            f"Leave some out, as with {as_option('--drop', [factors[0].name])}."
        )
    return [note]


def _describe_factor(factor: Predictor) -> str:
    assert factor.levels
    return f"{brief(factor.name)} ({len(factor.means):,}, against {brief(factor.levels[0])})"
