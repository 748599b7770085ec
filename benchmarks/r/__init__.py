"""Running R scripts, and passing matrices to and from them.

A matrix travels as a file of doubles: its two dimensions, then its entries column by column.
`matrices.R` is the other end.
"""

import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.measure import ROOT
from dcbench.common.arrays import Array, Matrix


class RError(RuntimeError):
    """An R script failed. The message is what it wrote to its error stream."""


@cache
def has_package(name: str) -> bool:
    """Whether R is installed, and has this package."""
    if shutil.which("Rscript") is None:
        return False
    command = ["Rscript", "-e", f"library({name})"]
    return subprocess.run(command, capture_output=True).returncode == 0


def run(script: Path, *arguments: object) -> str:
    """Run a script from the project's root, and return what it printed."""
    command = ["Rscript", str(script), *map(str, arguments)]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if ended.returncode != 0:
        raise RError(f"{script.name} failed:\n{ended.stderr}")
    return ended.stdout


def write_matrix(file: Path, values: Array) -> None:
    """Write a matrix for R. A vector becomes one column."""
    matrix = values.reshape(len(values), -1)
    numbers = np.concatenate([matrix.shape, matrix.ravel(order="F")], dtype=np.float64)
    numbers.tofile(file)


def read_matrix(file: Path) -> Matrix:
    """Read a matrix that R wrote."""
    numbers = np.fromfile(file)
    rows, columns = numbers[:2].astype(int)
    return numbers[2:].reshape((rows, columns), order="F")
