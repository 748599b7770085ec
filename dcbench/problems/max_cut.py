"""The largest cut of a graph, as a quadratic on a box."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from dcbench.common.arrays import Vector
from dcbench.common.errors import InputError
from dcbench.common.parameters import Count, Size
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.dc.terms import Convex, Smooth
from dcbench.parts import box
from dcbench.parts.matrices import spectral_radius
from dcbench.problems.preflight import FLOAT_BYTES
from dcbench.tabular.instances.graphs import read_graph

_DEFAULT_NODES = 100
# Up to here a dense product is quicker than a sparse one.
_MAX_DENSE_NODES = 200
# The weights and the Laplacian, each with its indices, and the copies made in building them.
_BYTES_PER_ENTRY = 8 * FLOAT_BYTES


def _preflight(file: Path | None, nodes: int | None, density: float, **_: Any) -> float:
    if file and nodes:
        raise InputError("has its own size, so leave out `nodes`.", "file")
    if file:
        weights = read_graph(file)
        return _BYTES_PER_ENTRY * float(weights.nnz + weights.shape[0])
    return _BYTES_PER_ENTRY * density * (nodes or _DEFAULT_NODES) ** 2


@register_problem("max_cut", preflight=_preflight)
def max_cut(
    *,
    nodes: Size | None = None,
    density: Annotated[float, Field(gt=0, le=1)] = 0.1,
    signed: bool = False,
    graph: Count = 0,
    file: Path | None = None,
    # None leaves the column empty, so that cells match those of results that have no such column.
    form: Literal["laplacian", "adjacency"] | None = None,
    seed: int = 0,
) -> Problem:
    """Minus the cut on [-1, 1]^n, for a random graph or a file. The seed draws only the start.

    L is the Laplacian of the weights W. At a corner of the box, x'Lx/4 is the weight of the cut
    between the nodes of either sign. The form "laplacian" is::

        g = the indicator of [-1, 1]^n
        h = (x'Lx + rho (|x|^2 - n)) / 4

    rho is 0 unless a weight is negative. It is then the least number that makes h convex, and it
    changes no value at a corner. The form "adjacency" has the same g, no h, and::

        phi = (x'Wx - sum_ij W_ij) / 4

    The two agree at every corner, and have the same minimum. But the first makes nearly every
    corner a local minimum, while a local minimum of the second is a cut that no move of one node
    improves. Local methods therefore find far larger cuts on the second.

    Parameters
    ----------
    nodes : int, optional
        The number of nodes of the random graph, by default 100.
    density : float, default 0.1
        The probability of each edge of the random graph.
    signed : bool, default False
        Whether its weights are -1 or 1 at random. Otherwise all are 1.
    graph : int, default 0
        The seed of the random graph.
    file : Path, optional
        A graph to read instead, in the format of DIMACS or of the G set. The latter has a line
        `nodes edges`, and then lines `i j weight`. Leave out `nodes` with it.
    form : {"laplacian", "adjacency"}, optional
        Which function extends the cut from the corners to the box, by default "laplacian".
    seed : int, default 0
        Draws the start, uniformly in the box. Seeds are therefore restarts on one graph.

    Returns
    -------
    Problem
        Its metric `cut` is the weight of the cut that the signs of x make. Its data is `W`.

    References
    ----------
    Goemans and Williamson (1995), Improved approximation algorithms for maximum cut and
    satisfiability problems using semidefinite programming, Journal of the ACM 42, for the cut as a
    quadratic in signs.

    Examples
    --------
    The largest cut of the complete graph on four nodes has four edges. Not every start finds it.

    >>> import dcbench
    >>> starts = [dcbench.make_problem("max_cut", nodes=4, density=1, seed=k) for k in range(5)]
    >>> max(dcbench.solve(problem, "dca").metrics["cut"] for problem in starts)
    4.0
    """
    if file:
        W = read_graph(file)
    else:
        W = _random_graph(nodes or _DEFAULT_NODES, density, signed, seed=graph)
    n = W.shape[0]
    phi = None
    h = None
    if form == "adjacency":
        phi = _adjacency_form(W)
    else:
        h = _laplacian_form(W)

    def cut(x: Vector) -> float:
        corner = np.where(x < 0, -1.0, 1.0)
        if h:
            return float(h.value(corner))
        assert phi
        return 0.0 - float(phi.value(corner))  # a bare minus would make an empty cut -0

    def draw_start(rng: np.random.Generator) -> Vector:
        return np.asarray(rng.uniform(-1, 1, n))

    return Problem(
        x0=draw_start(np.random.default_rng(seed)),
        phi=phi,
        g=box(-1, 1),
        h=h,
        data={"W": W},
        metrics={"cut": cut},
        draw_start=draw_start,
    )


def _laplacian_form(W: Any) -> Convex:
    from scipy import sparse

    n = W.shape[0]
    laplacian = _for_products(sparse.diags_array(W.sum(axis=1)) - W)
    rho = 0.0
    if W.min() < 0:
        rho = _convexifying_shift(laplacian)

    def h(x: Vector) -> float:
        return float(x @ (laplacian @ x + rho * x) - rho * n) / 4

    def h_gradient(x: Vector) -> Vector:
        gradient: Vector = (laplacian @ x + rho * x) / 2
        return gradient

    return Convex(h, gradient=h_gradient)


def _adjacency_form(W: Any) -> Smooth:
    from scipy import sparse

    # A loop is in no cut, but would bend phi so that its minimum left the corners.
    hessian = _for_products((W - sparse.diags_array(W.diagonal())) / 2)
    total = float(hessian.sum())

    def phi(x: Vector) -> float:
        return (float(x @ (hessian @ x)) - total) / 2

    def phi_gradient(x: Vector) -> Vector:
        gradient: Vector = hessian @ x
        return gradient

    return Smooth(phi, phi_gradient, spectral_radius(hessian.dot, W.shape[0]), convex=False)


def _random_graph(nodes: int, density: float, signed: bool, seed: int) -> Any:
    """The sparse symmetric weights. Entries are drawn all over, and the upper triangle is kept."""
    from scipy import sparse

    rng = np.random.default_rng(seed)
    count = rng.binomial(nodes**2, density)
    rows, columns = np.divmod(rng.choice(nodes**2, count, replace=False), nodes)
    weights = np.ones(count)
    if signed:
        weights = rng.choice([-1.0, 1.0], count)
    is_upper = rows < columns
    edges = (rows[is_upper], columns[is_upper])
    upper = sparse.csr_array((weights[is_upper], edges), (nodes, nodes))
    return upper + upper.T


def _for_products(matrix: Any) -> Any:
    """A sparse matrix, stored in the way that multiplies quickest."""
    from scipy import sparse

    by_rows = sparse.csr_array(matrix)
    if matrix.shape[0] <= _MAX_DENSE_NODES:
        return by_rows.toarray()
    return by_rows


def _convexifying_shift(laplacian: Any) -> float:
    """The least rho >= 0 for which L + rho I is positive semidefinite."""
    n = laplacian.shape[0]
    radius = spectral_radius(laplacian.dot, n)
    # The eigenvalues of radius I - L are not negative, and the largest is radius - lambda_min.
    shifted_radius = spectral_radius(lambda v: radius * v - laplacian @ v, n)
    return max(0.0, shifted_radius - radius)
