"""Proximal steps with Barzilai and Borwein's weight."""

from collections import deque
from collections.abc import Iterator

from dcbench.dc.descent.composite import Trial
from dcbench.dc.needs import offers
from dcbench.dc.problem import Problem

# A step must be below the worst of this many recent values.
_WINDOW = 5
_SUFFICIENT_DECREASE = 1e-4
_MAX_BACKTRACKS = 60
# The longest step, over 1/L.
_LONGEST = 1e6


def spectral(problem: Problem, start: Trial) -> Iterator[Trial]:
    """Proximal steps with Barzilai and Borwein's weight, under a search that lets f rise."""
    # A differentiable h is as well off in the weight's estimate, and the prox of g is cheaper.
    can_linearise_h = offers(problem, ["prox"]) and bool(problem.h and problem.h.gradient)
    if problem.penalty_prox and not can_linearise_h:
        prox = problem.penalty_prox
        slope_at = problem.phi_gradient
    else:
        prox = problem.prox
        slope_at = problem.slope

    x = start.x
    weight = problem.lipschitz or 1.0
    least_weight = weight / _LONGEST
    slope = slope_at(x)
    recent_objectives = deque([start.objective], maxlen=_WINDOW)
    while True:
        for _ in range(_MAX_BACKTRACKS):
            z = prox(x - slope / weight, 1 / weight)
            s = z - x
            objective = problem.objective(z)
            bound = max(recent_objectives) - _SUFFICIENT_DECREASE * weight * s.dot(s)
            if objective <= bound or not s.any():
                break
            weight *= 3
        else:
            z = x
            objective = recent_objectives[-1]
        yield Trial(z, objective)

        x = z
        previous_slope = slope
        slope = slope_at(x)
        recent_objectives.append(objective)
        if s.dot(s) > 0:
            curvature = s.dot(slope - previous_slope) / s.dot(s)
            if not curvature > 0:
                # Where what is linearised bends down, any step is safe, and a longer one better.
                curvature = weight / 4
            weight = max(curvature, least_weight)
