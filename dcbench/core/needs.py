"""What an algorithm may ask of a problem."""

from collections.abc import Callable, Iterable

from dcbench.core.errors import Skip
from dcbench.core.problem import Problem

NEEDS: dict[str, tuple[str, Callable[[Problem], object]]] = {
    "prox": ("a prox or gradient of g", lambda p: p.g is None or p.g.prox or p.g.gradient),
    "subgradient": ("a subgradient or gradient of h", lambda p: p.h is None or p.h.slope),
    "lipschitz": ("a known L", lambda p: p.lipschitz is not None),
    "convex_phi": ("a convex phi", lambda p: p.phi is None or p.phi.convex is not False),
    "smooth": (
        "differentiable g and h",
        lambda p: p.g_is_differentiable and (p.h is None or p.h.gradient),
    ),
    "penalty_prox": (
        "a global prox of g - h",
        lambda p: p.penalty_prox or (p.h is None and (p.g is None or p.g.prox or p.g.gradient)),
    ),
}


def require(problem: Problem, needs: Iterable[str]) -> None:
    lacking = [NEEDS[need][0] for need in needs if not NEEDS[need][1](problem)]
    if lacking:
        raise Skip(f"needs {' and '.join(lacking)}")
