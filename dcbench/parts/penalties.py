"""Sparsity penalties, each split as slope * |x|_1 - h(x)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from dcbench.core.errors import InputError
from dcbench.core.terms import Convex, Vector, norm


def soft_threshold(v: Vector, threshold: float) -> Vector:
    return np.asarray(v - v.clip(-threshold, threshold))


class Penalty(ABC):
    """`lam` is the weight and `a` the shape, which must exceed `smallest_a`."""

    default_a: ClassVar[float | None] = None
    smallest_a: ClassVar[float] = 0.0
    h_is_differentiable: ClassVar[bool] = True

    def __init__(self, lam: float, a: float | None = None) -> None:
        if a is not None and self.default_a is not None and a <= self.smallest_a:
            raise InputError(f"must be above {self.smallest_a:g} for this penalty, not {a}.", "a")
        self.lam = lam
        self.a = a or self.default_a or 0.0

    @property
    def slope(self) -> float:
        return self.lam

    @abstractmethod
    def total(self, size: Vector) -> float:
        """The penalty of a vector with these magnitudes."""

    @abstractmethod
    def h_subgradient(self, x: Vector) -> Vector: ...

    @abstractmethod
    def prox(self, v: Vector, step: float) -> Vector:
        """A global minimiser of the penalty plus |x - v|^2 / (2 step)."""

    def g(self) -> Convex:
        slope = self.slope
        return Convex(
            lambda x: slope * float(np.abs(x).sum()),
            prox=lambda v, step: soft_threshold(v, step * slope),
        )

    def h(self) -> Convex | None:
        def value(x: Vector) -> float:
            size = np.abs(x)
            return self.slope * float(size.sum()) - self.total(size)

        if self.h_is_differentiable:
            return Convex(value, gradient=self.h_subgradient)
        return Convex(value, subgradient=self.h_subgradient)


class Separable(Penalty):
    """A sum over coordinates, whose prox is the best of a few candidates."""

    @abstractmethod
    def each(self, size: Vector) -> Vector: ...

    @abstractmethod
    def candidates(self, size: Vector, step: float) -> Sequence[Vector]: ...

    def total(self, size: Vector) -> float:
        return float(self.each(size).sum())

    def prox(self, v: Vector, step: float) -> Vector:
        size = np.abs(v)
        options = np.array(self.candidates(size, step))
        cost = (options - size) ** 2 / 2 + step * self.each(options)
        return np.asarray(np.copysign(options[cost.argmin(axis=0), np.arange(v.size)], v))


class Scad(Separable):
    default_a = 3.7
    smallest_a = 2.0

    def __init__(self, lam: float, a: float | None = None) -> None:
        super().__init__(lam, a)
        # Table 2 spends its time on short vectors, where converting a float costs a third.
        self._low, self._high, self._cap = map(np.array, (-lam, lam, self.a * lam))
        self._low_cap, self._bend = np.array(-self.a * lam), np.array(1 / (self.a - 1))

    def each(self, size: Vector) -> Vector:
        capped = np.minimum(size, self._cap)
        return np.asarray(
            self.lam * capped - np.maximum(capped - self.lam, 0) ** 2 * self._bend / 2
        )

    def total(self, size: Vector) -> float:
        # The sum of `each` in half the array operations.
        capped = np.minimum(size, self._cap)
        linear = np.minimum(size, self._high)
        bent = capped - linear
        return self.lam * float(np.add.reduce(capped)) - float(bent.dot(bent)) / (2 * (self.a - 1))

    def h_subgradient(self, x: Vector) -> Vector:
        slope: Vector = x.clip(self._low_cap, self._cap) - x.clip(self._low, self._high)
        return np.asarray(slope * self._bend)

    def candidates(self, size: Vector, step: float) -> Sequence[Vector]:
        lam, a = self.lam, self.a
        options = [np.clip(size - step * lam, 0, lam), np.maximum(size, a * lam)]
        if step < a - 1:
            options.append(
                np.clip(((a - 1) * size - step * a * lam) / (a - 1 - step), lam, a * lam)
            )
        return options


class Mcp(Separable):
    default_a = 3.0

    def each(self, size: Vector) -> Vector:
        capped = np.minimum(size, self.a * self.lam)
        return np.asarray(self.lam * capped - capped**2 / (2 * self.a))

    def h_subgradient(self, x: Vector) -> Vector:
        return np.clip(x / self.a, -self.lam, self.lam)

    def candidates(self, size: Vector, step: float) -> Sequence[Vector]:
        lam, a = self.lam, self.a
        options = [np.zeros_like(size), np.maximum(size, a * lam)]
        if step < a:
            options.append(np.clip(a * (size - step * lam) / (a - step), 0, a * lam))
        return options


class CappedL1(Separable):
    default_a = 1.0
    h_is_differentiable = False

    def each(self, size: Vector) -> Vector:
        return self.lam * np.minimum(size, self.a)

    def h_subgradient(self, x: Vector) -> Vector:
        return self.lam * np.sign(x) * (np.abs(x) > self.a)

    def candidates(self, size: Vector, step: float) -> Sequence[Vector]:
        return [np.clip(size - step * self.lam, 0, self.a), np.maximum(size, self.a)]


class LogSum(Separable):
    default_a = 0.5

    @property
    def slope(self) -> float:
        # With lam here, as it is sometimes printed, h is not convex for a < 1.
        return self.lam / self.a

    def each(self, size: Vector) -> Vector:
        return self.lam * np.log1p(size / self.a)

    def h_subgradient(self, x: Vector) -> Vector:
        return self.slope * x / (self.a + np.abs(x))

    def candidates(self, size: Vector, step: float) -> Sequence[Vector]:
        root = np.sqrt(np.maximum((size + self.a) ** 2 - 4 * step * self.lam, 0))
        return [np.zeros_like(size), np.maximum(0, (size - self.a + root) / 2)]


class L1MinusL2(Penalty):
    h_is_differentiable = False

    def total(self, size: Vector) -> float:
        return self.lam * (float(size.sum()) - norm(size))

    def h_subgradient(self, x: Vector) -> Vector:
        return self.lam / (norm(x) or 1.0) * x

    def prox(self, v: Vector, step: float) -> Vector:
        shrunk = soft_threshold(v, step * self.lam)
        if shrunk.any():
            return shrunk * (1 + step * self.lam / norm(shrunk))
        return np.where(np.arange(v.size) == np.abs(v).argmax(), v, 0.0)


class Lasso(Penalty):
    def total(self, size: Vector) -> float:
        return self.lam * float(size.sum())

    def h_subgradient(self, x: Vector) -> Vector:
        return np.zeros_like(x)

    def prox(self, v: Vector, step: float) -> Vector:
        return soft_threshold(v, step * self.lam)

    def h(self) -> None:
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
