"""Harrell's concordance of survival times with predicted risks, without visiting every pair."""

import math

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.selection.compiling import allocating, compiled


def concordance(
    times: Vector, events: Vector, risks: Vector, w: Vector, strata: Array | None = None
) -> float:
    """Of the pairs where one row is known to fail first, return the share where it is riskier.

    A tie in risk counts half, and a pair weighs the product of its weights. With `strata`, only
    the pairs within one count. With no such pair, the result is NaN.
    """
    if strata is None:
        strata = np.zeros(times.size, dtype=np.intp)
    # Latest first, and at one time the censored first, as they outlive the events.
    order = np.lexsort((events, -times, strata))
    starts_stratum = np.append(True, np.diff(strata[order]) != 0)
    is_new_outcome = (np.diff(times[order]) != 0) | (np.diff(events[order]) != 0)
    starts_tie = starts_stratum | np.append(True, is_new_outcome)
    _, ranks = np.unique(risks[order], return_inverse=True)

    concordant, comparable = _count_pairs(
        ranks, w[order], (w * events)[order], starts_stratum, starts_tie
    )
    if not comparable:
        return math.nan
    return concordant / comparable


@allocating
def _count_pairs(
    ranks: Array, w: Vector, event_weights: Vector, starts_stratum: Array, starts_tie: Array
) -> tuple[float, float]:
    """Return the weight of the concordant pairs, and of all that can be compared.

    An event is outlived by the rows of its stratum before the first that ties with it. Those are
    the rows from `first` up to `entered`, and a Fenwick tree holds their weights by rank.
    """
    tree = np.zeros(ranks.size + 1)
    first = 0
    entered = 0
    outliving = 0.0
    concordant = 0.0
    comparable = 0.0
    for i in range(ranks.size):
        if starts_stratum[i]:
            for row in range(first, entered):
                _add(tree, ranks[row], -w[row])
            first = i
            entered = i
            outliving = 0.0
        if starts_tie[i]:
            for row in range(entered, i):
                _add(tree, ranks[row], w[row])
                outliving += w[row]
            entered = i
        if event_weights[i] and outliving:
            less_risky = _weight_below(tree, ranks[i])
            no_riskier = _weight_below(tree, ranks[i] + 1)
            concordant += event_weights[i] * (less_risky + no_riskier) / 2
            comparable += event_weights[i] * outliving
    return concordant, comparable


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
