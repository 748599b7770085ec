"""Checking the instances and runs of a plan."""

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from dcbench.bench.checks.finding import Finding
from dcbench.bench.checks.functions import check_functions, check_precision
from dcbench.bench.checks.runs import check_run
from dcbench.bench.planning import instances
from dcbench.bench.planning.plan import Plan, PlanRow
from dcbench.bench.planning.specs import RunSpec
from dcbench.common.errors import describe
from dcbench.dc.registry import ALGORITHMS, PROBLEMS

# The problem's functions are tried around the ends of this many runs, best first.
MAX_VISITED = 3
_PROBLEM_SUBJECT = "(problem)"


class PlannedRun(NamedTuple):
    """A row of the plan, with what is needed to run it."""

    row: PlanRow
    spec: RunSpec


Group = Sequence[PlannedRun]
"""The runs of one cell and seed that share an instance."""


@dataclass(frozen=True)
class CheckedSubject:
    """The findings on one subject, which is the problem or an algorithm's label.

    For an algorithm, `remark` is the observed rate, or the status if the run reached no point.
    """

    subject: str
    findings: list[Finding]
    remark: str = ""


def instances_to_check(plan: Plan, seeds: int) -> list[Group]:
    """Group the runs by instance, and keep the groups of each cell's first `seeds` seeds."""
    planned = [PlannedRun(row, spec) for row, spec in zip(plan.rows, plan.runs, strict=True)]
    seeds_seen: Counter[str] = Counter()
    groups: list[Group] = []
    for (cell, _), of_seed in groupby(planned, key=lambda run: (run.row.cell, run.row.seed)):
        seeds_seen[cell] += 1
        by_instance = defaultdict(list)
        for run in of_seed if seeds_seen[cell] <= seeds else ():
            by_instance[run.row.instance].append(run)
        groups += by_instance.values()
    return groups


def check_instance(plan: Plan, group: Group) -> list[CheckedSubject]:
    """Check one instance and each run on it, in this process but under a worker's conditions.

    The verdict on the problem comes first.
    """
    with chdir(plan.environment.folder), redirect_stdout(sys.stderr), threadpool_limits(1):
        try:
            return _check(plan, group)
        except (Exception, SystemExit) as error:
            finding = Finding("the instance", "it runs", describe(error))
            return [CheckedSubject(_PROBLEM_SUBJECT, [finding])]


def _check(plan: Plan, group: Group) -> list[CheckedSubject]:
    folder = plan.environment.folder
    instance = group[0].spec.instance
    problem_entry = PROBLEMS[instance.problem]
    instances.seed_global_generators(instance.seed)
    problem = instances.build(problem_entry, instance, folder)

    if findings := check_precision(problem):
        return [CheckedSubject(_PROBLEM_SUBJECT, findings)]

    run_verdicts = []
    ended = []
    for row, spec in group:
        entry = ALGORITHMS[spec.algorithm]
        parameters = instances.algorithm_parameters(entry, spec, problem_entry, problem, folder)
        instances.seed_global_generators(instance.seed)
        run = check_run(
            problem, entry, parameters, spec.stop, instance.seed, spec.multistart, spec.cost
        )
        if run.result.status in ("skipped", "error", "diverged"):
            run_verdicts.append(CheckedSubject(row.label, run.findings, run.result.status))
        else:
            run_verdicts.append(CheckedSubject(row.label, run.findings, str(run.rate)))
            ended.append(run.result)

    ended.sort(key=lambda result: problem.sense * result.objective)
    visited = [result.x for result in ended[:MAX_VISITED]]
    return [CheckedSubject(_PROBLEM_SUBJECT, check_functions(problem, visited)), *run_verdicts]
