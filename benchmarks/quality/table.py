"""Printing the comparison: a row for each set, then geometric means over groups of sets."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.quality.ours import Ours
from benchmarks.quality.rivals import Rivals
from benchmarks.quality.sets import HALVES, DataSet
from dcbench.common.arrays import Array, Vector

FAMILIES = ("gaussian", "binomial", "poisson", "cox")
_STATISTICS = ("mean", "median", "worst")
_MEAN_TARGET = 1.01
_WORST_TARGET = 1.15


@dataclass(frozen=True)
class Comparison:
    """The three methods' results on one set."""

    data: DataSet
    ours: Ours
    rivals: Rivals

    def means(self) -> Vector:
        """The mean deviances of ours, the lasso and the rival SCAD, on the splits that ours fit."""
        deviances = np.array([self.ours.deviances, self.rivals.lasso, self.rivals.scad])
        is_fitted = ~np.isnan(self.ours.deviances)
        if is_fitted.any():
            deviances = deviances[:, is_fitted]
        return np.asarray(deviances.mean(axis=1))

    def ratios(self) -> Vector:
        """Our mean deviance over the lasso's, and over the rival SCAD's."""
        means = self.means()
        return np.asarray(means[0] / means[1:])


def print_header() -> None:
    """Print the key to the rivals, and the titles of the columns."""
    print("A: cv.glmnet's lasso. B: cv.ncvreg's SCAD, as recorded.")
    print("n counts the training rows, and 'SCAD' the splits on which we took that.\n")
    print(
        f"{'set':<15}{'family':<10}{'half':<12}{'n':>4}{'p':>6}"
        f"{'ours':>10}{'A':>10}{'B':>10}{'ours/A':>9}{'ours/B':>9}{'SCAD':>7}"
    )


def print_row(comparison: Comparison) -> None:
    """Print one set's mean deviances and ratios, and under them any trouble that ours had."""
    data = comparison.data
    ours = comparison.ours
    title = f"{data.name:<15}{data.family:<10}{data.half:<12}"
    size = f"{data.train_rows:>4}{data.X.shape[1]:>6}"
    means = "".join(f"{mean:>10.4g}" for mean in comparison.means())
    ratios = "".join(f" {ratio:>8.3f}" for ratio in comparison.ratios())
    scad = f"{ours.scad_count}/{ours.deviances.size}"
    print(f"{title}{size}{means}{ratios}{scad:>7}", flush=True)
    if ours.unconverged:
        print(f"    {ours.unconverged} of our paths had a point that did not converge")
    for error in ours.errors:
        print(f"    FAILED: {error}")


def print_summary(comparisons: list[Comparison]) -> None:
    """Print the means and medians of the ratios, and count our early ends and failures."""
    print("\nOur deviance over each rival's: the geometric mean, the median and the worst set.")
    print(f"Against A, the targets are {_MEAN_TARGET} for the mean and {_WORST_TARGET} at worst.\n")
    titles = "".join(f"{f'{rival} {name}':>10}" for rival in "AB" for name in _STATISTICS)
    print(f"{'':<30}{'sets':>4}{titles}")
    for title, group in _groups(comparisons):
        if group:
            _print_group(title, group)

    fits = sum(each.ours.deviances.size for each in comparisons)
    early_ends = sum(len(each.ours.early_ends) for each in comparisons)
    failures = sum(len(each.ours.errors) for each in comparisons)
    print(f"\nOf our {fits} fits, {early_ends} ended their path early and {failures} failed.")
    if failures:
        print("A split on which ours failed is left out of the means of all three methods.")


def _groups(comparisons: list[Comparison]) -> Iterator[tuple[str, list[Comparison]]]:
    """Each family, the wide binomial sets, each half, and all sets."""
    for family in FAMILIES:
        yield family, [each for each in comparisons if each.data.family == family]
    wide = [each for each in comparisons if each.data.kind == "binomial, p > n"]
    yield "binomial, p > n", wide
    for half in HALVES:
        yield f"binomial, p > n, {half}", [each for each in wide if each.data.half == half]
    for half in HALVES:
        yield half, [each for each in comparisons if each.data.half == half]
    yield "all", comparisons


def _print_group(title: str, group: list[Comparison]) -> None:
    ratios = np.array([each.ratios() for each in group])
    ratios = ratios[~np.isnan(ratios).any(axis=1)]
    if ratios.size == 0:
        print(f"{title:<30}ours failed on every split")
        return
    line = f"{title:<30}{len(ratios):>4}"
    for column in ratios.T:
        line += f"{_geometric_mean(column):>10.3f}{np.median(column):>10.3f}{column.max():>10.3f}"
    over_lasso = ratios[:, 0]
    if any(each.ours.errors for each in group):
        line += "  FAILED"
    elif _geometric_mean(over_lasso) > _MEAN_TARGET or over_lasso.max() > _WORST_TARGET:
        line += "  MISSED"
    print(line)


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))
