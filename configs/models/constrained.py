"""A problem with DC constraints, written in CVXPY. Needs the extra `cvx`."""

from itertools import combinations

import cvxpy as cp
import numpy as np

import dcbench


@dcbench.register_problem("discs")
def discs(*, count: int = 5, seed: int = 0) -> dcbench.Problem:
    """Discs of radii 1 to 3 in the smallest square. The seed draws the start."""
    radii, centres = np.linspace(1, 3, count), cp.Variable((count, 2), name="centres")
    half_side = cp.max(cp.max(cp.abs(centres), axis=1) + radii)
    apart = [
        cp.norm(centres[i] - centres[j]) >= radii[i] + radii[j]
        for i, j in combinations(range(count), 2)
    ]
    return dcbench.from_cvxpy_problem(cp.Problem(cp.Minimize(half_side), apart), seed)
