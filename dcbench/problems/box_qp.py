"""The largest value of a quadratic on the unit box."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dcbench.common.arrays import Matrix, Vector
from dcbench.common.errors import InputError
from dcbench.common.parameters import Count, Size
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.dc.terms import Smooth
from dcbench.parts import box
from dcbench.parts.matrices import spectral_radius
from dcbench.problems.preflight import FLOAT_BYTES
from dcbench.tabular.instances.quadratics import read_box_qp

_DEFAULT_SIZE = 50
_DEFAULT_DENSITY = 0.5
# As in the matrices of the public BoxQP instances.
_LARGEST_ENTRY = 50


def _require_one_source(
    file: Path | None, n: int | None, density: float | None, instance: int
) -> None:
    for name, value in {"n": n, "density": density, "instance": instance}.items():
        if file and value:
            raise InputError(f"holds the whole instance, so leave out `{name}`.", "file")


def _preflight(
    file: Path | None, n: int | None, density: float | None, instance: int, **_: Any
) -> float:
    _require_one_source(file, n, density, instance)
    if file:
        _Q, c = read_box_qp(file)
        n = c.size
    square_matrices = 4
    return FLOAT_BYTES * square_matrices * (n or _DEFAULT_SIZE) ** 2


@register_problem("box_qp", preflight=_preflight)
def box_qp(
    *,
    n: Size | None = None,
    density: Annotated[float, Field(gt=0, le=1)] | None = None,
    instance: Count = 0,
    file: Path | None = None,
    seed: int = 0,
) -> Problem:
    """Maximise x'Qx/2 + c'x on [0, 1]^n, random or from a file. The seed draws only the start.

    Q is symmetric, and as a rule indefinite. What is minimised is::

        phi = -(x'Qx/2 + c'x),  with L the spectral norm of Q
        g   = the indicator of [0, 1]^n

    There is no h, so a proximal step costs one gradient and one prox. DCA's proximal split
    supplies the concave part, as phi - L |x|^2 / 2.

    Parameters
    ----------
    n : int, optional
        The number of variables of the random instance, by default 50. Its Q and c have whole
        numbers from -50 to 50.
    density : float, optional
        The probability that an entry of its Q is drawn, and not left at 0. The default is 0.5.
    instance : int, default 0
        The seed of the random instance.
    file : Path, optional
        An instance to read instead: n, then the n entries of c, then the n rows of Q. A QUBO
        of Biq Mac is read too, and the maximum is then minus its minimum. Leave out the three
        parameters above with it.
    seed : int, default 0
        Draws the start, uniformly in the box. Seeds are therefore restarts on one instance.

    Returns
    -------
    Problem
        A maximisation, so its objective is reported as x'Qx/2 + c'x. Its data are `Q` and `c`.

    References
    ----------
    Vandenbussche and Nemhauser (2005), A branch-and-cut algorithm for nonconvex quadratic programs
    with box constraints, Mathematical Programming 102.

    Examples
    --------
    -x1^2 + x1 + x2^2 + x2 is largest at (1/2, 1).

    >>> import pathlib, tempfile
    >>> import dcbench
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "small.in")
    ...     _ = file.write_text("\\n".join(["2", "1 1", "-2 0", "0 2"]))
    ...     problem = dcbench.make_problem("box_qp", file=file)
    >>> result = dcbench.solve(problem, "dca")
    >>> result.x.round(3).tolist(), round(result.objective, 3)
    ([0.5, 1.0], 2.25)
    """
    _require_one_source(file, n, density, instance)
    if file:
        Q, c = read_box_qp(file)
    else:
        Q, c = _random_instance(n or _DEFAULT_SIZE, density or _DEFAULT_DENSITY, seed=instance)

    def phi(x: Vector) -> float:
        return -float(x @ (Q @ x / 2 + c))

    def phi_gradient(x: Vector) -> Vector:
        gradient: Vector = -(Q @ x + c)
        return gradient

    def draw_start(rng: np.random.Generator) -> Vector:
        return rng.random(c.size)

    return Problem(
        x0=draw_start(np.random.default_rng(seed)),
        phi=Smooth(phi, phi_gradient, spectral_radius(Q.dot, c.size), convex=False),
        g=box(0, 1),
        maximise=True,
        data={"Q": Q, "c": c},
        draw_start=draw_start,
    )


def _random_instance(n: int, density: float, seed: int) -> tuple[Matrix, Vector]:
    """Q and c. Entries are drawn all over Q, and its upper triangle is mirrored."""
    # A stream of its own, so that the instance is independent of a start from the same number.
    rng = np.random.default_rng([seed, 3])
    c = rng.integers(-_LARGEST_ENTRY, _LARGEST_ENTRY, n, endpoint=True)
    entries = rng.integers(-_LARGEST_ENTRY, _LARGEST_ENTRY, (n, n), endpoint=True)
    entries[rng.random((n, n)) >= density] = 0
    Q = np.triu(entries) + np.triu(entries, 1).T
    return Q.astype(float), c.astype(float)
