"""The `panorama` camera: longitude across the image and latitude down it (equirectangular)."""

import math
from typing import Literal

import numpy as np

from raytrace.arrays import Floats
from raytrace.camera.base import AimedCamera
from raytrace.camera.projection import Projection, WideLens


class PanoramaCamera(AimedCamera):
    """Every direction: 360° across the width and 180° down the height, about `look_at`."""

    type: Literal["panorama"] = "panorama"

    def projection(self, size: tuple[int, int]) -> Projection:
        return self._through(PanoramaLens(), size, size[0] / math.tau, size[1] / math.pi)


class PanoramaLens(WideLens):
    """Its rays go on past the seam and over the poles, so a pixel's filter may reach there."""

    name = "panorama"
    wraps = True

    def to_plane(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        return np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))

    def to_ray(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        ring = np.cos(y)
        return ring * np.sin(x), np.sin(y), ring * np.cos(x)
