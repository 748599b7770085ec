"""How the cost to stop grows along each dimension."""

import math
from collections import defaultdict
from dataclasses import dataclass
from statistics import geometric_mean

from dcbench.bench.analysis.budgets import ran_to_budget
from dcbench.bench.analysis.summary import mean
from dcbench.bench.planning.cells import Cell, as_number, text_part, varying
from dcbench.bench.storage.results import Results


@dataclass(frozen=True)
class Series:
    """The cells along one dimension of a family, by ascending size.

    A family is a problem with one value of each text parameter. There are several cells at one
    size if other numbers vary too.
    """

    family: Cell
    dimension: str
    cells: dict[float, list[Cell]]

    def costs(self, results: Results, algorithm: str, cost: str) -> list[float]:
        """Return the mean cost at each size, or NaN where a run did not converge by itself."""
        by_size = []
        for cells in self.cells.values():
            means = [_mean_cost(results, cell, algorithm, cost) for cell in cells]
            if all(value > 0 for value in means):
                by_size.append(geometric_mean(means))
            else:
                by_size.append(math.nan)
        return by_size


def _mean_cost(results: Results, cell: Cell, algorithm: str, cost: str) -> float:
    runs = results.cells[cell].get(algorithm, [])
    if any(run.status != "converged" or ran_to_budget(results, run) for run in runs):
        return math.nan
    return mean([run.spent(cost) for run in runs])


def find_series(results: Results) -> list[Series]:
    """Find a series for each family and each dimension in which it has several sizes."""
    dimensions = _dimension_names(results)
    families: dict[Cell, list[Cell]] = defaultdict(list)
    for cell in results.cells:
        families[text_part(cell)].append(cell)
    series = []
    for family, cells in families.items():
        for name in varying(cells):
            if name not in dimensions:
                continue
            by_size = _cells_by_size(cells, name)
            if len(by_size) > 1:
                series.append(Series(family, name, by_size))
    return series


def _dimension_names(results: Results) -> set[str]:
    """Return n, p, and whatever the config lists under `dimensions`."""
    config = results.manifest.get("config", {})
    names = {"n", "p"}
    for section in [config, *config.get("problem", [])]:
        names.update(section.get("dimensions", {}))
    return names


def _cells_by_size(cells: list[Cell], dimension: str) -> dict[float, list[Cell]]:
    by_size = defaultdict(list)
    for cell in cells:
        size = as_number(dict(cell).get(dimension, ""))
        if size is not None and size > 0:
            by_size[size].append(cell)
    return dict(sorted(by_size.items()))
