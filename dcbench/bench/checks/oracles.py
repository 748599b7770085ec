"""The oracles that the built-in methods use, each tried against its definition."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dcbench.bench.checks import trials
from dcbench.bench.checks.finding import ClaimTest
from dcbench.bench.checks.sampling import ROUNDING, SMALL_SPREAD, SPREADS, TINY_SPREAD, Sampler
from dcbench.common.arrays import Vector, as_float, norm
from dcbench.common.errors import InputError
from dcbench.dc.terms import Value
from dcbench.parts.pieces import MAX_PIECES

# A batch's slope is a sum in another order than the full one's.
_SUM_TOLERANCE = 1e-9
# A one-sided slope is measured over this share of x's scale, and must agree to the second share.
_STEP = 1e-7
_SLOPE_TOLERANCE = 1e-3


def oracle_claims(sampler: Sampler) -> Iterator[tuple[str, str, Iterator[ClaimTest]]]:
    """Give the name, the claim and the trials of each such oracle that the problem offers."""
    problem = sampler.problem
    oracles = problem.oracles
    if "lmo" in oracles:
        yield "lmo", "it minimises g(s) + <v, s>", _lmo_trials(sampler)
    if "batch_slope" in oracles:
        yield "batch_slope", "its mean over all rows is the slope", _batch_trials(sampler)
    if "active_gradients" in oracles:
        yield "active_gradients", "each is within eps of h", _active_trials(sampler)
        yield "active_gradients", "no active piece is missing", _missing_piece_trials(sampler)
    if "kernel" not in oracles:
        return
    kernel = oracles["kernel"]
    phi = problem.phi.value if problem.phi else lambda _: 0.0
    yield "kernel", "it is convex", _convexity_trials(sampler, kernel, lambda _: 0.0)
    yield "kernel", "k - phi is convex", _convexity_trials(sampler, kernel, phi)
    if "kernel_gradient" in oracles:
        matches = trials.gradient_trials(sampler, kernel, oracles["kernel_gradient"])
        yield "kernel_gradient", "it matches finite differences", matches
    if oracles.keys() >= {"bregman_prox", "kernel_gradient"}:
        yield "bregman_prox", "it minimises g(x) + k(x) - <u, x>", _bregman_trials(sampler)


def _g(sampler: Sampler, x: Vector) -> float:
    return as_float(sampler.problem.g.value(x)) if sampler.problem.g else 0.0


def _minimiser_trials(
    sampler: Sampler, convex: Value, minimise: Callable[[Vector], Vector], slopes: list[Vector]
) -> Iterator[ClaimTest]:
    """Try that minimise(v) has the least convex(z) + <v, z>: of the other answers, and nearby."""
    answers = [trials.shaped_like(v, minimise(v)) for v in slopes]
    others = [*answers, *sampler.points]
    g = sampler.problem.g
    if g and g.prox:
        others += [g.prox(x, 1.0) for x in sampler.points]
    for v, answer in zip(slopes, answers, strict=True):
        at_answer = convex(answer)
        if not math.isfinite(at_answer):
            yield ClaimTest(
                math.inf, 0, v, "that is its argument; its answer is outside the domain"
            )
            continue
        rivals = [0 * answer, 2 * answer, sampler.near(answer, SMALL_SPREAD), *others]
        if g and g.prox:  # far downhill, which on a set is near its true minimiser
            rivals.append(g.prox(answer - 100 * sampler.scale * v / (norm(v) or 1), 1.0))
        for z in [answer + t * (rival - answer) for rival in rivals for t in (TINY_SPREAD, 1.0)]:
            at_z = convex(z)
            if math.isfinite(at_z):
                size = abs(at_answer) + abs(at_z) + np.abs(v) @ (np.abs(z) + np.abs(answer))
                allowance = (ROUNDING + (g.accuracy if g else 0)) * size
                yield ClaimTest(
                    at_answer - at_z + v @ (answer - z), allowance, v, "that is its argument"
                )


def _lmo_trials(sampler: Sampler) -> Iterator[ClaimTest]:
    size = sampler.problem.x0.size
    slopes = [spread * sampler.rng.standard_normal(size) for spread in 3 * SPREADS]
    lmo = sampler.problem.oracles["lmo"]
    yield from _minimiser_trials(sampler, lambda z: _g(sampler, z), lmo, slopes)


def _bregman_trials(sampler: Sampler) -> Iterator[ClaimTest]:
    oracles = sampler.problem.oracles
    kernel = oracles["kernel"]
    slopes = [-oracles["kernel_gradient"](x) for x in sampler.in_domain(kernel)]
    yield from _minimiser_trials(
        sampler,
        lambda z: _g(sampler, z) + as_float(kernel(z)),
        lambda v: oracles["bregman_prox"](-v),
        slopes,
    )


def _convexity_trials(sampler: Sampler, kernel: Value, phi: Value) -> Iterator[ClaimTest]:
    """The kernel may be far larger than f's terms, and its rounding with it."""
    for trial in trials.convexity_trials(sampler, lambda x: kernel(x) - phi(x)):
        rounding = ROUNDING * abs(as_float(kernel(trial.point)))
        yield trial._replace(allowance=trial.allowance + rounding)


