"""Survival probabilities under Cox's model.

Breslow's baseline hazard H(t) sums, over the events up to t, their weight over the sum of
w exp(eta) in their risk set. A row survives past t with the probability exp(-H(t) exp(eta)).

References
----------
Breslow (1972). Discussion of Professor Cox's paper. J. Royal Statistical Society B 34, 216-217.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.families import Cox
from dcbench.selection.inputs import Data


# Users' pickles name this module, this class and its fields. They are keys of selection.json too.
@dataclass(frozen=True)
class Baseline:
    """The baseline hazard of one stratum, which is that of a row whose risk is 1.

    Attributes
    ----------
    times : list of float
        The times of its events, in rising order.
    cumulative_hazards : list of float
        H at each of those.
    follow_up : float
        The last time at which one of its rows was seen. Nothing is known of H after that.
    """

    times: list[float]
    cumulative_hazards: list[float]
    follow_up: float

    def at(self, times: Vector) -> Vector:
        """Return H at these times, or NaN past the follow-up."""
        events_so_far = np.searchsorted(self.times, times, side="right")
        hazards = np.append(0.0, self.cumulative_hazards)[events_so_far]
        return np.where(times <= self.follow_up, hazards, math.nan)


def breslow_baselines(data: Data, eta: Vector) -> dict[Any, Baseline]:
    """Return the baseline hazard of each stratum that has a row with weight, by its label."""
    sets = Cox(data.y, data.weights, data.strata).risk_sets
    hazards = sets.events / sets.sum_over_rows(data.weights * Cox.mean(eta))

    count = len(data.stratum_labels)
    strata = data.strata
    if strata is None:
        strata = np.zeros(eta.size, dtype=np.intp)
    follow_ups = np.full(count, -math.inf)
    np.maximum.at(follow_ups, strata, np.where(data.weights > 0, data.y[:, 0], -math.inf))

    bounds = np.searchsorted(sets.strata, np.arange(count + 1))
    baselines = {}
    for code in np.flatnonzero(np.isfinite(follow_ups)).tolist():
        own = slice(bounds[code], bounds[code + 1])
        # The sets run from the latest time back.
        baselines[data.stratum_labels[code]] = Baseline(
            times=sets.times[own][::-1].tolist(),
            cumulative_hazards=hazards[own][::-1].cumsum().tolist(),
            follow_up=float(follow_ups[code]),
        )
    return baselines


def survival_table(
    baselines: Sequence[Baseline], strata: Array, risks: Vector, times: Vector
) -> Matrix:
    """Return the survival of each row at each time. `strata` holds positions in `baselines`."""
    hazards = np.array([baseline.at(times) for baseline in baselines])
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(-hazards[strata] * risks[:, None]))
