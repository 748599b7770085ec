"""Tables go to stdout; progress, warnings and errors go to stderr."""

import io
import os
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from dcbench.common.files import printable
from dcbench.display.text import wrap

if TYPE_CHECKING:
    from dcbench.display.table import Table

# Exit statuses.
FAILED = 1
BAD_INPUT = 2

_PIPE_WIDTH = 80
_MIN_TERMINAL_WIDTH = 40


def prepare_output() -> None:
    """Escape what the terminal cannot encode, and show warnings without their source lines."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")


def width() -> int:
    """Return the number of columns that stdout is wrapped to."""
    if not sys.stdout.isatty():
        return _PIPE_WIDTH
    return max(shutil.get_terminal_size().columns, _MIN_TERMINAL_WIDTH)


def say(text: str) -> None:
    """Print a paragraph to stdout, wrapped."""
    print(wrap(text, width()))


def complain(text: str) -> None:
    """Print a line to stderr: an error, a warning, or news that is no part of the result."""
    print(printable(text), file=sys.stderr)


def system_error(error: OSError) -> str:
    """Describe an error of the operating system, with its file and without its number."""
    reason = error.strerror or str(error)
    if error.filename:
        return f"{os.fsdecode(error.filename)}: {reason}"
    return reason


def show(tables: Sequence["Table"]) -> None:
    """Print tables to stdout, each followed by a blank line. A note that recurs is said last."""
    from dcbench.display.formats import as_text

    for position, table in enumerate(tables, start=1):
        later_notes = {note for later in tables[position:] for note in later.notes}
        notes = [note for note in table.notes if note not in later_notes]
        print(as_text(replace(table, notes=notes), width()), end="\n\n", flush=True)


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Show a bar with the time left, on a terminal only. Yield the function that advances it."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(printable(description), total=total)
        yield lambda: bar.advance(task)
