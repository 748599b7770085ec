"""Small CVXPY models of the kind that a user tries first. Nothing was tuned on them."""

from typing import Any

import cvxpy as cp
import numpy as np


def farthest_point() -> Any:
    """The point of a polytope that is farthest from the origin."""
    A = np.random.default_rng(0).standard_normal((20, 5))
    x = cp.Variable(5, name="x")
    return cp.Problem(cp.Maximize(cp.norm(x)), [A @ x <= 1])


def outside_the_discs() -> Any:
    """The point nearest to a target that lies in none of six discs."""
    centres = np.random.default_rng(1).uniform(-1, 1, (6, 2))
    x = cp.Variable(2, name="x")
    outside = [cp.norm(x - centre) >= 0.8 for centre in centres]
    return cp.Problem(cp.Minimize(cp.sum_squares(x - 0.1)), outside)


def fit_on_a_sphere() -> Any:
    """Least squares over the vectors of length 1."""
    rng = np.random.default_rng(2)
    A = rng.standard_normal((15, 6))
    x = cp.Variable(6, name="x")
    return cp.Problem(cp.Minimize(cp.norm(A @ x - rng.standard_normal(15))), [cp.norm(x) == 1])


def spread_on_a_line() -> Any:
    """Five points near their wishes, and at least 1 apart."""
    wishes = np.random.default_rng(3).uniform(0, 2, 5)
    x = cp.Variable(5, name="x")
    apart = [cp.abs(x[i] - x[j]) >= 1 for i in range(5) for j in range(i)]
    return cp.Problem(cp.Minimize(cp.sum_squares(x - wishes)), apart)


def transport_with_discounts() -> Any:
    """Shipments whose cost is concave in the amount."""
    prices = np.random.default_rng(4).uniform(1, 3, (3, 4))
    x = cp.Variable((3, 4), name="x")
    balance = [x >= 0, cp.sum(x, axis=0) == 3, cp.sum(x, axis=1) <= 5]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(prices, cp.log1p(x)))), balance)


def concentrated_portfolio() -> Any:
    """The least risk among portfolios that are far from equal weights."""
    factors = np.random.default_rng(5).standard_normal((12, 8))
    x = cp.Variable(8, name="x")
    constraints = [x >= 0, cp.sum(x) == 1, cp.sum_squares(x) >= 0.4]
    return cp.Problem(cp.Minimize(cp.sum_squares(factors @ x)), constraints)


SMALL_MODELS = (
    farthest_point,
    outside_the_discs,
    fit_on_a_sphere,
    spread_on_a_line,
    transport_with_discounts,
    concentrated_portfolio,
)