def _batch_trials(sampler: Sampler) -> Iterator[ClaimTest]:
    """Split the rows at random into unequal batches, the first of one row."""
    problem = sampler.problem
    if "samples" not in problem.data:
        raise InputError('the problem must give the number of terms, as data["samples"].')
    samples = int(problem.data["samples"])
    for x in sampler.points:
        slope = problem.slope(x)
        if not np.isfinite(slope).all():
            continue
        batches = np.split(sampler.rng.permutation(samples), sorted([1, samples // 3]))
        parts = [
            len(rows) / samples * trials.shaped_like(x, problem.oracles["batch_slope"](x, rows))
            for rows in batches
            if len(rows)
        ]
        size = sum(map(norm, parts)) + norm(problem.h_subgradient(x))
        yield ClaimTest(norm(np.sum(parts, axis=0) - slope), _SUM_TOLERANCE * size, x)


def _points_at_kinks(sampler: Sampler) -> list[Vector]:
    """Kinks are often at 0, or where entries are equal."""
    rounded = [np.round(x / sampler.scale) for x in sampler.points]
    return [*sampler.points, *rounded, 0 * sampler.problem.x0]


def _pieces(sampler: Sampler, x: Vector, eps: float) -> Vector:
    pieces = np.reshape(sampler.problem.oracles["active_gradients"](x, eps), (-1, x.size))
    if not len(pieces):
        raise InputError("it returns no row, but some piece is always active.")
    return pieces


def _h(sampler: Sampler, x: Vector) -> float:
    return as_float(sampler.problem.h.value(x)) if sampler.problem.h else 0.0


def _active_trials(sampler: Sampler) -> Iterator[ClaimTest]:
    """A convex piece within eps of h at x has h(x) - eps + <q, d> <= h(x + d)."""
    for x in _points_at_kinks(sampler):
        h = _h(sampler, x)
        for eps in (0.0, 0.01 * abs(h)):
            pieces = _pieces(sampler, x, eps)
            for q in pieces[sampler.rng.permutation(len(pieces))[:4]]:
                moves = [sampler.near(x, spread) - x for spread in SPREADS]
                moves += [spread * sampler.scale * q / (norm(q) or 1) for spread in SPREADS]
                for move in [*moves, *(-move for move in moves)]:
                    excess = h - eps + q @ move - _h(sampler, x + move)
                    if math.isfinite(excess):
                        yield ClaimTest(
                            excess, sampler.rounding(x, x + move), x, f"eps is {eps:.3g}"
                        )


def _missing_piece_trials(sampler: Sampler) -> Iterator[ClaimTest]:
    """h rises no faster in any direction than the steepest of its active pieces."""
    for x in _points_at_kinks(sampler):
        for _ in range(4):
            move = sampler.near(x, _STEP) - x
            rises = [_h(sampler, x + t * move) - _h(sampler, x) for t in (1, -1)]
            size = np.abs(_pieces(sampler, x + move, 0.0)[0]) @ np.abs(move)
            # Any piece that is active after the move is within this of h before it.
            pieces = _pieces(sampler, x, 2 * size + sum(map(abs, rises)))
            if len(pieces) < MAX_PIECES and math.isfinite(rises[0]):
                allowance = _SLOPE_TOLERANCE * size + sampler.rounding(x)
                yield ClaimTest(rises[0] - (pieces @ move).max(), allowance, x)
