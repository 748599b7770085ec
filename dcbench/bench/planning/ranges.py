"""The values of a sweep that is written as `range`, `linspace` or `geomspace`."""

import math
import re
from typing import Any

import numpy as np

from dcbench.common.errors import InputError, brief
from dcbench.common.expressions import parse

MAX_RUNS = 1_000_000

_CALL = re.compile(r"\s*(?:np\.|numpy\.)?(range|linspace|geomspace)\s*\((.*)", re.DOTALL)
# So that the third of linspace(0.1, 0.5, 5) is 0.3, in its label and in the key of its runs.
_DIGITS = 12
_LARGEST_WHOLE = 2**53


def is_range(value: object) -> bool:
    """Tell whether a value in a config is one of the three."""
    return isinstance(value, str) and _CALL.fullmatch(value) is not None


def expanded(values: list[Any]) -> list[Any]:
    """Return a sweep's values, with the numbers of each range in its place."""
    found: list[Any] = []
    for value in values:
        found += _numbers(value) if is_range(value) else [value]
        if len(found) > MAX_RUNS:
            raise _too_many(len(found))
    return found


def _numbers(text: str) -> list[float]:
    call = _CALL.fullmatch(text.rstrip())
    assert call
    name, rest = call.groups()
    if not rest.endswith(")"):
        raise InputError(
            f"{brief(text)} lacks its end. Inside {{...}} or [...], put the whole range in quotes."
        )
    arguments = [parse(argument)({}) for argument in rest[:-1].split(",") if argument.strip()]
    if not all(map(math.isfinite, arguments)):
        raise InputError(f"{brief(text)} needs finite numbers.")
    if name == "range":
        return _whole_numbers(arguments)

    if len(arguments) != 3 or arguments[2] % 1 or arguments[2] < 1:
        raise InputError(f"write {name}(first, last, count), as in {name}(0.01, 1, 5).")
    first, last, count = arguments
    if count > MAX_RUNS:
        raise _too_many(count)
    if name == "geomspace" and np.sign(first) * np.sign(last) <= 0:
        raise InputError("geomspace needs two ends of the same sign, and neither may be 0.")
    numbers = getattr(np, name)(first, last, int(count))
    if name == "linspace":
        numbers[abs(numbers) < 10.0**-_DIGITS * abs(last - first)] = 0
    return [_rounded(number) for number in numbers.tolist()]


def _whole_numbers(arguments: list[float]) -> list[float]:
    has_no_step = arguments[2:] == [0]
    if not 1 <= len(arguments) <= 3 or any(number % 1 for number in arguments) or has_no_step:
        raise InputError(
            "write range(start, stop, step) with whole numbers, as in Python. For others, use "
            "linspace(first, last, count)."
        )
    numbers = range(*map(int, arguments))
    count = -((numbers.start - numbers.stop) // numbers.step)
    if count > MAX_RUNS:
        raise _too_many(count)
    return list(numbers)


def _rounded(number: float) -> float:
    number = float(f"{number:.{_DIGITS}g}")
    if number.is_integer() and abs(number) < _LARGEST_WHOLE:
        return int(number)
    return number


def _too_many(count: float) -> InputError:
    return InputError(f"{count:,.0f} values are over the limit of {MAX_RUNS:,} runs. Use fewer.")
