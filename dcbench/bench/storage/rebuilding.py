"""Building plugins' instances again, to find inputs that changed by a route that Python cannot see.

One instance is rebuilt for each cell and launch, since an input may have changed between launches.
Its readings are its fingerprint and its metrics at a stored solution. If they differ from the
stored ones, it is built a second time: what differs between the two rebuilds is random, and
tells nothing of the inputs.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dcbench.bench.planning.fingerprint import agree
from dcbench.bench.planning.instance_checks import Execute
from dcbench.bench.planning.plan import Plan
from dcbench.bench.planning.plugins import is_built_in
from dcbench.bench.planning.specs import RunSpec
from dcbench.bench.storage.store import Store
from dcbench.common.arrays import Vector
from dcbench.dc.registry import PROBLEMS

_NO_METRICS = "{}"


@dataclass
class Rebuilt:
    """The runs whose instances have `changed`, and the problems that differ at every build."""

    changed: list[RunSpec] = field(default_factory=list)
    unrepeatable: set[str] = field(default_factory=set)


class _Check(NamedTuple):
    """A request to rebuild an instance, its stored readings, and the runs that it speaks for."""

    request: RunSpec
    stored: Vector
    runs: list[RunSpec]


def rebuild_instances(
    plan: Plan, store: Store, launch_of: Mapping[str, int], execute: Execute
) -> Rebuilt:
    """Check the instances of some stored runs. `launch_of` has the launch of each by its key."""
    checks = {}
    for runs in _by_cell_and_launch(plan, launch_of):
        check = _check_for(runs, store)
        if check:
            checks[check.request.key] = check

    first = _rebuild(list(checks.values()), execute)
    differing = [check for key, check in checks.items() if not _all_agree(check.stored, first[key])]
    second = _rebuild(differing, execute)

    rebuilt = Rebuilt()
    for key, readings in second.items():
        check = checks[key]
        is_repeatable = agree(first[key], readings)
        has_same_size = first[key].shape == check.stored.shape
        if has_same_size and _all_agree(first[key][is_repeatable], check.stored[is_repeatable]):
            rebuilt.unrepeatable.add(check.request.instance.problem)
        else:
            rebuilt.changed += check.runs
    return rebuilt


def _by_cell_and_launch(plan: Plan, launch_of: Mapping[str, int]) -> Iterable[list[RunSpec]]:
    plugins = {name for name in plan.environment.problems if not is_built_in(PROBLEMS[name])}
    groups: dict[tuple[str, str, int], list[RunSpec]] = defaultdict(list)
    for row, spec in zip(plan.rows, plan.runs, strict=True):
        if spec.instance.problem in plugins and spec.key in launch_of:
            model = repr(spec.instance.parameters)  # an algorithm's entry may set its own
            groups[row.cell, model, launch_of[spec.key]].append(spec)
    return groups.values()


def _check_for(runs: list[RunSpec], store: Store) -> _Check | None:
    """Check the first instance of these runs, if possible by a run that has metrics."""
    on_first_instance = [spec for spec in runs if spec.instance == runs[0].instance]
    chosen = runs[0]
    for spec in on_first_instance:
        if store.get("metrics", spec.key) != (_NO_METRICS,):
            chosen = spec
            break
    stored = store.get("metrics, fingerprint, solution", chosen.key)
    assert stored
    metrics, fingerprint, solution = stored
    if fingerprint is None:  # merged from a folder without its store
        return None
    point = None
    if metrics != _NO_METRICS:
        point = np.frombuffer(solution, "<f8")
    request = replace(chosen, algorithm="", point=point)
    return _Check(request, _readings(fingerprint, json.loads(metrics)), runs)


def _rebuild(checks: list[_Check], execute: Execute) -> dict[str, Vector]:
    if not checks:
        return {}
    records = execute([check.request for check in checks])
    return {
        record.key: _readings(record.setup.fingerprint.values, record.result.metrics)
        for record in records
        if record
    }


def _readings(fingerprint: bytes, metrics: dict[str, float]) -> Vector:
    return np.array([len(fingerprint), *np.frombuffer(fingerprint, "<f8"), *metrics.values()])


def _all_agree(a: Vector, b: Vector) -> bool:
    return bool(agree(a, b).all())
