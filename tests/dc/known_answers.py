"""Problems with one critical point that is known exactly, in any units and from any origin."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import rosen, rosen_der

from dcbench import Constraint, Convex, Problem, Smooth, parts
from tests.support import soft

KINDS = ["quadratic", "lasso", "box", "smooth h", "kinked h", "subgradients", "unknown L"]


@dataclass
class Known:
    problem: Problem
    minimiser: np.ndarray
    gap: callable  # f - f*, as a share of that at the start, computed in plain units


def known(kind, seed, x_unit=1.0, x_shift=0.0, f_unit=1.0, f_shift=0.0, spread=0.0):
    """F(x) = f_unit (f((x - c)/s) + f_shift), where s is x_unit times up to 10**spread."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    rotation = np.linalg.qr(rng.standard_normal((n, n)))[0]
    Q = rotation * rng.uniform(1, 10, n) @ rotation.T
    best = rng.choice([-1, 1], n) * rng.uniform(0.3, 0.9, n)
    descent = np.zeros(n)  # minus the gradient of phi at the minimiser
    if kind in ("lasso", "subgradients"):
        best[0] = 0
        descent = np.sign(best) + 0.4 * (best == 0)
    if kind == "box":
        best[0], descent[0] = 1, 2
    if kind == "smooth h":
        descent = -0.5 * best
    start = rng.uniform(-1, 1, n)
    s = x_unit * 10.0 ** (spread * rng.permutation(np.linspace(-0.5, 0.5, n)))
    c = x_shift * s * rng.uniform(0.5, 1, n)

    def plain(x):
        return (x - c) / s

    def phi(u):
        return (u - best) @ Q @ (u - best) / 2 - descent @ (u - best)

    def scaled(value):
        return lambda x: f_unit * value(plain(x))

    def scaled_gradient(gradient):
        return lambda x: f_unit * gradient(plain(x)) / s

    terms, g, h = [phi], None, None
    if kind in ("lasso", "subgradients"):
        terms.append(lambda u: np.abs(u).sum())
        prox = (lambda v, t: c + soft(v - c, t * f_unit / s)) if kind == "lasso" else None
        g = Convex(scaled(terms[1]), prox=prox, subgradient=scaled_gradient(np.sign))
    if kind == "box":
        g = Convex(
            lambda x: 0.0 if ((c - s <= x) & (x <= c + s)).all() else np.inf,
            prox=lambda v, _: v.clip(c - s, c + s),
        )
    if kind == "smooth h":
        terms.append(lambda u: -u @ u / 4)
        h = Convex(scaled(lambda u: u @ u / 4), gradient=scaled_gradient(lambda u: u / 2))
    if kind == "kinked h":  # Its kinks are far from the minimiser, and too slight to hold x.
        terms.append(lambda u: -0.1 * np.maximum(u - best - 1, 0).sum())
        h = Convex(
            scaled(lambda u: -terms[1](u)),
            subgradient=scaled_gradient(lambda u: 0.1 * (u - best > 1)),
        )
    lipschitz = f_unit * np.linalg.norm(Q / np.outer(s, s), 2)
    smooth = Smooth(
        scaled(lambda u: phi(u) + f_shift),
        scaled_gradient(lambda u: Q @ (u - best) - descent),
        None if kind == "unknown L" else lipschitz,
        convex=True,
    )

    def excess(u):
        return sum(term(u) - term(best) for term in terms)

    problem = Problem(c + s * start, smooth, g, h)
    return Known(problem, c + s * best, lambda x: excess(plain(x)) / excess(start))


SHAPES = ["convex", "valley", "nonsmooth", "underdetermined", "box", "constrained"]


def from_afar(shape, seed, distance):
    """A problem whose start is `distance` times the answer's size from it. Its gap is f - f*."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    best = rng.choice([-1, 1], n) * rng.uniform(0.5, 2, n)
    A = rng.standard_normal((n + 3, n)) * rng.uniform(0.3, 3, n)
    descent = np.zeros(n)  # minus the gradient of phi at the minimiser
    g, constraints = None, []
    if shape in ("nonsmooth", "underdetermined"):
        best[n // 2 :] = 0
        descent = 0.1 * (np.sign(best) + rng.uniform(-0.5, 0.5, n) * (best == 0))
        g = parts.l1(0.1)
    if shape == "underdetermined":
        A = np.vstack([descent, A[: n // 2]])
    if shape == "box":
        descent[0] = -1
        g = parts.box(np.append(best[0], np.full(n - 1, -np.inf)), np.inf)
    if shape == "constrained":
        descent = rng.standard_normal(n)
        side = Convex(lambda x: descent @ (x - best), gradient=lambda x: descent)
        constraints = [Constraint(side)]
    level = rng.choice([0.0, 5.0])
    phi = Smooth(
        lambda x: level + np.sum((A @ (x - best)) ** 2) / 2 - descent @ (x - best),
        lambda x: A.T @ (A @ (x - best)) - descent,
        np.linalg.norm(A, 2) ** 2,
        convex=True,
    )
    if shape == "valley":
        best = np.ones(2)
        phi = Smooth(lambda x: level + rosen(x), rosen_der)
    direction = rng.standard_normal(best.size)
    start = best + distance * np.linalg.norm(best) * direction / np.linalg.norm(direction)
    problem = Problem(start, phi, g, constraints=constraints)
    return Known(problem, best, lambda x: problem.objective(x) - problem.objective(best))
