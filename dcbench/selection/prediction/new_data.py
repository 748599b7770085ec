"""A saved model applied to a file, with a prediction or a reason for each row."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError, brief, list_names, list_rows, unknown
from dcbench.selection.families import family_named
from dcbench.selection.prediction.saved import SavedModel
from dcbench.tabular.columns import LARGEST, Spelling, parse_as
from dcbench.tabular.levels import match_levels
from dcbench.tabular.notes import Notes
from dcbench.tabular.options import Reading
from dcbench.tabular.predictor import Predictor
from dcbench.tabular.tables.edges import Known
from dcbench.tabular.tables.reader import read_table
from dcbench.tabular.tables.table import DataTable, Parsed

# A number this many times their range outside the fitted ones is more likely in another unit.
_FAR_OUTSIDE = 5


@dataclass(frozen=True)
class Predictions:
    """`eta` is the linear predictor for the rows of `table`, and includes their `offset`.

    NaN stands for no prediction.
    """

    model: SavedModel
    table: DataTable
    eta: Vector
    offset: Vector
    notes: Notes

    @property
    def means(self) -> Vector:
        """The mean response for every row of the file in order, the empty ones too."""
        return self.for_every_row(family_named(self.model.family).mean(self.eta))

    def for_every_row(self, values: Vector) -> Vector:
        """Return the values of the table's rows in the file's order, with NaN for empty rows."""
        return np.append(values, np.full(len(self.table.empty), math.nan))[self._file_order]

    def carried(self, name: str) -> list[str]:
        """Return a column's cells as they are written, for the same rows as `means`."""
        cells = self.table.text(self.table.position(name)) + [""] * len(self.table.empty)
        return [cells[row] for row in self._file_order]

    @property
    def _file_order(self) -> Array:
        return np.argsort([*self.table.lines, *self.table.empty], kind="stable")


def predict_file(model: SavedModel, path: Path, reading: Reading) -> Predictions:
    """Read a file as the fitted one was read, unless `reading` says otherwise, and predict it."""
    table = _read_like_fitted(model, path, reading)
    places = _find_predictors(table, model, path)
    notes = Notes(table.notes)

    offset = _read_offset(table, model, notes)
    eta = model.intercept + offset
    for effect, place in zip(model.effects, places, strict=True):
        column = _NewColumn(table, place, effect.predictor, notes)
        values, refused_rows = column.read(model.fills_gaps)
        eta += np.array(effect.coefficients) @ effect.predictor.expand(values)
        eta[refused_rows] = math.nan

    if table.empty:
        notes.add(f"No prediction for {list_rows(table.empty)}: every cell is empty.")
    return Predictions(model, table, eta, offset, notes)


def find_column(table: DataTable, model: SavedModel, name: str) -> int | None:
    """Return the place of the fitted file's column `name` in the table, or None.

    A near match will do, but not x for X if the fitted file had both.
    """
    place = table.find(name)
    if place is None:
        return None
    label = table.labels[place]
    if label != name and label in model.columns:
        return None
    return place


def require_role(table: DataTable, model: SavedModel, key: str) -> int:
    """Return the place of the column that had this role in the fit, or refuse the file."""
    name = model.roles[key].name
    place = find_column(table, model, name)
    if place is None:
        raise InputError(f"{table.path}: it lacks {brief(name)}, which is the model's {key}.")
    return place


def read_values(
    table: DataTable, place: int, levels: list[str] | None, spelling: Spelling
) -> Parsed:
    """Read a column as numbers, or as positions in `levels`.

    The result's `words` are the rows that hold neither, though they are not missing.
    """
    if levels is not None:
        return Parsed(*match_levels(table.text(place), levels))
    parsed = parse_as(table, place, spelling)
    is_huge = np.abs(parsed.values) > LARGEST
    invalid = np.flatnonzero(is_huge).tolist()
    if not spelling.bounds:  # A column that was fitted with --numeric takes words as missing.
        invalid += parsed.words
    values = np.where(is_huge, math.nan, parsed.values)
    return parsed._replace(values=values, words=sorted(invalid))


