"""The risk sets of survival data, and sums over them.

There is a risk set for each time at which an event happens. It holds the rows whose own time is no
earlier. With strata, each stratum has sets of its own. They are numbered from the latest time
back, so each holds the one before it, and a sum over all of them is a running sum.

With A for the matrix that has a 1 where a set holds a row, `sum_over_rows` multiplies by A and
`sum_over_sets` by its transpose. Each takes a time in proportion to the number of rows.
"""

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.compiling import allocating, compiled


class RiskSets:
    """The risk sets of rows with these `times`.

    `event_weights` is 0 for a censored row. `strata` numbers each row's stratum from 0.

    Attributes
    ----------
    times, strata : ndarray
        The time and the stratum of each set.
    events : ndarray
        The weight of each set's events.
    """

    def __init__(self, times: Vector, event_weights: Vector, strata: Array | None = None) -> None:
        # A moment is a time within a stratum, as a number that sorts as the sets do.
        distinct_times, moments = np.unique(-times, return_inverse=True)
        time_count = distinct_times.size
        distinct_moments: Array = np.arange(time_count)
        if strata is not None:
            moments = strata * time_count + moments
            distinct_moments, moments = np.unique(moments, return_inverse=True)
        moment_strata, moment_times = np.divmod(distinct_moments, time_count)
        events_at_moment = np.asarray(np.bincount(moments, event_weights), dtype=float)
        has_event = events_at_moment > 0
        self.times: Vector = -distinct_times[moment_times[has_event]]
        self.strata: Array = moment_strata[has_event]
        self.events: Vector = events_at_moment[has_event]

        # A row that is censored before any event of its stratum is in no set. It is given to a
        # last one that stands for none.
        set_strata = np.append(self.strata, -1)
        first_sets: Array = np.cumsum(has_event) - has_event
        first_sets[set_strata[first_sets] != moment_strata] = self.events.size
        self._first_set: Array = first_sets[moments].astype(np.uint32)
        # The sets of stratum number s, among those that have any, run from entry s to entry s + 1.
        self._bounds: Array = np.flatnonzero(np.diff(set_strata, prepend=-1))

    def sum_over_rows(self, values: Vector) -> Vector:
        """Return for each set the sum of `values` over its rows."""
        sums = np.empty(self.events.size + 1)
        _sum_over_rows(values, self._first_set, self._bounds, sums)
        return sums[:-1]

    def sum_over_sets(self, values: Vector) -> Vector:
        """Return for each row the sum of `values` over the sets that hold it."""
        sums = np.empty(self._first_set.size)
        _sum_over_sets(np.append(values, 0.0), self._first_set, self._bounds, sums)
        return sums

    def hessian_times(self, risks: Vector, vectors: Matrix) -> Matrix:
        """Multiply each row of `vectors` by the Hessian of Cox's loss in eta.

        `risks` holds each row's weight times exp(eta), up to a common factor.
        """
        totals = self.sum_over_rows(risks)
        hazards = self.events / totals
        expected = risks * self.sum_over_sets(hazards)
        vectors = np.ascontiguousarray(vectors)
        return _hessian_times(
            vectors, risks, expected, totals, hazards, self._first_set, self._bounds
        )


@compiled
def _sum_over_rows(values: Vector, first_set: Array, bounds: Array, sums: Vector) -> None:
    """`sums` has a last entry for the rows that are in no set."""
    for k in range(sums.size):
        sums[k] = 0.0
    for i in range(values.size):
        sums[first_set[i]] += values[i]
    for stratum in range(bounds.size - 1):
        running = 0.0
        for k in range(bounds[stratum], bounds[stratum + 1]):
            running += sums[k]
            sums[k] = running


@compiled
def _sum_over_sets(values: Vector, first_set: Array, bounds: Array, sums: Vector) -> None:
    """`values` has a last entry for the rows that are in no set, and is overwritten."""
    values[-1] = 0.0
    for stratum in range(bounds.size - 1):
        running = 0.0
        for k in range(bounds[stratum + 1] - 1, bounds[stratum] - 1, -1):
            running += values[k]
            values[k] = running
    for i in range(sums.size):
        sums[i] = values[first_set[i]]


@allocating
def _hessian_times(
    vectors: Matrix,
    risks: Vector,
    expected: Vector,
    totals: Vector,
    hazards: Vector,
    first_set: Array,
    bounds: Array,
) -> Matrix:
    """For a vector z, a row gets its expected events times z less the means of z over its sets."""
    products = np.empty(vectors.shape)
    of_sets = np.empty(totals.size + 1)
    for j in range(len(vectors)):
        z = vectors[j]
        product = products[j]
        for i in range(z.size):
            product[i] = risks[i] * z[i]
        _sum_over_rows(product, first_set, bounds, of_sets)
        for k in range(totals.size):
            of_sets[k] = hazards[k] * (of_sets[k] / totals[k])
        _sum_over_sets(of_sets, first_set, bounds, product)
        for i in range(z.size):
            product[i] = expected[i] * z[i] - risks[i] * product[i]
    return products
