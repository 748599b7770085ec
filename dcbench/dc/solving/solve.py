"""Running one algorithm on one problem."""

import importlib
import math
import traceback
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from dcbench.common.arrays import as_float
from dcbench.common.errors import InputError, Skip, describe
from dcbench.common.expressions import parse
from dcbench.dc import needs
from dcbench.dc.isolation import READ_ONLY_ADVICE, isolated
from dcbench.dc.problem import Problem
from dcbench.dc.registry import ALGORITHMS, AlgorithmEntry
from dcbench.dc.solving.cost import DEFAULT_COST, checked_cost, cost_of
from dcbench.dc.solving.loop import Loop, Watchers
from dcbench.dc.solving.multistart import MultistartLoop
from dcbench.dc.solving.result import Result
from dcbench.dc.solving.starts import further_starts
from dcbench.dc.solving.stopper import Ending
from dcbench.dc.solving.stopping import STOP_SIGNATURE, Stop
from dcbench.dc.solving.stopwatch import Stopwatch

_NO_WATCHERS = Watchers()


def solve(
    problem: Problem,
    algorithm: str = "auto",
    *,
    stop: Stop | None = None,
    seed: int = 0,
    multistart: bool | None = None,
    cost: Any = None,
    **parameters: Any,
) -> Result:
    """Run a registered algorithm on a problem.

    Parameters
    ----------
    problem : Problem
        What to minimise, and from where.
    algorithm : str, optional
        The method's name. ``dcbench list`` shows them all, with their parameters.
    stop : Stop, optional
        The stopping rule and the limits.
    seed : int, optional
        For an algorithm that uses randomness, and for the starts of `multistart`.
    multistart : bool, optional
        Restart the method whenever it stops, until a limit is reached, and answer with the best
        feasible point. For one seed, every method gets the same starts.
    cost : str, optional
        What `Stop.max_cost` limits, and what the result's `cost` is. It is a count or an expression
        in counts, such as ``"gradient_evals + batch_slope_evals"``. It may also use `iterations`,
        `seconds`, `cpu_seconds` and names in the steps' `info`. The default is `evaluations`.
    **parameters
        The algorithm's own. A number may be an expression in n and L, such as ``"2*L"``.

    Returns
    -------
    Result
        The last point, and how the run went. Whatever goes wrong in the run becomes its status.

    Raises
    ------
    InputError
        For an unknown name or a bad parameter, before any work.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("trig_quartic", n=5)
    >>> result = dcbench.solve(problem, "boosted_proximal", prox_weight="2*L")
    >>> result.status, result.x.round(3)
    ('converged', array([6.283, 6.283, 6.283, 6.283, 6.283]))
    """
    if not isinstance(problem, Problem):
        raise InputError(
            "must be a Problem; make_problem(name) builds a registered one.", "problem"
        )
    if not isinstance(stop, Stop | None):
        raise InputError("must be a dcbench.Stop.", "stop")
    entry = ALGORITHMS[algorithm]
    for name in parameters:
        if name in STOP_SIGNATURE.parameters and name not in entry.signature.parameters:
            raise InputError(f"give it as stop=dcbench.Stop({name}=...).", name)
    own = {"multistart": multistart, "cost": cost}
    for name in own.keys() & entry.signature.parameters:  # a plugin's own parameter comes first
        if (value := own.pop(name)) is not None:
            parameters[name] = value
    multistart = own.get("multistart")
    cost = checked_cost(own.get("cost") or DEFAULT_COST, problem.oracles)
    if not isinstance(multistart, bool | None):
        raise InputError("must be True or False.", "multistart")
    flat = problem.flat
    resolved = entry.signature.resolve(parameters, variables(flat, {}))
    entry.signature.keywords(resolved, seed)  # parameters may be wrong in combination

    result = run(
        flat, entry, resolved, stop or Stop(), seed, multistart=bool(multistart), cost=cost
    )
    result = replace(with_metrics(flat, result), cost=cost_of(result, cost))
    if problem.variables:
        result = replace(result, variables=problem.variables(result.x))
    if flat is not problem:
        result = replace(result, x=problem.layout.restore(result.x))
    return result


def variables(problem: Problem, known: Mapping[str, float]) -> dict[str, float]:
    """What an algorithm's parameters may refer to: n, L if it is known, and the `known` names."""
    names: dict[str, float] = {"n": problem.x0.size}
    if problem.lipschitz is not None:
        names["L"] = problem.lipschitz
    return names | dict(known)


def run(
    problem: Problem,
    entry: AlgorithmEntry,
    parameters: Mapping[str, Any],
    stop: Stop,
    seed: int,
    watchers: Watchers = _NO_WATCHERS,
    *,
    multistart: bool = False,
    cost: str = DEFAULT_COST,
) -> Result:
    """Do one run on a flat problem, with `parameters` that are resolved already.

    No exception escapes. The result lacks its metrics, which `with_metrics` adds.
    """
    clock = Stopwatch(perf_counter, watchers.pace)
    loop = (MultistartLoop if multistart else Loop)(problem, stop, parse(cost), clock, watchers)
    starts = None
    if isinstance(loop, MultistartLoop):
        starts = loop.starts = further_starts(isolated(problem), seed)
    # Overflow in a trial point is ordinary; the loop judges the iterates themselves.
    with np.errstate(all="ignore"):
        try:
            needs.admit(problem, entry.takes_constraints)
            needs.require(problem, entry.needs)
            for module in entry.preload:
                importlib.import_module(module)
            keywords = entry.signature.keywords(parameters, seed)
            if entry.signature.takes_stop:
                keywords["stop"] = stop
            if entry.signature.takes_starts:
                keywords["starts"] = starts
            return loop.run(partial(entry.function, **keywords))
        except Skip as reason:
            return Result("skipped", f"{entry.name} {reason}", x=problem.x0.copy())
        except Exception as error:
            message = describe(error)
            if "read-only" in message:
                message += f". {READ_ONLY_ADVICE}"
            return loop.result(Ending("error", message), traceback=traceback.format_exc())


def with_metrics(problem: Problem, result: Result) -> Result:
    """The result with the problem's metrics at its point. A metric that fails makes it an error."""
    if not problem.metrics or math.isnan(result.objective):
        return result
    metrics = {}
    try:
        with np.errstate(all="ignore"):
            for name, metric in problem.metrics.items():
                metrics[str(name)] = _one_number(name, metric(result.x.copy()))
    except Exception as error:
        return replace(
            result,
            status="error",
            message=describe(error),
            objective=math.nan,
            stationarity=math.nan,
            critical=None,
            traceback=traceback.format_exc(),
        )
    return replace(result, metrics=metrics)


def _one_number(name: str, value: float) -> float:
    if np.size(value) != 1:
        raise InputError(f"the problem's metric {name} must give one number, not an array.")
    return as_float(value)
