"""What an algorithm may ask of a problem."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from dcbench.common.errors import Skip
from dcbench.dc.problem import Problem


class Need(NamedTuple):
    """The words for a need in messages, and the test of whether a problem meets it."""

    description: str
    is_met: Callable[[Problem], bool]


def _has_prox(problem: Problem) -> bool:
    return problem.g is None or problem.g.prox is not None or problem.g.gradient is not None


def _has_h_subgradient(problem: Problem) -> bool:
    return problem.h is None or problem.h.slope is not None


def _has_g_subgradient(problem: Problem) -> bool:
    return problem.g is None or problem.g.slope is not None


def _has_lipschitz(problem: Problem) -> bool:
    return problem.lipschitz is not None


def _may_have_convex_phi(problem: Problem) -> bool:
    return problem.phi is None or problem.phi.convex is not False


def _has_differentiable_h(problem: Problem) -> bool:
    return problem.h is None or problem.h.gradient is not None


def _is_smooth(problem: Problem) -> bool:
    return problem.g_is_differentiable and _has_differentiable_h(problem)


def _has_penalty_prox(problem: Problem) -> bool:
    if problem.penalty_prox:
        return True
    return _has_prox(problem) and _has_differentiable_h(problem)


NEEDS = {
    "prox": Need("a prox or gradient of g", _has_prox),
    "subgradient": Need("a subgradient or gradient of h", _has_h_subgradient),
    "g_subgradient": Need("a subgradient or gradient of g", _has_g_subgradient),
    "lipschitz": Need("a known L", _has_lipschitz),
    "convex_phi": Need("a convex phi", _may_have_convex_phi),
    "smooth": Need("differentiable g and h", _is_smooth),
    "penalty_prox": Need(
        "a global prox of g - h, or a prox of g and a differentiable h", _has_penalty_prox
    ),
}


def admit(problem: Problem, takes_constraints: bool) -> None:
    """Raise `Skip` if the problem has constraints and the algorithm takes none."""
    if problem.constraints and not takes_constraints:
        raise Skip("cannot take constraints")


def _is_met(problem: Problem, name: str) -> bool:
    """Any other name is that of an oracle."""
    return NEEDS[name].is_met(problem) if name in NEEDS else name in problem.oracles


def offers(problem: Problem, needs: Iterable[str]) -> bool:
    """Whether the problem meets all of these needs."""
    return all(_is_met(problem, name) for name in needs)


def require(problem: Problem, needs: Iterable[str]) -> None:
    """Raise a `Skip` that names each of these needs which the problem does not meet."""
    names = [name for name in needs if not _is_met(problem, name)]
    if names:
        raise Skip(f"needs {' and '.join(describe_needs(names))}")


def describe_needs(names: Sequence[str]) -> list[str]:
    """Return the words for these needs. The oracles among them come first, in one phrase."""
    phrases = [NEEDS[name].description for name in names if name in NEEDS]
    oracles = [name for name in names if name not in NEEDS]
    if oracles:
        noun = "oracles" if len(oracles) > 1 else "oracle"
        phrases.insert(0, f"the {noun} {', '.join(oracles)}")
    return phrases
