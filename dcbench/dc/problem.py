"""A DC program, and the operations on it that algorithms share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dcbench.common.arrays import Array, Vector, as_float, norm
from dcbench.common.errors import InputError, NoSolution, Skip, brief
from dcbench.common.parameters import is_number
from dcbench.dc.layout import Layout
from dcbench.dc.operators import as_part, is_operator
from dcbench.dc.oracles import BUILT_IN, Oracle, copied, rewrapped
from dcbench.dc.terms import Constraint, Convex, Prox, Smooth, Value

Subproblem = Callable[[Vector, float | Vector, float, float], Vector]
"""A solver of the convex subproblem, with the arguments of `Problem.convexified`."""

# Far above the multipliers of any problem in ordinary units.
_EXACT_PENALTY = 1e6
_PENALTIES_FOR_EQUALITIES = (1.0, 1e2, 1e4, _EXACT_PENALTY)
# A norm may serve as g or as h, and each of these oracles has its meaning in one place only.
_PLACES = {"lmo": "g", "active_gradients": "h"}
# The built-in oracles, and the other things that an algorithm may need.
_TAKEN_NAMES = (*BUILT_IN, "g_subgradient", "lipschitz", "convex_phi", "smooth", "penalty_prox")


@dataclass(frozen=True, eq=False)
class Problem:
    """A DC program: minimise f = phi + g - h from x0, subject to the constraints.

    phi is differentiable, and g and h are convex. A part that is left out is zero.
    ``dataclasses.replace(problem, x0=...)`` gives the same problem with another start.

    Parameters
    ----------
    x0 : array_like
        The start, of any shape, real or complex. Your functions get x in this shape.
    phi : Smooth, optional
        The differentiable part.
    g : Convex, optional
        The convex part that is added. Most methods need its prox.
    h : Convex, optional
        The convex part that is subtracted. Most methods need its subgradient.
    f : callable, optional
        A stabler or faster formula for the whole objective.
    optimum : float, optional
        The best known value of the reported objective.
    penalty_prox : callable, optional
        ``penalty_prox(v, step)`` is a global minimiser of g(x) - h(x) + |x - v|^2 / (2 step).
    metrics : dict, optional
        Names and functions of x. Each is evaluated at the reported point, and becomes a column.
    unit : float, optional
        The size of f to which accuracies refer.
    constraints : list of Constraint, optional
        DC constraints. Only some methods take them.
    data : dict, optional
        The instance's own arrays and numbers, for solvers that want those and not the functions.
    maximise : bool, optional
        Report -f, and take `optimum` and a target to be values of -f.
    draw_start : callable, optional
        From a NumPy generator to a start in the shape of x0, for `multistart`. By default each
        entry is drawn uniformly within max(1, the largest entry of x0) of x0.
    picture : callable, optional
        From x to a dict that says how ``dcbench report`` should draw that solution in the plane.
        "points" has a row of two coordinates for each point. The other keys are optional: "groups"
        (an integer for each point, for its colour), "radii" (of a circle around each point),
        "centres" (rows of two coordinates, marked with crosses) and "frame" (left, right, bottom
        and top of a rectangle). Or "image" has rows of pixels: grey, or red, green and blue.
    oracles : dict, optional
        Further functions by name, for methods that need more than gradients and proxes. Each is a
        plain function or an `Oracle`. Its first argument is a point or a direction.
    subproblem, variables, origin : optional
        For dcbench's own use: a faster solver for `convexified`, the named blocks of x, and the
        layout of the problem of which this is the flat form.

    Examples
    --------
    x^2/2 - |x| has its minima at 1 and -1.

    >>> import numpy as np
    >>> import dcbench
    >>> problem = dcbench.Problem(
    ...     x0=[3.0],
    ...     phi=dcbench.Smooth(lambda x: x @ x / 2, lambda x: x, lipschitz=1),
    ...     h=dcbench.Convex(lambda x: np.abs(x).sum(), subgradient=np.sign),
    ... )
    >>> problem.objective(problem.x0)
    1.5
    >>> problem.proximal_step(problem.x0, weight=1.0)
    array([1.])
    """

    x0: Array
    phi: Smooth | None = None
    g: Convex | None = None
    h: Convex | None = None
    _: KW_ONLY
    f: Value | None = None
    optimum: float | None = None
    penalty_prox: Prox | None = None
    metrics: Mapping[str, Callable[[Vector], float]] = field(default_factory=dict)
    unit: float | None = None
    constraints: Sequence[Constraint] = ()
    data: Mapping[str, Any] = field(default_factory=dict, repr=False)
    maximise: bool = False
    draw_start: Callable[[np.random.Generator], Array] | None = field(default=None, repr=False)
    picture: Callable[[Array], Mapping[str, Any]] | None = field(default=None, repr=False)
    oracles: Mapping[str, Any] = field(default_factory=dict, repr=False)
    subproblem: Subproblem | None = field(default=None, repr=False)
    variables: Callable[[Vector], dict[str, Array]] | None = field(default=None, repr=False)
    origin: Layout | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "x0", _checked_start(self.x0))
        if self.unit is not None and not (is_number(self.unit) and 0 < self.unit < math.inf):
            raise InputError(f"must be a positive number, not {brief(self.unit)}.", "unit")
        object.__setattr__(self, "phi", _checked_part(self.phi, "phi", Smooth))
        object.__setattr__(self, "g", _checked_part(self.g, "g", Convex))
        object.__setattr__(self, "h", _checked_part(self.h, "h", Convex))
        _check_constraints(self.constraints)
        for name in ("draw_start", "picture"):
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise InputError("must be a function.", name)
        if not isinstance(self.data, Mapping):
            raise InputError("must be a dict.", "data")
        object.__setattr__(self, "oracles", _Oracles(self))

    @property
    def layout(self) -> Layout:
        """The layout of x as its user has it, also where this is the flat form of their problem."""
        return self.origin or Layout(self.x0.shape, self.x0.dtype.kind == "c")

    @property
    def flat(self) -> "Problem":
        """The same problem on a flat real vector, as algorithms see it."""
        if self.x0.ndim == 1 and self.x0.dtype.kind == "f":
            return self
        return self._flattened

    @cached_property
    def _flattened(self) -> "Problem":
        layout = self.layout
        draw = self.draw_start
        flat: Problem = rewrapped(
            self,
            layout.flat_oracle,
            x0=layout.flatten(self.x0),
            metrics={name: layout.taking_flat(each) for name, each in self.metrics.items()},
            draw_start=draw and (lambda rng: layout.flatten(draw(rng))),
            picture=self.picture and layout.taking_flat(self.picture, dict),
            origin=layout,
        )
        oracles = dict(flat.oracles)
        for name, oracle in oracles.items():
            if callable(oracle.weight):
                oracles[name] = copied(oracle, weight=layout.taking_flat(oracle.weight))
        return copied(flat, oracles=oracles)

    @property
    def sense(self) -> int:
        """The reported objective is this times f: -1 for a maximum, and otherwise 1."""
        if self.maximise:
            return -1
        return 1

    @property
    def lipschitz(self) -> float | None:
        """L, the Lipschitz constant of phi's gradient: 0 without a phi, and None if unknown."""
        if self.phi is None:
            return 0.0
        return self.phi.lipschitz

    @property
    def g_is_differentiable(self) -> bool:
        """Whether g has a gradient, or is left out."""
        return self.g is None or self.g.gradient is not None

    def objective(self, x: Vector) -> float:
        """f at the point `x`, by the formula `f` if one was given. `maximise` does not alter it."""
        if self.f:
            return as_float(self.f(x))
        return self.sum_of_parts(x)

    def sum_of_parts(self, x: Vector) -> float:
        """phi + g - h at the point `x`, from the parts themselves."""
        total = 0.0
        if self.g:
            total = as_float(self.g.value(x))
            if total == math.inf:
                return total  # phi and h need have no value outside g's domain
        if self.phi:
            total += as_float(self.phi.value(x))
        if self.h:
            total -= as_float(self.h.value(x))
        return total

    def phi_gradient(self, x: Vector) -> Vector:
        """The gradient of phi at the point `x`."""
        if self.phi is None:
            return np.zeros_like(x)
        return np.asarray(self.phi.gradient(x))

    def h_subgradient(self, x: Vector) -> Vector:
        """A subgradient of h at the point `x`. It raises `Skip` if h offers none."""
        if self.h is None:
            return np.zeros_like(x)
        subgradient = self.h.slope
        if subgradient is None:
            raise Skip("needs a subgradient or gradient of h")
        return np.asarray(subgradient(x))

    def slope(self, x: Vector) -> Vector:
        """The gradient of phi less a subgradient of h at `x`: what a proximal step linearises."""
        if self.phi and self.h:
            subgradient = self.h.gradient or self.h.subgradient
            if subgradient:  # the usual case, in fewer calls
                return np.subtract(self.phi.gradient(x), subgradient(x))
        return self.phi_gradient(x) - self.h_subgradient(x)

    def gradient(self, x: Vector) -> Vector:
        """The gradient of f at `x`, with a subgradient standing in where h has a kink.

        It raises `Skip` unless g is differentiable.
        """
        if self.g is None:
            return self.slope(x)
        if self.g.gradient is None:
            raise Skip("needs a differentiable g")
        return self.slope(x) + self.g.gradient(x)

    @cached_property
    def prox(self) -> Prox:
        """The prox of g: ``prox(v, step)`` minimises g(x) + |x - v|^2 / (2 step).

        For a g that has only a gradient, SciPy finds it. With neither, this raises `Skip`.
        """
        if self.g is None:
            return lambda v, _: v
        if self.g.prox:
            return self.g.prox
        if self.g.gradient is None:
            raise Skip("needs a prox or gradient of g")
        if self.flat is not self:
            layout = self.layout
            flat_prox = self.flat.prox
            return lambda v, step: layout.restore(flat_prox(layout.flatten(v), step))
        from dcbench.dc.numerical_prox import NumericalProx  # SciPy is slow to import

        return NumericalProx(self.g.value, self.g.gradient)

    def proximal_step(self, x: Vector, weight: float) -> Vector:
        """The proximal step T_w(x) = prox(x - slope(x)/w, 1/w).

        Parameters
        ----------
        x : ndarray
            The point at which phi and h are linearised.
        weight : float
            w, the inverse of the step size. Above L, the step cannot raise f.

        Returns
        -------
        ndarray
            The next point.
        """
        return self.prox(x - self.slope(x) / weight, 1 / weight)

    def violation(self, x: Vector) -> tuple[float, float]:
        """The most by which a constraint fails at `x`: as it is, and over the size of its sides."""
        absolute = 0.0
        relative = 0.0
        for constraint in self.constraints:
            g, h = constraint.sides(x)
            excess = g - h
            if constraint.equality:
                excess = np.abs(excess)
            excess = np.nan_to_num(excess, nan=math.inf, posinf=math.inf)
            size = np.fmax(1.0, np.fmin(np.abs(g), np.abs(h)))
            absolute = max(absolute, excess.max())
            relative = max(relative, (excess / size).max())
        return float(absolute), float(relative)

    def cross_check(self, x: Vector) -> None:
        """Raise an `InputError` if a part that came from CVXPY has another value there at `x`."""
        parts = [self.g, self.h]
        for constraint in self.constraints:
            parts += [constraint.g, constraint.h]
        for part in parts:
            if part and part.cross_check:
                part.cross_check(x)

    def convexified(
        self, x: Vector, penalty: float | Vector, weight: float = 0.0, tolerance: float = 1e-8
    ) -> Vector:
        """The step of the penalty convex-concave procedure.

        Parameters
        ----------
        x : ndarray
            The point at which every h, of the objective and of the constraints, is linearised.
        penalty : float or ndarray
            The cost of each unit of violation, or one such for each entry of the constraints.
        weight : float
            Adds weight |z - x|^2 / 2.
        tolerance : float
            How exactly a conic solver, if one is used, solves the subproblem.

        Returns
        -------
        ndarray
            The z that minimises what is left.
        """
        if self.subproblem:
            return self.subproblem(x, penalty, weight, tolerance)
        from dcbench.dc.convexified import Convexified  # SciPy is slow to import

        subproblem = Convexified(
            x, self.phi, self.g, self.prox, self.h_subgradient(x), self.constraints, penalty, weight
        )
        return subproblem.minimise()

    def stationarity(self, x: Vector) -> float:
        """A measure that is zero if `x` is a critical point, and NaN if the problem cannot tell.

        It is the gradient's norm if g is differentiable, and otherwise L |x - T_L(x)|. With
        constraints it is the length of one proximal step on the linearised problem.
        """
        if self.flat is not self:
            return self.flat.stationarity(self.layout.flatten(x))
        try:
            if self.constraints:
                return self._constrained_stationarity(x)
            if self.g_is_differentiable:
                return norm(self.gradient(x))
            weight = self.lipschitz or 1.0
            return weight * norm(x - self.proximal_step(x, weight))
        except (Skip, NoSolution):
            return math.nan

    def _constrained_stationarity(self, x: Vector) -> float:
        if not any(constraint.equality for constraint in self.constraints):
            return norm(x - self.convexified(x, _EXACT_PENALTY, 1.0))
        # Along an equality the step shrinks as the penalty grows, so take the least that is exact.
        least = math.inf
        for penalty in _PENALTIES_FOR_EQUALITIES:
            measure = penalty * norm(x - self.convexified(x, penalty, 1.0))
            if measure >= least and least < 1:
                break
            least = min(least, measure)
        return least


