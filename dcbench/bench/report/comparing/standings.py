"""A ranking as a table, over all cells or for each."""

import math
from collections.abc import Sequence

from dcbench.bench.analysis.ranking import Ranking, Standing
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.report.comparing.cautions import host_notes, unmeasured_notes
from dcbench.bench.report.comparing.gap_tables import gap_entries, gap_note
from dcbench.bench.report.comparing.names import short_cell_names
from dcbench.bench.report.comparing.thresholds import rule_text, targets_of, threshold_sentences
from dcbench.bench.storage.results import Results
from dcbench.display.table import MISSING, Table, number, percent

COST_HEADINGS = ("iter", "evals", "ms")


def standing_entries(standing: Standing) -> dict[str, str]:
    """Write a standing's figures, under each heading that a table may choose to show."""
    entries = {
        "rank": str(standing.rank or MISSING),
        "algorithm": standing.algorithm,
        "solved": f"{standing.solved}/{standing.starts}",
        "skipped": str(standing.skipped),
        "alone": str(standing.alone),
        "share": percent(standing.share),
        "cells": str(standing.cells_solved),
        "iter": _cost_text(standing, standing.expected.iterations),
        "evals": _cost_text(standing, standing.expected.evaluations),
        "ms": _cost_text(standing, 1000 * standing.expected.seconds),
        "gap": number(standing.gap, 2),
    }
    if standing.skipped == standing.starts + standing.alone:
        for heading in (*COST_HEADINGS, "gap"):
            entries[heading] = MISSING
    if not standing.starts:
        entries["solved"] = MISSING
    return entries | gap_entries(standing)


def _cost_text(standing: Standing, cost: float) -> str:
    if standing.is_upper_bound and math.isfinite(cost):
        return f"<={number(cost, 3)}"
    return number(cost, 3)


def ranking_table(
    verdicts: Verdicts, standings: Sequence[Standing], with_gaps: bool = True
) -> Table:
    """Make the table of one ranking, with only the columns that matter to it.

    `with_gaps` adds the gaps to the optimum, if one is stated.
    """
    targets = targets_of(verdicts, standings)
    with_gaps = with_gaps and any(standing.to_optimum for standing in standings)
    is_all_in_percent = all(target.is_stated and not target.is_optimum_zero for target in targets)
    header = [*_count_headings(standings), *COST_HEADINGS]
    if not (with_gaps and is_all_in_percent):
        header.append("gap")
    if with_gaps:
        header += _gap_headings(standings)

    sentences = [*threshold_sentences(verdicts, targets), *_legend(verdicts, standings, header)]
    rows = [_row(standing, header) for standing in standings]
    notes = [" ".join(sentences), *unmeasured_notes(verdicts), *host_notes(verdicts.results)]
    return Table(
        f"Distinct starts solved, to {rule_text(verdicts, targets)}",
        header,
        rows,
        keys=2,
        notes=notes,
    )


def _count_headings(standings: Sequence[Standing]) -> list[str]:
    headings = ["rank", "algorithm", "solved"]
    if any(standing.skipped for standing in standings):
        headings.append("skipped")
    if any(standing.alone for standing in standings):
        headings.append("alone")
    headings.append("share")
    if any(standing.cells_solved > 1 for standing in standings):
        headings.append("cells")
    return headings


def _legend(verdicts: Verdicts, standings: Sequence[Standing], header: list[str]) -> list[str]:
    """The sentences that explain the columns of a ranking."""
    cost_note = "Costs are expected ones: all that was spent, over the successes"
    if "cells" in header:
        cost_note += "; geometric means over the cells solved"
    sentences = [f"{cost_note}."]
    if any(map(_has_unequal_weights, standings)):
        sentences.append("In the share, all the runs from one start together weigh one.")
    if "gap" in header:
        sentences.append("gap: the median distance from f*, in units.")
    if "best" in header:
        sentences.append(gap_note(verdicts, standings, header))
    if "alone" in header:
        sentences.append(
            "alone: starts that are not judged, as no optimum is stated and no other algorithm "
            "has a result there."
        )
    return sentences


def _has_unequal_weights(standing: Standing) -> bool:
    """Whether the share is not simply the two counts beside it, divided."""
    if not standing.starts:
        return False
    return percent(standing.share) != percent(standing.solved / standing.starts)


def _gap_headings(standings: Sequence[Standing]) -> list[str]:
    """The share that reach the optimum needs a column only if it is not the share solved."""
    for standing in standings:
        gaps = standing.to_optimum
        if gaps is not None and not math.isclose(gaps.reached, standing.share):
            return ["best", "median", "reached"]
    return ["best", "median"]


def ranking_by_cell_table(results: Results, ranking: Ranking) -> Table:
    """Make one table of every cell's ranking, without the algorithms that skipped the cell."""
    names = short_cell_names(results)
    headings = ["rank", "algorithm", "solved", "share", *COST_HEADINGS, "gap"]
    rows = []
    for cell, standings in ranking.by_cell.items():
        for standing in standings:
            if standing.skipped < standing.starts + standing.alone:
                rows.append([names[cell], *_row(standing, headings)])
    notes = ["Where nobody reaches f*, the order is by the gap.", *host_notes(results)]
    title = f"{results.name}: starts solved and expected costs, by cell"
    return Table(title, ["cell", *headings], rows, keys=3, notes=notes)


def _row(standing: Standing, headings: list[str]) -> list[str]:
    entries = standing_entries(standing)
    return [entries[heading] for heading in headings]
