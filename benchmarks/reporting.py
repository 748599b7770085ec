"""What offsets, strata, survival curves, the AUC and false discoveries add to a fit's CPU time.

Offsets and strata are timed as a second `select` on the same data. The rest are computed by every
`select`, so each is timed alone and set against the whole.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.measure import cpu_time, heading, report
from benchmarks.tall.data import few_signals
from benchmarks.weak_signals import Case, draw
from dcbench.common.arrays import Array, Matrix
from dcbench.selection import Selection, fit_path, select
from dcbench.selection.discoveries import false_discoveries
from dcbench.selection.inputs import as_data
from dcbench.selection.model import Model
from dcbench.selection.solver.standardised import StandardisedProblem

TALL_ROWS = 50_000
STRATA = 20
TURNS = 3
TARGET = 1.2


def race(plain: Callable[[], object], other: Callable[[], object]) -> float:
    """The least CPU time of `other` over that of `plain`, in turns so that both meet one load."""
    turns = [(cpu_time(plain)[0], cpu_time(other)[0]) for _ in range(TURNS)]
    return min(seconds for _, seconds in turns) / min(seconds for seconds, _ in turns)


def with_and_without(whole: Callable[[], object], part: Callable[[], object]) -> float:
    """The time of a call, over what it would take without one of its parts."""
    return 1 / (1 - race(whole, part))


def survival_outputs(X: Matrix, y: Array, chosen: Selection) -> None:
    """Compute the baseline hazard, the curves of all rows at two times, and the concordance."""
    data = as_data(X, y, None, "cox")
    eta = data.eta(chosen.coef, -chosen.mean_eta)
    family = data.loss()
    family.baselines(eta)
    chosen.survival(X, np.quantile(y[:, 0], [0.25, 0.5]))
    family.concordance(eta)


def measure(family: str, X: Matrix, y: Array) -> None:
    """Print the cost of each addition that this family has."""
    n, p = X.shape
    rng = np.random.default_rng(0)
    # With the penalty given, both fits of a pair do the same search.
    plain = partial(select, X, y, "scad", family=family)
    chosen = plain()
    print(f"{family} {n:,} x {p:,}")

    if family in ("poisson", "cox"):
        offset = 0.1 * rng.standard_normal(n)
        report("  an offset", race(plain, partial(plain, offset=offset)), "x", most=TARGET)
    if family == "cox":
        strata = rng.integers(STRATA, size=n)
        ratio = race(plain, partial(plain, strata=strata))
        report(f"  {STRATA} strata", ratio, "x", most=TARGET)
        ratio = with_and_without(plain, partial(survival_outputs, X, y, chosen))
        report("  survival curves and concordance", ratio, "x", most=TARGET)
    if family == "binomial":
        auc = partial(as_data(X, y, None, family).loss().concordance, X @ chosen.coef)
        report("  the AUC", with_and_without(plain, auc), "x", most=TARGET)

    data = as_data(X, y, None, family)
    model = Model()
    count = partial(false_discoveries, chosen.path, data, model, StandardisedProblem(data, model))
    report("  false discoveries", with_and_without(plain, count), "x", most=TARGET)
    ratio = with_and_without(partial(fit_path, X, y, family=family), count)
    report("  false discoveries, in one path with no folds", ratio, "x", most=TARGET)


def main() -> None:
    """Print every figure beside its target."""
    warnings.filterwarnings("ignore", "the path ends")
    heading("SCAD with 10 folds: the CPU time with an addition, over that without")
    for family in ("binomial", "poisson", "cox"):
        measure(family, *few_signals(family, TALL_ROWS))
    for family in ("gaussian", "binomial", "poisson", "cox"):
        measure(family, *draw(Case(family, 300, 3000, 0.5, 10, 0.4, 1)))
