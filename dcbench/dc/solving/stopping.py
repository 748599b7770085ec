"""The settings that say when a run ends."""

from dataclasses import dataclass
from typing import Any, Literal

from dcbench.common.errors import InputError
from dcbench.common.parameters import NonNegative, Parameter, Positive, Size
from dcbench.common.signatures import Signature


class _Default:
    """Marks a default, so that it can be told from the same value as stated by a user."""


class _DefaultRule(str, _Default):
    pass


class _DefaultTolerance(float, _Default):
    pass


class _DefaultCount(int, _Default):
    pass


_RULE: Any = _DefaultRule("relative_step")
_TOL = _DefaultTolerance(1e-8)
_MAX_ITER = _DefaultCount(100_000)
_MAX_SECONDS = _DefaultTolerance(3600.0)


@dataclass(frozen=True, eq=False, repr=False)
class Stop:
    """When a run ends: once `rule` measures at most `tol`, or at a limit.

    If none of `rule`, `metric` and `tol` is given, a small step ends the run only at a critical
    point. Otherwise the rule is obeyed exactly, and the result's `critical` says what it was worth.

    Parameters
    ----------
    rule : str, optional
        What is measured after each iteration, from x to x+:

        - "relative_step": |x+ - x| / max(1, |x|)
        - "step": |x+ - x|
        - "change": |f(x+) - f(x)|
        - "relative_change": that over max(1, |f(x)|)
        - "stationarity": `Problem.stationarity` at x+
        - "target": the objective, which for a maximum must be at least `tol`
    tol : float, optional
        The value that the measure must reach.
    max_iter : int, optional
        The most iterations. The default gives way to any other limit that is stated.
    max_seconds : float or None, optional
        The most time that the algorithm itself may take.
    feasibility : float, optional
        A constraint may fail by this much, times the size of its sides if that is above 1.
    max_evaluations : int, optional
        The most calls that the algorithm may make to the problem's functions. It is never exceeded.
    metric : str, optional
        One of the problem's metrics, or a name in the steps' `info`, to measure in place of a rule.
    max_cost : float, optional
        The most that the run may cost, by the `cost` that `solve` or the config gives.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("sparse_regression")
    >>> dcbench.solve(problem, "proximal", stop=dcbench.Stop("step", 1e-9, max_iter=5)).status
    'max_iter'
    """

    rule: Literal[
        "relative_step", "step", "stationarity", "target", "change", "relative_change"
    ] = _RULE
    tol: float = _TOL
    max_iter: Size = _MAX_ITER
    max_seconds: Positive | None = _MAX_SECONDS
    feasibility: NonNegative = 1e-6
    max_evaluations: Size | None = None
    metric: str | None = None
    max_cost: Positive | None = None

    def __post_init__(self) -> None:
        for name, value in STOP_SIGNATURE.resolve(vars(self), {}).items():
            if self._gives(name):
                object.__setattr__(self, name, value)
        if self.rule != "target" and self.metric is None:
            _TOLERANCE.resolve(self.tol, {})
        if self.metric is not None and self._gives("rule"):
            raise InputError("takes the place of `rule`, so give only one of them.", "metric")

    def _gives(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and not isinstance(value, _Default)

    @property
    def is_stated(self) -> bool:
        """Whether the user gave `rule`, `metric` or `tol`."""
        return any(map(self._gives, ("rule", "metric", "tol")))

    @property
    def has_budget(self) -> bool:
        """Whether the user gave any limit."""
        return any(map(self._gives, ("max_iter", "max_seconds", "max_evaluations", "max_cost")))

    @property
    def in_effect(self) -> dict[str, Any]:
        """The settings that decide when a run ends. Equal ones give equal runs."""
        settings = {name: value for name, value in vars(self).items() if value is not None}
        if not self.is_stated:
            del settings["rule"], settings["tol"]
        if self.has_budget and not self._gives("max_iter"):
            del settings["max_iter"]
        return settings

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stop) and self.in_effect == other.in_effect

    def __hash__(self) -> int:
        return hash(frozenset(self.in_effect.items()))

    def __repr__(self) -> str:
        settings = [f"{name}={value!r}" for name, value in self.in_effect.items()]
        return f"Stop({', '.join(settings)})"


STOP_SIGNATURE = Signature(Stop)
_TOLERANCE = Parameter("tol", NonNegative, 0.0)
