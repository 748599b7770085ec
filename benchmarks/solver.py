"""The library: the exact prox, growth with dimension, the reported time, and anderson_proximal."""

import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from statistics import median
from time import perf_counter

import numpy as np

import dcbench
from benchmarks.measure import best_time, heading, report


def main() -> None:
    _prox()
    _growth()
    _reported_time()
    _anderson()


def _prox() -> None:
    heading("trig_quartic, 200 proximal steps: exact prox and SciPy fallback")
    stop = dcbench.Stop("step", 0, max_iter=200)
    for n in (10, 500):
        exact = dcbench.make_problem("trig_quartic", n=n, start="b")
        assert exact.g
        fallback = replace(exact, g=replace(exact.g, prox=None))
        runs = [partial(dcbench.solve, p, "proximal", stop=stop) for p in (exact, fallback)]
        fast, slow = (best_time(run, 3) for run in runs)
        report(f"n = {n}: exact", 1e3 * fast, "ms")
        report(f"n = {n}: fallback / exact", slow / fast, "x")
        report(f"n = {n}: largest difference in x", abs(runs[0]().x - runs[1]().x).max(), "")


def _growth() -> None:
    heading("trig_quartic, 20 iterations of Algorithm 3.1: growth with n")

    def run(n: int) -> None:
        problem = dcbench.make_problem("trig_quartic", n=n, start="b")
        dcbench.solve(problem, "boosted_proximal", stop=dcbench.Stop("step", 0, max_iter=20))

    for n in (10**4, 10**5, 10**6):
        report(f"n = {n:,}: time per coordinate", 1e6 * best_time(partial(run, n), 3) / n, "us")
        tracemalloc.start()
        run(n)
        report(
            f"n = {n:,}: peak memory per coordinate", tracemalloc.get_traced_memory()[1] / n, "B"
        )
        tracemalloc.stop()


def _users_lasso(rows: int, columns: int) -> dcbench.Problem:
    """A problem of plain functions, each of which dcbench guards with copies."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((rows, columns)) / np.sqrt(rows)
    b = rng.standard_normal(rows)
    phi = dcbench.Smooth(lambda x: np.sum((A @ x - b) ** 2) / 2, lambda x: A.T @ (A @ x - b))
    g = dcbench.Convex(
        lambda x: 0.01 * np.abs(x).sum(),
        prox=lambda v, step: np.sign(v) * np.maximum(np.abs(v) - 0.01 * step, 0),
    )
    return dcbench.Problem(np.zeros(columns), phi, g, data={"A": A})


@dcbench.register_algorithm("short_steps")
def _short_steps(problem: dcbench.Problem) -> Iterator[dcbench.Step]:
    assert problem.phi and problem.g and problem.g.prox
    x = problem.x0
    while True:
        x = problem.g.prox(x - 1e-6 * problem.phi.gradient(x), 1e-6)
        yield dcbench.Step(x)


def _reported_time() -> None:
    heading("A user's lasso: the time that dcbench reports, over that of the same steps alone")

    def bare(problem: dcbench.Problem, iterations: int) -> float:
        started = perf_counter()
        for _ in islice(_short_steps(problem), iterations):
            pass
        return perf_counter() - started

    for rows, columns, iterations in (
        (40, 10, 5000),
        (200, 200, 3000),
        (1000, 500, 500),
        (2, 200_000, 100),
    ):
        problem = _users_lasso(rows, columns)
        stop = dcbench.Stop("step", 0, max_iter=iterations)
        pairs = [
            (dcbench.solve(problem, "short_steps", stop=stop).seconds, bare(problem, iterations))
            for _ in range(7)
        ]
        reported, alone = map(min, zip(*pairs, strict=True))
        report(f"{rows:,} x {columns:,}: reported / bare", reported / alone, "x", most=1.1)


def _anderson() -> None:
    heading("trig_quartic from start b to f <= 1e-8")

    def run(algorithm: str, n: int) -> dcbench.Result:
        problem = dcbench.make_problem("trig_quartic", n=n, start="b")
        result = dcbench.solve(problem, algorithm, stop=dcbench.Stop("target", 1e-8))
        assert result.status == "converged", result.message
        return result

    counts = [run("anderson_proximal", n).iterations or 0 for n in range(5, 1001)]
    report("anderson_proximal, n = 5 to 1,000: median iterations", median(counts), "")
    report("anderson_proximal, n = 5 to 1,000: most iterations", max(counts), "", most=300)
    ours, theirs = (
        min(run(algorithm, 500).seconds for _ in range(5))
        for algorithm in ("anderson_proximal", "lbfgs")
    )
    report("n = 500: time of anderson_proximal / lbfgs", ours / theirs, "x", most=1)
