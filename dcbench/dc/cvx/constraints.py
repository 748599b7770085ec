"""The constraints that a model has without stating them, and measuring constraints of any kind."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from dcbench.common.arrays import Vector
from dcbench.dc.cvx.internals import Atom, own_domain
from dcbench.dc.cvx.tape import Tape

# The relative error of a minimum that the conic solver finds.
ACCURACY = 1e-7


class Relation(NamedTuple):
    """The constraint g <= h, or g == h, between two convex expressions of one shape."""

    g: Any
    h: Any
    equality: bool = False


def domains(expressions: Sequence[Any]) -> list[Any]:
    """What the atoms ask of their arguments, apart from the variables' own `attributes`."""
    found: list[Any] = []
    seen = set()
    waiting = list(expressions)
    while waiting:
        node = waiting.pop()
        if id(node) in seen or not isinstance(node, Atom) or node.is_affine():
            continue
        seen.add(id(node))
        found += [constraint for constraint in own_domain(node) if constraint.variables()]
        waiting += node.args
    return found


def attributes(variables: Sequence[Any]) -> list[Any]:
    """Such as `nonneg` and `PSD`, as constraints to be measured. CVXPY compiles them by itself."""
    found = []
    for variable in variables:
        found += variable.domain
        is_zero = ~may_be_nonzero(variable)
        if is_zero.any():
            found.append(cp.multiply(is_zero.astype(float), variable) == 0)
        if must_be_symmetric(variable):
            found.append(variable == variable.T)
    return found


def may_be_nonzero(variable: Any) -> Any:
    """For each entry, whether the attributes `diag` and `sparsity` allow it."""
    if variable.attributes["diag"]:
        return np.eye(variable.shape[0], dtype=bool)
    if getattr(variable, "sparse_idx", None) is not None:
        pattern = np.zeros(variable.shape, dtype=bool)
        pattern[tuple(variable.sparse_idx)] = True
        return pattern
    return np.ones(variable.shape, dtype=bool)


def must_be_symmetric(variable: Any) -> bool:
    """Whether one of its attributes says so."""
    return any(variable.attributes[name] for name in ("symmetric", "PSD", "NSD"))


class Sides:
    """The two sides of some comparisons, as flat vectors.

    Attributes
    ----------
    g, h : Tape
        The left sides one after another, and the right sides.
    is_equality : ndarray
        For each entry, whether it is one.
    """

    def __init__(self, variables: Sequence[Any], comparisons: Sequence[Relation]) -> None:
        self.g = Tape(variables, [comparison.g for comparison in comparisons])
        self.h = Tape(variables, [comparison.h for comparison in comparisons])
        self.is_equality = np.repeat(
            [comparison.equality for comparison in comparisons],
            [comparison.g.size for comparison in comparisons],
        ).astype(bool)

    def violations(self, x: Vector) -> tuple[Vector, Vector]:
        """By how much each entry fails, and the size of its sides."""
        g = self.g.values(x)
        h = self.h.values(x)
        violations = np.where(self.is_equality, np.abs(g - h), np.maximum(g - h, 0))
        return violations, np.minimum(np.abs(g), np.abs(h))

    def hold(self, x: Vector, tolerance: float) -> bool:
        """Whether all hold, to a `tolerance` that is relative where x or the sides are large."""
        if self.is_equality.size == 0:
            return True
        violations, sizes = self.violations(x)
        least_size = max(1.0, float(np.abs(x).max()))
        return bool((violations <= tolerance * np.maximum(sizes, least_size)).all())
