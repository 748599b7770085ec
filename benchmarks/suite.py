"""The suite: how long it takes, and the table of docs/algorithms.md."""

from statistics import geometric_mean

from benchmarks.measure import ROOT, dcbench, heading, report
from dcbench.analysis.ranking import Standing, rank
from dcbench.analysis.verdicts import Verdicts
from dcbench.planning.cells import Cell
from dcbench.report.formats import as_markdown
from dcbench.report.table import MISSING, Table, number, percent
from dcbench.storage.results import Results, load_results


def main() -> None:
    heading("The suite")
    usage = dcbench("run", "configs/suite.yaml", "--fresh", "--jobs", 2)
    report("all runs, on two jobs", usage.seconds, "s", most=300)
    print(as_markdown(ranking_by_family(load_results(ROOT / "results" / "suite"))))


def ranking_by_family(results: Results) -> Table:
    families = list(dict.fromkeys(cell[0][1] for cell in results.cells))
    ranking = rank(Verdicts(results))
    fastest = {
        cell: min(standing.expected.seconds for standing in standings)
        for cell, standings in ranking.by_cell.items()
    }

    def entry(algorithm: str, family: str) -> str:
        own: dict[Cell, Standing] = {
            cell: next(s for s in standings if s.algorithm == algorithm)
            for cell, standings in ranking.by_cell.items()
            if cell[0][1] == family
        }
        starts = sum(s.starts for s in own.values())
        if sum(s.skipped for s in own.values()) == starts:
            return MISSING
        share = percent(sum(s.solved for s in own.values()) / starts)
        factors = [
            s.expected.seconds / fastest[c] for c, s in own.items() if s.cells and fastest[c]
        ]
        return f"{share}, {number(geometric_mean(factors), 2)}" if factors else share

    rows = [
        [str(s.rank), s.algorithm, percent(s.share), *(entry(s.algorithm, f) for f in families)]
        for s in ranking.overall
    ]
    title = "Starts solved, and expected time over the fastest method's in the cells solved"
    return Table(title, ["rank", "algorithm", "solved", *families], rows, 2)
