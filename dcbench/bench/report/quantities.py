"""What a main table can show: one statistic of one measure, for an algorithm in a cell."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from dcbench.bench.analysis.budgets import has_failed, ran_to_budget
from dcbench.bench.analysis.published import Published, published_measures
from dcbench.bench.analysis.starts import runs_in
from dcbench.bench.analysis.summary import best_of, mean, measured, median, standard_deviation
from dcbench.bench.analysis.timing import share_waited
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.planning.columns import MEASURES
from dcbench.bench.report.wording import ABBREVIATIONS, cost_meaning, cost_word, solved_meaning
from dcbench.bench.storage.results import Results
from dcbench.display.table import MISSING, number, percent

# The share of starts solved, as a measure. No metric can have this name.
SHARE_SOLVED = ""

# Every run has these. Any other measure is one of a problem's own metrics.
_BUILT_IN_MEASURES = (*MEASURES, "cpu_seconds", "evaluations", "violation")
_NEVER_COUNTS = ("objective", "stationarity", "violation")
# A column's name is that of its measure for the mean, and otherwise ends in one of these.
_SUFFIXES = ("std", "median", "best", "pm", "published")
_STATISTICS = {"mean": mean, "pm": mean, "std": standard_deviation, "median": median}
# Times are in milliseconds, unless one of them reaches this many seconds.
_LONG_TIME = 100
_MOST_PUBLISHED_DECIMALS = 6


class Quantity(NamedTuple):
    """A name under `report.columns`, with its measure and "mean", "share" or a suffix."""

    name: str
    measure: str
    statistic: str


def available_quantities(results: Results, published: Published) -> dict[str, Quantity]:
    """Map each name that a config's `report.columns` may use to what it shows."""
    measures = [*_BUILT_IN_MEASURES, *_own_costs(results), *results.metrics]
    found = [Quantity(f"{m}_published", m, "published") for m in published_measures(published)]
    found += [Quantity(f"{m}_{suffix}", m, suffix) for suffix in _SUFFIXES for m in measures]
    # A later one takes the name, so a metric that is called `error_std`, say, keeps it.
    found += [Quantity(measure, measure, "mean") for measure in measures]
    found.append(Quantity("reached_best", SHARE_SOLVED, "mean"))
    critical = results.columns.added("critical")
    found.append(Quantity(critical, critical, "share"))
    return {quantity.name: quantity for quantity in found}


def _own_costs(results: Results) -> list[str]:
    return [results.columns.added("cost"), *results.columns.oracles]


