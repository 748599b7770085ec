"""Whether the methods were allowed the same work, and whether they did the same."""

import math
from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from dcbench.bench.analysis.criticality import stops_at_target
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.storage.results import Results, Run

_LIMITS = ("max_evaluations", "max_cost", "max_seconds", "max_iter")


def ran_to_budget(results: Results, run: Run) -> bool:
    """Say whether a run ended at a limit as it was meant to. It neither failed nor chose to stop.

    Under the rule `target` a run is meant to stop at the target, so there a limit is a failure.
    """
    is_restarted = bool(run.multistart) and run.status in ("converged", *_LIMITS)
    is_at_budget = is_restarted or run.status in ("max_evaluations", "max_cost")
    return is_at_budget and run.has_outcome and not stops_at_target(results, run.cell)


def has_failed(results: Results, run: Run) -> bool:
    """Say whether a run was made, and neither converged nor ran to its budget."""
    return run.status not in ("converged", "skipped") and not ran_to_budget(results, run)


class Budget(NamedTuple):
    """A limit that all the runs of each cell have in common: its cost, and its sizes."""

    cost: str
    sizes: list[float]


def common_budget(results: Results) -> Budget | None:
    """Find the budget of an experiment, or return None if some cell has no common one.

    Every run has limits on time and iterations. Those are a budget only if restarts go on to them.
    """
    made = [run for run in results.runs if run.status != "skipped"]
    in_cost = _common_limit(made, "max_cost")
    if in_cost:
        return Budget(results.cost, in_cost)
    in_evaluations = _common_limit(made, "max_evaluations")
    if in_evaluations:
        return Budget("evaluations", in_evaluations)
    restarted = [run for run in made if run.multistart and run.has_outcome]
    in_seconds = _common_limit(made, "max_seconds")
    if restarted and in_seconds and all(map(_used_its_time, restarted)):
        return Budget("seconds", in_seconds)
    return None


def _common_limit(runs: list[Run], name: str) -> list[float]:
    """List the sizes of a limit, or none unless the runs of each cell all have the same."""
    by_cell = defaultdict(set)
    for run in runs:
        by_cell[run.cell].add(getattr(run.limits, name))
    if any(len(sizes) > 1 or None in sizes for sizes in by_cell.values()):
        return []
    return sorted(set().union(*by_cell.values()))


def _used_its_time(run: Run) -> bool:
    return run["seconds"] >= (run.limits.max_seconds or math.inf)


def relative_spends(verdicts: Verdicts, reference: str, cost: str) -> dict[str, float]:
    """Return each algorithm's whole cost over that of `reference`, from the same starts.

    It is a geometric mean over pairs of runs. An algorithm with no such pair is left out.
    """
    starts = verdicts.starts
    logs: dict[str, list[float]] = defaultdict(list)
    for by_algorithm in verdicts.results.places.values():
        base = by_algorithm.get(reference)
        if base is None or not base.has_outcome or not base.spent(cost) > 0:
            continue
        for name, run in by_algorithm.items():
            is_repeat = starts.is_repeat(run) and starts.is_repeat(base)
            is_paired = run.has_outcome and starts.of[run] == starts.of[base]
            if is_paired and not is_repeat and run.spent(cost) > 0:
                logs[name].append(math.log(run.spent(cost) / base.spent(cost)))
    return {name: math.exp(fmean(logs[name])) for name in sorted(logs)}
