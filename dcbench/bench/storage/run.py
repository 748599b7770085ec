"""A stored run as the analyses see it, and its trace."""

import json
import math
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dcbench.bench.planning.cells import Cell, as_number, parameter_text
from dcbench.bench.planning.columns import TEXT
from dcbench.bench.planning.picture import Picture
from dcbench.bench.storage.manifest import Manifest, cost_in, launch_in
from dcbench.bench.storage.store import RunTable, Store, as_boolean, by_name
from dcbench.common.arrays import Vector
from dcbench.common.expressions import parse
from dcbench.common.files import printable
from dcbench.dc.oracles import is_count
from dcbench.dc.solving.cost import DEFAULT_COST, EVALUATIONS, counts_calls, evaluate, in_cell
from dcbench.dc.solving.result import TRACE_TYPE, Trace


class Limits(NamedTuple):
    """What a run was allowed to spend. None is no limit, or in an early format, none on record."""

    max_evaluations: float | None = None
    max_seconds: float | None = None
    max_iter: float | None = None
    max_cost: float | None = None


_NO_LIMITS = Limits()


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """A row of runs.csv. `run[name]` gives a measure or a metric, or NaN if it has none.

    Attributes
    ----------
    cell : Cell
        The problem and its parameters.
    values : dict
        The numeric columns, and `evaluations`, which is the sum of the counts of calls.
    seed, algorithm, status, message, host, instance_key, run_key, start_key, provenance, outdated
        The columns of those names.
    sense : int
        -1 if the objective is maximised, and otherwise 1.
    critical : bool or None
        Whether its last point is critical. It is None where that is not known.
    multistart : bool or None
        Whether its method was restarted until a limit. It is None for formats 1 and 2.
    limits : Limits
        Those of its `stop`.
    cost : float or None
        What it cost, as the config defines that. It is None where evaluations are the cost.
    uncounted_work : bool or None
        Whether it may have done work that no count shows. It is None for formats 1 to 3.
    lower_bounds : tuple of str
        Those of "evaluations" and "cost" that such work would have added to.
    """

    cell: Cell
    seed: int
    values: dict[str, float]
    algorithm: str
    status: str
    message: str
    host: str
    instance_key: str
    run_key: str
    start_key: str
    provenance: str
    outdated: str
    sense: int = 1
    critical: bool | None = None
    multistart: bool | None = None
    limits: Limits = _NO_LIMITS
    cost: float | None = None
    uncounted_work: bool | None = None
    lower_bounds: tuple[str, ...] = ()

    def __getitem__(self, measure: str) -> float:
        return self.values.get(measure, math.nan)

    def spent(self, cost: str) -> float:
        """Return its "iterations", "evaluations", "seconds" or "cost", or NaN if not known."""
        if cost in self.lower_bounds:
            return math.nan
        if cost != "cost":
            return self[cost]
        return self["evaluations"] if self.cost is None else self.cost

    @property
    def has_outcome(self) -> bool:
        """Whether it ended at a feasible point with an objective, converged or not."""
        return math.isfinite(self["objective"]) and self.status != "infeasible"

    @property
    def has_crashed(self) -> bool:
        """Whether it raised an exception or was killed, so that nobody knows where it would end."""
        return not self.has_outcome and self.status not in ("skipped", "diverged", "infeasible")

    @property
    def met_rule_but_not_critical(self) -> bool:
        """Whether it met its stopping rule at a point that is known not to be critical."""
        return self.status == "converged" and self.critical is False

    @property
    def f(self) -> float:
        """The objective as it was minimised."""
        return self.sense * self["objective"]


@dataclass(frozen=True)
class Traces:
    """What only the store has of each run: as it is, or as it was after the launch `as_of`.

    `store` is None for a folder that has none, and `cost` is the config's formula.
    """

    store: Store | None
    as_of: int | None
    cost: str = DEFAULT_COST

    def stored(self, fields: str, run: Run) -> tuple[Any, ...] | None:
        """Return these comma-separated columns of the store, or None if it lacks the run."""
        if self.store is None:
            return None
        return self.store.get(fields, run.run_key, self.as_of)

    def of(self, run: Run) -> Trace | None:
        """Return the trace of f as it was minimised, or None if the run has no outcome or trace."""
        if not run.has_outcome:
            return None
        trace = self.as_reported(run)
        if trace is not None and run.sense < 0:
            trace = trace.copy()
            trace["objective"] *= -1
        return trace

    def as_reported(self, run: Run) -> Trace | None:
        """Return any run's trace. It has the field `cost` too, if that is not the evaluations."""
        stored, oracles = self.stored("trace, oracles", run) or (None, None)
        if not stored:
            return None
        trace = np.frombuffer(stored, TRACE_TYPE)
        if self.cost == DEFAULT_COST and not any(by_name(oracles).values()):
            return trace
        fields = fields_of(trace)
        counts = curves_in(*self.stored("counted, counts", run) or (None, None))
        if counts:  # exact, where calls have weights
            calls = [curve for name, curve in counts.items() if is_count(name)]
            fields["evaluations"] = np.sum(calls, axis=0) if calls else fields["evaluations"]
        if self.cost != DEFAULT_COST:
            fields["cost"] = self._cost_along(run, fields, counts)
        return records(fields)

    def _cost_along(self, run: Run, fields: dict[str, Any], counts: dict[str, Vector]) -> Vector:
        parameters = {name: as_number(text) for name, text in run.cell}
        formula = in_cell(self.cost, parameters)
        # A figure that a method has not yet reported has added nothing.
        figures = {name: np.nan_to_num(curve) for name, curve in self.curves(run).items()}
        share_on_cpu = run["cpu_seconds"] / (run["seconds"] or 1.0)
        curves = {
            **figures,
            **counts,
            **fields,
            "iterations": fields["iteration"],
            "cpu_seconds": share_on_cpu * fields["seconds"],
        }
        size = len(fields["iteration"])
        used = {
            # A count has no curve if it is 0, or if an earlier format knew it only at the end.
            name: curves.get(name, np.sign(fields["iteration"]) * max(0.0, run[name])).tolist()
            for name in parse(formula).variables
        }
        points = ({name: used[name][at] for name in used} for at in range(size))
        return np.array([evaluate(formula, point) for point in points])

    def curves(self, run: Run) -> dict[str, Vector]:
        """Return the method's own figures and what `trace` named, at each record of the trace."""
        return curves_in(*self.stored("traced, curves", run) or (None, None))

    def picture(self, run: Run) -> Picture | None:
        """Return the picture of the run's solution, if its problem gave one."""
        (stored,) = self.stored("picture", run) or (None,)
        if stored is None:
            return None
        return Picture.from_bytes(stored)


