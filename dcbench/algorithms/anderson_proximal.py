import math
from collections import deque
from collections.abc import Iterator
from itertools import count

import numpy as np

from dcbench.algorithms.guarantees import (
    descent,
    proximal_decrease,
    summable_steps,
)
from dcbench.algorithms.weights import ProximalMap
from dcbench.core.parameters import Count, Schedule, Size
from dcbench.core.problem import Problem
from dcbench.core.registry import register_algorithm
from dcbench.core.step import Step
from dcbench.core.terms import Matrix, Vector, norm

# The differences are close to parallel, and more damping than this loses what they carry.
_DAMPING = 1e-14
_SHRINK = 0.25
# Where the residual barely changes the model points to infinity, which a user's f may not bear.
_REACH = 10


@register_algorithm(
    "anderson_proximal",
    needs=("prox", "subgradient"),
    guarantees=(proximal_decrease, descent, summable_steps),
)
def anderson_proximal(
    problem: Problem, *, prox_weight: Schedule | None = None, memory: Count = 10, trials: Size = 8
) -> Iterator[Step]:
    """Algorithm 3.1 with Anderson extrapolation as its search direction (dcbench's own)."""
    proximal_step = ProximalMap(problem, prox_weight)
    # Where g has kinks, extrapolate before the prox: every trial is then sparse or feasible.
    through_prox = not problem.g_is_differentiable
    points: deque[Vector] = deque(maxlen=memory + 1)
    residuals: deque[Vector] = deque(maxlen=memory + 1)
    x = problem.x0
    for k in count():
        y = proximal_step(x, k)
        points.append(proximal_step.centre if through_prox else y)
        residuals.append(y - x)
        direction = _extrapolation(np.array(points), np.array(residuals))
        x, t, searched = y, 0.0, bool(direction.any())
        if searched:
            level = problem.objective(y)
            for length in (_SHRINK**trial for trial in range(trials)):
                z = points[-1] + length * direction
                z = problem.prox(z, 1 / proximal_step.weight) if through_prox else z
                if problem.objective(z) < level:
                    x, t = z, length
                    break
        yield Step(
            x,
            proximal_point=y,
            weight=proximal_step.weight,
            boost=t,
            search_failed=searched and not t,
        )


def _extrapolation(points: Matrix, residuals: Matrix) -> Vector:
    """From the last point to where a linear model of the residual is smallest."""
    changes = residuals[1:] - residuals[:-1]
    gram = changes @ changes.T
    damping = _DAMPING * gram.diagonal() + np.finfo(float).tiny
    try:
        weights = np.linalg.solve(gram + np.diag(damping), changes @ residuals[-1])
    except np.linalg.LinAlgError:
        return np.asarray(np.zeros_like(points[-1]))
    direction: Vector = weights @ (points[:-1] - points[1:])
    length, reach = norm(direction), _REACH * (norm(points[-1]) + norm(residuals[-1]))
    if not 0 < length < math.inf:
        return np.zeros_like(direction)
    # Along negative curvature the model's fixed point is a saddle, and downhill is away from it.
    return math.copysign(min(1.0, reach / length), direction @ residuals[-1]) * direction
