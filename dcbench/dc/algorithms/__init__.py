"""The built-in algorithms. Importing this package registers them."""

from dcbench.dc.algorithms import (  # noqa: F401
    adca,
    anderson_proximal,
    auto,
    bdca,
    boosted_proximal,
    bregman_dca,
    bundle,
    continuation,
    dca,
    enhanced_dca,
    frank_wolfe,
    gist,
    indca,
    inertial_proximal,
    lbfgs,
    nmbdca,
    pdcae,
    penalty_dca,
    proximal,
    svrg_dca,
)
