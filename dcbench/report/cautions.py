"""What a reader of the timings must know."""

from dcbench.analysis.cold_starts import cold_starts
from dcbench.planning.cells import cell_names
from dcbench.report.text import plural
from dcbench.storage.results import Results


def cold_start_warnings(results: Results) -> list[str]:
    if results.manifest.get("config", {}).get("warm_up") or not (found := cold_starts(results)):
        return []
    run, usual = max(found, key=lambda pair: pair[0]["seconds"])
    others = f", and {plural(len(found) - 1, 'other run')} likewise" if found[1:] else ""
    return [
        f"{run.algorithm} on {cell_names(results.cells)[run.cell]}, seed {run.seed}, took "
        f"{run['seconds']:.3g} s where its usual pace gives {usual:.2g} s{others}. If that is "
        "compilation, as by Numba or JAX, set `warm_up: true` to keep it off the clock."
    ]
