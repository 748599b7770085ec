"""Moving a critical point far enough that a descent may find another."""

import math
from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Vector, norm


class Perturbation(NamedTuple):
    """Adds `noise`, in units of x's spread, to a `share` of the entries, and to at least one.

    With no noise, those entries change sign instead.
    """

    noise: float
    share: float

    def __call__(self, x: Vector, rng: np.random.Generator, least_spread: float = 0.0) -> Vector:
        count = max(1, round(self.share * x.size))
        # A run of neighbouring entries moves, since those often belong together.
        moved = (rng.integers(x.size) + np.arange(count)) % x.size
        z = x.copy()
        if self.noise == 0:
            z[moved] = -x[moved]
        else:
            z[moved] += self.noise * max(spread(x), least_spread) * rng.standard_normal(count)
        return z


PERTURBATIONS = (
    Perturbation(noise=1.0, share=1.0),
    Perturbation(noise=0.0, share=1.0),
    Perturbation(noise=1.0, share=0.15),
    Perturbation(noise=0.0, share=0.4),
    Perturbation(noise=0.01, share=1.0),
    Perturbation(noise=3.0, share=0.3),
    Perturbation(noise=0.0, share=0.0),
)


def mixed(x: Vector, other: Vector, rng: np.random.Generator) -> Vector:
    """x with some of its entries from the `other` point: from one to a half, and most often few."""
    count = round(max(1.0, x.size / 2) ** rng.random())
    if rng.random() < 0.5:
        taken = (rng.integers(x.size) + np.arange(count)) % x.size
    else:
        taken = rng.choice(x.size, count, replace=False)
    z = x.copy()
    z[taken] = other[taken]
    return z


def levelled(x: Vector, rng: np.random.Generator) -> Vector:
    """x with a run of neighbouring entries at their mean: half the time, all of them."""
    count = min(x.size, 1 + math.ceil(2 * x.size * rng.random()))
    run = (rng.integers(x.size) + np.arange(count)) % x.size
    z = x.copy()
    z[run] = x[run].mean()
    return z


def spread(x: Vector) -> float:
    """A size by which entries of x differ, also where they are all equal."""
    return max(float(x.std()), 0.5 * norm(x) / math.sqrt(x.size)) or 1.0
