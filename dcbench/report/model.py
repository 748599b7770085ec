"""A chosen model as a table, CSV files and a figure."""

import json
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import dcbench
from dcbench.core.errors import InputError
from dcbench.data.output import write_csv, write_text
from dcbench.data.variables import Variables
from dcbench.report.drawing import COLOURS, line_style, literal, panels, save
from dcbench.report.table import Table, number
from dcbench.selection import Selection

INTERCEPT = "(Intercept)"
SETTINGS = "selection.json"
FILES = ("coefficients.csv", "path.csv", "path.png")
FORMAT_VERSION = 1
MAX_NAMED = 12

_CHOSEN_BY = {
    "cv": "the lowest cross-validated error",
    "cv_1se": "the largest within one standard error of the lowest cross-validated error",
    "bic": "the lowest BIC",
    "ebic": "the lowest extended BIC",
    None: "as given",
}
_AXIS = {"bic": "BIC", "ebic": "extended BIC"}


def model_table(data: Variables, chosen: Selection, penalty: str, criterion: str | None) -> Table:
    effects = chosen.coef * data.X.std(axis=0)
    order = [j for j in np.argsort(-np.abs(effects), kind="stable") if chosen.coef[j]]
    rows = [[data.terms[j], number(chosen.coef[j], 6), number(effects[j], 4)] for j in order]
    path, at = chosen.path, chosen.index
    fit = f"Root mean squared error: {number(math.sqrt(path.mse[at]), 4)} on the fitted rows"
    if np.ptp(data.y):
        fit += f" (R2 {1 - path.mse[at] / data.y.var():z.3f})"
    if criterion in ("cv", "cv_1se"):
        fit += f", {number(math.sqrt(chosen.scores[at]), 4)} cross-validated"
    notes = [f"lam = {number(chosen.lam, 4)}, {_CHOSEN_BY[criterion]}.", f"{fit}."]
    if rows:
        notes.insert(0, "per sd: the coefficient times its column's standard deviation.")
    elif path.lam_max:
        notes.append(
            f"No variable was chosen. Variables enter below lam_max = {number(path.lam_max, 4)}; "
            "to see which, give a smaller --lam."
        )
    else:
        notes.append("No variable can enter: lam_max = 0, as nothing varies with the target.")
    if criterion and at == path.lams.size - 1:
        notes.append("That is the path's smallest lam, so a smaller --lam may do better.")
    if not path.converged[at]:
        notes.append(f"This fit did not converge: its KKT residual is {path.kkt[at]:.2g}.")
    name = "Lasso" if penalty == "lasso" else penalty.upper()
    size = f"{len(rows)} of {len(data.terms):,} variables, {data.y.size:,} rows"
    rows.append([INTERCEPT, number(chosen.intercept, 6), ""])
    return Table(
        f"{name} for {data.target}: {size}",
        ["variable", "coefficient", "per sd"],
        rows,
        1,
        notes=notes,
    )


def require_free(folder: Path, source: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Choose a folder with --out.")
    settings = folder / SETTINGS
    is_ours = settings.is_file() and b'"tool": "dcbench"' in settings.read_bytes()
    for path in (folder / name for name in (SETTINGS, *FILES)):
        if path.exists() and (not is_ours or path.samefile(source)):
            raise InputError(f"{path} would be overwritten. Choose another folder with --out.")


def write_selection(
    folder: Path, data: Variables, chosen: Selection, settings: Mapping[str, object]
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    record = {"tool": "dcbench", "format_version": FORMAT_VERSION, "version": dcbench.__version__}
    record |= {**settings, "chosen_lam": chosen.lam, "notes": data.notes}
    write_text(folder / SETTINGS, json.dumps(record, indent=1, ensure_ascii=False) + "\n")
    coefficients = zip([INTERCEPT, *data.terms], [chosen.intercept, *chosen.coef], strict=True)
    write_csv(folder / FILES[0], ["term", "coefficient"], coefficients)
    path = chosen.path
    columns = {
        "lam": path.lams,
        "chosen": np.arange(path.lams.size) == chosen.index,
        "df": np.count_nonzero(path.coefs, axis=1),
        "criterion": chosen.scores,
        "criterion_se": chosen.errors,
        "mse": path.mse,
        "objective": path.objectives,
        "kkt": path.kkt,
        "converged": path.converged,
        "intercept": path.intercepts,
    }
    used = np.flatnonzero(path.coefs.any(axis=0))
    header = [*columns, *(f"coef_{data.terms[j]}" for j in used)]
    values = [column.tolist() for column in (*columns.values(), *path.coefs[:, used].T)]
    write_csv(folder / FILES[1], header, zip(*values, strict=True))
    save(_figure(data, chosen, str(settings["criterion"])), folder / FILES[2])


def _figure(data: Variables, chosen: Selection, criterion: str) -> Figure:
    is_scored = not np.isnan(chosen.scores).all()
    figure, axes = panels(1 + is_scored, 2, (5.2, 3.4))
    figure.set_layout_engine("constrained")
    shown = chosen.path.lams > 0
    lams = chosen.path.lams[shown]
    _draw_path(axes[0], data, chosen)
    if is_scored:
        low, high = chosen.scores - chosen.errors, chosen.scores + chosen.errors
        axes[1].plot(lams, chosen.scores, **line_style(0))
        axes[1].fill_between(lams, low, high, color=COLOURS[0], alpha=0.18, lw=0)
        axes[1].set_ylabel(_AXIS.get(criterion, "cross-validated MSE, ± 1 standard error"))
    for ax in axes:
        ax.axvline(max(chosen.lam, lams.min()), color="#555555", linewidth=1, linestyle=":")
        ax.set(xscale="log", xlim=(1.05 * lams.max(), lams.min()), xlabel="lam (dotted: chosen)")
        ax.minorticks_off()
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1,) if lams.max() > 99 * lams.min() else (1, 2, 5))
        )
        ax.xaxis.set_major_formatter("{x:g}")
    return figure


def _draw_path(ax: Axes, data: Variables, chosen: Selection) -> None:
    path = chosen.path
    used = np.flatnonzero(path.coefs.any(axis=0))
    effects = path.coefs[:, used] * data.X[:, used].std(axis=0)
    order = np.argsort(-np.abs(effects[chosen.index]), kind="stable")
    named = [j for j in order[:MAX_NAMED] if effects[chosen.index, j]]
    if len(named) < used.size:
        ax.plot(path.lams, effects[:, order[len(named) :]], color="#C8C8C8", linewidth=0.8)
    lines = [ax.plot(path.lams, effects[:, j], **line_style(i))[0] for i, j in enumerate(named)]
    if lines:
        labels = [f" {literal(data.terms[used[j]][:60], 20)}" for j in named]
        ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    ax.set_ylabel("coefficient per sd")
