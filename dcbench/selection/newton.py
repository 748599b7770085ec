"""One lam on the working set: a proximal step, boosted towards a Newton point.

Within one pattern of signs and pieces the objective is quadratic, so once the proximal step
has found the pattern, the Newton point is exact.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from dcbench.core.terms import Matrix, Vector
from dcbench.parts.pieces import Pieces
from dcbench.selection.design import Indices
from dcbench.selection.working_set import WorkingSet

# An indefinite Hessian is a fork between local minima. Plain proximal steps tend to take
# ncvreg's branch, so this many coordinate updates per lam are spent on them before boosting.
PATIENCE = 40
_SINGULAR = 1e-14
_RIDGES = (0.0, 1e-13, 1e-10, 1e-7, 1e-4, 1.0)
_LENGTHS = 2.0 ** np.arange(-3, 8)


def violations(pieces: Pieces, b: Vector, pull: Vector, lam: float | Vector) -> Vector:
    """The distance of each pull (minus the loss's gradient) from the penalty's subdifferential.

    It is negative for a zero with room to spare.
    """
    return np.asarray(np.abs(pull - np.sign(b) * pieces.slope(np.abs(b), lam)) - lam * (b == 0))


def minimise(
    pieces: Pieces, working: WorkingSet, b: Vector, lam: float, tol: float
) -> tuple[Vector, Vector]:
    """A stationary point reached downhill from b, and how it moves as lam falls by 1.

    Features enter only once the others have settled, which keeps to b's branch of minima.
    """
    b, drift, patience = b.copy(), np.zeros_like(b), PATIENCE
    for iteration in range(200 + 20 * b.size):
        (active,) = b.nonzero()
        pull = working.pulls_within(b, active)
        excess = violations(pieces, b, pull, lam)
        worst = excess.max()
        if worst <= tol and (iteration or not active.size):
            break
        if worst > tol >= excess[active].max(initial=0):
            _proximal_step(pieces, working, b, (excess > tol).nonzero()[0], pull, lam, tol)
            (active,) = b.nonzero()
        gram, drift[:] = working.block(active), 0
        concavity = pieces.bend * (pieces.piece(np.abs(b[active]), lam) == 1)
        factor = _cholesky(gram, -concavity)
        if factor is None and concavity.any() and active.size <= patience:
            _proximal_step(pieces, working, b, active, working.pulls_within(b, active), lam, 0.0)
            patience -= active.size
        else:
            target = working.correlations[active]
            b[active], drift[active] = _boost(pieces, gram, factor, target, b[active], lam)
    return b, drift


def predicted(pieces: Pieces, b: Vector, lam: float, ahead: Vector, next_lam: float) -> Vector:
    """Where to start at the next lam: `ahead` on b's line, unless the pattern ends before it."""
    same_pieces = pieces.piece(np.abs(b), lam) == pieces.piece(np.abs(ahead), next_lam)
    return ahead if same_pieces.all() and (b * ahead).min() >= 0 else b


def _proximal_step(
    pieces: Pieces,
    working: WorkingSet,
    b: Vector,
    moving: Indices,
    pull: Vector,
    lam: float,
    tol: float,
) -> None:
    """In place, and a column at a time, or else copies of a column would share its weight."""
    moving = moving[np.argsort(working.members[moving])]
    block, pulls = working.block(moving), pull[moving]
    for j, member in enumerate(moving.tolist()):
        old, curvature = b.item(member), block.item(j, j)
        if old and curvature <= pieces.bend:
            continue  # not convex even along this column; the boost will move it
        alone = pulls.item(j) + curvature * old
        b[member] = new = pieces.prox(alone, curvature, lam) if abs(alone) - lam > tol else 0.0
        if new != old:
            pulls -= (new - old) * block[j]


def _boost(
    pieces: Pieces, gram: Matrix, factor: Matrix | None, target: Vector, b: Vector, lam: float
) -> tuple[Vector, Vector]:
    """Search towards the Newton point. Also gives that point's drift with lam."""
    signs, size = np.sign(b), np.abs(b)
    piece, pull = pieces.piece(size, lam), target - gram.dot(b)
    sides = np.empty((2, b.size))
    sides[0] = pull - signs * pieces.slope(size, lam)
    sides[1] = signs * np.array([1.0, pieces.high * pieces.bend, 0.0])[piece]
    direction, drift = dpotrs(_convex_factor(gram) if factor is None else factor, sides.T)[0].T
    newton = b + direction
    reached = newton * signs
    if factor is not None and reached.min() > 0 and (pieces.piece(reached, lam) == piece).all():
        return newton, drift
    with np.errstate(divide="ignore", invalid="ignore"):
        to_zero = np.where(direction * signs < 0, -b / direction, np.inf)
        # Until a sign changes, the convex part bounds the objective: this length must descend.
        safe = abs(sides[0].dot(direction) / direction.dot(gram.dot(direction)))
    wall = min(to_zero.min(), 1e12)
    lengths = np.concatenate([_LENGTHS, [np.fmin(safe, wall), wall]])[:, None]
    trials = np.where(lengths < to_zero, b + lengths * direction, 0.0)
    if not lam:
        trials[0] = newton  # without a penalty there is no kink at 0 to stop at
    moves = trials - b
    # The last term keeps rounding from passing for descent far along a null direction.
    slopes = moves @ gram / 2 - pull + _SINGULAR * gram.diagonal() * moves
    changes = np.einsum("ij,ij->i", slopes, moves)
    changes += pieces.total(np.abs(trials), lam)
    return trials[changes.argmin()], drift


def _cholesky(gram: Matrix, shift: Vector) -> Matrix | None:
    """Of gram + diag(shift), or None if that is not positive definite."""
    shifted = gram.copy()
    shifted.ravel()[:: len(gram) + 1] += shift
    factor, failed = dpotrf(shifted.T, overwrite_a=True, clean=False)
    # A pivot at the level of rounding is a singular matrix that got through by luck.
    return (
        None if failed or (factor.diagonal() ** 2 < _SINGULAR * gram.diagonal()).any() else factor
    )


def _convex_factor(gram: Matrix) -> Matrix:
    """For DCA's direction, which leaves out the concave part. A ridge copes with a singular one."""
    factors = (_cholesky(gram, ridge * gram.diagonal()) for ridge in _RIDGES)
    return next(factor for factor in factors if factor is not None)
