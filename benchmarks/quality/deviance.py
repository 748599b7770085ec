"""The test deviance of a fit, by one formula for every method. It uses none of their code."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, xlogy

from benchmarks.quality.sets import Split
from dcbench.common.arrays import Array, Vector


class Fit(NamedTuple):
    """All that a method hands back: its chosen model, on the scale of X."""

    intercept: float
    coef: Vector


def held_out_deviance(split: Split, fit: Fit) -> float:
    """The mean deviance of the split's test rows."""
    eta = fit.intercept + split.X_test @ fit.coef
    return mean_deviance(split.family, split.y_test, eta)


def mean_deviance(family: str, y: Array, eta: Vector) -> float:
    """Twice the log-likelihood that eta loses to the saturated model, per row. Nothing is clipped.

    For least squares, this is the mean squared error.
    """
    match family:
        case "gaussian":
            return float(np.mean((y - eta) ** 2))
        case "binomial":
            return float(2 * np.mean(np.logaddexp(0, eta) - y * eta))
        case "poisson":
            return float(2 * np.mean(xlogy(y, y) - y * eta - y + np.exp(eta)))
        case "cox":
            return _breslow_deviance(y[:, 0], y[:, 1] == 1, eta) / len(y)
    raise ValueError(f"no deviance for the family {family!r}")


def _breslow_deviance(time: Vector, is_event: Array, eta: Vector) -> float:
    """With d events at one time, the saturated log partial likelihood there is -d log d."""
    event_times, deaths = np.unique(time[is_event], return_counts=True)
    log_risks = np.array([logsumexp(eta[time >= t]) for t in event_times])
    log_likelihood = eta[is_event].sum() - deaths @ log_risks
    saturated = -deaths @ np.log(deaths)
    return float(2 * (saturated - log_likelihood))
