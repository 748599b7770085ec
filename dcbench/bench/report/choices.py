"""What tuning chose, and what it could not hold out."""

from dcbench.bench.analysis.ranking import rank
from dcbench.bench.analysis.tuning import TunedSetting, not_held_out
from dcbench.bench.analysis.verdicts import Verdicts
from dcbench.bench.planning.cells import Cell
from dcbench.bench.report.comparing.standings import mean_column, solved_text
from dcbench.bench.report.wording import best_word, cost_word, objective_word, solved_meaning
from dcbench.display.columns import Column, make_table
from dcbench.display.table import Table


def choice_table(verdicts: Verdicts, choices: list[TunedSetting]) -> Table:
    """Make a table with the winner of each sweep."""
    verdicts = verdicts.as_ranked
    columns: list[Column[TunedSetting]] = [
        Column("algorithm", lambda choice: choice.winner.label, "algorithm", is_key=True),
        Column("settings", lambda choice: choice.settings, "settings"),
        Column("runs", lambda choice: choice.runs, "runs"),
        Column(
            "solved",
            lambda choice: choice.standing.solved,
            "solved",
            text=lambda choice: solved_text(choice.standing),
            meaning=solved_meaning(verdicts),
            is_shown=not verdicts.metric,
        ),
        mean_column(verdicts).of_part(lambda choice: choice.standing),
    ]
    merit = "solves the most"
    if verdicts.metric:
        merit = f"has the {best_word(verdicts)} mean {objective_word(verdicts)}"
    cost = cost_word(verdicts.results, rank(verdicts).cost)
    notes = [
        f"Each winner {merit} of its sweep, and of those that do it is the cheapest in {cost}."
    ]
    return make_table(f"{verdicts.results.name}: the winners", columns, choices, notes)


def tuning_cautions(verdicts: Verdicts, choices: list[TunedSetting]) -> list[str]:
    """Warn where the tuning was not held out, or had no solved start to go by."""
    cells = not_held_out(verdicts)
    cautions = []
    if cells.same_start:
        problems = _problem_names(cells.same_start)
        cautions.append(
            f"{problems} has no seeds to hold out, so it was tuned on the very runs that will be "
            "compared, with one run for each setting. `random_start` would give it some."
        )
    if cells.same_instance:
        problems = _problem_names(cells.same_instance)
        cautions.append(f"In {problems} a seed draws only the start, so only starts are held out.")
    for choice in choices:
        if choice.standing.share == 0 and not verdicts.as_ranked.metric:
            label = choice.winner.label
            cautions.append(f"No setting solved a start, so {label} was chosen by its gap.")
    return cautions


def _problem_names(cells: list[Cell]) -> str:
    return ", ".join(dict.fromkeys(dict(cell)["problem"] for cell in cells))
