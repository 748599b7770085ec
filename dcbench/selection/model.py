"""The settings of a fit, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dcbench.common.errors import InputError
from dcbench.common.parameters import is_number
from dcbench.parts.spline import spline_named


@dataclass(frozen=True)
class Model:
    """All that `fit_path` takes, but for the data and the lams. Its docstring describes them.

    With `has_unit_free_ridge`, the ridge of least squares is divided by y's standard deviation.
    """

    penalty: str = "scad"
    a: float | None = None
    standardize: bool = True
    intercept: bool = True
    tol: float = 1e-6
    penalty_factors: ArrayLike | None = None
    groups: Any = None
    alpha: float = 1.0
    lam_min_ratio: float | None = None
    max_df: int | None = None
    has_unit_free_ridge: bool = False

    def __post_init__(self) -> None:
        spline_named(self.penalty, self.a)  # It refuses a wrong name or shape.
        require_fraction(self.tol, "tol")
        if self.lam_min_ratio is not None:
            require_fraction(self.lam_min_ratio, "lam_min_ratio")
        if not (is_number(self.alpha) and 0 <= self.alpha <= 1):
            raise InputError(f"must be from 0 to 1, not {self.alpha}.", "alpha")
        is_count = isinstance(self.max_df, int | np.integer) and self.max_df >= 0
        if self.max_df is not None and not is_count:
            raise InputError(f"must be a whole number of 0 or more, not {self.max_df}.", "max_df")


def require_fraction(value: float, name: str) -> None:
    """Refuse a value of the argument `name` that is not strictly between 0 and 1."""
    if not (is_number(value) and 0 < value < 1):
        raise InputError(f"must be between 0 and 1, not {value}.", name)
