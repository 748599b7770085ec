"""Minimum sum-of-squares clustering.

The points a_i are `cloud`, and the centres c_j are the rows of x as a k by d matrix. Both are
shifted by the points' mean before any distance is taken, so that phi has a closed form.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from dcbench.common.arrays import Matrix, Vector
from dcbench.common.errors import InputError, list_names
from dcbench.common.parameters import Size
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.dc.terms import Convex, Smooth
from dcbench.problems.data_files import TableOptions, points_in, warn_of
from dcbench.problems.preflight import FLOAT_BYTES
from dcbench.problems.regression import standardised


class _Shape(NamedTuple):
    points: int
    features: int


_IRIS_SHAPE = _Shape(points=150, features=4)
_DEFAULT_BLOBS_SHAPE = _Shape(points=1000, features=2)
# The lowest sums of squares known, by k. They are not proved optimal.
_IRIS_BEST = {
    2: 152.34795,
    3: 78.85144,
    4: 57.22847,
    5: 46.44618,
    6: 39.03999,
    7: 34.29823,
    8: 29.98894,
    9: 27.78609,
    10: 25.83405,
}


def _checked_shape(
    data: str,
    k: int,
    points: int | None,
    features: int | None,
    file: Path | None,
    options: TableOptions,
) -> _Shape:
    """The size of the data, if the parameters fit together."""
    if file and data == "blobs":
        raise InputError("holds the points, so leave out `data`.", "file")
    if points and data != "blobs":
        raise InputError("applies to blobs only.", "points")
    if features and data != "blobs":
        raise InputError("applies to blobs only.", "features")
    if not file:
        options.require_unused()

    if file:
        shape = _Shape(*points_in(file, options).coordinates.shape)
    elif data == "blobs":
        default = _DEFAULT_BLOBS_SHAPE
        shape = _Shape(points or default.points, features or default.features)
    else:
        shape = _IRIS_SHAPE
    if k > shape.points:
        raise InputError(f"must be at most the number of points, {shape.points}.", "k")
    return shape


def _preflight(
    data: str,
    k: int,
    points: int | None,
    features: int | None,
    file: Path | None,
    **others: Any,
) -> float:
    options = TableOptions.among(others)
    m, d = _checked_shape(data, k, points, features, file, options)
    if file:
        found = points_in(file, options)
        # A class that is coded as a number looks like any other column, so say which are used.
        used = f"The {m:,} points have the coordinates {list_names(found.names)}."
        warn_of([*found.notes, used], file)
    copies = 3  # of the points, and of their distances to the centres
    return FLOAT_BYTES * m * copies * (k + d)


@register_problem("clustering", preflight=_preflight)
def clustering(
    *,
    data: Literal["iris", "blobs"] = "iris",
    k: Size = 3,
    points: Size | None = None,
    features: Size | None = None,
    start: Literal["random", "spread"] = "random",
    # None leaves the column empty, so that cells match those of results that have no such column.
    standardise: bool | None = None,
    file: Path | None = None,
    options: TableOptions,
    seed: int = 0,
) -> Problem:
    """The mean squared distance from each point to the nearest of k centres.

    For points a_1, ..., a_m and centres c_1, ..., c_k, with D_ij = |c_j - a_i|^2::

        f   = (1/m) sum_i min_j D_ij
        phi = (1/m) sum_i sum_j D_ij
        h   = (1/m) sum_i max_l sum_{j != l} D_ij

    x holds the centres one after another.

    Parameters
    ----------
    data : {"iris", "blobs"}, default "iris"
        Fisher's Iris measurements, unscaled, or Gaussian clouds around k random centres.
    k : int, default 3
        The number of centres, at most that of the points.
    points : int, optional
        The number of points of "blobs", by default 1,000.
    features : int, optional
        The dimension of "blobs", by default 2.
    start : {"random", "spread"}, default "random"
        The centres start at k of the points: random ones, or rows spread evenly through the data.
    standardise : bool, optional
        Whether to give each feature the mean 0 and the variance 1, as suits unlike units. By
        default they stay as they are.
    file : Path, optional
        A TSPLIB file or a table to take the points from, in place of `data`. Each row of a table is
        a point. Text, and columns that only number the rows, are left out.
    missing, drop, keep, categorical, encoding, decimal, sheet, numeric, header : optional
        How to read a table. They act as the options of ``dcbench select`` with those names do.
    seed : int, default 0
        Draws the blobs and a random start.

    Returns
    -------
    Problem
        Its metric `sum_of_squares` is m times f, and its data are `points` and `k`. For unscaled
        Iris with k from 2 to 10, its optimum is the best value known. Further starts are k random
        points. Its picture shows the clusters, on two principal axes if there are more features.

    References
    ----------
    Aragon Artacho and Vuong, The boosted DC algorithm for nonsmooth functions, arXiv:1812.06070.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("clustering", k=3, start="spread")
    >>> result = dcbench.solve(problem, "dca")
    >>> round(result.metrics["sum_of_squares"], 2)
    78.85
    """
    rng = np.random.default_rng(seed)
    m, d = _checked_shape(data, k, points, features, file, options)
    optimum = None
    if file:
        cloud = points_in(file, options).coordinates.copy()
    elif data == "iris":
        cloud = np.loadtxt(Path(__file__).with_name("iris.csv"), delimiter=",")
        if k in _IRIS_BEST and not standardise:
            optimum = _IRIS_BEST[k] / m
    else:
        cloud = _blobs(m, d, k, rng)
    if standardise:
        cloud = standardised(cloud)
    starting_rows = _starting_rows(start, m, k, rng)

    mean = cloud.mean(axis=0)
    centred = cloud - mean
    variance = float((centred**2).sum(axis=1).mean())

    def centres_of(x: Vector) -> Matrix:
        return np.asarray(x.reshape(k, d) - mean)

    def partial_distances(centres: Matrix) -> Matrix:
        """D_ij - |a_i|^2, with a row for each centre. What is left out averages to `variance`."""
        return np.asarray((centres**2).sum(axis=1)[:, None] - 2 * centres @ centred.T)

    def f(x: Vector) -> float:
        return variance + float(partial_distances(centres_of(x)).min(axis=0).mean())

    def phi(x: Vector) -> float:
        return k * variance + float((centres_of(x) ** 2).sum())

    def phi_gradient(x: Vector) -> Vector:
        return 2 * centres_of(x).ravel()

    def h_subgradient(x: Vector) -> Vector:
        centres = centres_of(x)
        nearest = partial_distances(centres).argmin(axis=0)
        is_member = nearest == np.arange(k)[:, None]
        # For each centre, the sum of c_j - a_i over the points of its cluster.
        residual_sums = is_member.sum(axis=1)[:, None] * centres - is_member @ centred
        return np.asarray(2 * (centres - residual_sums / m).ravel())

    def draw_start(rng: np.random.Generator) -> Vector:
        return np.asarray(cloud[_starting_rows("random", m, k, rng)].ravel())

    def picture(x: Vector) -> dict[str, Any]:
        to_plane = _projection(cloud)
        return {
            "points": to_plane(cloud),
            "groups": partial_distances(centres_of(x)).argmin(axis=0),
            "centres": to_plane(x.reshape(k, d)),
        }

    return Problem(
        x0=cloud[starting_rows].ravel(),
        phi=Smooth(phi, phi_gradient, lipschitz=2.0, convex=True),
        h=Convex(lambda x: phi(x) - f(x), subgradient=h_subgradient),
        f=f,
        optimum=optimum,
        data={"points": cloud, "k": k},
        metrics={"sum_of_squares": lambda x: m * f(x)},
        draw_start=draw_start,
        picture=picture,
    )


def _projection(cloud: Matrix) -> Callable[[Matrix], Matrix]:
    """A map of rows to the plane: as they are if they fit, and else by principal components."""
    features = cloud.shape[1]
    if features <= 2:
        return lambda rows: rows @ np.eye(features, 2)
    mean = cloud.mean(axis=0)
    _, _, principal_axes = np.linalg.svd(cloud - mean, full_matrices=False)
    axes = np.zeros((2, features))  # a single point has only one principal axis
    for index, axis in enumerate(principal_axes[:2]):
        # An axis has no sign of its own, so fix one that does not depend on the machine.
        axes[index] = axis * np.sign(axis[np.abs(axis).argmax()])
    return lambda rows: (rows - mean) @ axes.T


def _blobs(m: int, d: int, k: int, rng: np.random.Generator) -> Matrix:
    """m points in k clusters of equal size, one cluster after another."""
    true_centres = rng.uniform(-10, 10, (k, d))
    cluster_of_point = np.arange(m) * k // m
    return true_centres[cluster_of_point] + rng.standard_normal((m, d))


def _starting_rows(start: str, m: int, k: int, rng: np.random.Generator) -> Any:
    if start == "random":
        return rng.choice(m, k, replace=False)
    return np.arange(k) * m // k
