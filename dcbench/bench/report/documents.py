"""The files that `dcbench report` writes."""

import re
from pathlib import Path

from dcbench.bench.analysis.comparison import Comparison
from dcbench.bench.report.comparing.gap_tables import gap_tables
from dcbench.bench.report.comparing.verdict import make_verdict
from dcbench.bench.report.files import DOCUMENTS, FIGURES, TABLES
from dcbench.bench.report.layouts import main_tables
from dcbench.bench.report.page.page import make_page
from dcbench.bench.report.pictures.figures import write_figures
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.common.files import write_text
from dcbench.display.formats import as_markdown
from dcbench.display.latex import latex_tables
from dcbench.display.table import Table, numbered

# Files with other names are the user's, and are never removed.
_TABLE_STEMS = ("table", "ranking", "gaps")


def write_report(comparison: Comparison, kind: str, mark_best: bool) -> Path:
    """Write a document and its figures into the results folder, and return the document's path.

    Parameters
    ----------
    comparison : Comparison
        The folder's results, compared.
    kind : {"html", "latex", "markdown"}
        The format of the document. With "latex", each table also has a file of its own.
    mark_best : bool
        Whether to set each cell's best entries in bold.
    """
    verdicts = comparison.verdicts.of_objective
    folder = verdicts.results.folder
    plot_data = PlotData(verdicts)
    tables = numbered("table", main_tables(verdicts, mark_best))
    gaps = numbered("gaps", gap_tables(comparison.verdicts, comparison.ranking))
    images = write_figures(plot_data, folder / FIGURES)
    if kind == "html":
        text = make_page(comparison, plot_data, tables, gaps, images)
    else:
        tables |= {"ranking": make_verdict(comparison).whole_table(), **gaps}
        if kind == "latex":
            text = _write_latex(tables, folder / TABLES, verdicts.results.name)
        else:
            text = "\n\n".join(map(as_markdown, tables.values())) + "\n"
    path = folder / DOCUMENTS[kind]
    write_text(path, text)
    return path


def _write_latex(tables: dict[str, Table], folder: Path, experiment: str) -> str:
    """Write each bare tabular into the folder, and return the text that has them all as floats."""
    parts = [part for name in tables for part in latex_tables(tables[name], name, experiment)]
    folder.mkdir(exist_ok=True)
    ours = re.compile(rf"({'|'.join(_TABLE_STEMS)})(_\d+)?(_part\d+)?")
    for path in folder.glob("*.tex"):
        if ours.fullmatch(path.stem):  # an earlier plan's would pass for this one's
            path.unlink()
    needs = "% Needs \\usepackage{booktabs}.\n"
    for part in parts:
        write_text(folder / f"{part.name}.tex", needs + part.tabular)
    return "\n".join([needs, *(part.floating for part in parts)])
