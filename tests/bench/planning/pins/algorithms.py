"""The cases of the built-in algorithms."""

import dcbench
from dcbench.dc.registry import ALGORITHMS
from tests.bench.planning.pins.cases import SOLVER, Case, answer, choices, defaults, outcome, title
from tests.bench.planning.pins.models import MODELS, STANDARD

SHORT = 12
LONG = 300
# These soon solve singular systems on the small models, and rounding then decides their path.
SHORTER = {"anderson_proximal": 4, "bundle": 4}
LEFT_OUT = {("anderson_proximal", "no phi")}

_SPLITS = [{"split": "plain"}, {"split": "plain", "rho": 0.5}, {"rho": 2.0}]
_WEIGHTS = [{"prox_weight": "2*L + k"}]

# Settings beyond the choices that are found in each signature.
SETTINGS = {
    "adca": [*_SPLITS, {"q": 0}, {"extrapolation": 0.5}],
    "anderson_proximal": [*_WEIGHTS, {"memory": 0}, {"memory": 2, "trials": 1}],
    "bdca": [*_SPLITS, {"first_step": 0}, {"first_step": 50, "beta": 0.2, "min_step": 1}],
    "boosted_proximal": [*_WEIGHTS, {"eta": 0.9, "alpha": 2}, {"first_step": 8, "min_step": 3}],
    "bundle": [{"weight": 3.0}, {"cuts": 2}, {"kappa": 0.6}],
    "dca": _SPLITS,
    "gist": [{"window": 1}, {"sigma": 0.9, "eta": 3}],
    "indca": [*_SPLITS, {"gamma": 0.1}],
    "inertial_proximal": [{"z0": 0.5}, {"step": "0.5/L", "mu": 0.05, "gamma": 0.8, "tau": 0.1}],
    "lbfgs": [{"memory": 2}],
    "nmbdca": [*_SPLITS, {"omega": 0}, {"omega": 5, "first_step": 6}],
    "pdcae": [{"restart": 3}, {"extrapolation": 0.5}],
    "proximal": _WEIGHTS,
}

# Runs that must go on for longer to reach a branch: the model, and the settings.
LONG_RUNS = {
    "auto": [
        ("sparse", {}),
        ("nonconvex phi", {}),
        ("nonconvex phi", {"probes": 0}),
        ("smooth nonconvex", {}),
        ("penalty prox", {}),
        ("constrained", {}),
    ],
    "bundle": [("no prox", {}), ("no prox", {"probes": 0})],
    "pdcae": [("ill-conditioned", {})],
    "penalty_dca": [
        ("constrained", {}),
        ("constrained", {"accelerate": False}),
        ("constrained", {"tau": 0.01, "growth": 3, "gain": 1e-3}),
        ("constrained", {"tau": 0.01, "tau_max": 0.02}),
        ("at a flat tangent", {}),
        ("unbounded while cheap", {"tau": 0.01}),
        ("stuck", {}),
    ],
}

# The steps that fill Anderson's memory, and after which `auto` has turned to momentum.
ON_THE_LARGE_MODEL = {"anderson_proximal": 14, "auto": 75}

# Methods that need oracles: a family that has them, its parameters, and the method's settings.
ON_A_FAMILY = {
    "bregman_dca": [
        ("phase_retrieval", {"m": 60, "n": 4}, settings)
        for settings in ({}, {"extrapolation": 0}, {"restart": 5})
    ],
    "enhanced_dca": [
        ("four_critical_points", {}, {}),
        ("k_sparse_regression", {"n": 20, "p": 8, "k": 2}, {"max_pieces": 5}),
    ],
    "frank_wolfe": [("trust_region", {"n": 4}, {}), ("box_qp", {"n": 6}, {})],
    "svrg_dca": [
        ("nonnegative_pca", {"n": 30, "p": 4}, {}),
        ("classification", {"n": 30, "p": 6}, {"batch": 7}),
    ],
}

# Runs whose subproblems SciPy solves, so that only their ends are the same everywhere.
SOLVED_BY_SCIPY = {"penalty_dca": ["by functions", "equality", "infeasible"]}


def cases(name):
    entry = ALGORITHMS[name]
    steps = SHORTER.get(name, SHORT)
    yield from defaults(entry)
    for model in STANDARD:
        if (name, model) not in LEFT_OUT:
            yield _run(name, model, {}, steps)
    for settings in [*choices(entry), *SETTINGS.get(name, ())]:
        for model in ("sparse", "smooth"):
            yield _run(name, model, settings, steps)
    for model, settings in LONG_RUNS.get(name, ()):
        yield _run(name, model, settings, LONG)
    if name in ON_THE_LARGE_MODEL:
        case = _run(name, "slow to settle", {}, ON_THE_LARGE_MODEL[name])
        yield case._replace(tolerance=1e-5)
    for family, parameters, settings in ON_A_FAMILY.get(name, ()):
        problem = dcbench.make_problem(family, **parameters)
        result = dcbench.solve(
            problem, name, stop=dcbench.Stop(tol=1e-4, max_iter=SHORT), **settings
        )
        yield Case(f"{family} {title(settings)}".strip(), outcome(result))
    for model in SOLVED_BY_SCIPY.get(name, ()):
        yield Case(model, answer(dcbench.solve(MODELS[model], name)), SOLVER)


def _run(name, model, settings, steps):
    stop = dcbench.Stop(tol=1e-4, max_iter=steps)
    result = dcbench.solve(MODELS[model], name, stop=stop, **settings)
    assert result.status != "error", f"{name} on {model}: {result.message}"
    case = f"{model}, {steps} steps {title(settings)}".strip()
    if result.status == "skipped":
        return Case(case, {"status": "skipped"})
    return Case(case, outcome(result))
