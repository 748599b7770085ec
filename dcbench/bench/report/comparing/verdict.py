"""The answer on one screen: who won, one table, and what could change a reader's mind."""

import math
from dataclasses import dataclass, replace

from dcbench.bench.analysis.comparison import Comparison
from dcbench.bench.analysis.ranking import ROUNDING, Standing
from dcbench.bench.analysis.success import success_rate
from dcbench.bench.analysis.timing import kept_waiting
from dcbench.bench.report.comparing.cautions import rank_by_advice, verdict_notes
from dcbench.bench.report.comparing.claims import significance
from dcbench.bench.report.comparing.standings import (
    compares_at_same_objective,
    ranking_table,
    ratio_text,
    shown_costs,
)
from dcbench.bench.report.wording import (
    best_value_words,
    best_word,
    cost_word,
    objective_word,
    share_of_runs,
)
from dcbench.display.table import Table, number, percent
from dcbench.display.text import listed


@dataclass(frozen=True)
class Verdict:
    """A sentence or two on who won, whether that is significant, the ranking, and its caveats."""

    conclusion: str
    significance: str
    table: Table
    notes: list[str]

    def whole_table(self) -> Table:
        """Return the table with all that is said of it as its notes."""
        sentences = [self.conclusion, self.significance, *self.table.notes, *self.notes]
        return replace(self.table, notes=[sentence for sentence in sentences if sentence])


def make_verdict(comparison: Comparison) -> Verdict:
    """Put a comparison into words, as `compare` prints it and the page opens with it."""
    title = f"{comparison.results.name}: Ranking of the methods"
    return Verdict(
        conclusion=f"{comparison.results.name}: {_conclusion(comparison)}",
        significance=significance(comparison),
        table=ranking_table(comparison.verdicts, comparison.ranking.overall, title),
        notes=verdict_notes(comparison),
    )


def _conclusion(comparison: Comparison) -> str:
    standings = comparison.ranking.overall
    ranked = [standing for standing in standings if standing.rank]
    if not any(run.has_outcome for run in comparison.results.runs):
        return "no run ended at a feasible point, so there is nothing to compare."
    if len(standings) == 1 and comparison.results.style.criterion:
        return _success_sentence(comparison, standings[0])
    if comparison.verdicts.metric:
        return _metric_sentences(comparison)
    if not ranked:
        return _why_no_ranking(comparison)

    first, *others = ranked
    goal = best_value_words(comparison.verdicts)
    leaders = [standing for standing in ranked if standing.rank == 1]
    equals = [standing for standing in ranked if standing.solves_as_many_as(first)]
    how_often = share_of_runs(first.solved, first.starts)
    if not others:
        return f"{first.algorithm} reaches {goal} in {how_often}. No other method is ranked."
    if first.share == 0:
        return f"no method reaches {goal}. The nearest: {_names(leaders)}."
    if len(equals) == 1:
        second = others[0]
        return (
            f"{first.algorithm} solves the most. It reaches {goal} in {how_often}, and the next "
            f"best, {second.algorithm}, in {second.solved:,}."
        )
    if len(leaders) > 1:
        cost = cost_word(comparison.results, comparison.ranking.cost)
        return (
            f"{_names(leaders)} tie for first. Each reaches {goal} in {how_often}, and none is "
            f"shown to be cheaper in {cost}."
        )
    return _cost_sentences(comparison, equals, f"{goal} in {how_often}")


def _cost_sentences(comparison: Comparison, equals: list[Standing], reached: str) -> str:
    """Tell apart, by their costs, several methods that solve the most."""
    standings = comparison.ranking.overall
    first, *rivals = equals
    each_reaches = f"{_names(equals)} each reach {reached}."
    ranking_cost = comparison.ranking.cost
    if not all(getattr(rival.relative, ranking_cost) > 1 + ROUNDING for rival in rivals):
        return f"{first.algorithm} ranks first, by its gap on the unsolved problems. {each_reaches}"

    words = _comparable_costs(comparison, rivals[0])
    costs_won = _costs_won(comparison, equals, words)
    cheapest_is = f"{first.algorithm} is the cheapest"
    if len(costs_won) > 1:
        own, *theirs = [(name, listed(won)) for name, won in costs_won.items() if won]
        exceptions = listed([f"{name} in {won}" for name, won in theirs])
        cheapest_is = f"{own[0]} is the cheapest in {own[1]}, but {exceptions}"
        if own[0] != first.algorithm or any(won != words.get("seconds") for _, won in theirs):
            return f"{cheapest_is}. {each_reaches}"
    elif len(equals) < len(standings):
        cheapest_is += " of the methods that solve the most"
    return f"{cheapest_is}. {_factors_sentence(comparison, equals, words)}"


