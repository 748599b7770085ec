"""The built-in algorithms. Importing this package registers them."""

from dcbench.algorithms import boosted_proximal, inertial_proximal, proximal  # noqa: F401
