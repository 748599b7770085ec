"""Expanding a config's lists into cells and methods, with every value checked."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from dcbench.bench.planning.columns import RESERVED
from dcbench.bench.planning.combinations import Sweep
from dcbench.bench.planning.config import MAX_SEED, Config, StartBox, as_list, validate
from dcbench.bench.planning.digests import ABSENT, file_digest
from dcbench.bench.planning.document import Key
from dcbench.bench.planning.ranges import MAX_RUNS, expanded, is_range
from dcbench.bench.planning.specs import RandomStart
from dcbench.common.errors import InputError, brief, describe, unknown
from dcbench.common.files import printable
from dcbench.common.parameters import REQUIRED, Parameter, numeric
from dcbench.common.signatures import Signature
from dcbench.dc.registry import ALGORITHMS, PROBLEMS, AlgorithmEntry, ProblemEntry
from dcbench.dc.solving.stopping import STOP_SIGNATURE, Stop

_GIB = 2**30
MAX_INSTANCE_BYTES = 16 * _GIB

# The variables of an expression that have no value until the instance is built.
_KNOWN_LATER = {"L", "n"}
# Longer text is no seed, and is not worth converting.
_MAX_SEED_DIGITS = 19


@dataclass(frozen=True)
class PlannedCell:
    """A problem with one value for each parameter.

    `key` leads to its entry in the config, and `data_files` has the digest of each `Path`
    parameter's file. `overriding` does the work of `as_seen_by`.
    """

    key: Key
    entry: ProblemEntry
    parameters: dict[str, Any]
    data_files: dict[str, str]
    random_start: RandomStart
    stop: Stop
    seeds: range | list[int]
    overriding: Callable[["PlannedCell", "Method"], "PlannedCell"]

    def as_seen_by(self, method: "Method") -> "PlannedCell":
        """Return the cell with the problem parameters that a method's entry sets."""
        return self.overriding(self, method)


@dataclass(frozen=True)
class Method:
    """An algorithm with one value, perhaps an expression, for each parameter that is given.

    `problem` has the problem parameters that its entry sets, and `problem_sweep` their places.
    """

    label: str
    entry: AlgorithmEntry
    parameters: dict[str, Any]
    data_files: dict[str, str]
    sweep: Sweep
    multistart: bool
    problem: dict[str, Any]
    problem_sweep: Sweep

    @property
    def key(self) -> Key:
        """The key of the config's entry, which may sweep over several methods."""
        return self.sweep.home[:-1]

    def check(self, names: Mapping[str, float]) -> None:
        """Check all that can be known before the instance is built, given the cell's numbers."""
        signature = self.entry.signature
        resolved = {}
        with self.sweep.locating_errors():
            for name, value in signature.complete(self.parameters).items():
                parameter = signature.parameters[name]
                if not _needs_the_instance(parameter, value, names):
                    resolved[name] = parameter.resolve(value, names)
            if len(resolved) == len(signature.parameters):
                signature.keywords(resolved, seed=0)  # they may be wrong in combination


def expand(config: Config) -> tuple[list[PlannedCell], list[Method]]:
    """Return every cell and every method of a config, in the order in which it lists them."""
    problems = [_ProblemSweep(config, key) for key in config.problems]
    _require_known_dimensions(config, problems)
    algorithms = [_AlgorithmSweep(config, key, problems) for key in config.algorithms]
    _require_few_enough_runs(config, problems, algorithms)

    methods = [method for algorithm in algorithms for method in algorithm.methods()]
    methods = _with_distinct_labels(config, methods)
    cells = [cell for problem in problems for cell in problem.cells(methods)]
    return cells, methods


def _with_distinct_labels(config: Config, methods: list[Method]) -> list[Method]:
    """Mark the restarted one of two methods that share a label, and refuse any other repeat."""
    not_restarted = {method.label for method in methods if not method.multistart}
    by_label: dict[str, Method] = {}
    for method in methods:
        label = method.label
        if method.multistart and label in not_restarted:
            label += " (multistart)"
        if label in by_label:
            message = f"{brief(label)} is repeated. Give each entry its own label."
            raise config.document.error((*method.key, "label"), message)
        by_label[label] = replace(method, label=label)
    return list(by_label.values())


