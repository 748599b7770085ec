"""Between the x that a user has, of any shape and perhaps complex, and a flat real vector."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector, as_float
from dcbench.common.errors import InputError
from dcbench.dc.oracles import Function, Role, wrapping


@dataclass(frozen=True, slots=True)
class Layout:
    """The shape and kind of a user's x.

    The flat form goes row by row, with each complex entry as its real and then its imaginary part.
    """

    shape: tuple[int, ...]
    is_complex: bool = False

    @property
    def is_flat(self) -> bool:
        """Whether the user's x is a flat real vector already."""
        return len(self.shape) == 1 and not self.is_complex

    def flatten(self, x: Array) -> Vector:
        """The flat real form of x. It raises an `InputError` if x does not have this layout."""
        array = np.asarray(x)
        if array.shape != self.shape:
            both_are_scalars = array.size == 1 and math.prod(self.shape) == 1
            if not both_are_scalars:
                raise InputError(
                    f"a function gave shape {array.shape}, but x0 has shape {self.shape}."
                )
        if self.is_complex:
            return np.ascontiguousarray(array, dtype=complex).reshape(-1).view(float)
        if array.dtype.kind == "c":
            raise InputError("a function gave complex numbers, but x0 is real.")
        return array.astype(float, copy=False).reshape(-1)

    def restore(self, vector: Array) -> Array:
        """The user's form of a flat real vector."""
        if self.is_complex:
            vector = np.ascontiguousarray(vector, dtype=float).view(complex)
        return vector.reshape(self.shape)

    def taking_flat(self, function: Function, convert: Function = lambda same: same) -> Function:
        """The function with a flat first argument, and with `convert` applied to its result."""

        def call(vector: Vector, *others: Any, **keywords: Any) -> Any:
            return convert(function(self.restore(np.asarray(vector)), *others, **keywords))

        return wrapping(function, call)

    def flat_oracle(self, function: Function, role: Role) -> Function:
        """The function as an algorithm sees it: the points that go in and come out are flat."""
        conversions: dict[str, Function] = {
            "number": as_float,
            "numbers": np.real,
            "point": self.flatten,
            "rows": self._flat_rows,
            "anything": self._flat_if_points,
        }
        return self.taking_flat(function, conversions[role.returns])

    def _flat_rows(self, points: Array) -> Matrix:
        stacked = np.reshape(points, (-1, *self.shape))
        rows = [self.flatten(point) for point in stacked]
        return np.reshape(rows, (len(stacked), math.prod(self.shape) * (1 + self.is_complex)))

    def _flat_if_points(self, answer: Any) -> Any:
        """A problem's own oracle may return a point, a stack of points, or a tuple with those."""
        if type(answer) is tuple:
            return tuple(map(self._flat_if_points, answer))
        if isinstance(answer, list):
            return list(map(self._flat_if_points, answer))
        shape = getattr(answer, "shape", ())
        if shape == self.shape:
            return self.flatten(answer)
        if shape[1:] == self.shape:
            return self._flat_rows(answer)
        return answer
