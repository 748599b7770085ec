"""The identities and inequalities that a problem's functions must meet.

Each public function tries one claim at many points. It yields a `ClaimTest` for each, whose
excess is the left side of the inequality minus the right side.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dcbench.bench.checks.finding import ClaimTest
from dcbench.bench.checks.sampling import (
    ROUNDING,
    SMALL_SPREAD,
    SMALLEST_MAGNITUDE,
    SPREADS,
    TINY_SPREAD,
    Sampler,
)
from dcbench.common.arrays import Vector, as_float, norm
from dcbench.common.errors import InputError
from dcbench.dc.problem import Problem
from dcbench.dc.terms import Convex, Gradient, Prox, Value

# Relative errors that are allowed in a gradient and in its Lipschitz constant.
_GRADIENT_TOLERANCE = 1e-6
_LIPSCHITZ_TOLERANCE = 1e-6
# A gradient may also be wrong by this share of a typical one, which matters where it vanishes.
_GRADIENT_FLOOR = 1e-10
# A best known value is usually quoted to seven digits or so.
_OPTIMUM_TOLERANCE = 1e-6
_FEASIBILITY_TOLERANCE = 1e-9
# An error that is only estimated is allowed this many times over.
_SAFETY_FACTOR = 10

_RANDOM_DIRECTIONS = 2
_POWER_ITERATIONS = 30
# The step of a difference of gradients, as a share of a typical entry of x.
_CURVATURE_STEP = 1e-4
_PROX_STEPS = (0.01, 0.5, 1.0, 20.0)
# Each prox is tested against all the others, so only about this many points are used.
_PROX_POINTS = 6
_CHANGED_ENTRIES = 4


class _Estimate(NamedTuple):
    value: float
    error: float


class _ProxCall(NamedTuple):
    """One call p = prox(v, step)."""

    v: Vector
    step: float
    p: Vector


def gradient_trials(sampler: Sampler, value: Value, gradient: Gradient) -> Iterator[ClaimTest]:
    """Compare a gradient with central differences, along itself and in random directions."""
    points = sampler.in_domain(value)
    gradients = [shaped_like(x, gradient(x)) for x in points]
    floor = _GRADIENT_FLOOR * float(np.median([norm(each) for each in gradients]))
    for x, gradient_at_x in zip(points, gradients, strict=True):
        random_directions = sampler.rng.standard_normal((_RANDOM_DIRECTIONS, x.size))
        for direction in (gradient_at_x, *random_directions):
            if not direction.any():
                continue
            unit = direction / norm(direction)
            measured = _directional_derivative(value, x, unit, sampler.scale)
            if not math.isfinite(measured.error):
                continue
            claimed = float(gradient_at_x @ unit)
            tolerance = _GRADIENT_TOLERANCE * norm(gradient_at_x)
            allowance = tolerance + _SAFETY_FACTOR * measured.error + floor
            remark = f"it gives a slope of {claimed:.7g}, and they give {measured.value:.7g}"
            yield ClaimTest(abs(claimed - measured.value), allowance, x, remark)


def _directional_derivative(value: Value, x: Vector, unit: Vector, scale: float) -> _Estimate:
    """Take central differences with steps from 1e-2 to 1e-8 of the scale, and keep the best.

    The error of each is estimated by its distance from the one before, plus its rounding.
    """
    differences = []
    rounding_errors = []
    for step in scale * 10.0 ** -np.arange(2, 9):
        ahead = as_float(value(x + step * unit))
        behind = as_float(value(x - step * unit))
        differences.append((ahead - behind) / (2 * step))
        rounding_errors.append(np.finfo(float).eps * (abs(ahead) + abs(behind)) / step)
    errors = np.abs(np.diff(differences)) + rounding_errors[1:]
    errors = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
    best = int(errors.argmin())
    return _Estimate(differences[best + 1], float(errors[best]))


def lipschitz_trials(sampler: Sampler) -> Iterator[ClaimTest]:
    """Try |grad phi(y) - grad phi(x)| <= L |y - x|, for y near x.

    Power iteration on differences of gradients finds the direction of largest curvature.
    """
    claimed = sampler.problem.lipschitz or 0.0
    gradient = sampler.problem.phi_gradient
    step = _CURVATURE_STEP * sampler.scale
    for x in sampler.points:
        gradient_at_x = gradient(x)
        change = sampler.rng.standard_normal(x.size)
        for _ in range(_POWER_ITERATIONS):
            change = gradient(x + step / norm(change) * change) - gradient_at_x
            if not norm(change) > 0:  # zero or NaN
                break
        curvature = norm(change) / step
        if math.isfinite(curvature):
            allowance = _LIPSCHITZ_TOLERANCE * claimed + ROUNDING * norm(gradient_at_x) / step
            yield ClaimTest(
                curvature - claimed, allowance, x, f"L must be at least {curvature:.6g}"
            )


def convexity_trials(sampler: Sampler, value: Value) -> Iterator[ClaimTest]:
    """Try value((a + b)/2) <= (value(a) + value(b))/2, on short chords and long ones."""
    points = sampler.in_domain(value)
    chords = []
    for x in points:
        chords += [(x, sampler.near(x, spread)) for spread in SPREADS]
    chords += zip(points, reversed(points), strict=True)
    for a, b in chords:
        chord_height = (as_float(value(a)) + as_float(value(b))) / 2
        if math.isfinite(chord_height):
            midpoint = (a + b) / 2
            excess = as_float(value(midpoint)) - chord_height
            remark = f"that is above a chord of length {norm(a - b):.3g}"
            yield ClaimTest(excess, sampler.rounding(a, b), midpoint, remark)


def subgradient_trials(
    sampler: Sampler, value: Value, subgradient: Gradient
) -> Iterator[ClaimTest]:
    """Try value(x) + <s, d> <= value(x + d) for the subgradient s, with d random or along s."""
    for x in sampler.in_domain(value):
        s = shaped_like(x, subgradient(x))
        value_at_x = as_float(value(x))
        moves = [sampler.near(x, spread) - x for spread in SPREADS]
        moves.append(TINY_SPREAD * sampler.scale * s / (norm(s) or 1))
        opposite_moves = [-move for move in moves]
        for move in moves + opposite_moves:
            value_there = as_float(value(x + move))
            if math.isfinite(value_there):
                excess = value_at_x + float(s @ move) - value_there
                yield ClaimTest(excess, sampler.rounding(x, x + move), x)


def prox_trials(sampler: Sampler, part: Convex, prox: Prox) -> Iterator[ClaimTest]:
    """Try that (v - p)/step is a subgradient at p = prox(v, step).

    That is, value(p) + <v - p, z - p>/step <= value(z) for every z.
    """
    stride = max(1, len(sampler.points) // _PROX_POINTS)
    calls = []
    for v in sampler.points[::stride]:
        calls += [_call_prox(prox, v, step) for step in _PROX_STEPS]
    for call in calls:
        yield from _prox_inequalities(sampler, part, call, [other.p for other in calls])


def _prox_inequalities(
    sampler: Sampler, part: Convex, call: _ProxCall, proximal_points: list[Vector]
) -> Iterator[ClaimTest]:
    """Test one prox, with z at several other points and a little way towards each."""
    v, step, p = call
    remark = f"that is v, with step = {step:g}"
    value_at_p = as_float(part.value(p))
    if not math.isfinite(value_at_p):
        yield ClaimTest(math.inf, 0, v, f"{remark}; the value at its prox is {value_at_p}")
        return

    # A minimum that a solver finds to within e pins its point to sqrt(2 e step) only.
    value_error = part.accuracy * max(1.0, abs(value_at_p) + norm(v - p) ** 2 / step)
    point_error = math.sqrt(2 * value_error * step)
    for other in [v, 2 * p - v, sampler.near(p, SMALL_SPREAD), *proximal_points]:
        for fraction in (TINY_SPREAD, 1.0):
            z = p + fraction * (other - p)
            value_at_z = as_float(part.value(z))
            if not math.isfinite(value_at_z):
                continue
            # An error in v - p enters the inequality multiplied by this.
            sensitivity = norm(z - p) / step
            size = abs(value_at_p) + abs(value_at_z) + norm(v) * sensitivity + SMALLEST_MAGNITUDE
            solver_error = value_error + point_error * sensitivity
            excess = value_at_p + float((v - p) @ (z - p)) / step - value_at_z
            yield ClaimTest(excess, ROUNDING * size + solver_error, v, remark)


def penalty_prox_trials(sampler: Sampler, prox: Prox) -> Iterator[ClaimTest]:
    """Try that p = prox(v, step) beats other points z on g(z) - h(z) + |z - v|^2 / (2 step)."""
    problem = sampler.problem
    penalty = Problem(problem.x0, g=problem.g, h=problem.h).objective

    def prox_objective(z: Vector, v: Vector, step: float) -> float:
        return penalty(z) + norm(z - v) ** 2 / (2 * step)

    for v in sampler.points:
        for step in _PROX_STEPS:
            p = _call_prox(prox, v, step).p
            rivals = _rival_points(sampler, v, p)
            at_p = prox_objective(p, v, step)
            at_best_rival = min(prox_objective(z, v, step) for z in rivals)
            allowance = sampler.rounding(v) + ROUNDING * abs(at_p)
            yield ClaimTest(at_p - at_best_rival, allowance, v, f"that is v, with step = {step:g}")


def _rival_points(sampler: Sampler, v: Vector, p: Vector) -> list[Vector]:
    """List points that may beat a wrong prox p: some near it, and some in other local minima."""
    rivals = [v, 0 * v, (p + v) / 2, 0.999 * p, 1.001 * p, sampler.near(p, TINY_SPREAD)]
    # A sparsity penalty has local minima where an entry is zero, and where it is not shrunk.
    for j in sampler.rng.choice(v.size, min(v.size, _CHANGED_ENTRIES), replace=False):
        for entry in (0.0, v[j]):
            rival = p.copy()
            rival[j] = entry
            rivals.append(rival)
    return rivals


def objective_trials(sampler: Sampler) -> Iterator[ClaimTest]:
    """Try that the problem's own f equals phi + g - h."""
    problem = sampler.problem
    for x in sampler.in_domain(problem.sum_of_parts):
        objective = problem.objective(x)
        summed = problem.sum_of_parts(x)
        remark = f"f gives {objective:.10g} and the parts give {summed:.10g}"
        yield ClaimTest(abs(objective - summed), _SAFETY_FACTOR * sampler.rounding(x), x, remark)


def optimum_trials(sampler: Sampler) -> Iterator[ClaimTest]:
    """Try that no feasible point is better than the stated optimum."""
    problem = sampler.problem
    optimum = problem.sense * (problem.optimum or 0.0)
    allowance = _OPTIMUM_TOLERANCE * max(1.0, abs(optimum))
    for x in sampler.in_domain(problem.objective):
        violation, _ = problem.violation(x)
        if violation > _FEASIBILITY_TOLERANCE:
            continue
        yield ClaimTest(optimum - problem.objective(x), allowance, x)


def _call_prox(prox: Prox, v: Vector, step: float) -> _ProxCall:
    # A copy, since a prox may overwrite its argument.
    return _ProxCall(v, step, shaped_like(v, prox(v.copy(), step)))


def shaped_like(x: Vector, result: Vector) -> Vector:
    """Copy what a user's function returned, which must have the shape of x."""
    vector = np.array(result, dtype=float, ndmin=1)
    if vector.shape != x.shape:
        raise InputError(f"it returns shape {vector.shape}, but x has shape {x.shape}.")
    return vector
