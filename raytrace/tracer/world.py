"""One frame's world: the geometry, with the camera's position and the lights.

Kernels work in coordinates whose origin is the eye, so a scene far from its own origin keeps its
precision.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Records
from raytrace.camera.projection import Projection
from raytrace.compiler.jit import inline
from raytrace.geometry.bvh import Nodes
from raytrace.geometry.vectors import Vector, vector
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings
from raytrace.scene.stage import Stage
from raytrace.shading.lights import Lighting, pack_lighting
from raytrace.shading.material import Materials
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.geometry import Face, Faces, Vertices, compile_geometry

MAX_BOUNCES = 8
TIE = 1e-6  # surfaces this close, as a share of their distance, lie in one plane
WIDEST_TIE = 0.01  # but never if they are more than this many pixel widths apart
FINEST_TOLERANCE = 1e-4  # what cannot be exact is held to this, when the tolerance is 0
MANY_FACES = 20_000  # in a scene with more, crowds of flat faces go to rays early

UNIFORMS = np.dtype(
    [
        ("eye", "f8", (4,)),
        ("background", "f8", (4,)),
        ("pixel", "f8"),  # a pixel's width, as a share of the distance to what it sees
        ("tie", "f8"),
        ("tolerance", "f8"),  # never 0
        ("sky", "i8"),  # the environment's pyramid, or NO_TEXTURE
        ("shows_sky", "?"),  # whether it is drawn where the camera sees it directly
        ("has_soft_light", "?"),  # whether a light has extent
        ("thins_crowds", "?"),  # whether beams leave a crowd of any faces to rays
    ],
    align=True,
)


class World(NamedTuple):
    """The arrays of a `Geometry`, the lights, and one record of `UNIFORMS`."""

    faces: Faces
    bounded: int
    nodes: Nodes
    vertices: Vertices
    coordinates: Floats
    materials: Materials
    table: Records
    lighting: Lighting
    uniforms: Records


def make_world(
    stage: Stage, scene: Scene, settings: Settings, projection: Projection, transparent: bool
) -> World:
    geometry = stage.derive(compile_geometry)
    has_gloss = bool(geometry.materials["is_microfacet"].any())
    lighting = pack_lighting(scene.lights, stage.light_textures, projection.eye, has_gloss)
    pixel = 1 / projection.matrix[1, 1]
    if projection.orthographic and len(geometry.nodes):
        pixel /= np.linalg.norm(geometry.nodes["centre"][0, :3] - projection.eye) + pixel
    uniforms = (
        (*projection.eye, 0),
        (*settings.background, 0),
        pixel,
        min(TIE, WIDEST_TIE * pixel),
        settings.tolerance or FINEST_TOLERANCE,
        geometry.sky,
        geometry.sky != NO_TEXTURE and not transparent,
        lighting.lights["has_extent"].any(),
        len(geometry.faces) > MANY_FACES and settings.method == "auto" and settings.tolerance > 0,
    )
    return World(*geometry[:7], lighting, np.array([uniforms], UNIFORMS))


@inline
def corner_of(world: World, face: Face) -> Vector:
    return vector(face.corner) - vector(world.uniforms[0].eye)
