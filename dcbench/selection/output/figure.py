"""A path and its criterion, drawn side by side."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from dcbench.common.arrays import Array, Vector
from dcbench.display.drawing import COLOURS, line_style, literal, panels
from dcbench.selection import Selection
from dcbench.selection.families import family_named
from dcbench.selection.output.summary import standard_deviations
from dcbench.tabular.variables import Variables

# The most variables that get a colour and a name, and how a long name is cut and wrapped.
_MAX_NAMED = 12
_MAX_NAME_LENGTH = 60
_NAME_LINE_LENGTH = 20
# About this many model sizes are marked along the top.
_SIZE_MARKS = 8
# Over a wider ratio of lams, only the powers of ten get a tick.
_WIDE_RANGE = 99
_CRITERION_LABELS = {
    "bic": "BIC",
    "ebic": "extended BIC",
    "fdr": "expected share of noise (dashed: limit)",
}

# The criterion's axis reaches this far above its minimum: in standard errors, or for a BIC in
# what so many variables cost. It shows at least this percentage of the scores.
_SHOWN_ERRORS = 5
_SHOWN_VARIABLES = 10
_SHOWN_PERCENTAGE = 10
_BOTTOM_PADDING = 0.06

# In inches.
_PANEL_SIZE = (5.2, 3.7)
_AXES_WIDTH = 4.2
_LEFT_MARGIN = 0.95
_RIGHT_MARGIN = 0.2
_VERTICAL_MARGIN = 0.55
_LEGEND_KEY_WIDTH = 0.6
_CHARACTER_WIDTH = 0.08


def path_figure(data: Variables, chosen: Selection, criterion: str, fdr: float = 0.1) -> Figure:
    """Draw the coefficients against lam, and beside them the criterion unless lam was given.

    `fdr` is the limit of the criterion of that name.
    """
    has_scores = not np.isnan(chosen.scores).all()
    figure, axes = panels(2 if has_scores else 1, 2, _PANEL_SIZE)
    legend_width = _draw_coefficients(axes[0], data, chosen)
    _place_axes(figure, axes, legend_width)

    is_shown = chosen.path.lams > 0  # The axis is logarithmic.
    lams = chosen.path.lams[is_shown]
    sizes = np.count_nonzero(chosen.path.coefs[is_shown], axis=1)
    if has_scores:
        _draw_criterion(axes[1], lams, chosen, criterion)
    if criterion == "fdr":
        axes[1].axhline(fdr, color="#555555", linewidth=1, linestyle="--")
    elif has_scores:
        _zoom_to_minimum(axes[1], chosen, data.y.size)
    for ax in axes:
        _set_lam_axis(ax, lams, chosen.lam)
        _mark_sizes(ax, lams, sizes, chosen.index)
    return figure


def _draw_coefficients(ax: Axes, data: Variables, chosen: Selection) -> float:
    """Draw the standardised coefficients, and return the legend's width in inches."""
    path = chosen.path
    used = np.flatnonzero(path.coefs.any(axis=0))
    effects = path.coefs[:, used] * standard_deviations(data, used)
    # A held coefficient has no value to draw, and would dwarf the others.
    shown = np.where(path.held[:, used], np.nan, effects)
    largest_first = np.argsort(-np.abs(effects[chosen.index]), kind="stable")
    named = [j for j in largest_first[:_MAX_NAMED] if effects[chosen.index, j]]
    unnamed = largest_first[len(named) :]
    if unnamed.size:
        ax.plot(path.lams, shown[:, unnamed], color="#C8C8C8", linewidth=0.8)
    ax.set_ylabel("coefficient per sd")
    if not named:
        return 0

    lines = []
    labels = []
    for rank, j in enumerate(named):
        lines += ax.plot(path.lams, shown[:, j], **line_style(rank))
        name = data.shown_terms[used[j]][:_MAX_NAME_LENGTH]
        if path.held[:, used[j]].any():
            name += " (then infinite)"
        # Matplotlib leaves out a label that starts with an underscore.
        labels.append(f" {literal(name, _NAME_LINE_LENGTH)}")
    ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    longest_line = max(len(line) for line in "\n".join(labels).split("\n"))
    return _LEGEND_KEY_WIDTH + _CHARACTER_WIDTH * longest_line


def _place_axes(figure: Figure, axes: list[Axes], legend_width: float) -> None:
    """Use fixed margins, since a layout engine would take longer than the fit does."""
    height = figure.get_figheight()
    width = len(axes) * (_LEFT_MARGIN + _AXES_WIDTH) + legend_width + _RIGHT_MARGIN
    figure.set_figwidth(width)
    lefts = (_LEFT_MARGIN, 2 * _LEFT_MARGIN + _AXES_WIDTH + legend_width)
    bottom = _VERTICAL_MARGIN / height
    for ax, left in zip(axes, lefts, strict=False):
        ax.set_position((left / width, bottom, _AXES_WIDTH / width, 1 - 2 * bottom))


def _draw_criterion(ax: Axes, lams: Vector, chosen: Selection, criterion: str) -> None:
    ax.plot(lams, chosen.scores, **line_style(0))
    low = chosen.scores - chosen.errors
    high = chosen.scores + chosen.errors
    ax.fill_between(lams, low, high, color=COLOURS[0], alpha=0.18, lw=0)
    if criterion in _CRITERION_LABELS:
        ax.set_ylabel(_CRITERION_LABELS[criterion])
    elif family_named(chosen.path.family).is_least_squares:
        ax.set_ylabel("cross-validated MSE, ± 1 standard error")
    else:
        ax.set_ylabel("cross-validated deviance, ± 1 standard error")


def _zoom_to_minimum(ax: Axes, chosen: Selection, rows: int) -> None:
    """The empty model's score can be so high that all the others look alike."""
    scores = chosen.scores
    best = int(np.nanargmin(scores))
    lowest = scores[best]
    error = float(np.nan_to_num(chosen.errors[best]))
    if chosen.stability is None:
        top = lowest + _SHOWN_VARIABLES * math.log(rows)
    else:
        top = lowest + _SHOWN_ERRORS * error
    top = max(top, float(np.nanpercentile(scores, _SHOWN_PERCENTAGE)))
    if lowest < top < np.nanmax(scores):
        ax.set_ylim(lowest - error - _BOTTOM_PADDING * (top - lowest), top)


def _set_lam_axis(ax: Axes, lams: Vector, chosen_lam: float) -> None:
    ax.axvline(max(chosen_lam, lams.min()), color="#555555", linewidth=1, linestyle=":")
    ax.set(xscale="log", xlim=(1.05 * lams.max(), lams.min()), xlabel="lam (dotted: chosen)")
    ax.minorticks_off()
    ticks_per_decade = [1, 2, 5]
    if lams.max() > _WIDE_RANGE * lams.min():
        ticks_per_decade = [1]
    ax.xaxis.set_major_locator(LogLocator(subs=ticks_per_decade))
    ax.xaxis.set_major_formatter("{x:g}")


def _mark_sizes(ax: Axes, lams: Vector, sizes: Array, chosen_index: int) -> None:
    """Mark them at even steps from the chosen lam, so that its own size is among them."""
    step = max(1, lams.size // _SIZE_MARKS)
    for index in range(chosen_index % step, lams.size, step):
        ax.annotate(
            str(sizes[index]),
            xy=(lams[index], 1),
            xytext=(0, 3),
            ha="center",
            fontsize=8,
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
        )
    ax.set_title("variables in the model", fontsize=9, pad=16, y=1)
