"""Convex sets as g: zero inside and infinite outside, with the projection as the prox.

Each bounded set also offers the oracle `lmo`, which gives its point with the least <v, s>.
"""

import math
from typing import Any

import numpy as np

from dcbench.common.arrays import Array
from dcbench.common.errors import InputError
from dcbench.dc.terms import Convex
from dcbench.parts.norms import require_weight

# A projection lands inside only up to this relative error.
_ROUNDING = 1e-14
# The error of a sum grows with its terms, and a short sum is allowed that of so many more.
_SPARE_TERMS = 100


def box(low: Any = -math.inf, high: Any = math.inf) -> Convex:
    """Build the indicator of the box low <= x <= high, which is 0 inside and infinite outside.

    Parameters
    ----------
    low : float or array_like, default -inf
        The lower bound, for all entries or for each.
    high : float or array_like, default inf
        The upper bound, for all entries or for each.

    Returns
    -------
    Convex
        A g whose prox clips each entry to its bounds, whatever the step. If all the bounds are
        finite, it has an `lmo`.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> x = np.array([-2.0, 0.5, 3.0])
    >>> parts.box(0, 1).value(x), parts.box(0, 1).prox(x, 1).tolist()
    (inf, [0.0, 0.5, 1.0])
    """
    if not np.all(np.less_equal(low, high)):
        raise InputError("must not be above `high`.", "low")

    def value(x: Array) -> float:
        is_inside = ((low <= x) & (x <= high)).all()
        return 0.0 if is_inside else math.inf

    def project(v: Array, _step: float) -> Array:
        return v.clip(low, high)

    def lmo(v: Array) -> Array:
        return np.asarray(np.where(v > 0, low, high), dtype=float)

    is_bounded = np.isfinite(low).all() and np.isfinite(high).all()
    return Convex(value, prox=project, oracles={"lmo": lmo} if is_bounded else {})


def ball(radius: float = 1.0) -> Convex:
    """Build the indicator of the ball |x| <= radius, which is 0 inside and infinite outside.

    The norm is Euclidean, and x may be complex.

    Parameters
    ----------
    radius : float, default 1
        The radius, which must not be negative.

    Returns
    -------
    Convex
        A g whose prox scales a point outside down to the boundary, whatever the step. It has an
        `lmo`.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> parts.ball(2.5).prox(np.array([3.0, 4.0]), 1).tolist()
    [1.5, 2.0]
    """
    require_weight(radius, "radius")

    def value(x: Array) -> float:
        is_inside = np.linalg.norm(x) <= radius * (1 + _ROUNDING)
        return 0.0 if is_inside else math.inf

    def project(v: Array, _step: float) -> Array:
        length = max(radius, float(np.linalg.norm(v)))
        return v * (radius / (length or 1.0))

    def lmo(v: Array) -> Array:
        return v * (-radius / (float(np.linalg.norm(v)) or 1.0))

    return Convex(value, prox=project, oracles={"lmo": lmo})


def simplex(total: float = 1.0) -> Convex:
    """Build the indicator of the simplex x >= 0, sum_i x_i = total.

    It is 0 inside and infinite outside. The projection of v is max(v - theta, 0), where theta is
    the greatest over k of (the sum of the k largest entries - total) / k.

    Parameters
    ----------
    total : float, default 1
        The sum of the entries, which must not be negative.

    Returns
    -------
    Convex
        A g whose prox is that projection, whatever the step. It has an `lmo`.

    References
    ----------
    Condat (2016), Fast projection onto the simplex and the l1 ball, Mathematical Programming 158,
    which reviews this method by sorting.

    Examples
    --------
    >>> import numpy as np
    >>> from dcbench import parts
    >>> parts.simplex().prox(np.array([1.0, 0.5, -1.0]), 1).tolist()
    [0.75, 0.25, 0.0]
    """
    require_weight(total, "total")

    def value(x: Array) -> float:
        tolerance = _ROUNDING * total * (_SPARE_TERMS + x.size)
        is_inside = x.min() >= 0 and abs(x.sum() - total) <= tolerance
        return 0.0 if is_inside else math.inf

    def project(v: Array, _step: float) -> Array:
        shifted = v - v.max()  # or a large v would cancel the digits of the answer
        sums_of_largest = np.sort(shifted, axis=None)[::-1].cumsum()
        theta = ((sums_of_largest - total) / np.arange(1, v.size + 1)).max()
        return np.asarray(np.maximum(shifted - theta, 0))

    def lmo(v: Array) -> Array:
        vertex = np.zeros(v.shape)
        vertex.flat[v.argmin()] = total
        return vertex

    return Convex(value, prox=project, oracles={"lmo": lmo})
