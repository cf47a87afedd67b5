"""From a scene to a `Subject`. The product reads the files, and does no more."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from experiments.peers.plain import Sheet, Subject, unit
from raytrace import Camera, Plane, Quad, Scene
from raytrace.arrays import Floats
from raytrace.files.stage import load_stage
from raytrace.scene.model import Part
from raytrace.scene.stage import Primitive
from raytrace.texture.texels import linear_rgba

# An infinite plane becomes square rings with these radii, in repeats of its texture. In single
# precision, one large square would blur what is near.
RINGS = [4.0**power for power in range(9)]
SQUARE = np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1)])
HALVES = [[0, 1, 2], [0, 2, 3]]


def subject_of(scene: Scene, file: Path, radii: Sequence[float] = RINGS) -> Subject:
    """It knows what the raced scenes use: planes, quads, flat meshes, a sun and ambient light."""
    camera = scene.camera
    suns = [light for light in scene.lights if light.type == "directional"]
    glows = [light.radiance for light in scene.lights if light.type == "ambient"]
    if not isinstance(camera, Camera) or camera.up != (0, 1, 0):
        raise ValueError("only a level pinhole camera can be raced")
    if len(suns) > 1 or len(suns) + len(glows) < len(scene.lights):
        raise ValueError("only one directional light, and ambient light, can be raced")
    return Subject(
        file,
        scene.render.size,
        np.array(camera.position),
        np.array(camera.look_at),
        camera.fov_y,
        [_sheet(primitive, radii) for primitive in load_stage(scene).primitives],
        np.array(scene.render.background),
        ambient=np.reshape(glows, (-1, 3)).sum(axis=0),
        to_sun=-unit(np.array(suns[0].direction if suns else (0, -1, 0))),
        irradiance=np.array(suns[0].irradiance if suns else (0.0, 0.0, 0.0)),
    )


def _sheet(primitive: Primitive, radii: Sequence[float]) -> Sheet:
    shape, surface, texture = primitive.shape, primitive.surface, primitive.surface.texture
    if isinstance(shape, Part):
        corners = shape.positions[shape.faces]
        uv = np.zeros((len(corners), 3, 2)) if shape.uv is None else shape.uv[shape.faces]
    elif isinstance(shape, Plane | Quad):
        uv = SQUARE[HALVES] if isinstance(shape, Quad) else _rings(radii)
        corners = shape.corner + uv @ np.array([shape.u, shape.v])
        uv = uv * (shape.repeat if isinstance(shape, Quad) else 1)
    else:
        raise ValueError("a sphere cannot be raced")
    texels = linear_rgba(texture.array, texture.colorspace) if texture else np.ones((2, 2, 3))
    image = np.ascontiguousarray(texels[::-1, :, :3] * surface.color, np.float32)
    repeats = texture is None or texture.wrap[0] == "repeat"
    return Sheet(corners, uv, image, repeats, surface.type == "diffuse", isinstance(shape, Plane))


def _rings(radii: Sequence[float]) -> Floats:
    squares = [(2 * SQUARE - 1) * radius for radius in radii]
    quads = [
        [inner[k - 1], outer[k - 1], outer[k], inner[k]]
        for inner, outer in pairwise(squares)
        for k in range(4)
    ]
    return np.array([squares[0], *quads])[:, HALVES].reshape(-1, 3, 2)
