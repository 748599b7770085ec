"""Deblurring with a difference of two total variations, whose prox needs an inner solver.

D takes the differences of neighbouring pixels along both axes, as an array of shape (2, *u.shape).
The prox of t |Du|_1 at v is v - D'p, for the p within [-t, t] that minimises |v - D'p|^2. That
dual problem is solved by Beck and Teboulle's fast gradient projection, and the duality gap
t |Du|_1 - <p, Du> bounds the error.
"""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dcbench.common.arrays import Array, Matrix
from dcbench.common.errors import InputError
from dcbench.common.parameters import NonNegative, Positive, Size
from dcbench.dc.oracles import Oracle
from dcbench.dc.problem import Problem
from dcbench.dc.registry import register_problem
from dcbench.dc.terms import Convex, Smooth
from dcbench.tabular.instances.images import read_image

_DEFAULT_SIZE = 64
_MAX_INNER_STEPS = 2000
_STEPS_BETWEEN_GAPS = 5


def _preflight(file: Path | None, size: int | None, **_: Any) -> float:
    if file and size:
        raise InputError("has its own size, so leave out `size`.", "file")
    pixels = read_image(file).size if file else (size or _DEFAULT_SIZE) ** 2
    return 8 * 30 * pixels


@register_problem("deblurring", preflight=_preflight)
def deblurring(
    *,
    size: Size | None = None,
    file: Path | None = None,
    blur: NonNegative = 1.5,
    noise: NonNegative = 0.02,
    lam: Positive = 0.003,
    alpha: Annotated[float, Field(ge=0, le=1)] = 0.5,
    accuracy: Annotated[float, Field(gt=0, lt=1)] = 1e-5,
    seed: int = 0,
) -> Problem:
    """Restore a blurred, noisy image by anisotropic less isotropic total variation.

    With k a Gaussian blur that wraps around the edges, and from u = b::

        phi = |k * u - b|^2 / 2,    b = k * image + noise * N(0, I)
        g   = lam |Du|_1
        h   = lam alpha sum |Du|,   with |Du| the length of each pixel's two differences

    Parameters
    ----------
    size : int, optional
        The width and height of a drawn test image, by default 64.
    file : Path, optional
        A sharp image to blur instead, such as a PNG or JPEG file. It is turned to grey, from 0 for
        black to 1 for white. Leave out `size` with it.
    blur : float, default 1.5
        The standard deviation of the blur, in pixels.
    noise : float, default 0.02
        That of the noise.
    lam : float, default 0.003
        The penalty's weight.
    alpha : float, default 0.5
        The share of the isotropic variation that is subtracted. 0 gives plain total variation.
    accuracy : float, default 1e-5
        The inner solver stops at this duality gap, relative to its objective, or at 2,000 steps.
    seed : int, default 0
        Draws the noise.

    Returns
    -------
    Problem
        `inner_step_evals` counts the inner solver's steps. The metric `psnr` is the peak
        signal-to-noise ratio in decibels, and the picture is the image. Its data are `image`,
        `blurred` and `kernel`.

    References
    ----------
    Lou, Zeng, Osher and Xin (2015), A weighted difference of anisotropic and isotropic total
    variation model for image processing, SIAM Journal on Imaging Sciences 8. Beck and Teboulle
    (2009), Fast gradient-based algorithms for constrained total variation image denoising and
    deblurring problems, IEEE Transactions on Image Processing 18.

    Examples
    --------
    >>> import dcbench
    >>> problem = dcbench.make_problem("deblurring", size=32)
    >>> result = dcbench.solve(problem, "pdcae", stop=dcbench.Stop(max_iter=30))
    >>> result.metrics["psnr"] > problem.metrics["psnr"](problem.x0) + 2
    True
    """
    image = read_image(file) if file else _test_image(size or _DEFAULT_SIZE)
    kernel = _gaussian_kernel(image.shape, blur)
    spectrum = np.fft.rfft2(kernel).real

    def blurred(u: Matrix) -> Matrix:
        """The kernel is symmetric, so this is its own adjoint."""
        return np.fft.irfft2(spectrum * np.fft.rfft2(u), image.shape)

    b = blurred(image) + noise * np.random.default_rng(seed).standard_normal(image.shape)
    inner_step = Oracle(_dual_step)

    def prox(v: Matrix, step: float) -> Matrix:
        bound = lam * step
        p = extrapolated = np.zeros((2, *v.shape))
        for k in range(1, _MAX_INNER_STEPS + 1):
            p, previous = inner_step(v, extrapolated, bound), p
            extrapolated = p + (k - 1) / (k + 2) * (p - previous)
            if k % _STEPS_BETWEEN_GAPS == 0 and not _relative_gap(v, p, bound) > accuracy:
                break
        return v - _adjoint(p)

    def isotropic_subgradient(u: Matrix) -> Any:
        differences = _differences(u)
        lengths = np.hypot(*differences)
        return lam * alpha * _adjoint(differences / np.where(lengths > 0, lengths, 1))

    def psnr(u: Matrix) -> float:
        return float(-10 * np.log10(np.mean((u - image) ** 2)))

    isotropic = Convex(
        lambda u: lam * alpha * np.hypot(*_differences(u)).sum(), subgradient=isotropic_subgradient
    )
    return Problem(
        x0=b,
        phi=Smooth(
            lambda u: np.sum((blurred(u) - b) ** 2) / 2,
            lambda u: blurred(blurred(u) - b),
            lipschitz=1.0,
            convex=True,
        ),
        g=Convex(lambda u: lam * np.abs(_differences(u)).sum(), prox=prox, accuracy=accuracy),
        h=isotropic if alpha else None,
        metrics={"psnr": psnr},
        data={"image": image, "blurred": b, "kernel": kernel},
        picture=lambda u: {"image": u.clip(0, 1)},
        oracles={"inner_step": inner_step},
    )


