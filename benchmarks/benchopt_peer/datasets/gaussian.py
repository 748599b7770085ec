"""A thousand instances of 20 measurements of a signal with 4 non-zeros among 50."""

from typing import Any, ClassVar

import numpy as np
from benchopt import BaseDataset


class Dataset(BaseDataset):  # type: ignore[misc]
    name = "gaussian"
    parameters: ClassVar = {"instance": list(range(1000))}

    def get_data(self) -> dict[str, Any]:
        rng = np.random.default_rng(self.instance)
        A = rng.standard_normal((20, 50))
        A /= np.linalg.norm(A, axis=0)
        non_zeros = rng.standard_normal(4)
        signal = np.zeros(50)
        signal[rng.choice(50, 4, replace=False)] = non_zeros
        return {"A": A, "b": A @ signal + 0.01 * rng.standard_normal(20)}
