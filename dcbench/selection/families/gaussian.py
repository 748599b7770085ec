"""Least squares."""

import math

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.selection.families.family import Family, errors_of

# Below this share of the first model's, a residual sum of squares is rounding.
_RSS_ROUNDING = 1e-24


class Gaussian(Family):
    """Least squares. y is scaled to a mean square of 1, so its units change nothing.

    The offset is taken from y first, and for a model with an `intercept` so is the mean.
    """

    name = "gaussian"
    error_name = "Root mean squared error"
    is_least_squares = True
    max_offset = math.inf

    def __init__(
        self, y: Vector, w: Vector, offset: Vector | None = None, intercept: bool = True
    ) -> None:
        if offset is not None:
            y = y - offset
        if intercept:
            self.y_centre = _weighted_mean(y, w)
        centred = np.where(w > 0, y - self.y_centre, 0.0)
        largest = float(np.abs(centred).max())
        if largest:
            # Dividing first keeps the squares from overflowing.
            self.y_scale = largest * float(np.sqrt(w @ (centred / largest) ** 2))
        super().__init__(centred / self.y_scale, w)

    def evaluate(self, eta: Vector) -> tuple[float, Vector]:
        """Return half the mean squared error, and w (y - eta)."""
        residual = self.y - eta
        weighted = self.w * residual
        return float(weighted @ residual) / 2, weighted

    @staticmethod
    def deviances(y: Array, eta: Array) -> Array:
        """Return the squared errors."""
        return np.asarray((y - eta) ** 2)

    def least_loss(self, null_loss: float) -> float:
        """Return minus infinity, since least squares may fit exactly."""
        return -math.inf

    @staticmethod
    def misfits(deviances: Vector) -> Vector:
        """Return log(RSS / n), since the variance is estimated."""
        smallest = max(_RSS_ROUNDING * deviances[0], np.finfo(float).tiny)
        return np.asarray(np.log(np.maximum(deviances, smallest)))

    @staticmethod
    def error(deviance: float) -> float:
        """Return its root."""
        return math.sqrt(max(deviance, 0))

    @classmethod
    def accuracy(cls, y: Vector, w: Vector, eta: Vector) -> dict[str, float]:
        """Return the sizes of the errors, and R2."""
        figures = errors_of(y - eta, w)
        if np.ptp(y):
            variance = float(w @ (y - w @ y) ** 2)
            figures["R2"] = 1 - float(w @ (y - eta) ** 2) / variance
        return figures


def _weighted_mean(y: Vector, w: Vector) -> float:
    counted = y[w > 0]
    if not np.ptp(counted):
        return float(counted[0])  # The rounding in a sum would be left as something to explain.
    return float(w @ y)
