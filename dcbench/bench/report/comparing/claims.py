"""The verdict's sentence on which differences from the baseline hold up."""

from collections import defaultdict

from dcbench.bench.analysis.comparison import Comparison, Contrast
from dcbench.bench.analysis.statistics import MIN_SEEDS, seeds_needed
from dcbench.display.text import listed, plural

_UNCLEAR = "no clear difference for {names}"
_TOO_FEW_SEEDS = "too few seeds to tell for {names}"
_CHEAPER = "{names} need{s} significantly fewer evaluations"
_DEARER = "{names} need{s} significantly more evaluations"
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

    better, worse = _ways_to_end(comparison)
    by_claim = defaultdict(list)
    for contrast in contrasts:
        for claim in _claims(comparison, contrast, better, worse):
            by_claim[claim].append(contrast.algorithm)
    parts = []
    for claim in (better, worse, _CHEAPER, _DEARER, _UNCLEAR, _TOO_FEW_SEEDS):
        if names := by_claim[claim]:
            ending = "s" if len(names) == 1 else ""
            who = listed(names, _MOST_NAMED)
            if len(names) == len(contrasts) == len(comparison.overall) > 2:
                who = "all the others"
            parts.append(claim.format(names=who, s=ending))
    tested = f"Against {comparison.baseline} over {plural(seeds, 'seed')}, at the 5% level"
    return f"{tested}: {'; '.join(parts)}."


def _claims(comparison: Comparison, contrast: Contrast, better: str, worse: str) -> list[str]:
    claims = []
    if (contrast.algorithm, "objective") in comparison.findings:
        claims.append(worse if contrast.rank_sums["objective"] > 0 else better)
    if (contrast.algorithm, "solving") in comparison.findings:
        claims.append(_DEARER if contrast.rank_sums["solving"] > 0 else _CHEAPER)
    if claims:
        return claims
    return [_TOO_FEW_SEEDS if comparison.lacks_seeds(contrast) else _UNCLEAR]


def _ways_to_end(comparison: Comparison) -> tuple[str, str]:
    """Return the claims of a better objective, and of a worse one."""
    senses = {run.sense for run in comparison.results.runs if run.has_outcome}
    better, worse = "lower", "higher"
    if senses == {-1}:
        better, worse = "higher", "lower"
    elif len(senses) > 1:
        better, worse = "better", "worse"
    template = "{names} end{s} at a significantly %s objective"
    return template % better, template % worse
