"""Holding a config against its built instances, before any run.

Only an instance can tell which metrics and oracles it has, and so whether the config's names for
them are right. Its values at a few points also show whether a stated optimum has the right sign.
"""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from dcbench.bench.planning.document import Key
from dcbench.bench.planning.optima import OPTIMUM
from dcbench.bench.planning.plan import Plan, PlanRow
from dcbench.bench.planning.specs import Record, RunSpec, SampledValues, Setup
from dcbench.common.arrays import Vector, as_float
from dcbench.common.errors import brief, unknown
from dcbench.common.expressions import parse
from dcbench.dc.oracles import column_of, is_count
from dcbench.dc.problem import Problem
from dcbench.dc.solving.cost import EVALUATIONS, TOTALS, in_cell
from dcbench.dc.solving.starts import inside_domain
from dcbench.dc.solving.stopping import Stop
from dcbench.tabular.tables.header import heading_key

Execute = Callable[[Sequence[RunSpec]], Iterable[Record | None]]

# A point this far out is projected to a corner of a box, where a relaxation is exact.
_FAR = 1e9
_CORNERS = 8  # at some of them both may be 0, which shows no sign
_SAME = 1e-9
# Before a name is called unknown, this many more instances and methods are searched for it.
_MAX_SEARCHED = 20
_TRIAL_ITERATIONS = 3
_TRIAL_SECONDS = 5.0
_ALWAYS_JUDGED = ("objective", "stationarity")


def sample_values(problem: Problem, before_call: Callable[[], None]) -> tuple[SampledValues, ...]:
    """In a worker: evaluate a flat problem at those of a few points where that can be done."""
    samples = []
    with np.errstate(all="ignore"):
        for point in _points(problem.x0):
            before_call()
            with suppress(Exception):  # the point may lie outside a function's domain
                samples.append(_reading(problem, inside_domain(problem, point)))
    return tuple(sample for sample in samples if math.isfinite(sample.objective))


def _points(x0: Vector) -> Iterator[Vector]:
    yield x0.copy()
    rng = np.random.default_rng(0)
    for _ in range(_CORNERS):
        yield _FAR * rng.choice([-1.0, 1.0], x0.size)


def _reading(problem: Problem, point: Vector) -> SampledValues:
    metrics = {}
    for name, metric in problem.metrics.items():
        with suppress(Exception):  # a metric need only have a value at an answer
            metrics[name] = as_float(metric(point.copy()))
    is_feasible = not problem.constraints or problem.violation(point)[0] <= 0
    return SampledValues(problem.sense * problem.objective(point), metrics, is_feasible)


def checked_against_instances(plan: Plan, execute: Execute) -> Plan:
    """Refuse unknown names and wrong signs, and give the optima as values of the objective.

    An instance of each problem entry is built for this, if the config has anything to hold it to.
    """
    wanted = _named_columns(plan)
    positions: dict[Key, int] = {}
    for position, (entry, row) in enumerate(zip(plan.entries, plan.rows, strict=True)):
        if row.optimum is not None:
            positions.setdefault(entry, position)
    if wanted:
        for position, entry in enumerate(plan.entries):
            positions.setdefault(entry, position)
    setups = _build(plan, positions.values(), execute)
    _require_columns(plan, wanted, setups, execute)

    signs = {}
    for entry, position in positions.items():
        optimum = plan.rows[position].optimum
        if optimum is not None and position in setups:
            signs[entry] = _sign(plan, entry, setups[position])
            _require_right_sign(plan, entry, setups[position], signs[entry] * optimum)
    rows = []
    for entry, row in zip(plan.entries, plan.rows, strict=True):
        if row.optimum is None:
            rows.append(row)
        elif entry in signs:
            rows.append(row._replace(optimum=signs[entry] * row.optimum))
        else:  # its instance could not be built, which that run will report
            rows.append(row._replace(optimum=None))
    return replace(plan, rows=rows)


def _build(plan: Plan, positions: Iterable[int], execute: Execute) -> dict[int, Setup]:
    """Survey the instances of the runs at these positions, less those that cannot be built."""
    requests = [
        replace(plan.runs[at], key=str(at), algorithm="", wants_samples=True) for at in positions
    ]
    if not requests:
        return {}
    records = [record for record in execute(requests) if record]
    return {int(record.key): record.setup for record in records if record.result.status != "error"}


def _named_columns(plan: Plan) -> list[tuple[Key, str]]:
    """List the names in the config that a problem or a method must supply, with their places."""
    config = plan.config
    named: list[tuple[Key, str]] = [
        (("trace", index), name)
        for index, name in enumerate(config.top.trace)
        if name != "stationarity"
    ]
    criterion = config.report.criterion
    judged = {"success": criterion and criterion.measure, "rank_by": config.report.rank_by}
    for key, name in judged.items():
        if name and name not in _ALWAYS_JUDGED:
            named.append((("report", key), name))
    cells = map(json.loads, dict.fromkeys(row.cell for row in plan.rows))
    in_costs = {name for cell in cells for name in parse(in_cell(config.top.cost, cell)).variables}
    return named + [(("cost",), name) for name in sorted(in_costs - {*TOTALS, *EVALUATIONS})]


