"""The `fisheye` camera of `cv2.fisheye` (Kannala and Brandt 2006).

A ray at angle θ from the axis lands at radius θ (1 + k1 θ² + k2 θ⁴ + k3 θ⁶ + k4 θ⁸). The image's
circle ends where θ is 180°, or sooner if the radius stops growing.
"""

import math
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import model_validator

from raytrace.arrays import Floats
from raytrace.camera.base import CalibratedCamera
from raytrace.camera.polynomials import first_root
from raytrace.camera.projection import Projection, WideLens
from raytrace.scene.faults import FieldError

TABLE_STEPS = 4096  # angles in the table that starts the inverse, to about 1e-7 radian


class FisheyeCamera(CalibratedCamera):
    """A calibrated fisheye, with the arguments of `cv2.fisheye.projectPoints`, at any angle.

    That function takes the skew s of `matrix` apart from it, as `alpha` = s / fx.
    """

    type: Literal["fisheye"] = "fisheye"

    @model_validator(mode="after")
    def _check_distortion(self) -> Self:
        if len(self.distortion) != 4:
            cause = f"takes the 4 numbers of cv2.fisheye, got {len(self.distortion)}"
            raise FieldError(("distortion",), cause)
        return self

    def projection(self, size: tuple[int, int]) -> Projection:
        return self._through(FisheyeLens(self.distortion))


class FisheyeLens(WideLens):
    name = "fisheye"

    def to_plane(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        radius, bearing = self._radius(np.arctan2(np.hypot(x, y), z)), np.arctan2(y, x)
        return radius * np.cos(bearing), radius * np.sin(bearing)

    def to_ray(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        radius, (radii, angles) = np.sqrt(x * x + y * y), self._table
        angle = np.interp(radius, radii, angles, right=np.nan)

        # One step of Newton's method. It is kept short, since the slope may be 0 at the rim.
        step = (radius - self._radius(angle)) / self._radius.deriv()(angle)
        angle += np.clip(step, -angles[1], angles[1])
        scale = np.sin(angle) / np.where(radius > 0, radius, 1)
        return x * scale, y * scale, np.cos(angle)

    @cached_property
    def _radius(self) -> Polynomial:
        k1, k2, k3, k4 = self.coefficients
        return Polynomial([0, 1, 0, k1, 0, k2, 0, k3, 0, k4]).trim()

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Radii from the centre to the rim, and their angles."""
        angles = np.linspace(0, min(math.pi, first_root(self._radius.deriv())), TABLE_STEPS)
        return self._radius(angles), angles
