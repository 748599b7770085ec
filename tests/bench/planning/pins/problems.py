"""The cases of the built-in problems."""

import dcbench
from dcbench.bench.planning.revisions import revisions_of
from dcbench.dc.registry import PROBLEMS
from tests.bench.planning.pins.cases import (
    ROUNDING,
    SOLVER,
    Case,
    choices,
    defaults,
    folder_with,
    instance_at,
    title,
)
from tests.bench.planning.pins.models import FILES

# The parameters that every case of a problem starts from, where its defaults are large.
SMALL = {
    "box_qp": {"n": 6},
    "circle_packing": {"n": 4},
    "classification": {"n": 30, "p": 6},
    "compressed_sensing": {"m": 8, "n": 14, "s": 3},
    "data_regression": {"file": "plain.csv", "target": "y", "drop": "id"},
    "deblurring": {"size": 6},
    "k_sparse_regression": {"n": 12, "p": 6, "k": 2},
    "nonnegative_pca": {"n": 20, "p": 4},
    "phase_retrieval": {"m": 30, "n": 4},
    "quadratic_assignment": {"n": 4},
    "matrix_completion": {"m": 5, "n": 4, "rank": 2},
    "max_cut": {"nodes": 12, "density": 0.4},
    "scaling": {"points": 6},
    "sparse_regression": {"n": 20, "p": 8},
    "subgroups": {"n": 12, "p": 2},
}
_FROM_FILE = {"n": None, "p": None}

# Settings beyond the choices that are found in each signature.
SETTINGS = {
    "box_qp": [{"n": None}, {"density": 1.0, "instance": 1}, {"n": None, "file": "quadratic.in"}],
    "circle_packing": [{"n": 2}, {"n": 3}, {"n": 5}, {"n": 9}, {"n": 10}],
    "classification": [
        {"n": None, "p": None},
        {"density": 0.3, "p": 45},
        {"lam": 0.2, "a": 2.0},
        _FROM_FILE | {"file": "points.svm"},
        _FROM_FILE | {"file": "plain.csv", "target": "sick"},
    ],
    "clustering": [
        *({"k": k} for k in (1, 2, 4, 5, 6, 7, 8, 9, 10, 11)),
        {"data": "blobs", "points": 20, "features": 3},
        {"file": "plain.csv", "drop": "y", "missing": "mean"},
        {"file": "bare.csv"},
        {"standardise": True},
    ],
    "compressed_sensing": [{"noise": 0.0}, {"m": 30, "n": 50}, {"penalty": "mcp", "a": 2.0}],
    "data_regression": [
        {"lam": 0.2, "a": 3.0},
        {"categorical": "batch"},
        {"drop": "", "keep": "dose, site"},
        {"file": "semicolons.csv", "decimal": ","},
    ],
    "joki": [*({"number": k} for k in range(2, 11)), *({"number": k, "n": 3} for k in (4, 5, 10))],
    "matrix_completion": [{"noise": 0.1, "observed": 0.8, "lam": 0.2}],
    "max_cut": [
        {"nodes": None},
        {"graph": 1},
        {"form": "adjacency"},
        {"form": "adjacency", "nodes": 210, "density": 0.02, "signed": True},
        {"nodes": 210, "density": 0.02, "signed": True},
        {"nodes": None, "file": "graph.txt"},
    ],
    "scaling": [{"noise": 0.1}],
    "sparse_regression": [
        {"p": 30},
        {"correlation": 0.5, "signals": 2, "signal_size": 1.0, "noise": 0.1},
        {"lam": 0.1, "a": 2.5},
    ],
    "subgroups": [{"groups": 3, "separation": 2.0, "noise": 0.1, "lam": 0.3, "a": 2.0}],
    "trig_quartic": [{"n": 1}, {"n": 3, "start": "b"}],
    "trust_region": [{"n": 4, "radius": 2.0, "pull": 1.0}],
}

TABLE_OPTIONS = ("missing", "decimal", "header")
# What a choice needs beside it.
WITH_CHOICE = {"header=False": {"file": "bare.csv", "target": "3", "drop": ""}}


def cases(name):
    entry = PROBLEMS[name]
    yield from defaults(entry)
    tolerance = SOLVER if "cvxpy" in revisions_of(f"problem {name}") else ROUNDING
    variants = [{}, *choices(entry), *SETTINGS.get(name, ())]
    if entry.signature.takes_seed:
        variants.append({"seed": 3})
    with folder_with(FILES) as folder:
        for settings in variants:
            parameters = SMALL.get(name, {}) | settings | WITH_CHOICE.get(title(settings), {})
            if title(settings).partition("=")[0] in TABLE_OPTIONS and name == "classification":
                continue  # they are those of data_regression
            if "file" in parameters:
                parameters["file"] = folder / parameters["file"]
            problem = dcbench.make_problem(name, **parameters)
            yield Case(title(settings) or "plain", instance_at(problem), tolerance)
