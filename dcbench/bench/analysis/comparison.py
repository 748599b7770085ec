"""Each algorithm against a baseline, with intervals and tests.

The seed is the unit of replication. So a seed's pairs are averaged first, and then intervals and
tests go across seeds.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dcbench.bench.analysis.pairs import (
    RATIO_COLUMNS,
    RATIOS,
    TALLIES,
    TALLY_COLUMNS,
    TEST_COLUMNS,
    TESTS,
    TO_SAME_OBJECTIVE,
    Pair,
    Pairs,
    find_pairs,
    ratio_names,
)
from dcbench.bench.analysis.ranking import Ranking, rank
from dcbench.bench.analysis.statistics import (
    SIGNIFICANCE,
    Interval,
    group_means,
    holm,
    ratio_interval,
    seeds_needed,
    signed_rank_p,
    signed_rank_sum,
)
from dcbench.bench.analysis.verdicts import UNKNOWN_COSTS, Costs, Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.storage.results import Results
from dcbench.common.arrays import Matrix, Vector
from dcbench.common.errors import InputError, unknown
from dcbench.common.files import printable

# What the verdict may say: that a method ends lower or higher, and that it solves for less or more.
CLAIMS = ("objective", "solving")
# Differences are rounded to this many decimals, so that equal ratios tie however they came about.
_TIE_DECIMALS = 9


@dataclass(frozen=True)
class Contrast:
    """One algorithm against the baseline, in one cell or over them all.

    Attributes
    ----------
    cell : Cell or None
        The cell, or None for all of them.
    algorithm : str
        The algorithm's label.
    counts : dict
        The numbers of `pairs` and `seeds`, the sum of each of the TALLIES, and the `wins`, `ties`
        and `losses` on the objective.
    ratios : dict
        For each of the RATIOS, its geometric mean and interval.
    pairs_used : dict
        For each of the RATIOS, the number of pairs behind it.
    p_values : dict
        For each of the TESTS, its p-value.
    rank_sums : dict
        For each of the CLAIMS, the sum of the signed ranks. It is positive where the ranks favour
        the baseline, and NaN if there are only ties.
    seeds_used : dict
        For each of the CLAIMS, the number of seeds behind its test.
    adjusted_p_values : dict
        For each of the TESTS, its p-value after Holm's correction. All that says whether a
        difference is significant reads it here.
    """

    cell: Cell | None
    algorithm: str
    counts: dict[str, int]
    ratios: dict[str, Interval]
    pairs_used: dict[str, int]
    p_values: dict[str, float]
    rank_sums: dict[str, float]
    seeds_used: dict[str, int]
    adjusted_p_values: dict[str, float] = field(default_factory=dict)

    @property
    def claims(self) -> list[str]:
        """Those of the CLAIMS that are in question. A test with only ties claims nothing."""
        return [claim for claim in CLAIMS if not math.isnan(self.rank_sums[claim])]


@dataclass(frozen=True)
class Comparison:
    """All that `dcbench compare` finds in one folder. Its `verdicts` are those that rank."""

    verdicts: Verdicts
    ranking: Ranking
    baseline: str
    by_cell: list[Contrast]
    overall: list[Contrast]

    @property
    def findings(self) -> dict[tuple[str, str], float]:
        """The adjusted p-value of each algorithm and claim that is significant."""
        found = {}
        for contrast in self.overall:
            for claim in contrast.claims:
                if contrast.adjusted_p_values[claim] < SIGNIFICANCE:
                    found[contrast.algorithm, claim] = contrast.adjusted_p_values[claim]
        return found

    @property
    def results(self) -> Results:
        """The runs that were compared."""
        return self.verdicts.of_objective.results

    @property
    def open_claims(self) -> int:
        """The number of claims that are in question, and were not found to hold."""
        return sum(len(contrast.claims) for contrast in self.overall) - len(self.findings)

    def lacks_seeds(self, contrast: Contrast) -> bool:
        """Say whether none of its claims could have held, however the seeds had come out."""
        tested = 0
        for other in self.overall:
            tested += sum(not math.isnan(other.p_values[claim]) for claim in other.claims)
        needed = seeds_needed(tested - len(self.findings))
        seeds = [contrast.seeds_used[claim] for claim in contrast.claims]
        return max(seeds, default=needed) < needed


def compare(
    results: Results, baseline: str | None = None, accuracy: float | None = None
) -> Comparison:
    """Rank the algorithms, and test each against a baseline.

    Parameters
    ----------
    results : Results
        The stored runs.
    baseline : str, optional
        An algorithm's label. The default is the first of those that have results,
        and were skipped least.
    accuracy : float, optional
        The accuracy at which a run counts as solved. The default is the config's.
    """
    if not results.runs:
        raise InputError(f"{results.folder}: no run has ended yet.")
    baseline = _choose_baseline(results, baseline)
    verdicts = Verdicts(results, accuracy).as_ranked
    results = verdicts.results
    pairs = find_pairs(verdicts, baseline)
    by_cell = [_contrast(cell, algorithm, group) for (cell, algorithm), group in pairs.items()]
    overall = _overall_contrasts(results, pairs)
    _adjust_p_values(by_cell)
    _adjust_p_values(overall)

    ranking = rank(verdicts)
    first = ranking.overall[0].algorithm
    against_first = overall
    if first != baseline:
        against_first = _overall_contrasts(results, find_pairs(verdicts, first))
    ranking = _with_costs_to_same_objective(ranking, against_first)
    return Comparison(verdicts, ranking, baseline, by_cell, overall)


def _with_costs_to_same_objective(ranking: Ranking, against_first: list[Contrast]) -> Ranking:
    ratios = {ranking.overall[0].algorithm: Costs(1.0, 1.0, 1.0, 1.0)}
    for contrast in against_first:
        centres = [contrast.ratios[name].centre for name in ratio_names(TO_SAME_OBJECTIVE)]
        ratios[contrast.algorithm] = Costs(*centres)
    standings = [
        replace(standing, to_same_objective=ratios.get(standing.algorithm, UNKNOWN_COSTS))
        for standing in ranking.overall
    ]
    return replace(ranking, overall=standings)


def _choose_baseline(results: Results, requested: str | None) -> str:
    if requested is None:
        runs_made = Counter(run.algorithm for run in results.runs if run.status != "skipped")
        with_results = {run.algorithm for run in results.runs if run.has_outcome}
        return max(results.algorithms, key=lambda name: (name in with_results, runs_made[name]))
    label = printable(requested)  # as the labels of stored runs are
    if label not in results.algorithms:
        raise InputError(f"--baseline: {unknown('label', label, results.algorithms)}")
    return label


def _overall_contrasts(results: Results, pairs: Pairs) -> list[Contrast]:
    """Join each algorithm's pairs from all cells, without those that repeat an earlier cell's."""
    pooled: dict[str, list[Pair]] = defaultdict(list)
    for (_, algorithm), group in pairs.items():
        pooled[algorithm] += [pair for pair in group if not pair.is_duplicate]
    return [_contrast(None, name, pooled[name]) for name in results.algorithms if pooled[name]]


def _adjust_p_values(contrasts: list[Contrast]) -> None:
    """Fill in `adjusted_p_values`. All claims are one family, and each other test is one."""
    families = [[(contrast, claim) for contrast in contrasts for claim in contrast.claims]]
    for test in TESTS:
        if test not in CLAIMS:
            families.append([(contrast, test) for contrast in contrasts])
    for contrast in contrasts:
        contrast.adjusted_p_values.update(contrast.p_values)  # a test with only ties stays at 1
    for family in families:
        adjusted = holm([contrast.p_values[test] for contrast, test in family])
        for (contrast, test), p in zip(family, adjusted, strict=True):
            contrast.adjusted_p_values[test] = p


def _contrast(cell: Cell | None, algorithm: str, pairs: Sequence[Pair]) -> Contrast:
    # Cells that differ only in how they stop share their starts, which count once.
    keys = [(pair.start, pair.seed) for pair in pairs]
    distinct_keys, by_start = group_means(keys, np.array([pair.values for pair in pairs]))
    seeds, by_seed = group_means([seed for _, seed in distinct_keys], by_start)

    log_ratios = _known_by_column(RATIOS, by_seed[:, RATIO_COLUMNS])
    pairs_used = np.count_nonzero(~np.isnan(by_start[:, RATIO_COLUMNS]), axis=0)
    differences = _known_by_column(TESTS, by_seed[:, TEST_COLUMNS].round(_TIE_DECIMALS))
    return Contrast(
        cell,
        algorithm,
        counts=_counts(by_start, len(seeds)),
        ratios={name: ratio_interval(logs) for name, logs in log_ratios.items()},
        pairs_used=dict(zip(RATIOS, pairs_used.tolist(), strict=True)),
        p_values={test: signed_rank_p(differences[test]) for test in TESTS},
        rank_sums={claim: signed_rank_sum(differences[claim]) for claim in CLAIMS},
        seeds_used={claim: differences[claim].size for claim in CLAIMS},
    )


def _counts(by_start: Matrix, seeds: int) -> dict[str, int]:
    counts = {"pairs": len(by_start), "seeds": seeds}
    totals = by_start[:, TALLY_COLUMNS].sum(axis=0).tolist()
    for name, total in zip(TALLIES, totals, strict=True):
        counts[name] = math.floor(total + 0.5)  # means over cells may leave a fraction
    objective_differences = by_start[:, TEST_COLUMNS][:, TESTS.index("objective")]
    counts["wins"] = int(np.count_nonzero(objective_differences < 0))
    counts["ties"] = int(np.count_nonzero(objective_differences == 0))
    counts["losses"] = int(np.count_nonzero(objective_differences > 0))
    return counts


def _known_by_column(names: Sequence[str], rows: Matrix) -> dict[str, Vector]:
    """Name the columns, and drop the NaNs from each."""
    return {name: column[~np.isnan(column)] for name, column in zip(names, rows.T, strict=True)}