class Statistic:
    """A quantity in one table: its values, and the unit and digits that suit them all.

    Parameters
    ----------
    verdicts : Verdicts
        The runs.
    published : dict
        The figures of the paper.
    quantity : Quantity
        What to show.
    cells : sequence of Cell
        The table's cells.
    """

    def __init__(
        self, verdicts: Verdicts, published: Published, quantity: Quantity, cells: Sequence[Cell]
    ) -> None:
        self.quantity = quantity
        self._verdicts = verdicts
        self._results = verdicts.results
        self._published = published
        self._places = [(cell, name) for cell in cells for name in self._results.cells[cell]]
        runs = self._results.runs_of(cells)
        self._of_runs = measured(runs, quantity.measure)
        self._is_configs_cost = quantity.measure == self._results.columns.added("cost")
        costs = (*_BUILT_IN_MEASURES, *_own_costs(self._results))
        self._is_cost = quantity.measure in costs and quantity.measure != "objective"
        self._has_seeds = len({run.seed for run in runs}) > 1

    def value(self, cell: Cell, algorithm: str) -> float:
        """Compute the number for one algorithm in one cell, or NaN if it has none."""
        _, measure, statistic = self.quantity
        if statistic == "published":
            return self._published_value(cell, algorithm)
        if measure == SHARE_SOLVED:
            sample = self._verdicts.starts.by_cell[cell].get(algorithm, {})
            return self._verdicts.share_at_best(sample)
        runs = self._results.cells[cell].get(algorithm, [])
        if statistic == "best":
            return best_of(runs, measure, self._is_cost)
        if statistic == "share":
            verdicts = [run.critical for run in runs if run.status != "skipped"]
            return mean([float(bool(each)) for each in verdicts if set(verdicts) != {None}])
        return _STATISTICS[statistic](measured(runs, measure))

    def exact(self, cell: Cell, algorithm: str) -> float:
        """Return the value for a CSV file, in which a count has no decimal point."""
        value = self.value(cell, algorithm)
        if self._decimals == 0 and value % 1 == 0:
            return int(value)
        return value

    def spread(self, cell: Cell, algorithm: str) -> float:
        """Return the standard deviation over the seeds."""
        runs = self._results.cells[cell].get(algorithm, [])
        return standard_deviation(measured(runs, self.quantity.measure))

    def _published_value(self, cell: Cell, algorithm: str) -> float:
        return self._published.get((cell, algorithm), {}).get(self.quantity.measure, math.nan)

    # Headings

    def heading(self, abbreviate: bool, follows_its_measure: bool) -> str:
        """Return the config's name for it, or ours. The column before it may say what it is of."""
        name, measure, statistic = self.quantity
        names = self._results.style.names
        if name in names:
            return names[name]
        if measure == SHARE_SOLVED:
            return "solved"
        word = names.get(measure, self._own_word(abbreviate))
        if statistic in ("mean", "pm", "share"):
            return word
        prefix = {"std": "sd", "published": "paper"}.get(statistic, statistic)
        if follows_its_measure and statistic in ("std", "published"):
            return prefix
        return f"{prefix} {word}"

    def _own_word(self, abbreviate: bool) -> str:
        measure = self.quantity.measure
        if self._is_configs_cost:
            return cost_word(self._results, "cost")
        if self._scale != 1:
            return measure.replace("seconds", "ms")
        if abbreviate:
            return ABBREVIATIONS.get(measure, measure)
        return measure

    def meaning(self, heading: str) -> str:
        """Explain the heading, or return "" if it needs no explaining."""
        name, measure, statistic = self.quantity
        if measure == SHARE_SOLVED:
            return solved_meaning(self._verdicts, heading)
        if statistic == "published":
            return f"{heading}: the published {measure}."
        if statistic == "std":
            return f"{heading}: the standard deviation."
        if statistic == "pm" and self._has_seeds:
            return "After \N{PLUS-MINUS SIGN} stands the standard deviation."
        if statistic == "share":
            return f"{heading}: runs that ended at a point that is shown to be critical."
        if measure == "evaluations" or self._is_configs_cost:
            cost = "cost" if self._is_configs_cost else measure
            return cost_meaning(self._results, cost, heading)
        if measure == "stationarity":
            return f"{heading}: the size of the gradient, or 0 at a critical point."
        if name not in self._results.style.names and heading in ABBREVIATIONS.values():
            return f"{heading}: {measure}."
        return ""

    # Entries

    def text(self, cell: Cell, algorithm: str) -> str:
        """Write the entry of one algorithm in one cell."""
        text = self._written(self.value(cell, algorithm), self._digits)
        if self.quantity.statistic == "pm":
            spread = self.spread(cell, algorithm)
            if not math.isnan(spread):
                text += f" \N{PLUS-MINUS SIGN} {self._written(spread, 2)}"
        if text != MISSING and self._is_lower_bound(cell, algorithm):
            return f">={text}"
        return text

    def _is_lower_bound(self, cell: Cell, algorithm: str) -> bool:
        _, measure, statistic = self.quantity
        cost = "cost" if self._is_configs_cost else measure
        runs = self._results.cells[cell].get(algorithm, [])
        return statistic not in ("std", "published") and any(cost in r.lower_bounds for r in runs)

    def _written(self, value: float, digits: int) -> str:
        if math.isnan(value):
            return MISSING
        if self.quantity.measure == SHARE_SOLVED or self.quantity.statistic == "share":
            return percent(value)
        value *= self._scale
        if self._decimals is not None:
            return f"{value:.{self._decimals}f}"
        if self.quantity.statistic == "published":
            return f"{value:.10g}"
        if self._is_time and value < 1:
            digits = 2
        return number(value, digits)

    @property
    def _is_time(self) -> bool:
        measure = self.quantity.measure
        return measure in _BUILT_IN_MEASURES and measure.endswith("seconds")

    @cached_property
    def _scale(self) -> int:
        """A time that the config names stays in seconds, since that name cannot know our unit."""
        measure = self.quantity.measure
        spellings = {measure, *(f"{measure}_{suffix}" for suffix in _SUFFIXES)}
        style = self._results.style
        if not self._is_time or spellings & {*style.names, *style.latex}:
            return 1
        times = list(self._of_runs)
        if f"{measure}_published" in style.columns or self.quantity.statistic == "published":
            times += [self._published_value(*place) for place in self._places]
        if any(seconds >= _LONG_TIME for seconds in times):
            return 1
        return 1000

    @cached_property
    def _digits(self) -> int:
        _, measure, statistic = self.quantity
        is_answer = measure == "objective" or measure in self._results.metrics
        if is_answer and statistic != "std":
            return self._results.style.digits
        if measure in ("stationarity", "violation") and statistic == "mean":
            return 2  # little more than the order of magnitude matters
        return 3

    @cached_property
    def _decimals(self) -> int | None:
        """The decimals of counts and of published figures. None means significant digits."""
        _, measure, statistic = self.quantity
        values = [self._scale * self.value(*place) for place in self._places]
        values = [value for value in values if math.isfinite(value)]
        if statistic == "published":
            for decimals in range(_MOST_PUBLISHED_DECIMALS + 1):
                if all(math.isclose(value, round(value, decimals)) for value in values):
                    return decimals
            return None
        if measure in _NEVER_COUNTS or not _are_whole(self._of_runs):
            return None
        if statistic == "median" and self._has_seeds:
            return 1
        if _are_whole(values) and not (statistic == "pm" and self._has_seeds):
            return 0
        return 2

    # The best of a cell

    def winners(self, cell: Cell) -> set[str]:
        """Find the algorithms whose values are best in a cell, if it is known which way that is."""
        _, measure, statistic = self.quantity
        style = self._results.style
        values = {name: self.value(cell, name) for name in self._results.cells[cell]}
        values = {name: value for name, value in values.items() if math.isfinite(value)}
        if not values or statistic in ("std", "published"):
            return set()
        if measure == "objective":
            return self._tied_for_best_objective(cell, values)
        if measure in style.maximise or statistic == "share":
            return self._printed_like(max(values.values()), values)
        if measure == SHARE_SOLVED:
            return self._solving_most(cell, values)
        if self._is_cost:
            return self._cheapest(cell, values)
        if measure in style.minimise or measure == style.rank_by:
            return self._printed_like(min(values.values()), values)
        return set()

    def _printed_like(self, best: float, values: Mapping[str, float]) -> set[str]:
        text = self._written(best, self._digits)
        return {name for name in values if self._written(values[name], self._digits) == text}

    def _tied_for_best_objective(self, cell: Cell, values: Mapping[str, float]) -> set[str]:
        if not self._verdicts.starts.have_one_function(self._results.runs_of([cell])):
            return set()
        # The algorithms share their instances, so any one's runs give the tolerance and the sense.
        any_algorithm = next(iter(values))
        runs = runs_in(self._verdicts.starts.by_cell[cell][any_algorithm])
        tolerance = mean([self._verdicts.tolerance(run) for run in runs])
        minimised = {name: runs[0].sense * value for name, value in values.items()}
        threshold = min(minimised.values()) + tolerance
        return {name for name, value in minimised.items() if value <= threshold}

    def _solving_most(self, cell: Cell, values: Mapping[str, float]) -> set[str]:
        samples = self._verdicts.starts.by_cell[cell]
        shares = {name: self._verdicts.share_solved(samples[name]) for name in values}
        largest = max((share for share in shares.values() if share > 0), default=None)
        return {name for name, share in shares.items() if share == largest}

    def _cheapest(self, cell: Cell, values: Mapping[str, float]) -> set[str]:
        """Neither failing to solve nor being cut short by a limit is a way to be cheapest."""
        results = self._results
        leaders = {name: values[name] for name in self._solving_most(cell, values)}
        runs = results.cells[cell]
        is_wall_time = self.quantity.measure == "seconds"
        if not leaders or (is_wall_time and any(share_waited(runs[name]) for name in leaders)):
            return set()
        return {
            name
            for name in self._printed_like(min(leaders.values()), leaders)
            if not self._is_lower_bound(cell, name)
            and not any(
                has_failed(results, run) or ran_to_budget(results, run) for run in runs[name]
            )
        }


def _are_whole(values: Sequence[float]) -> bool:
    return all(value % 1 == 0 for value in values)
