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
    typer.Option(
        metavar="LABEL", help="What ratios are relative to. Default: the first that ran most."
    ),
]
Accuracy = Annotated[
    float | None,
    typer.Option(
        metavar="X", help="Solved is within X units of f*. Default: the config's or 1e-4."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="Processes. Default: the usable cores."),
]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help="The decimal mark: . or ,")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="For example cp1251.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")]
NoHeader = Annotated[
    bool, typer.Option("--no-header", help="The columns have no names, and go by 1, 2, ...")
]
AsIs = Annotated[
    bool, typer.Option("--as-is", help="The first row is the header; keep every row and column.")
]
