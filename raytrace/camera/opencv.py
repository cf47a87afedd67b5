"""The `opencv` camera: a pinhole with OpenCV's distortion (after Brown 1966).

The coefficients are k1 k2 p1 p2 [k3 [k4 k5 k6 [s1 s2 s3 s4 [τx τy]]]]. With r² = x² + y², the
ideal point (x, y) of a pinhole goes to

    x · gain + 2 p1 x y + p2 (r² + 2 x²) + s1 r² + s2 r⁴            1 + k1 r² + k2 r⁴ + k3 r⁶
                                                             gain = ─────────────────────────
    y · gain + 2 p2 x y + p1 (r² + 2 y²) + s3 r² + s4 r⁴            1 + k4 r² + k5 r⁴ + k6 r⁶

and from there to a sensor that is tilted by τx and τy.
"""

from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from pydantic import model_validator

from raytrace.arrays import Floats
from raytrace.camera.base import CalibratedCamera, ThinLens
from raytrace.camera.polynomials import first_root, roots
from raytrace.camera.projection import Lens, Projection
from raytrace.geometry.rotations import rotation
from raytrace.scene.faults import FieldError

Points = NDArray[np.complex128]  # x + iy

NEWTON_STEPS = 40
TABLE_STEPS = 512
SOLVED = 1e-12  # the miss at which Newton's method stops, on the image plane
PAIRED = 0.05  # a pole of the gain cancels a root that is within this share of its r²
STRAYED = 0.25  # cancelling them moves no point by more than this share of its radius


class OpenCVCamera(ThinLens, CalibratedCamera):
    """A calibrated camera, with the arguments of `cv2.projectPoints`.

    The skew s of `matrix` is applied, though `cv2.projectPoints` ignores it.
    """

    type: Literal["opencv"] = "opencv"

    @model_validator(mode="after")
    def _check_distortion(self) -> Self:
        if len(self.distortion) not in (4, 5, 8, 12, 14):
            cause = f"takes 4, 5, 8, 12 or 14 numbers, got {len(self.distortion)}"
            raise FieldError(("distortion",), cause)
        return self

    def projection(self, size: tuple[int, int]) -> Projection:
        padded = self.distortion + (0.0,) * (8 - len(self.distortion))
        return self._focused(self._through(DistortingLens(padded) if any(padded) else Lens()))


