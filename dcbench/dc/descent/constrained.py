"""Finding a lower feasible point near x, under DC constraints.

The step of the convex-concave procedure is zero at a KKT point, once the penalty weights are above
the multipliers. But along a nonlinear equality it shrinks as the weights grow, and under large
weights every feasible point seems to stand still. So the weights start near the multipliers' likely
size, and rise only while the step gains by leaving the feasible set.
"""

import math
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Vector, norm
from dcbench.common.errors import NoSolution
from dcbench.dc.descent.composite import ROUNDING, Trial, decrease_between, length_of
from dcbench.dc.descent.step_sizes import directions
from dcbench.dc.problem import Problem

# A point is critical if the descent gains less than this share of what its run did, and of what f
# varies by near it. It is more than without constraints, as the procedure is slow at its end.
_SHARE_OF_DECREASE = 1e-5
# Whatever the run did, a solver finds f and x only to these shares of their sizes.
_NOISE_OF_F = 1e-7
_NOISE_OF_X = 1e-8
# How much f varies near x is measured over this share of x's size.
_NEARBY = 0.03

# Slopes are measured over this share of x's size.
_PROBE_LENGTH = 1e-6
# Constraints whose slopes are within this factor of the usual one share a weight.
_SIMILAR = 100.0
_GROWTH = 8.0
_MAX_RISES = 10
# An answer that is worse than x by this many negligible gains is no evidence of anything, unless it
# is within this share of x.
_FAR_OFF = 100.0
_NEAR = 1e-3
# Only this much of a step is followed, so that it cannot reach another critical point.
_SHARE_OF_STEP = 0.1
_MAX_PROJECTIONS = 4
# A projection is a step with a weight so large that the objective does not count.
_PROJECTION_WEIGHT = 1e3
_TOLERANCE = 1e-9
# The sides of a constraint are known to this share of their size.
_ACCURACY = 1e-6


class Units(NamedTuple):
    """How fast f and the constraints change near a point.

    Attributes
    ----------
    slope : float
        The change of f for each unit of distance, or 0 if it is flat.
    multipliers : ndarray
        For each entry of the constraints, the likely size of its multiplier: that slope over the
        constraint's own.
    """

    slope: float
    multipliers: Vector


class Improvement(NamedTuple):
    """A feasible point, by how much f is lower there, and the penalty weights that led to it."""

    x: Vector
    gain: float
    penalties: Vector


def excesses(problem: Problem, x: Vector) -> Vector:
    """g - h for each entry of each constraint, in one vector."""
    entries = [np.zeros(0)]
    for constraint in problem.constraints:
        g, h = constraint.sides(x)
        entries.append(g - h)
    return np.concatenate(entries)


def violations(problem: Problem, x: Vector) -> Vector:
    """By how much each entry of each constraint fails, in one vector."""
    entries = [np.zeros(0)]
    for constraint in problem.constraints:
        g, h = constraint.sides(x)
        if constraint.equality:
            entries.append(np.abs(g - h))
        else:
            entries.append(np.maximum(g - h, 0))
    return np.nan_to_num(np.concatenate(entries), nan=math.inf, posinf=math.inf)


def measure_units(problem: Problem, x: Vector, length: float | Vector) -> Units:
    """The units near x, from moves of each coordinate by about `length`."""
    objective = problem.objective(x)
    excess = excesses(problem, x)
    g = problem.g
    objective_change = 0.0
    changes = np.zeros(excess.size)
    for direction in directions(x.size):
        for probe in (x + length * direction, x - length * direction):
            if g and g.value(probe) == math.inf:
                if not (problem.constraints and g.prox):
                    continue
                probe = g.prox(probe, ROUNDING)
            # A probe may leave the domain of some functions, and then tells nothing of those.
            change = abs(problem.objective(probe) - objective)
            if math.isfinite(change):
                objective_change = max(objective_change, change)
            change_of_each = np.abs(excesses(problem, probe) - excess)
            changes = np.maximum(changes, np.nan_to_num(change_of_each, posinf=0.0))
    slope = objective_change / float(np.max(length))
    if not changes.any():
        return Units(slope, np.ones(excess.size))

    usual = float(np.median(changes[changes > 0]))
    is_unusual = (changes > _SIMILAR * usual) | ((changes > 0) & (_SIMILAR * changes < usual))
    if is_unusual.any():
        changes = np.where(changes > 0, changes, usual)
    else:
        changes = np.full(excess.size, usual)
    # The objective's slope is shared between the constraints that hold it, up to one for each x.
    sharing = math.sqrt(min(x.size, changes.size))
    return Units(slope, (objective_change or usual) / (sharing * changes))


