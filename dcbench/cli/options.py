"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="The experiment's YAML file.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in stop.tol=1e-3."),
]
Baseline = Annotated[
    str | None,
    typer.Option(metavar="LABEL", help="What ratios are relative to. Default: the first label."),
]
Accuracy = Annotated[
    float | None,
    typer.Option(metavar="X", help="Solved is f <= f* + X units. Default: the config's, or 1e-4."),
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="Processes. Default: the usable cores."),
]
