"""Log-linear regression, for counts."""

import math

import numpy as np

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError
from dcbench.selection.families.family import (
    MAX_ETA,
    SATURATED_SHARE,
    Family,
    errors_of,
    exp_in_place,
)

# Noise alone keeps the loss of large counts this far above its least: a mean deviance of 1.
_NOISE_LOSS = 0.5


class Poisson(Family):
    """Log-linear regression, for counts."""

    name = "poisson"
    ratio_name = "rate"
    prediction_name = "the mean of {target}"
    is_rate = True

    def __init__(
        self, y: Vector, w: Vector, offset: Vector | None = None, intercept: bool = True
    ) -> None:
        if y.min() < 0 or not w @ y > 0:
            raise InputError(
                "must be counts for the Poisson family: none below 0, and not all 0.", "y"
            )
        super().__init__(y, w, offset)
        self._weighted_counts = w * y
        self.v = float(w @ y)

    def evaluate(self, eta: Vector) -> tuple[float, Vector]:
        """Return the Poisson loss, and w (y - rate)."""
        if eta.max() > MAX_ETA:
            eta = np.minimum(eta, MAX_ETA)
        weighted_rates = exp_in_place(eta.copy())
        weighted_rates *= self.w
        loss = float(weighted_rates.sum() - self._weighted_counts @ eta)
        return loss, np.subtract(self._weighted_counts, weighted_rates, out=weighted_rates)

    def curvatures(self, eta: Vector) -> Vector:
        """Return w rate."""
        return self.w * exp_in_place(eta.copy())

    def score_variances(self, eta: Vector, unit_weights: Vector | float) -> Vector:
        """Return the model's variances, scaled up if the squared residuals sum to more.

        They do if the counts are overdispersed, and also while true effects are still shrunk.
        """
        rates = exp_in_place(eta.copy())
        factors = self.w * unit_weights
        dispersion = float(factors @ (self.y - rates) ** 2) / float(factors @ rates)
        return np.asarray(max(dispersion, 1.0) * factors * rates)

    @property
    def saturated_loss(self) -> float:
        """The loss when every rate equals its count."""
        return float(self.w @ (self.y - _x_log_x(self.y)))

    @staticmethod
    def mean(eta: Array) -> Array:
        """Return the rate."""
        return np.asarray(np.exp(np.minimum(eta, MAX_ETA)))

    def null_intercept(self) -> float:
        """Return the logarithm of the mean count over the mean exposure."""
        if self.offset is None:
            return math.log(self.v)
        return math.log(self.v / float(self.w @ np.exp(self.offset)))

    @staticmethod
    def deviances(y: Array, eta: Array) -> Array:
        """Return twice each row's loss above the saturated one."""
        return np.asarray(2 * (Poisson.mean(eta) - y * eta - y + _x_log_x(y)))

    def least_loss(self, null_loss: float) -> float:
        """Allow for large counts, which leave a tiny share of the deviance with all their noise."""
        to_explain = min(null_loss - self.saturated_loss, _NOISE_LOSS)
        return self.saturated_loss + SATURATED_SHARE * to_explain

    @staticmethod
    def pearson_terms(y: Vector, means: Vector) -> Vector:
        """Return (y - mean)^2 / mean."""
        return np.asarray((y - means) ** 2 / np.maximum(means, np.finfo(float).tiny))

    @classmethod
    def accuracy(cls, y: Vector, w: Vector, eta: Vector) -> dict[str, float]:
        """Return the deviance, and the sizes of the errors."""
        deviance = float(w @ cls.deviances(y, eta))
        return {"mean deviance": deviance, **errors_of(y - cls.mean(eta), w)}


def _x_log_x(x: Array) -> Array:
    return np.asarray(x * np.log(np.where(x > 0, x, 1)))
