"""Harrell's concordance of survival times with predicted risks, without visiting every pair."""

import math

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.selection.compiling import allocating, compiled
from dcbench.selection.families.follow_up import FollowUp


def concordance(follow_up: FollowUp, risks: Vector, w: Vector) -> float:
    """Of the pairs of an event and a row that outlives it, return the share where it is riskier.

    The other row must be in the event's stratum, and at risk at its time. A tie in risk counts
    half, and a pair weighs the product of its weights. With no such pair, the result is NaN.
    """
    has_weight = w > 0
    exits = follow_up.moments.exit[has_weight]
    entries = follow_up.moments.entry[has_weight]
    is_event = follow_up.events[has_weight] == 1
    _, ranks = np.unique(risks[has_weight], return_inverse=True)

    # Going back in time, rows arrive at their exit and leave at their entry. At one time the
    # censored arrive first, since they outlive the events.
    arrivals = 2 * exits + is_event
    arriving = np.argsort(arrivals, kind="stable")
    leaving = np.argsort(entries, kind="stable")
    events = arriving[is_event[arriving]]
    arrived = np.searchsorted(arrivals[arriving], arrivals[events], side="left")
    left = np.searchsorted(entries[leaving], exits[events], side="right")
    if not (arrived > left).any():
        return math.nan
    return _concordant_share(ranks, w[has_weight], arriving, leaving, events, arrived, left)


@allocating
def _concordant_share(
    ranks: Array,
    w: Vector,
    arriving: Array,
    leaving: Array,
    events: Array,
    arrived: Array,
    left: Array,
) -> float:
    """At the k-th of `events`, `arrived[k]` rows have arrived and `left[k]` have left again.

    A Fenwick tree holds by rank the weights of the rest, which are those that outlive it.
    """
    tree = np.zeros(ranks.size + 1)
    added = 0
    removed = 0
    concordant = 0.0
    comparable = 0.0
    for k, event in enumerate(events):
        for row in arriving[added : arrived[k]]:
            _add(tree, ranks[row], w[row])
        for row in leaving[removed : left[k]]:
            _add(tree, ranks[row], -w[row])
        added = arrived[k]
        removed = left[k]
        less_risky = _weight_below(tree, ranks[event])
        no_riskier = _weight_below(tree, ranks[event] + 1)
        concordant += w[event] * (less_risky + no_riskier) / 2
        comparable += w[event] * _weight_below(tree, ranks.size)
    return concordant / comparable


@compiled
def _add(tree: Vector, rank: int, weight: float) -> None:
    node = rank + 1
    while node < tree.size:
        tree[node] += weight
        node += node & -node


@compiled
def _weight_below(tree: Vector, rank: int) -> float:
    total = 0.0
    node = rank
    while node > 0:
        total += tree[node]
        node -= node & -node
    return total
