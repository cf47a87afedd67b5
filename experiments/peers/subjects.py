"""From a scene to a `Subject`. The product reads the files, and does no more."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from experiments.peers.plain import Ball, Panel, Sheet, Subject, Sun, unit
from raytrace import Camera, Plane, Quad, Scene, Sphere, Texture
from raytrace.arrays import Floats, Singles
from raytrace.files.stage import load_stage
from raytrace.scene.model import Part, Surface
from raytrace.texture.texels import linear_rgba

# An infinite plane becomes square rings with these radii, in repeats of its texture. In single
# precision, one large square would blur what is near.
RINGS = [4.0**power for power in range(9)]
SQUARE = np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1)])
HALVES = [[0, 1, 2], [0, 2, 3]]


def subject_of(scene: Scene, file: Path, radii: Sequence[float] = RINGS) -> Subject:
    """It knows what the raced scenes use, and refuses the rest."""
    camera, stage = scene.camera, load_stage(scene)
    if not isinstance(camera, Camera) or camera.up != (0, 1, 0) or camera.aperture_radius:
        raise ValueError("only a level pinhole camera can be raced")
    ambient, suns, panels = np.zeros(3), [], []
    for light in scene.lights:
        if light.type == "ambient":
            ambient += light.radiance
        elif light.type == "directional" and not light.angle:
            suns.append(Sun(-unit(np.array(light.direction)), np.array(light.irradiance)))
        elif light.type == "area":
            panels.append(Panel(*np.array([light.corner, light.u, light.v, light.radiance])))
        else:
            raise ValueError("only ambient light, area lights and suns of no width can be raced")
    sheets, balls = [], []
    for _, shape, surface, _ in stage.primitives:
        if surface.type == "pbr" or surface.specular or any(surface.emission):
            raise ValueError("pbr, highlights and emission cannot be raced")
        if not isinstance(shape, Sphere):
            sheets.append(_sheet(shape, surface, radii))
        elif surface.texture or surface.type == "unlit":
            raise ValueError("a textured or unlit sphere cannot be raced")
        else:
            colour = np.array(surface.color)
            balls.append(
                Ball(np.array(shape.center), shape.radius, colour, surface.type, surface.ior)
            )
    sky = stage.environment
    return Subject(
        file,
        scene.render.size,
        np.array(camera.position),
        np.array(camera.look_at),
        camera.fov_y,
        sheets,
        balls,
        np.array(scene.render.background),
        None if sky is None else _straight_rgba(sky)[..., :3].copy(),
        ambient,
        suns,
        panels,
    )


def _sheet(shape: Part | Plane | Quad, surface: Surface, radii: Sequence[float]) -> Sheet:
    if surface.type == "glass":
        raise ValueError("only spheres of glass can be raced")
    normals, texture = None, surface.texture
    if isinstance(shape, Part):
        corners = shape.positions[shape.faces]
        uv = np.zeros((len(corners), 3, 2)) if shape.uv is None else shape.uv[shape.faces]
        normals = None if shape.normals is None else shape.normals[shape.faces]
    else:
        uv = SQUARE[HALVES] if isinstance(shape, Quad) else _rings(radii)
        corners = shape.corner + uv @ np.array([shape.u, shape.v])
        uv = uv * (shape.repeat if isinstance(shape, Quad) else 1)
    texels = _straight_rgba(texture)[::-1] if texture else np.ones((2, 2, 4), np.float32)
    image = np.ascontiguousarray(texels[..., :3] * surface.color, np.float32)
    repeats = texture is None or texture.wrap[0] == "repeat"
    opacity, endless = texels[..., 3].copy(), isinstance(shape, Plane)
    return Sheet(corners, uv, normals, image, opacity, repeats, surface.type, endless)


def _straight_rgba(texture: Texture) -> Singles:
    texels = np.array(linear_rgba(texture.array, texture.colorspace), np.float32)
    np.divide(texels[..., :3], texels[..., 3:], out=texels[..., :3], where=texels[..., 3:] > 0)
    return texels


def _rings(radii: Sequence[float]) -> Floats:
    squares = [(2 * SQUARE - 1) * radius for radius in radii]
    quads = [
        [inner[k - 1], outer[k - 1], outer[k], inner[k]]
        for inner, outer in pairwise(squares)
        for k in range(4)
    ]
    return np.array([squares[0], *quads])[:, HALVES].reshape(-1, 3, 2)
