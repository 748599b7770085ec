"""A quadratic term that makes f convex, and a descent during which that term fades.

With c the middle of g's domain, the term is sum_i (d_i + rho)(x_i - c_i)^2 / 2. The d_i cancel the
negative entries on the diagonal of the Hessian of phi - h. Those make every corner of a box a local
minimum, and yet do not change which corner is best. rho makes up for the negative curvature that
is left. All are measured from differences of gradients, so no problem has to know its Hessian.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dcbench.common.arrays import Vector, norm
from dcbench.dc.problem import Problem

# The middle of a set is the mean of the projections of points this many sizes of x away.
_FAR = 1e6
_PAIRS_OF_PROJECTIONS = 2
# Curvature is measured over this share of the set's size, so that it averages over kinks of h.
_PROBE_LENGTH = 0.1
# Up to this many variables the diagonal is exact, and beyond it is estimated from as many probes.
_DIAGONAL_PROBES = 150
# An estimate that is within this many standard errors of 0, or of the others, is noise.
_NOISE_LEVEL = 1.5
_LANCZOS_STEPS = 20
# A curvature below this share of another is taken for none.
_NEGLIGIBLE = 1e-6
# The noise that keeps x off the middle, over the size of the set, and the steps between doses.
_NOISE = 0.01
_STEPS_PER_NOISE = 50

# For the scaled continuation. s_i is this power of a coupling's share of the largest.
_SCALE_POWER = 1.25
_LEAST_COUPLING = 0.01
_INERTIA = 0.95
_STABLE_SHARE = 0.92
_LAST_SHARE = 0.13
_SCALED_NOISE = 0.075


@dataclass(frozen=True)
class Convexification:
    """What has been measured of a problem.

    Attributes
    ----------
    centre : ndarray
        c. For a g that is finite everywhere it is near x0.
    radius : float
        A size of the entries of x - c.
    is_bounded : bool
        Whether g's domain is.
    diagonal : ndarray
        The d_i.
    rho : float
        The size of the most negative curvature that is left, or 0.
    largest_curvature : float
        The largest curvature of phi - h with the d_i added.
    couplings : ndarray
        The length of each row of the Hessian, without its diagonal. It is the size that the
        gradient typically has in that coordinate.
    """

    centre: Vector
    radius: float
    is_bounded: bool
    diagonal: Vector
    rho: float
    largest_curvature: float
    couplings: Vector

    @classmethod
    def of(cls, problem: Problem, rng: np.random.Generator) -> "Convexification":
        """Measure the problem, with up to about 170 gradients."""
        middle = _middle(problem, rng)
        centre, radius = middle or (problem.x0, float(np.abs(problem.x0).max()) or 1.0)
        hessian_times = _hessian_product(problem, centre, radius)
        diagonal, couplings = _rows(hessian_times, centre.size, rng)
        diagonal = np.maximum(-diagonal, 0)
        least, largest = _extreme_eigenvalues(
            lambda v: hessian_times(v) + diagonal * v, rng.standard_normal(centre.size)
        )
        is_bounded = middle is not None
        # For a separable f, what is left is rounding, and would give an endless step.
        rho = -least if -least > _NEGLIGIBLE * diagonal.max() else 0.0
        return cls(centre, radius, is_bounded, diagonal, rho, max(largest, 0.0), couplings)

    @property
    def is_needed(self) -> bool:
        """Whether any negative curvature was found."""
        total = self.rho + float(self.diagonal.max())
        return (
            math.isfinite(total + self.largest_curvature)
            and total > _NEGLIGIBLE * self.largest_curvature
        )

    def fade(
        self,
        problem: Problem,
        x: Vector,
        rng: np.random.Generator,
        steps: int,
        inertia: float,
        *,
        first_share: float = 1.0,
        at_corners: bool = False,
    ) -> Iterator[Vector]:
        """Inertial proximal gradient steps from x, while rho falls linearly to 0.

        It falls from this `first_share` of its value. The d_i stay to the end. With `at_corners`,
        on a bounded set, the gradient is taken at the point of the set that lies furthest along
        x - c. That is Goto's discrete simulated bifurcation, which shakes x harder.
        """
        # A separable f has only the d_i to go by.
        scale = self.rho or float(self.diagonal.max())
        previous = x
        for k in range(steps):
            rho = first_share * scale * (1 - k / steps)
            step = 1 / (max(self.largest_curvature, scale) + rho)
            z = x
            if at_corners and self.is_bounded:
                z = problem.prox(self.centre + _FAR * (x - self.centre), step)
            slope = problem.slope(z) + self.diagonal * (z - self.centre) + rho * (x - self.centre)
            target = x + inertia * (x - previous) - step * slope
            if k % _STEPS_PER_NOISE == 0:
                target += _NOISE * self.radius * rng.standard_normal(x.size)
            previous = x
            x = problem.prox(target, step)
            yield x


class ScaledContinuation:
    """A continuation on a bounded set, with a weight and a step size for each coordinate.

    Where the couplings differ, a term that is the same for all lets the strongly coupled
    coordinates settle first, each patch of them by itself. Here coordinate i has the term
    rho s_i (x_i - c_i)^2 / 2 and a step in proportion to 1 / s_i, where s_i grows a little faster
    than its coupling. Then all settle together. The steps are as long as inertia leaves stable.

    Each step is projected as it is, which is exact for a box and a guess for another set.
    """

    def __init__(self, term: Convexification, problem: Problem, rng: np.random.Generator) -> None:
        self._term = term
        self._problem = problem
        shares = term.couplings / (term.couplings.max() or 1.0)
        self._scales = np.maximum(shares, _LEAST_COUPLING) ** _SCALE_POWER
        roots = np.sqrt(self._scales)
        hessian_times = _hessian_product(problem, term.centre, term.radius)
        least, self._largest_curvature = _extreme_eigenvalues(
            lambda v: (hessian_times(v / roots) + term.diagonal * v / roots) / roots,
            rng.standard_normal(roots.size),
        )
        self._rho = -least

    @property
    def is_needed(self) -> bool:
        """Whether negative curvature is left beside that on the diagonal."""
        return self._term.rho > 0 and self._rho > _NEGLIGIBLE * abs(self._largest_curvature)

    def fade(self, x: Vector, rng: np.random.Generator, steps: int) -> Iterator[Vector]:
        """Noisy inertial steps from x, while rho falls from where the sum is just convex."""
        term = self._term
        step = _STABLE_SHARE * 2 * (1 + _INERTIA) / (max(self._largest_curvature, 0) + self._rho)
        step = min(step, 2 / self._rho)
        noise = _SCALED_NOISE * term.radius * math.sqrt(step * self._rho)
        previous = x
        for rho in np.linspace(self._rho, _LAST_SHARE * self._rho, steps).tolist():
            from_centre = x - term.centre
            slope = (self._problem.slope(x) + term.diagonal * from_centre) / self._scales
            target = x + _INERTIA * (x - previous) - step * (slope + rho * from_centre)
            previous = x
            x = self._problem.prox(target + noise * rng.standard_normal(x.size), step)
            yield x


def _hessian_product(problem: Problem, centre: Vector, radius: float) -> Callable[[Vector], Vector]:
    slope_at_centre = problem.slope(centre)

    def hessian_times(v: Vector) -> Vector:
        t = _PROBE_LENGTH * radius / float(np.abs(v).max())
        return (problem.slope(centre + t * v) - slope_at_centre) / t

    return hessian_times


def is_bounded(problem: Problem) -> bool:
    """Whether g's domain is a bounded set."""
    return _middle(problem, np.random.default_rng(0)) is not None


