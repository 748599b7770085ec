"""From a config to the list of runs, each with the key that identifies it."""

import json
import os
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from dcbench.bench.planning import keys
from dcbench.bench.planning.config import Config
from dcbench.bench.planning.digests import digest
from dcbench.bench.planning.document import Key
from dcbench.bench.planning.identity import solver_digest
from dcbench.bench.planning.optima import read_optima
from dcbench.bench.planning.plugins import Plugins
from dcbench.bench.planning.published import read_published
from dcbench.bench.planning.specs import Environment, Instance, RunSpec
from dcbench.bench.planning.sweeps import Method, PlannedCell, expand
from dcbench.common.errors import brief
from dcbench.common.parameters import numeric
from dcbench.dc.solving.stopping import STOP_SIGNATURE, Stop

# Set-up may rightly take longer than a short time limit for the algorithm.
MIN_SETUP_SECONDS = 20.0


class PlanRow(NamedTuple):
    """Where a run stands in the tables.

    Attributes
    ----------
    key : str
        The run's key.
    cell : str
        The problem and its parameters, as a JSON object of columns and values.
    seed : int
        The seed.
    label : str
        The method's label.
    instance : str
        The key of the instance.
    seeded : bool
        Whether anything in the run depends on the seed.
    ingredients : str
        See `keys.Ingredients`.
    optimum : float or None
        The one that the config states. It takes the place of the problem's own.
    """

    key: str
    cell: str
    seed: int
    label: str
    instance: str
    seeded: bool
    ingredients: str
    optimum: float | None = None


@dataclass(frozen=True)
class Plan:
    """All that a config asks for. `rows[i]` says where `runs[i]` stands in the tables.

    `published` has the figures to show beside ours, and `notes` what reading the files assumed.
    `entries[i]` is the key of the problem entry behind `runs[i]`. `optimum_headings` says of each
    entry what its optima are values of, until `instance_checks` makes them the objective's.
    """

    config: Config
    plugins: Plugins
    environment: Environment
    methods: list[Method]
    runs: list[RunSpec]
    rows: list[PlanRow]
    published: list[dict[str, Any]]
    notes: list[str]
    entries: list[Key]
    optimum_headings: dict[Key, str]


def load_plugins(config: Config) -> Plugins:
    """Load the plugins that a config names."""
    plugins = Plugins(config.folder)
    for index, plugin in enumerate(config.top.plugins):
        with config.document.at("plugins", index):
            plugins.load(plugin)
    return plugins


def make_plan(config: Config, plugins: Plugins | None = None) -> Plan:
    """Check a config and list its runs: by cell, then by seed, then by method.

    The config's plugins are loaded unless they are given.
    """
    plugins = plugins or load_plugins(config)
    cells, methods = expand(config)
    # For each cell, the problem that each method is given there.
    models = [[cell.as_seen_by(method) for method in methods] for cell in cells]
    environment = _environment(plugins, [*chain.from_iterable(models)], methods)
    descriptions = _describe_cells(cells, _set_by_methods(cells, models, methods), config)
    method_keys = [keys.method_key(method, environment.algorithms) for method in methods]

    _require_swept_axes(config, descriptions)
    optima = read_optima(config, cells)

    runs = []
    rows = []
    entries = []
    for position, (cell, description) in enumerate(zip(cells, descriptions, strict=True)):
        by_method = []
        instances: dict[str, list[Instance]] = {}  # methods with one model share them
        for model, method, method_key in zip(models[position], methods, method_keys, strict=True):
            method.check(numeric(model.parameters))
            stated = {}
            if _is_what_cell_describes(model, cell, models[position]):
                stated = optima.values.get(position, {})
            planned = _Planned(config, environment, cell, description, model, method, method_key)
            model_name = repr(model.parameters)
            if model_name not in instances:
                instances[model_name] = list(_instances(model, config, environment))
            by_method.append(planned.runs(instances[model_name], stated))
        for run, row in chain.from_iterable(zip(*by_method, strict=True)):
            runs.append(run)
            rows.append(row)
            entries.append(cell.key)

    published: list[dict[str, Any]] = []
    notes = [*config.document.notes, *_budget_notes(cells, methods), *optima.notes]
    if config.top.published:
        file = config.folder / config.top.published
        with config.document.at("published"):
            published, reading_notes = read_published(file, descriptions)
        notes += reading_notes
    return Plan(
        config,
        plugins,
        environment,
        methods,
        runs,
        rows,
        published,
        notes,
        entries,
        optima.headings,
    )


