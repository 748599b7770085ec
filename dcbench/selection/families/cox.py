"""Cox's proportional hazards model."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.common.errors import InputError, list_rows, unknown
from dcbench.selection.arguments import as_finite_rows, coded_labels
from dcbench.selection.families.family import MAX_ETA, Family, are_zero_or_one, exp_in_place
from dcbench.selection.families.follow_up import TIES, FollowUp
from dcbench.selection.survival import Baseline

# Where only differences of eta count, they may span from -MAX_ETA to MAX_ETA.
_MAX_ETA_RANGE = 2 * MAX_ETA


class Cox(Family):
    """Minus the log partial likelihood of a `FollowUp`."""

    name = "cox"
    ratio_name = "hazard"
    concordance_name = "concordance"
    prediction_name = "the relative risk"
    is_sum_over_rows = False
    has_intercept = False
    is_rate = True
    capacity_share = 0.5
    needs_score_test = True

    def __init__(
        self, y: FollowUp, w: Vector, offset: Vector | None = None, intercept: bool = True
    ) -> None:
        from dcbench.selection.families.risk_sets import RiskSets  # It loads Numba.

        super().__init__(y.times, w, offset)
        self.follow_up = y
        self._weighted_events = w * y.events
        if not self._weighted_events.any():
            raise InputError("has no event, so there is nothing to fit.", "y")
        self.risk_sets = RiskSets(y, self._weighted_events)

    @classmethod
    def response(cls, y: ArrayLike, n: int, **survival_options: Any) -> FollowUp:
        """Check a column of times and one of events, and the strata, entry and ties."""
        times, events = as_finite_rows(y, n, "y", pair="a time and an event").T.copy()
        if times.min() < 0:
            rows = list_rows(np.flatnonzero(times < 0).tolist())
            raise InputError(f"a time cannot be negative, as it is in {rows}.", "y")
        if not are_zero_or_one(events):
            raise InputError("its second column, the event, must be 0 or 1.", "y")
        strata, labels = _checked_strata(survival_options.get("strata"), n)
        entry = _checked_entry(survival_options.get("entry"), times)
        ties = str(survival_options.get("ties") or "breslow").lower()
        if ties not in TIES:
            raise InputError(unknown("method", ties, TIES), "ties")
        return FollowUp(times, events, entry, strata, labels, ties)

    def evaluate(self, eta: Vector) -> tuple[float, Vector]:
        """Return the loss, and the weighted martingale residuals."""
        sets = self.risk_sets
        loss, risks, totals = self._loss_and_risks(eta)
        # A row's expected events are its risk times the baseline hazard while it is at risk.
        expected = sets.sum_over_terms(sets.events / totals)
        expected *= risks
        return loss, np.subtract(self._weighted_events, expected, out=expected)

    def score_variances(self, eta: Vector, unit_weights: Vector | float) -> Vector:
        """Sum q (1 - q) over the events, where q is an observation's share of their set's risk."""
        sets = self.risk_sets
        risks = exp_in_place(self._log_risks(eta))
        totals = sets.sum_over_rows(self.w * risks)
        hazards = sets.events / totals
        # The floor keeps this finite, and can only make a variance too large.
        hazards_per_risk = hazards / np.maximum(totals, math.exp(-MAX_ETA / 3))
        own_shares = unit_weights * risks * sets.sum_over_terms(hazards_per_risk, squared=True)
        variances = risks * np.maximum(sets.sum_over_terms(hazards) - own_shares, 0)
        return np.asarray(self.w * unit_weights * variances)

    def hessian_times(self, eta: Vector, vectors: Matrix) -> Matrix:
        """Multiply each row of `vectors` by the Hessian in eta, which is never formed."""
        risks = exp_in_place(self._log_risks(eta))
        return self.risk_sets.hessian_times(self.w * risks, vectors)

    @cached_property
    def saturated_loss(self) -> float:
        """The loss when the events of each time carry all the risk of their set."""
        return float(self.risk_sets.events @ np.log(self.risk_sets.saturated_totals()))

    @staticmethod
    def mean(eta: Array) -> Array:
        """Return the relative risk."""
        return np.asarray(np.exp(np.minimum(eta, MAX_ETA)))

    def mean_deviance(self, eta: Vector) -> float:
        """Return twice the loss above the saturated one, without computing the residuals."""
        loss, _, _ = self._loss_and_risks(eta)
        return 2 * (loss - self.saturated_loss)

    @staticmethod
    def fold_classes(y: FollowUp) -> list[Array]:
        """Return the strata, if there are any, and the events."""
        if y.strata is None:
            return [y.events]
        return [y.strata, y.events]

    def bic_size(self, n: int) -> float:
        """Return the number of events."""
        return n * float(self._weighted_events.sum())

    def concordance(self, eta: Vector, blocks: Array | None = None) -> float:
        """Return Harrell's concordance, over the pairs within a block and a stratum."""
        from dcbench.selection.families.concordance import concordance  # It loads Numba.

        follow_up = self.follow_up
        if blocks is not None and follow_up.strata is not None:
            blocks = blocks * len(follow_up.stratum_labels) + follow_up.strata
        if blocks is not None:
            follow_up = replace(follow_up, strata=blocks)
        return concordance(follow_up, eta, self.w)

    def baselines(self, eta: Vector) -> dict[Any, Baseline]:
        """Return the baseline hazard of each stratum that has a row with weight, by its label."""
        sets = self.risk_sets
        of_terms = sets.events / sets.sum_over_rows(self.w * self.mean(eta))
        hazards = np.bincount(sets.term_sets, of_terms)

        labels = self.follow_up.stratum_labels
        strata = self.follow_up.strata
        if strata is None:
            strata = np.zeros(eta.size, dtype=np.intp)
        last_seen = np.full(len(labels), -math.inf)
        np.maximum.at(last_seen, strata, np.where(self.w > 0, self.follow_up.times, -math.inf))

        bounds = np.searchsorted(sets.strata, np.arange(len(labels) + 1))
        baselines = {}
        for code in np.flatnonzero(np.isfinite(last_seen)).tolist():
            own = slice(bounds[code], bounds[code + 1])
            # The sets run from the latest time back.
            baselines[labels[code]] = Baseline(
                times=sets.times[own][::-1].tolist(),
                cumulative_hazards=hazards[own][::-1].cumsum().tolist(),
                follow_up=float(last_seen[code]),
            )
        return baselines

    @classmethod
    def accuracy(cls, y: FollowUp, w: Vector, eta: Vector) -> dict[str, float]:
        """Return the deviance and the concordance, if there is an event."""
        if not y.events.any():
            return {}
        family = cls(y, w)
        share = family.concordance(eta) if np.ptp(eta) else math.nan
        return {"mean deviance": family.mean_deviance(eta), "concordance": share}

    def _loss_and_risks(self, eta: Vector) -> tuple[float, Vector, Vector]:
        """Return the loss, the rows' weighted risks, and their total in each term."""
        sets = self.risk_sets
        log_risks = self._log_risks(eta)
        of_events = self._weighted_events @ log_risks
        risks = exp_in_place(log_risks)
        risks *= self.w
        totals = sets.sum_over_rows(risks)
        return float(sets.events @ np.log(totals) - of_events), risks, totals

    def _log_risks(self, eta: Vector) -> Vector:
        """Return eta less its largest value, which cancels in the loss."""
        top = int(eta.argmax())
        largest = eta[top]
        if not self.w[top]:
            largest = eta[self.w > 0].max()
        log_risks: Vector = eta - largest
        # Only a row of no weight can be above 0.
        return np.clip(log_risks, -_MAX_ETA_RANGE, 0, out=log_risks)


def _checked_strata(strata: Any, n: int) -> tuple[Array | None, tuple[Any, ...]]:
    if strata is None:
        return None, (None,)
    codes, labels = coded_labels(strata, n, "strata", "rows")
    if any(label is None or str(label) in ("nan", "<NA>", "NaT") for label in labels):
        raise InputError("must not be missing.", "strata")
    return codes, labels


def _checked_entry(entry: ArrayLike | None, times: Vector) -> Vector | None:
    if entry is None:
        return None
    values = as_finite_rows(entry, times.size, "entry")
    if (values >= times).any():
        rows = list_rows(np.flatnonzero(values >= times).tolist())
        raise InputError(f"must be before the time, but is not in {rows}.", "entry")
    return values
