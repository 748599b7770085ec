"""How the solver's inner loops are compiled by Numba.

Every use of a private part of Numba is in this module, so look here first when a new Numba
breaks the solver. There are two:

- the option `_nrt`, which turns off the counting of references to arrays;
- `numba.core.event`, and the dispatcher in its events, which tell when compilation starts.

Numba's cache notices a change only in the file of the compiled function. After changing an option
here, delete the `*.nbi` and `*.nbc` files in `__pycache__`.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    # The folds of a cross-validation run in threads.
    "nogil": True,
    # Division by zero gives infinity, and needs no test.
    "error_model": "numpy",
    # Enough to vectorise sums, while infinity and NaN keep their meaning.
    "fastmath": {"contract", "reassoc"},
}


def compiled(function: Function) -> Function:
    """Compile a function that creates no array.

    Counting references to arrays would take most of a sweep, so it is off.
    """
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a function that creates no array into its callers, to save the cost of a call."""
    return _compile(function, _nrt=False, inline="always")


def allocating(function: Function) -> Function:
    """Compile a function that creates arrays, and so must count references to them."""
    return _compile(function, _nrt=True)


def _compile(function: Function, **options: Any) -> Function:
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        dispatcher = numba.njit(**_OPTIONS, **options)(function)
    return cast(Function, dispatcher)


class _CompilationListener(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        """Explain the wait, if the function is one of the solver's."""
        # It hears every library's functions, and a generated one has None for a module.
        module = str(compilation.data["dispatcher"].py_func.__module__)
        if module.startswith(f"{__package__}."):
            _announce_once()

    def on_end(self, compilation: Any) -> None:
        """Do nothing. Numba requires the method."""


@cache
def _announce_once() -> None:
    logging.getLogger("dcbench").warning("Compiling the solver, which is then kept for next time.")


event.register("numba:compile", _CompilationListener())
