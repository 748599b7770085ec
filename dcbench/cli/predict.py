"""`dcbench predict`."""

from pathlib import Path
from typing import Annotated

import typer

from dcbench.cli.console import complain, say
from dcbench.cli.options import AsIs, Decimal, Encoding, NoHeader, Sheet


def predict(
    folder: Annotated[Path, typer.Argument(metavar="SELECTION_DIR", help="What `select` wrote.")],
    data: Annotated[Path, typer.Argument(metavar="NEW_DATA", help="It need not have the target.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    id_column: Annotated[
        str | None, typer.Option("--id", metavar="COLUMN", help="Copy it into the output.")
    ] = None,
    times: Annotated[
        str | None, typer.Option(metavar="T,T", help="For cox: add the survival at these times.")
    ] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    no_header: NoHeader = False,
    as_is: AsIs = False,
) -> None:
    """Apply a model that `select` chose to new data."""
    from dcbench.selection.output.predictions import require_free, summary, write_predictions
    from dcbench.selection.prediction.accuracy import measure_accuracy
    from dcbench.selection.prediction.curves import parse_times, survival_columns
    from dcbench.selection.prediction.new_data import predict_file
    from dcbench.selection.prediction.saved import load_model
    from dcbench.tabular.options import Reading

    model = load_model(folder)
    reading = Reading(
        encoding=encoding, decimal=decimal, sheet=sheet, header=not no_header, as_is=as_is
    )
    predictions = predict_file(model, data, reading)
    require_free(out, data, {*predictions.table.labels, *model.columns, id_column or "id"})
    survival = {}
    if times is not None:
        survival = survival_columns(predictions, parse_times(times, model))
    accuracy = measure_accuracy(predictions)
    for note in predictions.notes.lines():
        complain(f"note: {note}")
    write_predictions(out, predictions, id_column, survival)
    say(summary(predictions, accuracy))
    complain(f"Wrote {out}.")
