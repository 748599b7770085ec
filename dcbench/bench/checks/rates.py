"""The rate of convergence that a run shows. Each figure is fitted to what it describes.

Under a linear rate the steps shrink like q^k, and under a sublinear one like k^-s. Both laws are
fitted to the logarithms of the steps. In the code, q is `factor` and s is `power`.

If f - f* falls like k^-p, its decrease in one iteration falls like k^-(p + 1), so f* is not needed.
The Łojasiewicz exponent kappa is the power of f - f* with which the stationarity falls.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.dc.solving.result import Result

MIN_ITERATIONS = 20
# Steps below this share of |x| are rounding.
NOISE = 1e-13
# A power law this steep cannot be told from a linear rate.
MAX_POWER = 8
# A step is well above rounding if it exceeds this share of |x| and of the longest step.
_REAL_STEP = 1e-7
# Likewise for a decrease, as a share of f.
_REAL_DECREASE = 1e-13
_MAX_FITTED_POINTS = 300
# The largest relative residuals with which each law is accepted.
_MAX_LINEAR_RESIDUAL = 0.25
_MAX_POWER_RESIDUAL = 0.02
# Over the last two thirds of a run, 1/k^2 falls 9-fold. An uneven linear fall must be by more.
_LEAST_UNEVEN_FALL = 30
# The power law has an offset to fit as well, so it must fit this many times better.
_POWER_LAW_HANDICAP = 3


@dataclass(frozen=True)
class Rate:
    """An observed rate. A linear one has a `factor`, and a sublinear one has a `power`.

    A sublinear one also has the power with which f - f* falls, and kappa, where those were steady.
    """

    kind: Literal["finite", "linear", "sublinear", "irregular", "unknown"]
    factor: float = math.nan
    power: float = math.nan
    power_of_f: float = math.nan
    kappa: float = math.nan

    def __str__(self) -> str:
        match self.kind:
            case "linear":
                # Enough decimals to show two digits of the distance from 1.
                decimals = max(3, 1 - math.floor(math.log10(1 - self.factor)))
                return f"linear, factor {self.factor:.{decimals}f}"
            case "sublinear":
                if math.isnan(self.power_of_f):
                    return f"sublinear, steps ~ k^-{self.power:.2f}"
                kappa = "" if math.isnan(self.kappa) else f", kappa {self.kappa:.3f}"
                return f"sublinear, f-f* ~ k^-{self.power_of_f:.2f}{kappa}"
            case "irregular":
                return "no steady rate"
            case "unknown":
                return "too few iterations to tell"
        return self.kind


class _Fit(NamedTuple):
    """A least-squares line's slope, and its residual as a share of the spread of y."""

    slope: float
    residual: float


def observed_rate(lengths: Sequence[float], size: float) -> Rate:
    """Tell a run's rate of convergence from the last two thirds of its steps.

    Parameters
    ----------
    lengths : sequence of float
        The norm of each step.
    size : float
        The norm of the last x, which sets the size of rounding errors.
    """
    steps = np.array(lengths)
    moving = _without_rounding_tail(steps, size)
    if moving.size < steps.size:
        # It is finite if x came to rest from a real step, and did not merely fade into rounding.
        if moving.size == 0:
            return Rate("finite")
        if moving[-1] > _REAL_STEP * max(size, steps.max()):
            return Rate("finite")
    if moving.size < MIN_ITERATIONS:
        return Rate("unknown")

    # The longest step that is still to come falls steadily, even where the steps oscillate.
    envelope = np.maximum.accumulate(moving[::-1])[::-1]
    k = np.unique(np.linspace(moving.size // 3, moving.size - 1, _MAX_FITTED_POINTS).astype(int))
    return _best_law(k, np.log(envelope[k]))


def with_rate_of_f(rate: Rate, result: Result) -> Rate:
    """Add to a sublinear rate what the run's trace of f and of the stationarity shows."""
    if rate.kind != "sublinear":
        return rate
    k = result.trace["iteration"]
    objectives = result.trace["objective"]
    decreases = np.abs(np.diff(objectives)) / np.diff(k)
    is_measured = decreases > _REAL_DECREASE * np.abs(objectives[1:])
    power_of_f = _steady_power(((k[1:] + k[:-1]) / 2)[is_measured], decreases[is_measured]) - 1
    if not power_of_f > 0:
        return rate
    stationarities = result.curves.get("stationarity", np.zeros(k.size))
    is_measured = stationarities > 0
    kappa = _steady_power(k[is_measured], stationarities[is_measured]) / power_of_f
    return replace(rate, power_of_f=power_of_f, kappa=kappa)


def _steady_power(k: Array, values: Vector) -> float:
    """The p of values ~ k^-p over the last two thirds of the iterations, or NaN if none fits."""
    is_late = k >= k.max(initial=0) / 3
    if np.count_nonzero(is_late) < MIN_ITERATIONS / 2:
        return math.nan
    fit = _fit_power_law(k[is_late], np.log(values[is_late]))
    return -fit.slope if fit.residual < _MAX_POWER_RESIDUAL else math.nan


def _without_rounding_tail(steps: Vector, size: float) -> Vector:
    above_rounding = np.flatnonzero(steps > NOISE * size)
    if above_rounding.size == 0:
        return steps[:0]
    return steps[: above_rounding[-1] + 1]


def _best_law(k: Array, log_steps: Vector) -> Rate:
    """Choose between a linear rate and a power law, for the steps at the iterations k."""
    if log_steps[0] - log_steps[-1] < math.log(2):  # the steps have not even halved
        return Rate("unknown")
    linear = _fit_line(k.astype(float), log_steps)
    power_law = _fit_power_law(k, log_steps)
    power = -power_law.slope
    residual_to_beat = min(linear.residual / _POWER_LAW_HANDICAP, _MAX_POWER_RESIDUAL)
    if power < MAX_POWER and power_law.residual < residual_to_beat:
        return Rate("sublinear", power=power)
    has_fallen_far = log_steps[0] - log_steps[-1] > math.log(_LEAST_UNEVEN_FALL)
    if linear.residual < (_MAX_LINEAR_RESIDUAL if has_fallen_far else _MAX_POWER_RESIDUAL):
        return Rate("linear", factor=math.exp(linear.slope))
    return Rate("irregular")


def _fit_power_law(k: Array, log_steps: Vector) -> _Fit:
    """Fit against log(k + offset), with the offset that fits best.

    The law starts at an unknown offset, which a plain log-log fit would mistake for slope. The
    offsets tried move the first k to between 0.2 and 100 times itself.
    """
    offsets = np.geomspace(0.2, 100, 400) * k[0] - k[0]
    fits = [_fit_line(np.log(k + offset), log_steps) for offset in offsets]
    return min(fits, key=lambda fit: fit.residual)


def _fit_line(x: Vector, y: Vector) -> _Fit:
    x = x - x.mean()
    y = y - y.mean()
    slope = float(x @ y / (x @ x))
    residual = float(np.linalg.norm(y - slope * x) / np.linalg.norm(y))
    return _Fit(slope, residual)
