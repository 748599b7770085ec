"""What a reader must know before trusting the figures.

Each function returns a list of sentences, which is empty if there is nothing to say.
"""

from collections import Counter

from dcbench.bench.analysis.budgets import (
    Budget,
    common_budget,
    has_failed,
    relative_spends,
)
from dcbench.bench.analysis.comparison import Comparison
from dcbench.bench.analysis.criticality import premature_stops, stops_at_target
from dcbench.bench.analysis.gaps import beating_runs
from dcbench.bench.analysis.timing import cold_starts, kept_waiting
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import cell_names
from dcbench.bench.report.wording import cost_name, cost_word, early_stop_meaning, share_of_runs
from dcbench.bench.storage.folder import ERRORS, RUNS
from dcbench.bench.storage.results import Results, Run
from dcbench.display.table import number, percent
from dcbench.display.text import listed, plural

NO_CURVES = "There are no convergence curves, as they need the traces in runs.sqlite."

_MAX_REASONS = 5
_MAX_HOSTS = 3
# The first method may owe its lead to spending this many times what another does.
_ENOUGH_TO_WIN_BY = 1.5


def verdict_notes(comparison: Comparison) -> list[str]:
    """Gather what could change a reader's mind about a ranking, the gravest first."""
    verdicts = comparison.verdicts
    results = comparison.results
    return [
        *_crash_notes(results),
        *_direction_notes(verdicts),
        *_coverage_notes(comparison),
        *_budget_notes(comparison),
        *_ending_notes(results),
        *unmeasured_notes(verdicts),
        *time_notes(results),
    ]


def rank_by_advice(results: Results) -> str:
    """Say how methods that minimise different functions can be compared."""
    example = f", such as {results.metrics[0]}" if results.metrics else " of the problem"
    return f"To compare them, set report.rank_by to a metric{example}."


def _direction_notes(verdicts: Verdicts) -> list[str]:
    style = verdicts.results.style
    if verdicts.metric in (None, "objective", "stationarity", *style.maximise, *style.minimise):
        return []
    return [
        f"Lower {verdicts.metric} is taken to be better. If it is not, add it to report.maximise."
    ]


def _crash_notes(results: Results) -> list[str]:
    crashes = [run for run in results.runs if run.has_crashed]
    if not crashes:
        return []
    made = Counter(run.algorithm for run in results.runs if run.status != "skipped")
    counts = Counter(run.algorithm for run in crashes)
    parts = [
        f"{name} crashed in {share_of_runs(n, made[name])}" for name, n in counts.most_common()
    ]
    has_tracebacks = all(run.status == "error" for run in crashes)
    file = ERRORS if has_tracebacks and (results.folder / ERRORS).is_file() else RUNS
    return [f"{listed(parts)}; {file} says why."]


def _ending_notes(results: Results) -> list[str]:
    early = premature_stops(results, results.runs)
    failed = [run for run in results.runs if has_failed(results, run) and not run.has_crashed]
    notes = []
    if failed:
        statuses = ", ".join(dict.fromkeys(run.status for run in failed))
        notes.append(f"{_which_runs(results, failed)} did not converge ({statuses}).")
    if early:
        notes.append(f"{_which_runs(results, early)} stopped early: {early_stop_meaning(early)}.")
    return notes


def _which_runs(results: Results, runs: list[Run]) -> str:
    """Count some runs, and say what sets them apart, as in "18 runs with start=b"."""
    words = [plural(len(runs), "run")]
    algorithms = [name for name, _ in Counter(run.algorithm for run in runs).most_common()]
    if len(algorithms) < len(results.algorithms):
        words.append(f"of {listed(algorithms)}")
    cells = {run.cell for run in runs}
    shared = [
        f"{name}={text}"
        for name, text in runs[0].cell
        if all((name, text) in cell for cell in cells)
        and not all((name, text) in cell for cell in results.cells)
    ]
    if shared:
        words.append(f"with {shared[0]}")
    return " ".join(words)


