"""What the driver and the workers send each other."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from dcbench.bench.planning.fingerprint import Fingerprint
from dcbench.common.arrays import Vector
from dcbench.dc.layout import Layout
from dcbench.dc.solving.cost import DEFAULT_COST
from dcbench.dc.solving.result import Result
from dcbench.dc.solving.stopping import Stop

RandomStart = tuple[float, float] | bool
"""The bounds of each coordinate of a random start. True is a box around the problem's own."""


@dataclass(frozen=True, slots=True)
class Instance:
    """A problem with its data and start.

    Attributes
    ----------
    key : str
        A digest of the problem's code and arguments.
    problem : str
        Its registered name.
    parameters : dict
        Those that differ from their defaults.
    seed : int
        The seed of its data and of a random start.
    random_start : RandomStart
        False for the problem's own start.
    data_files : dict
        For each `Path` parameter, the digest that its file must have.
    max_setup_seconds : float or None
        The limit on building it, and on other work off the clock.
    """

    key: str
    problem: str
    parameters: dict[str, Any]
    seed: int
    random_start: RandomStart
    data_files: dict[str, str]
    max_setup_seconds: float | None


@dataclass(frozen=True, slots=True)
class RunSpec:
    """One run.

    Attributes
    ----------
    key : str
        A digest of everything known to decide its outcome.
    instance : Instance
        What it solves.
    algorithm : str
        A registered name. With "", the instance is only built anew, and its metrics are taken
        at `point`.
    parameters : dict
        The algorithm's, which may be expressions.
    data_files : dict
        For each `Path` parameter of the algorithm, the digest that its file must have.
    stop : Stop
        When it ends.
    warm_up : int or None
        The untimed iterations before it. With None, a first run that may have compiled code is
        done again.
    point : ndarray or None
        See `algorithm`.
    multistart : bool
        Whether the method is restarted until a limit is reached.
    traced : tuple of str
        The metrics, or "stationarity", to record along the run.
    wants_samples : bool
        Whether its `Setup` is to have `samples`.
    cost : str
        What its `max_cost` limits, and what its restarts add up.
    """

    key: str
    instance: Instance
    algorithm: str
    parameters: dict[str, Any]
    data_files: dict[str, str]
    stop: Stop
    warm_up: int | None = None
    point: Vector | None = None
    multistart: bool = False
    traced: tuple[str, ...] = ()
    wants_samples: bool = False
    cost: str = DEFAULT_COST


class SampledValues(NamedTuple):
    """An instance's reported objective and its metrics, at a point that no run chose."""

    objective: float
    metrics: dict[str, float]
    is_feasible: bool


@dataclass(frozen=True, slots=True)
class Setup:
    """What building an instance showed: how long it took, and what the store keeps of it."""

    seconds: float = 0.0
    optimum: float | None = None
    fingerprint: Fingerprint = field(default_factory=Fingerprint)
    unit: float | None = None
    layout: Layout | None = None
    sense: int = 1
    has_constraints: bool = False
    metrics: tuple[str, ...] = ()
    samples: tuple[SampledValues, ...] = ()
    oracles: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Record:
    """A finished run.

    `inputs` has digests of the files and names that its plugins were seen to use. `doubt`, if
    there is one, says why the next resume should do it again. `picture` is a stored `Picture`.
    """

    key: str
    result: Result
    host: str
    setup: Setup = field(default_factory=Setup)
    warnings: tuple[str, ...] = ()
    inputs: dict[str, str] = field(default_factory=dict)
    doubt: str = ""
    picture: bytes | None = None


@dataclass(frozen=True)
class Environment:
    """What a worker loads, and what it must find for its code to be the driver's.

    Attributes
    ----------
    folder : Path
        The folder at which the config's paths start.
    plugins : list of str
        The absolute path or the module name of each plugin.
    problems, algorithms : dict
        The digest of the code behind each name that the plan uses.
    solver : str
        The revision of the solve loop.
    files : list of Path
        The code and data to send to a cluster.
    """

    folder: Path
    plugins: list[str]
    problems: dict[str, str]
    algorithms: dict[str, str]
    solver: str
    files: list[Path]
