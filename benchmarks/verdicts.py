"""`compare` and `report`: how they grow, and beside the sweep that they describe."""

import tempfile
from pathlib import Path

from benchmarks.measure import dcbench, heading, report

CELLS = """
problem: {{name: sparse_regression, parameters: {{lam: {lams}}}}}
dimensions: {{n: 20, p: 6}}
seeds: {seeds}
algorithms: [proximal, boosted_proximal, pdcae, gist]
stop: {{tol: 1e-4}}
"""


def main() -> None:
    heading("compare and report (each time is the better of two)")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)

        def sweep(cells: int, seeds: int) -> Path:
            config, out = scratch / "cells.yaml", scratch / f"{cells}x{seeds}"
            config.write_text(
                CELLS.format(lams=[0.2 + k / 5000 for k in range(cells)], seeds=seeds)
            )
            dcbench("run", config, "--out", out)
            return out

        def seconds(*arguments: object) -> float:
            return min(dcbench(*arguments).seconds for _ in range(2))

        report("compare: 5 cells of 13 seeds", seconds("compare", sweep(5, 13)), "s")
        small, large = sweep(100, 10), sweep(1000, 10)
        for command in ("compare", "report"):
            few, many = seconds(command, small), seconds(command, large)
            report(f"{command}: 4,000 runs in 100 cells", few, "s")
            report(f"{command}: 40,000 runs in 1,000 cells / that", many / few, "x", most=12)
        table2 = scratch / "table2"
        swept = seconds("run", "configs/table2.yaml", "--fresh", "--jobs", 2, "--out", table2)
        for command in ("compare", "report"):
            report(
                f"Table 2: {command} / its sweep on two jobs",
                seconds(command, table2) / swept,
                "x",
                most=1,
            )
