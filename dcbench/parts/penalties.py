"""Sparsity penalties on flat real vectors, each as a difference of convex functions.

    penalty(x) = g(x) - h(x),    g(x) = slope * |x|_1

`slope` is the penalty's slope at 0, `total` its value, and `size` stands for |x|, entry by entry.
`sparsity` gives the formulas, and offers these penalties to users for x of any shape.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Vector, norm
from dcbench.common.errors import InputError
from dcbench.dc.terms import Convex
from dcbench.parts.pieces import separable_pieces
from dcbench.parts.spline import MCP_A, SCAD_A, QuadraticSpline

# The ufunc itself where NumPy has it there: on short vectors its wrapper costs as much again.
_clip: Callable[..., Vector] = getattr(sys.modules.get("numpy._core.umath"), "clip", np.clip)


def soft_threshold(v: Vector, threshold: float) -> Vector:
    """Move each entry towards 0 by the threshold, and no further than 0."""
    return v - _clip(v, -threshold, threshold)


@lru_cache(maxsize=1)
def _ones(size: int) -> Vector:
    """A product with them sums a short vector in half the time."""
    return np.ones(size)


class Penalty(ABC):
    """A penalty with its parameters.

    Parameters
    ----------
    lam : float
        The weight.
    a : float, optional
        The shape, which must exceed `smallest_a`. A penalty with no `default_a` ignores it.
    """

    default_a: ClassVar[float | None] = None
    smallest_a: ClassVar[float] = 0.0
    h_is_differentiable: ClassVar[bool] = True

    def __init__(self, lam: float, a: float | None = None) -> None:
        if a is not None and self.default_a is not None and a <= self.smallest_a:
            raise InputError(f"must be above {self.smallest_a:g} for this penalty, not {a}.", "a")
        self.lam = lam
        self.a = a or self.default_a or 0.0

    @property
    def name(self) -> str:
        """Its key in `PENALTIES`."""
        return next(name for name, kind in PENALTIES.items() if kind is type(self))

    @property
    def slope(self) -> float:
        """The slope at 0, which is the weight of the l1 norm in g."""
        return self.lam

    @abstractmethod
    def total(self, size: Vector) -> float:
        """Return the penalty of a vector with these magnitudes."""

    @abstractmethod
    def h_subgradient(self, x: Vector) -> Vector:
        """Return a subgradient of h."""

    @abstractmethod
    def prox(self, v: Vector, step: float) -> Vector:
        """Return a global minimiser of the penalty plus |x - v|^2 / (2 step)."""

    def g(self) -> Convex:
        """Build g, the weighted l1 norm."""
        slope = self.slope
        return Convex(
            value=lambda x: slope * float(np.abs(x).sum()),
            prox=lambda v, step: soft_threshold(v, step * slope),
        )

    def h(self) -> Convex | None:
        """Build h, which is g less the penalty, or return None if that is 0."""

        def value(x: Vector) -> float:
            size = np.abs(x)
            return self.slope * float(size.sum()) - self.total(size)

        if self.h_is_differentiable:
            return Convex(value, gradient=self.h_subgradient)
        return Convex(value, subgradient=self.h_subgradient, oracles=self.h_oracles())

    def h_oracles(self) -> dict[str, Callable[..., Array]]:
        """Return the further oracles of an h that has kinks, for x of any shape."""
        return {}


class Separable(Penalty):
    """A sum over coordinates, whose prox is the best of a few candidates for each."""

    @abstractmethod
    def entrywise(self, size: Vector) -> Vector:
        """Return the penalty of each magnitude."""

    @abstractmethod
    def prox_candidates(self, size: Vector, step: float) -> Sequence[Vector]:
        """Return vectors of magnitudes, among which is that of the prox for each entry."""

    def total(self, size: Vector) -> float:
        """Sum the penalties of the entries."""
        return float(self.entrywise(size).sum())

    def prox(self, v: Vector, step: float) -> Vector:
        """Take the best candidate for each entry, with the sign of v."""
        size = np.abs(v)
        candidates = np.array(self.prox_candidates(size, step))
        objectives = (candidates - size) ** 2 / 2 + step * self.entrywise(candidates)
        best = candidates[objectives.argmin(axis=0), np.arange(v.size)]
        return np.asarray(np.copysign(best, v))


class _Knot(NamedTuple):
    """A knot of a spline, on either side of 0."""

    negative: Array
    positive: Array


class SplinePenalty(Separable):
    """A quadratic spline that is linear up to `first_knot` * lam, and flat from a * lam."""

    first_knot: ClassVar[float]

    def __init__(self, lam: float, a: float | None = None) -> None:
        super().__init__(lam, a)
        spline = QuadraticSpline.with_knots(self.first_knot, self.a)
        self._spline = spline
        # These are arrays because Table 2 spends its time on short vectors, where converting
        # a float costs a third.
        self._first = _Knot(np.array(-spline.first_knot * lam), np.array(spline.first_knot * lam))
        self._last = _Knot(np.array(-spline.last_knot * lam), np.array(spline.last_knot * lam))
        self._concavity = np.array(spline.concavity)

    def entrywise(self, size: Vector) -> Vector:
        """Return the spline's value at each magnitude."""
        return self._spline.value(size, self.lam)

    def total(self, size: Vector) -> float:
        """Return the sum of `entrywise`, in half the array operations."""
        capped = np.minimum(size, self._last.positive)
        beyond = capped - np.minimum(size, self._first.positive)
        quadratic_term = self._spline.concavity / 2 * float(beyond.dot(beyond))
        return self.lam * float(capped.dot(_ones(capped.size))) - quadratic_term

    def h_subgradient(self, x: Vector) -> Vector:
        """Return the gradient of h: the concavity times the part of x that is between the knots."""
        first = self._first
        last = self._last
        between = _clip(x, last.negative, last.positive) - _clip(x, first.negative, first.positive)
        gradient: Vector = between * self._concavity
        return gradient

    def prox_candidates(self, size: Vector, step: float) -> Sequence[Vector]:
        """Return the minimiser on each segment of the spline."""
        return self._spline.prox_candidates(size, step, self.lam)


