"""Problems and algorithms by name."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from dcbench.common.errors import InputError, describe, unknown
from dcbench.common.signatures import Signature
from dcbench.dc.problem import Problem
from dcbench.dc.solving.step import Guarantee, Step

ENTRY_POINT_GROUP = "dcbench.plugins"
LOOKUP_EVENT = "dcbench.lookup"
"""The audit event of a look-up by name, from which a worker learns what a plugin depends on."""


class Site(NamedTuple):
    """The top-level statement that registered a name."""

    module: str
    file: str
    line: int


def _registering_site() -> Site:
    frame = sys._getframe()
    while frame.f_code.co_name != "<module>" and frame.f_back:
        frame = frame.f_back
    return Site(frame.f_globals.get("__name__", ""), frame.f_code.co_filename, frame.f_lineno)


@dataclass(frozen=True, eq=False)
class Entry:
    """A registered function, with its name and its parameters."""

    kind: ClassVar[str]
    name: str
    function: Callable[..., Any]
    signature: Signature
    site: Site = field(default_factory=_registering_site, init=False)

    @property
    def summary(self) -> str:
        """The first paragraph of the function's docstring, on one line."""
        docstring = inspect.getdoc(self.function) or ""
        first_paragraph = docstring.split("\n\n")[0]
        return first_paragraph.replace("\n", " ")


@dataclass(frozen=True, eq=False)
class ProblemEntry(Entry):
    """A family of problems. `register_problem` describes the fields."""

    kind = "problem"
    preflight: Callable[..., float] | None

    def build(self, resolved: Mapping[str, Any], seed: int) -> Problem:
        """The instance for these evaluated parameters and this seed."""
        problem = self.function(**self.signature.keywords(resolved, seed))
        if not isinstance(problem, Problem):
            raise InputError(f"{self.name} returned {type(problem).__name__}, not a Problem.")
        return problem


@dataclass(frozen=True, eq=False)
class AlgorithmEntry(Entry):
    """An algorithm. `register_algorithm` describes the fields; `files` are a program's scripts."""

    kind = "algorithm"
    needs: Sequence[str]
    guarantees: Sequence[Guarantee]
    preload: Sequence[str]
    takes_constraints: bool = False
    files: Sequence[Path] = ()


AnyEntry = TypeVar("AnyEntry", bound=Entry)


