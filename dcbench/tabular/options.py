"""How to read a data file, where the file does not say."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from dcbench.common.errors import InputError, brief


@dataclass(frozen=True)
class Dialect:
    """How a file was written, as far as that is known. A saved model stores these fields."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Reading:
    """The user's options for reading a file.

    An entry that names columns may name one, or several with commas between them.

    Attributes
    ----------
    drop : sequence of str
        Columns to leave out.
    keep : sequence of str
        Columns to use, whatever they look like.
    missing : {"drop", "mean"}
        Whether to leave out incomplete rows, or to fill their gaps with the columns' means.
    categorical : sequence of str
        Columns in which every spelling is a level.
    encoding : str or None
        The encoding of text that has no byte-order mark.
    decimal : {".", ","} or None
        The decimal mark.
    sheet : str or None
        The sheet of a workbook.
    numeric : sequence of str
        Columns in which a bound such as <1 is its number, and any other word is missing.
    header : bool or None
        Whether a row names the columns. None leaves that to be worked out, which only a table
        without a target allows.
    as_is : bool
        Whether the first row is the header, and no row or column is left out for its looks.
    reference : sequence of str
        Entries COLUMN=LEVEL, each naming the level that a column's others are compared with.
    before : Dialect
        The dialect of an earlier file, which settles what this one leaves open.
    """

    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    missing: Literal["drop", "mean"] = "drop"
    categorical: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    numeric: Sequence[str] = ()
    header: bool | None = True
    as_is: bool = False
    reference: Sequence[str] = ()
    before: Dialect = field(default_factory=Dialect)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'must be "." or ",", not {brief(self.decimal)}.', "decimal")


NO_OPTIONS = Reading()
