"""The losses, as functions of the linear predictor eta. The weights w sum to 1.

    family     loss                                                     v
    gaussian   sum w (y - eta)^2 / 2                                    1
    binomial   sum w (log(1 + exp(eta)) - y eta)                        1/4
    poisson    sum w (exp(eta) - y eta)                                 sum w y
    cox        sum w event (log(risk set's sum of w exp(eta)) - eta)    1

v is the scale of the loss's curvature. The penalty p(t) is applied as p(v t) / v, which keeps its
concavity below that curvature.

A new family is a subclass of `Family` with an entry in `FAMILIES`.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError, unknown

# exp() of more would overflow in a sum. Only a row of no weight, or a wild trial, gets there.
_MAX_ETA = 300.0
# Where only differences of eta count, they may span from -_MAX_ETA to _MAX_ETA.
_MAX_ETA_RANGE = 2 * _MAX_ETA
# log(1 + x) takes half the time of log1p(x), but would cost a loss below this its last digits.
_SMALL_LOGISTIC_LOSS = 0.02


class Family(ABC):
    """The loss of a response y under the weights w.

    Attributes
    ----------
    name : str
        What the argument `family` calls it.
    ratio_name : str
        What exp() of a coefficient is a ratio of, or "" if it is none.
    needs_intercept_column : bool
        Whether an intercept is fitted as the coefficient of a column of ones.
    has_diagonal_hessian : bool
        Whether the loss is a sum over rows, so that `curvatures` is all of its Hessian in eta.
        Otherwise it needs `hessian_times`.
    v : float
        The scale of the loss's curvature.
    y_centre, y_scale : float
        The attribute y is the user's response less `y_centre`, over `y_scale`.
    """

    name: ClassVar[str]
    ratio_name: ClassVar[str] = ""
    needs_intercept_column: ClassVar[bool] = False
    has_diagonal_hessian: ClassVar[bool] = True
    v = 1.0
    y_centre = 0.0
    y_scale = 1.0

    def __init__(self, y: Array, w: Vector) -> None:
        self.y = y
        self.w = w

    @abstractmethod
    def evaluate(self, eta: Vector) -> tuple[float, Vector]:
        """Return the loss, and the weighted residual, which is minus its gradient in eta."""

    def curvatures(self, eta: Vector) -> Vector:
        """Return the Hessian in eta, if it is diagonal."""
        return self.w

    def score_variances(self, eta: Vector, unit_weights: Vector | float) -> Vector:
        """Return the variance of each row's weighted residual, under the model.

        A row stands for w / `unit_weights` independent observations. This is not for least squares.
        """
        return self.curvatures(eta) * unit_weights

    def hessian_times(self, eta: Vector, vectors: Matrix) -> Matrix:
        """Multiply each row of `vectors` by the Hessian in eta."""
        return vectors * self.curvatures(eta)

    @property
    def saturated_loss(self) -> float:
        """The least that the loss can be."""
        return 0.0

    def mean_deviance(self, eta: Vector) -> float:
        """Return twice the loss above the saturated one."""
        loss, _ = self.evaluate(eta)
        return 2 * (loss - self.saturated_loss)

    @staticmethod
    def mean(eta: Array) -> Array:
        """Return the mean response, which is the inverse of the link."""
        return eta

    def null_intercept(self, offset: Vector | None) -> float:
        """Return the intercept of the model with no variables, or a good start for it."""
        return 0.0

    @staticmethod
    def deviances(y: Array, eta: Array) -> Array:
        """Return the deviance of each row, where the loss is a sum over rows."""
        raise NotImplementedError


class Gaussian(Family):
    """Least squares. y is scaled to a mean square of 1, so its units change nothing.

    For a model with an `intercept` it is centred first.
    """

    name = "gaussian"

    def __init__(self, y: Array, w: Vector, intercept: bool = True) -> None:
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


class Binomial(Family):
    """Logistic regression, for a y of 0 or 1."""

    name = "binomial"
    ratio_name = "odds"
    needs_intercept_column = True
    v = 0.25

    def __init__(self, y: Array, w: Vector) -> None:
        if not _are_zero_or_one(y):
            raise InputError("must be 0 or 1 for the binomial family.", "y")
        if not np.ptp(y[w > 0]):
            raise InputError("has only one class.", "y")
        super().__init__(y, w)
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
        return _exp_in_place(self._signs * eta)

    @staticmethod
    def mean(eta: Array) -> Array:
        """Return the probability that y is 1."""
        return np.asarray(np.exp(-np.logaddexp(0, -eta)))

    def null_intercept(self, offset: Vector | None) -> float:
        """Return the log odds of y's mean, less the mean offset."""
        mean = float(self.w @ self.y)
        log_odds = math.log(mean / (1 - mean))
        if offset is None:
            return log_odds
        return log_odds - float(self.w @ offset)

    @staticmethod
    def deviances(y: Array, eta: Array) -> Array:
        """Return minus twice each row's log likelihood."""
        # This is np.logaddexp(0, eta), which takes ten times as long.
        softplus = np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
        return np.asarray(2 * (softplus - y * eta))