class _Oracles(dict[str, Oracle]):
    """A problem's own oracles, and those of its parts.

    It remembers which are `own`, so that a problem whose g is replaced loses the old g's oracles.
    """

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem.oracles, Mapping):
            raise InputError("must be a dict of functions.", "oracles")
        self.own: Mapping[str, Any] = getattr(problem.oracles, "own", problem.oracles)
        offered: dict[str, Any] = {}
        for place in ("phi", "g", "h"):
            for name, oracle in getattr(getattr(problem, place), "oracles", {}).items():
                if _PLACES.get(name, place) == place:
                    offered[name] = oracle
        for name, oracle in (offered | dict(self.own)).items():
            if not (isinstance(name, str) and name.isidentifier()) or name in _TAKEN_NAMES:
                rule = f"Use a word other than {', '.join(_TAKEN_NAMES)}."
                raise InputError(f"{brief(name)} cannot be an oracle's name. {rule}", "oracles")
            if not callable(oracle):
                raise InputError(f"{name} must be a function, not {brief(oracle)}.", "oracles")
            self[name] = oracle if isinstance(oracle, Oracle) else Oracle(oracle)


def _checked_start(given: Any) -> Array:
    try:
        if np.iscomplexobj(given):
            x0 = np.array(given, dtype=complex, ndmin=1)
        else:
            x0 = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("must be an array of numbers.", "x0") from None
    if x0.size == 0:
        raise InputError("must not be empty.", "x0")
    if not np.isfinite(x0).all():
        raise InputError("must be finite.", "x0")
    return x0


def _checked_part(part: object, name: str, kind: type) -> object:
    if part is None or isinstance(part, kind):
        return part
    if is_operator(part):
        return as_part(part, name)
    raise InputError(f"must be a dcbench.{kind.__name__} or None.", name)


def _check_constraints(given: object) -> None:
    if isinstance(given, list | tuple) and all(isinstance(each, Constraint) for each in given):
        return
    hint = "For CVXPY's, use from_cvxpy_problem."
    raise InputError(f"must be a list of dcbench.Constraint. {hint}", "constraints")
