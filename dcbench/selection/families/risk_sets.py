"""The risk sets of survival data, and sums over them.

There is a risk set for each time at which an event happens, with the rows that are at risk then.
Each stratum has sets of its own. They are numbered from the latest time back, so a row is in a
range of them.

The partial likelihood has a term for each set under Breslow's method. Under Efron's, a set with d
tied events has d terms, and in the k-th of them, from 0, those rows count only 1 - k/d.

With A for the matrix of how much each row counts in each term, `sum_over_rows` multiplies by A and
`sum_over_terms` by its transpose.

Without delayed entry each set holds the one before it, so these are running sums. With it, they go
through a segment tree. Taking the departed rows off a running sum would be quicker, but would leave
only rounding where their risk was much larger than that of the rest.

References
----------
Efron (1977). The efficiency of Cox's likelihood function for censored data. Journal of the
American Statistical Association 72, 557-565.
"""

from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.compiling import allocating
from dcbench.selection.families.follow_up import FollowUp


class _Membership(NamedTuple):
    """The matrix A, as the compiled sums take it.

    Row i is in the sets from `first_set[i]` up to `stop_set[i]`. If no row enters late, `stop_set`
    is empty, and the sets of the s-th stratum run from `bounds[s]` up to `bounds[s + 1]`. A row
    that is in no set has a last one, which stands for none. In the term t, of the set
    `term_sets[t]`, the `tied_rows` that fail then count `discounts[t]` less.
    """

    first_set: Array
    stop_set: Array
    bounds: Array
    tied_rows: Array
    term_sets: Array
    discounts: Vector


class RiskSets:
    """The risk sets of a follow-up. `event_weights` is 0 for a row that is censored or left out.

    Attributes
    ----------
    times, strata, set_events : ndarray
        The time, the stratum and the weight of the events of each set.
    term_sets : ndarray
        The set of each term.
    events : ndarray
        The weight of each term, which is an equal share of its set's events.
    """

    def __init__(self, follow_up: FollowUp, event_weights: Vector) -> None:
        moments = follow_up.moments
        events_at_moment = np.bincount(moments.exit, event_weights, moments.times.size)
        has_event = events_at_moment > 0
        self.times: Vector = moments.times[has_event]
        self.strata: Array = moments.strata[has_event]
        self.set_events: Vector = np.asarray(events_at_moment[has_event], dtype=float)
        count = self.times.size

        sets_before: Array = (np.cumsum(has_event) - has_event).astype(np.uint32)
        first_set = sets_before[moments.exit]
        stop_set = sets_before[moments.entry]
        first_set[first_set == stop_set] = count
        if follow_up.entry is None:
            stop_set = np.empty(0, np.uint32)
        bounds = np.flatnonzero(np.diff(self.strata, prepend=-1, append=-1))

        tied_rows = np.empty(0, np.intp)
        terms_per_set = np.ones(count, np.intp)
        if follow_up.ties == "efron":
            event_rows = np.flatnonzero(event_weights)
            terms_per_set = np.bincount(first_set[event_rows])
            tied_rows = event_rows[terms_per_set[first_set[event_rows]] > 1]
        self.term_sets: Array = np.repeat(np.arange(count), terms_per_set)
        first_terms = np.cumsum(terms_per_set) - terms_per_set
        places = np.arange(self.term_sets.size) - first_terms[self.term_sets]
        discounts = places / terms_per_set[self.term_sets]
        self.events: Vector = (self.set_events / terms_per_set)[self.term_sets]
        self._membership: _Membership = _Membership(
            first_set, stop_set, bounds, tied_rows, self.term_sets, discounts
        )

    def sum_over_rows(self, values: Vector) -> Vector:
        """Return for each term the sum of `values` over its rows."""
        return _sum_over_rows(values, self._membership)

    def sum_over_terms(self, values: Vector, squared: bool = False) -> Vector:
        """Return for each row the sum of `values` over the terms that hold it.

        If `squared`, each counts as much as the square of its entry in A.
        """
        membership = self._membership
        if squared:
            membership = membership._replace(discounts=1 - (1 - membership.discounts) ** 2)
        sums = np.empty(membership.first_set.size)
        _sum_over_terms(values, membership, sums)
        return sums

    def saturated_totals(self) -> Vector:
        """Return each term's total, if its events had a risk of 1 and its other rows none."""
        return np.asarray(self.set_events[self.term_sets] * (1 - self._membership.discounts))

    def hessian_times(self, risks: Vector, vectors: Matrix) -> Matrix:
        """Multiply each row of `vectors` by the Hessian of Cox's loss in eta.

        `risks` holds each row's weight times exp(eta), up to a common factor.
        """
        totals = self.sum_over_rows(risks)
        hazards = self.events / totals
        expected = risks * self.sum_over_terms(hazards)
        vectors = np.ascontiguousarray(vectors)
        return _hessian_times(vectors, risks, expected, totals, hazards, self._membership)


