"""The figure of the success rate over two parameters, with a panel for each grid and algorithm."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Patch

from dcbench.bench.analysis.starts import count_starts
from dcbench.bench.analysis.success import ParameterGrid, find_grids, success_rate
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import as_number, cell_names, cell_values
from dcbench.bench.report.pictures.cell_panels import MAX_PANELS
from dcbench.bench.report.pictures.plot import (
    PANELS_PER_FIGURE,
    Plot,
    Row,
    columns_for,
    pages,
    set_panel_title,
)
from dcbench.common.arrays import Matrix
from dcbench.display.drawing import literal, panels

_HEADER = ["problem", "algorithm", "across", "x", "up", "y", "starts", "success_rate"]
_COLOURS = colormaps["viridis"]
_KEY_RATES = (0, 0.25, 0.5, 0.75, 1)
# With more rows or columns than this, a square has no room for its number.
_MOST_NUMBERED = 10
_MOST_TICKS = 12
# What fits side by side under a panel, and beside it.
_CHARACTERS_ACROSS = 36
_CHARACTERS_IN_TICK = 7


class _Panel(NamedTuple):
    """One algorithm's rates in a grid, by row from the bottom. They are NaN where there is none."""

    grid: ParameterGrid
    algorithm: str
    rates: Matrix


def heat_map_plots(verdicts: Verdicts) -> list[Plot]:
    """Draw the rates of each algorithm that ran, if two parameters are swept."""
    grids = find_grids(verdicts.results)
    found = []
    for grid in grids:
        for algorithm in verdicts.results.algorithms:
            rates = _rates(verdicts, grid, algorithm)
            if not np.isnan(rates).all():
                found.append(_Panel(grid, algorithm, rates))
    style = verdicts.results.style
    is_asked_for = bool(style.heat_map or style.criterion)
    distinct_rates = {rate for panel in found for rate in panel.rates.flat if not math.isnan(rate)}
    if len(distinct_rates) < 2 and not is_asked_for:
        return []
    definition = _definition(verdicts)
    caption = f"The share of the runs that succeed, in percent. {definition}"
    warnings = [definition]
    if len(found) > MAX_PANELS:
        warnings.append(f"The first {MAX_PANELS} of {len(found):,} panels are drawn.")
    names = cell_names(grid.family for grid in grids)
    columns = columns_for(len({panel.algorithm for panel in found}))

    plots = []
    for page in pages(found[:MAX_PANELS], PANELS_PER_FIGURE, "success_rate", "Success rate"):
        figure, axes = panels(len(page.items), columns, size=(3.1, 2.8))
        rows = []
        for ax, panel in zip(axes, page.items, strict=True):
            _draw_panel(ax, panel)
            ax.set_xlabel(literal(style.name_of(panel.grid.across)), fontsize=8)
            ax.set_ylabel(literal(style.name_of(panel.grid.up)), fontsize=8)
            name = names[panel.grid.family]
            if len(grids) > 1:
                set_panel_title(ax, name, panel.algorithm)
            else:
                set_panel_title(ax, panel.algorithm)
            rows += _rows(verdicts, name, panel)
        plot = Plot(page.name, page.title, caption, figure, _HEADER, rows, warnings, _key())
        plots.append(replace(plot, is_headline=is_asked_for))
    return plots


def _definition(verdicts: Verdicts) -> str:
    criterion = verdicts.results.style.criterion
    if criterion:
        return f"Success is {criterion}."
    return f"Success is reaching the best value known, to the accuracy {verdicts.accuracy:g}."


def _rates(verdicts: Verdicts, grid: ParameterGrid, algorithm: str) -> Matrix:
    rows = grid.rows
    columns = grid.columns
    rates = np.full((len(rows), len(columns)), np.nan)
    for (x, y), cell in grid.cells.items():
        sample = verdicts.starts.by_cell[cell].get(algorithm, {})
        rates[rows.index(y), columns.index(x)] = success_rate(verdicts, sample)
    return rates


def _rows(verdicts: Verdicts, name: str, panel: _Panel) -> list[Row]:
    grid = panel.grid
    rows: list[Row] = []
    for (x, y), cell in grid.cells.items():
        starts = count_starts(verdicts.starts.by_cell[cell].get(panel.algorithm, {}))
        place: list[object] = [grid.across, *cell_values(cell, [grid.across])]
        place += [grid.up, *cell_values(cell, [grid.up])]
        rate = panel.rates[grid.rows.index(y), grid.columns.index(x)]
        rows.append([name, panel.algorithm, *place, starts, float(rate)])
    return rows


def _key() -> dict[str, Artist]:
    return {f"{rate:.0%}": Patch(color=_COLOURS(float(rate))) for rate in _KEY_RATES}


def _draw_panel(ax: Axes, panel: _Panel) -> None:
    grid = panel.grid
    ax.grid(visible=False)
    ax.pcolormesh(panel.rates, cmap=_COLOURS, vmin=0, vmax=1)
    if max(panel.rates.shape) <= _MOST_NUMBERED:
        for (row, column), rate in np.ndenumerate(panel.rates):
            if not math.isnan(rate):
                _write_rate(ax, column, row, rate)
    across = [_tick_text(text) for text in grid.columns]
    fitting = _CHARACTERS_ACROSS // (max(map(len, across)) + 1)
    _set_ticks(ax.xaxis, across, most=min(fitting, _MOST_TICKS))
    _set_ticks(ax.yaxis, [_tick_text(text) for text in grid.rows], most=_MOST_TICKS)


def _write_rate(ax: Axes, column: int, row: int, rate: float) -> None:
    colour = "white"
    if rate > 0.5:
        colour = "black"
    text = f"{100 * rate:.0f}"
    ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=6.5, color=colour)


def _tick_text(text: str) -> str:
    number = as_number(text)
    if number is not None:
        return f"{number:g}"
    if len(text) > _CHARACTERS_IN_TICK:
        return "\N{HORIZONTAL ELLIPSIS}" + text[1 - _CHARACTERS_IN_TICK :]
    return text


def _set_ticks(axis: Axis, texts: list[str], most: int) -> None:
    positions = range(0, len(texts), math.ceil(len(texts) / most))
    axis.set_ticks([at + 0.5 for at in positions], [literal(texts[at]) for at in positions])