class Registry(Generic[AnyEntry]):
    """Entries by name. Installed plugins are loaded only once a name is not found."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.loaded: dict[str, AnyEntry] = {}

    def add(self, entry: AnyEntry) -> None:
        """Register the entry, unless another function has its name."""
        taken = self.loaded.get(entry.name)
        # The same function may be defined again, as a notebook cell does.
        if taken and _origin(taken) != _origin(entry):
            raise InputError(
                f'the {self.kind} name "{entry.name}" is taken by {_origin(taken)}. Choose another.'
            )
        self.loaded[entry.name] = entry

    def __getitem__(self, name: str) -> AnyEntry:
        if name not in self.loaded:
            load_entry_points()
        if name not in self.loaded:
            raise InputError(unknown(self.kind, name, sorted(self.loaded)))
        sys.audit(LOOKUP_EVENT, self.loaded[name])  # one plugin may run another by name
        return self.loaded[name]

    def entries(self) -> list[AnyEntry]:
        """Every entry in the order of the names, those of installed plugins included."""
        load_entry_points()
        return [self.loaded[name] for name in sorted(self.loaded)]


def _origin(entry: Entry) -> str:
    name = getattr(entry.function, "__qualname__", entry.name)
    return f"{entry.function.__module__}.{name}"


@cache
def load_entry_points() -> set[str]:
    """Load the plugins of installed packages, once, and give the names of those packages."""
    from importlib.metadata import entry_points

    points = entry_points(group=ENTRY_POINT_GROUP)
    for point in points:
        try:
            point.load()
        except Exception as error:  # one broken package must not disable the others
            warnings.warn(f"plugin {point.value} did not load: {describe(error)}", stacklevel=2)
    return {point.module.partition(".")[0] for point in points}


PROBLEMS: Registry[ProblemEntry] = Registry(ProblemEntry.kind)
ALGORITHMS: Registry[AlgorithmEntry] = Registry(AlgorithmEntry.kind)

Builder = TypeVar("Builder", bound=Callable[..., Problem])
Method = TypeVar("Method", bound=Callable[..., Iterator[Step]])


def register_problem(
    name: str, *, preflight: Callable[..., float] | None = None
) -> Callable[[Builder], Builder]:
    """Make a decorator that registers a family of problems, for configs and `make_problem`.

    The decorated function takes keywords and returns a `Problem`. Its keywords are the family's
    parameters, and are checked against their annotations before any work. A function that uses
    randomness must ask for the keyword `seed`.

    Parameters
    ----------
    name : str
        The name by which a config asks for it.
    preflight : callable, optional
        It is called with the same parameters before any work starts. It returns the bytes that an
        instance needs, or raises `InputError`.

    Returns
    -------
    callable
        The decorator, which returns the function unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> import dcbench
    >>> @dcbench.register_problem("nearest")
    ... def nearest(*, n: int = 10, seed: int = 0):
    ...     point = np.random.default_rng(seed).standard_normal(n)
    ...     return dcbench.Problem(np.zeros(n), dcbench.parts.least_squares(np.eye(n), point))
    >>> dcbench.make_problem("nearest", n=3).x0
    array([0., 0., 0.])
    """
    require_valid(name)

    def register(function: Builder) -> Builder:
        PROBLEMS.add(ProblemEntry(name, function, Signature(function), preflight))
        return function

    return register


def register_algorithm(
    name: str,
    *,
    needs: Sequence[str] = (),
    guarantees: Sequence[Guarantee] = (),
    preload: Sequence[str] = (),
    constraints: bool = False,
) -> Callable[[Method], Method]:
    """Make a decorator that registers an algorithm, for configs and `solve`.

    The decorated function is an endless generator. It takes a `Problem` on a flat real vector and
    keyword parameters, and yields a `Step` for each iteration. It does not stop, time or record.
    A keyword `seed` gets the run's seed, and a keyword ``stop: Stop`` its stopping rule.

    Parameters
    ----------
    name : str
        The name by which a config asks for it.
    needs : list of str, optional
        What a problem must offer, or the run is skipped: "prox", "subgradient" (of h),
        "g_subgradient", "lipschitz", "convex_phi", "smooth", "penalty_prox", or the name of one
        of the problem's `oracles`.
    guarantees : list of callable, optional
        Inequalities for ``dcbench check``. Each takes a `Move`, and returns (value, bound) where
        the theory says value <= bound, or None where it says nothing.
    preload : list of str, optional
        Modules that it imports as it runs, so that they load off the clock.
    constraints : bool, optional
        Whether it takes constraints. If not, it is skipped on a problem that has any.

    Returns
    -------
    callable
        The decorator, which returns the function unchanged.

    Examples
    --------
    >>> import dcbench
    >>> @dcbench.register_algorithm("damped", needs=["prox", "subgradient", "lipschitz"])
    ... def damped(problem, *, damping: float = 0.8):
    ...     x = problem.x0
    ...     while True:
    ...         y = problem.proximal_step(x, 1.1 * problem.lipschitz)
    ...         x = x + damping * (y - x)
    ...         yield dcbench.Step(x, proximal_point=y)
    >>> dcbench.solve(dcbench.make_problem("sparse_regression"), "damped").status
    'converged'
    """
    require_valid(name, needs)

    def register(function: Method) -> Method:
        signature = Signature(function, skip=1)
        ALGORITHMS.add(
            AlgorithmEntry(name, function, signature, needs, guarantees, preload, constraints)
        )
        return function

    return register


def require_valid(name: object, needs: Sequence[str] = ()) -> None:
    """Refuse a decorator that was used without a name, or with needs that are not names."""
    if not isinstance(name, str) or not name:
        raise InputError('the decorator needs a name, as in @register_algorithm("mine").')
    if isinstance(needs, str) or not all(str(need).isidentifier() for need in needs):
        raise InputError('must be a list of names, as in ["prox", "lmo"].', "needs")


def make_problem(name: str, /, *, seed: int = 0, **parameters: Any) -> Problem:
    """Build an instance of a registered problem.

    Parameters
    ----------
    name : str
        The family. ``dcbench list`` shows them all, with their parameters.
    seed : int, optional
        It fixes whatever is random in the instance.
    **parameters
        The family's own. One may be an expression in the others, as in ``p="2*n"``.

    Returns
    -------
    Problem
        The instance.

    Examples
    --------
    >>> import dcbench
    >>> dcbench.make_problem("sparse_regression", n=20, p="2*n", seed=1).x0.shape
    (40,)
    """
    entry = PROBLEMS[name]
    return entry.build(entry.signature.resolve_mutually(parameters), seed)
