"""Logistic regression."""

import math

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError
from dcbench.selection.families.family import Family, are_zero_or_one, exp_in_place
from dcbench.selection.families.follow_up import FollowUp

# log(1 + x) takes half the time of log1p(x), but would cost a loss below this its last digits.
_SMALL_LOGISTIC_LOSS = 0.02
# A fit that leaves less has shrunk its variances by fitting noise. In simulations, the formula for
# false discoveries then gave a tenth to a half of the true number.
_LEAST_DEVIANCE_PER_VARIABLE = 5
# Newton's method ends at a step this small, and never takes one above the largest.
_SMALLEST_STEP = 1e-10
_LARGEST_STEP = 10.0
_MAX_NEWTON_STEPS = 200


class Binomial(Family):
    """Logistic regression, for a y of 0 or 1."""

    name = "binomial"
    ratio_name = "odds"
    concordance_name = "AUC"
    prediction_name = "the probability that {target} is {second_class}"
    capacity_share = 0.5
    v = 0.25

    def __init__(
        self, y: Vector, w: Vector, offset: Vector | None = None, intercept: bool = True
    ) -> None:
        if not are_zero_or_one(y):
            raise InputError("must be 0 or 1 for the binomial family.", "y")
        if not np.ptp(y[w > 0]):
            raise InputError("has only one class.", "y")
        super().__init__(y, w, offset)
        self._signs = 1 - 2 * y
        self._residual_factors = -w * self._signs

    def evaluate(self, eta: Vector) -> tuple[float, Vector]:
        """Return the logistic loss, and w (y - probability)."""
        # On tall data most of the time is spent here, so the arrays are reused.
        odds = self._odds_of_other_class(eta)
        one_plus_odds = odds + 1
        residual = np.divide(odds, one_plus_odds, out=odds)
        residual *= self._residual_factors
        loss = float(self.w @ np.log(one_plus_odds, out=one_plus_odds))
        if loss < _SMALL_LOGISTIC_LOSS:
            loss = float(self.w @ np.log1p(self._odds_of_other_class(eta)))
        return loss, residual

    def curvatures(self, eta: Vector) -> Vector:
        """Return w probability (1 - probability)."""
        odds = self._odds_of_other_class(eta)
        return np.asarray(self.w * odds / (1 + odds) ** 2)

    def _odds_of_other_class(self, eta: Vector) -> Vector:
        """From these the loss keeps its digits where a row is fitted almost perfectly."""
        return exp_in_place(self._signs * eta)

    @staticmethod
    def mean(eta: Array) -> Array:
        """Return the probability that y is 1."""
        return np.asarray(np.exp(-np.logaddexp(0, -eta)))

    def null_intercept(self) -> float:
        """Return the log odds of y's mean, or with an offset the intercept that gives that mean."""
        if self.offset is None:
            mean = float(self.w @ self.y)
            return math.log(mean / (1 - mean))
        (intercept,) = self._regress(np.ones((1, self.w.size)), self.offset - self.w @ self.offset)
        return float(intercept - self.w @ self.offset)

    @staticmethod
    def deviances(y: Array, eta: Array) -> Array:
        """Return minus twice each row's log likelihood."""
        # This is np.logaddexp(0, eta), which takes ten times as long.
        softplus = np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
        return np.asarray(2 * (softplus - y * eta))

    @staticmethod
    def fold_classes(y: Vector) -> list[Array]:
        """Return the classes."""
        return [y]

    def observations(self, n: int) -> float:
        """Return twice the size of the rarer class."""
        share = float(self.w @ self.y)
        return 2 * n * min(share, 1 - share)

    def observations_left(self, n: int, deviances: Vector) -> Vector:
        """Return the deviance, where that is less. Rows that are fitted well teach nothing more."""
        return np.asarray(np.minimum(self.observations(n), n * deviances))

    @staticmethod
    def is_nearly_separated(total_deviances: Vector, df: Array) -> Array:
        """Mark those that leave little deviance for each variable."""
        return np.asarray(total_deviances < _LEAST_DEVIANCE_PER_VARIABLE * df)

    def concordance(self, eta: Vector, blocks: Array | None = None) -> float:
        """Return the AUC: the concordance where each positive fails before any negative."""
        from dcbench.selection.families.concordance import concordance  # It loads Numba.

        return concordance(FollowUp(times=1 - self.y, events=self.y, strata=blocks), eta, self.w)

    @classmethod
    def accuracy(cls, y: Vector, w: Vector, eta: Vector) -> dict[str, float]:
        """Return the deviance, the share misclassified, the AUC, Brier's score and the slope."""
        auc = math.nan
        slope = math.nan
        if np.ptp(y) and np.ptp(eta):
            family = cls(y, w)
            auc = family.concordance(eta)
            slope = family._calibration_slope(eta)
        return {
            "mean deviance": float(w @ cls.deviances(y, eta)),
            "share misclassified": float(w @ ((eta > 0) != y)),
            "AUC": auc,
            "Brier score": float(w @ (y - cls.mean(eta)) ** 2),
            "calibration slope": slope,
        }

    def _calibration_slope(self, eta: Vector) -> float:
        """Return eta's coefficient in a logistic regression of y on it, or NaN if it has none."""
        positives = eta[self.y == 1]
        negatives = eta[self.y == 0]
        if positives.min() >= negatives.max() or positives.max() <= negatives.min():
            return math.nan
        scale = float(eta.std())
        columns = np.array([np.ones(eta.size), (eta - eta.mean()) / scale])
        _, slope = self._regress(columns, np.zeros(eta.size))
        return float(slope) / scale

    def _regress(self, columns: Matrix, offset: Vector) -> Vector:
        """Fit a few columns, which are given as rows, by Newton's method with no penalty."""
        coefs = np.zeros(len(columns))
        for _ in range(_MAX_NEWTON_STEPS):
            eta = coefs @ columns + offset
            loss, residual = self.evaluate(eta)
            hessian = self.hessian_times(eta, columns) @ columns.T
            step = np.linalg.pinv(hessian) @ (columns @ residual)
            if np.abs(step).max() > _LARGEST_STEP:
                step *= _LARGEST_STEP / np.abs(step).max()
            while np.abs(step).max() > _SMALLEST_STEP:
                new_loss, _ = self.evaluate(eta + step @ columns)
                if new_loss < loss:
                    break
                step /= 2
            coefs += step
            if not np.abs(step).max() > _SMALLEST_STEP:
                break
        return coefs
