"""The main tables of an experiment, and table.csv, which holds their numbers.

The layout `long` has a row for each cell and algorithm. The other two have a row for each cell:
`wide` sets each algorithm's measures side by side, and `by_measure` each measure's algorithms.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from dcbench.bench.analysis.published import published_figures, published_measures
from dcbench.bench.analysis.summary import measured
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell, as_number, cell_values, text_part, varying
from dcbench.bench.report.comparing.cautions import state_notes
from dcbench.bench.report.quantities import Quantity, Statistic, available_quantities
from dcbench.bench.report.table_notes import config_notes, marks, seeds_phrase, table_notes
from dcbench.bench.report.wording import heading_of, label_of
from dcbench.bench.storage.folder import TABLE
from dcbench.bench.storage.results import Results
from dcbench.common.files import write_csv
from dcbench.display.columns import Column, make_table, stacked
from dcbench.display.formats import fits
from dcbench.display.table import Best, Name, Table

_DEFAULT_COLUMNS = ("iterations", "seconds", "objective", "stationarity")
# A table that is wider than this gets abbreviated headings, as a wide one always does.
_TERMINAL_WIDTH = 80


class _Row(NamedTuple):
    """A cell, and in the long layout an algorithm."""

    cell: Cell
    algorithm: str = ""


def main_tables(verdicts: Verdicts, mark_best: bool = False) -> list[Table]:
    """Make the tables that `run` prints and `report` writes, as the config's `report` asks.

    With `mark_best`, each cell's best entries are set in bold.
    """
    results = verdicts.results
    maker = _TableMaker(verdicts, results.style.layout, mark_best)
    tables = [maker.table(cells, results.style.columns) for cells in maker.cells_by_table()]
    if tables:
        # What holds for the whole experiment is said once, at the end.
        tables[-1].notes.extend(config_notes(results, maker.available, maker.published))
        tables[-1].notes.extend(state_notes(verdicts))
    return tables


def published_tables(verdicts: Verdicts) -> list[Table]:
    """Set the published figures beside ours, unless the main tables have been asked to."""
    if any(name.endswith("_published") for name in verdicts.results.style.columns):
        return []
    maker = _TableMaker(verdicts, "by_measure", mark_best=False)
    names = []
    for measure in published_measures(maker.published):
        names += [measure, f"{measure}_published"]
    if not names:
        return []
    return [maker.table(cells, names) for cells in maker.cells_by_table()]


def write_table(verdicts: Verdicts) -> None:
    """Write table.csv into the results folder, with the rows of all the main tables."""
    values = stacked([table.values for table in main_tables(verdicts) if table.values])
    write_csv(verdicts.results.folder / TABLE, *values)


@dataclass
class _TableMaker:
    verdicts: Verdicts
    layout: str
    mark_best: bool

    def __post_init__(self) -> None:
        self.results = self.verdicts.results
        self.published = published_figures(self.results)
        self.available = available_quantities(self.results, self.published)
        self.parameters = varying(self.results.cells)

    def cells_by_table(self) -> list[list[Cell]]:
        """Give each problem a table.

        With algorithms side by side, each value of a text parameter, such as a start, has one too,
        unless that would leave every table with a single row.
        """
        if self.layout != "long":
            groups = _grouped_cells(self.results, text_part)
            if any(len(cells) > 1 for cells in groups):
                return groups
        return _grouped_cells(self.results, lambda cell: dict(cell)["problem"])

    def table(self, cells: list[Cell], names: Sequence[str]) -> Table:
        """Make the table of these cells, with the columns of these names."""
        quantities = self._quantities(cells, names)
        statistics = [Statistic(self.verdicts, self.published, each, cells) for each in quantities]
        measures = [quantity.measure for quantity in quantities]
        title = _title(self.results, cells) + seeds_phrase(self.verdicts, cells)
        notes = table_notes(self.verdicts, cells, measures, self.mark_best)
        keys = self._key_columns(cells)
        rows = self._rows(cells)
        if self.layout != "wide":
            table = make_table(title, keys + self._columns(statistics, False), rows, notes)
            if self.layout == "by_measure" or fits(table, _TERMINAL_WIDTH):
                return table
        return make_table(title, keys + self._columns(statistics, True), rows, notes)

    def _quantities(self, cells: list[Cell], names: Sequence[str]) -> list[Quantity]:
        """Take the named columns, or else the usual ones, without metrics that these cells lack."""
        runs = self.results.runs_of(cells)
        own_metrics = [name for name in self.results.metrics if measured(runs, name)]
        absent_metrics = set(self.results.metrics) - set(own_metrics)
        requested = [self.available[name] for name in names if name in self.available]
        shown = [quantity for quantity in requested if quantity.measure not in absent_metrics]
        if shown:
            return shown
        measures: list[str] = list(_DEFAULT_COLUMNS)
        if self.results.cost == "cost":
            measures.insert(1, self.results.columns.added("cost"))
        if measured(runs, "violation"):
            measures.append("violation")
        usual = [Quantity(name, name, "mean") for name in measures + own_metrics]
        if "iterations" in published_measures(self.published):
            usual.insert(1, self.available["iterations_published"])
        return usual

    def _rows(self, cells: list[Cell]) -> list[_Row]:
        if self.layout != "long":
            return [_Row(cell) for cell in cells]
        return [
            _Row(cell, algorithm)
            for cell in cells
            for algorithm, runs in self.results.cells[cell].items()
            if any(run.status != "skipped" for run in runs)
        ]

    def _key_columns(self, cells: list[Cell]) -> list[Column[_Row]]:
        """A parameter that differs only between tables is in their titles, and in table.csv."""
        in_this_table = varying(cells)
        columns = [self._parameter_column(name, name in in_this_table) for name in self.parameters]
        if self.layout == "long":
            label = Column[_Row](
                "algorithm",
                lambda row: row.algorithm,
                heading_of(self.results, "algorithm"),
                text=lambda row: label_of(self.results, row.algorithm),
                is_key=True,
            )
            columns.append(label)
        return columns

    def _parameter_column(self, name: str, is_shown: bool) -> Column[_Row]:
        def text(row: _Row) -> str:
            value = dict(row.cell).get(name, "")
            if value and as_number(value) is None:
                return Name(value, self.results.style.latex.get(value))
            return value

        return Column(
            name,
            lambda row: cell_values(row.cell, [name])[0],
            heading_of(self.results, name),
            text=text,
            is_key=True,
            is_shown=is_shown,
        )

    def _columns(self, statistics: list[Statistic], abbreviate: bool) -> list[Column[_Row]]:
        algorithms = self.results.algorithms
        if self.layout == "long":
            algorithms = [""]
        grid = []
        for position, statistic in enumerate(statistics):
            quantity = statistic.quantity
            follows = position > 0 and statistics[position - 1].quantity.measure == quantity.measure
            heading = heading_of(
                self.results, quantity.name, statistic.heading(abbreviate, follows)
            )
            winners = cache(statistic.winners) if self.mark_best else None
            entry = _Entry(self.results, statistic, heading, winners, has_marks=position == 0)
            grid.append([entry.columns(algorithm, self.layout) for algorithm in algorithms])
        if self.layout == "wide":
            grid = [list(same_algorithm) for same_algorithm in zip(*grid, strict=True)]
        return [column for line in grid for columns in line for column in columns]


@dataclass(frozen=True)
class _Entry:
    """How a statistic is shown. `has_marks` is for a table's first, which carries * and †."""

    results: Results
    statistic: Statistic
    heading: Name
    winners: Callable[[Cell], set[str]] | None
    has_marks: bool

    def columns(self, algorithm: str, layout: str) -> list[Column[_Row]]:
        """Make an algorithm's column, or with "" that of each row's own. `_pm` is two in a file."""
        statistic = self.statistic
        quantity = statistic.quantity
        heading: str = self.heading
        group = ""
        if layout == "wide":
            group = label_of(self.results, algorithm)
        elif layout == "by_measure":
            group = self.heading
            heading = label_of(self.results, algorithm)

        def place(row: _Row) -> _Row:
            return _Row(row.cell, algorithm or row.algorithm)

        is_pair = quantity.statistic == "pm"
        name = quantity.measure if is_pair else quantity.name
        columns = [
            Column[_Row](
                f"{name} {algorithm}".strip(),
                lambda row: statistic.exact(*place(row)),
                heading,
                text=lambda row: self._text(*place(row)),
                meaning=statistic.meaning(self.heading),
                group=group,
            )
        ]
        if is_pair:
            spread_name = f"{name}_std {algorithm}".strip()
            columns.append(Column(spread_name, lambda row: statistic.spread(*place(row))))
        return columns

    def _text(self, cell: Cell, algorithm: str) -> str:
        text = self.statistic.text(cell, algorithm)
        if self.has_marks:
            text = marks(self.results, self.results.cells[cell].get(algorithm, [])) + text
        if self.winners and algorithm in self.winners(cell):
            return Best(text)
        return text


def _grouped_cells(results: Results, key: Callable[[Cell], object]) -> list[list[Cell]]:
    groups = defaultdict(list)
    for cell in results.cells:
        groups[key(cell)].append(cell)
    return list(groups.values())


def _title(results: Results, cells: Sequence[Cell]) -> str:
    """Name the experiment, the problem, and what the config gives all these cells alike."""
    parameters = dict(cells[0])
    problem = parameters.pop("problem")
    title = results.name
    if problem != results.name:
        title += f": {problem}"
    keys = varying(cells)
    defaults = _left_to_defaults(results, problem, parameters)
    for name, text in parameters.items():
        if name not in keys and name not in defaults:
            title += f", {name}={text}"
    return title


def _left_to_defaults(results: Results, problem: str, names: Iterable[str]) -> set[str]:
    config = results.manifest.get("config")
    if not config or "merged" in results.manifest:
        return set()
    same_problem = [cell for cell in results.cells if ("problem", problem) in cell]
    stated = {*config.get("dimensions", {}), *varying(same_problem), "random_start"}
    for entry in config.get("problem", []):
        if entry["name"] == problem:
            stated.update(entry.get("parameters", {}), entry.get("dimensions", {}))
    return set(names) - stated
