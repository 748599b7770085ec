"""What the driver and the workers send each other."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dcbench.core.result import Result
from dcbench.core.stopping import Stop

# `True` is a box around the problem's own start.
RandomStart = tuple[float, float] | bool


@dataclass(frozen=True, slots=True)
class Instance:
    """A problem with its data and start. `key` is the same where the function f is."""

    key: str
    problem: str
    parameters: dict[str, Any]
    seed: int
    random_start: RandomStart
    data_files: dict[str, str]
    max_setup_seconds: float | None


@dataclass(frozen=True, slots=True)
class RunSpec:
    """One run. `key` is a digest of everything that decides its outcome."""

    key: str
    instance: Instance
    algorithm: str
    parameters: dict[str, Any]
    data_files: dict[str, str]
    stop: Stop


@dataclass(frozen=True, slots=True)
class Record:
    """A finished run. `files` has digests of what its plugins read on their own."""

    key: str
    result: Result
    host: str
    setup_seconds: float = 0.0
    optimum: float | None = None
    warnings: tuple[str, ...] = ()
    files: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Environment:
    """What a worker loads, and the digest that it must find for each name's code."""

    folder: Path
    plugins: list[str]
    problems: dict[str, str]
    algorithms: dict[str, str]
    files: list[Path]
    max_idle_seconds: float | None = None
