"""`dcbench list`."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dcbench.cli.console import width
from dcbench.common.errors import InputError
from dcbench.common.files import printable

if TYPE_CHECKING:
    from dcbench.dc.registry import Entry

_INDENT = "    "


def list_registered(
    config: Annotated[
        Path | None, typer.Argument(metavar="[CONFIG]", help="Include this config's plugins.")
    ] = None,
) -> None:
    """List problems and algorithms, with their parameters."""
    from dcbench.bench.planning.config import load_config
    from dcbench.bench.planning.plan import load_plugins
    from dcbench.dc.registry import ALGORITHMS, PROBLEMS

    if config:
        if not config.exists():
            raise InputError(f"no config {config}. Give one to include its plugins, or nothing.")
        load_plugins(load_config(config))
    sections: dict[str, Sequence[Entry]] = {
        "Problems": PROBLEMS.entries(),
        "Algorithms": ALGORITHMS.entries(),
    }
    for heading, entries in sections.items():
        print(heading)
        for entry in entries:
            print(f"\n  {printable(entry.name)}")
            for paragraph in _description(entry):
                wrapped = textwrap.fill(printable(paragraph), width() - len(_INDENT))
                print(textwrap.indent(wrapped, _INDENT))
        print()
    print("A default of auto is derived from the problem or from other parameters.")


def _description(entry: "Entry") -> list[str]:
    from dcbench.dc.needs import describe_needs
    from dcbench.dc.registry import AlgorithmEntry

    parameters = [str(parameter) for parameter in entry.signature.parameters.values()]
    if entry.signature.takes_seed:
        parameters.append("seed")
    paragraphs = [entry.summary, ", ".join(parameters)]
    if isinstance(entry, AlgorithmEntry):
        if entry.needs:
            needs = "; ".join(describe_needs(entry.needs))
            paragraphs.append(f"Needs {needs}.")
        if entry.takes_constraints:
            paragraphs.append("Takes constraints.")
    return [paragraph for paragraph in paragraphs if paragraph]