class Poisson(Family):
    """Log-linear regression, for counts."""

    name = "poisson"
    ratio_name = "rate"
    needs_intercept_column = True

    def __init__(self, y: Array, w: Vector) -> None:
        if y.min() < 0 or not w @ y > 0:
            raise InputError(
                "must be counts for the Poisson family: none below 0, and not all 0.", "y"
            )
        super().__init__(y, w)
        self._weighted_counts = w * y
        self.v = float(w @ y)

    def evaluate(self, eta: Vector) -> tuple[float, Vector]:
        """Return the Poisson loss, and w (y - rate)."""
        if eta.max() > _MAX_ETA:
            eta = np.minimum(eta, _MAX_ETA)
        weighted_rates = _exp_in_place(eta.copy())
        weighted_rates *= self.w
        loss = float(weighted_rates.sum() - self._weighted_counts @ eta)
        return loss, np.subtract(self._weighted_counts, weighted_rates, out=weighted_rates)

    def curvatures(self, eta: Vector) -> Vector:
        """Return w rate."""
        return self.w * _exp_in_place(eta.copy())

    def score_variances(self, eta: Vector, unit_weights: Vector | float) -> Vector:
        """Return the model's variances, scaled up if the squared residuals sum to more.

        They do if the counts are overdispersed, and also while true effects are still shrunk.
        """
        rates = _exp_in_place(eta.copy())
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
        return np.asarray(np.exp(np.minimum(eta, _MAX_ETA)))

    def null_intercept(self, offset: Vector | None) -> float:
        """Return the logarithm of the mean count over the mean exposure."""
        if offset is None:
            return math.log(self.v)
        return math.log(self.v / float(self.w @ np.exp(offset)))

    @staticmethod
    def deviances(y: Array, eta: Array) -> Array:
        """Return twice each row's loss above the saturated one."""
        return np.asarray(2 * (Poisson.mean(eta) - y * eta - y + _x_log_x(y)))