class _AlgorithmSweep:
    """One entry under `algorithms`."""

    def __init__(self, config: Config, key: Key, problems: list["_ProblemSweep"]) -> None:
        document = config.document
        section = config.algorithms[key]
        with document.at(*key, "name"):
            self._entry = ALGORITHMS[section.name]
        self._folder = config.folder
        self._label = " ".join((section.label or "").split())
        self._parameters = Sweep(document, self._entry.signature.parameters, (*key, "parameters"))
        self._parameters.add((*key, "parameters"), section.parameters)

        of_problems: dict[str, Parameter] = {}
        for problem in problems:
            of_problems |= problem.entry.signature.parameters
        self._problem = Sweep(document, of_problems, (*key, "problem"))
        self._problem.add((*key, "problem"), section.problem)
        self._multistart = as_list(section.multistart)
        self.size = self._parameters.size * self._problem.size * len(self._multistart)

    def methods(self) -> Iterator[Method]:
        """Give a method for each combination, with its swept values added to the label."""
        sweep = self._parameters
        signature = self._entry.signature
        for given in sweep:
            with sweep.locating_errors():
                files = _data_files(signature, signature.complete(given), self._folder)
            for problem, multistart in product(self._problem, self._multistart):
                label = printable(self._label_of(given, problem))
                yield Method(
                    label, self._entry, given, files, sweep, multistart, problem, self._problem
                )

    def _label_of(self, given: Mapping[str, Any], problem: Mapping[str, Any]) -> str:
        """Without a label of its own, an entry is told from others by its problem parameters."""
        settings = [
            self._parameters.setting(name, given[name])
            for name, values in self._parameters.values.items()
            if len(values) > 1
        ]
        settings += [
            self._problem.setting(name, problem[name])
            for name, values in self._problem.values.items()
            if len(values) > 1 or not self._label
        ]
        label = self._label or self._entry.name
        return f"{label} ({', '.join(settings)})" if settings else label


class _ProblemSweep:
    """One entry under `problem`, with what it takes from the top level of the config."""

    def __init__(self, config: Config, key: Key) -> None:
        self._config = config
        self._key = key
        self._section = config.problems[key]
        with config.document.at(*key, "name"):
            self.entry = PROBLEMS[self._section.name]
        self._parameters = self._parameter_sweep()
        self._stops = Sweep(config.document, STOP_SIGNATURE.parameters, ("stop",))
        self._stops.add(("stop",), config.top.stop)
        self._stops.add((*key, "stop"), self._section.stop)
        self._seeds = self._read_seeds()
        self._random_start = self._read_random_start()

    @property
    def size(self) -> int:
        """The number of runs that each method has on this entry."""
        return self._parameters.size * self._stops.size * len(self._seeds)

    def cells(self, methods: list[Method]) -> Iterator[PlannedCell]:
        """Give a cell for each combination of parameters and stopping rule."""
        known = self.entry.signature.parameters
        # A parameter with no default may be left to the algorithms' entries.
        left_to_methods = {
            name: value
            for method in methods
            for name, value in method.problem.items()
            if name in known and known[name].default is REQUIRED
        }
        for given in self._parameters:
            parameters, files = self._resolved(left_to_methods | given, self._parameters)
            overriding = partial(self._overridden, given, bool(left_to_methods))
            for limits in self._stops:
                with self._stops.locating_errors():
                    stop = _stop(limits, numeric(parameters))
                start = self._random_start
                yield PlannedCell(
                    self._key, self.entry, parameters, files, start, stop, self._seeds, overriding
                )

    def _overridden(
        self, given: dict[str, Any], is_incomplete: bool, cell: PlannedCell, method: Method
    ) -> PlannedCell:
        known = self.entry.signature.parameters
        own = {name: value for name, value in method.problem.items() if name in known}
        if not (own or is_incomplete):
            return cell
        sweep = self._parameters.overridden_by(method.problem_sweep)
        parameters, files = self._resolved(given | own, sweep)
        return replace(cell, parameters=parameters, data_files=files)

    def _resolved(
        self, given: dict[str, Any], sweep: Sweep
    ) -> tuple[dict[str, Any], dict[str, str]]:
        """Return the checked values of all parameters, and the digests of their files."""
        signature = self.entry.signature
        folder = self._config.folder
        with sweep.locating_errors():
            parameters = signature.resolve_mutually(given)
            files = _data_files(signature, parameters, folder)
            paths = {name: folder / parameters[name] for name in files}
            self._preflight(parameters | paths, given)
        return parameters, files

    def _parameter_sweep(self) -> Sweep:
        document = self._config.document
        key = self._key
        section = self._section
        accepted = self.entry.signature.parameters
        dimensions = self._config.top.dimensions
        shared = {name: value for name, value in dimensions.items() if name in accepted}
        for name in accepted:
            if name in RESERVED:
                message = f'its parameter "{name}" is also a column of runs.csv. Rename it.'
                raise document.error((*key, "name"), message)
        for name in section.parameters:
            if name in section.dimensions:
                raise document.error((*key, "parameters", name), "is a dimension too. Keep one.")
        # Among several problems, one may set its own. For a lone one that can only be a slip.
        if len(self._config.problems) == 1:
            for name in shared:
                if name in section.parameters or name in section.dimensions:
                    raise document.error(("dimensions", name), "the problem sets it too. Keep one.")

        sweep = Sweep(document, accepted, (*key, "parameters"))
        sweep.add(("dimensions",), shared)
        sweep.add((*key, "dimensions"), section.dimensions)
        sweep.add((*key, "parameters"), section.parameters)
        return sweep

    def _read_seeds(self) -> range | list[int]:
        if self._section.seeds is None:
            with self._config.document.at("seeds"):
                return _seeds(self._config.top.seeds)
        with self._config.document.at(*self._key, "seeds"):
            return _seeds(self._section.seeds)

    def _read_random_start(self) -> RandomStart:
        given = self._section.random_start
        if isinstance(given, bool):
            return given
        box = validate(self._config.document, StartBox, given, (*self._key, "random_start"))
        return box.low, box.high

    def _preflight(self, parameters: dict[str, Any], stated: Iterable[str]) -> None:
        if self.entry.preflight is None:
            return
        try:
            size = self.entry.preflight(**parameters)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the problem's preflight failed: {describe(error)}") from None
        if size > MAX_INSTANCE_BYTES:
            given = numeric({name: parameters[name] for name in stated})
            largest = max(given, key=lambda name: given[name], default=None)
            raise InputError(
                f"an instance needs about {size // _GIB:,} GiB of memory, over the limit of "
                f"{MAX_INSTANCE_BYTES // _GIB} GiB. Use smaller dimensions.",
                largest,
            )


