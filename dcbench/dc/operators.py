"""PyProximal's operators as parts. They work on flat vectors, and are known by their methods."""

import math
from typing import Any

import numpy as np

from dcbench.common.arrays import Array
from dcbench.common.errors import InputError
from dcbench.dc.terms import Convex, Smooth

# (x - prox(x, step))/step is a subgradient at a point this near to x.
_SHORT_STEP = 1e-8
# A point counts as inside a set if projecting moves it by no more than this share.
# Many projections are found by bisection, and those that are have a tolerance of their own.
_PROJECTION_ERROR = 1e-7


def is_operator(part: object) -> bool:
    """Whether it looks like a `pyproximal.ProxOperator`. PyProximal need not be installed."""
    return callable(part) and hasattr(part, "prox") and hasattr(part, "hasgrad")


def as_part(operator: Any, role: str) -> Smooth | Convex:
    """The operator as the part that `role` names: "phi", "g" or "h"."""
    functions = _Functions(operator)
    if role == "phi":
        if not operator.hasgrad:
            raise InputError(f"{type(operator).__name__} has no gradient. Give it as g.", role)
        return Smooth(functions.value, functions.gradient)
    # Never `gradient`, since some that have one, such as the Euclidean norm, have a kink too.
    if role == "h":
        return Convex(functions.value, prox=functions.prox, subgradient=functions.subgradient)
    return Convex(functions.value, prox=functions.prox)


class _Functions:
    """An operator's functions, for an x of any shape."""

    def __init__(self, operator: Any) -> None:
        self._operator = operator
        self._tolerance = float(getattr(operator, "xtol", 0.0))

    def prox(self, v: Array, step: float) -> Array:
        return np.array(self._operator.prox(v.flatten(), step)).reshape(v.shape)

    def value(self, x: Array) -> float:
        answer = self._operator(x.flatten())
        if not isinstance(answer, bool | np.bool_):
            return float(np.real(answer))
        # A set says whether it holds x, and may say no to its own projection.
        if answer:
            return 0.0
        distance = np.linalg.norm(x - self.prox(x, 1.0))
        if distance <= _PROJECTION_ERROR * np.linalg.norm(x) + self._tolerance * x.size:
            return 0.0
        return math.inf

    def gradient(self, x: Array) -> Array:
        return np.array(self._operator.grad(x.flatten())).reshape(x.shape)

    def subgradient(self, x: Array) -> Array:
        if self._operator.hasgrad:
            gradient = self.gradient(x)
            if np.isfinite(gradient).all():
                return gradient
        step = _SHORT_STEP * (float(np.abs(x).max()) or 1.0)
        return np.asarray((x - self.prox(x, step)) / step)
