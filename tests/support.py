"""Driving the real command line in a scratch folder, and small problems to test with."""

import csv
import sqlite3
import subprocess
import sys
import textwrap
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

import dcbench
from dcbench.cli import main
from dcbench.dc.needs import NEEDS

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
REFERENCE = ROOT / "tests" / "reference"
FIXTURES = ROOT / "tests" / "fixtures"
COMMAND = [sys.executable, "-m", "dcbench"]


class Workspace:
    def __init__(self, folder, capture):
        self.folder = folder
        self.capture = capture
        self.started = []

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    def start(self, *arguments, command=COMMAND, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        line = [*command, *map(str, arguments)]
        self.started.append(subprocess.Popen(line, text=True, **(pipes | options)))
        return self.started[-1]

    def cli(self, *arguments, status=0, **options):
        """In a process of its own, as anything that loads a plugin must be."""
        process = self.start(*arguments, **options)
        out, err = process.communicate(timeout=240)
        return _outcome(process.returncode, out, err, status)

    def call(self, *arguments, status=0):
        """In this process, which is quicker."""
        self.capture.readouterr()
        with pytest.raises(SystemExit) as ending:
            main(list(map(str, arguments)))
        return _outcome(ending.value.code or 0, *self.capture.readouterr(), status)


def _outcome(code, out, err, expected):
    assert code == expected, out + err
    assert "Traceback" not in err
    return subprocess.CompletedProcess([], code, out, err)


def without_oracles(algorithms):
    """The names of those that run on a problem with only gradients and proxes."""
    return sorted(name for name, entry in algorithms.items() if set(entry.needs) <= NEEDS.keys())


def flat(text):
    return " ".join(text.split())


def read_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(folder):
    """runs.csv without what may differ between equal runs."""
    rows = read_rows(Path(folder) / "runs.csv")
    return [{k: v for k, v in row.items() if "seconds" not in k and k != "host"} for row in rows]


def query(folder, sql):
    with closing(sqlite3.connect(f"file:{folder}/runs.sqlite?mode=rw", uri=True)) as database:
        return database.execute(sql).fetchall()


def stored(folder):
    try:
        return query(folder, "SELECT count(*) FROM runs")[0][0]
    except sqlite3.OperationalError:
        return 0


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.01)


def soft(v, threshold):
    return np.sign(v) * np.maximum(np.abs(v) - threshold, 0)


def random_problem(seed, *, smooth_g=False, known_l=True):
    """Nonconvex phi, a g that keeps f bounded below, and h with a kink."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 8))
    A, b = rng.standard_normal((n + 2, n)), rng.standard_normal(n + 2)
    phi = dcbench.Smooth(
        lambda x: np.sum((A @ x - b) ** 2) / 2 + 2 * np.cos(x).sum(),
        lambda x: A.T @ (A @ x - b) - 2 * np.sin(x),
        lipschitz=np.linalg.norm(A, 2) ** 2 + 2 if known_l else None,
    )
    g = dcbench.Convex(lambda x: np.abs(x).sum(), prox=soft)
    if smooth_g:
        g = dcbench.Convex(
            lambda x: x @ x, prox=lambda v, s: v / (1 + 2 * s), gradient=lambda x: 2 * x
        )
    h = dcbench.Convex(np.linalg.norm, subgradient=lambda x: x / (np.linalg.norm(x) or 1))
    return dcbench.Problem(3 * rng.standard_normal(n), phi, g, h)


def iterates(problem, algorithm, count, **parameters):
    """The first steps of a method, straight from its generator."""
    from dcbench.dc.registry import ALGORITHMS
    from dcbench.dc.solving.solve import variables

    entry = ALGORITHMS[algorithm]
    resolved = entry.signature.resolve(parameters, variables(problem, {}))
    stop = {"stop": dcbench.Stop()} if entry.signature.takes_stop else {}
    steps = entry.function(problem, **entry.signature.keywords(resolved, 0), **stop)
    return [next(steps) for _ in range(count)]


def finite_differences(value, x, step=1e-6):
    return np.array(
        [(value(x + step * e) - value(x - step * e)) / (2 * step) for e in np.eye(x.size)]
    )


def gone(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


def lasso_logistic(**options):
    """scikit-learn's. Before 1.8 it ignores `l1_ratio` without a `penalty`."""
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(l1_ratio=1, solver="saga", max_iter=10**5, **options)
    if model.get_params().get("penalty") == "l2":
        model.set_params(penalty="elasticnet")
    return model
