"""The rate of success over two swept parameters, as in a phase transition."""

import math
from collections import defaultdict
from dataclasses import dataclass

from dcbench.bench.analysis.starts import Sample, runs_in, weights
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell, as_number, varying
from dcbench.bench.storage.results import Results, Run


@dataclass(frozen=True)
class ParameterGrid:
    """Cells that differ only in two parameters. `cells` goes by their texts, across and then up.

    `family` has the problem and its other parameters. Some places may have no cell.
    """

    family: Cell
    across: str
    up: str
    cells: dict[tuple[str, str], Cell]

    @property
    def columns(self) -> list[str]:
        """The values of `across`, from the left."""
        return _in_order([text for text, _ in self.cells])

    @property
    def rows(self) -> list[str]:
        """The values of `up`, from the bottom."""
        return _in_order([text for _, text in self.cells])


def find_grids(results: Results) -> list[ParameterGrid]:
    """Find the grids of the parameters that the config names, or else of each problem's own two."""
    by_problem: dict[str, list[Cell]] = defaultdict(list)
    for cell in results.cells:
        by_problem[dict(cell)["problem"]].append(cell)
    named = results.style.heat_map
    grids = []
    for cells in by_problem.values():
        axes = named or _default_axes(cells)
        if len(axes) < 2:
            continue
        for grid in _grids(cells, *axes):
            # One parameter that only follows the other, as n = 2p does, gives a line of cells.
            if named or len(grid.cells) > max(len(grid.columns), len(grid.rows)):
                grids.append(grid)
    return grids


def success_rate(verdicts: Verdicts, sample: Sample) -> float:
    """Return the share of a sample's starts that end in success, or NaN if none can be judged."""
    runs = [run for run in runs_in(sample) if run.status != "skipped"]
    if not runs:
        return math.nan
    results = verdicts.results
    if results.style.criterion is None:
        return verdicts.share_solved(sample)
    ended = [run for run in runs if run.has_outcome]
    if ended and all(math.isnan(_judged_value(results, run)) for run in ended):
        return math.nan  # this problem has no such metric
    successes = [weight for run, weight in weights(sample).items() if is_success(results, run)]
    return math.fsum(successes) / len(sample)


def is_success(results: Results, run: Run) -> bool:
    """Say whether a run meets the config's `success`, which must be stated."""
    criterion = results.style.criterion
    assert criterion
    return run.has_outcome and criterion.holds_for(_judged_value(results, run))


def _judged_value(results: Results, run: Run) -> float:
    assert results.style.criterion
    return run[results.columns.of_metric(results.style.criterion.measure)]


def _default_axes(cells: list[Cell]) -> list[str]:
    """The two numeric parameters with the most values, in the order of the columns."""
    counts = {}
    for name in varying(cells):
        values = {as_number(dict(cell).get(name, "")) for cell in cells}
        if None not in values:
            counts[name] = len(values)
    chosen = sorted(counts, key=lambda name: -counts[name])[:2]
    return [name for name in counts if name in chosen]


def _grids(cells: list[Cell], across: str, up: str) -> list[ParameterGrid]:
    families: dict[Cell, dict[tuple[str, str], Cell]] = defaultdict(dict)
    for cell in cells:
        texts = dict(cell)
        if across in texts and up in texts:
            family = tuple((name, text) for name, text in cell if name not in (across, up))
            families[family][texts[across], texts[up]] = cell
    return [ParameterGrid(family, across, up, members) for family, members in families.items()]


def _in_order(texts: list[str]) -> list[str]:
    """Numbers ascend, and words keep the config's order."""
    distinct = list(dict.fromkeys(texts))
    if any(as_number(text) is None for text in distinct):
        return distinct
    return sorted(distinct, key=float)