def _coverage_notes(comparison: Comparison) -> list[str]:
    """Say if the methods were not all judged on the same problems, as after a merge."""
    verdicts = comparison.verdicts
    standings = comparison.ranking.overall
    starts = [set(verdicts.judged(verdicts.starts.overall[each.algorithm])) for each in standings]
    is_uneven = any(own != starts[0] for own in starts) or any(each.alone for each in standings)
    if standings[0].rank and not verdicts.starts.have_one_function(verdicts.results.runs):
        apart = listed([each.algorithm for each in standings if not each.rank]) or "some methods"
        advice = rank_by_advice(verdicts.results)
        return [f"The function that is minimised differs for {apart}. {advice}"]
    is_uneven |= bool(verdicts.metric) and any(each.skipped for each in standings)
    if len(standings) > 1 and standings[0].rank and is_uneven:
        return [f"The methods do not all have results on the same problems; see {RUNS}."]
    return []


def _budget_notes(comparison: Comparison) -> list[str]:
    """Name the common budget, and say if the first method bought its lead with more work."""
    results = comparison.results
    budget = common_budget(results)
    notes = []
    if budget is not None:
        ends = dict.fromkeys(f"{size:,.12g}" for size in (budget.sizes[0], budget.sizes[-1]))
        unbound = sorted(comparison.verdicts.unmeasured[budget.cost])
        but = f", but it does not bind {listed(unbound)}" if unbound else ""
        size = " to ".join(ends)
        amount = f"{size} {results.style.name_of(budget.cost)}"
        if budget.cost == "cost" and "cost" not in results.style.names:
            amount = f"{size} in {cost_name(results, budget.cost)}"
        notes.append(f"Every method had a budget of {amount}{but}.")
    # Under the rule `target` all stop at one objective, and what they spend is the very question.
    if not all(stops_at_target(results, cell) for cell in results.cells):
        notes += _bought_lead_notes(comparison, budget)
    return notes


def _bought_lead_notes(comparison: Comparison, budget: Budget | None) -> list[str]:
    first, *rivals = comparison.ranking.overall
    beaten = [each.algorithm for each in rivals if each.rank and first.ends_better_than(each)]
    if not comparison.verdicts.of_objective.starts.have_one_function(comparison.results.runs):
        return []  # more work on one model would not make it the other
    costs = [comparison.ranking.cost]
    if budget is not None:
        # A config that defines its cost has said what an equal budget is.
        others = ("evaluations", "seconds") if comparison.results.cost == "evaluations" else ()
        costs = list(dict.fromkeys([budget.cost, *others]))
    for cost in costs:
        spends = relative_spends(comparison.verdicts, first.algorithm, cost)
        for name in beaten:
            if spends.get(name, 1.0) * _ENOUGH_TO_WIN_BY > 1:
                continue
            word = cost_word(comparison.results, cost) if cost == "cost" else cost
            limit = "max_iter" if cost == "iterations" else f"max_{cost}"
            times = number(1 / spends[name], 2)
            spent = f"{first.algorithm} spent {times} times the {word} of {name}"
            advice = f"For equal {word}, set stop.{limit} and give each method multistart."
            return [f"{spent}. {advice}"]
    return []


def state_notes(verdicts: Verdicts) -> list[str]:
    """Say if runs are missing, outdated or not reproducible. Any table of them needs this."""
    results = verdicts.results
    notes = []
    planned = results.manifest.get("planned_runs", 0)
    if len(results.runs) < planned:
        notes.append(
            f"Only {len(results.runs):,} of {planned:,} runs have ended. Run it again to finish."
        )
    outdated = Counter(run.outdated for run in results.runs if run.outdated)
    for reason, count in outdated.most_common(_MAX_REASONS):
        notes.append(f"OUTDATED: {count:,} of these runs are yet to be redone, as {reason}.")
    problems = sorted({dict(cell)["problem"] for cell in verdicts.starts.unseeded_random_cells})
    if problems:
        notes.append(
            f"Results on {', '.join(problems)} differ between seeds, though nothing asks for "
            "`seed`. Take it as a keyword and draw from it, or the runs may not be reproducible."
        )
    notes += results.manifest.get("remarks", [])
    return notes + _optimum_warnings(verdicts)


def _optimum_warnings(verdicts: Verdicts) -> list[str]:
    """Warn of the runs that beat a stated optimum, with a violation or without."""
    beating = beating_runs(verdicts)
    violating = [run for run in beating if verdicts.is_in_violation(run)]
    feasible = [run for run in beating if not verdicts.is_in_violation(run)]
    warnings = []
    if violating:
        warnings.append(
            f"Warning: {_beating(verdicts, violating)} Such a run violates a constraint within the "
            "tolerance, so it counts as at the optimum and no better. Lower stop.feasibility to "
            "refuse it."
        )
    if feasible:
        warnings.append(
            f"Warning: {_beating(verdicts, feasible)} That is a new record, or else the stated "
            "value is rounded, has the wrong sign or is of another instance. f* is the run's value."
        )
    return warnings


