"""What the problems that read a table share: their options, and the words of their messages."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self

from dcbench.common.errors import InputError
from dcbench.tabular.decoding import read_error
from dcbench.tabular.instances.formats import TSPLIB, require_format
from dcbench.tabular.instances.tsplib import read_tsplib
from dcbench.tabular.options import Reading
from dcbench.tabular.points import Points, read_points
from dcbench.tabular.roles import Roles
from dcbench.tabular.variables import Variables, read_variables

# The reader's messages name the flags of `dcbench select`. Text in double quotes is the user's.
_FLAG = re.compile(r'"[^"]*"|(?<![\w-])--(missing mean|family binomial|[a-z][a-z-]+)')
_IN_A_CONFIG = {
    "no-header": "`header: false`",
    "missing mean": "`missing: mean`",
    "family binomial": "the family `classification`",
}
_ONLY_FOR_SELECT = re.compile(r" With --as-is [^.]*\.")


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. docs/problems.md describes them.

    A list in a config is a sweep, so several columns are named with commas between them. None
    leaves a column of runs.csv empty, so that cells match those of results that lack the column.
    """

    missing: Literal["drop", "mean"] | None = None
    drop: str = ""
    keep: str = ""
    categorical: str = ""
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    numeric: str = ""
    header: bool | None = None

    @classmethod
    def among(cls, parameters: Mapping[str, Any]) -> Self:
        """Pick the options out of all of a problem's parameters, as a preflight gets them."""
        return cls(**{field.name: parameters[field.name] for field in fields(cls)})

    def require_unused(self) -> None:
        """Refuse an option that was given, where there is no table."""
        for field in fields(self):
            if getattr(self, field.name) != field.default:
                raise InputError("applies to a `file` only, and one that is a table.", field.name)

    def reading(self) -> Reading:
        """Return them as the reader takes them."""
        lists = ("drop", "keep", "categorical", "numeric")
        names = {option: _split_names(getattr(self, option)) for option in lists}
        others: dict[str, Any] = vars(self) | names | {"missing": self.missing or "drop"}
        return Reading(**others)


def points_in(file: Path, options: TableOptions) -> Points:
    """Read the points of a table or a TSPLIB file."""
    points: Points = _read_once(_points, file, _changed_at(file), options)
    return points


def variables_in(file: Path, options: TableOptions, target: str, family: str) -> Variables:
    """Read a table as X and y, for a model of this family."""
    variables: Variables = _read_once(_variables, file, _changed_at(file), options, target, family)
    return variables


def warn_of(notes: Iterable[str], file: Path) -> None:
    """Pass on what the reader assumed or left out."""
    for note in notes:
        warnings.warn(f"{file.name}: {_in_words_of_a_config(note)}", stacklevel=1)


def _points(file: Path, options: TableOptions) -> Points:
    if require_format(file, TSPLIB):
        options.require_unused()
        return read_tsplib(file)
    reading = options.reading()
    # A category is no coordinate.
    return read_points(file, replace(reading, drop=(*reading.drop, *reading.categorical)))


def _variables(file: Path, options: TableOptions, target: str, family: str) -> Variables:
    require_format(file)
    reading = replace(options.reading(), header=options.header is not False)
    return read_variables(file, target, reading, Roles(family))


@lru_cache(maxsize=1)
def _read_once(read: Callable[..., Any], file: Path, _changed_at: int, *how: Any) -> Any:
    """A sweep reads its file once. The time is part of the key, so that an edit is seen."""
    try:
        return read(file, *how)
    except InputError as error:
        raise InputError(_in_words_of_a_config(error.reason), error.key) from None


def _changed_at(file: Path) -> int:
    try:
        return file.stat().st_ctime_ns
    except OSError as error:
        raise read_error(file, error) from None


def _split_names(names: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in names.split(",") if name.strip())


def _in_words_of_a_config(message: str) -> str:
    def parameter(match: re.Match[str]) -> str:
        if match[1] in _IN_A_CONFIG:
            return _IN_A_CONFIG[match[1]]
        is_option = any(match[1] == field.name for field in fields(TableOptions))
        return f"`{match[1]}`" if is_option else match[0]

    return _FLAG.sub(parameter, _ONLY_FOR_SELECT.sub("", message))
