"""The features that a path has had reason to look at, and their part of the Gram matrix."""

import numpy as np

from dcbench.core.terms import Matrix, Vector
from dcbench.selection.design import Design, Indices

# A pass over X costs about the same for this many rows as for one.
MIN_BATCH = 16
# The cache may take half of X's size, or this many numbers if that is more.
MIN_CACHE = 2**23
_CLOSE = 0.8


class WorkingSet:
    """It caches its rows of Z'Z/n, so that the full gradient costs p |W| and no pass over X.

    Once they outgrow the cache, or if there are too few lams to repay them, it keeps its
    columns of Z instead. A gradient then costs a pass, and idle members are let go.
    """

    def __init__(self, design: Design, *, cache: bool) -> None:
        self._design = design
        self._capacity = min(design.p, max(design.n // 2, MIN_CACHE // design.p, MIN_BATCH))
        self._is_cached = cache
        self._rows: Matrix = np.empty((0, design.p if cache else design.n))
        self._gram: Matrix = np.empty((0, 0))
        self.members: Indices = np.empty(0, dtype=np.intp)
        self.correlations: Vector = np.empty(0)

    def block(self, positions: Indices) -> Matrix:
        return self._gram.take(positions, 0).take(positions, 1)

    def pulls_within(self, coefficients: Matrix, used: Indices) -> Matrix:
        """Minus the loss's gradient over the members. `used` are the non-zero positions."""
        return self.correlations - _combine(coefficients, used, self._gram)

    def pulls(self, coefficients: Matrix, used: Indices) -> Matrix:
        """The same over all p features."""
        fitted = _combine(coefficients, used, self._rows[: self.members.size])
        if not self._is_cached:
            fitted = self._design.correlate(fitted)
        return np.subtract(self._design.correlations, fitted, out=fitted)

    def grow(self, b: Vector, urgency: Vector, lam: float) -> Vector:
        """Admit the outsiders with the largest pulls, and give b over the new members.

        Those that are merely close to lam come in too, so that the passes over X are few.
        """
        design, active = self._design, int(np.count_nonzero(b))
        urgency[self.members] = -1
        outsiders = design.p - self.members.size
        close = min(int(np.count_nonzero(urgency > _CLOSE * lam)), active, self._capacity // 4)
        count = min(max(close, MIN_BATCH), outsiders)
        takes_all = self._is_cached and design.p <= min(
            self._capacity, design.n, 4 * (b.size + count)
        )
        first = design.p - (outsiders if takes_all else count)
        new = np.argpartition(urgency, first)[first:]
        if self._is_cached and b.size + count > self._capacity:
            self._is_cached, self._rows = False, design.columns(self.members)
        if not self._is_cached and b.size > 2 * active + 4 * MIN_BATCH:
            b = self._release(b, keep=active + active // 2)

        size, self.members = b.size, np.concatenate([self.members, new])
        if self._is_cached:
            rows = design.gram()[new] if takes_all else design.correlate(design.columns(new))
            self._cache(rows, size)
            border = rows[:, self.members]
        else:
            self._rows = np.concatenate([self._rows, design.columns(new)])
            border = self._rows[size:] @ self._rows.T / design.n
        gram = np.empty((self.members.size,) * 2)
        gram[:size, :size], gram[:size, size:], gram[size:] = self._gram, border[:, :size].T, border
        self._gram, self.correlations = gram, design.correlations[self.members]
        return np.concatenate([b, np.zeros(new.size)])

    def _release(self, b: Vector, keep: int) -> Vector:
        """Keep the non-zeros, and the zeros that are nearest to entering."""
        claims = np.where(b == 0, np.abs(self.pulls_within(b, b.nonzero()[0])), np.inf)
        kept = np.argsort(-claims)[:keep]
        self.members, self._rows, self._gram = (
            self.members[kept],
            self._rows[kept],
            self.block(kept),
        )
        return b[kept]

    def _cache(self, rows: Matrix, start: int) -> None:
        end = start + len(rows)
        if end > len(self._rows):
            larger = np.empty((min(self._capacity, 4 * end), self._design.p))
            larger[:start] = self._rows[:start]
            self._rows = larger
        self._rows[start:end] = rows


def _combine(coefficients: Matrix, used: Indices, rows: Matrix) -> Matrix:
    if 3 * used.size < len(rows):
        return np.asarray(coefficients.take(used, -1).dot(rows.take(used, 0)))
    return np.asarray(coefficients.dot(rows))