class DistortingLens(Lens):
    """Nothing is seen past the fold, the radius at which the distortion turns back."""

    def to_plane(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        bent_x, bent_y, *_ = self._distortion.at(*super().to_plane(x, y, z))
        return _mapped(self._tilt, bent_x, bent_y)

    def to_ray(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        bent_x, bent_y = _mapped(np.linalg.inv(self._tilt).astype(float), x.ravel(), y.ravel())
        bent, fold = bent_x + 1j * bent_y, self._fold
        guess = np.interp(abs(bent), *self._table) * np.exp(1j * np.angle(bent))
        ideal = self._smooth.invert(bent, guess, fold)
        if self._smooth != self._distortion:
            # Beside a cancelled pole there may be a thin ring on which nothing lands. It keeps
            # the rays of the smooth model, and all else gets those of the true one.
            true = self._distortion.invert(bent, ideal, fold)
            ideal = np.where(abs(true - ideal) < STRAYED * abs(ideal), true, ideal)
        return super().to_ray(ideal.real.reshape(x.shape), ideal.imag.reshape(x.shape))

    @cached_property
    def _distortion(self) -> "_Distortion":
        k1, k2, p1, p2, k3, k4, k5, k6, *prism = (*self.coefficients, 0.0, 0.0, 0.0, 0.0)[:12]
        return _Distortion((k1, k2, k3), (k4, k5, k6), (p1, p2), tuple(prism))

    @cached_property
    def _smooth(self) -> "_Distortion":
        return self._distortion.without_paired_poles()

    @cached_property
    def _fold(self) -> float:
        return self._smooth.fold_radius()

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Distorted radii and their ideal ones, by the gain alone. Newton's method starts there."""
        ideal = np.tan(np.linspace(0, np.arctan(self._fold), TABLE_STEPS, endpoint=False))
        radial = self._smooth._replace(tangential=(0.0,) * 2, prism=(0.0,) * 4)
        return radial.at(ideal, np.zeros_like(ideal))[0], ideal

    @cached_property
    def _tilt(self) -> Floats:
        """The homography from the upright image plane to the tilted sensor."""
        about_x, about_y = self.coefficients[12:] or (0.0, 0.0)
        turn = rotation(np.array([0, -about_y, 0])) @ rotation(np.array([-about_x, 0, 0]))
        x, y, z = turn[:, 2]
        return np.array([[z, 0, -x], [0, z, -y], [0, 0, 1]]) @ turn


def _mapped(homography: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Points under a homography. NaN for those beyond its horizon."""
    across, down, weight = (a * x + b * y + c for a, b, c in homography)
    return Lens().to_plane(across, down, weight)


class _Distortion(NamedTuple):
    top: tuple[float, ...]  # k1 k2 k3
    bottom: tuple[float, ...]  # k4 k5 k6
    tangential: tuple[float, ...]  # p1 p2
    prism: tuple[float, ...]  # s1 s2 s3 s4

    def at(self, x: Floats, y: Floats) -> tuple[Floats, ...]:
        """The distorted x and y, and then their Jacobian, row by row."""
        (k1, k2, k3), (k4, k5, k6), (p1, p2), (s1, s2, s3, s4) = self
        r2 = x * x + y * y
        bottom = 1 + r2 * (k4 + r2 * (k5 + r2 * k6))
        gain = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / bottom
        rise = k1 + r2 * (2 * k2 + 3 * k3 * r2) - gain * (k4 + r2 * (2 * k5 + 3 * k6 * r2))
        slope = rise / bottom  # of the gain, against r²

        # The formulas above, as (x, y) · scale + r² · shift.
        scale = gain + 2 * p1 * y + 2 * p2 * x
        x_per_r2 = x * slope + (p2 + s1) + 2 * s2 * r2
        y_per_r2 = y * slope + (p1 + s3) + 2 * s4 * r2
        return (
            x * scale + r2 * (p2 + s1 + s2 * r2),
            y * scale + r2 * (p1 + s3 + s4 * r2),
            scale + 2 * x * (p2 + x_per_r2),
            2 * (x * p1 + y * x_per_r2),
            2 * (y * p2 + x * y_per_r2),
            scale + 2 * y * (p1 + y_per_r2),
        )

    def invert(self, wanted: Points, guess: Points, limit: float) -> Points:
        """The points within radius `limit` that land on `wanted`, by Newton's method, or NaN."""
        found = np.full(wanted.shape, complex(np.nan, np.nan))
        unsolved = np.arange(wanted.size)
        for _ in range(NEWTON_STEPS):
            x, y, xx, xy, yx, yy = self.at(guess.real, guess.imag)
            miss = wanted[unsolved] - (x + 1j * y)
            distance = abs(miss)
            solved, going = distance < SOLVED, distance >= SOLVED  # NaN is neither
            found[unsolved[solved]] = guess[solved]
            step = yy * miss.real - xy * miss.imag + 1j * (xx * miss.imag - yx * miss.real)
            step /= xx * yy - xy * yx

            # A step that would cross the limit goes only half of the way to it.
            crossing = abs(guess + step) >= limit
            step[crossing] *= (limit - abs(guess[crossing])) / (2 * abs(step[crossing]))
            unsolved, guess = unsolved[going], (guess + step)[going]
            if not unsolved.size:
                break
        return found

    def fold_radius(self) -> float:
        """The ideal radius at which it turns back or has a pole; infinite if it never does."""
        r = Polynomial([0, 1])
        top, bottom = r * Polynomial([1, *self.top])(r * r), Polynomial([1, *self.bottom])(r * r)
        return min(first_root(top.deriv() * bottom - top * bottom.deriv()), first_root(bottom))

    def without_paired_poles(self) -> "_Distortion":
        """The same, less each pole of the gain that has a root beside it.

        Calibration often leaves such a pair. The gain is wild in a thin ring, and sound on both
        sides of it, so the image does not end there.
        """
        zeros, poles = (list(roots(Polynomial([1, *side]))) for side in (self.top, self.bottom))
        count = len(poles)
        for pole in [pole for pole in poles if pole.real > 0]:
            gaps = np.abs(np.array(zeros) - pole)
            if zeros and gaps.min() < PAIRED * abs(pole):
                del zeros[gaps.argmin()]
                poles.remove(pole)
        if len(poles) == count:
            return self
        return self._replace(top=_with_roots(zeros), bottom=_with_roots(poles))


def _with_roots(found: list[complex]) -> tuple[float, ...]:
    """The (a, b, c) for which 1 + a s + b s² + c s³ has these roots, and no others."""
    inverses = [1 / root for root in found] + [0.0] * (3 - len(found))
    return tuple(np.poly(inverses).real[1:].tolist())
