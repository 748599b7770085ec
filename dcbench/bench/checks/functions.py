"""What a problem claims about its functions, tried at and around points that its runs visit.

To add a check, write its trials in `trials`, and yield a claim for it here.
"""

from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import NamedTuple

import numpy as np

from dcbench.bench.checks import trials
from dcbench.bench.checks.finding import ClaimTest, Finding, judge
from dcbench.bench.checks.oracles import oracle_claims
from dcbench.bench.checks.sampling import Sampler
from dcbench.common.arrays import Vector
from dcbench.common.errors import Skip, describe
from dcbench.dc.isolation import isolated
from dcbench.dc.problem import Problem
from dcbench.dc.terms import Convex, Gradient, Smooth

_GRADIENT_MATCHES = "the gradient matches finite differences"
_IS_CONVEX = "it is convex"
_SINGLE = (
    "it uses single precision (float32), which is too coarse for these checks and for small "
    'tolerances. Use float64: in JAX by jax.config.update("jax_enable_x64", True), and in PyTorch '
    "by torch.set_default_dtype(torch.float64)."
)


class _Claim(NamedTuple):
    """A statement about one part. Its trials are a generator, so they run only once it is read."""

    part: str
    text: str
    trials: Iterator[ClaimTest]


def check_functions(problem: Problem, visited: Sequence[Vector]) -> list[Finding]:
    """Try each claim that a problem makes about its functions.

    Parameters
    ----------
    problem : Problem
        The problem to check.
    visited : sequence of ndarray
        Points in the shape of x0, such as the ends of runs. The claims are tried at and around
        these and x0.

    Returns
    -------
    list of Finding
        One for each claim. A function that raises an exception fails that claim.
    """
    if problem.flat is not problem:
        return check_functions(problem.flat, [problem.layout.flatten(x) for x in visited])
    sampler = Sampler(isolated(problem), [problem.x0, *visited])
    findings = []
    with np.errstate(all="ignore"):  # random points may lie outside a function's domain
        for claim in _claims(sampler):
            try:
                finding = judge(claim.part, claim.text, claim.trials)
            except Skip:  # a ready part's oracle that does not apply to this x
                continue
            except Exception as error:
                finding = Finding(claim.part, claim.text, f"could not be tried: {describe(error)}")
            findings.append(finding)
    return findings


def check_precision(problem: Problem) -> list[Finding]:
    """Find the functions that work in single precision, which would fail every other check.

    Such a result is exactly a float32 at every point, whatever type it has been given since.
    """
    sampler = Sampler(isolated(problem), [problem.x0])
    parts = {"phi": sampler.problem.phi, "g": sampler.problem.g, "h": sampler.problem.h}
    findings = []
    for name, part in parts.items():
        functions = [getattr(part, "value", None), getattr(part, "gradient", None)]
        if prox := getattr(part, "prox", None):
            functions.append(lambda v, prox=prox: prox(v, 1.0))
        if any(function and _is_single(sampler, function) for function in functions):
            findings.append(Finding(name, "it works in double precision", _SINGLE))
    return findings


def _is_single(sampler: Sampler, function: Gradient) -> bool:
    try:
        with np.errstate(all="ignore"):
            results = np.concatenate([np.ravel(function(x)) for x in sampler.points[1:]])
            results = results[np.isfinite(results)].astype(float)
            # Whole numbers, halves and the like fit in any precision, and a constant tells nothing.
            telling = np.unique(results[np.frexp(results)[0] * 2**12 % 1 != 0])
            return telling.size >= 3 and bool((telling.astype(np.float32) == telling).all())
    except Exception:  # the other checks report that
        return False


def _claims(sampler: Sampler) -> Iterator[_Claim]:
    problem = sampler.problem
    if problem.phi:
        yield from _smooth_claims(sampler, problem.phi)
    for name, part in _convex_parts(sampler).items():
        yield from _convex_claims(sampler, name, part)
    if problem.penalty_prox:
        text = "penalty_prox is a global minimiser"
        yield _Claim("g - h", text, trials.penalty_prox_trials(sampler, problem.penalty_prox))
    yield from starmap(_Claim, oracle_claims(sampler))
    if problem.f:
        yield _Claim("f", "it equals phi + g - h", trials.objective_trials(sampler))
    if problem.optimum is not None:
        side = "above" if problem.maximise else "below"
        text = f"nothing is {side} the optimum {problem.optimum:.8g}"
        yield _Claim("f", text, trials.optimum_trials(sampler))


def _smooth_claims(sampler: Sampler, phi: Smooth) -> Iterator[_Claim]:
    yield _Claim("phi", _GRADIENT_MATCHES, trials.gradient_trials(sampler, phi.value, phi.gradient))
    if phi.lipschitz is not None:
        text = f"L = {phi.lipschitz:.6g} bounds its curvature"
        yield _Claim("phi", text, trials.lipschitz_trials(sampler))
    if phi.convex:
        yield _Claim("phi", _IS_CONVEX, trials.convexity_trials(sampler, phi.value))


def _convex_claims(sampler: Sampler, name: str, part: Convex) -> Iterator[_Claim]:
    yield _Claim(name, _IS_CONVEX, trials.convexity_trials(sampler, part.value))
    if part.gradient:
        text = _GRADIENT_MATCHES
        yield _Claim(name, text, trials.gradient_trials(sampler, part.value, part.gradient))
    if part.subgradient:
        text = "the subgradient inequality holds"
        yield _Claim(name, text, trials.subgradient_trials(sampler, part.value, part.subgradient))
    if part.prox:
        text = "the prox inequality holds"
        yield _Claim(name, text, trials.prox_trials(sampler, part, part.prox))


def _convex_parts(sampler: Sampler) -> dict[str, Convex]:
    """Name g, h and the sides of the constraints, each as a function with one value."""
    problem = sampler.problem
    parts = {"g": problem.g, "h": problem.h}
    for position, constraint in enumerate(problem.constraints):
        if constraint.g:
            parts[f"constraints[{position}].g"] = _random_combination(sampler, constraint.g)
        if constraint.h:
            parts[f"constraints[{position}].h"] = _random_combination(sampler, constraint.h)
    return {name: part for name, part in parts.items() if part is not None}


def _random_combination(sampler: Sampler, side: Convex) -> Convex:
    """Add up the rows of a constraint's side with random positive weights.

    One check then serves for all rows, since the sum is wrong if one of them is.
    """
    row_count = np.size(side.value(sampler.problem.x0))
    weights = sampler.rng.uniform(0.5, 1, row_count)
    return Convex(
        lambda x: weights @ np.ravel(side.value(x)),
        gradient=_combined_rows(weights, side.gradient),
        subgradient=_combined_rows(weights, side.subgradient),
    )


def _combined_rows(weights: Vector, jacobian: Gradient | None) -> Gradient | None:
    if jacobian is None:
        return None

    def gradient(x: Vector) -> Vector:
        rows = jacobian(x)
        if np.ndim(rows) != 2:  # a single constraint may give a plain vector
            rows = np.reshape(rows, (1, -1))
        return np.ravel(weights @ rows)

    return gradient