def _beating(verdicts: Verdicts, runs: list[Run]) -> str:
    """Count these runs, and name the one that is furthest beyond its optimum."""

    def margin(run: Run) -> float:
        target = verdicts.target(run)
        return (target.optimum - run.f) / (target.unit or 1.0)

    run = max(runs, key=margin)
    place = f"{cell_names(verdicts.results.cells)[run.cell]}, seed {run.seed}"
    optimum = run.sense * verdicts.target(run).optimum
    return (
        f"{plural(len(runs), 'run')} beat the stated optimum: {run.algorithm} on {place}, ends at "
        f"{run['objective']:.10g} against {optimum:.10g}."
    )


def _bought_best_warnings(verdicts: Verdicts) -> list[str]:
    """Warn where no optimum is stated, and runs within the constraints lose to violations."""
    violating = set()
    within = set()
    reached_within = set()
    for run in verdicts.results.runs:
        if not run.has_outcome or verdicts.target(run).has_optimum:
            continue
        instance = verdicts.starts.of[run].instance
        if verdicts.is_in_violation(run):
            violating.add(instance)
            continue
        within.add(instance)
        if verdicts.reached_best(run):
            reached_within.add(instance)
    count = len((violating & within) - reached_within)
    if not count:
        return []
    return [
        f"On {plural(count, 'instance')}, only runs that violate a constraint within the tolerance "
        "reach f*. To see whether they gain by that, lower stop.feasibility or state `optimum`."
    ]


def host_notes(results: Results) -> list[str]:
    """Say if the runs were timed on several machines. Any comparison of times needs this."""
    machines = results.machines
    if len(machines) < 2:
        return []
    names = ", ".join(machines[:_MAX_HOSTS])
    if len(machines) > _MAX_HOSTS:
        names += ", ..."
    return [f"Times are from several hosts ({names}), and may not be comparable."]


def time_notes(results: Results) -> list[str]:
    """Say if the times cannot be trusted, for several hosts or for time spent off the CPU."""
    notes = host_notes(results)
    waited = kept_waiting(results)
    if waited:
        share = percent(max(waited.values()))
        notes.append(
            f"Times are unreliable: up to {share} was spent waiting, as on a busy machine or for "
            f"another program. {RUNS} has cpu_seconds."
        )
    return notes


def unmeasured_notes(verdicts: Verdicts) -> list[str]:
    """Name the algorithms for which a cost is not known."""
    notes = []
    for cost in verdicts.results.shown_costs:
        if names := listed(sorted(verdicts.unmeasured[cost])):
            if cost == "cost":
                notes.append(f"The cost of {names} is not known, so time breaks ties instead.")
            else:
                notes.append(f"The {cost} of {names} are not known.")
    return notes


def warnings_for(comparison: Comparison) -> list[str]:
    """Gather what may be wrong with the runs themselves, or with the folder."""
    results = comparison.results
    notes = state_notes(comparison.verdicts.of_objective)
    notes += _bought_best_warnings(comparison.verdicts.of_objective)
    notes += [f"Warning: {text}" for text in cold_start_warnings(results)]
    if not results.has_traces:
        notes.append("This folder has no runs.sqlite, so each cost is that of the whole run.")
    return notes


def cold_start_warnings(results: Results) -> list[str]:
    """Name the slowest run whose time may include compilation, unless the config warms up."""
    if results.manifest.get("config", {}).get("warm_up"):
        return []
    found = cold_starts(results)
    if not found:
        return []
    run, usual_seconds = max(found, key=lambda cold_start: cold_start.run["seconds"])
    others = ""
    if len(found) > 1:
        others = f", and {plural(len(found) - 1, 'other run')} likewise"
    return [
        f"{run.algorithm} on {cell_names(results.cells)[run.cell]}, seed {run.seed}, took "
        f"{run['seconds']:.3g} s where its usual pace gives {usual_seconds:.2g} s{others}. If that "
        "is compilation, as by Numba or JAX, set `warm_up: true` to keep it off the clock."
    ]
