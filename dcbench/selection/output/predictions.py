"""The file that `predict` writes, and what it says."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError, brief
from dcbench.common.files import cell_text, read_csv, write_csv
from dcbench.display.table import number
from dcbench.display.text import plural
from dcbench.selection.families import family_named
from dcbench.selection.prediction.accuracy import Accuracy
from dcbench.selection.prediction.new_data import Predictions
from dcbench.selection.prediction.saved import SavedModel

COLUMN = "prediction"
# The headings of the columns that `predict` computes.
_COMPUTED = re.compile(rf"{COLUMN}|survival_\S+")
# An existing file is judged by so many rows.
_ROWS_CHECKED = 1000
_OTHER_FORMATS = {".xlsx", ".xls", ".ods", ".parquet", ".json", ".gz", ".bz2", ".xz", ".zip"}


def require_free(out: Path, source: Path, id_columns: Collection[str]) -> None:
    """Refuse to replace anything but earlier predictions or an empty file, or the data `source`.

    `id_columns` are the names that earlier predictions may have carried along.
    """
    if out.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"predictions are written as CSV, so {out} would be misnamed.", "--out")
    if not out.exists():
        return
    if not out.is_file():
        raise InputError(f"{out} is not an ordinary file. Name one.", "--out")
    is_source = source.exists() and out.samefile(source)
    if is_source or (out.stat().st_size and not _holds_predictions(out, id_columns)):
        raise InputError(f"{out} would be overwritten. Choose another file.", "--out")


def _holds_predictions(file: Path, id_columns: Collection[str]) -> bool:
    """Whether a file has our headings, and under them only numbers as `write_csv` spells them."""
    try:
        header, *rows = (row.fields for row in islice(read_csv(file), _ROWS_CHECKED))
        start = header.index(COLUMN)
        cells = [cell for row in rows for cell in row[start:] if cell]
        are_ours = all(cell_text(float(cell)) == cell for cell in cells)
    except ValueError:  # which an InputError is too
        return False
    has_at_most_an_id = start == 0 or (start == 1 and header[0] in id_columns)
    return are_ours and has_at_most_an_id and all(map(_COMPUTED.fullmatch, header[start:]))


def write_predictions(
    out: Path, predictions: Predictions, id_column: str | None, survival: Mapping[str, Vector]
) -> None:
    """Write a CSV file with a row for each row of the data.

    Its columns are `id_column` if that is given, the prediction, and those of `survival`.
    """
    columns: dict[str, Sequence[object]] = {}
    if id_column is not None:
        if _COMPUTED.fullmatch(id_column):
            raise InputError(f"{brief(id_column)} is a heading of the output. Rename it.", "--id")
        columns[id_column] = predictions.carried(id_column)
    columns[COLUMN] = predictions.means.tolist()
    for heading, probabilities in survival.items():
        columns[heading] = probabilities.tolist()
    out.parent.mkdir(parents=True, exist_ok=True)
    write_csv(out, list(columns), zip(*columns.values(), strict=True))


def summary(predictions: Predictions, accuracy: Accuracy | None) -> str:
    """Say what was predicted for how many rows, and how well if that is known."""
    means = predictions.means
    predicted = np.count_nonzero(~np.isnan(means))
    text = f"Predicted {_quantity(predictions.model)} for {predicted:,} of {means.size:,} rows."
    if accuracy is None:
        return text
    rows = plural(accuracy.rows, "weighted row" if accuracy.is_weighted else "row")
    figures = ", ".join(f"{name} {number(value, 4)}" for name, value in accuracy.figures.items())
    text += f" On {rows} with a target: {figures}."
    if accuracy.events is not None:
        text += f" They have {plural(accuracy.events, 'event')}."
    return text


def _quantity(model: SavedModel) -> str:
    target = model.roles["target"]
    second_class = target.levels[-1] if target.levels else "1"
    name = family_named(model.family).prediction_name
    return name.format(target=brief(target.name), second_class=brief(second_class))
