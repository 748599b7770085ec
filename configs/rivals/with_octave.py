"""A rival in another language. Needs Octave; for MATLAB, use ["matlab", "-batch", "fista"]."""

import dcbench

dcbench.register_program(
    "octave_fista",
    ["octave", "--no-gui", "--quiet", "fista.m"],
    parameters={"restart": 100},
    data=["X", "y", "lam"],
)