def _differences(u: Matrix) -> Array:
    differences = np.zeros((2, *u.shape))
    np.subtract(u[1:], u[:-1], out=differences[0, :-1])
    np.subtract(u[:, 1:], u[:, :-1], out=differences[1, :, :-1])
    return differences


def _adjoint(p: Array) -> Matrix:
    """D'p, for a p that is 0 wherever a pixel has no neighbour, as differences are."""
    u: Matrix = -(p[0] + p[1])
    u[1:] += p[0, :-1]
    u[:, 1:] += p[1, :, :-1]
    return u


def _dual_step(v: Matrix, p: Array, bound: float) -> Array:
    # |D|^2 is at most 8.
    return (p + _differences(v - _adjoint(p)) / 8).clip(-bound, bound)


def _relative_gap(v: Matrix, p: Array, bound: float) -> float:
    shift = _adjoint(p)
    differences = _differences(v - shift)
    penalty = bound * np.abs(differences).sum()
    objective = penalty + np.vdot(shift, shift) / 2
    return float((penalty - np.vdot(p, differences)) / (objective or 1.0))


def _gaussian_kernel(shape: tuple[int, ...], blur: float) -> Matrix:
    """Its centre is the pixel (0, 0), and its entries add up to 1."""
    down, across = (np.minimum(np.arange(n), n - np.arange(n)) for n in shape)
    squared_distances = down[:, None] ** 2 + across**2
    kernel = np.exp(-squared_distances / (2 * max(blur, 0.01) ** 2))
    return np.asarray(kernel / kernel.sum())


def _test_image(size: int) -> Matrix:
    """Flat shapes with straight, slanted and round edges, and a few thin bars."""
    y, x = (np.indices((size, size)) + 0.5) / size
    image = np.full((size, size), 0.1)
    image[(abs(x - 0.28) < 0.16) & (abs(y - 0.28) < 0.16)] = 0.9
    image[np.hypot(x - 0.72, y - 0.3) < 0.17] = 0.6
    image[abs(x - 0.3) + abs(y - 0.72) < 0.18] = 0.4
    image[(abs(x - 0.72) < 0.18) & (abs(y - 0.74) < 0.15) & (np.sin(18 * math.pi * x) > 0)] = 1.0
    return image
