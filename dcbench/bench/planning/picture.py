"""A picture of a solution: what `Problem.picture` gives, checked, thinned and stored as arrays."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dcbench.common.arrays import Array
from dcbench.common.errors import InputError, brief, unknown

# Every run stores a picture, so a larger one keeps only a sample of its points.
MAX_POINTS = 2000
# Matplotlib's arithmetic on larger coordinates can overflow.
_LARGEST = 1e150
# A larger image is shrunk, by averaging blocks of pixels.
MAX_PIXELS_ACROSS = 512
_KEYS = ("points", "groups", "radii", "centres", "frame", "image")


@dataclass(frozen=True)
class Picture:
    """The arrays that `Problem.picture` describes. One that was not given is empty.

    `total` is the number of points before they were thinned.
    """

    points: Array
    groups: Array
    radii: Array
    centres: Array
    frame: Array
    total: int
    image: Array

    @classmethod
    def checked(cls, given: Any) -> Self:
        """Make one from what a problem returned, or raise an InputError that says what is wrong."""
        if not isinstance(given, Mapping) or all(given.get(k) is None for k in ("points", "image")):
            raise InputError(
                f'it must give a dict with the key "points" or "image", not {brief(given)}.'
            )
        for key in given:
            if key not in _KEYS:
                raise InputError(unknown("key", str(key), _KEYS))
        image = _image(given)
        points = _coordinates(given, "points")
        total = len(points)
        if not (total or image.size):
            raise InputError('"points" is empty.')
        groups = _one_for_each_point(given, "groups", total)
        radii = _one_for_each_point(given, "radii", total)
        centres = _coordinates(given, "centres")
        frame = _numbers(given, "frame")
        if (groups % 1).any():
            raise InputError('"groups" must be whole numbers.')
        if (radii < 0).any():
            raise InputError('"radii" must not be negative.')
        if len(centres) > MAX_POINTS:
            raise InputError(f'"centres" may have at most {MAX_POINTS:,} rows.')
        is_rectangle = frame.shape == (4,) and frame[0] < frame[1] and frame[2] < frame[3]
        if frame.size and not is_rectangle:
            raise InputError('"frame" must be left, right, bottom and top, in that order.')
        points, groups, radii = map(_thinned, (points, groups, radii))
        return cls(points, groups, radii, centres, frame, total, image)

    def to_bytes(self) -> bytes:
        """Return the stored form, which is a NumPy .npz file."""
        buffer = io.BytesIO()
        np.savez_compressed(buffer, **vars(self))
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        """Read the stored form."""
        with np.load(io.BytesIO(stored), allow_pickle=False) as arrays:
            given = {key: arrays.get(key, np.empty(0)) for key in _KEYS}  # format 3 has no image
            return cls(**given, total=int(arrays["total"]))


def _numbers(given: Mapping[str, Any], key: str) -> Array:
    if given.get(key) is None:
        return np.empty(0)
    try:
        array = np.asarray(given[key])
    except ValueError:
        raise InputError(f'"{key}" has rows of differing lengths.') from None
    if array.dtype.kind not in "biuf":
        raise InputError(f'"{key}" must be real numbers.')
    array = array.astype(float)
    if not (np.abs(array) < _LARGEST).all():
        raise InputError(f'"{key}" must be finite, and below {_LARGEST:g} in size.')
    return array


def _image(given: Mapping[str, Any]) -> Array:
    image = _numbers(given, "image")
    if given.get("image") is None:
        return image
    if not image.size or image.ndim < 2 or image.shape[2:] not in ((), (3,)):
        raise InputError(
            f'"image" must have rows of grey values, or of red, green and blue, not shape '
            f"{image.shape}."
        )
    block = math.ceil(max(image.shape[:2]) / MAX_PIXELS_ACROSS)
    for axis in (0, 1):
        edges = np.arange(0, image.shape[axis], block)
        pixels = np.add.reduceat(np.ones_like(image), edges, axis)
        image = np.add.reduceat(image, edges, axis) / pixels
    largest = np.finfo(np.float32).max
    return np.asarray(image.clip(-largest, largest), dtype=np.float32)


def _coordinates(given: Mapping[str, Any], key: str) -> Array:
    array = _numbers(given, key)
    if array.size and array.shape[1:] != (2,):
        raise InputError(f'"{key}" must have rows of two coordinates, not shape {array.shape}.')
    return array.reshape(-1, 2)


def _one_for_each_point(given: Mapping[str, Any], key: str, count: int) -> Array:
    array = _numbers(given, key)
    if array.ndim == 0:
        return np.full(count, array)
    if array.size and array.shape != (count,):
        raise InputError(f'"{key}" must have an entry for each point, not shape {array.shape}.')
    return array


def _thinned(array: Array) -> Array:
    """The sample depends only on the length, so every array and every run keeps the same rows."""
    if len(array) <= MAX_POINTS:
        return array
    kept = np.random.default_rng(0).choice(len(array), MAX_POINTS, replace=False)
    return array[np.sort(kept)]