class Scad(SplinePenalty):
    """The smoothly clipped absolute deviation, with knots at lam and a * lam."""

    first_knot = 1.0
    default_a = SCAD_A
    smallest_a = 2.0


class Mcp(SplinePenalty):
    """The minimax concave penalty, with knots at 0 and a * lam."""

    first_knot = 0.0
    default_a = MCP_A


class CappedL1(Separable):
    """The capped l1 penalty, whose h is lam * max(|x| - a, 0)."""

    default_a = 1.0
    h_is_differentiable = False

    def entrywise(self, size: Vector) -> Vector:
        """Return lam * min(size, a)."""
        return self.lam * np.minimum(size, self.a)

    def h_subgradient(self, x: Vector) -> Vector:
        """Return lam * sign(x) beyond the cap, and 0 up to it."""
        is_beyond_cap = np.abs(x) > self.a
        return self.lam * np.sign(x) * is_beyond_cap

    def h_oracles(self) -> dict[str, Callable[..., Array]]:
        """Each entry of h is the largest of 0, lam (x - a) and lam (-x - a)."""
        slopes = self.lam * np.array([0.0, 1.0, -1.0])
        offsets = -self.a * np.abs(slopes)
        return {"active_gradients": lambda x, eps: separable_pieces(x, eps, slopes, offsets)}

    def prox_candidates(self, size: Vector, step: float) -> Sequence[Vector]:
        """Return the minimisers below the cap and above it."""
        return [np.clip(size - step * self.lam, 0, self.a), np.maximum(size, self.a)]


class LogSum(Separable):
    """The log-sum penalty."""

    default_a = 0.5

    @property
    def slope(self) -> float:
        """The slope at 0. With lam here, as it is sometimes printed, h is not convex for a < 1."""
        return self.lam / self.a

    def entrywise(self, size: Vector) -> Vector:
        """Return lam * log(1 + size / a)."""
        return self.lam * np.log1p(size / self.a)

    def h_subgradient(self, x: Vector) -> Vector:
        """Return the gradient of h."""
        return self.slope * x / (self.a + np.abs(x))

    def prox_candidates(self, size: Vector, step: float) -> Sequence[Vector]:
        """Return 0, and the larger root t of (t - size)(t + a) + step * lam = 0."""
        discriminant = np.maximum((size + self.a) ** 2 - 4 * step * self.lam, 0)
        larger_root = (size - self.a + np.sqrt(discriminant)) / 2
        return [np.zeros_like(size), np.maximum(0, larger_root)]


class L1MinusL2(Penalty):
    """The difference of the l1 and l2 norms, whose h is lam * |x|_2."""

    h_is_differentiable = False

    def total(self, size: Vector) -> float:
        """Return lam * (|x|_1 - |x|_2)."""
        return self.lam * (float(size.sum()) - norm(size))

    def h_subgradient(self, x: Vector) -> Vector:
        """Return lam * x / |x|_2, or 0 at 0."""
        return self.lam / (norm(x) or 1.0) * x

    def prox(self, v: Vector, step: float) -> Vector:
        """Soft-threshold v, and then lengthen it by step * lam."""
        shrunk = soft_threshold(v, step * self.lam)
        if shrunk.any():
            return shrunk * (1 + step * self.lam / norm(shrunk))
        # A vector with one non-zero has no penalty, so the largest entry is always kept.
        is_largest = np.arange(v.size) == np.abs(v).argmax()
        return np.where(is_largest, v, 0.0)


class Lasso(Penalty):
    """The l1 penalty, which is convex and so has no h."""

    def total(self, size: Vector) -> float:
        """Return lam * |x|_1."""
        return self.lam * float(size.sum())

    def h_subgradient(self, x: Vector) -> Vector:
        """Return 0."""
        return np.zeros_like(x)

    def prox(self, v: Vector, step: float) -> Vector:
        """Soft-threshold v."""
        return soft_threshold(v, step * self.lam)

    def h(self) -> None:
        """Return None, as h is 0."""
        return None


PenaltyName = Literal["scad", "mcp", "capped_l1", "log_sum", "l1_l2", "lasso"]
PENALTIES: dict[str, type[Penalty]] = {
    "scad": Scad,
    "mcp": Mcp,
    "capped_l1": CappedL1,
    "log_sum": LogSum,
    "l1_l2": L1MinusL2,
    "lasso": Lasso,
}
