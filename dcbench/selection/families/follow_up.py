"""Survival data: when each row was at risk, and how that ended."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector

TIES = ("breslow", "efron")


class Moments(NamedTuple):
    """The times within the strata, numbered by stratum and then from the latest time back.

    A row is at risk at the moments from its `exit` up to, but not including, its `entry`.
    `times` and `strata` hold those of each moment.
    """

    exit: Array
    entry: Array
    times: Vector
    strata: Array


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The response of Cox's model. A row is at risk at t where entry < t <= time.

    Attributes
    ----------
    times, events : ndarray
        When each row was last seen, and 1 if that was an event or 0 if it was censored.
    entry : ndarray or None
        When each row came under observation. By default all were at risk from the start.
    strata : ndarray or None
        Each row's position in `stratum_labels`.
    ties : {"breslow", "efron"}
        How events at one time are treated.
    """

    times: Vector
    events: Vector
    entry: Vector | None = None
    strata: Array | None = None
    stratum_labels: tuple[Any, ...] = (None,)
    ties: str = "breslow"

    @cached_property
    def moments(self) -> Moments:
        """The order of the exits and entries, which all the folds share."""
        n = self.times.size
        entry = np.full(n, -math.inf) if self.entry is None else self.entry
        negated, ranks = np.unique(-np.concatenate([self.times, entry]), return_inverse=True)
        if self.strata is None:
            return Moments(ranks[:n], ranks[n:], -negated, np.zeros(negated.size, np.intp))
        keys = np.tile(self.strata, 2).astype(np.int64) * negated.size + ranks
        distinct_keys, ranks = np.unique(keys, return_inverse=True)
        strata, time_ranks = np.divmod(distinct_keys, negated.size)
        return Moments(ranks[:n], ranks[n:], -negated[time_ranks], strata)

    def tied_share(self) -> float:
        """Return the share of its risk set that fails together with an event, on average."""
        moments = self.moments
        count = moments.times.size
        changes = np.bincount(moments.exit, None, count) - np.bincount(moments.entry, None, count)
        own_moments = moments.exit[self.events == 1]
        others_failing = np.bincount(own_moments)[own_moments] - 1
        return float(np.mean(others_failing / changes.cumsum()[own_moments]))
