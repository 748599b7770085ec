"""Checking, before a merge, that a name means the same in each folder."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dcbench.bench.planning.cells import Cell, cell_names, varying
from dcbench.bench.planning.fingerprint import same_instance
from dcbench.bench.storage.results import Results
from dcbench.bench.storage.run import Run, Traces
from dcbench.common.errors import InputError, brief

# Without fingerprints, two instances are the same if f(x0) is, to this relative tolerance.
_SAME_START_OBJECTIVE = 1e-8


class _Side(NamedTuple):
    """One folder's runs in a cell, one for each seed, with that folder's store."""

    results: Results
    traces: Traces
    by_seed: dict[int, Run]

    @property
    def any_run(self) -> Run:
        """The run of the first seed."""
        return next(iter(self.by_seed.values()))

    @property
    def is_one_function(self) -> bool:
        """Whether the seed is seen to leave f as it is."""
        if len({run.instance_key for run in self.by_seed.values()}) > 1:
            return False
        return len(self.by_seed) > 1 or not self.any_run["seeded"]

    @property
    def problem(self) -> str:
        """The name of the cell's problem."""
        _, name = self.any_run.cell[0]
        return name

    @property
    def problem_code(self) -> object:
        """The identity of the problem's code, if the folder records it."""
        return self.results.manifest.get("problem_code", {}).get(self.problem)


@dataclass
class Matching:
    """What comparing folders has shown.

    Another machine's rounding can give one instance or start another key, so each later key is
    mapped to the earliest. `remarks` has the differences that do not forbid a merge.
    """

    remarks: list[str] = field(default_factory=list)
    _instance_keys: dict[str, str] = field(default_factory=dict)
    _start_keys: dict[str, str] = field(default_factory=dict)

    def instance_key(self, run: Run) -> str:
        """Return the key that this run's instance has in the merged folder."""
        return self._instance_keys.get(run.instance_key, run.instance_key)

    def start_key(self, run: Run) -> str:
        """Return the key that this run's start has in the merged folder."""
        return self._start_keys.get(run.start_key, run.start_key)

    def compare(self, earlier: Results, later: Results) -> None:
        """Refuse two folders in which one name stands for differing instances or methods."""
        earlier_cells = _built_instances(earlier)
        later_cells = _built_instances(later)
        with earlier.traces() as earlier_traces, later.traces() as later_traces:
            for cell in earlier_cells.keys() & later_cells.keys():
                first = _Side(earlier, earlier_traces, earlier_cells[cell])
                second = _Side(later, later_traces, later_cells[cell])
                if first.by_seed.keys() & second.by_seed.keys():
                    self._compare_common_seeds(first, second)
                else:
                    self._compare_other_seeds(first, second)
        _require_same_methods(earlier, later)
        if _stopping_rules(earlier) != _stopping_rules(later):
            self.remarks.append("The merged folders have differing stopping rules.")

    def _compare_common_seeds(self, first: _Side, second: _Side) -> None:
        for seed in first.by_seed.keys() & second.by_seed.keys():
            a = first.by_seed[seed]
            b = second.by_seed[seed]
            if not _is_same_instance(a, first.traces, b, second.traces, with_start=True):
                raise _differing(first, second, where(second.results, b))
            if _have_fingerprints(a, b):
                self._instance_keys[b.instance_key] = self.instance_key(a)
                self._start_keys[b.start_key] = self.start_key(a)

    def _compare_other_seeds(self, first: _Side, second: _Side) -> None:
        """Where no seed changes the function, any two seeds can be compared."""
        a = first.any_run
        b = second.any_run
        if not _have_fingerprints(a, b):
            return
        if first.is_one_function or second.is_one_function:
            if not _is_same_instance(a, first.traces, b, second.traces, with_start=False):
                raise _differing(first, second, cell_names(second.results.cells)[b.cell])
            self._instance_keys[b.instance_key] = self.instance_key(a)
        elif first.problem_code != second.problem_code:
            self.remarks.append(
                f"The merged folders have other code or data for {first.problem}, and no seed in "
                "common by which to compare its instances."
            )


def without_methods_parameters(sources: Sequence[Results]) -> list[Results]:
    """Drop from every folder's cells the parameters that some folder has given to its methods."""
    owned = {name for source in sources for model in source.models.values() for name in model}
    reduced = []
    for source in sources:
        dropped = owned - set(varying(source.cells))
        cells = {cell: tuple(p for p in cell if p[0] not in dropped) for cell in source.cells}
        parameters = {
            cells[cell]: [
                None if name in dropped else value
                for name, value in zip(source.columns.cell, values, strict=True)
            ]
            for cell, values in source.parameters.items()
        }
        runs = [replace(run, cell=cells[run.cell]) for run in source.runs] if dropped else []
        reduced.append(replace(source, runs=runs, parameters=parameters) if dropped else source)
    return reduced


def sorted_cell(run: Run) -> Cell:
    """Return a run's cell with its parameters in one order, whichever its folder has."""
    problem, *parameters = run.cell
    return (problem, *sorted(parameters))


def where(results: Results, run: Run) -> str:
    """Name a run's cell and seed, for a message."""
    return f"{cell_names(results.cells)[run.cell]}, seed {run.seed}"


def _built_instances(results: Results) -> dict[tuple[Cell, str], dict[int, Run]]:
    """Return an up-to-date run whose instance was built, by cell and model and then by seed."""
    cells: dict[tuple[Cell, str], dict[int, Run]] = defaultdict(dict)
    for run in results.runs:
        if (run.start_key or run.has_outcome) and not run.outdated:
            model = json.dumps(results.models.get(run.algorithm), sort_keys=True)
            cells[sorted_cell(run), model].setdefault(run.seed, run)
    return cells


def _have_fingerprints(a: Run, b: Run) -> bool:
    return bool(a.start_key and b.start_key)


def _is_same_instance(a: Run, a_traces: Traces, b: Run, b_traces: Traces, with_start: bool) -> bool:
    if not _have_fingerprints(a, b):
        # Format 1 has none, but a trace starts with f(x0).
        a_trace = a_traces.of(a)
        b_trace = b_traces.of(b)
        if a_trace is None or b_trace is None:
            return a.instance_key == b.instance_key
        a_start = a_trace["objective"][0]
        b_start = b_trace["objective"][0]
        return math.isclose(a_start, b_start, rel_tol=_SAME_START_OBJECTIVE)
    if a.instance_key == b.instance_key and (a.start_key == b.start_key or not with_start):
        return True
    (a_values,) = a_traces.stored("fingerprint", a) or (None,)
    (b_values,) = b_traces.stored("fingerprint", b) or (None,)
    if not a_values or not b_values:
        return False
    return same_instance(a_values, b_values, with_start)


def _differing(first: _Side, second: _Side, place: str) -> InputError:
    return InputError(
        f"{place}: {first.results.folder} and {second.results.folder} have differing instances "
        "under this name. Use the same code and data for the problem, or give one of them another "
        "name."
    )


def _require_same_methods(first: Results, second: Results) -> None:
    ours = first.manifest.get("methods", {})
    theirs = second.manifest.get("methods", {})
    for label in ours.keys() & theirs.keys():
        if ours[label] != theirs[label]:
            raise InputError(
                f"{brief(label)} is another algorithm, or has other parameters, in {first.folder} "
                f"than in {second.folder}. Give one of them another label."
            )


def _stopping_rules(results: Results) -> list[object]:
    config = results.manifest.get("config", {})
    own_rules = [problem["stop"] for problem in config.get("problem", []) if problem["stop"]]
    return [config.get("stop"), *own_rules]
