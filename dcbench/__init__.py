"""Run and compare algorithms for DC programs: minimise phi + g - h.

`Problem` states a program and `solve` runs an algorithm on it. `make_problem` builds one of the
field's test problems, and `dcbench.parts` has losses, norms, sets and penalties for your own.
`run_experiment` and `load_results` do what the command line does with a config.
`dcbench.selection` selects variables by SCAD, MCP or the lasso.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "ConditionWarning",
    "Constraint",
    "Convex",
    "InputError",
    "Move",
    "Oracle",
    "Problem",
    "Result",
    "Schedule",
    "Skip",
    "Smooth",
    "Step",
    "Stop",
    "from_cvxpy",
    "from_cvxpy_problem",
    "load_results",
    "make_problem",
    "register_algorithm",
    "register_problem",
    "register_program",
    "register_solver",
    "run_experiment",
    "solve",
]

if TYPE_CHECKING:
    from dcbench._library import *  # noqa: F403
    from dcbench.bench.experiment import run_experiment
    from dcbench.bench.storage.results import load_results
else:
    _PACKAGES = ("parts", "selection")
    _OUTSIDE_THE_LIBRARY = {
        "run_experiment": "dcbench.bench.experiment",
        "load_results": "dcbench.bench.storage.results",
    }

    def __getattr__(name: str) -> Any:
        # Loaded on first use, so that `dcbench --help` does not wait for NumPy.
        if name in _PACKAGES:
            return import_module(f"dcbench.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'dcbench' has no attribute {name!r}")
        module = import_module(_OUTSIDE_THE_LIBRARY.get(name, "dcbench._library"))
        return getattr(module, name)

    def __dir__() -> list[str]:
        return [*__all__, *_PACKAGES]
