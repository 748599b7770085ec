"""How the solver's inner loops are compiled by Numba.

Every use of a private part of Numba is in this module, so look here first when a new Numba
breaks the solver. There are three:

- the option `_nrt`, which turns off the counting of references to arrays;
- a dispatcher's `_cache`, and its class `FunctionCache`;
- `numba.core.event`, and the dispatcher in its events, which tell when compilation starts.

Numba's cache notices a change only in the file of the compiled function. After changing an option
here, delete the `*.nbi` and `*.nbc` files in `__pycache__`.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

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
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    # This fails if neither the package's folder nor the user's cache can be written.
    with suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(function)
    return cast(Function, dispatcher)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache whose damaged or unwritable files cost only the time to compile again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function, or None if it is not stored or cannot be read."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled_function: Any) -> None:
        """Store the compiled function, if that can be done."""
        with suppress(Exception):
            super().save_overload(signature, compiled_function)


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
