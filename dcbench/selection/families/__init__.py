"""The families of regression models. Each holds all that is particular to it.

The losses are functions of the linear predictor eta, and the weights w sum to 1.

    family     loss                                                     v
    gaussian   sum w (y - eta)^2 / 2                                    1
    binomial   sum w (log(1 + exp(eta)) - y eta)                        1/4
    poisson    sum w (exp(eta) - y eta)                                 sum w y
    cox        sum w event (log(risk set's sum of w exp(eta)) - eta)    1

v is the scale of the loss's curvature. The penalty p(t) is applied as p(v t) / v, which keeps its
concavity below that curvature.

A new family is a subclass of `Family` with an entry in `FAMILIES`.
"""

from dcbench.common.errors import InputError, unknown
from dcbench.selection.families.binomial import Binomial
from dcbench.selection.families.cox import Cox
from dcbench.selection.families.family import Family
from dcbench.selection.families.gaussian import Gaussian
from dcbench.selection.families.poisson import Poisson

__all__ = ["FAMILIES", "Family", "family_named"]

FAMILIES: dict[str, type[Family]] = {kind.name: kind for kind in (Gaussian, Binomial, Poisson, Cox)}


def family_named(name: str) -> type[Family]:
    """Return the family of this name, whatever its case."""
    key = str(name).lower()
    if key not in FAMILIES:
        raise InputError(unknown("family", name, FAMILIES))
    return FAMILIES[key]
