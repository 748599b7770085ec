"""A sweep: parameters that each have one value or a list, and all their combinations."""

import copy
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from typing import Any

from dcbench.bench.planning.config import as_list
from dcbench.bench.planning.document import Document, Key
from dcbench.bench.planning.ranges import expanded, is_range
from dcbench.common.errors import InputError, unknown
from dcbench.common.parameters import Parameter
from dcbench.dc.solving.stopping import STOP_SIGNATURE


class Sweep:
    """The values of some `known` parameters. Iterating gives each combination as a dict.

    Attributes
    ----------
    home : Key
        Where in the config a parameter that is not given would be written.
    keys : dict
        Where each given parameter was written.
    values : dict
        The list of each one's values.
    """

    def __init__(self, document: Document, known: Mapping[str, Parameter], home: Key) -> None:
        self._document = document
        self._known = known
        self.home = home
        self.keys: dict[str, Key] = {}
        self.values: dict[str, list[Any]] = {}
        self._shortened: set[str] = set()

    def add(self, key: Key, given: Mapping[str, Any]) -> None:
        """Add the parameters that are written under a key. They replace any of the same name."""
        for name, value in given.items():
            place = (*key, name)
            values = as_list(value)
            if name not in self._known:
                message = unknown("parameter", name, self._known)
                if name == "seed":
                    message += " Seeds are set by the key `seeds`."
                if name == "multistart":
                    message += " `multistart` goes beside an algorithm's `name`."
                if name in STOP_SIGNATURE.parameters:
                    message += " That limit or rule goes under `stop`."
                raise self._document.error(place, message)
            if not self._known[name].takes_text:
                has_range = any(map(is_range, values))
                with self._document.at(*place):
                    values = expanded(values)
                if has_range and len(set(map(_short_text, values))) == len(values):
                    self._shortened.add(name)
            if not values:
                raise self._document.error(place, "the sweep is empty. Give at least one value.")
            if len(set(map(repr, values))) < len(values):
                raise self._document.error(place, "the sweep repeats a value. Keep one of each.")
            self.keys[name] = place
            self.values[name] = values

    def setting(self, name: str, value: Any) -> str:
        """Write a value for a label. One from a range has four digits, if those tell it apart."""
        return f"{name}={_short_text(value) if name in self._shortened else value}"

    def overridden_by(self, other: "Sweep") -> "Sweep":
        """Return a sweep that places errors as this one does, or for its names as the other."""
        joined = copy.copy(self)
        joined.keys = self.keys | other.keys
        return joined

    @property
    def size(self) -> int:
        """The number of combinations."""
        return math.prod(map(len, self.values.values()))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for combination in product(*self.values.values()):
            yield dict(zip(self.values, combination, strict=True))

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Give an InputError from the block the place of the parameter that it blames."""
        try:
            yield
        except InputError as error:
            key = self.home
            if error.key:
                key = self.keys.get(error.key, (*self.home, error.key))
            raise self._document.error(key, error.reason) from None


def _short_text(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
