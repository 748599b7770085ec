"""The built-in problems. Importing this package registers them."""

from dcbench.problems import (  # noqa: F401
    box_qp,
    circle_packing,
    classification,
    clustering,
    compressed_sensing,
    data_regression,
    deblurring,
    four_critical_points,
    joki,
    k_sparse_regression,
    matrix_completion,
    max_cut,
    nonnegative_pca,
    phase_retrieval,
    quadratic_assignment,
    scaling,
    sparse_regression,
    subgroups,
    trig_quartic,
    trust_region,
)
