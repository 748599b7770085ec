"""What the commands that do runs share: how they tell of progress, and how they stop."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from dcbench.cli.console import FAILED, complain, progress, system_error

if TYPE_CHECKING:
    from dcbench.bench.callbacks import Callbacks


_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# A shell reports an end by a signal as this plus the signal's number.
_SIGNAL_STATUS = 128


class _Interrupted(KeyboardInterrupt):
    def __init__(self, signal_number: int) -> None:
        self.signal_number = signal_number


def callbacks() -> "Callbacks":
    """Return the callbacks that send an experiment's notes, warnings and progress to stderr."""
    from dcbench.bench.callbacks import Callbacks

    return Callbacks(complain, lambda text: complain(f"warning: {text}"), progress)


@contextmanager
def resumable() -> Iterator[None]:
    """On a signal to stop or a system error, exit with a word on how to carry on."""
    previous_handlers = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
    try:
        for number in _STOP_SIGNALS:
            signal.signal(number, _interrupt)
        yield
    except _Interrupted as interruption:
        complain("Stopped. Finished runs are stored; run it again, without --fresh, to carry on.")
        raise typer.Exit(_SIGNAL_STATUS + interruption.signal_number) from None
    except OSError as error:
        complain(f"Stopped: {system_error(error)}")
        complain("Finished runs are stored; once that is mended, the same command carries on.")
        raise typer.Exit(FAILED) from None
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _interrupt(signal_number: int, frame: object) -> None:
    for number in _STOP_SIGNALS:  # A second signal must not break off the clean-up.
        signal.signal(number, signal.SIG_IGN)
    raise _Interrupted(signal_number)
