"""The keys that identify instances and runs. A stored run is reused where its key is planned.

A run's key is a digest of its problem and its algorithm (each with its code, parameters and data
files), its seed and start, its stopping rule, multistart and warm-up, the cost if the run goes by
that, and the revision of the solve loop. Any change to how that text is put together redoes every
user's stored runs.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dcbench.bench.planning.digests import digest
from dcbench.bench.planning.specs import Environment, Instance
from dcbench.bench.planning.sweeps import Method, PlannedCell
from dcbench.common.expressions import parse
from dcbench.common.parameters import is_number
from dcbench.common.signatures import Signature
from dcbench.dc.solving.cost import DEFAULT_COST, in_cell, info_names

# Every whole number below this is a float too, so that 2 and 2.0 can have the same key.
_EXACT_FLOATS = 2**53
_INGREDIENT_LENGTH = 8


class Ingredients(NamedTuple):
    """The code and data in a run's key, each by a short digest. They tell why a key changed."""

    solver: str
    problem: str
    algorithm: str
    data: str


def ingredients_text(cell: PlannedCell, method: Method, environment: Environment) -> str:
    """Return the `Ingredients` of a method's runs in a cell, joined by spaces for the store."""
    ingredients = Ingredients(
        solver=environment.solver,
        problem=environment.problems[cell.entry.name],
        algorithm=environment.algorithms[method.entry.name],
        data=digest(*cell.data_files.values(), *method.data_files.values()),
    )
    return " ".join(part[:_INGREDIENT_LENGTH] for part in ingredients)


def content_key(item: PlannedCell | Method, code: Mapping[str, str]) -> str:
    """Digest a problem or an algorithm with its parameters. `code` has a digest for each name."""
    # A data file counts by what it holds, not by where it is.
    values = without_defaults(item.parameters, item.entry.signature)
    values.update(item.data_files)
    for name, value in values.items():
        if is_number(value) and abs(value) < _EXACT_FLOATS:
            values[name] = float(value)
    text = json.dumps(values, sort_keys=True, default=str)
    return digest(item.entry.name, code[item.entry.name], text)


def method_key(method: Method, code: Mapping[str, str]) -> str:
    """Digest an algorithm with its parameters, and whether it is restarted."""
    key = content_key(method, code)
    if method.multistart:
        return digest(key, "multistart")
    return key


def conditions_text(
    cell: PlannedCell, warm_up: int | None, traced: Sequence[str], environment: Environment
) -> str:
    """Return what the keys of a cell's runs hold besides the instance and the method."""
    stop = cell.stop.in_effect
    conditions: list[object] = [cell.random_start, stop, warm_up, environment.solver]
    if traced:
        conditions.append(sorted(traced))
    return json.dumps(conditions, sort_keys=True)


def deciding_cost(cost: str, cell: PlannedCell, method: Method) -> str:
    """Return the cost if it can alter the method's runs in the cell, and otherwise the default."""
    formula = in_cell(cost, cell.parameters)
    adds_up_info = method.multistart and info_names(parse(formula))
    return formula if cell.stop.max_cost or adds_up_info else DEFAULT_COST


def run_key(instance: Instance, conditions: str, method_key: str, cost: str) -> str:
    """Return the key of a method's run on an instance."""
    if cost != DEFAULT_COST:
        conditions += f" {cost}"
    return digest(f"{instance.key} {instance.seed} {conditions}", method_key)


def without_defaults(values: Mapping[str, Any], signature: Signature) -> dict[str, Any]:
    """Drop the parameters that equal their defaults, which belong to the code."""
    return {
        name: value
        for name, value in values.items()
        if not _is_default(value, signature.parameters[name].default)
    }


def is_scalar(value: object) -> bool:
    """Tell whether a parameter's value is text, a number, a truth value or None."""
    return isinstance(value, str | int | float | None)


def _is_default(value: object, default: object) -> bool:
    if is_scalar(value) and is_scalar(default) and value == default:
        return True
    return value is default
