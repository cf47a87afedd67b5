"""One frame's world: the geometry, with the camera's position and the lights.

Kernels work in coordinates whose origin is the eye, so a scene far from its own origin keeps its
precision.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline
from raytrace.geometry.vectors import Vector, vector
from raytrace.scene.cameras import Projection
from raytrace.scene.compiled import Geometry
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings
from raytrace.shading.lighting import pack_lights
from raytrace.texture.fragments import NO_TEXTURE

MAX_BOUNCES = 8
TIE = 1e-6  # surfaces this close, as a share of their distance, lie in one plane
WIDEST_TIE = 0.01  # but never if they are more than this many pixel widths apart

UNIFORMS = np.dtype(
    [
        ("eye", "f8", (4,)),
        ("ambient", "f8", (4,)),
        ("background", "f8", (4,)),
        ("tie", "f8"),
        ("tolerance", "f8"),
        ("sky", "i8"),  # the environment's pyramid, or NO_TEXTURE
        ("shows_sky", "i8"),  # whether it is drawn where the camera sees it directly
    ]
)


class World(NamedTuple):
    """The arrays of a `Geometry`, the `LIGHT` records and one `UNIFORMS`."""

    faces: Records
    bounded: int
    nodes: Records
    vertices: Records
    materials: Records
    table: Records
    lights: Records
    uniforms: Records


def make_world(
    geometry: Geometry, scene: Scene, settings: Settings, projection: Projection, transparent: bool
) -> World:
    lights, ambient = pack_lights(scene.lights)
    lights["place"][:, :3] -= lights["place"][:, 3:] * projection.eye
    pixel = 1 / projection.matrix[1, 1]
    if projection.orthographic and len(geometry.nodes):
        pixel /= np.linalg.norm(geometry.nodes["centre"][0, :3] - projection.eye) + pixel
    uniforms = (
        (*projection.eye, 0),
        ambient,
        (*settings.background, 0),
        min(TIE, WIDEST_TIE * pixel),
        settings.tolerance,
        geometry.sky,
        geometry.sky != NO_TEXTURE and not transparent,
    )
    return World(*geometry[:5], geometry.table, lights, np.array([uniforms], UNIFORMS))


@inline
def corner_of(world: World, face: Record) -> Vector:
    return vector(face.corner) - vector(world.uniforms[0].eye)
