"""Penalised regression on a data file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from dcbench.common.parameters import Positive
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.parts.penalties import PENALTIES, PenaltyName
from dcbench.problems.data_files import TableOptions, variables_in, warn_of
from dcbench.problems.preflight import require_valid_shape
from dcbench.problems.regression import (
    DEFAULT_LAM_RATIO,
    memory_needed,
    penalised_regression,
    standardised,
)


@dataclass(frozen=True)
class _Options(TableOptions):
    """These two defaults are written in the cells of this family's stored results."""

    missing: Literal["drop", "mean"] | None = "drop"
    header: bool | None = True


def _preflight(file: Path, target: str, penalty: str, a: float | None, **others: Any) -> float:
    require_valid_shape(penalty, a)
    variables = variables_in(file, _Options.among(others), target, "gaussian")
    warn_of(variables.notes, file)
    return memory_needed(*variables.X.shape)


@register_problem("data_regression", preflight=_preflight)
def data_regression(
    *,
    file: Path,
    target: str,
    penalty: PenaltyName = "scad",
    lam: Positive | None = None,
    a: Positive | None = None,
    options: _Options,
) -> Problem:
    """Penalised least squares on the standardised columns of a data file.

    With the standardised predictors X and the centred response y of n rows, from b = 0::

        f(b) = |y - Xb|^2 / (2n) + penalty(b)

    The loss is phi, and the penalty is g - h. The file is read as `dcbench select` reads it.

    Parameters
    ----------
    file : Path
        A table as text, a workbook or a Parquet file.
    target : str
        The column of the response.
    penalty : {"scad", "mcp", "capped_l1", "log_sum", "l1_l2", "lasso"}, default "scad"
        The penalty, as in `dcbench.parts`.
    lam : float, optional
        The penalty's weight, by default a tenth of lam_max = max |X'y| / n.
    a : float, optional
        The penalty's shape parameter. Each penalty has its own default.
    missing, drop, keep, categorical, encoding, decimal, sheet, numeric, header : optional
        How to read a table. They act as the options of ``dcbench select`` with those names do.

    Returns
    -------
    Problem
        Its metric `df` is the number of non-zeros. Its data are `X`, `y`, `penalty`, `lam` and `a`.

    References
    ----------
    Fan and Li (2001), Variable selection via nonconcave penalized likelihood and its oracle
    properties, Journal of the American Statistical Association 96.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import dcbench
    >>> rows = ["dose,noise,y", "0.5,1,1", "1.5,-1,3", "2.5,-1,5", "3.5,1,7"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "trial.csv")
    ...     _ = file.write_text("\\n".join(rows))
    ...     problem = dcbench.make_problem("data_regression", file=file, target="y")
    >>> dcbench.solve(problem, "proximal").x.round(2).tolist()
    [2.24, 0.0]
    """
    data = variables_in(file, options, target, "gaussian")
    X = standardised(data.X)
    y = data.y - data.y.mean()
    lam_max = float(np.abs(y @ X).max()) / y.size
    lam = lam or DEFAULT_LAM_RATIO * lam_max
    return penalised_regression(X, y, PENALTIES[penalty](lam, a), metrics={})
