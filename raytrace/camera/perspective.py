"""The `perspective` camera: a pinhole, which puts (x, y, z) at (x/z, y/z)."""

import math
from typing import Annotated, Literal

from raytrace.camera.base import AimedCamera, ThinLens
from raytrace.camera.projection import Lens, Projection
from raytrace.scene.fields import number


class Camera(ThinLens, AimedCamera):
    """A pinhole or a thin lens. `fov_y` is the full vertical angle in degrees."""

    type: Literal["perspective"] = "perspective"
    fov_y: Annotated[float, *number(ge=1e-6, lt=180)] = 45.0

    def projection(self, size: tuple[int, int]) -> Projection:
        focal = size[1] / (2 * math.tan(math.radians(self.fov_y) / 2))
        return self._focused(self._through(Lens(), size, focal, focal))
