"""Arithmetic such as `12*n`. It is parsed and walked, never given to `eval`."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from dcbench.common.errors import InputError, brief, unknown

MAX_LENGTH = 300

Names = Mapping[str, float]
"""The values of the variables that an expression may use."""

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,  # floats only, so that 9**9**9 overflows at once
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": math.sqrt,
    "log": math.log,
    "exp": math.exp,
    "floor": math.floor,
    "ceil": math.ceil,
    "abs": abs,
    "min": min,
    "max": max,
}
_CONSTANTS = {"pi": math.pi}


@dataclass(frozen=True)
class Expression:
    """Parsed arithmetic. Call it with the values of its `variables`."""

    text: str
    variables: frozenset[str]
    _compiled: Callable[[Names], float]

    def require(self, names: Mapping[str, object]) -> None:
        """Raise an `InputError` if it uses a variable that is not among `names`."""
        for name in sorted(self.variables - names.keys()):
            if name == "L":
                raise InputError(f"{brief(self.text)} uses L, which is not known here.")
            raise InputError(f"in {brief(self.text)}: {unknown('variable', name, names)}")

    def with_values(self, names: Names) -> str:
        """Return its text in one spelling, with these numbers in place of their names."""
        tree = _tree(self.text)
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and node.id in self.variables and node.id in names:
                node.id = f"({names[node.id]!r})"
        return ast.unparse(tree)

    def __call__(self, names: Names) -> float:
        try:
            return self._compiled(names)
        except KeyError:
            self.require(names)
            raise
        except (ArithmeticError, ValueError, TypeError) as error:
            raise InputError(f"{brief(self.text)} has no value ({error}).") from None


@lru_cache(maxsize=1024)
def parse(text: str) -> Expression:
    """Read arithmetic as people type it, with ^ for a power too, or raise an `InputError`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression may have at most {MAX_LENGTH} characters.")
    variables: set[str] = set()
    try:
        compiled = _compile(_tree(text), variables)
    except (SyntaxError, ValueError, OverflowError, MemoryError):
        raise InputError(
            f"{brief(text)} is not a number or arithmetic. Use numbers with a decimal point, "
            f"names, + - * / ** and {', '.join(_FUNCTIONS)}."
        ) from None
    return Expression(text, frozenset(variables), compiled)


def _tree(text: str) -> ast.expr:
    as_python = text.strip().replace("^", "**").replace("\u2212", "-")
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(as_python, mode="eval").body


def _compile(node: ast.expr, variables: set[str]) -> Callable[[Names], float]:
    """A function that evaluates the node. The names that it uses are added to `variables`."""
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            number = float(value)
            return lambda _: number
        case ast.Name(id=name) if name in _CONSTANTS:
            return lambda _: _CONSTANTS[name]
        case ast.Name(id=name):
            variables.add(name)
            return lambda names: float(names[name])
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            function = _OPERATORS[type(op)]
            operands = [left, right]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            function = _OPERATORS[type(sign)]
            operands = [operand]
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]) if name in _FUNCTIONS:
            function = _FUNCTIONS[name]
        case _:
            raise SyntaxError
    parts = [_compile(operand, variables) for operand in operands]
    return lambda names: float(function(*[part(names) for part in parts]))