def describe_method(method: Method) -> dict[str, Any]:
    """Return a method's algorithm and what differs from the defaults, with a file as its digest."""
    given = keys.without_defaults(method.parameters, method.entry.signature)
    description: dict[str, Any] = {
        "name": method.entry.name,
        "parameters": given | method.data_files,
    }
    if method.multistart:
        description["multistart"] = True
    if method.problem:
        description["problem"] = method.problem
    return description


def _is_what_cell_describes(
    model: PlannedCell, cell: PlannedCell, models: list[PlannedCell]
) -> bool:
    """A stated optimum is that of the cell's own parameters, unless no method runs with those."""

    def is_unchanged(each: PlannedCell) -> bool:
        return each is cell or repr(each.parameters) == repr(cell.parameters)

    return is_unchanged(model) or not any(map(is_unchanged, models))


def _set_by_methods(
    cells: list[PlannedCell], models: list[list[PlannedCell]], methods: list[Method]
) -> set[tuple[str, str]]:
    """Find the problems' parameters that belong to the methods, and that no cell is told by."""
    named = {name for method in methods for name in method.problem}
    owned = set()
    values = defaultdict(set)
    for cell, seen in zip(cells, models, strict=True):
        for name, value in cell.parameters.items() if named else ():
            values[cell.entry.name, name].add(repr(value))
            if name in named or any(repr(each.parameters[name]) != repr(value) for each in seen):
                owned.add((cell.entry.name, name))
    return {parameter for parameter in owned if len(values[parameter]) == 1}


def _require_swept_axes(config: Config, descriptions: list[dict[str, Any]]) -> None:
    for name in config.report.heat_map:
        if len({cell[name] for cell in descriptions if name in cell}) < 2:
            message = f"{brief(name)} is no swept parameter. Give it several values."
            raise config.document.error(("report", "heat_map"), message)


def _budget_notes(cells: list[PlannedCell], methods: list[Method]) -> list[str]:
    """Tell of restarts that only the default limits will end."""
    if not any(method.multistart for method in methods):
        return []
    default = Stop()
    for cell in cells:
        if not (cell.stop.has_budget or cell.stop.rule == "target"):
            return [
                f"multistart has no budget, so it goes on for {default.max_iter:,} iterations. "
                "For equal budgets, give stop.max_evaluations, max_cost or max_seconds."
            ]
    return []


def _environment(plugins: Plugins, cells: list[PlannedCell], methods: list[Method]) -> Environment:
    problems = dict.fromkeys(cell.entry for cell in cells)
    algorithms = dict.fromkeys(method.entry for method in methods)
    for entry in (*problems, *algorithms):
        plugins.require_importable(entry)
    problem_digests = {entry.name: plugins.digest(entry) for entry in problems}
    algorithm_digests = {entry.name: plugins.digest(entry) for entry in algorithms}
    # Taking the digests has added the scripts of programs to `plugins.files`.
    files = plugins.files | _named_files([*cells, *methods], plugins.folder)
    return Environment(
        folder=plugins.folder,
        plugins=plugins.loaded,
        problems=problem_digests,
        algorithms=algorithm_digests,
        solver=solver_digest(),
        files=sorted(files),
    )


