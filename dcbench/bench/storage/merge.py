"""Several results folders as one, each run keeping its provenance."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from dcbench.bench.planning.cells import Cell
from dcbench.bench.planning.columns import ADDED, MEASURES, TEXT
from dcbench.bench.planning.plan import PlanRow
from dcbench.bench.storage.folder import export, open_store, require_ours
from dcbench.bench.storage.locks import claim
from dcbench.bench.storage.manifest import MANIFEST, Manifest, cost_in, launches_in, write_manifest
from dcbench.bench.storage.matching import Matching, sorted_cell, where, without_methods_parameters
from dcbench.bench.storage.results import Results, results_in
from dcbench.bench.storage.run import Run, Traces
from dcbench.bench.storage.schema import FORMAT_VERSION
from dcbench.bench.storage.store import Store, by_name
from dcbench.common.errors import InputError, brief
from dcbench.dc.solving.cost import DEFAULT_COST

# The columns of the store that runs.csv lacks, with their values for a folder without its store.
_ONLY_IN_STORE = {
    "warnings": "[]",
    "files": "{}",
    "traceback": "",
    "trace": b"",
    "solution": None,
    "fingerprint": None,
    "layout": None,
    "traced": None,
    "curves": None,
    "picture": None,
    "counted": None,
    "counts": None,
}
_NUMERIC_COLUMNS = [name for name in (*MEASURES, "optimum", *ADDED) if name not in (*TEXT, "cost")]
# Two runs with other keys count as one if their objectives are this close, relatively.
_SAME_OBJECTIVE = 1e-6


class _Place(NamedTuple):
    cell: Cell
    seed: int
    label: str


class _Held(NamedTuple):
    source: Results
    run: Run


@dataclass
class _Union:
    """The run that is kept at each place, and how many others stood at a place that was taken."""

    runs: dict[_Place, _Held] = field(default_factory=dict)
    duplicates: int = 0

    def add(self, source: Results, run: Run) -> None:
        """Keep the earlier run at a place, unless this one is sound and that one is not."""
        place = _Place(sorted_cell(run), run.seed, run.algorithm)
        held = self.runs.setdefault(place, _Held(source, run))
        if held.run is run and held.source is source:
            return
        self.duplicates += 1
        if held.run.status == "error" or (held.run.outdated and not run.outdated):
            self.runs[place] = _Held(source, run)
            return
        is_sound = run.status != "error" and not run.outdated
        if is_sound and run.run_key != held.run.run_key and not _end_alike(run, held.run):
            raise InputError(
                f"{where(source, run)}: {brief(run.algorithm)} gives other results in "
                f"{held.source.folder} and {source.folder}, by other code or settings. "
                "Give one of them another label."
            )


def merge(sources: Sequence[Results], folder: Path) -> tuple[Results, int]:
    """Write the runs of all the sources to a new folder.

    Returns
    -------
    results : Results
        The merged results.
    duplicates : int
        The number of runs whose cell, seed and label an earlier source had too.
    """
    require_ours(folder)
    if (folder / MANIFEST).exists():
        raise InputError(f"{folder} holds results already. Choose a new folder with --out.")
    sources = without_methods_parameters(sources)
    union = _Union()
    matching = Matching()
    for position, source in enumerate(sources):
        for earlier in sources[:position]:
            matching.compare(earlier, source)
        for run in source.runs:
            union.add(source, run)

    manifest = _manifest(sources, folder, len(union.runs), matching.remarks)
    with claim(folder), open_store(folder, manifest) as store:
        _store_runs(store, sources, union, matching)
        store.set_plan(_plan(sources, union, matching), {}, {})
        store.commit()
        manifest = export(folder, store, manifest)
        write_manifest(folder, manifest)
        return results_in(store, folder, manifest), union.duplicates


def _end_alike(a: Run, b: Run) -> bool:
    if (a.status, a["iterations"]) != (b.status, b["iterations"]):
        return False
    if not a.has_outcome and not b.has_outcome:
        return True
    return math.isclose(a["objective"], b["objective"], rel_tol=_SAME_OBJECTIVE)


def _manifest(sources: Sequence[Results], folder: Path, runs: int, remarks: list[str]) -> Manifest:
    published: list[Any] = []
    methods = {}
    problem_code = {}
    configs = []
    earlier_remarks = []
    for source in sources:
        manifest = source.manifest
        published = published or manifest.get("published") or []
        methods.update(manifest.get("methods", {}))
        problem_code.update(manifest.get("problem_code", {}))
        configs += manifest.get("merged", [manifest.get("config")])
        earlier_remarks += manifest.get("remarks", [])
    # A folder that says what the cost is has more to say than one that leaves the default.
    stated = [source for source in sources if cost_in(source.manifest) != DEFAULT_COST]
    costs = list(dict.fromkeys(cost_in(source.manifest) for source in sources))
    leading = (stated or sources)[0].manifest
    if len(costs) > 1:
        remarks = [
            *remarks,
            f"The merged folders have differing costs. Here it is {cost_in(leading)}.",
        ]
    return {
        "tool": "dcbench",
        "format_version": FORMAT_VERSION,
        "name": folder.resolve().name,
        "planned_runs": runs,
        "exported": False,
        "config": leading.get("config", {}),
        "published": published,
        "methods": methods,
        "problem_code": problem_code,
        "merged": configs,
        "remarks": list(dict.fromkeys([*earlier_remarks, *remarks])),
    }


def _kept_from(source: Results, union: _Union) -> dict[_Place, Run]:
    return {place: held.run for place, held in union.runs.items() if held.source is source}


def _store_runs(
    store: Store, sources: Sequence[Results], union: _Union, matching: Matching
) -> None:
    stored_keys = set()
    for source in sources:
        # A run's row names its software and hardware, which is as near as it tells its launch.
        launches = {facts["provenance"]: facts for facts in launches_in(source.manifest)}
        numbers = {provenance: store.add_launch(facts) for provenance, facts in launches.items()}
        with source.traces() as traces:
            for run in _kept_from(source, union).values():
                if run.run_key in stored_keys:  # two labels for one method
                    continue
                stored_keys.add(run.run_key)
                stored = _stored_form(source, run, traces)
                stored["instance_key"] = matching.instance_key(run)
                stored["start_key"] = matching.start_key(run)
                stored["launch"] = numbers.get(run.provenance)
                store.put(stored)


def _plan(sources: Sequence[Results], union: _Union, matching: Matching) -> list[PlanRow]:
    """Order the runs by cell, as the sources first have them, and then by seed."""
    cell_texts: dict[Cell, str] = {}
    for source in sources:
        for place, run in _kept_from(source, union).items():
            if place.cell not in cell_texts:
                values = zip(source.columns.cell, source.parameters[run.cell], strict=True)
                cell_texts[place.cell] = json.dumps(dict(values))
    cell_order = {cell: position for position, cell in enumerate(cell_texts)}

    rows = []
    for place in sorted(union.runs, key=lambda place: (cell_order[place.cell], place.seed)):
        run = union.runs[place].run
        row = PlanRow(
            key=run.run_key,
            cell=cell_texts[place.cell],
            seed=place.seed,
            label=place.label,
            instance=matching.instance_key(run),
            seeded=bool(run["seeded"]),
            ingredients="",
        )
        rows.append(row)
    return rows


def _stored_form(source: Results, run: Run, traces: Traces) -> dict[str, Any]:
    """Take all that runs.csv has from there, so that a folder without its store can be merged."""
    metrics = {name: run[name] for name in source.metrics if not math.isnan(run[name])}
    (info_text,) = traces.stored("info", run) or (None,)
    headings = {name: source.columns.of_metric(name) for name in by_name(info_text)}
    info = {name: metrics.pop(heading, math.nan) for name, heading in headings.items()}
    calls = {
        name: int(run[name]) if run[name] % 1 == 0 else run[name]
        for name in source.columns.oracles
        if not math.isnan(run[name])
    }
    stored: dict[str, Any] = {
        "key": run.run_key,
        "status": run.status,
        "message": run.message,
        "host": run.host,
        "outdated": run.outdated,
        "metrics": json.dumps(metrics),
        "info": json.dumps(info),
        "oracles": json.dumps(calls),
    }
    for name in _NUMERIC_COLUMNS:
        stored[name] = run[source.columns.added(name)]
    values = traces.stored(", ".join(_ONLY_IN_STORE), run) or _ONLY_IN_STORE.values()
    stored.update(zip(_ONLY_IN_STORE, values, strict=True))
    return stored
