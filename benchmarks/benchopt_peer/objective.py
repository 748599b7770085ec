"""`compressed_sensing` with the penalty l1 - l2, as benchopt takes it."""

from typing import Any

import numpy as np
from benchopt import BaseObjective

LAM = 5e-4


class Objective(BaseObjective):  # type: ignore[misc]
    name = "l1_l2"

    def set_data(self, A: Any, b: Any) -> None:
        self.A = A
        self.b = b

    def get_objective(self) -> dict[str, Any]:
        return {"A": self.A, "b": self.b, "lam": LAM}

    def evaluate_result(self, x: Any) -> dict[str, float]:
        residual = self.A @ x - self.b
        return {"value": residual @ residual / 2 + LAM * (np.abs(x).sum() - np.linalg.norm(x))}

    def get_one_result(self) -> dict[str, Any]:
        return {"x": np.zeros(self.A.shape[1])}
