"""A run's cost: arithmetic in its counts, its times and its method's own figures."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

from dcbench.common.errors import InputError, brief, unknown
from dcbench.common.expressions import Expression, parse
from dcbench.common.parameters import numeric
from dcbench.dc import oracles
from dcbench.dc.solving.result import Result

DEFAULT_COST = "evaluations"
EVALUATIONS = tuple(map(oracles.column_of, oracles.BUILT_IN))
TOTALS = ("evaluations", "iterations", "seconds", "cpu_seconds", "search_failures")
"""What a cost may use, besides the counts of calls and the names in the steps' `info`."""


def info_names(cost: Expression) -> list[str]:
    """List the names in a cost that only a step's `info` can supply."""
    return [name for name in sorted(cost.variables - {*TOTALS}) if not oracles.is_count(name)]


@lru_cache(maxsize=1024)
def _with_numbers(text: str, numbers: tuple[tuple[str, float], ...]) -> str:
    return parse(text).with_values(dict(numbers))


def in_cell(cost: str, parameters: Mapping[str, object]) -> str:
    """Return a config's cost with the numbers among a problem's parameters written into it."""
    names = info_names(parse(cost))
    numbers = numeric({name: parameters[name] for name in names if name in parameters})
    return _with_numbers(cost, tuple(numbers.items()))


def counts_calls(cost: Expression) -> bool:
    """Say whether it uses any count of calls, which misses work that is done on `data`."""
    return any(name == "evaluations" or oracles.is_count(name) for name in cost.variables)


def cost_variables(text: object) -> frozenset[str]:
    """Return the names in a cost, or raise an `InputError` if it is no arithmetic in names."""
    if not isinstance(text, str):
        raise InputError(f"must be a column or an expression, not {brief(text)}.", "cost")
    try:
        names = parse(text).variables
    except InputError as error:
        raise InputError(error.reason, "cost") from None
    if not names:
        raise InputError(f"{brief(text)} uses no column, so nothing would add to it.", "cost")
    return names


def checked_cost(text: str, oracle_names: Iterable[str]) -> str:
    """Return the cost, or raise an `InputError` if it is no arithmetic or counts no such oracle."""
    counts = [*EVALUATIONS, *map(oracles.column_of, oracle_names)]
    for name in sorted(cost_variables(text)):
        if oracles.is_count(name) and name not in counts:
            raise InputError(unknown("count", name, counts), "cost")
    return text


def evaluate(cost: str, columns: Mapping[str, float]) -> float:
    """Work out a cost from a run's columns, or give NaN if one that it needs is not known.

    A run whose calls were counted made 0 calls to an oracle that it has no column for.
    """
    absent_count = 0 * columns.get("evaluations", math.nan)
    values = {}
    for name in parse(cost).variables:
        values[name] = columns.get(name, absent_count if oracles.is_count(name) else math.nan)
    if any(map(math.isnan, values.values())):
        return math.nan
    try:
        return parse(cost)(values)
    except InputError:  # as in a division by a count of 0
        return math.nan


def cost_of(result: Result, cost: str) -> float:
    """Work out what a finished run cost."""
    columns = {**result.info, **result.counts}
    if result.counts:
        calls = [count for name, count in result.counts.items() if oracles.is_count(name)]
        columns["evaluations"] = sum(calls)
    if result.iterations is not None:
        columns["iterations"] = result.iterations
    return evaluate(cost, columns | {"seconds": result.seconds, "cpu_seconds": result.cpu_seconds})
