"""How to read a data file, where the file does not say."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from dcbench.core.errors import InputError, brief


@dataclass(frozen=True)
class Reading:
    """`drop`, `keep` and `categorical` name columns."""

    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    missing: Literal["drop", "mean"] = "drop"
    categorical: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'must be "." or ",", not {brief(self.decimal)}.', "decimal")


AS_MARKED = Reading()
