"""Paths on which hundreds of variables enter, beside adelie's lasso on the same lams.

adelie needs NumPy 1, so it runs in a process and an environment of its own. It gets standardised
data in Fortran order, off the clock. dcbench gets the raw data.
"""

import os
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measure import ROOT, best_time, heading, report
from dcbench.common.arrays import Array
from dcbench.problems.sparse_regression import simulate
from dcbench.selection import fit_path

ADELIE = Path(os.environ.get("ADELIE_VENV", ROOT / ".venv" / "adelie"), "bin", "python")


class Case(NamedTuple):
    """The targets are our lasso's and our SCAD's time, over adelie's."""

    family: str
    n: int
    p: int
    correlation: float
    signals: int
    size: float
    noise: float = 0.0
    targets: tuple[float, float] = (1, 2)


CASES = (
    Case("gaussian", 1000, 10_000, 0, 5, 2, 0.5),
    Case("gaussian", 2000, 500, 0, 5, 2, 0.5),
    Case("gaussian", 2000, 500, 0.5, 20, 0.3, 3),
    Case("gaussian", 500, 5000, 0.5, 20, 0.5, 3),
    Case("gaussian", 500, 10_000, 0, 0, 0, 1),
    Case("gaussian", 200, 20_000, 0.5, 10, 1, 2),
    Case("gaussian", 2000, 10_000, 0.5, 50, 0.3, 3, (1, 5)),
    Case("binomial", 500, 5000, 0.5, 20, 0.5, targets=(1, 4)),
    Case("binomial", 5000, 200, 0.5, 20, 0.3, targets=(1, 4)),
    Case("poisson", 500, 5000, 0.5, 10, 0.3, targets=(1.5, 4)),
    Case("cox", 500, 5000, 0.5, 20, 0.3, targets=(1.5, 4)),
)


def draw(case: Case) -> tuple[Array, Array]:
    """The signals are evenly spaced, with alternating signs."""
    X, _, _ = simulate(case.n, case.p, 0, correlation=case.correlation)
    rng = np.random.default_rng(1)
    places = np.arange(case.signals) * (case.p // max(case.signals, 1))
    eta = X[:, places] @ (case.size * (-1.0) ** np.arange(case.signals))
    match case.family:
        case "binomial":
            return X, 1.0 * (eta + rng.logistic(size=case.n) > 0)
        case "poisson":
            return X, 1.0 * rng.poisson(np.exp(eta))
        case "cox":
            death, exit_ = rng.exponential(np.exp(-eta)), rng.exponential(3, case.n)
            return X, np.column_stack([np.minimum(death, exit_), death < exit_])
    return X, eta + case.noise * rng.standard_normal(case.n)


def adelie_seconds(X: Array, y: Array, family: str, lams: Array, repeats: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        np.savez(
            Path(scratch, "d"), X=np.asfortranarray((X - X.mean(0)) / X.std(0)), y=y, lams=lams
        )
        command = [
            str(ADELIE),
            str(ROOT / "benchmarks/adelie_peer.py"),
            f"{scratch}/d.npz",
            family,
            str(repeats),
        ]
        return float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main() -> None:
    heading("Paths of 100 lams, over adelie's lasso")
    warnings.filterwarnings("ignore", "the path ends")
    for case in CASES:
        X, y = draw(case)
        repeats = 4
        if X.size > 10**7:
            repeats = 2
        fits = {
            name: partial(fit_path, X, y, name, family=case.family) for name in ("lasso", "scad")
        }
        paths = {name: fit() for name, fit in fits.items()}
        theirs = adelie_seconds(X, y, case.family, paths["lasso"].lams, repeats)
        title = f"{case.family} {case.n} x {case.p}, {case.signals} x {case.size}"
        print(f"{title}: adelie {theirs:.3g} s")
        for (name, path), target in zip(paths.items(), case.targets, strict=True):
            assert path.converged.all()
            ours = best_time(fits[name], repeats)
            df = np.count_nonzero(path.coefs[-1])
            report(
                f"  {name}: {ours:.3g} s, {path.lams.size} lams, df {df}",
                ours / theirs,
                "x",
                most=target,
            )