def improvement(
    problem: Problem, end: Trial, start: Trial, least_share: float = 0.0
) -> Improvement | None:
    """A feasible point near the feasible `end` of a run with a lower f, or None at a KKT point.

    A gain counts if it is more than a share of the run's decrease or of what f varies by nearby,
    and at least the `least_share`. It raises `NoSolution` if it cannot tell.
    """
    x, objective = end
    length = length_of(end, start) or 1.0
    units = _local_units(problem, x, length)
    variation = measure_units(problem, x, _NEARBY * length).slope * length
    if variation == 0:  # no probe stayed within g's domain
        variation = abs(objective) + float(np.abs(problem.slope(x)).sum()) * length
    share = max(_SHARE_OF_DECREASE, least_share)
    decrease = decrease_between(start, end)
    negligible = share * min(decrease, variation) + _uncertainty(problem, x, objective, units)
    negligible += _NOISE_OF_F * min(variation, abs(objective) + _NOISE_OF_F * variation)

    # Each pass ends in one of three ways: no gain, a real gain, or a gain by violation alone.
    penalties = 2 * units.multipliers
    for _ in range(_MAX_RISES):
        try:
            y = problem.convexified(x, penalties, tolerance=_TOLERANCE)
        except NoSolution as error:
            if not error.unbounded or not problem.constraints:
                raise
            y = problem.convexified(x, penalties, units.slope / length, _TOLERANCE)
        move = np.abs(y - x).max() / length
        if move <= _NOISE_OF_X:
            return None
        merit = problem.objective(y) + penalties.dot(violations(problem, y))
        rise = merit - objective - penalties.dot(violations(problem, x))
        if rise > _FAR_OFF * negligible and move > _NEAR:
            raise NoSolution("the convex subproblem was solved too roughly to tell.")
        if objective - merit <= negligible:
            return None
        is_little_beside_run = objective - merit <= share**2 * decrease
        if is_little_beside_run and _leads_to_origin(problem, x, Trial(y, merit), start):
            return None
        found = _follow(problem, x, y, penalties, units.slope)
        if found and found.gain > _SHARE_OF_STEP * negligible:
            return found
        penalties = _GROWTH * penalties
    raise NoSolution("the constraints seem to have no multipliers here.")


def _leads_to_origin(problem: Problem, x: Vector, step: Trial, start: Trial) -> bool:
    """Whether 0 is a KKT point, and as low as the step. Sizes near it measure nothing."""
    origin = Trial(np.zeros(x.size), problem.objective(np.zeros(x.size)))
    if not (x.any() and origin.objective <= step.objective) or violations(problem, origin.x).any():
        return False
    size_of_x = Trial(x, start.objective)  # so that the origin is tested on the scale of x
    return improvement(problem, origin, size_of_x) is None


def _local_units(problem: Problem, x: Vector, length: float) -> Units:
    """Entries of x may differ in size because their units do, or only because of the origin.

    Both are tried. Too small a multiplier costs a few steps, but too large a one hides a descent.
    """
    units = measure_units(problem, x, _PROBE_LENGTH * length)
    sizes = np.abs(x)
    if not (sizes * _SIMILAR < length).any() or not any(c.equality for c in problem.constraints):
        return units
    others = measure_units(problem, x, _PROBE_LENGTH * (sizes + _PROBE_LENGTH * length)).multipliers
    is_far_smaller = others * _SIMILAR < units.multipliers
    return Units(units.slope, np.where(is_far_smaller, others, units.multipliers))


def _uncertainty(problem: Problem, x: Vector, objective: float, units: Units) -> float:
    """What f could gain if the active constraints were looser by their accuracy."""
    sizes = [np.zeros(0)]
    for constraint in problem.constraints:
        g, h = constraint.sides(x)
        sizes.append(np.minimum(np.abs(g), np.abs(h)))
    size = np.concatenate(sizes)
    is_active = np.abs(excesses(problem, x)) <= 10 * _ACCURACY * size
    slack = _ACCURACY * float(units.multipliers[is_active].dot(size[is_active]))
    resolution = _TOLERANCE * units.slope * float(np.abs(x).max())
    return slack + resolution + ROUNDING * abs(objective)


def _follow(
    problem: Problem, x: Vector, y: Vector, penalties: Vector, slope: float
) -> Improvement | None:
    """Go a little way towards y, and then back onto the constraints."""
    ahead = x + _SHARE_OF_STEP * (y - x)
    distance = norm(ahead - x)
    objective = problem.objective(x)
    safe_penalties = _PROJECTION_WEIGHT * penalties
    z = ahead
    for _ in range(_MAX_PROJECTIONS):
        if problem.objective(z) >= objective or norm(z - ahead) > distance / 2:
            return None  # the step gained only by leaving the feasible set
        # What is left of the violation is charged at far more than it can have bought.
        charge = safe_penalties.dot(np.maximum(violations(problem, z) - violations(problem, x), 0))
        gain = objective - problem.objective(z)
        if charge <= gain / 2:
            return Improvement(z, gain - charge, penalties)
        weight = _PROJECTION_WEIGHT * slope / distance
        z = problem.convexified(z, safe_penalties, weight, _TOLERANCE)
    return None