class Cox(Family):
    """Minus the log partial likelihood, with Breslow's ties. y has the columns time and event.

    `strata` numbers each row's stratum from 0, if there are any.
    """

    name = "cox"
    ratio_name = "hazard"
    has_diagonal_hessian = False

    def __init__(self, y: Array, w: Vector, strata: Array | None = None) -> None:
        from dcbench.selection.risk_sets import RiskSets  # It loads Numba.

        times = y[:, 0]
        events = y[:, 1]
        if not _are_zero_or_one(events):
            raise InputError("its second column, the event, must be 0 or 1.", "y")
        super().__init__(y, w)
        self._weighted_events = w * events
        if not self._weighted_events.any():
            raise InputError("has no event, so there is nothing to fit.", "y")
        self.risk_sets = RiskSets(times, self._weighted_events, strata)

    def evaluate(self, eta: Vector) -> tuple[float, Vector]:
        """Return the loss, and the weighted martingale residuals."""
        sets = self.risk_sets
        loss, risks, totals = self._loss_and_risks(eta)
        # A row's expected events are its risk times Breslow's cumulative hazard at its time.
        expected = sets.sum_over_sets(sets.events / totals)
        expected *= risks
        return loss, np.subtract(self._weighted_events, expected, out=expected)

    def score_variances(self, eta: Vector, unit_weights: Vector | float) -> Vector:
        """Sum q (1 - q) over the events, where q is an observation's share of their set's risk."""
        sets = self.risk_sets
        risks = _exp_in_place(self._log_risks(eta))
        totals = sets.sum_over_rows(self.w * risks)
        hazards = sets.events / totals
        # The floor keeps this finite, and can only make a variance too large.
        hazards_per_risk = hazards / np.maximum(totals, math.exp(-_MAX_ETA / 3))
        own_shares = unit_weights * risks * sets.sum_over_sets(hazards_per_risk)
        variances = risks * np.maximum(sets.sum_over_sets(hazards) - own_shares, 0)
        return np.asarray(self.w * unit_weights * variances)

    def hessian_times(self, eta: Vector, vectors: Matrix) -> Matrix:
        """Multiply each row of `vectors` by the Hessian in eta, which is never formed."""
        risks = _exp_in_place(self._log_risks(eta))
        return self.risk_sets.hessian_times(self.w * risks, vectors)

    @cached_property
    def saturated_loss(self) -> float:
        """The loss when the events of each time carry all the risk of their set."""
        return float(_x_log_x(self.risk_sets.events).sum())

    @staticmethod
    def mean(eta: Array) -> Array:
        """Return the relative risk."""
        return Poisson.mean(eta)

    def mean_deviance(self, eta: Vector) -> float:
        """Return twice the loss above the saturated one, without computing the residuals."""
        loss, _, _ = self._loss_and_risks(eta)
        return 2 * (loss - self.saturated_loss)

    def _loss_and_risks(self, eta: Vector) -> tuple[float, Vector, Vector]:
        """Return the loss, the rows' weighted risks, and their total over each risk set."""
        sets = self.risk_sets
        log_risks = self._log_risks(eta)
        of_events = self._weighted_events @ log_risks
        risks = _exp_in_place(log_risks)
        risks *= self.w
        totals = sets.sum_over_rows(risks)
        return float(sets.events @ np.log(totals) - of_events), risks, totals

    def _log_risks(self, eta: Vector) -> Vector:
        """Return eta less its largest value, which cancels in the loss."""
        top = int(eta.argmax())
        largest = eta[top]
        if not self.w[top]:
            largest = eta[self.w > 0].max()
        log_risks: Vector = eta - largest
        # Only a row of no weight can be above 0.
        return np.clip(log_risks, -_MAX_ETA_RANGE, 0, out=log_risks)


FAMILIES: dict[str, type[Family]] = {kind.name: kind for kind in (Gaussian, Binomial, Poisson, Cox)}


def family_named(name: str) -> type[Family]:
    """Return the family of this name, whatever its case."""
    key = str(name).lower()
    if key not in FAMILIES:
        raise InputError(unknown("family", name, FAMILIES))
    return FAMILIES[key]


def _weighted_mean(y: Vector, w: Vector) -> float:
    counted = y[w > 0]
    if not np.ptp(counted):
        return float(counted[0])  # The rounding in a sum would be left as something to explain.
    return float(w @ y)


def _exp_in_place(values: Vector) -> Vector:
    from dcbench.selection.exponential import capped_exp  # It loads Numba.

    capped_exp(values, _MAX_ETA)
    return values


def _x_log_x(x: Array) -> Array:
    return np.asarray(x * np.log(np.where(x > 0, x, 1)))


def _are_zero_or_one(values: Array) -> bool:
    return bool(((values == 0) | (values == 1)).all())
