"""Reading a data file, beside pandas."""

import csv
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.measure import heading, report
from dcbench.tabular.options import Reading
from dcbench.tabular.variables import read_variables

TALL_TARGET = 2
REPEATS = 3


class Case(NamedTuple):
    """A file. If it is `mixed`, 2% of its numbers are missing and it has two columns of text."""

    name: str
    rows: int
    columns: int
    decimals: int
    mixed: bool
    style: dict[str, Any]


CASES = [
    Case("numbers", 200_000, 20, 4, False, {}),
    Case("17 digits", 200_000, 20, 17, False, {}),
    Case("text, NA", 200_000, 20, 4, True, {"na_rep": "NA"}),
    Case("all quoted", 200_000, 20, 4, True, {"quoting": csv.QUOTE_ALL}),
    Case("empty cells", 500, 10_000, 4, True, {}),
    Case("NA", 500, 10_000, 4, True, {"na_rep": "NA"}),
    Case("decimal commas", 500, 10_000, 4, True, {"sep": ";", "decimal": ","}),
]


def write(case: Case, path: Path) -> None:
    """Write a case's file."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((case.rows, case.columns))).add_prefix("x")
    if case.mixed:
        frame = frame.mask(rng.random(frame.shape) < 0.02)
        frame["site"] = rng.choice(["north", "south", "far west"], case.rows)
        frame["sex"] = rng.choice(["female", "male"], case.rows)
    frame["y"] = rng.standard_normal(case.rows)
    frame.round(case.decimals).to_csv(path, index=False, **case.style)


def cpu_time(call: Callable[[], object]) -> float:
    """The CPU time of a call, in seconds."""
    started = time.process_time()
    call()
    return time.process_time() - started


def main() -> None:
    heading("Reading a file into X and y, in CPU time over pandas.read_csv")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for case in CASES:
            write(case, path)
            told = {key: case.style[key] for key in ("sep", "decimal") if key in case.style}
            ours = []
            theirs = []
            # In turn, so that a busy spell of the machine slows both.
            for _ in range(REPEATS):
                theirs.append(cpu_time(partial(pd.read_csv, path, **told)))
                ours.append(cpu_time(partial(read_variables, path, "y", Reading(missing="mean"))))
            what = f"{case.rows} x {case.columns}, {case.name} ({min(ours):.2f} s)"
            target = TALL_TARGET if case.rows > case.columns else None
            report(what, min(ours) / min(theirs), "x", most=target)