def _comparable_costs(comparison: Comparison, rival: Standing) -> dict[str, str]:
    """The word for each cost whose ratio is known, and can be trusted."""
    results = comparison.results
    ratios = shown_costs(comparison.ranking.overall)[rival.algorithm]
    costs = [cost for cost in results.shown_costs if math.isfinite(getattr(ratios, cost))]
    if kept_waiting(results) and comparison.ranking.cost != "seconds":
        costs = [cost for cost in costs if cost != "seconds"]
    return {cost: cost_word(results, cost) for cost in costs}


def _costs_won(
    comparison: Comparison, equals: list[Standing], words: dict[str, str]
) -> dict[str, list[str]]:
    """The costs in which each method is the cheapest. The first method is always listed."""
    ratios = shown_costs(comparison.ranking.overall)
    costs_won: dict[str, list[str]] = {equals[0].algorithm: []}
    for cost, word in words.items():
        # Ratios that are printed alike are tied, and the first then keeps its place.
        cheapest = min(equals, key=lambda each: _as_printed(getattr(ratios[each.algorithm], cost)))
        costs_won.setdefault(cheapest.algorithm, []).append(word)
    return costs_won


def _factors_sentence(comparison: Comparison, equals: list[Standing], words: dict[str, str]) -> str:
    """Say how many times the first method's costs the others take."""
    standings = comparison.ranking.overall
    first, *rivals = equals
    ratios = shown_costs(standings)
    factors = []
    for cost, word in words.items():
        own_ratios = [getattr(ratios[rival.algorithm], cost) for rival in rivals]
        differs = any(_as_printed(ratio) != 1 for ratio in own_ratios)
        if cost == comparison.ranking.cost or (differs and cost != "seconds"):
            factors.append(f"{_range(own_ratios)} times the {word}")
    purpose = "To reach the same objective" if compares_at_same_objective(standings) else "To solve"
    take = "takes" if len(rivals) == 1 else "take"
    if first.is_upper_bound:
        take += " at least"
    return f"{purpose}, {_names(rivals)} {take} {listed(factors)} of {first.algorithm}."


def _as_printed(ratio: float) -> float:
    return float(ratio_text(ratio)) if math.isfinite(ratio) else math.inf


def _range(ratios: list[float]) -> str:
    known = [ratio for ratio in ratios if math.isfinite(ratio)]
    # A third digit keeps 1.03 from reading as 1.0.
    digits = 3 if any(0.9 < ratio < 1.1 for ratio in known) else 2
    return " to ".join(dict.fromkeys(number(end, digits) for end in (min(known), max(known))))


def _success_sentence(comparison: Comparison, standing: Standing) -> str:
    verdicts = comparison.verdicts
    rate = success_rate(verdicts, verdicts.starts.overall[standing.algorithm])
    criterion = comparison.results.style.criterion
    return f"{standing.algorithm} ends with {criterion} in {percent(rate)} of its runs."


def _metric_sentences(comparison: Comparison) -> str:
    """Say who has the best mean of the metric that ranks."""
    verdicts = comparison.verdicts
    metric = objective_word(verdicts)
    ranked = [standing for standing in comparison.ranking.overall if standing.rank]
    if len(ranked) < 2:
        return f"no ranking, since no two methods have a value of {metric} on one problem."

    def mean(standing: Standing) -> str:
        return number(standing.mean_value, min(4, verdicts.results.style.digits))

    first, second, *_ = ranked
    best = f"the {best_word(verdicts)} {metric}"
    leaders = [standing for standing in ranked if standing.rank == 1]
    if len(leaders) > 1:
        return f"{_names(leaders)} tie for {best}, {mean(first)} on average."
    sense = -1 if best_word(verdicts) == "highest" else 1
    lead = min(sense * (other.mean_value - first.mean_value) for other in ranked[1:])
    if lead > verdicts.accuracy * abs(first.mean_value):
        return (
            f"{first.algorithm} has {best}, {mean(first)} on average. The next best, "
            f"{second.algorithm}, has {mean(second)}."
        )
    return (
        f"{first.algorithm} ranks first by {metric}, with {mean(first)} on average against "
        f"{mean(second)} for {second.algorithm}. Methods are compared on the problems that both "
        "were given: by their failures, then by the mean, and then by cost."
    )


def _why_no_ranking(comparison: Comparison) -> str:
    standings = comparison.ranking.overall
    if not comparison.verdicts.starts.have_one_function(comparison.results.runs):
        advice = rank_by_advice(comparison.results)
        return f"no ranking, since the methods minimise different functions. {advice}"
    alone = [standing for standing in standings if standing.alone]
    if len(alone) == 1 and all(alone[0].instances & other.instances for other in standings):
        return (
            f"no ranking. Only {alone[0].algorithm} has results and no optimum is stated, so "
            "there is nothing to judge them by. Add another algorithm, or give `optimum`."
        )
    return (
        f"no ranking, since {_names(standings)} have no problem in common. Run them on the same "
        "problems and seeds."
    )


def _names(standings: list[Standing]) -> str:
    return listed([standing.algorithm for standing in standings])
