"""The `orthographic` camera, which puts (x, y, z) at (x, y)."""

from typing import Literal

from raytrace.arrays import Floats
from raytrace.camera.base import AimedCamera
from raytrace.camera.projection import Lens, Projection
from raytrace.scene.fields import Positive


class OrthographicCamera(AimedCamera):
    """Parallel rays that start level with `position`. The image is `height` scene units tall."""

    type: Literal["orthographic"] = "orthographic"
    height: Positive

    def projection(self, size: tuple[int, int]) -> Projection:
        scale = size[1] / self.height
        return self._through(ParallelLens(), size, scale, scale)


class ParallelLens(Lens):
    name = "orthographic"
    straight = True

    def to_plane(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        return x, y
