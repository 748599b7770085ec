"""Runs that are made up, so that the truth is known."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dcbench.bench.analysis.comparison import compare
from dcbench.bench.planning.columns import Columns
from dcbench.bench.report.comparing.cautions import warnings_for
from dcbench.bench.report.comparing.details import detail_tables
from dcbench.bench.report.comparing.verdict import make_verdict
from dcbench.bench.storage.results import Results, Run
from dcbench.display.formats import as_text
from tests.support import flat


def run(algorithm, seed, cost, objective=1.0, cell=0, start=None, **values):
    values = {"objective": objective, "start_objective": 10.0, "seeded": 1} | values
    values |= dict.fromkeys(("iterations", "evaluations", "seconds"), cost)
    place, key = (("problem", "p"), ("n", str(cell))), str(seed if start is None else start)
    return Run(
        place, seed, values, algorithm, "converged", "", "here", f"{cell}/{key}", "", key, "", ""
    )


def results(runs, metrics=(), **manifest):
    return Results(
        Path(), manifest, runs, Columns(["problem", "n"], list(metrics)), {}, Path("absent")
    )


def changed(original, **values):
    return replace(original, values=original.values | values)


def drawn(seed):
    rng = np.random.default_rng(seed)
    return [
        run(
            name, s, int(rng.integers(1, 50)), rng.choice([1, 1 + 1e-6, 1.01, 3]), cell, optimum=1.0
        )
        for cell in range(2)
        for s in range(7)
        for name in "abc"
    ]


def maximised(original):
    """The same run, of the problem that maximises -f."""
    names = ("objective", "start_objective", "optimum")
    return replace(changed(original, **{name: -original[name] for name in names}), sense=-1)


def standings(runs):
    return {s.algorithm: s for s in compare(results(runs)).ranking.overall}


def said(runs, baseline=None, details=False, **manifest):
    """All that `compare` would print, on one line."""
    found = compare(results(runs, **manifest), baseline)
    verdict = make_verdict(found)
    tables = [verdict.whole_table(), *detail_tables(found)[: None if details else 0]]
    return flat(" ".join([*map(as_text, tables), *warnings_for(found)]))
