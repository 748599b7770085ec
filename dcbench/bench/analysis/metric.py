"""The runs as `rank_by` sees them: with a metric in place of f, so that the same tests apply.

All the methods of a cell and seed then count as being on one instance, whatever each minimised.
"""

import math
from dataclasses import dataclass, fields, replace

from dcbench.bench.analysis.instances import key_of_all
from dcbench.bench.storage.results import Results, Run


@dataclass(frozen=True, repr=False)
class ByMetric(Results):
    """Results whose objective is a metric. It has no optimum, and is known only at a run's end."""

    @property
    def has_traces(self) -> bool:
        """The stored traces are of f, so they say nothing here."""
        return False


def by_metric(results: Results) -> ByMetric:
    """Return the results with the config's `rank_by` as their objective."""
    name = results.style.rank_by
    assert name
    column = results.columns.of_metric(name)
    of_f = [results.columns.added(each) for each in ("optimum", "start_objective", "unit")]
    changed = {}
    for by_algorithm in results.places.values():
        instance = key_of_all(run.instance_key for run in by_algorithm.values() if run.start_key)
        start = key_of_all(run.start_key for run in by_algorithm.values())
        for run in by_algorithm.values():
            value = run[column] if run.has_outcome else math.nan
            changed[run] = replace(
                run,
                values=run.values | dict.fromkeys(of_f, math.nan) | {"objective": value},
                sense=_sense(results, run),
                status=_status(run, value),
                instance_key=instance,
                start_key=start,
            )
    own = {field.name: getattr(results, field.name) for field in fields(Results)}
    return replace(ByMetric(**own), runs=[changed[run] for run in results.runs])


def _sense(results: Results, run: Run) -> int:
    if results.style.rank_by == "objective":
        return run.sense
    return -1 if results.style.rank_by in results.style.maximise else 1


def _status(run: Run, value: float) -> str:
    """A run that has an answer but no finite value of the metric cannot be judged by it."""
    return "skipped" if run.has_outcome and not math.isfinite(value) else run.status
