"""Coordinate descent with adaptive rescaling, at one lam.

Each sweep replaces the loss by a quadratic in eta, with a `score` (minus the gradient) and a
`weight` (the curvature) for each row. A standardised column x with coefficient b then has

    v = mean(weight x^2),    z = mean(x score) + v b,

and b becomes threshold(z) / v, where the threshold is that of least squares. Dividing by v only
afterwards is the adaptive rescaling: SCAD's knots follow the curvature of the moment.

For Cox, y holds the events, and the rows are in order of time. As in ncvreg, ties get no special
treatment: a row's risk set is itself and the rows after it.
"""

import math

import numpy as np
from numba import njit

from dcbench.common.arrays import Array, Matrix, Vector

# A logistic fit past this eta counts as certain, and no row's weight falls below the floor.
_CERTAIN_ETA = 10.0
_WEIGHT_FLOOR = 1e-4


@njit(cache=True, error_model="numpy")  # type: ignore[untyped-decorator]
def quadratic_model(family: str, y: Vector, eta: Vector) -> tuple[Vector, Vector, float]:
    """The rows' scores and weights at eta, and the deviance there."""
    if family == "gaussian":
        residual = y - eta
        return residual, np.ones(y.size), np.sum(residual**2)

    if family == "binomial":
        mean = 1 / (1 + np.exp(-eta))
        mean[eta > _CERTAIN_ETA] = 1
        mean[eta < -_CERTAIN_ETA] = 0
        weight = np.maximum(mean * (1 - mean), _WEIGHT_FLOOR)
        likelihood = np.where(y == 1, mean, 1 - mean)
        return y - mean, weight, -2 * np.sum(np.log(likelihood))

    if family == "poisson":
        mean = np.exp(eta)
        log_y = np.log(np.where(y > 0, y, 1.0))
        return y - mean, mean, 2 * np.sum(y * (log_y - eta) - y + mean)

    risk = np.exp(eta)
    risk_set = np.cumsum(risk[::-1])[::-1]
    expected_events = risk * np.cumsum(y / risk_set)
    return y - expected_events, expected_events, 2 * np.sum(y * (np.log(risk_set) - eta))


@njit(cache=True)  # type: ignore[untyped-decorator]
def threshold(z: float, lam: float, a: float) -> float:
    """The minimiser of (b - z)^2 / 2 + SCAD(b). An infinite `a` gives the lasso's."""
    size = abs(z)
    if size <= 2 * lam or math.isinf(a):
        return math.copysign(max(size - lam, 0.0), z)
    if size <= a * lam:
        return math.copysign(((a - 1) * size - a * lam) / (a - 2), z)
    return z


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})  # type: ignore[untyped-decorator]
def sweep(
    columns: Matrix,
    active: Array,
    score: Vector,
    weight: Vector,
    lam: float,
    a: float,
    coef: Vector,
    eta: Vector,
) -> float:
    """Update each active coefficient once, and score and eta with it. Return the largest step."""
    n = eta.size
    largest_step = 0.0
    for j in active:
        x = columns[j]
        slope = 0.0
        v = 0.0
        for i in range(n):
            slope += x[i] * score[i]
            v += x[i] * x[i] * weight[i]
        slope /= n
        v /= n
        step = threshold(slope + v * coef[j], lam, a) / v - coef[j]
        if step == 0:
            continue
        coef[j] += step
        for i in range(n):
            eta[i] += step * x[i]
            score[i] -= step * x[i] * weight[i]
        largest_step = max(largest_step, abs(step) * math.sqrt(v))
    return largest_step


@njit(cache=True, error_model="numpy")  # type: ignore[untyped-decorator]
def refit_intercept(score: Vector, weight: Vector, eta: Vector) -> float:
    """Move eta by the best constant, and the score with it. Return the step, weighted."""
    step = score.sum() / weight.sum()
    eta += step
    score -= step * weight
    return float(abs(step) * weight.mean())
