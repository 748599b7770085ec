"""The two-dimensional example of Aragón Artacho and Vuong."""

import numpy as np

from dcbench import parts
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.dc.terms import Convex, Smooth


@register_problem("four_critical_points")
def four_critical_points() -> Problem:
    """|x|^2 + x1 + x2 - |x1| - |x2|. Of its four critical points only (-1, -1) is a minimum.

    From the start (1, 0), with both components strongly convex::

        phi = 1.5 |x|^2 + x1 + x2
        h   = |x1| + |x2| + |x|^2 / 2

    The other critical points are (-1, 0), (0, -1) and (0, 0). DCA stops at each of the four from
    about a quarter of all starts, while a line search nearly always escapes to the minimum.

    Returns
    -------
    Problem
        Its optimum is -2. Further starts are uniform on [-1.5, 1.5]^2. It offers
        `active_gradients`. Its metric `d_stationary` is 1 within 0.001 of the minimum, which is the
        only point from which no direction leads down, and otherwise 0.

    References
    ----------
    Aragon Artacho and Vuong, The boosted DC algorithm for nonsmooth functions, arXiv:1812.06070.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("four_critical_points")
    >>> round(dcbench.solve(problem, "dca").objective, 3)
    -1.0
    >>> round(dcbench.solve(problem, "bdca").objective, 3)
    -2.0
    """
    phi = Smooth(
        value=lambda x: 1.5 * x @ x + x.sum(),
        gradient=lambda x: 3 * x + 1,
        lipschitz=3.0,
        convex=True,
    )
    signs = parts.l1().oracles["active_gradients"]
    h = Convex(
        value=lambda x: np.abs(x).sum() + x @ x / 2,
        subgradient=lambda x: np.sign(x) + x,
        oracles={"active_gradients": lambda x, eps: signs(x, eps) + x},
    )
    return Problem(
        x0=np.array([1.0, 0.0]),
        phi=phi,
        h=h,
        optimum=-2.0,
        metrics={"d_stationary": lambda x: float(np.abs(x + 1).max() <= 1e-3)},
        draw_start=lambda rng: rng.uniform(-1.5, 1.5, 2),
    )
