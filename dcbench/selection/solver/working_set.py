"""The working set: the groups that are solved for, and the loss and its derivatives on them.

With W for the rows' weights and Z_S for the working set's columns, there are two ways to compute:

- From the columns. Then eta = Z_S b, the family gives the residual there, and minus the gradient
  is Z' times the residual. The gradient on all columns needs a pass over X.
- From the Gram matrix, for least squares on a dense X. Minus the gradient is Z'Wy - Z'W Z_S b, so
  with the rows Z_S'WZ at hand it needs no pass over X. But each new row does.

These are the naive updates and the covariance updates of Friedman, Hastie and Tibshirani. Least
squares starts with the Gram matrix, and on wide data turns to the columns once the set has grown.

Either way the set keeps a Hessian for coordinate descent. That is in single precision, since it
only chooses the steps: solutions are judged by gradients in double precision. Near separation the
curvatures that matter are below its rounding, so Newton steps then get one in double precision.

References
----------
Friedman, Hastie and Tibshirani (2010). Regularization paths for generalized linear models via
coordinate descent. Journal of Statistical Software 33(1).
"""

from typing import NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.families import Family
from dcbench.selection.inputs import is_narrow
from dcbench.selection.solver.bfgs import bfgs_update
from dcbench.selection.solver.buffers import with_border
from dcbench.selection.solver.columns import stored_columns
from dcbench.selection.solver.design import Design
from dcbench.selection.solver.gram import GramRows
from dcbench.selection.solver.groups import GroupLayout
from dcbench.selection.solver.screening import LowPrecisionCopy, Screen

# A pass over X costs about the same for this many rows of the Gram matrix as for one.
GROUPS_PER_PASS = 16
# The most rows of the Gram matrix that repay their cost where X is wide.
MAX_GRAM_ROWS = 48
# All of them do where X is tall: with no more columns than rows, and at most this many.
_MAX_TALL_COLUMNS = 2000
# A tall X gets its whole Gram matrix once this share of it is needed.
_WHOLE_GRAM_SHARE = 0.25


class Evaluation(NamedTuple):
    """The loss at some b, and minus its gradient on the working set's columns.

    `eta` is the linear predictor, and `residual` is minus the loss's gradient in eta. Both are None
    if the Gram matrix was used.
    """

    loss: float
    neg_gradient: Vector
    eta: Vector | None = None
    residual: Vector | None = None


