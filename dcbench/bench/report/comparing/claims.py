"""The verdict's sentence on which differences from the baseline hold up."""

from collections import defaultdict

from dcbench.bench.analysis.comparison import Comparison, Contrast
from dcbench.bench.analysis.statistics import MIN_SEEDS, seeds_needed
from dcbench.bench.report.wording import cost_word, objective_word
from dcbench.display.text import listed, plural

_UNCLEAR = "no clear difference for {names}"
_TOO_FEW_SEEDS = "too few seeds to tell for {names}"
_BETTER = "{names} end{s} at a significantly {better} {objective}"
_WORSE = "{names} end{s} at a significantly {worse} {objective}"
_CHEAPER = "{names} {cheaper}"
_DEARER = "{names} {dearer}"
_MOST_NAMED = 8


def significance(comparison: Comparison) -> str:
    """Say which differences are significant, or why none could be. It is "" with no rivals."""
    contrasts = [contrast for contrast in comparison.overall if contrast.seeds_used["objective"]]
    if not contrasts:
        return ""
    seeds = max(contrast.counts["seeds"] for contrast in contrasts)
    needed = seeds_needed(comparison.open_claims)
    if seeds == 1 and not any(run["seeded"] for run in comparison.results.runs):
        return "No significance test, as nothing here is random."
    in_question = [contrast for contrast in contrasts if contrast.claims]
    all_lack_seeds = in_question and all(map(comparison.lacks_seeds, in_question))
    if seeds < MIN_SEEDS or (seeds < needed and all_lack_seeds and not comparison.findings):
        return f"No significance test: that needs {needed} seeds, not {seeds}."

    by_claim = defaultdict(list)
    for contrast in contrasts:
        for claim in _claims(comparison, contrast):
            by_claim[claim].append(contrast.algorithm)
    parts = []
    for claim in (_BETTER, _WORSE, _CHEAPER, _DEARER, _UNCLEAR, _TOO_FEW_SEEDS):
        if names := by_claim[claim]:
            ending = "s" if len(names) == 1 else ""
            who = listed(names, _MOST_NAMED)
            if len(names) == len(contrasts) == len(comparison.overall) > 2:
                who = "all the others"
            parts.append(claim.format(names=who, s=ending, **_words(comparison, ending)))
    tested = f"Against {comparison.baseline} over {plural(seeds, 'seed')}, at the 5% level"
    return f"{tested}: {'; '.join(parts)}."


def _claims(comparison: Comparison, contrast: Contrast) -> list[str]:
    claims = []
    if (contrast.algorithm, "objective") in comparison.findings:
        claims.append(_WORSE if contrast.rank_sums["objective"] > 0 else _BETTER)
    if (contrast.algorithm, "solving") in comparison.findings:
        claims.append(_DEARER if contrast.rank_sums["solving"] > 0 else _CHEAPER)
    if claims:
        return claims
    return [_TOO_FEW_SEEDS if comparison.lacks_seeds(contrast) else _UNCLEAR]


def _words(comparison: Comparison, ending: str) -> dict[str, str]:
    """Fill in what a better objective is, and what a lower cost. `ending` is that of a verb."""
    results = comparison.verdicts.results
    senses = {run.sense for run in results.runs if run.has_outcome}
    better, worse = "lower", "higher"
    if senses == {-1}:
        better, worse = "higher", "lower"
    elif len(senses) > 1:
        better, worse = "better", "worse"
    cost = cost_word(results, results.cost)
    cheaper, dearer = (f"need{ending} significantly {more} {cost}" for more in ("fewer", "more"))
    if results.cost not in ("iterations", "evaluations"):
        in_cost = "" if cost == "cost" else f" in {cost}"
        cheaper, dearer = (
            f"cost{ending} significantly {more}{in_cost}" for more in ("less", "more")
        )
    objective = objective_word(comparison.verdicts)
    return {
        "better": better,
        "worse": worse,
        "cheaper": cheaper,
        "dearer": dearer,
        "objective": objective,
    }
