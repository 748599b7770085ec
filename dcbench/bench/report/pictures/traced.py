"""The figures of the methods' own figures, and of what a config's `trace` names."""

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from dcbench.bench.analysis.curves import MAX_SEEDS
from dcbench.bench.analysis.progress import traced_curves
from dcbench.bench.planning.cells import Cell
from dcbench.bench.report.pictures.cell_panels import (
    CellPanels,
    Lines,
    XAxis,
    draw_lines,
    progress_axes,
)
from dcbench.bench.report.pictures.plot import Plot
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.common.files import printable
from dcbench.display.drawing import literal

_CAPTION = (
    f"The median over the runs (at most {MAX_SEEDS}), in a band between the quartiles. A "
    "line ends where its median run does. With multistart, it is measured at the best point so "
    "far. On a logarithmic axis, 0 has a tick of its own at the bottom."
)
# Values that are not negative get a logarithmic axis if they span more than this factor.
_LOG_AXIS_RATIO = 300
_MAX_TICKS = 6
# It leaves room for a tick below it, among the floats.
_LEAST_DRAWN = 1e-200
_MAX_FILE_WORD = 40
_LABEL_CHARACTERS_PER_LINE = 30


def traced_plots(data: PlotData) -> list[Plot]:
    """Draw each traced quantity against each cost, in the cells that have it."""
    plots = []
    file_words: dict[str, str] = {}
    for x_axis in progress_axes(data.results):
        for name, lines in _lines_by_name(data, x_axis).items():
            if name not in file_words:
                file_words[name] = _file_word(name, taken=set(file_words.values()))
            label = data.results.style.name_of(name)
            draw = partial(_draw_panel, data.results.algorithms, label)
            stem = f"trace_{file_words[name]}"
            shown = CellPanels(stem, printable(label), _CAPTION, "value", x_axis, lines, draw)
            plots += shown.plots(data)
    return plots


def _lines_by_name(data: PlotData, x_axis: XAxis) -> dict[str, dict[Cell, Lines]]:
    found: dict[str, dict[Cell, Lines]] = {}
    with data.results.traces() as traces:
        for cell in data.cells:
            for name, lines in traced_curves(data.verdicts, cell, traces, x_axis.cost).items():
                found.setdefault(name, {})[cell] = lines
    return found


def _file_word(name: str, taken: set[str]) -> str:
    """A metric's name may be any text, and some file systems do not tell cases apart."""
    word = re.sub(r"[^a-z0-9]+", "_", name.lower())[:_MAX_FILE_WORD]
    while word in taken:
        word += "_"
    return word


def _draw_panel(
    algorithms: list[str], name: str, ax: Axes, _cell: Cell, lines: Lines, x_axis: XAxis
) -> None:
    values = np.concatenate([[*curve.low, *curve.median, *curve.high] for curve in lines.values()])
    positive = values[values > _LEAST_DRAWN]
    is_wide = positive.size > 0 and positive.max() > _LOG_AXIS_RATIO * positive.min()
    is_logarithmic = is_wide and not (values < 0).any()
    ticks = {}
    if is_logarithmic and (values <= _LEAST_DRAWN).any():
        ticks = _ticks_with_zero(positive.min(), positive.max())
        lines = _raised_to(lines, floor=min(ticks))
    draw_lines(ax, algorithms, lines, x_axis)
    if is_logarithmic:
        ax.set_yscale("log")
    if ticks:
        ax.set_yticks(list(ticks), list(ticks.values()))
    ax.set_ylabel(literal(name, _LABEL_CHARACTERS_PER_LINE), fontsize=8)


def _ticks_with_zero(lowest: float, highest: float) -> dict[float, str]:
    """Return powers of ten with their labels. The one a step below them all stands for 0."""
    first = math.floor(math.log10(lowest))
    last = math.floor(math.log10(highest))
    step = math.ceil((last - first + 1) / _MAX_TICKS)
    powers = {10.0**exponent: f"1e{exponent}" for exponent in range(first, last + 1, step)}
    return {10.0 ** (first - step): "0"} | powers


def _raised_to(lines: Lines, floor: float) -> Lines:
    raised = {}
    for algorithm, curve in lines.items():
        low, median, high = np.maximum([curve.low, curve.median, curve.high], floor)
        raised[algorithm] = replace(curve, low=low, median=median, high=high)
    return raised