def _require_columns(
    plan: Plan, wanted: list[tuple[Key, str]], setups: dict[int, Setup], execute: Execute
) -> None:
    """Look for each name in the cheapest places first, and refuse one that is in none."""
    found = list(setups.values())
    figures: set[str] = set()

    def known(key: Key) -> list[str]:
        if key == ("cost",):
            counts = {column_of(name) for setup in found for name in setup.oracles}
            return [*TOTALS, *EVALUATIONS, *sorted(counts), *sorted(figures)]
        return sorted({"stationarity", *figures}.union(*(setup.metrics for setup in found)))

    def lacking() -> list[tuple[Key, str]]:
        return [(key, name) for key, name in wanted if name not in known(key)]

    if not (found and lacking()):
        return
    metrics = {name for setup in found for name in setup.metrics}
    figures.update(_quoted_by_methods(plan, {name for _, name in lacking()} - metrics))
    if lacking():  # which metrics and oracles there are may depend on a parameter
        found += _build(plan, _some_runs(plan, lambda row: row.instance), execute).values()
    if lacking():
        figures.update(_figures_in_first_steps(plan, execute))
    for key, name in lacking():
        message = unknown("column" if key == ("cost",) else "metric", name, known(key))
        if name == "objective" and key[0] == "trace":
            message = "the objective is always traced. Leave it out."
        if name in metrics:
            message = f"{brief(name)} is a metric, and a cost must be something that a run adds up."
        raise plan.config.document.error(key, message)


def _some_runs(plan: Plan, kind: Callable[[PlanRow], str]) -> list[int]:
    """Find a few runs with the first seed of their cell, each of another kind."""
    first_seeds: dict[str, int] = {}
    positions = {}
    for position, row in enumerate(plan.rows):
        if first_seeds.setdefault(row.cell, row.seed) == row.seed:
            positions[kind(row)] = position
    stride = math.ceil(len(positions) / _MAX_SEARCHED)
    return list(positions.values())[::stride]


def _quoted_by_methods(plan: Plan, names: Iterable[str]) -> list[str]:
    """A method may report a figure only late in a run, but its source then has the name."""
    files = {Path(method.entry.site.file) for method in plan.methods} | plan.plugins.files
    sources = [file.read_bytes() for file in files if file.suffix == ".py" and file.is_file()]
    keys_in_info = []
    for name in names:
        word = re.escape(name.encode(errors="replace"))
        as_key = re.compile(rb"""["']%s["']\s*(:|\]\s*=)|dict\(.*\b%s\s*=""" % (word, word))
        if not is_count(name) and any(b"info" in text and as_key.search(text) for text in sources):
            keys_in_info.append(name)
    return keys_in_info


def _figures_in_first_steps(plan: Plan, execute: Execute) -> set[str]:
    requests = [
        replace(
            plan.runs[at],
            key=str(at),
            stop=Stop(tol=0, max_iter=_TRIAL_ITERATIONS, max_seconds=_TRIAL_SECONDS),
            multistart=False,
        )
        for at in _some_runs(plan, lambda row: row.label)
    ]
    return {name for record in execute(requests) if record for name in record.result.info}


def _sign(plan: Plan, entry: Key, setup: Setup) -> int:
    """Return -1 if the stated values are of a metric that is minus the objective."""
    heading = heading_key(plan.optimum_headings[entry])
    metrics = [name for name in setup.metrics if heading_key(name) == heading]
    if heading == OPTIMUM or not metrics:
        return 1
    sign = _sign_of_metric(metrics[0], setup)
    if sign is None:
        raise plan.config.document.error(
            (*entry, OPTIMUM),
            f"the table's values are of the metric {brief(metrics[0])}, which is not seen to be "
            "the objective or its negative. Give values of the objective, in a column `optimum`.",
        )
    return sign


def _sign_of_metric(name: str, setup: Setup) -> int | None:
    """A metric of the rounded point need equal the objective only at a corner."""
    signs = set()
    for sample in setup.samples:
        value = sample.metrics.get(name, math.nan)
        for sign in (1, -1):
            if value != 0 and math.isclose(sign * value, sample.objective, rel_tol=_SAME):
                signs.add(sign)
    if len(signs) == 1:
        return signs.pop()
    return None


def _require_right_sign(plan: Plan, entry: Key, setup: Setup, optimum: float) -> None:
    """Refuse an optimum that an arbitrary point beats, if none beats its negative."""
    sense = setup.sense
    feasible = [sense * sample.objective for sample in setup.samples if sample.is_feasible]
    lowest = min(feasible, default=math.inf)
    stated = sense * optimum
    margin = _SAME * abs(stated)
    if not -stated - margin <= lowest < stated - margin:
        return
    verb = {1: "minimised", -1: "maximised"}[sense]
    message = (
        f"{optimum:.10g} cannot be the optimum: the objective is {verb}, and is "
        f"{sense * lowest:.6g} at an arbitrary point. If the sign is wrong, give {-optimum:.10g}"
    )
    for name in setup.metrics:
        if _sign_of_metric(name, setup) == -1:
            message += f", or a table whose column is named after the metric {brief(name)}"
            break
    raise plan.config.document.error((*entry, OPTIMUM), f"{message}.")
