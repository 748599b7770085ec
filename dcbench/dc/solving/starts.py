"""The starts of a run with `multistart`. For one seed, every method gets the same sequence."""

import math

import numpy as np

from dcbench.common.arrays import Starts, Vector
from dcbench.common.errors import InputError
from dcbench.dc.problem import Problem


def further_starts(problem: Problem, seed: int) -> Starts:
    """The starts after x0, without end. The problem is flat."""
    # A stream of its own, so that they are independent of data and of x0 from the same seed.
    rng = np.random.default_rng([seed, 2])
    while True:
        if problem.draw_start is None:
            start = near(problem.x0, rng)
        else:
            start = np.array(problem.draw_start(rng), dtype=float, ndmin=1)
            if start.shape != problem.x0.shape or not np.isfinite(start).all():
                raise InputError("must give finite numbers in the shape of x0.", "draw_start")
        yield inside_domain(problem, start)


def near(x0: Vector, rng: np.random.Generator) -> Vector:
    """A point drawn uniformly within max(1, the largest entry of x0) of x0."""
    radius = max(1.0, np.abs(x0).max())
    return x0 + radius * rng.uniform(-1, 1, x0.size)


def inside_domain(problem: Problem, start: Vector) -> Vector:
    """The start, moved by one prox if g is infinite there."""
    if problem.g and problem.g.prox and problem.g.value(start.copy()) == math.inf:
        return np.array(problem.g.prox(start.copy(), 1.0))
    return start
