"""Losses, norms, sets and penalties, for problems to be made of. x may have any shape."""

from dcbench.parts.losses import least_squares, logistic, observed, quadratic
from dcbench.parts.norms import l1, l2, largest, nuclear
from dcbench.parts.sets import ball, box, simplex
from dcbench.parts.sparsity import capped_l1, l1_l2, lasso, log_sum, low_rank, mcp, scad

__all__ = [
    "ball",
    "box",
    "capped_l1",
    "l1",
    "l1_l2",
    "l2",
    "largest",
    "lasso",
    "least_squares",
    "log_sum",
    "logistic",
    "low_rank",
    "mcp",
    "nuclear",
    "observed",
    "quadratic",
    "scad",
    "simplex",
]
