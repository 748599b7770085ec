"""The functions that a problem offers, each described once.

`rewrapped` passes every one of them through a wrapper. Flattening, counting, isolation and the
test of criticality each supply a wrapper, and none of them lists the functions itself.
"""

import math
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

from dcbench.common.errors import InputError, brief
from dcbench.common.parameters import is_number

Function = Callable[..., Any]
Weight = float | Callable[..., float]
Holder = TypeVar("Holder")

LISTENERS: ContextVar[tuple[Callable[["Oracle", Any, Any], None], ...]] = ContextVar(
    "listeners", default=()
)
"""The meters of the runs in progress. They hear of an oracle that a problem itself calls."""


@dataclass(frozen=True, eq=False)
class Oracle:
    """One of a problem's own functions, with what a call to it costs.

    A problem's other functions may call it too, as an inexact prox calls its inner step. Those
    calls are counted like the algorithm's.

    Parameters
    ----------
    function : callable
        Its first argument is a point or a direction, in the shape of x0.
    weight : float or callable, optional
        What a call adds to the column ``NAME_evals`` and to `evaluations`. A function gets the
        arguments of the call.

    Examples
    --------
    A call on half of the rows counts as half an evaluation.

    >>> import numpy as np
    >>> import dcbench
    >>> points = np.array([[1.0], [2.0], [3.0], [6.0]])
    >>> batch_slope = dcbench.Oracle(
    ...     lambda x, rows: x - points[rows].mean(axis=0), weight=lambda x, rows: len(rows) / 4
    ... )
    >>> problem = dcbench.Problem([0.0], oracles={"batch_slope": batch_slope})
    >>> problem.oracles["batch_slope"](problem.x0, [0, 1])
    array([-1.5])
    """

    function: Function
    weight: Weight = 1

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"must be a function, not {brief(self.function)}.", "function")
        if not callable(self.weight):
            checked_weight(self.weight)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        for listener in LISTENERS.get():
            listener(self, arguments, keywords)
        return self.function(*arguments, **keywords)


def checked_weight(weight: Any) -> float:
    """Return the weight of one call, or raise an `InputError` if it cannot be one."""
    if not (is_number(weight) and 0 <= weight < math.inf):
        raise InputError(f"must be a number >= 0, not {brief(weight)}.", "weight")
    return weight if type(weight) is int else float(weight)


class Role(NamedTuple):
    """The name under which a function's calls are counted, what it returns, and their weight.

    "numbers" and "rows" have one number or one gradient for each entry of a constraint.
    """

    name: str
    returns: Literal["number", "numbers", "point", "rows", "anything"]
    weight: Weight = 1


Wrapper = Callable[[Function, Role], Function]

OBJECTIVE = Role("objective", "number")
_GRADIENT = Role("gradient", "point")
_SUBGRADIENT = Role("subgradient", "point")
PROX = Role("prox", "point")
BUILT_IN = tuple(role.name for role in (OBJECTIVE, _GRADIENT, _SUBGRADIENT, PROX))

_OF_PROBLEM = {"f": OBJECTIVE, "penalty_prox": PROX, "subproblem": PROX}
_OF_PHI = {"value": OBJECTIVE, "gradient": _GRADIENT}
_OF_G = {**_OF_PHI, "subgradient": _SUBGRADIENT, "prox": PROX}
_OF_H = {**_OF_G, "gradient": _SUBGRADIENT}
_OF_LEFT_SIDE = {
    "value": Role("objective", "numbers"),
    "gradient": Role("gradient", "rows"),
    "subgradient": Role("subgradient", "rows"),
    "prox": PROX,
}
_OF_RIGHT_SIDE = {**_OF_LEFT_SIDE, "gradient": Role("subgradient", "rows")}


def column_of(name: str) -> str:
    """Return the column that counts the calls to an oracle."""
    return f"{name}_evals"


def is_count(column: str) -> bool:
    """Say whether a column counts the calls to some oracle."""
    return column.endswith("_evals")


def rewrapped(problem: Any, wrap: Wrapper, **changes: Any) -> Any:
    """Return a copy of a `Problem` with each function wrapped, and with these other changes."""

    def wrap_part(part: Any, roles: Mapping[str, Role]) -> Any:
        if part is None:
            return None
        # The problem's own `oracles` has those of its parts.
        return copied(part, **_wrapped_functions(part, roles, wrap), oracles={})

    constraints = [
        copied(each, g=wrap_part(each.g, _OF_LEFT_SIDE), h=wrap_part(each.h, _OF_RIGHT_SIDE))
        for each in problem.constraints
    ]
    oracles = {}
    for name, oracle in problem.oracles.items():
        function = wrap(oracle.function, Role(name, "anything", oracle.weight))
        oracles[name] = copied(oracle, function=function)
    wrapped = {
        "phi": wrap_part(problem.phi, _OF_PHI),
        "g": wrap_part(problem.g, _OF_G),
        "h": wrap_part(problem.h, _OF_H),
        "constraints": constraints,
        "oracles": oracles,
        **_wrapped_functions(problem, _OF_PROBLEM, wrap),
    }
    return copied(problem, **(wrapped | changes))


def wrapping(function: Function, wrapper: Function) -> Function:
    """Return the wrapper, marked with the function at the bottom of all the wrappers."""
    wrapper.innermost = innermost(function)  # type: ignore[attr-defined]
    return wrapper


def innermost(function: Function) -> Function:
    """Return the function as its author wrote it."""
    return getattr(function, "innermost", function)


def _wrapped_functions(holder: object, roles: Mapping[str, Role], wrap: Wrapper) -> dict[str, Any]:
    functions = vars(holder)
    return {key: wrap(functions[key], role) for key, role in roles.items() if functions[key]}


def copied(holder: Holder, **changes: Any) -> Holder:
    """Do as `dataclasses.replace`, without checking again. A run makes several such copies."""
    fields = vars(holder)
    copy = object.__new__(type(holder))
    # Going by the declared fields leaves out what a property has cached.
    declared = holder.__dataclass_fields__  # type: ignore[attr-defined]
    vars(copy).update({name: fields[name] for name in declared}, **changes)
    return copy