@dataclass(frozen=True)
class _NewColumn:
    """The column of the new file that holds one of the model's predictors."""

    table: DataTable
    place: int
    predictor: Predictor
    notes: Notes

    def read(self, fills_gaps: bool) -> tuple[Vector, list[int]]:
        """Return the values and the rows that get no prediction, and note what is amiss."""
        predictor = self.predictor
        parsed = read_values(self.table, self.place, predictor.levels, predictor.spelling)
        invalid = parsed.words
        if predictor.levels is None:
            self._note_cells("No prediction where a value is not a finite number: {}.", invalid)
            self._note_doubtful_numbers(parsed)
        else:
            self._note_cells("No prediction for a level that the fit has not seen: {}.", invalid)

        without_value = set(np.flatnonzero(np.isnan(parsed.values)).tolist())
        missing = sorted(without_value.difference(invalid))
        if fills_gaps:
            self._note_rows("Missing values were filled with the fitted rows' mean: {}.", missing)
            return parsed.values, invalid
        self._note_rows("No prediction where a value is missing: {}.", missing)
        return parsed.values, invalid + missing

    def _note_doubtful_numbers(self, parsed: Parsed) -> None:
        name = brief(self.predictor.name)
        for doubt in parsed.doubts:
            self.notes.gather(doubt + ": {}.", name)

        fitted_unit = self.predictor.spelling.unit
        unit = self.table.units.get(self.table.names[self.place])
        if fitted_unit and unit and unit != fitted_unit:
            item = f"{name} ({brief(unit)} for {brief(fitted_unit)})"
            self.notes.gather("The unit is not that of the fit, and was not converted: {}.", item)

        low, high = self.predictor.span
        distances = np.maximum(low - parsed.values, parsed.values - high)
        far = np.flatnonzero(distances > _FAR_OUTSIDE * (high - low)).tolist()
        self._note_cells("Far outside the fitted values, as if in another unit: {}.", far)

    def _note_cells(self, template: str, rows: list[int]) -> None:
        """Note these rows, with what they hold."""
        if rows:
            texts = self.table.text(self.place)
            distinct = list(dict.fromkeys(texts[row] for row in rows))
            self._note_rows(template, rows, prefix=f"{list_names(distinct)}; ")

    def _note_rows(self, template: str, rows: list[int], prefix: str = "") -> None:
        if rows:
            where = list_rows([self.table.lines[row] for row in rows])
            self.notes.gather(template, f"{brief(self.predictor.name)} ({prefix}{where})")


def _read_offset(table: DataTable, model: SavedModel, notes: Notes) -> Vector:
    """Return each row's offset, which is 0 if the model has none, and NaN if it is unusable."""
    key = "exposure" if "exposure" in model.roles else "offset"
    if key not in model.roles:
        return np.zeros(len(table.lines))
    role = model.roles[key]
    offset = read_values(table, require_role(table, model, key), None, role.spelling).values
    needed = "a number"
    if key == "exposure":
        offset = np.log(np.where(offset > 0, offset, math.nan))
        needed = "a number above 0"
    elif (limit := family_named(model.family).max_offset) < math.inf:
        offset = np.where(np.abs(offset) <= limit, offset, math.nan)
        needed = f"a number within {limit} of 0"
    lines = [table.lines[row] for row in np.flatnonzero(np.isnan(offset))]
    if lines:
        notes.add(f"No prediction for {list_rows(lines)}: {brief(role.name)} must be {needed}.")
    return offset


def _read_like_fitted(model: SavedModel, path: Path, reading: Reading) -> DataTable:
    names = []
    levels: set[str] = set()
    units = set()
    for effect in model.effects:
        predictor = effect.predictor
        names.append(predictor.name)
        levels.update(predictor.levels or ())
        if predictor.spelling.unit:
            units.add(predictor.spelling.unit)

    reading = replace(
        reading,
        header=reading.header and model.header,
        as_is=reading.as_is or model.as_is,
        before=model.dialect,
    )
    table = read_table(path, [*names, *model.columns], reading, Known(levels, units))
    if reading.header:
        return table
    return _named_by_place(table, model)


def _find_predictors(table: DataTable, model: SavedModel, path: Path) -> list[int]:
    """Return the place in the table of each of the model's effects."""
    places = []
    absent = []
    for effect in model.effects:
        place = find_column(table, model, effect.predictor.name)
        if place is None:
            absent.append(effect.predictor.name)
        else:
            places.append(place)
    if not absent:
        return places

    new_names = [name for name in table.names if name and name not in model.columns]
    if len(absent) == 1 and new_names:
        hint = unknown("column", absent[0], new_names)
        if "Did you mean" in hint:
            raise InputError(f"{path}: {hint}")
    raise InputError(f"{path}: the model needs {list_names(absent, None)}, which this file lacks.")


def _named_by_place(table: DataTable, model: SavedModel) -> DataTable:
    """Name the columns as those of the fitted file in order, perhaps less what is no predictor."""
    non_predictors = [role.name for role in model.roles.values()]
    outcome_keys = ("target", "event", "entry")
    outcomes = [role.name for key, role in model.roles.items() if key in outcome_keys]
    names_by_width = {}
    for left_out in (non_predictors, outcomes, []):
        names = [name for name in model.columns if name not in left_out]
        if names:
            names_by_width[len(names)] = names

    width = len(table.names)
    if width not in names_by_width and width > 1 and not any(table.text(width - 1)):
        width -= 1  # A separator ends each row.
    if width not in names_by_width:
        raise InputError(
            f"{table.path}: it has {width} columns. With no header it needs the "
            f"{len(model.columns)} of the fitted file in their order, with or without the target."
        )
    return replace(table, names=names_by_width[width], offsets=table.offsets[:width])
