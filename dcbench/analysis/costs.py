"""What a run had spent when it first reached an objective."""

import math

import numpy as np

from dcbench.core.result import Trace

COSTS = ("iterations", "evaluations", "seconds")


def cost_to_reach(trace: Trace, level: float) -> dict[str, float]:
    """Infinite if it never did."""
    (reached,) = np.nonzero(trace["objective"] <= level)
    if not reached.size:
        return dict.fromkeys(COSTS, math.inf)
    point = trace[reached[0]]
    spent = point["iteration"], point["evaluations"], point["seconds"]
    return dict(zip(COSTS, map(float, spent), strict=True))
