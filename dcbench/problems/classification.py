"""Logistic regression with a sparsity penalty. Sparse data stays sparse."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dcbench.common.arrays import Array, Vector
from dcbench.common.errors import InputError
from dcbench.common.parameters import Positive, Size
from dcbench.dc.oracles import Oracle
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.dc.terms import Smooth
from dcbench.parts import logistic
from dcbench.parts.penalties import PENALTIES, PenaltyName
from dcbench.problems.data_files import TableOptions, variables_in, warn_of
from dcbench.problems.preflight import require_valid_shape
from dcbench.problems.regression import DEFAULT_LAM_RATIO, penalised, standardised
from dcbench.tabular.instances.libsvm import read_libsvm

_DEFAULT_ROWS = 500
_DEFAULT_FEATURES = 200
_FEATURES_PER_SIGNAL = 20
# The standard deviation of the simulated log-odds.
_SIGNAL_STRENGTH = 3
_BYTES_PER_ENTRY = 48


def _preflight(
    file: Path | None,
    target: str | None,
    n: int | None,
    p: int | None,
    density: float | None,
    penalty: str,
    a: float | None,
    **others: Any,
) -> float:
    require_valid_shape(penalty, a)
    options = TableOptions.among(others)
    if file and target is None and options.header is False:
        raise InputError("must give the number of the column of labels, counted from 1.", "target")
    if target is None:
        options.require_unused()
    if file is None:
        if target is not None:
            raise InputError("names a column of `file`, which is not given.", "target")
        return _BYTES_PER_ENTRY * (n or _DEFAULT_ROWS) * (p or _DEFAULT_FEATURES) * (density or 1)
    if n or p or density:
        raise InputError("has its own size, so leave out n, p and density.", "file")
    try:
        X, _labels = _read(file, target, options)
    except InputError as error:
        message = str(error)
        fails_on_first_line = ":1: " in message
        if target is None and fails_on_first_line:
            message += " For a table, give `target`, and if it has no header `header: false`."
        raise InputError(message, "file") from None
    if target is not None:
        warn_of(variables_in(file, options, target, "binomial").notes, file)
    return _BYTES_PER_ENTRY * float(X.size)


@register_problem("classification", preflight=_preflight)
def classification(
    *,
    n: Size | None = None,
    p: Size | None = None,
    density: Annotated[float, Field(gt=0, le=1)] | None = None,
    file: Path | None = None,
    target: str | None = None,
    penalty: PenaltyName = "log_sum",
    lam: Positive | None = None,
    a: Positive | None = None,
    options: TableOptions,
    seed: int = 0,
) -> Problem:
    """The mean logistic loss plus a penalty: on seeded data, a LIBSVM file or a data file.

    With rows x_i and labels y_i of -1 or 1, from b = 0 and with no intercept::

        f(b) = (1/n) sum_i log(1 + exp(-y_i <x_i, b>)) + penalty(b)

    The loss is phi, and the penalty is g - h. Seeded labels come from a logistic model in which
    a twentieth of the features count.

    Parameters
    ----------
    n : int, optional
        The number of rows of seeded data, by default 500.
    p : int, optional
        The number of features of seeded data, by default 200.
    density : float, optional
        The share of the entries of seeded data that are not zero, by default 1. Below 1, the
        matrix is sparse.
    file : Path, optional
        Data to read instead, in LIBSVM's format unless `target` is given. Leave out `n`, `p` and
        `density` with it.
    target : str, optional
        The column of labels, if `file` is a table. The other columns are standardised.
    penalty : {"log_sum", "scad", "mcp", "capped_l1", "l1_l2", "lasso"}, default "log_sum"
        The penalty, as in `dcbench.parts`.
    lam : float, optional
        The penalty's weight. By default, its slope at 0 is a tenth of that at which no feature
        enters.
    a : float, optional
        The penalty's shape parameter. Each penalty has its own default.
    missing, drop, keep, categorical, encoding, decimal, sheet, numeric, header : optional
        How to read a table. They act as the options of ``dcbench select`` with those names do.
    seed : int, default 0
        Draws the seeded data.

    Returns
    -------
    Problem
        Its metrics are `df`, the number of non-zeros, and `accuracy` on the fitted rows. Its data
        are `X`, `labels`, `samples`, `penalty`, `lam` and `a`. It offers `batch_slope`, so that
        `gradient_evals + batch_slope_evals` counts the passes over the data.

    References
    ----------
    Gong, Zhang, Lu, Huang and Ye (2013), A general iterative shrinkage and thresholding algorithm
    for non-convex regularized optimization problems, ICML.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("classification", n=200, p=20)
    >>> result = dcbench.solve(problem, "gist")
    >>> round(result.metrics["accuracy"], 1)
    0.8
    """
    if file:
        X, labels = _read(file, target, options)
    else:
        X, labels = _simulate(n or _DEFAULT_ROWS, p or _DEFAULT_FEATURES, density or 1, seed)
    features = X.shape[1]
    loss = logistic(X, labels)
    y = np.where(labels == labels.max(), 1.0, -1.0)
    lam = lam or _default_lam(loss, features, penalty, a)

    def accuracy(b: Vector) -> float:
        # A row on the decision boundary counts as half right.
        return float(np.mean((1 + y * np.sign(X @ b)) / 2))

    problem = penalised(
        loss,
        features,
        PENALTIES[penalty](lam, a),
        metrics={"accuracy": accuracy},
        data={"X": X, "labels": y, "samples": y.size},
    )

    def batch_slope(b: Vector, rows: Array) -> Vector:
        batch = X[rows]
        gradient: Vector = (np.tanh(batch @ b / 2) - y[rows]) @ batch / (2 * len(rows))
        return gradient - problem.h_subgradient(b)

    oracle = Oracle(batch_slope, weight=lambda b, rows: len(rows) / y.size)
    return replace(problem, oracles={"batch_slope": oracle})


def _default_lam(loss: Smooth, features: int, penalty: str, a: float | None) -> float:
    """The weight at which the penalty's slope at 0 is a tenth of that which keeps b at 0."""
    largest_gradient = float(np.abs(loss.gradient(np.zeros(features))).max()) or 1.0
    slope_per_lam = PENALTIES[penalty](1.0, a).slope
    return DEFAULT_LAM_RATIO * largest_gradient / slope_per_lam