def _middle(problem: Problem, rng: np.random.Generator) -> tuple[Vector, float] | None:
    """The middle of g's domain and a size of it, or None if it is unbounded."""
    x0 = problem.x0
    size = float(np.abs(x0).max()) or 1.0
    if problem.g_is_differentiable:
        return None
    projections = []
    for _ in range(_PAIRS_OF_PROJECTIONS):
        far = _FAR * size * rng.choice([-1.0, 1.0], x0.size)
        projections += [problem.prox(x0 + far, 1e-9), problem.prox(x0 - far, 1e-9)]
    centre = np.mean(projections, axis=0)
    radius = norm(projections[0] - centre) / math.sqrt(x0.size)
    if not 0 < radius < _FAR * size / 10:
        return None
    return centre, radius


def _rows(
    times: Callable[[Vector], Vector], size: int, rng: np.random.Generator
) -> tuple[Vector, Vector]:
    """A symmetric matrix's diagonal, and the length of the rest of each row, from its products.

    They are exact for a small matrix, and otherwise by Hutchinson's estimator.
    """
    if size <= _DIAGONAL_PROBES:
        matrix = np.array([times(unit) for unit in np.eye(size)])
        diagonal = matrix.diagonal()
        return diagonal, np.linalg.norm(matrix - np.diag(diagonal), axis=0)
    total = np.zeros(size)
    squares = np.zeros(size)
    for _ in range(_DIAGONAL_PROBES):
        signs = rng.choice([-1.0, 1.0], size)
        sample = signs * times(signs)
        total += sample
        squares += sample**2
    diagonal = total / _DIAGONAL_PROBES
    variances = np.maximum(squares / _DIAGONAL_PROBES - diagonal**2, 0)
    if diagonal.std() <= _NOISE_LEVEL * math.sqrt(variances.mean() / _DIAGONAL_PROBES):
        diagonal = np.full(size, diagonal.mean())
    return diagonal, np.sqrt(variances)


def _extreme_eigenvalues(times: Callable[[Vector], Vector], start: Vector) -> tuple[float, float]:
    """Estimates of a symmetric matrix's least and largest eigenvalues, by Lanczos's method."""
    basis = [start / norm(start)]
    images = [times(basis[0])]
    while len(basis) < min(_LANCZOS_STEPS, start.size):
        following = images[-1]
        for _ in range(2):  # once is not enough to keep the basis orthogonal
            following = following - (np.array(basis) @ following) @ np.array(basis)
        if not norm(following) > 1e-8 * norm(images[-1]):
            break
        basis.append(following / norm(following))
        images.append(times(basis[-1]))
    projected = np.array(basis) @ np.array(images).T
    if not np.isfinite(projected).all():
        return math.nan, math.nan
    eigenvalues = np.linalg.eigvalsh((projected + projected.T) / 2)
    return float(eigenvalues[0]), float(eigenvalues[-1])
