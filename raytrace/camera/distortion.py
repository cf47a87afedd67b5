"""OpenCV's lens model, on points (x/z, y/z). The coefficients are k1 k2 p1 p2 k3 k4 k5 k6."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import Polynomial

from raytrace.arrays import Floats

NEWTON_STEPS = 40


def distort(points: Floats, coefficients: Sequence[float]) -> Floats:
    """Where the lens puts ideal points of shape (…, 2)."""
    return np.stack(_distort(points[..., 0], points[..., 1], coefficients)[:2], axis=-1)


@lru_cache(maxsize=64)
def fold_radius(coefficients: tuple[float, ...]) -> float:
    """The ideal radius at which the model turns back or has a pole; infinite if it never does."""
    k1, k2, _, _, k3, k4, k5, k6 = coefficients
    top, bottom = Polynomial([0, 1, 0, k1, 0, k2, 0, k3]), Polynomial([1, 0, k4, 0, k5, 0, k6])
    slope = top.deriv() * bottom - top * bottom.deriv()
    roots = np.concatenate([slope.trim().roots(), bottom.trim().roots()])
    return float(min(roots.real[(abs(roots.imag) < 1e-9) & (roots.real > 0)], default=math.inf))


def undistort(points: Floats, coefficients: Sequence[float]) -> Floats:
    """The inverse of `distort`, by Newton's method. NaN where nothing inside the fold lands."""
    limit = fold_radius(tuple(coefficients))
    wanted = points[..., 0].ravel() + 1j * points[..., 1].ravel()
    found = np.full(wanted.shape, complex(math.nan, math.nan))
    unsolved = np.arange(wanted.size)
    guess = np.where(abs(wanted) < limit, wanted, 0)
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            x, y, xx, xy, yy = _distort(guess.real, guess.imag, coefficients)
            miss = wanted[unsolved] - (x + 1j * y)
            solved = abs(miss) < 1e-12
            found[unsolved[solved]] = guess[solved]
            step = yy * miss.real - xy * miss.imag + 1j * (xx * miss.imag - xy * miss.real)
            step /= xx * yy - xy * xy

            # A step that would cross the fold goes only half of the way to it.
            crossing = abs(guess + step) >= limit
            step[crossing] *= (limit - abs(guess[crossing])) / (2 * abs(step[crossing]))
            unsolved, guess = unsolved[~solved], (guess + step)[~solved]
            if not unsolved.size:
                break
    return np.stack([found.real, found.imag], axis=-1).reshape(points.shape)


def _distort(x: Floats, y: Floats, coefficients: Sequence[float]) -> tuple[Floats, ...]:
    """The distorted x and y, and the three entries of their symmetric Jacobian."""
    k1, k2, p1, p2, k3, k4, k5, k6 = coefficients
    r2 = x * x + y * y
    bottom = 1 + r2 * (k4 + r2 * (k5 + r2 * k6))
    gain = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / bottom
    slope = (k1 + r2 * (2 * k2 + 3 * k3 * r2) - gain * (k4 + r2 * (2 * k5 + 3 * k6 * r2))) / bottom
    return (
        x * gain + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
        y * gain + 2 * p2 * x * y + p1 * (r2 + 2 * y * y),
        gain + 2 * slope * x * x + 2 * p1 * y + 6 * p2 * x,
        2 * slope * x * y + 2 * p1 * x + 2 * p2 * y,
        gain + 2 * slope * y * y + 2 * p2 * x + 6 * p1 * y,
    )
