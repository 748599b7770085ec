"""Matrices that grow with the working set. They keep spare room, so as to be copied rarely."""

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.selection.compiling import allocating


def with_rows(buffer: Array, used: int, needed: int, max_size: int) -> Array:
    """Return the buffer if it has `needed` rows, or else a larger one with its `used` rows."""
    if needed <= len(buffer):
        return buffer
    larger = np.empty((_capacity(needed, max_size), buffer.shape[1]), buffer.dtype)
    larger[:used] = buffer[:used]
    return larger


def with_border(buffer: Array, border: Array, max_size: int) -> Array:
    """Extend the symmetric matrix in the buffer's top left corner by the rows `border`.

    Return the buffer, or a larger one if it had no room.
    """
    size = border.shape[1]
    old_size = size - len(border)
    if size > len(buffer):
        capacity = _capacity(size, max_size)
        larger = np.empty((capacity, capacity), buffer.dtype)
        larger[:old_size, :old_size] = buffer[:old_size, :old_size]
        buffer = larger
    buffer[old_size:size, :size] = border
    buffer[:old_size, old_size:size] = border[:, :old_size].T
    return buffer


@allocating
def combine_rows(b: Vector, buffer: Array, width: int) -> Vector:
    """Return b @ buffer[: b.size, :width], reading only the rows where b is not zero."""
    total = np.zeros(width)
    for i in range(b.size):
        if b[i] != 0:
            row = buffer[i]
            factor = b[i]
            for j in range(width):
                total[j] += factor * row[j]
    return total


def _capacity(needed: int, max_size: int) -> int:
    """Leave half as much again spare, but none beyond `max_size`."""
    return max(needed, min(max_size, needed + needed // 2))
