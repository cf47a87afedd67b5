"""A photographer's studio as a latitude-longitude map, arranged about the camera.

Ahead is a mid-grey backdrop, against which both black and white show. Out of view are soft boxes,
which give metal and glass something to reflect.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats
from raytrace.scene.rows import unit_rows
from raytrace.texture.texture import Texture

HEIGHT = 128  # texels
FLOOR, CEILING = 0.09, 0.33  # the walls' radiance, which rises from one to the other
BOX_EDGE = 0.08  # the width of a box's soft edge, at unit distance


class SoftBox(NamedTuple):
    """A bright rectangle at unit distance. Its axes are the camera's: right, down and ahead."""

    direction: tuple[float, float, float]
    half_width: float
    half_height: float
    radiance: float


KEY_BOX = SoftBox((-0.55, -0.6, -1.0), 0.4, 0.28, 2.2)
BOXES = (
    KEY_BOX,
    SoftBox((1.0, -0.1, -0.35), 0.12, 0.6, 1.4),  # a strip on the right
    SoftBox((0.1, -1.0, 0.35), 0.7, 0.2, 1.8),  # overhead
    SoftBox((-1.0, -0.1, 0.45), 0.1, 0.5, 1.8),  # a rim light on the left
)


def studio_sky(axes: Floats) -> Texture:
    """The studio for a camera whose directions right, down and ahead are the rows of `axes`."""
    return _sky(tuple(axes.round(2).flat))  # so that like views share a texture and its tables


@lru_cache(maxsize=8)
def _sky(axes: tuple[float, ...]) -> Texture:
    polar, around = (np.mgrid[:HEIGHT, : 2 * HEIGHT].reshape(2, -1) + 0.5) * np.pi / HEIGHT
    ring = np.sin(polar)
    world = np.column_stack([ring * np.sin(around), np.cos(polar), -ring * np.cos(around)])
    directions = unit_rows(world @ np.reshape(axes, (3, 3)).T)

    # The wall behind the camera is the brighter, so that flat metal stands out from the backdrop.
    _, down, ahead = directions.T
    radiance = FLOOR + (CEILING - FLOOR) * _smoothstep(0.5 - down)
    radiance += 0.2 * _smoothstep(-ahead)
    for box in BOXES:
        radiance += box.radiance * _coverage(box, directions)
    return Texture(radiance.reshape(HEIGHT, -1).astype(np.float32), interpolation="bilinear")


def _coverage(box: SoftBox, directions: Floats) -> Floats:
    across = np.cross(box.direction, (0, 1, 0))
    frame = unit_rows(np.array([across, np.cross(box.direction, across), box.direction]))
    x, y, z = frame @ directions.T
    depth = np.maximum(z, 1e-3)  # what lies behind goes far outside the box
    inside_x = _smoothstep(0.5 + (box.half_width - np.abs(x) / depth) / BOX_EDGE)
    inside_y = _smoothstep(0.5 + (box.half_height - np.abs(y) / depth) / BOX_EDGE)
    return inside_x * inside_y * (z > 0)


def _smoothstep(x: Floats) -> Floats:
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)