@dataclass(frozen=True)
class _Planned:
    """One method in one cell. `model` is the cell with the method's own problem parameters."""

    config: Config
    environment: Environment
    cell: PlannedCell
    description: dict[str, Any]
    model: PlannedCell
    method: Method
    method_key: str

    def runs(
        self, instances: list[Instance], optima: Mapping[int, float]
    ) -> Iterator[tuple[RunSpec, PlanRow]]:
        """Give the run on each instance. `optima` are those that the config states, by seed."""
        top = self.config.top
        model = self.model
        method = self.method
        cell_text = json.dumps(self.description)
        warm_up = top.warm_up_iterations
        traced = tuple(dict.fromkeys(top.trace))
        conditions = keys.conditions_text(model, warm_up, traced, self.environment)
        ingredients = keys.ingredients_text(model, method, self.environment)
        cost = keys.deciding_cost(top.cost, self.cell, method)
        is_random = model.entry.signature.takes_seed or bool(model.random_start)
        seeded = is_random or method.multistart or method.entry.signature.takes_seed
        for instance in instances:
            key = keys.run_key(instance, conditions, self.method_key, cost)
            spec = RunSpec(
                key=key,
                instance=instance,
                algorithm=method.entry.name,
                parameters=method.parameters,
                data_files=method.data_files,
                stop=model.stop,
                warm_up=warm_up,
                multistart=method.multistart,
                traced=traced,
                cost=cost,
            )
            row = PlanRow(
                key=key,
                cell=cell_text,
                seed=instance.seed,
                label=method.label,
                instance=instance.key,
                seeded=seeded,
                ingredients=ingredients,
                optimum=optima.get(instance.seed),
            )
            yield spec, row


def _instances(cell: PlannedCell, config: Config, environment: Environment) -> Iterator[Instance]:
    content = keys.content_key(cell, environment.problems)
    setup_limit = config.top.max_setup_seconds
    if setup_limit is None and cell.stop.max_seconds is not None:
        setup_limit = max(cell.stop.max_seconds, MIN_SETUP_SECONDS)
    parameters = keys.without_defaults(cell.parameters, cell.entry.signature)
    for seed in cell.seeds:
        key = content
        if cell.entry.signature.takes_seed:
            key = digest(content, str(seed))
        yield Instance(
            key=key,
            problem=cell.entry.name,
            parameters=parameters,
            seed=seed,
            random_start=cell.random_start,
            data_files=cell.data_files,
            max_setup_seconds=setup_limit,
        )


def _describe_cells(
    cells: list[PlannedCell], left_out: Container[tuple[str, str]], config: Config
) -> list[dict[str, Any]]:
    """Return each cell's columns, and refuse two cells that they do not tell apart."""
    varying_stops = []
    for name in STOP_SIGNATURE.parameters:
        if len({getattr(cell.stop, name) for cell in cells}) > 1:
            varying_stops.append(name)
    descriptions = {}
    for cell in cells:
        description = {
            name: value
            for name, value in _describe_cell(cell, varying_stops).items()
            if (cell.entry.name, name) not in left_out
        }
        if repr(description) in descriptions:
            raise config.document.error(cell.key, "gives the same instance twice. Keep one.")
        descriptions[repr(description)] = description
    return list(descriptions.values())


def _describe_cell(cell: PlannedCell, varying_stops: list[str]) -> dict[str, Any]:
    description: dict[str, Any] = {"problem": cell.entry.name}
    for name, value in cell.parameters.items():
        if keys.is_scalar(value):
            description[name] = value
        elif isinstance(value, Path | list | tuple | dict):
            description[name] = str(value)
    if isinstance(cell.random_start, tuple):
        low, high = cell.random_start
        description["random_start"] = f"[{low}, {high}]"
    elif cell.random_start:
        description["random_start"] = True
    for name in varying_stops:
        description[f"stop_{name}"] = getattr(cell.stop, name)
    return description


def _named_files(items: list[PlannedCell | Method], folder: Path) -> set[Path]:
    """Find the files that a cluster needs: those of `Path` parameters, and any named by text."""
    names = set()
    for item in items:
        for value in item.entry.signature.complete(item.parameters).values():
            if isinstance(value, str | Path):
                names.add(str(value))
    paths = [folder / name for name in names]
    return {Path(os.path.normpath(path)) for path in paths if os.path.isfile(path)}
