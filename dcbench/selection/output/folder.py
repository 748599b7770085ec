"""The folder that `select` writes."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import dcbench
from dcbench.common.errors import InputError
from dcbench.common.files import write_csv, write_text
from dcbench.selection import Selection
from dcbench.selection.families import family_named
from dcbench.selection.output.summary import INTERCEPT
from dcbench.selection.prediction.saved import FORMAT_VERSION, SETTINGS, saved_model
from dcbench.tabular.options import Reading
from dcbench.tabular.variables import Variables

COEFFICIENTS = "coefficients.csv"
PATH_TABLE = "path.csv"
PATH_FIGURE = "path.png"
STABILITY = "stability.csv"
SURVIVAL_FIGURE = "survival.png"

# Indenting is done in Python, and for a longer baseline hazard would take seconds.
_MAX_INDENTED_TIMES = 10_000


def require_free(folder: Path, source: Path, is_cox: bool) -> None:
    """Refuse to overwrite the data file `source`, or any file but those of an earlier selection."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Choose a folder with --out.")
    settings = folder / SETTINGS
    is_selection = settings.is_file() and b'"tool": "dcbench"' in settings.read_bytes()
    for name in (SETTINGS, STABILITY, COEFFICIENTS, PATH_TABLE, PATH_FIGURE):
        path = folder / name
        if path.exists() and (not is_selection or path.samefile(source)):
            raise InputError(f"{path} would be overwritten. Choose another folder with --out.")
    figure = folder / SURVIVAL_FIGURE
    if is_cox and figure.exists() and not (is_selection and _has_survival_figure(folder)):
        raise InputError(f"{figure} would be overwritten. Choose another folder with --out.")


def _has_survival_figure(folder: Path) -> bool:
    """Whether the selection in this folder drew one. Otherwise a file of that name is a user's."""
    settings = folder / SETTINGS
    return settings.is_file() and b'"cumulative_hazards"' in settings.read_bytes()


def write_selection(
    folder: Path,
    data: Variables,
    chosen: Selection,
    reading: Reading,
    settings: Mapping[str, Any],
) -> list[str]:
    """Write the folder, and return the names of its files.

    `reading` and `settings` are the command's options for reading the data and for the rest. They
    are recorded as they are.
    """
    # Only now, so that Matplotlib's memory does not add to that of the fit.
    from dcbench.display.drawing import save
    from dcbench.selection.output.figure import path_figure
    from dcbench.selection.output.survival_figure import survival_figure

    folder.mkdir(parents=True, exist_ok=True)
    if _has_survival_figure(folder):
        (folder / SURVIVAL_FIGURE).unlink(missing_ok=True)  # It is of another model.
    _write_settings(folder / SETTINGS, data, chosen, reading, settings)
    _write_coefficients(folder / COEFFICIENTS, data, chosen)
    _write_path_table(folder / PATH_TABLE, data, chosen)
    save(
        path_figure(data, chosen, str(settings["criterion"]), settings["fdr"]), folder / PATH_FIGURE
    )
    written = [COEFFICIENTS, PATH_TABLE, PATH_FIGURE]
    if chosen.baselines is not None:
        save(survival_figure(data, chosen), folder / SURVIVAL_FIGURE)
        written.append(SURVIVAL_FIGURE)

    if chosen.stability is None:
        (folder / STABILITY).unlink(missing_ok=True)  # It would be of another model.
    else:
        shares = zip(data.terms, chosen.stability.tolist(), strict=True)
        write_csv(folder / STABILITY, ["term", "share"], shares)
        written.append(STABILITY)
    return [*written, SETTINGS]


def _write_settings(
    file: Path, data: Variables, chosen: Selection, reading: Reading, settings: Mapping[str, Any]
) -> None:
    reading_options = dict(vars(reading))
    del reading_options["before"]  # No option of the command sets it.
    record = {
        "tool": "dcbench",
        "format_version": FORMAT_VERSION,
        "version": dcbench.__version__,
        **settings,
        **reading_options,
        "chosen_penalty": chosen.penalty,
        "chosen_lam": chosen.lam,
        "chosen_a": chosen.a,
        "false_discoveries": _or_none(chosen.false_discoveries),
        "concordance": _or_none(chosen.concordance),
        "classes": data.outcome.levels,
        "notes": data.notes,
        "model": saved_model(data, chosen, reading, settings["ties"]),
    }
    event_times = sum(len(baseline.times) for baseline in (chosen.baselines or {}).values())
    indent = 1 if event_times <= _MAX_INDENTED_TIMES else None
    write_text(file, json.dumps(record, indent=indent, ensure_ascii=False, default=vars) + "\n")


def _or_none(value: float) -> float | None:
    """JSON has no NaN."""
    if math.isnan(value):
        return None
    return value


def _write_coefficients(file: Path, data: Variables, chosen: Selection) -> None:
    columns: dict[str, list[Any]] = {
        "term": [INTERCEPT, *data.terms],
        "coefficient": [chosen.intercept, *chosen.coef.tolist()],
    }
    if chosen.ratios is not None:
        heading = f"{family_named(chosen.path.family).ratio_name}_ratio"
        columns[heading] = [None, *chosen.ratios.tolist()]
    columns["held"] = [False, *chosen.held.tolist()]
    write_csv(file, list(columns), zip(*columns.values(), strict=True))


def _write_path_table(file: Path, data: Variables, chosen: Selection) -> None:
    path = chosen.path
    deviance_name = "mse" if family_named(path.family).is_least_squares else "deviance"
    summaries = {
        "lam": path.lams,
        "chosen": np.arange(path.lams.size) == chosen.index,
        "df": np.count_nonzero(path.coefs, axis=1),
        "criterion": chosen.scores,
        "criterion_se": chosen.errors,
        deviance_name: path.deviances,
        "objective": path.objectives,
        "kkt": path.kkt,
        "converged": path.converged,
        "false_discoveries": path.false_discoveries,
        "intercept": path.intercepts,
    }
    header = list(summaries)
    columns = [values.tolist() for values in summaries.values()]
    for j in np.flatnonzero(path.coefs.any(axis=0)):
        header.append(f"coef_{data.terms[j]}")
        columns.append(path.coefs[:, j].tolist())
    write_csv(file, header, zip(*columns, strict=True))
