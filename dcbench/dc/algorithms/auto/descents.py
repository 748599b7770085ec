"""The ways downhill that `auto` chooses from. Each yields its iterates, with f if it is known."""

import math
from collections.abc import Generator, Iterator
from itertools import islice

from dcbench.common.arrays import Vector
from dcbench.dc.algorithms.steps.line_search import trials_along
from dcbench.dc.algorithms.steps.momentum import Momentum, has_overshot
from dcbench.dc.algorithms.steps.weights import Curvature
from dcbench.dc.descent.composite import ROUNDING, Composite, Trial, length_of
from dcbench.dc.descent.quasi_newton import InverseHessian, QuasiNewton
from dcbench.dc.descent.step_sizes import coordinate_step_sizes, find_step_size
from dcbench.dc.isolation import guarded
from dcbench.dc.problem import Problem

Descent = Iterator[Trial]

_SUFFICIENT_DECREASE = 1e-4
_MEMORY = 10
_SHORTEST = 1e-7
_MAX_RESCALED_TRIALS = 300
_MAX_TRIALS_WITH_A_SOLVER = 20


def quasi_newton(problem: Problem, start: Trial) -> Descent:
    """L-BFGS, for a differentiable g. It ends where its search fails, as at a kink of h."""
    inverse_hessian = InverseHessian(_MEMORY)
    here = start
    gradient = problem.gradient(here.x)
    step_size = 1 / (problem.lipschitz or 1.0)
    while True:
        direction = inverse_hessian.direction(gradient, step_size)
        there = _armijo(problem, here, direction, slope=gradient.dot(direction))
        if there is None:
            return
        yield there

        next_gradient = problem.gradient(there.x)
        s = there.x - here.x
        y = next_gradient - gradient
        s_dot_y = s.dot(y)
        if s_dot_y > 0:
            inverse_hessian.learn(s, y, s_dot_y)
            step_size = s_dot_y / y.dot(y)
        else:
            inverse_hessian.forget()
            step_size *= 4
        here = there
        gradient = next_gradient


def _armijo(problem: Problem, here: Trial, direction: Vector, slope: float) -> Trial | None:
    for t, trial in trials_along(problem.objective, here.x, direction, 1.0, 0.25, _SHORTEST):
        if trial.objective < here.objective + _SUFFICIENT_DECREASE * t * slope:
            return trial
    return None


def accelerated(problem: Problem, x: Vector) -> Descent:
    """Proximal steps with momentum, restarted where it overshoots. f is not evaluated."""
    curvature = Curvature(problem)
    momentum = Momentum()
    y = x

    def step_from_y(weight: float) -> Vector:
        return problem.prox(y - slope / weight, 1 / weight)

    while True:
        gradient = problem.phi_gradient(y)
        slope = gradient - problem.h_subgradient(y)
        previous = x
        x = curvature.step(y, gradient, step_from_y)
        yield Trial(x, math.nan)
        if has_overshot(previous, y, x):
            momentum.restart()
        y = momentum(x, previous)


def rescaled(problem: Problem, start: Trial, *, always: bool) -> Generator[Trial, None, Trial]:
    """L-BFGS with a step size for each coordinate, which no units of x or f can hinder.

    It yields each point that is no higher than the last, and returns the lowest. Unless asked to
    run `always`, it does nothing on a problem whose coordinates have similar scales.
    """
    composite = Composite.of(guarded(problem))
    if composite is None:
        return start
    x = start.x
    gradient = composite.gradient(x)
    length = length_of(start, Trial(problem.x0, math.nan))
    size, _ = find_step_size(composite, x, gradient, length)
    if size is None:
        return start
    sizes = coordinate_step_sizes(composite, x, gradient, size, length)
    if sizes is None and not always:
        return start

    lowest = Trial(x, composite.objective(x))
    noise = ROUNDING * abs(lowest.objective)
    descent = QuasiNewton(composite, size if sizes is None else sizes, noise)
    most_trials = _MAX_TRIALS_WITH_A_SOLVER if composite.accuracy else _MAX_RESCALED_TRIALS
    for trial in islice(descent.trials(x), most_trials):
        if trial.objective <= lowest.objective:
            lowest = trial
            yield trial
    return lowest
