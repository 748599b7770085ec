"""What a plan still needs from a store, and why.

A stored run is reused if its key is planned, it did not end in error, the inputs that it was
seen to use are unchanged, and, for a plugin's problem, its instance still builds the same.
"""

import json
from collections import Counter
from dataclasses import dataclass, field
from functools import cache, partial

from dcbench.bench.planning.identity import REVISION_PREFIX
from dcbench.bench.planning.instance_checks import Execute
from dcbench.bench.planning.keys import Ingredients
from dcbench.bench.planning.plan import Plan
from dcbench.bench.planning.specs import RunSpec
from dcbench.bench.storage.rebuilding import rebuild_instances
from dcbench.bench.storage.store import OUTDATED, StandIn, Store

FRESH = "a fresh start was asked for"
FAILED = "they ended in error"


@dataclass
class Review:
    """What is to be run, and what becomes of the stored runs meanwhile.

    Attributes
    ----------
    reasons : dict
        The keys to run, each with why, or with "" if it has no earlier result.
    outdated : dict
        Those of `reasons` that have a stored result, which stays until it is replaced.
    stands_in : dict
        By position in the plan, a run with another key that is shown there until then.
    unrepeatable : set of str
        The problems that differ each time that they are built.
    supersedes : bool
        Whether a result that was up to date is to leave the tables.
    """

    reasons: dict[str, str] = field(default_factory=dict)
    outdated: dict[str, str] = field(default_factory=dict)
    stands_in: dict[int, StandIn] = field(default_factory=dict)
    unrepeatable: set[str] = field(default_factory=set)
    supersedes: bool = False

    def to_run(self, plan: Plan) -> list[RunSpec]:
        """Return the runs to do, in the plan's order. Two labels for one method are one run."""
        by_key = {spec.key: spec for spec in plan.runs if spec.key in self.reasons}
        return list(by_key.values())

    def causes(self) -> list[tuple[str, int]]:
        """Return each reason for redoing runs with how many it affects, the commonest first."""
        return Counter(reason for reason in self.reasons.values() if reason).most_common()

    def mark_outdated(self, key: str, reason: str) -> None:
        """Note that the stored run with this key must be redone."""
        self.reasons[key] = reason
        self.outdated[key] = reason


def review(plan: Plan, store: Store | None, fresh: bool, execute: Execute | None) -> Review:
    """Compare a plan with a store.

    Parameters
    ----------
    plan : Plan
        The runs that are wanted.
    store : Store or None
        The runs that there are, if any.
    fresh : bool
        Whether to redo all of them.
    execute : callable or None
        Does runs in the workers. Without it, no instance is rebuilt.
    """
    found = Review({row.key: "" for row in plan.rows})
    if store is None:
        return found
    launch_of = _review_stored_runs(plan, store, fresh, found)
    if execute:
        reusable = {key: launch for key, launch in launch_of.items() if key not in found.reasons}
        rebuilt = rebuild_instances(plan, store, reusable, execute)
        found.unrepeatable = rebuilt.unrepeatable
        for spec in rebuilt.changed:
            problem = spec.instance.problem
            reason = f"{problem} now builds another instance, so one of its inputs changed"
            found.mark_outdated(spec.key, reason)
    _review_shown_runs(plan, store, set(launch_of), found)
    return found


def _review_stored_runs(plan: Plan, store: Store, fresh: bool, found: Review) -> dict[str, int]:
    """Judge the stored runs whose keys are planned, and return the launch of each."""
    changed_input = cache(partial(_changed_input, plan))
    launch_of = {}
    runs = store.stored("key, status, files, outdated, launch")
    for key, status, inputs, outdated, launch in runs:
        if key not in found.reasons:
            continue
        launch_of[key] = launch
        if status == "error":
            found.reasons[key] = FAILED
            continue
        reason = outdated or changed_input(inputs)
        if reason:
            found.mark_outdated(key, reason)
        elif fresh:
            found.mark_outdated(key, FRESH)
        else:
            del found.reasons[key]
    return launch_of


def _review_shown_runs(plan: Plan, store: Store, still_planned: set[str], found: Review) -> None:
    """Find which runs leave the tables, and which stand in for a planned run with another key."""
    vacancies = {
        (row.cell, row.seed, row.label): position
        for position, row in enumerate(plan.rows)
        if row.key not in still_planned
    }
    fields = f"cell, seed, label, runs.key, ingredients, {OUTDATED}"
    for cell, seed, label, key, ingredients, outdated in store.shown(fields, "status != 'error'"):
        is_leaving = key not in still_planned or key in found.outdated
        if is_leaving and not outdated:
            found.supersedes = True
        position = vacancies.get((cell, seed, label))
        if position is not None:
            row = plan.rows[position]
            reason = outdated or _why_key_changed(plan.runs[position], ingredients, row.ingredients)
            found.reasons[row.key] = reason
            found.stands_in[position] = StandIn(key, reason)


def _changed_input(plan: Plan, inputs: str) -> str:
    """Name a changed input, or give "". `inputs` is a JSON object of names and digests."""
    for name, stored_digest in json.loads(inputs).items():
        if plan.plugins.input_digest(name) != stored_digest:
            return f"{name.strip('<>')} changed"
    return ""


def _why_key_changed(spec: RunSpec, before: str | None, after: str) -> str:
    """Compare a place's `Ingredients`. A merged folder has "" for them, and format 1 has None."""
    if before == "":
        return "their code or settings differ from the merged folders'"
    if before is None or not before.startswith(REVISION_PREFIX):
        return "an earlier version of dcbench stored them, with other code"
    old = Ingredients(*before.split())
    new = Ingredients(*after.split())
    if old.solver != new.solver:
        return "the code of dcbench's solve loop changed"
    if old.problem != new.problem:
        return f"the code of {spec.instance.problem} changed"
    if old.algorithm != new.algorithm:
        return f"the code of {spec.algorithm} changed"
    if old.data != new.data:
        return "a data file changed"
    return "their settings changed"
