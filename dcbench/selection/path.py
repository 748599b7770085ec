"""The regularisation path, as the user gets it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcbench.common.arrays import Matrix, Vector

# The number of lams in the default grid.
PATH_LENGTH = 100


# Users' pickles name this module, this class and its fields.
@dataclass(frozen=True, eq=False)
class RegularisationPath:
    """The fits that `fit_path` gives, with an entry or a row for each lam.

    Attributes
    ----------
    lams : ndarray
        The penalty weights, in the order in which they were given. The default grid decreases.
    coefs : ndarray of shape (len(lams), p)
        The coefficients, on the scale of X.
    intercepts : ndarray
        The intercepts, on the scale of X. They are 0 for Cox's model.
    objectives : ndarray
        The loss plus the penalty, in the standardised problem.
    kkt : ndarray
        The largest distance of minus the loss's gradient from the penalty's subdifferential, over
        all the standardised columns or groups.
    converged : ndarray of bool
        Whether `kkt` is within the tolerance.
    mse : ndarray
        The mean squared error for least squares, and NaN for the other families.
    lam_max : float
        The smallest lam at which no penalised variable enters.
    deviances : ndarray
        The mean deviance. For least squares it equals `mse`.
    family : str
        "gaussian", "binomial", "poisson" or "cox".
    message : str
        Why the path ends before its last lam. It is empty if it does not.
    held : ndarray of bool, of shape (len(lams), p)
        Whether a coefficient has no finite estimate, as for a level with no events. It is then held
        where its gradient has fallen within the tolerance, and only its sign has a meaning.
    false_discoveries : ndarray
        How many of the chosen variables are expected to be unrelated to y. It does not count one
        that is merely correlated with a true one. It is NaN where its formula does not hold: with
        groups of several columns, for a pure ridge, and where the outcomes are nearly separated.

    Examples
    --------
    >>> from dcbench.selection import fit_path
    >>> path = fit_path([[-1], [1]], [1, 5], "lasso", lams=[2, 1, 0])
    >>> path.coefs.round(6).tolist()
    [[0.0], [1.0], [2.0]]
    >>> path.mse.round(6).tolist()
    [4.0, 1.0, 0.0]
    """

    lams: Vector
    coefs: Matrix
    intercepts: Vector
    objectives: Vector
    kkt: Vector
    converged: NDArray[np.bool_]
    mse: Vector
    lam_max: float
    deviances: Vector = field(default_factory=lambda: np.empty(0))
    family: str = "gaussian"
    message: str = ""
    held: NDArray[np.bool_] = field(default_factory=lambda: np.empty((0, 0), bool))
    false_discoveries: Vector = field(default_factory=lambda: np.empty(0))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Fill in what the pickle of an earlier release lacks."""
        vars(self)["held"] = np.zeros(state["coefs"].shape, bool)
        vars(self)["false_discoveries"] = np.full(state["lams"].size, np.nan)
        vars(self).update(state)


def joined(first: RegularisationPath, second: RegularisationPath) -> RegularisationPath:
    """Continue a path by a second one, which begins with the last lam of the first."""
    parts: dict[str, Any] = {}
    for name, value in vars(first).items():
        if isinstance(value, np.ndarray):
            parts[name] = np.concatenate([value, getattr(second, name)[1:]])
    return replace(second, **parts)
