"""`fit_path`, the entry to fitting a regularisation path."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dcbench.selection.arguments import as_nonnegative
from dcbench.selection.fitter import PathFitter, low_precision_copy
from dcbench.selection.inputs import as_data
from dcbench.selection.model import Model
from dcbench.selection.path import PATH_LENGTH, RegularisationPath

# The fewest lams that repay a 16-bit copy of X, and rows of the Gram matrix.
_LOW_PRECISION_LAMS = 25
_GRAM_LAMS = 3


def fit_path(
    X: Any,
    y: ArrayLike,
    penalty: str = "scad",
    lams: ArrayLike | None = None,
    a: float | None = None,
    standardize: bool = True,
    intercept: bool = True,
    tol: float = 1e-6,
    *,
    family: str = "gaussian",
    weights: ArrayLike | None = None,
    penalty_factors: ArrayLike | None = None,
    groups: Any = None,
    alpha: float = 1.0,
    lam_min_ratio: float | None = None,
    max_df: int | None = None,
    offset: ArrayLike | None = None,
    strata: Any = None,
    ties: str | None = None,
    entry: ArrayLike | None = None,
) -> RegularisationPath:
    """Fit a penalised regression for each lam, from the largest down.

    Each fit starts from the last, and finds a stationary point of

        loss(offset + b0 + X b) + sum over j of [p(v t_j; alpha l_j) / v + (1-alpha) l_j t_j^2 / 2].

    The loss is the family's mean negative log likelihood, and p is the penalty. t_j is the size of
    the standardised coefficient j, and l_j is lam times its penalty factor. The constant v is 1/4
    for "binomial", the mean of y for "poisson", and otherwise 1.

    Parameters
    ----------
    X : array_like or sparse matrix of shape (n, p)
        The predictors. A sparse matrix is never made dense.
    y : array_like of shape (n,), or (n, 2) for "cox"
        The response: numbers, 0 or 1, counts, or a time and an event indicator.
    penalty : {"scad", "mcp", "lasso"}, default "scad"
        The penalty p.
    lams : float or array_like, optional
        The penalty weights, in any order. By default there are 100, evenly spaced in the logarithm
        from lam_max down.
    a : float, optional
        The penalty is flat from a * lam on. It must be above 2 for SCAD, whose default is 3.7, and
        above 1 for MCP, whose default is 3.
    standardize : bool, default True
        Whether to penalise the coefficients of columns that are scaled to a variance of 1. The
        result is on the scale of X either way.
    intercept : bool, default True
        Whether to fit b0, which is not penalised. Without it, columns are scaled but not centred.
        Cox's model has none.
    tol : float, default 1e-6
        A fit has converged when its KKT residual is at most tol * max(lam, lam_max / 1000), times
        alpha, or times 0.001 if that is 0.
    family : {"gaussian", "binomial", "poisson", "cox"}, default "gaussian"
        Least squares, logistic or log-linear regression, or Cox's model.
    weights : array_like of shape (n,), optional
        The rows' weights. Whole weights equal repeated rows, except under Efron's ties.
    penalty_factors : array_like of shape (p,), optional
        Each column's multiple of lam, used as given. A factor of 0 keeps a column in the model.
    groups : sequence of length p, optional
        A label for each column. Columns that share one enter together: they are orthonormalised,
        t is the norm of their coefficients, and l is multiplied by the root of their rank.
    alpha : float, default 1.0
        From 0 to 1. Below 1, it mixes in a ridge penalty.
    lam_min_ratio : float, optional
        The default grid's last lam over its first: by default 0.001 if n > p, and otherwise 0.05.
    max_df : int, optional
        The path ends before more variables than this enter.
    offset : array_like of shape (n,), optional
        It is added to the linear predictor. For a Poisson model of rates, give log(exposure).
    strata : sequence of length n, optional
        For "cox", a label for each row. Each stratum has a baseline hazard of its own.
    ties : {"breslow", "efron"}, optional
        For "cox", how events at one time are treated. The default is Breslow's method. Efron's is
        better where many are tied, and is the default of R's `coxph`.
    entry : array_like of shape (n,), optional
        For "cox", when each row came under observation. It is at risk at t where
        entry < t <= time. By default every row is at risk from the start.

    Returns
    -------
    RegularisationPath
        It ends early, with a `message`, at `max_df`, or where all the outcomes are separated or
        the model is saturated. A coefficient that separates only some is marked in `held`.

    Raises
    ------
    InputError
        If an argument is wrong, or the path ends before its first lam.

    Warns
    -----
    UserWarning
        If a fit did not converge, or the path ends early for a reason other than `max_df`.

    References
    ----------
    Fan and Li (2001). Variable selection via nonconcave penalized likelihood and its oracle
    properties. Journal of the American Statistical Association 96, 1348-1360.

    Zhang (2010). Nearly unbiased variable selection under minimax concave penalty. Annals of
    Statistics 38, 894-942.

    Breheny and Huang (2011). Coordinate descent algorithms for nonconvex penalized regression,
    with applications to biological feature selection. Annals of Applied Statistics 5, 232-253.

    Examples
    --------
    Both penalties drop the weak second column, but only the lasso shrinks the first.

    >>> from dcbench.selection import fit_path
    >>> X = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    >>> y = [3.2, 2.8, -2.8, -3.2]
    >>> fit_path(X, y, "scad", lams=0.5).coefs.round(6).tolist()
    [[3.0, 0.0]]
    >>> fit_path(X, y, "lasso", lams=0.5).coefs.round(6).tolist()
    [[2.5, 0.0]]
    """
    model = Model(
        penalty=penalty,
        a=a,
        standardize=standardize,
        intercept=intercept,
        tol=tol,
        penalty_factors=penalty_factors,
        groups=groups,
        alpha=alpha,
        lam_min_ratio=lam_min_ratio,
        max_df=max_df,
    )
    data = as_data(X, y, weights, family, offset, strata=strata, ties=ties, entry=entry)
    grid = None
    lam_count = PATH_LENGTH
    if lams is not None:
        grid = as_nonnegative(lams, "lams")
        lam_count = grid.size
    low_precision = None
    if lam_count >= _LOW_PRECISION_LAMS:
        low_precision = low_precision_copy(data.X)
    path = PathFitter(data, model, low_precision, allow_gram=lam_count >= _GRAM_LAMS).fit(grid)
    warn_if_incomplete(path)
    return path


def warn_if_incomplete(path: RegularisationPath) -> None:
    """Warn the caller's caller of fits that did not converge, and of an end it did not ask for."""
    if not path.converged.all():
        count = f"{np.count_nonzero(~path.converged)} of {path.lams.size}"
        warnings.warn(f"{count} points did not converge; see `converged` and `kkt`", stacklevel=3)
    if path.message and "max_df" not in path.message:
        warnings.warn(path.message, stacklevel=3)
