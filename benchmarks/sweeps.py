"""The runner: whole commands, start-up included."""

import csv
import shutil
import tempfile
from pathlib import Path

from benchmarks.measure import ROOT, Usage, dcbench, heading, python, report

TINY = """
problem: trig_quartic
dimensions: {n: 2}
algorithms: [proximal]
stop: {max_iter: 1}
"""

# benchopt_peer/ has the same problem and the same steps.
SHORT = """
problem: {name: compressed_sensing, parameters: {penalty: l1_l2}}
dimensions: {m: 20, n: 50, s: 4}
seeds: 1000
algorithms: [proximal]
stop: {tol: 0, max_iter: 100}
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _paper(Path(scratch))
        _short_runs(Path(scratch))
        _tiny_runs(Path(scratch))


def _paper(scratch: Path) -> None:
    def run(name: str, *options: object) -> Usage:
        return dcbench("run", f"configs/{name}.yaml", "--out", scratch / name, *options)

    heading("The paper's tables (each time is the better of two)")
    report("--help", min(dcbench("--help").seconds for _ in range(2)), "s", most=0.3)
    report("Table 1", min(run("table1", "--fresh").seconds for _ in range(2)), "s", most=5)
    rounds = [
        (
            python("-m", "benchmarks.table2_data"),
            run("table2", "--fresh", "--jobs", 1),
            run("table2", "--fresh", "--jobs", 2),
            run("table2"),
        )
        for _ in range(2)
    ]
    data, one, two, stored = (
        min(u.seconds for u in usages) for usages in zip(*rounds, strict=True)
    )
    report("Table 2: its data and L alone", data, "s")
    report("Table 2: one job / data and L alone", one / data, "x", most=2.5)
    whole = run("table2", "--fresh", "--jobs", 1).seconds
    report(
        "Table 2: one job / its runs and set-up", whole / _work(scratch / "table2"), "x", most=1.25
    )
    report("Table 2: two jobs", two, "s", most=30)
    report("Table 2: two jobs, memory of all processes", rounds[-1][2].total_mb, "MB", most=500)
    report("Table 2: one job / two jobs", one / two, "x", least=1.7)
    report("Table 2: fully stored", stored, "s", most=2)


def _work(folder: Path) -> float:
    """The seconds of all runs in a results folder, and of building each instance once."""
    with (folder / "runs.csv").open() as file:
        rows = list(csv.DictReader(file))
    setups = {(row["n"], row.get("p"), row["seed"]): float(row["setup_seconds"]) for row in rows}
    return sum(float(row["seconds"]) for row in rows) + sum(setups.values())


def _short_runs(scratch: Path) -> None:
    heading("1,000 runs of 100 cheap iterations, on one job")
    config = scratch / "short.yaml"
    config.write_text(SHORT)
    ours = dcbench("run", config, "--out", scratch / "short", "--jobs", 1).seconds
    report("the whole command", ours, "s")
    report("that over its runs and set-up", ours / _work(scratch / "short"), "x", most=1.8)
    peer = shutil.copytree(ROOT / "benchmarks" / "benchopt_peer", scratch / "peer")
    run = ["run", peer, "--n-repetitions", 1, "--max-runs", 100, "--no-plot", "--no-cache"]
    theirs = python("-c", "from benchopt.cli import benchopt; benchopt()", *run).seconds
    report("that over benchopt's time", ours / theirs, "x", most=1)


def _tiny_runs(scratch: Path) -> None:
    heading("Tiny runs on one job, each with an instance of its own")
    config = scratch / "tiny.yaml"
    config.write_text(TINY)
    per_run = []
    for runs in (10_000, 100_000):
        out = scratch / f"tiny{runs}"
        usage = dcbench("run", config, "--out", out, "--jobs", 1, "--set", f"seeds={runs}")
        work = _work(out)
        per_run.append(usage.seconds / runs)
        report(
            f"{runs:,} runs: overhead per run", 1e3 * (usage.seconds - work) / runs, "ms", most=1
        )
    report("time per run, 100,000 / 10,000", per_run[1] / per_run[0], "x", most=1.2)
    report("100,000 runs: the driver's memory", usage.driver_mb, "MB", most=500)
