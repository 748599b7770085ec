"""Our stand-in for cv.ncvreg and cv.ncvsurv, for an R that lacks the package ncvreg.

It is our own code for the method of Breheny and Huang (2011), "Coordinate descent algorithms for
nonconvex penalized regression", Annals of Applied Statistics 5, with the package's defaults and
stopping rules. Its figures are not ncvreg's, and must not be reported under that name alone.

    descent      the sweeps at one lam, compiled
    path         the grid, the active set, and the rules that end a path
    validation   the choice of lam
"""

from benchmarks.quality.stand_in.path import fit_path
from benchmarks.quality.stand_in.validation import cross_validate

__all__ = ["cross_validate", "fit_path"]
