"""The figures of a report."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, PercentFormatter

from dcbench.analysis import curves, profiles
from dcbench.analysis.costs import COSTS
from dcbench.analysis.summary import mean
from dcbench.planning.cells import Cell, as_number, cell_names, text_part, varying
from dcbench.report.drawing import add_legend, line_style, literal, panels
from dcbench.storage.results import Results, Run

PANELS_PER_FIGURE = 20
MAX_PANELS = 60


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure


def make_plots(results: Results) -> Iterator[Plot]:
    if not any(run.has_outcome for run in results.runs):
        return
    for plot in (*_profiles(results), *_convergence(results), *_scaling(results)):
        add_legend(plot.figure, results.algorithms)
        yield plot


def _profiles(results: Results) -> Iterator[Plot]:
    solving = profiles.solving_costs(results)
    within, starts = "within this factor of the cheapest", f"{len(results.starts):,} starts"
    figure, axes = panels(len(COSTS), 3, (3.3, 2.8))
    for ax, cost in zip(axes, COSTS, strict=True):
        _draw_steps(ax, profiles.performance_profiles(solving.costs[cost]), 1.0)
        ax.set_xlabel(f"{cost} / cheapest")
    axes[0].set_ylabel("starts solved, to the best f found")
    caption = f"The share of the {starts} solved {within}. {solving.criterion}"
    yield Plot("performance_profile", "Performance profiles", caption, figure)

    figure, axes = panels(len(COSTS), 3, (3.3, 2.8))
    for ax, cost in zip(axes, COSTS, strict=True):
        _draw_steps(ax, [profiles.data_profile(own) for own in solving.costs[cost].T], None)
        ax.set_xlabel(cost)
    axes[0].set_ylabel("starts solved, to the best f found")
    caption = f"The share of the {starts} solved, in the same sense, within this budget."
    yield Plot("data_profile", "Data profiles", caption, figure)


def _draw_steps(ax: Axes, lines: list[profiles.Steps], left: float | None) -> None:
    rises = np.concatenate([at[at > 0] for at, _ in lines])
    left = left or float(rises.min(initial=math.inf) / 1.3 if rises.size else 1)
    right = max(1.3 * rises.max(initial=left), 2 * left)
    for index, (at, shares) in enumerate(lines):
        x, y = [left, *np.maximum(at, left), right], [0, *shares, shares.max(initial=0)]
        ax.step(x, y, where="post", **line_style(index))
    if left == 1 and right < 200:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        ax.set_xscale("log")
        _log_ticks(ax, left, right)
    ax.set(xlim=(left / 1.03, right), ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def _log_ticks(ax: Axes, left: float, right: float) -> None:
    """Over a short range, the powers of ten alone may leave an axis without a number."""
    ax.xaxis.set_minor_locator(NullLocator())
    if right < 100 * left:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if right < 20 * left else (1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")


def _convergence(results: Results) -> Iterator[Plot]:
    names, cells = cell_names(results.cells), list(results.cells)
    stride = math.ceil(len(cells) / MAX_PANELS)
    with results.traces() as traces:
        found = {cell: curves.gaps(results.cells[cell], traces) for cell in cells[::stride]}
    drawn = [cell for cell, (gaps, _) in found.items() if gaps]
    pages = math.ceil(len(drawn) / PANELS_PER_FIGURE)
    caption = (
        f"The median over seeds (at most {curves.MAX_SEEDS}), in a band between the quartiles. "
        "A line ends where its median run does; runs without an objective are left out."
    )
    if any(estimated for _, estimated in found.values()):
        caption += (
            " Where the optimum is not known, its estimate is the lowest value found, less what "
            "was still gained in the runs' last tenth. So the lowest curves level off at the end."
        )
    if stride > 1:
        caption += f" One cell in {stride} is drawn."
    for axis, word in (("iteration", "iteration"), ("seconds", "time")):
        for page, indices in enumerate(np.array_split(range(len(drawn)), pages) if pages else []):
            figure, axes = panels(
                len(indices), 3 if len(indices) in (3, 5, 6, 9) else 4, (2.7, 2.2)
            )
            for ax, index in zip(axes, indices, strict=True):
                cell = drawn[index]
                _draw_gaps(ax, results.algorithms, *found[cell], axis)
                ax.set_title(literal(names[cell], 32), fontsize=9)
            suffix = f"_{page + 1}" if pages > 1 else ""
            title = f"Convergence by {word}" + (f" ({page + 1} of {pages})" if pages > 1 else "")
            yield Plot(f"convergence_by_{word}{suffix}", title, caption, figure)


def _draw_gaps(
    ax: Axes, algorithms: list[str], gaps: dict[str, list[curves.Gap]], estimated: bool, axis: str
) -> None:
    scale = 1000 if axis == "seconds" else 1
    lines = {algorithm: curves.median_curve(runs, axis) for algorithm, runs in gaps.items()}
    ends = [curve.at[-1] for curve in lines.values()]
    logarithmic = max(ends) > 20 * min(ends)
    for algorithm, curve in lines.items():
        style = line_style(algorithms.index(algorithm))
        at = scale * np.where(logarithmic & (curve.at <= 0), np.nan, curve.at)
        ax.plot(at, curve.median, marker="o", markersize=3, markevery=[-1], **style)
        if len(gaps[algorithm]) > 1:
            alpha = min(0.18, 0.6 / len(lines))
            ax.fill_between(at, curve.low, curve.high, color=style["color"], alpha=alpha, lw=0)
    ax.set(yscale="log", xscale="log" if logarithmic else "linear")
    ax.minorticks_off()
    ax.set_xlabel("milliseconds" if axis == "seconds" else "iteration", fontsize=8)
    ax.set_ylabel("f \u2212 estimated optimum" if estimated else "f \u2212 optimum", fontsize=8)


def _scaling(results: Results) -> Iterator[Plot]:
    series = list(_series(results).items())[:PANELS_PER_FIGURE]
    if not series:
        return
    titles = cell_names(rest for (rest, _), _ in series)
    figure, axes = panels(2 * len(series), 4, (2.7, 2.3))
    for position, ((rest, dimension), cells) in enumerate(series):
        for ax, cost in zip(axes[2 * position :], ("iterations", "seconds"), strict=False):
            for index, algorithm in enumerate(results.algorithms):
                points = {}
                for size, group in sorted(cells.items()):
                    means = [
                        _converged_mean(results.cells[c].get(algorithm, []), cost) for c in group
                    ]
                    points[size] = geometric_mean(means) if all(m > 0 for m in means) else math.nan
                ax.plot(list(points), list(points.values()), marker="o", ms=3, **line_style(index))
            ax.set_xscale("log")
            if np.isfinite(ax.dataLim.intervaly).all():
                ax.set_yscale("log")
            _log_ticks(ax, min(cells), max(cells))
            ax.set_title(literal(titles[rest], 32), fontsize=9)
            ax.set_xlabel(literal(dimension), fontsize=8)
            ax.set_ylabel(cost, fontsize=8)
    caption = (
        "The mean cost to stop, with a gap wherever a run did not converge. Where other numbers "
        "vary too, their geometric mean is taken."
    )
    yield Plot("scaling", "Scaling with dimension", caption, figure)


def _converged_mean(runs: list[Run], cost: str) -> float:
    return mean([run[cost] if run.status == "converged" else math.nan for run in runs])


def _series(results: Results) -> dict[tuple[Cell, str], dict[float, list[Cell]]]:
    """The cells along each dimension that varies, for each problem and text parameter."""
    config = results.manifest.get("config", {})
    dimensions = {"n", "p", *config.get("dimensions", {})}
    dimensions.update(*(problem.get("dimensions", {}) for problem in config.get("problem", [])))
    families: dict[Cell, list[Cell]] = defaultdict(list)
    for cell in results.cells:
        families[text_part(cell)].append(cell)
    series: dict[tuple[Cell, str], dict[float, list[Cell]]] = {}
    for rest, cells in families.items():
        for dimension in filter(dimensions.__contains__, varying(cells)):
            sizes = defaultdict(list)
            for cell in cells:
                if (size := as_number(dict(cell).get(dimension, "")) or 0) > 0:
                    sizes[size].append(cell)
            if len(sizes) > 1:
                series[rest, dimension] = sizes
    return series
