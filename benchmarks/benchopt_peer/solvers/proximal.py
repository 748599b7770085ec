"""The steps of `proximal`, with f recorded at each, as in dcbench's trace."""

from collections.abc import Callable
from typing import Any

import numpy as np
from benchopt import BaseSolver
from benchopt.stopping_criterion import NoCriterion


class Solver(BaseSolver):  # type: ignore[misc]
    name = "proximal"
    stopping_criterion = NoCriterion(strategy="callback")

    def set_objective(self, A: Any, b: Any, lam: float) -> None:
        self.A = A
        self.b = b
        self.lam = lam
        self.step = 1 / (1.1 * np.linalg.norm(A, 2) ** 2)

    def get_next(self, iteration: int) -> int:
        return iteration + 1

    def run(self, goes_on: Callable[[], bool]) -> None:
        self.x = np.zeros(self.A.shape[1])
        while goes_on():
            subgradient = self.lam * self.x / (np.linalg.norm(self.x) or 1.0)
            v = self.x - self.step * (self.A.T @ (self.A @ self.x - self.b) - subgradient)
            self.x = np.sign(v) * np.maximum(np.abs(v) - self.step * self.lam, 0)

    def get_result(self) -> dict[str, Any]:
        return {"x": self.x}
