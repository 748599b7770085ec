"""The keys of a config, and their types."""

import math
import operator
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

import pydantic
from pydantic import BeforeValidator, Field

from dcbench.bench.planning.cells import as_number
from dcbench.bench.planning.document import Document, Key
from dcbench.common.errors import InputError, brief, unknown
from dcbench.common.parameters import Fraction, Positive, reword
from dcbench.dc.solving.cost import DEFAULT_COST, cost_variables

MAX_SEED = 2**32 - 1
WARM_UP_ITERATIONS = 3

_MAX_FAULTS_SHOWN = 10
_MAX_QUOTED_LENGTH = 200
# A separator or a control character, or nothing but dots.
_PATH_LIKE = re.compile(r"[/\\\x00-\x1f]|^\.+$")
_CRITERION = re.compile(r"(?P<measure>[^<>]+)(?P<relation>[<>]=?)(?P<bound>[^<>]+)")
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def as_list(value: Any) -> list[Any]:
    """Return a list as it is, and any other value as a list of one."""
    if isinstance(value, list):
        return value
    return [value]


Words = Annotated[list[str], BeforeValidator(as_list)]
Title = Annotated[str, Field(min_length=1, max_length=200)]


class Section(pydantic.BaseModel):
    """A mapping in a config. Its fields are the keys that it may have; see docs/configs.md."""

    model_config = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _drop_empty(cls, given: Any) -> Any:
        """Treat `parameters:` with nothing under it as if it were left out."""
        if not isinstance(given, dict):
            return given
        known = cls.model_fields
        return {
            key: value
            for key, value in given.items()
            if value not in (None, "") or key not in known
        }


class StartBox(Section):
    """The bounds of each coordinate of a random start."""

    low: float
    high: float

    @pydantic.model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low < self.high:
            raise ValueError("low must be below high.")
        return self


class ProblemSection(Section):
    """An entry under `problem`. Its values are checked as its sweep is expanded."""

    name: str
    parameters: dict[str, Any] = {}
    dimensions: dict[str, Any] = {}
    stop: dict[str, Any] = {}
    seeds: Any = None
    random_start: Any = False
    optimum: Any = None


class AlgorithmSection(Section):
    """An entry under `algorithms`."""

    name: str
    label: Title | None = None
    parameters: dict[str, Any] = {}
    problem: dict[str, Any] = {}
    multistart: Any = False

    @pydantic.field_validator("multistart")
    @classmethod
    def _true_or_false(cls, given: Any) -> Any:
        values = as_list(given)
        if not values or not all(isinstance(value, bool) for value in values):
            raise ValueError(
                "must be true or false. Restarts go on until a limit under `stop`, such as "
                "max_evaluations."
            )
        if len(set(values)) < len(values):
            raise ValueError("the sweep repeats a value. Keep one of each.")
        return given