def spent_along(trace: Trace, cost: str) -> Vector:
    """Return what had been spent at each record of a trace, as `Run.spent` names costs."""
    if cost == "cost" and cost not in (trace.dtype.names or ()):
        return trace["evaluations"]
    return trace["iteration" if cost == "iterations" else cost]


def fields_of(trace: Trace) -> dict[str, Any]:
    """Return the fields of a record array by name."""
    return {name: trace[name] for name in trace.dtype.names or ()}


def records(fields: dict[str, Any]) -> Trace:
    """Return the record array that has these fields."""
    joined = np.empty(len(fields["iteration"]), [(name, v.dtype) for name, v in fields.items()])
    for name, values in fields.items():
        joined[name] = values
    return joined


def curves_in(traced: str | None, curves: bytes | None) -> dict[str, Vector]:
    """Read the store's columns of these names."""
    if not traced or not curves:
        return {}
    names = json.loads(traced)
    values = np.frombuffer(curves, "<f8").reshape(len(names), -1)
    return dict(zip(names, values, strict=True))


def runs_in(table: RunTable, manifest: Manifest) -> tuple[list[Run], dict[Cell, list[Any]]]:
    """Return a table's runs, and the values of each cell's columns with their own types."""
    default_provenance = launch_in(manifest)["provenance"]  # format 1 has no column for it
    cost = cost_in(manifest)
    missing_work = ("evaluations", "cost") if counts_calls(parse(cost)) else ("evaluations",)
    columns = table.columns
    header = columns.header
    seed_position = len(columns.cell)
    text_positions = {name: header.index(columns.added(name)) for name in TEXT}
    measures = [
        (position, name)
        for position, name in enumerate(header)
        if position > seed_position and position not in text_positions.values()
    ]
    sense_column = columns.added("sense")
    critical_position = header.index(columns.added("critical"))
    multistart_position = header.index(columns.added("multistart"))
    uncounted_position = header.index(columns.added("uncounted_work"))
    cost_column = columns.added("cost")
    calls = [*EVALUATIONS, *columns.oracles]
    limit_positions = [header.index(columns.added(name)) for name in Limits._fields]
    shared_limits = cache(Limits)
    shared_text = cache(printable)  # equal texts are then one object in memory

    cells: dict[tuple[Any, ...], Cell] = {}
    runs = []
    for row in table.rows:
        parameters = tuple(row[:seed_position])
        if parameters not in cells:
            cells[parameters] = _cell(columns.cell, parameters)
        values = {name: row[position] for position, name in measures if row[position] is not None}
        values["evaluations"] = sum([values.get(name, math.nan) for name in calls])
        uncounted_work = as_boolean(row[uncounted_position])
        if cost == DEFAULT_COST:
            values[cost_column] = values["evaluations"]  # also for a format without the column
        texts = {name: shared_text(row[at] or "") for name, at in text_positions.items()}
        texts["provenance"] = texts["provenance"] or default_provenance
        sense = 1
        if values.get(sense_column) == -1:
            sense = -1
        run = Run(
            cells[parameters],
            int(row[seed_position]),
            values,
            sense=sense,
            critical=as_boolean(row[critical_position]),
            multistart=as_boolean(row[multistart_position]),
            limits=shared_limits(*(_limit(row[position]) for position in limit_positions)),
            cost=None if cost == DEFAULT_COST else values.get(cost_column, math.nan),
            uncounted_work=uncounted_work,
            lower_bounds=missing_work if uncounted_work else (),
            **texts,
        )
        runs.append(run)
    return runs, {cell: list(parameters) for parameters, cell in cells.items()}


def _limit(value: float | None) -> float | None:
    if value is None or math.isnan(value):
        return None
    return value


def _cell(names: list[str], parameters: tuple[Any, ...]) -> Cell:
    texts = map(parameter_text, parameters)
    return tuple((name, text) for name, text in zip(names, texts, strict=True) if text)
