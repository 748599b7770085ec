"""The nearly active pieces of a convex function that is the maximum of very many linear ones.

These are the ready parts' oracle `active_gradients`. The most active piece comes first.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import Skip

# One more than a method may try, so that it can tell that there were more.
MAX_PIECES = 256
_MAX_SEARCHED = 40 * MAX_PIECES

_Choice = tuple[int, ...]


def separable_pieces(x: Array, eps: float, slopes: Vector, offsets: Vector) -> Array:
    """Give the gradients for the sum over i of max_j (slopes[j] x_i + offsets[j])."""
    values = np.outer(_real_entries(x), slopes) + offsets
    best = values.argmax(axis=1)
    losses = values.max(axis=1, keepdims=True) - values
    losses[np.arange(x.size), best] = np.inf
    # Each change takes another slope for one entry. They are sorted by what they lose.
    entries, others = np.nonzero(losses <= eps)
    order = np.argsort(losses[entries, others], kind="stable")[:MAX_PIECES]
    entries, others = entries[order], others[order]
    lost = losses[entries, others].tolist()

    def successors(changes: _Choice) -> list[_Choice]:
        following = changes[-1] + 1 if changes else 0
        if following == len(lost):
            return []
        return [(*changes, following), (*changes[:-1], following)]

    def gradient(changes: list[int]) -> Vector:
        piece: Vector = slopes[best]
        piece[entries[changes]] = slopes[others[changes]]
        return piece

    return _stacked(_best_first((), successors, lost, eps), entries, gradient, x.shape)


def largest_pieces(x: Array, eps: float, k: int, weight: float) -> Array:
    """Give the gradients for weight times the sum of the k largest magnitudes."""
    flat = _real_entries(x)
    k = min(k, x.size)
    # A piece chooses k entries, each with a sign. The 2n candidates are sorted by what they add.
    by_size = np.argsort(-np.abs(flat), kind="stable")
    own_signs = np.where(flat[by_size] < 0, -1.0, 1.0)
    entries = np.concatenate([by_size, by_size[::-1]])
    signs = np.concatenate([own_signs, -own_signs[::-1]])
    lost = (-weight * signs * flat[entries]).tolist()

    def successors(chosen: _Choice) -> Iterator[_Choice]:
        limits = (*chosen[1:], len(lost))
        for at, (candidate, limit) in enumerate(zip(chosen, limits, strict=True)):
            if candidate + 1 < limit:
                yield (*chosen[:at], candidate + 1, *chosen[at + 1 :])

    def gradient(chosen: list[int]) -> Vector:
        piece = np.zeros(x.size)
        piece[entries[chosen]] = weight * signs[chosen]
        return piece

    choices = _best_first(tuple(range(k)), successors, lost, eps)
    return _stacked(choices, entries, gradient, x.shape)


def _real_entries(x: Array) -> Vector:
    if np.iscomplexobj(x):
        raise Skip("needs a real x, as a complex magnitude has infinitely many pieces")
    return np.ravel(x)


def _best_first(
    first: _Choice,
    successors: Callable[[_Choice], Iterable[_Choice]],
    lost: list[float],
    eps: float,
) -> Iterator[list[int]]:
    """Give the choices that lose at most eps more than the first. A successor never loses less."""

    def loss(choice: _Choice) -> float:
        return sum(lost[candidate] for candidate in choice)

    most = loss(first) + eps
    waiting = [(loss(first), 0, first)]
    seen = {first}
    while waiting:
        _, _, choice = heapq.heappop(waiting)
        yield list(choice)
        for successor in successors(choice):
            if successor not in seen and loss(successor) <= most:
                seen.add(successor)
                heapq.heappush(waiting, (loss(successor), len(seen), successor))


def _stacked(
    choices: Iterator[list[int]],
    entries: Array,
    gradient: Callable[[list[int]], Vector],
    shape: tuple[int, ...],
) -> Matrix:
    """A choice that sets one entry twice is no piece."""
    pieces = (
        gradient(choice)
        for choice in islice(choices, _MAX_SEARCHED)
        if len(set(entries[choice].tolist())) == len(choice)
    )
    return np.reshape(list(islice(pieces, MAX_PIECES)), (-1, *shape))