class Criterion(NamedTuple):
    """What makes a run a success, such as recovery_error < 0.001."""

    measure: str
    relation: str
    bound: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read one as a config writes it, or raise a ValueError."""
        match = _CRITERION.fullmatch(text)
        if match:
            bound = as_number(match["bound"].strip())
            if bound is not None and math.isfinite(bound):
                return cls(match["measure"].strip(), match["relation"], bound)
        raise ValueError("must compare a metric with a number, as in recovery_error < 1e-3.")

    def holds_for(self, value: float) -> bool:
        """Tell whether a value of the measure meets it. NaN does not."""
        return bool(_RELATIONS[self.relation](value, self.bound))

    def __str__(self) -> str:
        return f"{self.measure} {self.relation} {self.bound:.10g}"


class ReportSection(Section):
    """How tables are laid out, and what counts as solved."""

    layout: Literal["wide", "long", "by_measure"] = "long"
    columns: Words = []
    names: dict[Title, Title] = {}
    latex: dict[Title, Title] = {}
    maximise: Words = []
    minimise: Words = []
    rank_by: Title | None = None
    note: str | None = None
    digits: Annotated[int, Field(ge=2, le=17)] = 6
    accuracy: Fraction = 1e-4
    success: str | None = None
    heat_map: Words = []

    @pydantic.field_validator("success")
    @classmethod
    def _is_criterion(cls, given: str) -> str:
        Criterion.parse(given)
        return given

    @pydantic.field_validator("heat_map")
    @classmethod
    def _is_pair(cls, given: list[str]) -> list[str]:
        if given and not len(given) == len(set(given)) == 2:
            raise ValueError("must name two swept parameters, across and then up, as in [m, s].")
        return given

    @pydantic.field_validator("maximise", "minimise")
    @classmethod
    def _are_metrics(cls, given: list[str], info: pydantic.ValidationInfo) -> list[str]:
        for name in given:
            if name == "objective":
                raise ValueError("the problem itself says whether its objective is maximised.")
            if name in info.data.get("maximise", []):
                raise ValueError(f"{brief(name)} is under `maximise` too. Keep one.")
        return given

    def name_of(self, key: str, default: str | None = None) -> str:
        """Return what a heading or an axis calls a measure or a parameter."""
        return self.names.get(key, default or key)

    @property
    def criterion(self) -> Criterion | None:
        """What `success` says, or None if a success is a run that solves its instance."""
        if self.success is None:
            return None
        return Criterion.parse(self.success)


class TopLevel(Section):
    """The keys at the top of a config. Those of type Any have several forms, checked later."""

    name: Title | None = None
    paths_from: str = "."
    plugins: Words = []
    problem: Any
    dimensions: dict[str, Any] = {}
    seeds: Any = 1
    algorithms: Any
    stop: dict[str, Any] = {}
    max_setup_seconds: Positive | None = None
    published: str | None = None
    report: Any = {}
    warm_up: Any = None
    trace: Words = []
    cost: str = DEFAULT_COST

    @pydantic.field_validator("cost")
    @classmethod
    def _is_arithmetic(cls, given: str) -> str:
        try:
            cost_variables(given)
        except InputError as error:
            raise ValueError(error.reason) from None
        return " ".join(given.split())

    @pydantic.field_validator("warm_up")
    @classmethod
    def _count(cls, given: Any) -> Any:
        if not isinstance(given, int) or given < 0:
            raise ValueError("must be true, false or a number of iterations.")
        return given

    @property
    def warm_up_iterations(self) -> int | None:
        """The untimed iterations before each run, or None if the config leaves that open."""
        if self.warm_up is None:
            return None
        if self.warm_up is True:
            return WARM_UP_ITERATIONS
        return int(self.warm_up)


@dataclass(frozen=True)
class Config:
    """A config whose keys are checked. `problems` and `algorithms` go by their `document` keys."""

    document: Document
    name: str
    top: TopLevel
    problems: dict[Key, ProblemSection]
    algorithms: dict[Key, AlgorithmSection]
    report: ReportSection

    @property
    def folder(self) -> Path:
        """The folder at which the config's paths start."""
        return self.document.path.parent / self.top.paths_from

    def resolved(self) -> dict[str, Any]:
        """Return the config as plain data, with overrides, merges and defaults applied."""
        return self.top.model_dump() | {
            "name": self.name,
            "problem": [section.model_dump() for section in self.problems.values()],
            "algorithms": [section.model_dump() for section in self.algorithms.values()],
            "report": self.report.model_dump(),
        }


Model = TypeVar("Model", bound=Section)


def load_config(source: Path | Mapping[str, Any], overrides: Sequence[str] = ()) -> Config:
    """Read a YAML file or a mapping, apply overrides like "stop.tol=1e-3", and check the keys."""
    document = Document(source)
    for assignment in overrides:
        document.override(assignment)
    top = validate(document, TopLevel, document.data, ())
    name = top.name or document.path.stem
    if _PATH_LIKE.search(name):
        raise document.error(("name",), "names the results folder, so it cannot be a path.")
    if not (document.path.parent / top.paths_from).is_dir():
        raise document.error(("paths_from",), "no such folder. It starts at the config's own.")
    return Config(
        document=document,
        name=name,
        top=top,
        problems=_entries(document, ProblemSection, "problem"),
        algorithms=_entries(document, AlgorithmSection, "algorithms"),
        report=validate(document, ReportSection, top.report, ("report",)),
    )


def _entries(document: Document, model: type[Model], name: str) -> dict[Key, Model]:
    given = document.data[name]
    if given == []:
        raise document.error((name,), "the list is empty. Give at least one name.")
    written: dict[Key, Any] = {(name,): given}
    if isinstance(given, list):
        written = {(name, index): entry for index, entry in enumerate(given)}
    return {key: _entry(document, model, entry, key) for key, entry in written.items()}


def _entry(document: Document, model: type[Model], given: Any, key: Key) -> Model:
    if isinstance(given, str):
        if "," in given:
            raise document.error(key, f"a list needs brackets: [{given[:_MAX_QUOTED_LENGTH]}].")
        given = {"name": given}
    return validate(document, model, given, key)


def validate(document: Document, model: type[Model], given: Any, key: Key) -> Model:
    """Check the value at a key against a model. The error has a line for each fault."""
    try:
        return model.model_validate(given)
    except pydantic.ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the news.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] == "missing")
        lines = []
        for fault in faults[:_MAX_FAULTS_SHOWN]:
            located = document.error((*key, *fault["loc"]), _explain(fault, model))
            lines.append(str(located))
        raise InputError("\n".join(lines)) from None


def _explain(fault: Any, model: type[Section]) -> str:
    match fault["type"]:
        case "extra_forbidden":
            message = unknown("key", fault["loc"][-1], model.model_fields)
            if "parameters" in model.model_fields and "Did you mean" not in message:
                message += " A parameter goes under `parameters`."
            return message
        case "missing":
            return "this key is required. Add it."
        case "model_type" | "dict_type":
            return reword("must be a mapping of `key: value`", fault["input"])
        case "value_error":
            return str(fault["ctx"]["error"])
        case _:
            return reword(fault["msg"], fault["input"])