def _read(file: Path, target: str | None, options: TableOptions) -> tuple[Any, Vector]:
    """The matrix, which may be sparse, and the labels."""
    if target is None:
        return read_libsvm(file)
    data = variables_in(file, options, target, "binomial")
    return standardised(data.X), data.y


def _simulate(n: int, p: int, density: float, seed: int) -> tuple[Any, Vector]:
    """A Gaussian matrix, and labels of 0 or 1 from a logistic model on its first columns."""
    rng = np.random.default_rng(seed)
    X = _gaussian_matrix(n, p, density, rng)
    signals = max(1, p // _FEATURES_PER_SIGNAL)
    truth = np.zeros(p)
    truth[:signals] = rng.choice([-1, 1], signals)
    scores = X @ truth
    log_odds = _SIGNAL_STRENGTH * scores / (scores.std() or 1)
    is_positive = log_odds + rng.logistic(size=n) > 0
    return X, is_positive.astype(float)


def _gaussian_matrix(n: int, p: int, density: float, rng: np.random.Generator) -> Any:
    if density == 1:
        return rng.standard_normal((n, p))
    from scipy import sparse

    non_zeros = max(1, round(density * n * p))
    rows, columns = np.divmod(rng.choice(n * p, non_zeros, replace=False), p)
    return sparse.csr_array((rng.standard_normal(non_zeros), (rows, columns)), (n, p))
