"""Designs of the kind that clinical and survey data have, and an oracle for infinite estimates."""

import numpy as np
from scipy.optimize import linprog
from scipy.special import expit

KINDS = ("rare", "duplicated", "event-free level", "heavy ties", "few events", "wide")


def awkward(family, kind, seed):
    """Return X, y and a group for each column. Every kind has a factor with uneven levels."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n = int(rng.integers(40, 160))
    numbers = rng.standard_normal((n, n + 20 if kind == "wide" else 4))
    level = rng.choice(5, n, p=rng.permutation([0.5, 0.3, 0.12, 0.05, 0.03]))
    parts = [numbers, np.eye(5)[level][:, 1:]]
    if kind in ("rare", "duplicated"):
        parts.append(rng.random((n, 15)) < rng.uniform(0.005, 0.04, 15))
    if kind == "duplicated":
        parts += [parts[-1][:, :6], 1 - 2 * numbers[:, :2]]
    X = np.hstack(parts).astype(float)
    groups = np.arange(X.shape[1])
    groups[numbers.shape[1] :][:4] = -1

    eta = numbers[:, :2] @ [0.9, -0.6] + 0.5 * (level == 1)
    is_spared = (level == rng.integers(5)) & (kind == "event-free level")
    rarity = 3.0 if kind == "few events" else 0.5
    has_event = (rng.random(n) < expit(eta - rarity)) & ~is_spared
    has_event[np.flatnonzero(~is_spared)[:3]] = True
    if family == "gaussian":
        return X, np.round(eta + rng.standard_normal(n)), groups
    if family == "binomial":
        return X, 1.0 * has_event, groups
    if family == "poisson":
        return X, 1.0 * has_event * (1 + rng.poisson(np.exp(eta / 2))), groups
    times = rng.exponential(np.exp(-eta))
    if kind == "heavy ties":
        times = np.minimum(np.ceil(times), 3)
    return X, np.column_stack([times, has_event]), groups


def has_no_minimum(family, X, y):
    """By linear programming: is there a direction that lowers some row's loss and raises none?"""
    if not X.shape[1]:
        return False
    with_ones = np.column_stack([X, np.ones(len(X))])
    if family == "binomial":
        gains = (2 * y - 1)[:, None] * with_ones
    elif family == "poisson":
        gains = np.vstack([-with_ones, with_ones[y > 0]])
    else:
        events, others = np.nonzero((y[None, :, 0] >= y[:, None, 0]) & (y[:, None, 1] == 1))
        gains = X[events] - X[others]
    best = linprog(-gains.sum(axis=0), A_ub=-gains, b_ub=np.zeros(len(gains)), bounds=(-1, 1))
    return -best.fun > 1e-6
