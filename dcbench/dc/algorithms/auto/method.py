"""dcbench's default method. It goes by what a problem offers and by how the run goes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np

from dcbench.common.arrays import Starts, norm
from dcbench.common.parameters import Count
from dcbench.dc import needs
from dcbench.dc.algorithms.auto.perturbations import PERTURBATIONS, spread
from dcbench.dc.algorithms.auto.portfolio import Portfolio, is_lower
from dcbench.dc.algorithms.auto.search import Search
from dcbench.dc.algorithms.auto.strategies import Strategies
from dcbench.dc.algorithms.bundle import bundle
from dcbench.dc.algorithms.frank_wolfe import frank_wolfe
from dcbench.dc.algorithms.penalty_dca import penalty_dca
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_algorithm
from dcbench.dc.solving.step import Step
from dcbench.dc.solving.stopping import Stop

_LEAST_STEPS_FOR_PROBES = 400
# A probe of fewer steps counts as that share of a miss.
_FULL_PROBE = 10
# Points this near, relatively, are the same critical point.
_SAME_POINT = 0.01


@register_algorithm("auto", constraints=True, preload=("scipy.optimize",))
def auto(
    problem: Problem, *, stop: Stop, starts: Starts | None = None, probes: Count = 18
) -> Iterator[Step]:
    """Choose steps by what the problem offers and how the run goes, then probe (dcbench's own).

    It takes Barzilai-Borwein steps, and changes to L-BFGS or to momentum if those do not settle.
    On a problem that is not convex it then probes: it perturbs x, descends from there, and keeps
    what is lower. With `multistart` it instead spends the whole budget on restarts, perturbations
    and `continuation`, and gives most to whichever does best. With constraints it runs
    `penalty_dca`, and without a prox `frank_wolfe` or `bundle`.

    Parameters
    ----------
    problem : Problem
        Any that one of those methods can take.
    stop : Stop
        The run's rule and limits, which the run supplies.
    starts : iterator, optional
        With `multistart`, the starts that every method gets. The run supplies them.
    probes : int
        Without `multistart`, it stops probing after this many misses in a row. 0 turns off all
        searching, so that each start is one descent.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("sparse_regression")
    >>> result = dcbench.solve(problem, "auto")
    >>> result.status, round(result.objective, 4)
    ('converged', 1.1776)

    References
    ----------
    Barzilai and Borwein (1988), "Two-point step size gradient methods", for its first steps.
    """
    if problem.constraints or problem.subproblem:
        steps = penalty_dca(problem, stop=stop)
        return _noted(steps, "auto ran penalty_dca, for the constraints or CVXPY.")
    if not problem.penalty_prox:
        if not needs.offers(problem, ["prox"]):
            if needs.offers(problem, ["lmo", "subgradient"]):
                return _noted(frank_wolfe(problem), "auto ran frank_wolfe, as g has only an lmo.")
            needs.require(problem, ("g_subgradient", "subgradient"))
            return _noted(bundle(problem), "auto ran bundle, as g has only subgradients.")
        needs.require(problem, ["subgradient"])
    return _descend_and_search(problem, stop, starts, probes)


def _descend_and_search(
    problem: Problem, stop: Stop, starts: Starts | None, probes: int
) -> Iterator[Step]:
    """Descend to a critical point, look for a lower one, and polish the lowest."""
    # Half of each limit is kept for the end.
    deadline = perf_counter() + (stop.max_seconds or math.inf) / 2
    search = Search(problem, stop)
    first_objective = search.best.objective
    yield from search.settle()
    yield from search.rescale()

    is_convex = problem.h is None and (problem.phi is None or problem.phi.convex)
    if probes > 0 and not is_convex:
        if starts is None:
            yield from _probe_briefly(search, probes, stop.max_iter // 2, deadline)
        else:
            yield from _search_for_ever(search, starts, first_objective - search.best.objective)
    yield from search.polish()


def _probe_briefly(
    search: Search, most_misses: int, last_step: int, deadline: float
) -> Iterator[Step]:
    """Without a budget: perturb the best point and descend, for as long as it took to find."""
    local = search.local
    rng = np.random.default_rng(0)
    last_step = min(last_step, local.steps + max(_LEAST_STEPS_FOR_PROBES, local.steps))
    least_spread = spread(search.problem.x0) / 100  # a best point near 0 has none of its own
    tried = 0
    gains = 0
    misses = 0.0
    # Probes of every kind that all come back suggest that there is nowhere else to go.
    returns = 0
    while misses < most_misses and returns < len(PERTURBATIONS):
        if local.steps >= last_step or perf_counter() > deadline:
            return
        perturb = PERTURBATIONS[tried % len(PERTURBATIONS)]
        tried += 1
        record = search.best.objective
        steps_before = local.steps
        start = perturb(search.best.x, rng, least_spread)
        end = yield from search.probe(start, last_step - local.steps)
        misses += min(1.0, max(1, local.steps - steps_before) / _FULL_PROBE)
        if end and norm(end.x - search.best.x) <= _SAME_POINT * norm(search.best.x):
            returns += 1
        elif end:
            returns = 0

        if search.best.objective < record:
            yield from search.settle()
        if is_lower(search.best.objective, record):
            gains += 1
            misses = 0
            returns = 0
        search.note = f"Of {tried} probes from where they settled, {gains} led lower."


def _search_for_ever(search: Search, starts: Starts, first_decrease: float) -> Iterator[Step]:
    """With a budget: take turns between restarts, perturbations and continuations."""
    portfolio = Portfolio(Strategies(search, starts, first_decrease).suitable())
    while True:
        yield from portfolio.take_turn(search.best.objective)
        tried = [
            f"{strategy.attempts} {strategy.name} ({strategy.gains})"
            for strategy in portfolio.strategies
        ]
        search.note = f"auto tried, with the number that led lower: {', '.join(tried)}."


def _noted(steps: Iterator[Step], note: str) -> Iterator[Step]:
    return (replace(step, note=note) for step in steps)
