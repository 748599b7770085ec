"""The runner: whole commands, start-up included."""

import csv
import tempfile
from pathlib import Path

from benchmarks.measure import Usage, dcbench, heading, python, report

TINY = """
problem: trig_quartic
dimensions: {n: 2}
algorithms: [proximal]
stop: {max_iter: 1}
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _paper(Path(scratch))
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
    report("Table 2: two jobs", two, "s", most=30)
    report("Table 2: two jobs, memory of all processes", rounds[-1][2].total_mb, "MB", most=500)
    report("Table 2: one job / two jobs", one / two, "x", least=1.7)
    report("Table 2: fully stored", stored, "s", most=2)


def _tiny_runs(scratch: Path) -> None:
    heading("Tiny runs on one job, each with an instance of its own")
    config = scratch / "tiny.yaml"
    config.write_text(TINY)
    per_run = []
    for runs in (10_000, 100_000):
        out = scratch / f"tiny{runs}"
        usage = dcbench("run", config, "--out", out, "--jobs", 1, "--set", f"seeds={runs}")
        with (out / "runs.csv").open() as file:
            work = sum(
                float(r["seconds"]) + float(r["setup_seconds"]) for r in csv.DictReader(file)
            )
        per_run.append(usage.seconds / runs)
        report(
            f"{runs:,} runs: overhead per run", 1e3 * (usage.seconds - work) / runs, "ms", most=1
        )
    report("time per run, 100,000 / 10,000", per_run[1] / per_run[0], "x", most=1.2)
    report("100,000 runs: the driver's memory", usage.driver_mb, "MB", most=500)
