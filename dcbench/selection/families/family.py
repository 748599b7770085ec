"""What the rest of the package may ask of a family, with the answers that most families give."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError
from dcbench.selection.arguments import as_finite_rows
from dcbench.selection.survival import Baseline

# exp() of more would overflow in a sum. Only a row of no weight, or a wild trial, gets there.
MAX_ETA = 300.0
# A model that leaves less than this share of the null deviance is saturated.
SATURATED_SHARE = 1e-3


class Family(ABC):
    """The loss of a response y under the weights w, and the statistics that go with it.

    Attributes
    ----------
    name : str
        What the argument `family` calls it.
    ratio_name, concordance_name : str
        What exp() of a coefficient is a ratio of, and what `concordance` is called. Each is empty
        if the family has none.
    prediction_name : str
        What `mean` gives, with a place for the {target} and for its {second_class}.
    error_name : str
        What `error` gives.
    is_least_squares : bool
        Whether the loss is quadratic, with a variance that has to be estimated.
    is_sum_over_rows : bool
        If so, `deviances` scores each row, and `curvatures` is all of the Hessian in eta.
        Otherwise the family needs `hessian_times`.
    has_intercept : bool
        Whether a shift of eta changes the loss.
    is_rate : bool
        Whether exp(eta) is a rate of events. Then y is not negative, and may have an exposure.
    max_offset : float
        The largest size of an offset. Where eta is a logarithm, more is a mistake.
    capacity_share : float
        How many variables for each of the `observations` would fit any outcomes perfectly.
    needs_score_test : bool
        Whether the deviance can fall by far more than its chi-squared distribution allows for.
    v : float
        The scale of the loss's curvature.
    y_centre, y_scale : float
        The attribute y is the user's response less `y_centre`, over `y_scale`.
    offset : ndarray or None
        What the methods expect eta to include.
    """

    name: ClassVar[str]
    ratio_name: ClassVar[str] = ""
    concordance_name: ClassVar[str] = ""
    prediction_name: ClassVar[str] = "{target}"
    error_name: ClassVar[str] = "Mean deviance"
    is_least_squares: ClassVar[bool] = False
    is_sum_over_rows: ClassVar[bool] = True
    has_intercept: ClassVar[bool] = True
    is_rate: ClassVar[bool] = False
    max_offset: ClassVar[float] = 100
    capacity_share: ClassVar[float] = 1.0
    needs_score_test: ClassVar[bool] = False
    v = 1.0
    y_centre = 0.0
    y_scale = 1.0

    def __init__(
        self, y: Any, w: Vector, offset: Vector | None = None, intercept: bool = True
    ) -> None:
        self.y: Vector = y
        self.w = w
        self.offset = offset

    @classmethod
    def response(cls, y: ArrayLike, n: int, **survival_options: Any) -> Any:
        """Check the user's y for n rows, and return it as the family is made from it.

        `survival_options` are the strata, entry and ties, each of which is None if not given.
        """
        for name, value in survival_options.items():
            if value is not None:
                raise InputError('this is only for the family "cox".', name)
        return as_finite_rows(y, n, "y")

    # The loss, for the solver.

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

    def least_loss(self, null_loss: float) -> float:
        """Return the loss below which a model is saturated, and the path ends."""
        return self.saturated_loss + SATURATED_SHARE * (null_loss - self.saturated_loss)

    def null_intercept(self) -> float:
        """Return the intercept of the model with no variables."""
        return 0.0

    def null_eta(self) -> Vector:
        """Return the linear predictor of the model with no variables."""
        eta = np.full(self.w.size, self.null_intercept())
        if self.offset is None:
            return eta
        return np.asarray(eta + self.offset)

    # Choosing a model.

    @staticmethod
    def deviances(y: Array, eta: Array) -> Array:
        """Return the deviance of each row, where the loss is a sum over rows."""
        raise NotImplementedError

    @staticmethod
    def fold_classes(y: Any) -> list[Array]:
        """Return what random folds are stratified by, with the most important last."""
        return []

    @staticmethod
    def misfits(deviances: Vector) -> Vector:
        """Turn a path's mean deviances into the first term of BIC, over n."""
        return deviances

    def bic_size(self, n: int) -> float:
        """Return the sample size in BIC's logarithm, for n rows."""
        return n

    def observations(self, n: int) -> float:
        """Return how many of n rows a model can learn from."""
        return self.bic_size(n)

    def observations_left(self, n: int, deviances: Vector) -> Vector:
        """Return how many of those each model of a path still learns from."""
        return np.full(deviances.size, self.observations(n))

    @staticmethod
    def is_nearly_separated(total_deviances: Vector, df: Array) -> Array:
        """Mark the models, of df variables each, that all but separate the outcomes."""
        return np.zeros(df.size, bool)

    # Reporting and predicting.

    @staticmethod
    def mean(eta: Array) -> Array:
        """Return the mean response, which is the inverse of the link."""
        return eta

    @staticmethod
    def error(deviance: float) -> float:
        """Return a mean deviance in the form in which it is reported."""
        return deviance

    @staticmethod
    def pearson_terms(y: Vector, means: Vector) -> Vector | None:
        """Return each row's squared residual over its variance, if the data can contradict that."""
        return None

    def concordance(self, eta: Vector, blocks: Array | None = None) -> float:
        """Return the share of the pairs of rows that eta puts in the right order, or NaN.

        With `blocks`, which numbers each row's block from 0, only the pairs within one count.
        """
        return math.nan

    def baselines(self, eta: Vector) -> dict[Any, Baseline] | None:
        """Return the baseline hazard of each stratum by its label, if the family has any."""
        return None

    @classmethod
    @abstractmethod
    def accuracy(cls, y: Any, w: Vector, eta: Vector) -> dict[str, float]:
        """Return by name the figures that say how well eta predicts new rows. Any may be NaN."""


def errors_of(residuals: Vector, w: Vector) -> dict[str, float]:
    """Return by name the usual sizes of these residuals."""
    return {
        "root mean squared error": math.sqrt(w @ residuals**2),
        "mean absolute error": float(w @ np.abs(residuals)),
    }


def exp_in_place(values: Vector) -> Vector:
    """Replace each entry by its exponential, capped at `MAX_ETA`, and return the array."""
    from dcbench.selection.families.exponential import capped_exp  # It loads Numba.

    capped_exp(values, MAX_ETA)
    return values


def are_zero_or_one(values: Array) -> bool:
    """Say whether there is no other value."""
    return bool(((values == 0) | (values == 1)).all())
