"""Each algorithm against a baseline, paired by instance and seed."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from dcbench.analysis.costs import COSTS, cost_to_reach
from dcbench.analysis.statistics import geometric_mean, holm, signed_rank_p
from dcbench.core.errors import InputError, unknown
from dcbench.planning.cells import Cell
from dcbench.storage.results import MATERIAL, TIE, Results, Run, Traces, differ

# Time has no test: the order of runs and the caches bias it alike in every pair.
TESTED = ("iterations", "evaluations", "objective")

Interval = tuple[float, float, float]


@dataclass(frozen=True)
class Pair:
    run: Run
    baseline: Run
    ratios_at_equal_objective: dict[str, float]

    def ratio(self, cost: str) -> float:
        """NaN unless both converged."""
        both = self.run.status == self.baseline.status == "converged"
        return _ratio(self.run[cost], self.baseline[cost]) if both else math.nan

    def difference(self, measure: str) -> float:
        """Positive where the run is worse than the baseline, and infinite if it alone failed."""
        if measure == "objective":
            ok = self.run.has_outcome, self.baseline.has_outcome
        else:
            ok = self.run.status == "converged", self.baseline.status == "converged"
        if not all(ok):
            return 0.0 if ok[0] == ok[1] else math.inf if ok[1] else -math.inf
        a, b = self.run[measure], self.baseline[measure]
        if measure == "objective":
            return (a - b) / max(1.0, abs(a), abs(b)) if differ(a, b, TIE) else 0.0
        # Written so that a ratio and its inverse tie exactly.
        return math.copysign(math.log(max(a, b, 1) / max(min(a, b), 1)), a - b)


@dataclass(frozen=True)
class Contrast:
    """One algorithm against the baseline, in one cell or (`cell` None) over them all."""

    cell: Cell | None
    algorithm: str
    pairs: int
    failed: int
    baseline_failed: int
    wins: int
    ties: int
    losses: int
    materially_different: int
    ratios: dict[str, Interval]
    at_equal_objective: dict[str, Interval]
    p_values: dict[str, float]
    adjusted: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Comparison:
    results: Results
    baseline: str
    by_cell: list[Contrast]
    overall: list[Contrast]
    left_out: Counter[str]


def compare(results: Results, baseline: str | None = None) -> Comparison:
    if not results.runs:
        raise InputError(f"{results.folder}: no run has ended yet.")
    if baseline is None:
        ran = Counter(run.algorithm for run in results.runs if run.status != "skipped")
        baseline = max(results.algorithms, key=lambda algorithm: ran[algorithm])
    if baseline not in results.algorithms:
        raise InputError(f"--baseline: {unknown('label', baseline, results.algorithms)}")
    with results.traces() as traces:
        pairs, left_out = _pairs(results, baseline, traces)
    pooled: dict[str, list[Pair]] = defaultdict(list)
    for (_, algorithm), group in pairs.items():
        pooled[algorithm] += group
    by_cell = [_contrast(cell, algorithm, group) for (cell, algorithm), group in pairs.items()]
    overall = [_contrast(None, a, pooled[a]) for a in results.algorithms if a in pooled]
    for family in (by_cell, overall):
        for measure in TESTED:
            adjusted = holm([contrast.p_values[measure] for contrast in family])
            for contrast, p in zip(family, adjusted, strict=True):
                contrast.adjusted[measure] = p
    return Comparison(results, baseline, by_cell, overall, left_out)


def _pairs(
    results: Results, baseline: str, traces: Traces
) -> tuple[dict[tuple[Cell, str], list[Pair]], Counter[str]]:
    pairs: dict[tuple[Cell, str], list[Pair]] = defaultdict(list)
    left_out: Counter[str] = Counter()
    for (cell, _), runs in results.starts.items():
        base = runs.get(baseline)
        for algorithm, run in runs.items():
            if algorithm == baseline:
                continue
            if base is None or "skipped" in (run.status, base.status):
                left_out["where one of the two was skipped or has not run"] += 1
            elif pairs[cell, algorithm] and not (run["seeded"] or base["seeded"]):
                left_out["repeating another, since nothing in them depends on the seed"] += 1
            else:
                pairs[cell, algorithm].append(
                    Pair(run, base, _at_equal_objective(run, base, traces))
                )
    return pairs, left_out


def _at_equal_objective(run: Run, baseline: Run, traces: Traces) -> dict[str, float]:
    """Cost ratios at the worse of the two final objectives, which both have reached."""
    own, other = traces.of(run), traces.of(baseline)
    if own is None or other is None:
        return {}
    level = max(run["objective"], baseline["objective"])
    level += 1e-12 * abs(level)  # so that the last digits do not decide
    a, b = cost_to_reach(own, level), cost_to_reach(other, level)
    return {cost: _ratio(a[cost], b[cost]) for cost in COSTS}


def _ratio(a: float, b: float) -> float:
    return a / b if a > 0 and b > 0 else math.nan


def _contrast(cell: Cell | None, algorithm: str, pairs: Sequence[Pair]) -> Contrast:
    def interval(ratios: list[float]) -> Interval:
        return geometric_mean([ratio for ratio in ratios if math.isfinite(ratio)])

    gaps = [pair.difference("objective") for pair in pairs]
    return Contrast(
        cell,
        algorithm,
        pairs=len(pairs),
        failed=sum(pair.run.status != "converged" for pair in pairs),
        baseline_failed=sum(pair.baseline.status != "converged" for pair in pairs),
        wins=sum(gap < 0 for gap in gaps),
        ties=sum(gap == 0 for gap in gaps),
        losses=sum(gap > 0 for gap in gaps),
        materially_different=sum(MATERIAL < abs(gap) < math.inf for gap in gaps),
        ratios={cost: interval([pair.ratio(cost) for pair in pairs]) for cost in COSTS},
        at_equal_objective={
            cost: interval([pair.ratios_at_equal_objective.get(cost, math.nan) for pair in pairs])
            for cost in COSTS
        },
        p_values={m: signed_rank_p([pair.difference(m) for pair in pairs]) for m in TESTED},
    )
