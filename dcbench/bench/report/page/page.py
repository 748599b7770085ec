"""The text of report.html, from the template page.html and the scripts beside it."""

import base64
import hashlib
import json
from functools import partial
from importlib import resources
from typing import Any

import jinja2
import yaml

from dcbench.bench.analysis.comparison import Comparison
from dcbench.bench.report.comparing.cautions import NO_CURVES, warnings_for
from dcbench.bench.report.comparing.details import detail_tables
from dcbench.bench.report.comparing.verdict import make_verdict
from dcbench.bench.report.page.explorer import explorer_data
from dcbench.bench.report.page.run_list import run_list_data
from dcbench.bench.report.pictures.plot import Image
from dcbench.bench.report.pictures.plot_data import PlotData
from dcbench.bench.storage.manifest import launches_in
from dcbench.bench.storage.results import Results
from dcbench.common.files import printable
from dcbench.display.html import as_html
from dcbench.display.table import Table, numbered

# Each may use what those before it declare.
_SCRIPTS = ("page.js", "plots.js", "explore.js", "run_list.js")


def make_page(
    comparison: Comparison,
    plot_data: PlotData,
    main_tables: dict[str, Table],
    gap_tables: dict[str, Table],
    images: list[Image],
) -> str:
    """Return the text of the page, with its figures, data and scripts inside it.

    The tables go by the stems of the files that they are saved as.
    """
    results = comparison.results
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    scripts = [plotly, *map(_read_own_file, _SCRIPTS)]
    warnings = warnings_for(comparison)
    if not results.has_traces:
        warnings.append(NO_CURVES)
    page = _template().render(
        results=results,
        verdict=make_verdict(comparison),
        warnings=warnings,
        main_tables=main_tables,
        detail_tables=numbered("details", detail_tables(comparison)) | gap_tables,
        as_html=partial(as_html, document=results.name),
        figures=[(image.plot, _base64(image.png)) for image in images],
        provenance=_provenance(results),
        config=_config_text(results),
        # Only these scripts may run, whatever a label holds.
        script_hashes=[_base64(hashlib.sha256(script.encode()).digest()) for script in scripts],
    )
    data = {"explorer": explorer_data(plot_data), "runs": run_list_data(plot_data.verdicts)}
    # The scripts go in afterwards, since they must match their hashes to the byte.
    return _with_scripts(printable(page), data, scripts)


def _read_own_file(name: str) -> str:
    return resources.files("dcbench.bench.report.page").joinpath(name).read_text("utf-8")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(_read_own_file("page.html"))


def _with_scripts(page: str, data: dict[str, Any], scripts: list[str]) -> str:
    """Put the data and then the scripts at the end of the page's body."""
    data_text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    data_text = data_text.replace("<", r"\u003c")  # so that no label can close the script
    tags = [f'<script type="application/json" id="data">{data_text}</script>']
    tags += [f"<script>{script}</script>" for script in scripts]
    body, closing_tag, rest = page.rpartition("</body>")
    return "\n".join([body, *tags, closing_tag + rest])


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _config_text(results: Results) -> str:
    """Write the config as YAML. A merged folder shows what it was merged from instead."""
    config = results.manifest.get("merged") or results.manifest.get("config")
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)


def _provenance(results: Results) -> list[dict[str, Any]]:
    """Describe each launch that made some of the runs, as terms and their texts."""
    descriptions = []
    for launch in launches_in(results.manifest):
        versions = launch["versions"] or {}
        blas_libraries = launch["blas"] or []
        description = {
            "Provenance": launch["provenance"],
            "Runs": f"{launch.get('runs', len(results.runs)):,}",
            "Started": launch["started"],
            "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
            "Git commit": launch["git_commit"] or "the config is not in a repository",
            "Driver": f"{launch['cpu']}, {launch['platform']}",
            "BLAS": f"{', '.join(blas_libraries)}; threads: {launch['blas_threads']}",
            "Jobs": f"{launch['jobs']} ({launch['backend']})",
        }
        descriptions.append(description)
    return descriptions
