"""CVXPY's expressions and constraints, as convex terms less convex terms."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from dcbench.common.errors import InputError, brief
from dcbench.dc.cvx.constraints import Relation
from dcbench.dc.cvx.internals import AffAtom, atom_name

# These join their arguments. In any other affine atom, a constant argument is a coefficient.
_JOINING = {"AddExpression", "Concatenate", "Hstack", "Vstack"}
_COMPARING = {"Equality", "Inequality", "NonNeg", "NonPos", "Zero"}


class Difference(NamedTuple):
    """g - h, where both are convex. None stands for zero."""

    g: Any
    h: Any


def difference(expression: Any) -> Difference:
    """Split an expression that is made of convex and concave terms by affine atoms."""
    if expression.is_convex():
        return Difference(expression, None)
    if expression.is_concave():
        return Difference(None, -expression)
    if isinstance(expression, AffAtom) and expression.is_atom_affine():
        if atom_name(expression) in _JOINING:
            return _split_each_argument(expression)
        varying = [at for at, argument in enumerate(expression.args) if not argument.is_constant()]
        if len(varying) == 1 and expression.is_incr(varying[0]):
            return _split_argument(expression, varying[0])
        if len(varying) == 1 and expression.is_decr(varying[0]):
            concave, convex = _split_argument(expression, varying[0])
            return Difference(-convex, -concave)
    raise InputError(
        f"the curvature of {brief(expression, 100)} is not known. Write it as a sum of terms that "
        "CVXPY knows to be convex or concave, as x*y is (square(x + y) - square(x - y))/4."
    )


def _split_each_argument(atom: Any) -> Difference:
    g_arguments = []
    h_arguments = []
    for argument in atom.args:
        g, h = difference(argument)
        g_arguments.append(sum_of([g], argument.shape))
        h_arguments.append(sum_of([h], argument.shape))
    return Difference(atom.copy(g_arguments), atom.copy(h_arguments))


def _split_argument(atom: Any, position: int) -> Difference:
    """The linear atom of each part of that argument."""
    images = []
    for part in difference(atom.args[position]):
        arguments = list(atom.args)
        arguments[position] = sum_of([part], atom.args[position].shape)
        images.append(atom.copy(arguments))
    return Difference(*images)


def sum_of(terms: list[Any], shape: tuple[int, ...]) -> Any:
    """The sum of the terms that are not None, in this shape."""
    present = [term for term in terms if term is not None]
    if not present:
        return cp.Constant(np.zeros(shape))
    total = sum(present[1:], present[0])
    if total.shape != shape:
        # Adding zeros would not do, as some versions of CVXPY skip that.
        total = cp.multiply(np.ones(shape), total)
    return total


def is_comparison(constraint: Any) -> bool:
    """Whether it compares two sides entry by entry, as <=, >= and == do."""
    return atom_name(constraint) in _COMPARING


def as_comparison(constraint: Any) -> Relation:
    """A constraint of any supported kind, with its two sides convex."""
    kind = atom_name(constraint)
    if is_comparison(constraint):
        sides = [*constraint.args, cp.Constant(0.0)][:2]
        if kind == "NonNeg":
            sides.reverse()
        left = difference(sides[0])
        right = difference(sides[1])
        return Relation(
            g=sum_of([left.g, right.h], constraint.shape),
            h=sum_of([left.h, right.g], constraint.shape),
            equality=kind in ("Equality", "Zero"),
        )
    if kind not in ("PSD", "SOC"):
        raise InputError(
            f"the constraint {brief(constraint)} is of a kind ({kind}) that is not supported. "
            "Use <=, >=, == or >>."
        )
    if not constraint.is_dcp():
        raise InputError(f"the constraint {brief(constraint)} is not convex. Use <=, >= or ==.")
    if kind == "PSD":
        matrix = constraint.expr
        if matrix.ndim != 2:
            raise InputError(f"the constraint {brief(constraint)} must be on a single matrix.")
        return Relation(cp.lambda_max(-(matrix + matrix.T) / 2), cp.Constant(0.0))
    bound, vectors = constraint.args
    if vectors.ndim == 2:
        norms = cp.norm(vectors, 2, axis=constraint.axis)
    else:
        norms = cp.norm(vectors, 2)
    return Relation(norms, cp.reshape(bound, norms.shape, order="F"))
