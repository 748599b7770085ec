"""The compiled inner loop: coordinate descent on a quadratic model of the loss, plus the penalty.

From a point b0, `descend` minimises

    -r'(b - b0) + (b - b0)'H(b - b0) / 2 + penalty(b).

    r           neg_gradient      minus the loss's gradient at b0
    H           hessian           in single precision; it may have spare rows and columns
    H(b - b0)   gradient_change   kept up to date, so minus the model's gradient is r less this

A sweep minimises over each group in turn. Two things speed the sweeps up: successive
over-relaxation of each coordinate, and Anderson extrapolation from every few sweeps.

The functions that call each other are in one file, because Numba's cache does not notice a change
in another.

References
----------
Breheny and Huang (2011). Coordinate descent algorithms for nonconvex penalized regression, with
applications to biological feature selection. Annals of Applied Statistics 5, 232-253.

Bertrand and Massias (2021). Anderson acceleration of coordinate descent. AISTATS.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dcbench.common.arrays import Array, Matrix, Vector
from dcbench.selection.compiling import allocating, compiled, inlined

# One extrapolation is made from this many sweeps.
_ANDERSON_SWEEPS = 8
# Successive changes are nearly dependent, so their Gram matrix gets this relative ridge.
_ANDERSON_RIDGE = 1e-10
# The relative rounding error of the single-precision Hessian.
_HESSIAN_ROUNDING = 1e-7
# The non-zeros have settled once their KKT residual is this share of that of the zeros.
_SETTLED_SHARE = 1e-3


class PenaltyTerms(NamedTuple):
    """The penalty on the working set at one lam, in a form that compiled code can read.

    Group g is b[starts[g] : starts[g + 1]]. With t for its norm, it costs the `QuadraticSpline`
    of the last three fields at the lam `thresholds[g]`, plus `ridges[g]` * t^2 / 2.
    """

    starts: Array
    thresholds: Vector
    ridges: Vector
    first_knot: float
    last_knot: float
    concavity: float


# `tuple(terms)`, which is what the functions that Python calls take. Numba needs three times as
# long to accept a named tuple, and that would add a tenth to a small path.
PlainTerms = tuple[Any, ...]


@allocating
def descend(
    hessian: Array,
    b: Vector,
    neg_gradient: Vector,
    guess: Vector,
    order: Array,
    plain_terms: PlainTerms,
    nonzero_tolerance: float,
    zero_tolerance: float,
    max_sweeps: int,
    settle_first: bool,
    relaxation: float,
) -> bool:
    """Move b towards a minimum of the model, and say whether it met the tolerances.

    Parameters
    ----------
    hessian
        Single precision halves the memory traffic, and errs only in proportion to the move.
    b, neg_gradient
        The start, and minus the model's gradient there. Both are updated in place.
    guess
        A point to try before the first sweep, or an empty array. It is overwritten.
    order
        The order in which a sweep visits the groups.
    plain_terms
        The penalty.
    nonzero_tolerance, zero_tolerance
        The KKT residuals to reach, on the groups that are not zero and on those that are. A zero
        group enters the model only if its residual is above `zero_tolerance`.
    max_sweeps
        When to give up.
    settle_first
        Let no group enter until the non-zero ones have settled.
    relaxation
        The factor of over-relaxation, or 1 for none.
    """
    terms = PenaltyTerms(*plain_terms)
    size = b.size
    gradient_change = np.zeros(size, np.float32)
    current_neg_gradient = np.empty(size)
    history = np.empty((_ANDERSON_SWEEPS, size))
    scratch = np.empty(size)
    single_scratch = np.zeros(size, np.float32)
    may_enter = not settle_first
    has_converged = False

    if guess.size:
        _move_if_lower(guess, hessian, b, neg_gradient, gradient_change, terms, single_scratch)
    for sweep in range(max_sweeps):
        entry_margin = math.inf
        if may_enter:
            entry_margin = zero_tolerance
        _sweep(
            hessian, b, neg_gradient, gradient_change, order, terms, entry_margin, relaxation,
            scratch,
        )  # fmt: skip

        slot = sweep % _ANDERSON_SWEEPS
        for j in range(size):
            current_neg_gradient[j] = neg_gradient[j] - gradient_change[j]
            history[slot, j] = b[j]
        on_nonzeros, on_zeros = kkt_residuals(b, current_neg_gradient, plain_terms)
        if on_nonzeros <= nonzero_tolerance and on_zeros <= zero_tolerance:
            has_converged = True
            break
        if settle_first:
            may_enter = on_nonzeros <= max(nonzero_tolerance, _SETTLED_SHARE * on_zeros)
        if slot == _ANDERSON_SWEEPS - 1:
            trial = _anderson_extrapolation(history)
            _move_if_lower(trial, hessian, b, neg_gradient, gradient_change, terms, single_scratch)

    for j in range(size):
        neg_gradient[j] -= gradient_change[j]
    return has_converged


@compiled
def penalty_value(b: Vector, plain_terms: PlainTerms) -> float:
    """Return the penalty of b, with its ridge."""
    terms = PenaltyTerms(*plain_terms)
    total = 0.0
    for group in range(terms.thresholds.size):
        size = _norm(b, terms.starts[group], terms.starts[group + 1])
        total += _group_penalty(size, group, terms)
    return total


@compiled
def kkt_residuals(b: Vector, neg_gradient: Vector, plain_terms: PlainTerms) -> tuple[float, float]:
    """Return the largest KKT residual of the groups that are not zero, and of those that are.

    A group's residual is the distance of `neg_gradient` from the penalty's subdifferential.
    """
    terms = PenaltyTerms(*plain_terms)
    squared_on_nonzeros = 0.0
    on_zeros = 0.0
    for group in range(terms.thresholds.size):
        start = terms.starts[group]
        stop = terms.starts[group + 1]
        threshold = terms.thresholds[group]
        size = _norm(b, start, stop)
        if size == 0:
            on_zeros = max(on_zeros, _norm(neg_gradient, start, stop) - threshold)
            continue
        slope = threshold
        if terms.concavity:
            to_last_knot = max(terms.last_knot * threshold - size, 0.0)
            slope = min(to_last_knot * terms.concavity, threshold)
        squared = 0.0
        for j in range(start, stop):
            squared += (neg_gradient[j] - (slope / size + terms.ridges[group]) * b[j]) ** 2
        squared_on_nonzeros = max(squared_on_nonzeros, squared)
    return math.sqrt(squared_on_nonzeros), on_zeros


@compiled
def _sweep(
    hessian: Array,
    b: Vector,
    neg_gradient: Vector,
    gradient_change: Array,
    order: Array,
    terms: PenaltyTerms,
    entry_margin: float,
    relaxation: float,
    scratch: Vector,
) -> None:
    """Update each group once.

    A zero group is skipped unless its gradient exceeds its threshold by `entry_margin`.
    """
    for group in order:
        if terms.starts[group + 1] == terms.starts[group] + 1:
            _update_coordinate(
                group, hessian, b, neg_gradient, gradient_change, terms, entry_margin, relaxation
            )
        else:
            _update_group(
                group, hessian, b, neg_gradient, gradient_change, terms, entry_margin, scratch
            )


@inlined
def _update_coordinate(
    group: int,
    hessian: Array,
    b: Vector,
    neg_gradient: Vector,
    gradient_change: Array,
    terms: PenaltyTerms,
    entry_margin: float,
    relaxation: float,
) -> None:
    """Minimise over a group of one: `_update_group` without its loops, and over-relaxed."""
    j = terms.starts[group]
    threshold = terms.thresholds[group]
    old_size = abs(b[j])
    target = neg_gradient[j] - gradient_change[j]
    if old_size == 0 and threshold and not abs(target) - threshold > entry_margin:
        return
    curvature = hessian[j, j] + terms.ridges[group]
    if not curvature > 0:
        return

    # In this coordinate alone the model is curvature * x^2 / 2 - target * x.
    target += hessian[j, j] * b[j]
    if not target * b[j] > 0:
        old_size = 0.0  # The sign changes, so the descent passes through 0.
    size = _thresholded(abs(target), curvature, old_size, threshold, terms)
    if old_size and size:
        size = _over_relaxed(old_size, size, relaxation, threshold, terms)
    new = math.copysign(size, target)
    if new != b[j]:
        _add_row(gradient_change, hessian, j, new - b[j])
        b[j] = new


@inlined
def _update_group(
    group: int,
    hessian: Array,
    b: Vector,
    neg_gradient: Vector,
    gradient_change: Array,
    terms: PenaltyTerms,
    entry_margin: float,
    target: Vector,
) -> None:
    """Minimise over one group, with its block of the Hessian majorised by a multiple of I.

    `target` is scratch space.
    """
    start = terms.starts[group]
    stop = terms.starts[group + 1]
    threshold = terms.thresholds[group]
    old_size = _norm(b, start, stop)
    for j in range(start, stop):
        target[j] = neg_gradient[j] - gradient_change[j]
    if old_size == 0 and threshold and not _norm(target, start, stop) - threshold > entry_margin:
        return
    bound = _gershgorin_bound(hessian, start, stop)
    curvature = bound + terms.ridges[group]
    if not curvature > 0:
        return

    # The majorant is curvature * |x|^2 / 2 - target'x, so its minimum lies along `target`.
    alignment = 0.0
    for j in range(start, stop):
        target[j] += bound * b[j]
        alignment += target[j] * b[j]
    if not alignment > 0:
        old_size = 0.0
    target_size = _norm(target, start, stop)
    size = _thresholded(target_size, curvature, old_size, threshold, terms)
    for j in range(start, stop):
        new = 0.0
        if size:
            new = size * (target[j] / target_size)
        if new != b[j]:
            _add_row(gradient_change, hessian, j, new - b[j])
            b[j] = new


@inlined
def _thresholded(
    target: float, curvature: float, old_size: float, threshold: float, terms: PenaltyTerms
) -> float:
    """Minimise curvature * t^2 / 2 - target * t + p(t) over t >= 0.

    If the penalty's concavity exceeds the curvature there may be two local minima. This gives the
    one that lies downhill from `old_size`.
    """
    first_knot = terms.first_knot * threshold
    last_knot = terms.last_knot * threshold
    concavity = terms.concavity
    soft_thresholded = (target - threshold) / curvature
    unpenalised = target / curvature

    if soft_thresholded > first_knot:  # There is no minimum on the linear segment.
        if unpenalised >= last_knot or curvature <= concavity:
            return unpenalised
        return (target - concavity * terms.last_knot * threshold) / (curvature - concavity)

    if unpenalised >= last_knot:  # The flat segment has a minimum too.
        if old_size >= last_knot:
            return unpenalised
        penalty_slope = concavity * max(last_knot - old_size, 0.0)
        is_past_maximum = old_size > first_knot and curvature * old_size + penalty_slope < target
        if is_past_maximum:
            return unpenalised
    return max(soft_thresholded, 0.0)


@inlined
def _over_relaxed(
    old_size: float, size: float, relaxation: float, threshold: float, terms: PenaltyTerms
) -> float:
    """Lengthen the step to `size`, which still descends if it stays on one segment."""
    relaxed = old_size + relaxation * (size - old_size)
    first_knot = terms.first_knot * threshold
    last_knot = terms.last_knot * threshold
    crosses_first = (relaxed > first_knot) != (old_size > first_knot)
    crosses_last = (relaxed > last_knot) != (old_size > last_knot)
    if relaxed > 0 and not crosses_first and not crosses_last:
        return relaxed
    return size


@compiled
def _move_if_lower(
    trial: Vector,
    hessian: Array,
    b: Vector,
    neg_gradient: Vector,
    gradient_change: Array,
    terms: PenaltyTerms,
    hessian_times_move: Array,
) -> None:
    """Move b to `trial`, kept to the signs of b, if that lowers the model.

    `hessian_times_move` is scratch space.
    """
    for j in range(b.size):
        hessian_times_move[j] = 0
    change = 0.0
    for group in range(terms.thresholds.size):
        start = terms.starts[group]
        stop = terms.starts[group + 1]
        alignment = 0.0
        for j in range(start, stop):
            alignment += trial[j] * b[j]
        for j in range(start, stop):
            if terms.thresholds[group] and not alignment > 0:
                trial[j] = 0.0
            if trial[j] != b[j]:
                _add_row(hessian_times_move, hessian, j, trial[j] - b[j])
        new_penalty = _group_penalty(_norm(trial, start, stop), group, terms)
        old_penalty = _group_penalty(_norm(b, start, stop), group, terms)
        change += new_penalty - old_penalty

    for j in range(b.size):
        move = trial[j] - b[j]
        midpoint_gradient = hessian_times_move[j] / 2 + gradient_change[j] - neg_gradient[j]
        # The last term keeps rounding from passing for descent far along a null direction.
        change += move * (midpoint_gradient + _HESSIAN_ROUNDING * hessian[j, j] * move)

    if change < 0:
        for j in range(b.size):
            b[j] = trial[j]
            gradient_change[j] += hessian_times_move[j]


@allocating
def _anderson_extrapolation(history: Matrix) -> Vector:
    """Return the affine combination of the iterates in `history` whose changes cancel most.

    With the successive changes as the rows of U, its weights are proportional to (U U')^-1 1.
    """
    count = len(history) - 1
    size = history.shape[1]

    # The augmented matrix [U U' | 1].
    system = np.ones((count, count + 1))
    for i in range(count):
        for k in range(i + 1):
            product = 0.0
            for j in range(size):
                product += (history[i + 1, j] - history[i, j]) * (history[k + 1, j] - history[k, j])
            system[i, k] = product
            system[k, i] = product
        system[i, i] *= 1 + _ANDERSON_RIDGE
    _gauss_jordan(system)

    total_weight = 0.0
    for i in range(count):
        total_weight += system[i, count] / system[i, i]
    combination = np.zeros(size)
    for i in range(count):
        weight = system[i, count] / system[i, i] / total_weight
        for j in range(size):
            combination[j] += weight * history[i + 1, j]
    return combination


@compiled
def _gauss_jordan(system: Matrix) -> None:
    """Make the square part of an augmented matrix diagonal. Being definite, it needs no pivots."""
    count = len(system)
    for i in range(count):
        for k in range(count):
            factor = 0.0
            if k != i:
                factor = system[k, i] / system[i, i]
            for j in range(count + 1):
                system[k, j] -= factor * system[i, j]


@inlined
def _gershgorin_bound(hessian: Array, start: int, stop: int) -> float:
    """Bound the eigenvalues of a diagonal block by its largest absolute row sum."""
    bound = 0.0
    for j in range(start, stop):
        row_sum = 0.0
        for k in range(start, stop):
            row_sum += abs(hessian[j, k])
        bound = max(bound, row_sum)
    return bound


@compiled
def _group_penalty(size: float, group: int, terms: PenaltyTerms) -> float:
    threshold: float = terms.thresholds[group]
    ridge: float = terms.ridges[group]
    capped = min(size, terms.last_knot * threshold)
    beyond = max(capped - terms.first_knot * threshold, 0.0)
    return threshold * capped - terms.concavity / 2 * beyond * beyond + ridge / 2 * size * size


@compiled
def _norm(values: Vector, start: int, stop: int) -> float:
    if stop == start + 1:
        return float(abs(values[start]))
    total = 0.0
    for j in range(start, stop):
        total += values[j] * values[j]
    return math.sqrt(total)


# This is the innermost loop. Left to the compiler to inline, it made some sweeps much slower.
@inlined
def _add_row(total: Array, hessian: Array, i: int, multiple: float) -> None:
    factor = np.float32(multiple)
    row = hessian[i]
    for j in range(total.size):
        total[j] += factor * row[j]
