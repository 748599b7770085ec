"""The figure of each algorithm's best solution, from the pictures stored with the runs."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Circle, Rectangle

from dcbench.bench.planning.cells import Cell, cell_names
from dcbench.bench.planning.picture import Picture
from dcbench.bench.report.pictures.cell_panels import MAX_PANELS
from dcbench.bench.report.pictures.plot import (
    PANELS_PER_FIGURE,
    Plot,
    Row,
    columns_for,
    pages,
    set_panel_title,
)
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.bench.storage.results import Results, Run, Traces
from dcbench.common.arrays import Array
from dcbench.display.drawing import COLOURS, literal, panels
from dcbench.display.table import number

_HEADER = ["cell", "algorithm", "seed", "objective", "kind", "x", "y", "group", "radius"]
_CAPTION = (
    "Each algorithm's best feasible solution, as its problem draws it. Where the seeds give "
    "several instances, all are of the first."
)
# Black is kept for the centres.
_GROUP_COLOURS = to_rgba_array([colour for colour in COLOURS if colour != "#000000"])
# The area of all the dots together, and the bounds on that of one, in square points.
_TOTAL_DOT_AREA = 1500
_DOT_AREAS = (2, 14)


class _Panel(NamedTuple):
    run: Run
    picture: Picture
    brightness: tuple[float, float]  # of black and of white, which a cell's images share


def solution_plots(data: PlotData) -> list[Plot]:
    """Draw a panel for each cell and algorithm whose runs have pictures."""
    results = data.results
    with results.traces() as traces:
        found = [_panels_of(data, cell, traces) for cell in data.cells]
    by_cell = [cell_panels for cell_panels in found if cell_panels]
    if not by_cell:
        return []
    widest = max(map(len, by_cell))
    stride = math.ceil(len(by_cell) / max(MAX_PANELS // widest, 1))
    warnings = []
    if stride * data.stride > 1:
        warnings.append(f"One cell in {stride * data.stride} is drawn.")
    names = cell_names(results.cells)
    cells_per_figure = max(PANELS_PER_FIGURE // widest, 1)

    plots = []
    for page in pages(by_cell[::stride], cells_per_figure, "solutions", "Best solutions"):
        shown = [panel for cell_panels in page.items for panel in cell_panels]
        figure, axes = panels(len(shown), columns_for(widest), size=(2.8, 2.55))
        rows = []
        for ax, panel in zip(axes, shown, strict=True):
            name = names[panel.run.cell]
            if panel.picture.image.size:
                _draw_image(ax, panel)
                set_panel_title(ax, name, panel.run.algorithm)
                ax.set_xlabel(literal(_metric_text(results, panel.run), 40), fontsize=9)
            else:
                value = f"f = {panel.run['objective']:.{results.style.digits}g}"
                set_panel_title(ax, name, panel.run.algorithm, value)
            if panel.picture.points.size:
                _draw(ax, panel.picture)
            rows += _rows(name, panel)
        plots.append(Plot(page.name, page.title, _CAPTION, figure, _HEADER, rows, warnings, {}))
    return plots


def _panels_of(data: PlotData, cell: Cell, traces: Traces) -> list[_Panel]:
    """Answers can be compared only on the same data, so take those of the first seed."""
    results = data.results
    start_of = data.verdicts.starts.of
    ended = [run for run in results.runs_of([cell]) if run.has_outcome]
    first_seed = [run for run in ended if run.seed == ended[0].seed]
    instances = {start_of[run].instance for run in first_seed}
    best: dict[str, Run] = {}
    for run in ended:
        if start_of[run].instance in instances:
            best[run.algorithm] = min(best.get(run.algorithm, run), run, key=lambda run: run.f)
    pictures = {run: found for run in best.values() if (found := traces.picture(run))}
    images = [picture.image for picture in pictures.values() if picture.image.size]
    darkest = min((float(image.min()) for image in images), default=0.0)
    brightest = max((float(image.max()) for image in images), default=1.0)
    return [_Panel(run, picture, (darkest, brightest)) for run, picture in pictures.items()]


def _metric_text(results: Results, run: Run) -> str:
    """Give the metric that ranks, or else the first that the config or the problem names."""
    style = results.style
    for name in filter(None, [style.rank_by, *style.maximise, *style.minimise, *results.metrics]):
        value = run[results.columns.of_metric(name)]
        if not math.isnan(value):
            return f"{style.name_of(name)} = {number(value, min(4, style.digits))}"
    return f"f = {run['objective']:.{style.digits}g}"


def _draw_image(ax: Axes, panel: _Panel) -> None:
    darkest, brightest = panel.brightness
    scaled = (panel.picture.image.astype(float) - darkest) / (brightest - darkest or 1.0)
    ax.imshow(scaled.clip(0, 1), cmap="gray", vmin=0, vmax=1, interpolation="antialiased")
    ax.set(xticks=[], yticks=[])
    ax.grid(visible=False)
    ax.spines[:].set_visible(False)


def _draw(ax: Axes, picture: Picture) -> None:
    points = picture.points
    colours = _colours(picture)
    ax.grid(visible=False)
    if picture.radii.size:
        circles = map(Circle, points.tolist(), picture.radii.tolist())
        discs = PatchCollection(circles, facecolor=colours * [1, 1, 1, 0.2], edgecolor=colours)
        ax.add_collection(discs)
    area = np.clip(_TOTAL_DOT_AREA / len(points), *_DOT_AREAS)
    ax.scatter(points[:, 0], points[:, 1], s=area, c=colours, linewidths=0)
    if picture.centres.size:
        ax.plot(*picture.centres.T, "x", color="black", markersize=7, markeredgewidth=1.6)
    if picture.frame.size:
        left, right, bottom, top = picture.frame
        ax.add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, lw=0.8))
    ax.set_aspect("equal", adjustable="box" if picture.image.size else "datalim")
    ax.autoscale_view()
    if picture.total > len(points):
        ax.set_xlabel(f"{len(points):,} of {picture.total:,} points", fontsize=8)


def _colours(picture: Picture) -> Array:
    """Groups get colours as they first appear, so that equal partitions look the same."""
    if not picture.groups.size:
        return _GROUP_COLOURS[:1]
    groups = picture.groups.tolist()
    order = {group: index for index, group in enumerate(dict.fromkeys(groups))}
    return _GROUP_COLOURS[[order[group] % len(_GROUP_COLOURS) for group in groups]]


def _rows(cell_name: str, panel: _Panel) -> list[Row]:
    run, picture, _ = panel
    start = [cell_name, run.algorithm, run.seed, run["objective"]]
    absent = [None] * len(picture.points)
    groups = [int(group) for group in picture.groups] or absent
    radii = picture.radii.tolist() or absent
    rows: list[Row] = []
    for point, group, radius in zip(picture.points.tolist(), groups, radii, strict=True):
        rows.append([*start, "point", *point, group, radius])
    rows += [[*start, "centre", *centre, None, None] for centre in picture.centres.tolist()]
    if picture.image.size:  # its size: the pixels are in the PNG file
        height, width, *_ = picture.image.shape
        rows.append([*start, "image", width, height, None, None])
    if picture.frame.size:
        left, right, bottom, top = picture.frame.tolist()
        rows.append([*start, "frame", left, bottom, None, None])
        rows.append([*start, "frame", right, top, None, None])
    return rows
