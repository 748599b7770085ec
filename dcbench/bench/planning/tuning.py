"""The runs that choose among each algorithm's settings, and the config with the winners.

Every swept algorithm gets the same budget of runs in a cell, so one with fewer settings tries
each on more seeds. The algorithm with the most settings gets as many seeds as the cell has, or
MIN_SEEDS if that is more.
"""

import copy
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import Any

import yaml

from dcbench.bench.planning.config import Config
from dcbench.bench.planning.document import Key
from dcbench.bench.planning.plan import Plan, load_plugins, make_plan
from dcbench.bench.planning.sweeps import Method, PlannedCell, expand
from dcbench.common.errors import InputError
from dcbench.common.files import path_from

# Far from the seeds that a config counts up from 0, so that it can ask for more of them later.
FIRST_SEED = 1_000_000
MIN_SEEDS = 5


def tuning_plan(config: Config) -> Plan:
    """Plan the runs of a config's swept algorithms, on seeds that the config does not use."""
    plugins = load_plugins(config)
    cells, methods = expand(config)
    settings_of = _swept_entries(config, methods)
    fewest_settings = min(settings_of.values())
    most_settings = max(settings_of.values())
    budget_of = {cell.key: max(len(cell.seeds), MIN_SEEDS) * most_settings for cell in cells}
    seeds = _unused_seeds(cells, max(budget_of.values()) // fewest_settings)

    # Plan every setting on as many seeds as any needs, and then drop what is over its budget.
    problems = {
        key: section.model_copy(update={"seeds": seeds[: budget_of[key] // fewest_settings]})
        for key, section in config.problems.items()
    }
    algorithms = {key: config.algorithms[key] for key in settings_of}
    tuning = replace(config, name=f"{config.name}_tuning", problems=problems, algorithms=algorithms)
    plan = make_plan(tuning, plugins)
    return _within_budgets(plan, [budget_of[cell.key] for cell in cells], settings_of, seeds)


def _swept_entries(config: Config, methods: list[Method]) -> dict[Key, int]:
    """Return the number of settings of each algorithm entry that has several."""
    settings_of = Counter(method.key for method in methods)
    swept = {key: settings for key, settings in settings_of.items() if settings > 1}
    if not swept:
        raise InputError(
            f"{config.document.path}: no algorithm has a sweep to choose from. Give a parameter "
            "a list, as in eta: [0.3, 0.5, 0.9]."
        )
    return swept


def _unused_seeds(cells: list[PlannedCell], how_many: int) -> list[int]:
    used = {seed for cell in cells for seed in cell.seeds}
    unused = (seed for seed in count(FIRST_SEED) if seed not in used)
    return list(islice(unused, how_many))


def _within_budgets(
    plan: Plan, budgets: list[int], settings_of: dict[Key, int], seeds: list[int]
) -> Plan:
    """Keep each method's first seeds in each cell. `budgets` are in the order of the cells."""
    cell_texts = dict.fromkeys(row.cell for row in plan.rows)
    budget_of = dict(zip(cell_texts, budgets, strict=True))
    settings_beside = {method.label: settings_of[method.key] for method in plan.methods}
    position_of = {seed: position for position, seed in enumerate(seeds)}
    rows = []
    runs = []
    entries = []
    for row, run, entry in zip(plan.rows, plan.runs, plan.entries, strict=True):
        seed_count = 1  # more would only repeat a run that does not depend on the seed
        if row.seeded:
            seed_count = budget_of[row.cell] // settings_beside[row.label]
        if position_of[row.seed] < seed_count:
            rows.append(row)
            runs.append(run)
            entries.append(entry)
    return replace(plan, rows=rows, runs=runs, entries=entries, published=[])


class _Dumper(yaml.SafeDumper):
    """It also quotes text that only YAML 1.2 takes for a number."""


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?$"), list("-+.0123456789")
)


def tuned_config(config: Config, winners: Iterable[Method], folder: Path, has_files: bool) -> str:
    """Return the config as its author wrote it, with one value in place of each sweep.

    Parameters
    ----------
    config : Config
        The config that was tuned.
    winners : iterable of Method
        The best method of each swept entry.
    folder : Path
        Where the new config will be written.
    has_files : bool
        Whether it names plugins or data files, whose paths must then still lead to them.
    """
    data: dict[str, Any] = {"name": None}  # so that the name comes first
    data.update(copy.deepcopy(config.document.data))
    data["name"] = f"{config.name}_tuned"
    has_optima = any(isinstance(section.optimum, str) for section in config.problems.values())
    if has_files or has_optima or config.top.published:
        data["paths_from"] = path_from(folder.resolve(), config.folder.resolve())
    for method in winners:
        entry = data["algorithms"]
        if isinstance(entry, list):
            entry = entry[int(method.key[-1])]
        entry["parameters"] = {name: _as_one_value(v) for name, v in method.parameters.items()}
        if method.problem:
            entry["problem"] = {name: _as_one_value(v) for name, v in method.problem.items()}
        if "multistart" in entry:
            entry["multistart"] = method.multistart
    body = yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return f"# The winners of `dcbench tune`, chosen on seeds from {FIRST_SEED} on.\n{body}"


def _as_one_value(value: Any) -> Any:
    """Put a list in a list of its own, or it would be read as a sweep."""
    if isinstance(value, list):
        return [value]
    return value
