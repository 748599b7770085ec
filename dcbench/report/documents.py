"""The files that `dcbench report` writes."""

import base64
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import yaml

from dcbench.analysis.comparison import Comparison
from dcbench.data.output import printable, write_text
from dcbench.report.comparison_tables import all_comparison_tables, cautions
from dcbench.report.drawing import save
from dcbench.report.figures import Plot, make_plots
from dcbench.report.files import DOCUMENTS, FIGURES
from dcbench.report.formats import as_latex, as_markdown
from dcbench.report.layouts import main_tables
from dcbench.storage.manifest import launches_in
from dcbench.storage.results import Results

NO_CURVES = "Left out: convergence curves. They need the traces in runs.sqlite."


def write_report(comparison: Comparison, kind: str) -> Path:
    results = comparison.results
    images = _write_figures(results)
    if kind == "latex":
        text = "\n".join(["% Needs \\usepackage{booktabs}.", *map(as_latex, main_tables(results))])
    elif kind == "markdown":
        text = "\n\n".join(map(as_markdown, main_tables(results))) + "\n"
    else:
        text = _page(comparison, images)
    path = results.folder / DOCUMENTS[kind]
    write_text(path, text)
    return path


def _write_figures(results: Results) -> list[tuple[Plot, bytes]]:
    folder = results.folder / FIGURES
    folder.mkdir(exist_ok=True)
    # Figures of an earlier plan would pass for this one's.
    for pattern in ("convergence_by_*", "scaling", "*_profile"):
        for stale in [*folder.glob(f"{pattern}.png"), *folder.glob(f"{pattern}.pdf")]:
            stale.unlink()
    images = []
    for plot in make_plots(results):
        images.append((plot, save(plot.figure, folder / f"{plot.name}.png")))
        save(plot.figure, folder / f"{plot.name}.pdf")
    return images


def _page(comparison: Comparison, images: list[tuple[Plot, bytes]]) -> str:
    results = comparison.results
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = resources.files("dcbench.report").joinpath("page.html").read_text("utf-8")
    page = environment.from_string(source).render(
        name=results.name,
        runs=len(results.runs),
        warnings=cautions(comparison) + [NO_CURVES] * (not results.has_traces),
        main=main_tables(results),
        compared=all_comparison_tables(comparison),
        figures=[(plot, base64.b64encode(image).decode()) for plot, image in images],
        hosts=sorted({run.host for run in results.runs if run.host}),
        provenance=_provenance(results),
        config=yaml.safe_dump(
            results.manifest.get("config"),
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
        ),
    )
    return printable(page)


def _provenance(results: Results) -> list[dict[str, Any]]:
    return [
        {
            "Provenance": launch["provenance"],
            "Runs": f"{launch.get('runs', len(results.runs)):,}",
            "Started": launch["started"],
            "Versions": ", ".join(map(" ".join, (launch["versions"] or {}).items())),
            "Git commit": launch["git_commit"] or "the config is not in a repository",
            "Driver": f"{launch['cpu']}, {launch['platform']}",
            "BLAS": f"{', '.join(launch['blas'] or [])}; threads: {launch['blas_threads']}",
            "Jobs": f"{launch['jobs']} ({launch['backend']})",
        }
        for launch in launches_in(results.manifest)
    ]
