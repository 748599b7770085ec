"""The figures of a paper, matched with our cells and algorithms."""

from dcbench.bench.planning.cells import Cell, parameter_text
from dcbench.bench.storage.results import Results

Published = dict[tuple[Cell, str], dict[str, float]]
"""The published value of each measure, by cell and algorithm."""


def published_figures(results: Results) -> Published:
    """Give each cell the published rows whose parameters it has. A later row overrides."""
    found: Published = {}
    for row in results.manifest.get("published") or []:
        parameters = {(name, parameter_text(value)) for name, value in row["cell"].items()}
        for cell, by_algorithm in results.cells.items():
            if row["algorithm"] in by_algorithm and parameters.issubset(cell):
                found.setdefault((cell, row["algorithm"]), {}).update(row["figures"])
    return found


def published_measures(published: Published) -> list[str]:
    """List the measures for which any figure is published."""
    return list(dict.fromkeys(name for figures in published.values() for name in figures))
