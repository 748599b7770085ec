"""The gap to public records at 30,000 evaluations, and a compiled annealer given the same time.

The environment variable RECORDS names a folder with `boxqp/` and `gset/`. Each of those holds the
instance files, and a table of their best values: `optima.csv` and `records.csv`. It may also have
`tori/`, with Biq Mac's toroidal graphs and their `optima.csv`.
"""

import csv
import os
import time
from pathlib import Path
from statistics import mean, median
from typing import Any

from dwave.samplers import SimulatedAnnealingSampler
from scipy import sparse

import dcbench
from benchmarks.measure import heading, report

BUDGET = dcbench.Stop(max_evaluations=30_000)
SEEDS = range(5)
RESTARTED = ("auto", "continuation", "adca", "proximal")
_TRIAL_SWEEPS = 1000


def main() -> None:
    """Run both sets, if their folder is given."""
    heading("Public records")
    if not os.environ.get("RECORDS"):
        print("Skipped. Give the folder, as in: make bench PARTS=records RECORDS=FOLDER")
        return
    folder = Path(os.environ["RECORDS"])
    for table in ("gset/records.csv", "boxqp/optima.csv"):
        if not (folder / table).is_file():
            raise SystemExit(f"{folder / table} is missing. docs/problems.md says what it holds.")
    for file, record in _best_values(folder / "gset" / "records.csv").items():
        _max_cut(file, record)
    _box_qp(_best_values(folder / "boxqp" / "optima.csv"))
    if (folder / "tori").is_dir():
        _tori(_best_values(folder / "tori" / "optima.csv"))


def _best_values(table: Path) -> dict[Path, float]:
    with table.open(encoding="utf-8-sig", newline="") as file:
        _, *rows = csv.reader(file)
    return {table.with_name(name): float(value) for name, value in rows}


def _restarted(problem: dcbench.Problem, algorithm: str, seed: int) -> dcbench.Result:
    return dcbench.solve(problem, algorithm, stop=BUDGET, multistart=True, seed=seed)


def _max_cut(file: Path, record: float) -> None:
    problems = [
        dcbench.make_problem("max_cut", file=file, form="adjacency", seed=seed) for seed in SEEDS
    ]
    weights = problems[0].data["W"]
    target = 1.0
    if weights.min() < 0:
        target = 2.0

    def gap(cut: float) -> float:
        return 100 * (1 - cut / record)

    for algorithm in RESTARTED:
        results = [_restarted(problems[seed], algorithm, seed) for seed in SEEDS]
        gaps = [gap(result.metrics["cut"]) for result in results]
        report(f"{file.stem}: {algorithm}, median gap", median(gaps), "%")
        if algorithm == "auto":
            report(f"{file.stem}: auto, worst gap", max(gaps), "%", most=target)
            seconds = median(result.seconds for result in results)
    report(f"{file.stem}: auto's time", seconds, "s")
    annealed = [_anneal(weights, seconds, seed) for seed in SEEDS]
    report(f"{file.stem}: annealing, median gap", median(gap(cut) for cut, _ in annealed), "%")
    report(f"{file.stem}: annealing's time", median(spent for _, spent in annealed), "s")


def _anneal(weights: Any, seconds: float, seed: int) -> tuple[float, float]:
    """The cut and the time of one run of D-Wave's annealer, with sweeps to last so many seconds."""
    edges = sparse.triu(weights).tocoo()
    couplings: dict[Any, float] = dict(
        zip(zip(edges.row, edges.col, strict=True), edges.data, strict=True)
    )
    sampler = SimulatedAnnealingSampler()

    def run(sweeps: int) -> tuple[float, float]:
        started = time.perf_counter()
        energy = sampler.sample_ising({}, couplings, num_sweeps=sweeps, seed=seed).first.energy
        return (edges.data.sum() - energy) / 2, time.perf_counter() - started

    # Its set-up is off the clock, as building our problem is.
    _, set_up = run(1)
    _, trial = run(_TRIAL_SWEEPS)
    cut, spent = run(round(_TRIAL_SWEEPS * seconds / max(trial - set_up, trial / 10)))
    return cut, spent - set_up


def _tori(optima: dict[Path, float]) -> None:
    for form in ("adjacency", "laplacian"):
        gaps = []
        for file, optimum in optima.items():
            for seed in SEEDS:
                problem = dcbench.make_problem("max_cut", file=file, form=form, seed=seed)
                gaps.append(100 * (1 - _restarted(problem, "auto", seed).metrics["cut"] / optimum))
        report(f"{len(optima)} tori, {form}: auto's mean gap", mean(gaps), "%", most=0.4)
        report(f"{len(optima)} tori, {form}: auto's worst gap", max(gaps), "%")


def _box_qp(optima: dict[Path, float]) -> None:
    """A run ends at the optimum, which it could not have lost again."""
    for algorithm in RESTARTED:
        reached = 0
        for file, optimum in optima.items():
            stop = dcbench.Stop(
                "target", optimum - 1e-6 * abs(optimum), max_evaluations=BUDGET.max_evaluations
            )
            for seed in SEEDS:
                problem = dcbench.make_problem("box_qp", file=file, seed=seed)
                result = dcbench.solve(problem, algorithm, stop=stop, multistart=True, seed=seed)
                reached += result.status == "converged"
        share = 100 * reached / (len(optima) * len(SEEDS))
        what = f"{len(optima)} BoxQP: runs of {algorithm} at the optimum"
        if algorithm == "auto":
            report(what, share, "%", least=100)
        else:
            report(what, share, "%")