def _require_known_dimensions(config: Config, problems: list[_ProblemSweep]) -> None:
    known = {name for problem in problems for name in problem.entry.signature.parameters}
    for name in config.top.dimensions:
        if name not in known:
            raise config.document.error(("dimensions", name), unknown("dimension", name, known))


def _require_few_enough_runs(
    config: Config, problems: list[_ProblemSweep], algorithms: list[_AlgorithmSweep]
) -> None:
    runs = sum(problem.size for problem in problems) * sum(each.size for each in algorithms)
    if runs <= MAX_RUNS:
        return
    message = f"{runs:,} runs are over the limit of {MAX_RUNS:,}. Split the experiment."
    if config.top.seeds == 1:
        raise config.document.error(("problem",), message)
    raise config.document.error(("seeds",), message)


def _needs_the_instance(parameter: Parameter, value: Any, names: Mapping[str, float]) -> bool:
    """Tell whether a value is an expression in L or n, and refuse one with an unknown variable."""
    known_later = _KNOWN_LATER - names.keys()
    allowed = dict.fromkeys([*names, *known_later])
    if parameter.is_schedule:
        allowed["k"] = None
    try:
        expression = parameter.expression(value, allowed)
        if expression is None:
            return False
        expression.require(allowed)
    except InputError as error:
        raise InputError(error.reason, parameter.name) from None
    return not known_later.isdisjoint(expression.variables)


def _seeds(given: Any) -> range | list[int]:
    if is_range(given) or isinstance(given, list):
        given = expanded(as_list(given))
    numbers = [_as_whole_number(value) for value in as_list(given)]
    if not all(type(number) is int and 0 <= number <= MAX_SEED for number in numbers):
        raise InputError(
            f"must be a count, or a list of whole numbers up to {MAX_SEED:,}, not {brief(given)}."
        )
    seeds: range | list[int] = numbers
    if not isinstance(given, list):
        seeds = range(numbers[0])
    if not seeds:
        raise InputError("the sweep is empty. Give a count of 1 or more, or a list of seeds.")
    if len(set(numbers)) < len(numbers):
        raise InputError("a seed is repeated. Keep one of each.")
    return seeds


def _as_whole_number(value: Any) -> Any:
    """Turn 1e3 and "7" into integers, and leave anything else as it is."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, str) and value.isdecimal() and len(value) <= _MAX_SEED_DIGITS:
        return int(value)
    return value


def _stop(given: Mapping[str, Any], names: Mapping[str, float]) -> Stop:
    """Pass on only what the config gives, or a default `rule` or `tol` would count as stated."""
    resolved = STOP_SIGNATURE.resolve(given, names)
    return Stop(**{name: resolved[name] for name in given})


def _data_files(signature: Signature, values: Mapping[str, Any], folder: Path) -> dict[str, str]:
    """Return the digest of each file that a `Path` parameter names."""
    files = {}
    for name, value in values.items():
        if signature.parameters[name].is_path and value is not None:
            path = folder / str(value)
            files[name] = file_digest(path)
            if files[name] == ABSENT:
                raise InputError(f"no file {path}. Paths start at the config.", name)
    return files
