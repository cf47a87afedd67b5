"""Planes, quads and spheres as triangles."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from raytrace.arrays import Floats, Ints
from raytrace.camera.projection import Projection
from raytrace.raster.assembly.boxes import spatial_order
from raytrace.scene.model import Part
from raytrace.scene.objects import Plane, Quad, Sphere

SPHERE_SIDES = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)  # round the equator
SPHERE_ERROR = 0.06  # the gap between a side and its arc, in pixels
ON_THE_SURFACE = 1e-30  # stands for the distance to the horizon of an eye that touches a sphere
SPHERE_TRIANGLES = 4_000_000  # for all of a scene's spheres together


def flat_part(shape: Plane | Quad) -> Part:
    """Two triangles for a quad, and four for a plane, whose outer corners lie at infinity.

    Positions are homogeneous, and the uv of a corner at infinity is a direction too.
    """
    axes = np.array([(*shape.u, 0), (*shape.v, 0), (*shape.corner, 1)])
    if isinstance(shape, Quad):
        corners = np.array([(0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)], float)
        faces = np.array([(0, 1, 2), (0, 2, 3)])
        return Part(corners @ axes, faces, uv=corners[:, :2] * shape.repeat)
    corners = np.array([(0, 0, 1), (1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)], float)
    faces = np.array([(0, 1, 2), (0, 2, 3), (0, 3, 4), (0, 4, 1)])
    return Part(corners @ axes, faces, uv=corners[:, :2])


def sphere_sides(spheres: Sequence[Sphere], projection: Projection) -> list[int]:
    """How many sides keep each sphere's outline round in this view, as far as the budget goes."""
    sides = [_sides_needed(sphere, projection) for sphere in spheres]
    for most in reversed(SPHERE_SIDES):
        sides = [min(count, most) for count in sides]
        if sum(count * count for count in sides) <= SPHERE_TRIANGLES:
            break
    return sides


def _sides_needed(sphere: Sphere, projection: Projection) -> int:
    radius = float(max(projection.matrix[0, 0], projection.matrix[1, 1])) * sphere.radius
    if not projection.orthographic:
        distance = math.dist(sphere.center, projection.eye)
        radius /= math.sqrt(abs(distance**2 - sphere.radius**2)) or ON_THE_SURFACE
    needed = math.pi * math.sqrt(radius / (2 * SPHERE_ERROR))
    return next((sides for sides in SPHERE_SIDES if sides >= needed), SPHERE_SIDES[-1])


def globe_radius(sphere: Sphere, sides: int, projection: Projection) -> float:
    """How far the vertices lie from the centre, so that the outline has the sphere's area.

    The globe then weaves in and out of the sphere. For an eye that near the surface, it is moved
    wholly to the far side instead, or the eye might find itself on the wrong one.
    """
    radius = sphere.radius * (1 + (math.tau / sides) ** 2 / 12)
    inset = math.cos(math.pi / sides) ** 2  # no face is nearer the centre, as a share of the radius
    distance = math.dist(sphere.center, projection.eye)
    if projection.orthographic or not radius * inset <= distance <= radius:
        return radius
    return sphere.radius if distance > sphere.radius else sphere.radius / inset


def sphere_part(sphere: Sphere, sides: int, radius: float) -> Part:
    normals, faces, uv = _globe(sides)
    return Part(normals * radius + sphere.center, faces, normals, uv)


@cache
def _globe(sides: int) -> tuple[Floats, Ints, Floats]:
    u, v = np.meshgrid(np.linspace(0, 1, sides + 1), np.linspace(0, 1, sides // 2 + 1))
    longitude, ring = (u % 1 - 0.5) * math.tau, np.sin(np.minimum(v, 1 - v) * math.pi)
    normals = np.dstack([ring * np.sin(longitude), -np.cos(v * math.pi), ring * np.cos(longitude)])
    index = np.arange(u.size).reshape(u.shape)
    a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    faces = np.concatenate([np.dstack([a, b, c])[1:], np.dstack([a, c, d])[:-1]]).reshape(-1, 3)
    normals = normals.reshape(-1, 3)
    return normals, faces[spatial_order(normals, faces)], np.dstack([u, v]).reshape(-1, 2)
