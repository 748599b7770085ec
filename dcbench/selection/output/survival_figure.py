"""A Cox model's survival curves at low, middle and high risk."""

import math
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dcbench.common.arrays import Vector
from dcbench.display.drawing import finish, line_style, literal, panels
from dcbench.selection import Selection
from dcbench.selection.survival import Baseline
from dcbench.tabular.variables import Variables

_RISK_QUANTILES = {
    "low risk (10th percentile)": 0.1,
    "middle risk (median)": 0.5,
    "high risk (90th percentile)": 0.9,
}
# The largest strata get a panel each.
_MAX_PANELS = 6
_PANEL_SIZE = (4.2, 3.2)
_MAX_NAME_LENGTH = 40
# A curve with more steps than this is drawn through only so many of them.
_MAX_STEPS = 2000


def survival_figure(data: Variables, chosen: Selection) -> Figure:
    """Draw the curves at three percentiles of the fitted rows' risks, for each large stratum."""
    assert chosen.baselines is not None
    risks = chosen.predict(data.X, data.offset)
    levels = list(_RISK_QUANTILES.values())
    quantiles = np.quantile(risks, levels, weights=data.weights, method="inverted_cdf")

    sizes = Counter(data.strata or ())
    largest = sorted(chosen.baselines, key=sizes.__getitem__, reverse=True)[:_MAX_PANELS]
    columns = math.ceil(math.sqrt(len(largest)))
    figure, axes = panels(len(largest), columns, _PANEL_SIZE)
    end = max(chosen.baselines[stratum].follow_up for stratum in largest)
    for ax, stratum in zip(axes, sorted(largest, key=str), strict=True):
        _draw_curves(ax, chosen.baselines[stratum], quantiles)
        ax.set(xlim=(0, 1.02 * end or 1), ylim=(0, 1.02), ylabel="probability of survival")
        ax.set_xlabel(literal(data.outcome.name[:_MAX_NAME_LENGTH]))
        if stratum is not None:
            name = f"{data.others['strata'].name}={stratum}"
            ax.set_title(literal(name[:_MAX_NAME_LENGTH]), fontsize=10)

    warning = ""
    if len(largest) < len(chosen.baselines):
        warning = f"The {len(largest)} largest of {len(chosen.baselines):,} strata."
    finish(figure, list(_RISK_QUANTILES), warning)
    return figure


def _draw_curves(ax: Axes, baseline: Baseline, risks: Vector) -> None:
    stride = 1 + len(baseline.times) // _MAX_STEPS
    times = np.array([0, *baseline.times[::stride], baseline.follow_up])
    hazards = baseline.at(times)
    for index, risk in enumerate(risks):
        ax.step(times, np.exp(-hazards * risk), where="post", **line_style(index))
