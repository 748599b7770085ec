import numpy as np
import pytest

import dcbench
from dcbench.bench.checks.rates import observed_rate
from dcbench.bench.checks.runs import check_run
from dcbench.dc.registry import ALGORITHMS
from tests.support import CONFIGS, flat, soft

PLUGIN = """
    import numpy as np
    import dcbench
    from dcbench import Convex, Smooth

    @dcbench.register_problem("planted")
    def planted(fault: str):
        off = lambda name, factor: factor if fault == name else 1
        weights = np.linspace(1, 4, 30)
        skew = np.where(np.arange(30) == 7, off("one entry", 1.01), off("gradient", 1.01))
        bend = off("concave", -1)
        L = 4.1 * off("L", 0.9)
        phi = Smooth(lambda x: weights @ (x - 1) ** 2 / 2, lambda x: skew * weights * (x - 1), L)
        g = Convex(
            lambda x: np.abs(x).sum(),
            prox=lambda v, s: np.sign(v) * np.maximum(np.abs(v) - off("prox", 1.01) * s, 0),
            subgradient=lambda x: off("subgradient", 1.01) * np.sign(x),
        )
        h = Convex(lambda x: bend * x @ x / 4, gradient=lambda x: bend * x / 2)
        f = lambda x: phi.value(x) + g.value(x) - off("f", 1.001) * h.value(x)
        optimum = 99 if fault == "optimum" else None
        return dcbench.Problem(np.full(30, 3.0), phi, g, h, f=f, optimum=optimum)

    def descends(move):
        '''f never rises'''
        return move.problem.objective(move.after.x), move.problem.objective(move.before.x)

    @dcbench.register_algorithm("heavy_ball", guarantees=[descends])
    def heavy_ball(problem, momentum=0.0):
        x = before = problem.x0
        while True:
            x, before = problem.proximal_step(x, 5) + momentum * (x - before), x
            yield dcbench.Step(x)
"""
CONFIG = (
    "plugins: mine.py\nproblem: {name: planted, parameters: {fault: none}}\nalgorithms: heavy_ball"
)


# A check tries every iteration of every run, which is of no more use on a long run.
SHORTER = {name: ["--set", "stop.max_seconds=0.03"] for name in ("suite", "suite_restarted")}


@pytest.mark.slow
@pytest.mark.parametrize("config", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_bundled_config_passes(work, config):
    assert "checks held" in work.cli("check", config, *SHORTER.get(config.stem, [])).stdout


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("fault=none", None),
        ("fault=gradient", "phi: the gradient matches finite differences"),
        ("fault=one entry", "phi: the gradient matches finite differences"),
        ("fault=concave", "h: it is convex"),
        ("fault=prox", "g: the prox inequality holds"),
        ("fault=subgradient", "g: the subgradient inequality holds"),
        ("fault=L", "phi: L = 3.69 bounds its curvature"),
        ("fault=f", "f: it equals phi + g - h"),
        ("fault=optimum", "f: nothing is below the optimum 99"),
        ("momentum=0.9", "heavy_ball: f never rises"),
    ],
)
def test_a_planted_fault_is_named_with_its_point_and_size(work, setting, words):
    work.write("mine.py", PLUGIN)
    owner = "problem" if setting.startswith("fault") else "algorithms"
    arguments = "check", work.write("c.yaml", CONFIG), "--set", f"{owner}.parameters.{setting}"
    shown = flat(work.cli(*arguments, status=int(bool(words))).stdout)
    if words:
        assert f"{words}: violated by " in shown
        assert " at x = (" in shown
        assert f"(problem) {'1 FAILED' if owner == 'problem' else '8 held'}" in shown
    else:
        assert "All 9 checks held" in shown


def rate_of(problem, algorithm="proximal", max_iter=3000, **parameters):
    entry = ALGORITHMS[algorithm]
    resolved = entry.signature.resolve(parameters, {})
    return check_run(problem, entry, resolved, dcbench.Stop("step", 0, max_iter), 0).rate


@pytest.mark.parametrize("algorithm", ["proximal", "boosted_proximal", "inertial_proximal"])
@pytest.mark.parametrize("max_iter", [300, 3000])
@pytest.mark.parametrize("p", [4, 6])
def test_kappa_of_a_power_is_recovered(p, max_iter, algorithm):
    phi = dcbench.Smooth(lambda x: x[0] ** p, lambda x: p * x ** (p - 1), p * (p - 1))
    assert rate_of(dcbench.Problem([1.0], phi), algorithm, max_iter).kappa == pytest.approx(
        1 - 1 / p, abs=0.03
    )


def test_the_other_rates():
    bowl = dcbench.Problem([1.0], dcbench.Smooth(lambda x: x @ x / 2, lambda x: x, 1))
    assert str(rate_of(bowl, prox_weight=10)) == "linear, factor 0.900"
    assert str(rate_of(bowl, prox_weight=10, max_iter=10)) == "too few iterations to tell"
    kink = dcbench.Problem([30.0], g=dcbench.Convex(lambda x: abs(x[0]), prox=soft))
    assert str(rate_of(kink)) == "finite"
    plateaus = np.repeat([1, 0.99, 0.98, 1e-6], [100, 100, 90, 10])
    assert str(observed_rate(plateaus, 1)) == "no steady rate"


@pytest.mark.parametrize("max_iter", [100, 300, 1000])
def test_only_what_was_measured_is_printed(monkeypatch, max_iter):
    monkeypatch.setattr(ALGORITHMS, "loaded", dict(ALGORITHMS.loaded))

    @dcbench.register_algorithm("open_loop")
    def open_loop(problem):
        x = problem.x0
        for k in range(1, max_iter + 1):
            x = x + 2 / (k + 2) * (np.eye(5)[problem.phi_gradient(x).argmin()] - x)
            yield dcbench.Step(x)

    def towards(c):
        loss = dcbench.parts.least_squares(np.eye(5), c)
        return dcbench.Problem(np.full(5, 0.2), loss, dcbench.parts.simplex())

    # At a vertex the error is 2/((k + 1)(k + 2)) of the first, and f is its square.
    at_vertex = rate_of(towards(np.eye(5)[0]), "open_loop", max_iter)
    assert (at_vertex.power_of_f, at_vertex.kappa) == pytest.approx((4, 0.5), rel=0.02)
    inside = rate_of(towards(np.random.default_rng(0).dirichlet(np.ones(5))), "open_loop", max_iter)
    assert inside.kind != "linear"


def test_single_precision_is_named(work):
    plugin = """
        import numpy as np
        import dcbench

        @dcbench.register_problem("single")
        def single():
            c = np.arange(20, dtype=np.float32)
            residual = lambda x: x.astype(np.float32) - c
            value = lambda x: float(np.sum(residual(x) ** 2) / 2)
            return dcbench.Problem(np.ones(20), dcbench.Smooth(value, residual, 1))
    """
    work.write("mine.py", plugin)
    config = work.write("c.yaml", "plugins: mine.py\nproblem: single\nalgorithms: proximal")
    shown = flat(work.cli("check", config, status=1).stdout)
    assert "single precision (float32)" in shown and "jax_enable_x64" in shown
    assert "finite differences" not in shown
