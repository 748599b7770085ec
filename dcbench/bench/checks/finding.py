"""The outcome of one check, and how it is drawn from the trials of a claim."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from dcbench.common.arrays import Vector

_SHOWN_ENTRIES = 4


@dataclass(frozen=True)
class Finding:
    """Whether a claim about one part of a problem, or about an algorithm, held.

    `violation` is empty if it held, and otherwise gives the size and place of the worst failure.
    """

    part: str
    claim: str
    violation: str = ""


class ClaimTest(NamedTuple):
    """One test of a claim. It misses by `excess` at `point`, and `allowance` may be rounding."""

    excess: float
    allowance: float
    point: Vector
    remark: str = ""

    @property
    def failed(self) -> bool:
        """Whether the excess is above the allowance, or is NaN."""
        return not self.excess <= self.allowance


def judge(part: str, claim: str, trials: Iterable[ClaimTest]) -> Finding:
    """Report the failed trial with the largest excess, or that the claim held."""
    failures = (trial for trial in trials if trial.failed)
    worst = max(failures, key=lambda trial: trial.excess, default=None)
    if worst is None:
        return Finding(part, claim)
    if math.isnan(worst.excess):
        violation = "a function gives NaN"
    else:
        violation = f"violated by {worst.excess:.3g}"
    violation += f" at x = {_point_text(worst.point)}"
    if worst.remark:
        violation += f"; {worst.remark}"
    return Finding(part, claim, f"{violation}.")


def _point_text(x: Vector) -> str:
    entries = [f"{value:.6g}" for value in x[:_SHOWN_ENTRIES]]
    if x.size > _SHOWN_ENTRIES:
        entries.append(f"... of {x.size}")
    return f"({', '.join(entries)})"
