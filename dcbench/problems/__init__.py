"""The built-in problems. Importing this package registers them."""

from dcbench.problems import sparse_regression, trig_quartic  # noqa: F401
