"""Survival probabilities under Cox's model.

Breslow's baseline hazard H(t) sums, over the events up to t, their weight over the sum of
w exp(eta) in their risk set. With Efron's ties, that sum is reduced as in the likelihood. A row
survives past t with the probability exp(-H(t) exp(eta)).

References
----------
Breslow (1972). Discussion of Professor Cox's paper. J. Royal Statistical Society B 34, 216-217.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector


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


def survival_table(
    baselines: Sequence[Baseline], strata: Array, risks: Vector, times: Vector
) -> Matrix:
    """Return the survival of each row at each time. `strata` holds positions in `baselines`."""
    hazards = np.array([baseline.at(times) for baseline in baselines])
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(-hazards[strata] * risks[:, None]))