class WorkingSet:
    """A changing subset of the groups. It starts empty.

    Parameters
    ----------
    design, family, layout
        Z, the loss, and the groups of Z's columns.
    offset
        What is added to Z b to give eta, if anything. It is not for least squares.
    low_precision
        A 16-bit copy of the design's X, if there is one.
    allow_gram
        Whether the path is long enough to repay rows of the Gram matrix.

    Attributes
    ----------
    groups : ndarray
        The groups in the set, in no particular order.
    columns : ndarray
        Their columns of Z. A vector b has an entry for each.
    starts : ndarray
        Where each of `groups` starts in `columns`, and at last where they end.
    sweep_order : ndarray
        The positions in `groups`, in the order of Z's columns.
    hessian : ndarray
        The Hessian on `columns`, in its top left corner.
    is_hessian_stale : bool
        Whether `update_hessian` must be called before the Hessian is used again.
    """

    def __init__(
        self,
        design: Design,
        family: Family,
        layout: GroupLayout,
        offset: Vector | None,
        low_precision: LowPrecisionCopy | None,
        *,
        allow_gram: bool,
    ) -> None:
        self.design = design
        self.layout = layout
        self._offset = offset
        self.family = family
        self.is_least_squares = family.is_least_squares
        self._screen = Screen(design, low_precision)
        self._stored = stored_columns(design)
        self._gram: GramRows | None = None
        if allow_gram and self.is_least_squares and not design.is_sparse:
            self._gram = GramRows(design, family)
        self.hessian: Array = np.empty((0, 0), np.float32)
        self._newton_hessian = self.hessian
        self._last_checked: Evaluation | None = None
        self._last_neg_gradient: Vector = np.empty(0)
        self.is_hessian_stale = False
        self._set_groups(np.empty(0, dtype=np.intp))

    @property
    def uses_gram(self) -> bool:
        """Whether gradients come from the Gram matrix, and not from the columns."""
        return self._gram is not None

    @property
    def is_tall(self) -> bool:
        """Whether X has few enough columns for its whole Gram matrix to be worth keeping."""
        return bool(self.design.p <= min(self.design.n, _MAX_TALL_COLUMNS))

    @property
    def is_complete(self) -> bool:
        """Whether the set holds every group."""
        return self.groups.size == self.layout.count

    def other_groups(self) -> Array:
        """Return the groups outside the set, in order."""
        is_outside = np.ones(self.layout.count, bool)
        is_outside[self.groups] = False
        return is_outside.nonzero()[0]

    def evaluate(self, b: Vector) -> Evaluation:
        """Return the loss at b, and minus its gradient on the set's columns."""
        if self._gram is not None:
            return Evaluation(*self._gram.evaluate(b))
        eta = self._stored.times(b)
        if self._offset is not None:
            eta += self._offset
        loss, residual = self.family.evaluate(eta)
        return Evaluation(loss, self._stored.correlate(residual), eta, residual)

    def full_neg_gradients(
        self, points: list[Vector], evaluations: list[Evaluation], thresholds: Matrix | None = None
    ) -> Matrix:
        """Return minus the loss's gradient on all columns of Z, with a row for each point.

        Given `thresholds`, an entry may be approximate if it is sure to be below its threshold,
        or if its column is in the set.
        """
        if self._gram is not None:
            return self._gram.full_neg_gradients(np.array(points))
        if self.is_complete:
            neg_gradients = np.empty((len(evaluations), self.columns.size))
            neg_gradients[:, self.columns] = [each.neg_gradient for each in evaluations]
            return neg_gradients
        if is_narrow(self.design.X):
            return np.array([self._full_neg_gradient(evaluation) for evaluation in evaluations])
        residuals = np.array([evaluation.residual for evaluation in evaluations])
        return self._screen.correlate(residuals, thresholds, self.columns)

    def hessian_block(self, positions: Array) -> Matrix:
        """Return a copy of these rows and columns of the Hessian, exact for least squares."""
        if self._gram is not None:
            return self._gram.block(positions)
        if self.is_least_squares:
            return self._stored.products(positions, positions, self.design.w)
        return self._newton_hessian.take(positions, 0).take(positions, 1).astype(float)

    def hessian_times(self, move: Vector) -> Vector:
        """Return the product with the Hessian of the last `update_hessian`."""
        hessian = self._newton_hessian
        return np.asarray(hessian @ move.astype(hessian.dtype), dtype=float)

    def update_hessian(self, evaluation: Evaluation, floor: float, precise: bool) -> None:
        """Compute the Hessian at this point. That of least squares never needs it.

        Each row's curvature is raised by `floor`. If `precise`, Newton steps get double precision.
        """
        assert evaluation.eta is not None
        self._newton_hessian = self._stored.hessian(self.family, evaluation.eta, floor, precise)
        self.hessian = np.ascontiguousarray(self._newton_hessian, np.float32)
        self.is_hessian_stale = False

    def adjust_hessian(self, move: Vector, gradient_change: Vector) -> None:
        """Give the Hessian the curvature that a step has shown."""
        if not self.is_hessian_stale:
            bfgs_update(self.hessian, move, gradient_change)
            self._newton_hessian = self.hessian

    def hessian_and_gram(self, evaluation: Evaluation, positions: Array) -> tuple[Matrix, Matrix]:
        """Return the exact Hessian at this point, and Z'WZ, on these positions."""
        assert evaluation.eta is not None
        hessian = self._stored.hessian(self.family, evaluation.eta, floor=0.0, precise=True)
        gram = self._stored.products(positions, positions, self.design.w)
        return hessian.take(positions, 0).take(positions, 1), gram

    def largest_move(self, step: Vector) -> float:
        """Return the most by which this step in b moves the eta of a row that has weight."""
        return float(np.abs(self._stored.times(step))[self.design.has_weight].max())

    def add(self, new_groups: Array) -> None:
        """Append these groups, or all that are left if the whole Gram matrix is then cheaper."""
        design = self.design
        old_size = self.columns.size
        is_large_share = old_size + new_groups.size >= _WHOLE_GRAM_SHARE * design.p
        adds_all = self.uses_gram and self.is_tall and is_large_share
        if adds_all:
            new_groups = self.other_groups()
        new_columns = self.layout.columns_of(new_groups)
        if self.uses_gram and not self._is_gram_worthwhile(old_size + new_columns.size):
            self._gram = None
            self._stored.append(self.columns)
        self._set_groups(np.append(self.groups, new_groups))

        if self._gram is not None:
            border = self._gram.append(new_columns, are_all_the_rest=adds_all)
        else:
            self._stored.append(new_columns)
            if not self.is_least_squares:
                self.is_hessian_stale = True
                return
            border = self._stored.gram_border(old_size, design.w)
        self.hessian = with_border(self.hessian, border, max_size=design.p)

    def keep(self, is_kept: Array) -> Array:
        """Keep only these of `groups`, and return the positions that their columns had.

        A set that uses the Gram matrix cannot shrink.
        """
        old_size = self.columns.size
        if self.groups.size == old_size:
            kept = _fill_gaps_from_end(is_kept)
            positions = kept
        else:
            kept = np.flatnonzero(is_kept)
            positions = np.flatnonzero(np.repeat(is_kept, self.layout.sizes[self.groups]))
        self._set_groups(self.groups[kept])
        self._stored.keep(positions)

        if not self.is_least_squares:
            self.is_hessian_stale = True
        else:
            size = positions.size
            moved = np.flatnonzero(positions != np.arange(size))
            self.hessian[moved, :old_size] = self.hessian[positions[moved], :old_size]
            self.hessian[:size, moved] = self.hessian[:size, positions[moved]]
        return positions

    def _full_neg_gradient(self, evaluation: Evaluation) -> Vector:
        """Read only the columns outside the set, and none if this is the point of the last call."""
        if evaluation is not self._last_checked:
            assert evaluation.residual is not None
            others = self.layout.columns_of(self.other_groups())
            neg_gradient = np.empty(self.columns.size + others.size)
            neg_gradient[self.columns] = evaluation.neg_gradient
            neg_gradient[others] = self.design.correlate_columns(others, evaluation.residual)
            self._last_checked = evaluation
            self._last_neg_gradient = neg_gradient
        return self._last_neg_gradient

    def _is_gram_worthwhile(self, rows: int) -> bool:
        if self.is_tall:
            return True
        # Beyond n rows, a gradient from them costs more than a pass over X.
        return bool(rows <= min(MAX_GRAM_ROWS, max(self.design.n, 2 * GROUPS_PER_PASS)))

    def _set_groups(self, groups: Array) -> None:
        self.groups = groups
        self.sweep_order = groups.argsort()
        self.columns = self.layout.columns_of(groups)
        self.starts = np.append(0, self.layout.sizes[groups].cumsum())


def _fill_gaps_from_end(is_kept: Array) -> Array:
    """Return the kept positions, with the last ones in the gaps, so that few have to move."""
    kept = np.flatnonzero(is_kept)
    gaps = np.flatnonzero(~is_kept[: kept.size])
    positions = np.arange(kept.size)
    positions[gaps] = kept[kept >= kept.size]
    return positions
