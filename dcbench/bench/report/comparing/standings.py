"""The columns of a ranking. The terminal, the page, LaTeX and ranking.csv all read this list."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations, product

from dcbench.bench.analysis.ranking import ROUNDING, Standing
from dcbench.bench.analysis.success import success_rate
from dcbench.bench.analysis.verdicts import COSTS, Costs, Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.report.comparing.gap_tables import gap_column, optimum_columns
from dcbench.bench.report.wording import (
    ABBREVIATIONS,
    cost_meaning,
    cost_word,
    heading_of,
    label_of,
    objective_word,
    solved_meaning,
)
from dcbench.display.columns import Column, make_table
from dcbench.display.table import MISSING, Table, number, percent

# ranking.csv has the columns of these first, and those of the config's cost at its end.
_FIXED_COSTS = COSTS[:-1]


def ranking_table(
    verdicts: Verdicts, standings: Sequence[Standing], title: str = "", cell: Cell | None = None
) -> Table:
    """Make the table of a ranking: over all cells, or in one."""
    return make_table(title, ranking_columns(verdicts, standings, cell), standings)


def ranking_columns(
    verdicts: Verdicts, standings: Sequence[Standing], cell: Cell | None = None
) -> list[Column[Standing]]:
    """Declare every column, in the order of ranking.csv. Only those that tell something show."""
    results = verdicts.results
    first = standings[0]
    samples = verdicts.starts.overall if cell is None else verdicts.starts.by_cell[cell]
    criterion = results.style.criterion
    is_alone = len(standings) == 1
    all_solve_as_many = all(map(first.solves_as_many_as, standings))
    is_to_same_objective = compares_at_same_objective(standings)
    is_by_f = not verdicts.metric
    shows_expected = is_alone and first.solved > 0 and is_by_f
    solved = "solved" if is_by_f else "best"

    shows_gap = is_by_f and (is_alone or first.share == 0 or not all_solve_as_many)
    to_solve = _relative_columns(verdicts, standings, False, is_by_f and not is_to_same_objective)
    to_same_objective = _relative_columns(verdicts, standings, True, is_to_same_objective)

    def success(standing: Standing) -> float:
        return success_rate(verdicts, samples[standing.algorithm]) if criterion else math.nan

    return [
        Column(
            "algorithm",
            lambda each: each.algorithm,
            heading_of(results, "algorithm"),
            text=lambda each: label_of(results, each.algorithm),
            is_key=True,
        ),
        Column(
            "rank",
            lambda each: each.rank,
            "rank",
            # Otherwise the order of the rows says it.
            is_shown=bool(first.rank) and any(s.rank != at for at, s in enumerate(standings, 1)),
        ),
        replace(mean_column(verdicts), name=""),
        Column("starts", lambda each: each.starts),
        Column(
            "skipped",
            lambda each: each.skipped,
            "skipped",
            meaning="skipped: the problem lacks something that the method needs.",
            is_shown=any(each.skipped for each in standings),
        ),
        Column(
            "solved",
            lambda each: each.solved,
            solved,
            text=solved_text,
            meaning=solved_meaning(verdicts, solved),
            is_shown=any(each.starts for each in standings),
        ),
        Column(
            "share",
            lambda each: each.share,
            "share",
            text=lambda each: percent(each.share),
            meaning="share: the runs from one starting point count together as one.",
            is_shown=any(map(_has_unequal_weights, standings)),
        ),
        Column("cells_solved", lambda each: each.cells_solved),
        *(expected_column(verdicts, cost, shows_expected) for cost in _FIXED_COSTS),
        Column("gap", lambda each: each.gap),
        Column("accuracy", lambda _: verdicts.accuracy),
        Column("hosts", lambda _: len(results.machines)),
        Column("alone", lambda each: each.alone),
        Column("upper_bound", lambda each: each.is_upper_bound),
        *optimum_columns(verdicts, standings, is_shown=False),
        Column(
            "crashed",
            lambda each: each.crashed,
            "crashed",
            is_shown=any(each.crashed for each in standings),
        ),
        Column(
            "success_rate",
            success,
            "success",
            text=lambda each: percent(success(each)),
            meaning=f"success: runs with {criterion}.",
            is_shown=criterion is not None,
        ),
        gap_column(verdicts, standings, shows_gap),
        *(to_solve[cost] for cost in _FIXED_COSTS),
        *(to_same_objective[cost] for cost in _FIXED_COSTS),
        expected_column(verdicts, "cost", shows_expected),
        to_solve["cost"],
        to_same_objective["cost"],
        replace(mean_column(verdicts), heading=""),
        Column(
            "mean_cost",
            lambda each: each.mean_cost,
            cost_word(results, results.cost),
            meaning=cost_meaning(results, results.cost, cost_word(results, results.cost)),
            is_shown=not is_by_f,
        ),
    ]


def mean_column(verdicts: Verdicts) -> Column[Standing]:
    """Declare the mean of the metric that ranks. It is empty if none does."""
    return Column(
        "mean_metric",
        lambda each: each.mean_value if verdicts.metric else math.nan,
        objective_word(verdicts),
        text=lambda each: number(each.mean_value, verdicts.results.style.digits),
        meaning="Figures are means over the runs.",
        is_shown=bool(verdicts.metric),
    )


def compares_at_same_objective(standings: Sequence[Standing]) -> bool:
    """Say whether the costs shown are those to reach the same objective, and not those to solve.

    They draw on the unsolved problems too, so they tell more. They serve if all methods solve as
    many, and if they give the same order as the costs to solve, which decide the rank.
    """
    first = standings[0]
    if not all(map(first.solves_as_many_as, standings)):
        return False
    # The noise in times must not choose between two tables.
    costs = ["iterations", "cost"]
    if any(math.isnan(each.expected.cost) for each in standings):
        costs = ["seconds"]
    for (one, other), cost in product(permutations(standings, 2), costs):
        is_cheaper = getattr(one.relative, cost) < getattr(other.relative, cost) * (1 - ROUNDING)
        is_so_here = getattr(one.to_same_objective, cost) < getattr(other.to_same_objective, cost)
        if is_cheaper and not is_so_here:
            return False
    return all(math.isfinite(each.to_same_objective.seconds) for each in standings)


def shown_costs(standings: Sequence[Standing]) -> dict[str, Costs]:
    """Return each algorithm's costs relative to the first's, as the table shows them."""
    if compares_at_same_objective(standings):
        return {each.algorithm: each.to_same_objective for each in standings}
    return {each.algorithm: each.relative for each in standings}


def solved_text(standing: Standing) -> str:
    """Write the starts solved, as in "6/12"."""
    if not standing.starts:
        return MISSING
    return f"{standing.solved}/{standing.starts}"


def ratio_text(ratio: float) -> str:
    """Write a ratio to two decimals, unless it is far from 1."""
    if 0.1 <= ratio < 10:
        return f"{ratio:.2f}"
    return number(ratio, 2)


def _has_unequal_weights(standing: Standing) -> bool:
    """Whether the share is not simply the two counts beside it, divided."""
    if not standing.starts:
        return False
    return percent(standing.share) != percent(standing.solved / standing.starts)


def expected_column(
    verdicts: Verdicts, cost: str, is_shown: bool, abbreviate: bool = False
) -> Column[Standing]:
    """Declare the cost of restarting until the first success."""

    def text(standing: Standing) -> str:
        value = getattr(standing.expected, cost)
        if not math.isfinite(value):
            return MISSING
        bound = "<=" if standing.is_upper_bound else ""
        return bound + number(value, 2 if value < 1 else 3)

    heading = heading_of(verdicts.results, cost, ABBREVIATIONS.get(cost) if abbreviate else None)
    if cost == "cost":
        heading = cost_word(verdicts.results, cost)
    name = heading if abbreviate else "to solve"
    return Column(
        f"expected_{cost}",
        lambda each: getattr(each.expected, cost),
        heading,
        text=text,
        meaning=f"{name}: the cost of all its runs, divided by the number that solved.",
        group="" if abbreviate else name,
        is_shown=is_shown and cost in verdicts.results.shown_costs,
    )


def _relative_columns(
    verdicts: Verdicts, standings: Sequence[Standing], to_same_objective: bool, is_shown: bool
) -> dict[str, Column[Standing]]:
    results = verdicts.results
    first, *others = standings
    prefix = "relative"
    meaning = "Costs are those to solve, on the problems that both methods solve."
    if to_same_objective:
        prefix = "same_objective"
        meaning = "Costs are those to reach the same objective."
    if any(each.is_upper_bound for each in standings):
        meaning += " A method that reports no iterates is charged its whole run."

    def column(cost: str) -> Column[Standing]:
        def value(standing: Standing) -> float:
            costs = standing.to_same_objective if to_same_objective else standing.relative
            return float(getattr(costs, cost))

        def text(standing: Standing) -> str:
            if standing is first or math.isnan(value(standing)):
                return ratio_text(value(standing))
            bounds = (standing.is_upper_bound, first.is_upper_bound)
            relation = {(True, False): "<=", (False, True): ">=", (True, True): "~"}.get(bounds, "")
            return relation + ratio_text(value(standing))

        heading = cost_word(results, cost)
        is_known = any(math.isfinite(value(each)) for each in others)
        return Column(
            f"{prefix}_{cost}",
            value,
            heading,
            text=text,
            meaning=cost_meaning(results, cost, heading) or meaning,
            group=f"cost relative to {first.algorithm}",
            is_shown=is_shown and is_known and cost in results.shown_costs,
        )

    return {cost: column(cost) for cost in COSTS}
