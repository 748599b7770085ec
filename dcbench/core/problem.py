"""A DC program, and the operations on it that algorithms share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from dcbench.core.errors import InputError, Skip, brief
from dcbench.core.parameters import is_number
from dcbench.core.terms import Convex, Prox, Smooth, Value, Vector, norm


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise phi + g - h from x0. A part that is left out is zero.

    `f` is a stabler or faster formula for the whole objective, and `optimum` its best
    known value. `penalty_prox(v, step)` is a global prox of g - h. Each of `metrics`
    is evaluated at the reported point. `unit` is the size of f that accuracies refer to.
    """

    x0: Vector
    phi: Smooth | None = None
    g: Convex | None = None
    h: Convex | None = None
    _: KW_ONLY
    f: Value | None = None
    optimum: float | None = None
    penalty_prox: Prox | None = None
    metrics: Mapping[str, Callable[[Vector], float]] = field(default_factory=dict)
    unit: float | None = None

    def __post_init__(self) -> None:
        try:
            x0 = np.array(self.x0, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            raise InputError("must be a vector of numbers.", "x0") from None
        if x0.ndim != 1 or x0.size == 0:
            raise InputError(f"must be a flat, non-empty vector, not of shape {x0.shape}.", "x0")
        if not np.isfinite(x0).all():
            raise InputError("must be finite.", "x0")
        object.__setattr__(self, "x0", x0)
        if self.unit is not None and not (is_number(self.unit) and 0 < self.unit < math.inf):
            raise InputError(f"must be a positive number, not {brief(self.unit)}.", "unit")
        for name, kind in (("phi", Smooth), ("g", Convex), ("h", Convex)):
            if not isinstance(getattr(self, name), kind | None):
                raise InputError(f"must be a dcbench.{kind.__name__} or None.", name)

    @property
    def lipschitz(self) -> float | None:
        """L, or None if it is not known."""
        return self.phi.lipschitz if self.phi else 0.0

    @property
    def g_is_differentiable(self) -> bool:
        return self.g is None or self.g.gradient is not None

    def objective(self, x: Vector) -> float:
        return as_float(self.f(x)) if self.f else self.sum_of_parts(x)

    def sum_of_parts(self, x: Vector) -> float:
        total = as_float(self.g.value(x)) if self.g else 0.0
        if self.phi:
            total += as_float(self.phi.value(x))
        return total - as_float(self.h.value(x)) if self.h else total

    def phi_gradient(self, x: Vector) -> Vector:
        return np.asarray(self.phi.gradient(x)) if self.phi else np.zeros_like(x)

    def h_subgradient(self, x: Vector) -> Vector:
        if self.h is None:
            return np.zeros_like(x)
        slope = self.h.slope
        if slope is None:
            raise Skip("needs a subgradient or gradient of h")
        return np.asarray(slope(x))

    def slope(self, x: Vector) -> Vector:
        """The gradient of phi less a subgradient of h: what a proximal step linearises."""
        if self.phi and self.h and (h_slope := self.h.gradient or self.h.subgradient):
            return np.subtract(self.phi.gradient(x), h_slope(x))  # the usual case, in fewer calls
        return self.phi_gradient(x) - self.h_subgradient(x)

    def gradient(self, x: Vector) -> Vector:
        """The gradient of f, with a subgradient standing in where h has a kink."""
        if self.g is None:
            return self.slope(x)
        if self.g.gradient is None:
            raise Skip("needs a differentiable g")
        return self.slope(x) + self.g.gradient(x)

    @cached_property
    def prox(self) -> Prox:
        """The prox of g."""
        if self.g is None:
            return lambda v, _: v
        if self.g.prox:
            return self.g.prox
        if self.g.gradient is None:
            raise Skip("needs a prox or gradient of g")
        from dcbench.core.numerical_prox import NumericalProx

        return NumericalProx(self.g.value, self.g.gradient)

    def proximal_step(self, x: Vector, weight: float) -> Vector:
        return self.prox(x - self.slope(x) / weight, 1 / weight)

    def stationarity(self, x: Vector) -> float:
        """Zero at a critical point. NaN if the problem lacks the functions to tell."""
        try:
            if self.g_is_differentiable:
                return norm(self.gradient(x))
            weight = self.lipschitz or 1.0
            return weight * norm(x - self.proximal_step(x, weight))
        except Skip:
            return math.nan


def as_float(value: float) -> float:
    """Accept a one-element array too, which is what `x**4` gives in one dimension."""
    return float(value.item() if isinstance(value, np.ndarray) else value)
