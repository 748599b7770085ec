"""The built-in problems. Importing this package registers them."""

from dcbench.problems import (  # noqa: F401
    clustering,
    data_regression,
    four_critical_points,
    joki,
    sparse_regression,
    trig_quartic,
    trust_region,
)
