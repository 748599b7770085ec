"""exp() of a long vector, which is where a tall logistic or Poisson fit spends most of its time.

Without AVX-512, NumPy takes the entries one at a time. This loop takes several at once, by

    exp(x) = 2^k exp(r),   where k is the whole number nearest to x / log(2), and r = x - k log(2).

Then |r| <= log(2) / 2, where 14 terms of Taylor's series are exact to rounding. The relative error
is a few times 1e-16 max(1, |x|), which is what the rounding of x itself would cause.
"""

import math

import numpy as np

from dcbench.common.arrays import Vector
from dcbench.selection.compiling import compiled

_LOG_2 = math.log(2)
# From the highest power down, for Horner's rule.
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
# Below this, 2^k would not be a normal number.
_LEAST_X = -708.0
# A double holds its exponent, plus this bias, above the bits of its fraction.
_EXPONENT_BIAS = 1023
_FRACTION_BITS = 52


@compiled
def capped_exp(values: Vector, cap: float) -> None:
    """Replace each entry x by exp(min(x, cap)), for a cap of at most 709."""
    for i in range(values.size):
        x = values[i]
        if x > cap:
            x = cap
        if x < _LEAST_X:
            x = _LEAST_X
        k = np.floor(x * (1 / _LOG_2) + 0.5)
        r = x - k * _LOG_2
        series = 0.0
        for coefficient in _TAYLOR:
            series = series * r + coefficient
        bits = np.int64(np.int32(k) + _EXPONENT_BIAS) << _FRACTION_BITS
        values[i] = series * np.int64(bits).view(np.float64)
