"""One parameter of a registered function: its annotation, and checking a value against that.

A value goes through three stages. Text such as `12*n` is parsed as an expression, the expression
is evaluated, and pydantic validates the outcome.
"""

import inspect
import math
import numbers
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import pydantic

from dcbench.common import expressions
from dcbench.common.errors import InputError, brief, unknown
from dcbench.common.expressions import Expression, Names

Schedule = Callable[[int], float]
"""A positive number that may depend on the iteration k = 0, 1, ...

Annotate an algorithm's parameter with it. The user may then give a number, an expression such as
``"L*(1 + 1/(k + 1))"`` or a function of k, and the algorithm always gets a function of k.
"""

Positive = Annotated[float, pydantic.Field(gt=0)]
NonNegative = Annotated[float, pydantic.Field(ge=0)]
Fraction = Annotated[float, pydantic.Field(gt=0, lt=1)]
Count = Annotated[int, pydantic.Field(ge=0)]
Size = Annotated[int, pydantic.Field(ge=1)]

REQUIRED = inspect.Parameter.empty
"""Stands for a missing default, and for a missing annotation."""

_LARGEST_EXACT_INTEGER = 2**53


def is_number(value: object) -> bool:
    """Whether it is a real number. True and False are not, though Python counts them."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def numeric(values: Mapping[str, Any]) -> dict[str, float]:
    """Those of the values that an expression can use."""
    return {name: value for name, value in values.items() if is_number(value)}


def reword(pydantic_message: str, value: object) -> str:
    """Turn "Input should be a valid integer, unable to ..." into "must be an integer, not x."."""
    demand = pydantic_message.replace("Input should", "must")
    demand = demand.replace("a valid ", "a ").replace("a integer", "an integer")
    for start_of_detail in (", unable", ", got"):
        demand = demand.partition(start_of_detail)[0]
    if value is None:
        return f"{demand}, not empty."
    return f"{demand}, not {brief(value)}."


class Parameter:
    """A keyword that a user may set, with its default and the values that it allows.

    Without an annotation, the default's type says what is allowed.
    """

    def __init__(self, name: str, annotation: Any, default: Any) -> None:
        if annotation is REQUIRED:
            annotation = _annotation_like(default)
        self.name = name
        self.default = default
        self._types = _allowed_types(annotation)
        self.is_schedule = Schedule in self._types
        self.is_path = Path in self._types
        self.takes_text = self.is_path or str in self._types
        self._is_numeric = self.is_schedule or int in self._types or float in self._types
        self._annotation = annotation
        if self.is_schedule:
            self._annotation = Positive  # of its value at each k

    def __str__(self) -> str:
        if self.default is REQUIRED:
            return f"{self.name} (required)"
        text = f"{self.name}={self.default}"
        if self.default is None:
            text = f"{self.name}=auto"
        others = [str(choice) for choice in self.choices if choice != self.default]
        if others:
            text += f" (or {', '.join(others)})"
        return text

    @property
    def choices(self) -> tuple[Any, ...]:
        """The values of a `Literal` annotation, and otherwise none."""
        if typing.get_origin(self._annotation) is typing.Literal:
            return typing.get_args(self._annotation)
        return ()

    def expression(self, value: Any, names: Iterable[str]) -> Expression | None:
        """The value as arithmetic, or None if it is meant as it stands."""
        if not isinstance(value, str) or str in self._types:
            return None
        if self._is_numeric:
            return expressions.parse(value)
        if Any not in self._types:
            return None
        # With no type to go by, text is arithmetic only if it uses nothing but the given names.
        try:
            parsed = expressions.parse(value)
        except InputError:
            return None
        if parsed.variables <= set(names):
            return parsed
        return None

    def resolve(self, value: Any, names: Names) -> Any:
        """Evaluate and validate a value, into what the function receives.

        An expression may use the `names`. An `InputError` has this parameter as its key.
        """
        may_be_none = self.default is None or type(None) in self._types
        if value is None and may_be_none:
            return None
        try:
            formula = self.expression(value, names)
            if self.is_schedule:
                return self._schedule(value, formula, names)
            if formula:
                value = formula(names)
            if formula or int in self._types:
                value = _as_integer_if_whole(value)  # `n: 1e3` is a size
            return self._validate(value)
        except InputError as error:
            raise InputError(error.reason, self.name) from None

    def _schedule(self, value: Any, formula: Expression | None, names: Names) -> Schedule:
        if callable(value):
            return self._kept_positive(value)
        if formula and "k" in formula.variables:
            return self._kept_positive(lambda k: formula({**names, "k": k}))
        if formula:
            value = formula(names)
        constant: float = self._validate(value)
        return lambda _: constant

    def _kept_positive(self, schedule: Schedule) -> Schedule:
        def checked(k: int) -> float:
            number = schedule(k)
            if not 0 < number < math.inf:
                raise InputError(f"must be positive, but is {number} at k = {k}.", self.name)
            return number

        checked(0)  # so that most faults show before any work
        return checked

    def _validate(self, value: Any) -> Any:
        if isinstance(value, bool) and self._is_numeric and bool not in self._types:
            raise InputError(f"must be a number, not {str(value).lower()}.")
        if is_number(value) and str in self._types and not self._is_numeric:
            value = str(value)  # `variant: 4.2` means the text
        if self.choices and value not in self.choices:
            return self._choice_in_another_case(value)
        if isinstance(value, str) and self.choices:
            return value  # older versions of pydantic refuse a subclass of str
        try:
            return self._adapter.validate_python(value)
        except pydantic.ValidationError as error:
            raise InputError(reword(error.errors()[0]["msg"], value)) from None

    def _choice_in_another_case(self, value: Any) -> Any:
        for choice in self.choices:
            if str(choice).lower() == str(value).lower():
                return choice
        raise InputError(unknown("choice", value, map(str, self.choices)))

    @cached_property
    def _adapter(self) -> pydantic.TypeAdapter[Any]:
        config = pydantic.ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
        return pydantic.TypeAdapter(self._annotation, config=config)


def _allowed_types(annotation: Any) -> list[Any]:
    """The bare types in an annotation, without their bounds, unions and literals."""
    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    if origin is Annotated:
        return _allowed_types(arguments[0])
    if origin is typing.Literal:
        return [type(argument) for argument in arguments]
    if origin in (typing.Union, types.UnionType):
        allowed = []
        for argument in arguments:
            allowed += _allowed_types(argument)
        return allowed
    return [annotation]


def _annotation_like(default: Any) -> Any:
    if isinstance(default, bool):
        return bool
    if isinstance(default, Path):
        return Path
    if isinstance(default, int):
        return int | float  # who writes `step=1` may well mean to allow 0.5
    if is_number(default):
        return float
    return Any


def _as_integer_if_whole(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_EXACT_INTEGER:
        return int(value)
    return value
