"""The parts of f = phi + g - h, and the constraints that are made of such parts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError, brief
from dcbench.common.parameters import is_number

Value: TypeAlias = Callable[[Vector], Any]
Gradient: TypeAlias = Callable[[Vector], Vector]
Prox: TypeAlias = Callable[[Vector, float], Vector]


@dataclass(frozen=True)
class Smooth:
    """A differentiable function, to serve as phi. It need not be convex.

    Parameters
    ----------
    value : callable
        From x to a number.
    gradient : callable
        From x to an array of x's shape. For complex x it is df/dRe(x) + i df/dIm(x).
    lipschitz : float, optional
        L, a Lipschitz constant of the gradient. Without it, step sizes are found by backtracking.
    convex : bool, optional
        Whether it is convex, or None if that is not known. With False, the methods that need a
        convex phi are skipped.
    oracles : dict, optional
        Further functions by name, which a `Problem` with this part then offers.

    Examples
    --------
    >>> import dcbench
    >>> phi = dcbench.Smooth(lambda x: x @ x, lambda x: 2 * x, lipschitz=2, convex=True)
    >>> dcbench.solve(dcbench.Problem([3.0, 4.0], phi)).objective
    0.0
    """

    value: Value
    gradient: Gradient
    lipschitz: float | None = None
    _: KW_ONLY
    convex: bool | None = None
    oracles: Mapping[str, Any] = field(default_factory=dict, repr=False, hash=False)

    def __post_init__(self) -> None:
        _require_function(self.value, "value")
        _require_function(self.gradient, "gradient")
        if self.lipschitz is None:
            return
        if not (is_number(self.lipschitz) and 0 <= self.lipschitz < math.inf):
            raise InputError(f"must be a number >= 0, not {brief(self.lipschitz)}.", "lipschitz")


@dataclass(frozen=True)
class Convex:
    """A convex function, to serve as g, as h, or as a side of a constraint.

    Most methods need a prox of g and a subgradient of h.

    Parameters
    ----------
    value : callable
        From x to a number. For a convex set, it is 0 inside and ``inf`` outside.
    prox : callable, optional
        ``prox(v, step)`` minimises value(x) + |x - v|^2 / (2 step).
    gradient : callable, optional
        Giving it declares the function differentiable. SciPy then supplies a missing prox.
    subgradient : callable, optional
        From x to any one subgradient there, for a function with kinks.
    accuracy : float, optional
        If a solver finds the prox, the relative error in that minimum. Stopping tests and
        ``dcbench check`` allow for it.
    oracles : dict, optional
        Further functions by name, such as a set's "lmo". A `Problem` offers those that suit the
        part's place in it.
    cross_check : callable, optional
        For dcbench's own use: it raises if CVXPY gives another value at a point than ours.

    Examples
    --------
    >>> import numpy as np
    >>> import dcbench
    >>> l1 = dcbench.Convex(
    ...     lambda x: np.abs(x).sum(),
    ...     prox=lambda v, step: v - v.clip(-step, step),
    ...     subgradient=np.sign,
    ... )
    >>> l1.prox(np.array([3.0, 0.5]), 1.0)
    array([2., 0.])
    """

    value: Value
    _: KW_ONLY
    prox: Prox | None = None
    gradient: Gradient | None = None
    subgradient: Gradient | None = None
    accuracy: float = 0.0
    oracles: Mapping[str, Any] = field(default_factory=dict, repr=False, hash=False)
    cross_check: Callable[[Vector], None] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        _require_function(self.value, "value")
        for name in ("prox", "gradient", "subgradient"):
            function = getattr(self, name)
            if function is not None:
                _require_function(function, name)

    @property
    def slope(self) -> Gradient | None:
        """A function that gives a subgradient: `gradient` or `subgradient`, if either is given."""
        return self.gradient or self.subgradient


@dataclass(frozen=True)
class Constraint:
    """A DC constraint, g(x) - h(x) <= 0.

    For several constraints at once, a side's value is a vector, and its gradient has a row for
    each entry. A convex set with a cheap projection is better given as the problem's g.

    Parameters
    ----------
    g, h : Convex, optional
        The two sides. Each needs a gradient or a subgradient. A side that is left out is zero.
    equality : bool, optional
        Whether it is g(x) - h(x) = 0 instead.

    Examples
    --------
    The point nearest to 0.5 with x^2 >= 4:

    >>> import dcbench
    >>> square = dcbench.Convex(lambda x: x @ x, gradient=lambda x: 2 * x)
    >>> four = dcbench.Convex(lambda x: 4.0, gradient=lambda x: 0 * x)
    >>> distance = dcbench.parts.least_squares([[1.0]], [0.5])
    >>> outside = dcbench.Constraint(g=four, h=square)
    >>> dcbench.solve(dcbench.Problem([1.0], distance, constraints=[outside])).x.round(4)
    array([2.])
    """

    g: Convex | None = None
    h: Convex | None = None
    _: KW_ONLY
    equality: bool = False

    def __post_init__(self) -> None:
        for name in ("g", "h"):
            if not isinstance(getattr(self, name), Convex | None):
                raise InputError("must be a dcbench.Convex or None.", name)
        if not (self.g or self.h):
            raise InputError("a constraint needs g, h or both.")

    def sides(self, x: Vector) -> tuple[Vector, Vector]:
        """The values of g and of h at x, each as a flat vector."""
        return _side_at(self.g, x), _side_at(self.h, x)


def _side_at(side: Convex | None, x: Vector) -> Vector:
    if side is None:
        return np.zeros(1)
    return np.ravel(side.value(x))


def _require_function(function: object, name: str) -> None:
    if not callable(function):
        raise InputError(f"must be a function, not {brief(function)}.", name)