@allocating
def _sum_over_rows(values: Vector, membership: _Membership) -> Vector:
    if membership.stop_set.size:
        of_sets = _add_to_ranges(values, membership)
    else:
        of_sets = _add_to_tails(values, membership)
    if not membership.tied_rows.size:
        return of_sets

    of_tied = np.zeros(of_sets.size)
    for i in membership.tied_rows:
        of_tied[membership.first_set[i]] += values[i]
    of_terms = np.empty(membership.term_sets.size)
    for t, k in enumerate(membership.term_sets):
        of_terms[t] = of_sets[k] - membership.discounts[t] * of_tied[k]
    return of_terms


@allocating
def _sum_over_terms(values: Vector, membership: _Membership, sums: Vector) -> None:
    of_sets = values
    of_tied = np.zeros(0)
    if membership.tied_rows.size:
        of_sets = np.zeros(membership.bounds[-1])
        of_tied = np.zeros(membership.bounds[-1])
        for t, k in enumerate(membership.term_sets):
            of_sets[k] += values[t]
            of_tied[k] += membership.discounts[t] * values[t]

    if membership.stop_set.size:
        _sum_ranges(of_sets, membership, sums)
    else:
        _sum_tails(of_sets, membership, sums)
    for i in membership.tied_rows:
        sums[i] -= of_tied[membership.first_set[i]]


@allocating
def _add_to_tails(values: Vector, membership: _Membership) -> Vector:
    """Add each row's value to its first set, and to the later ones of its stratum."""
    first_set = membership.first_set
    bounds = membership.bounds
    sums = np.zeros(bounds[-1] + 1)
    for i in range(values.size):
        sums[first_set[i]] += values[i]
    for stratum in range(bounds.size - 1):
        running = 0.0
        for k in range(bounds[stratum], bounds[stratum + 1]):
            running += sums[k]
            sums[k] = running
    return sums[:-1]


@allocating
def _sum_tails(of_sets: Vector, membership: _Membership, sums: Vector) -> None:
    """Give each row the sum from its first set to the last of its stratum."""
    first_set = membership.first_set
    bounds = membership.bounds
    tails = np.empty(of_sets.size + 1)
    tails[-1] = 0.0
    for stratum in range(bounds.size - 1):
        running = 0.0
        for k in range(bounds[stratum + 1] - 1, bounds[stratum] - 1, -1):
            running += of_sets[k]
            tails[k] = running
    for i in range(sums.size):
        sums[i] = tails[first_set[i]]


@allocating
def _add_to_ranges(values: Vector, membership: _Membership) -> Vector:
    """Add each row's value to its range of sets.

    The sets are the leaves of a tree, in which the node k has the children 2k and 2k + 1.
    """
    count = membership.bounds[-1]
    tree = np.zeros(2 * count)
    for i in range(values.size):
        low = count + membership.first_set[i]
        high = count + membership.stop_set[i]
        while low < high:
            tree[low] += (low & 1) * values[i]
            tree[high - 1] += (high & 1) * values[i]
            low = (low + 1) >> 1
            high >>= 1
    for node in range(2, tree.size):
        tree[node] += tree[node >> 1]
    return tree[count:]


@allocating
def _sum_ranges(of_sets: Vector, membership: _Membership, sums: Vector) -> None:
    """Give each row the sum over its range of sets, from the same kind of tree."""
    count = of_sets.size
    tree = np.zeros(2 * count)
    for k in range(count):
        tree[count + k] = of_sets[k]
    for node in range(count - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]
    for i in range(sums.size):
        low = count + membership.first_set[i]
        high = count + membership.stop_set[i]
        total = 0.0
        while low < high:
            total += (low & 1) * tree[low] + (high & 1) * tree[high - 1]
            low = (low + 1) >> 1
            high >>= 1
        sums[i] = total


@allocating
def _hessian_times(
    vectors: Matrix,
    risks: Vector,
    expected: Vector,
    totals: Vector,
    hazards: Vector,
    membership: _Membership,
) -> Matrix:
    """For a vector z, a row gets its expected events times z less the means of z in its terms."""
    products = np.empty(vectors.shape)
    for j in range(len(vectors)):
        z = vectors[j]
        product = products[j]
        for i in range(z.size):
            product[i] = risks[i] * z[i]
        of_terms = _sum_over_rows(product, membership)
        for t in range(totals.size):
            of_terms[t] = hazards[t] * (of_terms[t] / totals[t])
        _sum_over_terms(of_terms, membership, product)
        for i in range(z.size):
            product[i] = expected[i] * z[i] - risks[i] * product[i]
    return products
