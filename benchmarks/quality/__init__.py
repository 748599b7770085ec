"""Held-out deviance on real data: our default `select`, beside glmnet's lasso and ncvreg's SCAD.

Each set is split several times into training and test rows. All three methods get the same
training rows and the same folds, and hand back only an intercept and coefficients.

Tune on the development half alone, so that the held-back half stays a fair test. The sets named
ALL are different outcomes of one study, so the halves share those patients.

    sets       the data sets and their splits
    ours       our results
    rivals     the rivals' results
    deviance   the one formula that scores them all
    table      the printed comparison
"""

from benchmarks import r
from benchmarks.measure import heading
from benchmarks.quality.ours import run_ours
from benchmarks.quality.rivals import run_rivals
from benchmarks.quality.sets import SPLITS, draw_splits, load_sets
from benchmarks.quality.table import Comparison, print_header, print_row, print_summary


def main() -> None:
    """Compare the methods on every set, and print the table."""
    heading(f"Held-out deviance on real data, the mean of {SPLITS} splits")
    if not r.has_package("glmnet"):
        print("Skipped: this needs R with the package glmnet.")
        return
    sets = load_sets()
    print_header()
    comparisons = []
    for data in sets:
        splits = draw_splits(data)
        comparison = Comparison(data, run_ours(splits), run_rivals(data.name, splits))
        print_row(comparison)
        comparisons.append(comparison)
    print_summary(comparisons)
