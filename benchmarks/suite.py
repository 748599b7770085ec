"""The suite: how long it takes, and the table of docs/algorithms.md."""

from statistics import geometric_mean

import numpy as np

from benchmarks.measure import ROOT, dcbench, heading, report
from dcbench.analysis.comparison import compare
from dcbench.analysis.profiles import solving_costs
from dcbench.report.formats import as_markdown
from dcbench.report.table import MISSING, Table, number, percent
from dcbench.storage.results import load_results


def main() -> None:
    heading("The suite")
    usage = dcbench("run", "configs/suite.yaml", "--fresh", "--jobs", 2)
    report("all runs, on two jobs", usage.seconds, "s", most=300)
    results = load_results(ROOT / "results" / "suite")
    solved = np.isfinite(solving_costs(results).costs["seconds"]).mean(axis=0)
    contrasts = compare(results, "proximal").by_cell
    families = list(dict.fromkeys(cell[0][1] for cell in results.cells))

    def ratio(algorithm: str, family: str) -> str:
        own = [
            c for c in contrasts if c.algorithm == algorithm and c.cell and c.cell[0][1] == family
        ]
        ratios = [c.at_equal_objective["seconds"][0] for c in own]
        if not ratios:
            return "1" if algorithm == "proximal" else MISSING
        return number(geometric_mean([ratio for ratio in ratios if ratio > 0]), 2)

    rows = [
        [algorithm, percent(share), *(ratio(algorithm, family) for family in families)]
        for algorithm, share in zip(results.algorithms, solved, strict=True)
    ]
    title = "Starts solved, and time to the same objective relative to proximal"
    print(as_markdown(Table(title, ["algorithm", "solved", *families], rows, 1)))
