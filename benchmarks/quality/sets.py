"""The real data sets, which `export_sets.R` takes from R's packages, and their seeded splits."""

import csv
import tempfile
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import r
from dcbench.common.arrays import Array, Matrix

HALVES = ("development", "held back")
# The end of the grid near separation was set with this set in view.
_ALSO_TUNED_ON = ("ALL-lineage",)
SPLITS = 5
FOLDS = 10


@dataclass(frozen=True)
class DataSet:
    """A real data set. For Cox, the columns of y are the time and the event.

    Its `kind` is its family if n > p, and else "binomial, p > n" or "other, p > n". Its `half`
    says whether it may be used for tuning, or is held back for the report.
    """

    name: str
    family: str
    kind: str
    half: str
    X: Matrix
    y: Array
    train_rows: int


@dataclass(frozen=True)
class Split:
    """Training rows with their folds, which count from 0, and test rows."""

    family: str
    X: Matrix
    y: Array
    fold_ids: Array
    X_test: Matrix
    y_test: Array


def load_sets() -> list[DataSet]:
    """Export the sets from R. Print a line for each that a missing package rules out."""
    sets = []
    seen: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        r.run(Path(__file__).with_name("export_sets.R"), scratch)
        catalogue = Path(scratch, "catalogue.csv").read_text().splitlines()
        for entry in csv.DictReader(catalogue):
            kind = _kind(entry["family"], is_wide=entry["is_wide"] == "TRUE")
            # Skipped sets take their turn too, so the halves are the same on every machine.
            half = HALVES[seen[kind] % 2]
            seen[kind] += 1
            name = entry["name"]
            if name in _ALSO_TUNED_ON:
                half = HALVES[0]
            if entry["is_installed"] != "TRUE":
                print(f"Skipped {name}: R lacks the package {entry['package']}.")
                continue
            X = r.read_matrix(Path(scratch, f"{name}.X"))
            y = r.read_matrix(Path(scratch, f"{name}.y")).squeeze()
            train_rows = int(entry["train_rows"]) or round(2 * len(X) / 3)
            sets.append(DataSet(name, entry["family"], kind, half, X, y, train_rows))
    return sets


def draw_splits(data: DataSet, count: int = SPLITS) -> list[Split]:
    """Split a set at random so many times. Splits and folds are stratified by class or event."""
    rng = np.random.default_rng(zlib.crc32(data.name.encode()))
    n = len(data.y)
    strata = _strata(data)
    splits = []
    for _ in range(count):
        # Even steps through rows that are sorted by stratum take a fair share of each.
        shuffled = np.lexsort((rng.random(n), strata))
        steps = np.arange(data.train_rows) * n // data.train_rows
        train = shuffled[steps]
        fold_ids = np.arange(train.size) % FOLDS
        test = np.setdiff1d(shuffled, train)

        # Back to the data's own order, lest a method that ignores ties see censored rows first.
        order = np.argsort(train)
        train = train[order]
        fold_ids = fold_ids[order]
        splits.append(
            Split(data.family, data.X[train], data.y[train], fold_ids, data.X[test], data.y[test])
        )
    return splits


def _kind(family: str, *, is_wide: bool) -> str:
    if not is_wide:
        return family
    if family == "binomial":
        return "binomial, p > n"
    return "other, p > n"


def _strata(data: DataSet) -> Array:
    if data.family == "binomial":
        return data.y
    if data.family == "cox":
        return data.y[:, 1]
    return np.zeros(len(data.y))
