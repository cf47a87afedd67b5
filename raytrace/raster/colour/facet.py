"""One triangle as a tile sees it, and its points by their place on the screen.

Nothing here is clipped. With the corners' clip coordinates as the rows of a matrix, the columns of
its adjugate are three edge functions. Their values at a point of the screen are, but for one
factor, the corners' weights at the point of the triangle that is seen there. Dividing by that
factor last is what makes interpolation perspective-correct (Olano and Greer 1997).
"""

import math
from typing import NamedTuple, TypeAlias

from raytrace.arrays import Floats, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, absolute, load, maximum, pack, total
from raytrace.geometry.vectors import Vector, cross, dot, unit, vector
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.visibility.clip import Matrix, project

Three: TypeAlias = tuple[Lanes, Lanes, Lanes]  # a value at each corner
Edges: TypeAlias = tuple[tuple[float, float, float], ...]  # a, b and c of a `Facet`, as numbers

LEAST_WEIGHT = 1e-15  # of the whole: rounding's size, which keeps a point short of the horizon
TINY = 1e-200  # so that a triangle that is seen edge on has weights too


class Facet(NamedTuple):
    """The edge function opposite corner i is a[i]·x + b[i]·y + c[i], and is positive inside."""

    a: Lanes
    b: Lanes
    c: Lanes
    finite: Lanes  # 1 for each corner, or 0 if it lies at infinity
    face: Lanes  # its vertices and its primitive
    points: Three
    clips: Three


@inline
def facet_of(mesh: Triangles, matrix: Matrix, triangle: int) -> Facet:
    face = load(mesh.faces, 4 * triangle, 4)
    points = at_corners(mesh.points, face)
    p, q, r = project(matrix, points[0]), project(matrix, points[1]), project(matrix, points[2])
    xs, ys, ws = channel((p, q, r), 0), channel((p, q, r), 1), channel((p, q, r), 2)
    a = cross(ys, ws)
    sign = math.copysign(1.0, dot(a, xs))
    b, c = cross(ws, xs) * sign, cross(xs, ys) * sign
    return Facet(a * sign, b, c, channel(points, 3), face, points, (p, q, r))


@inline
def at_corners(array: Floats | Singles, face: Lanes) -> Three:
    """The rows of an array of vertices that a face names."""
    return vector(array, face[0]), vector(array, face[1]), vector(array, face[2])


@inline
def channel(values: Three, lane: int) -> Lanes:
    return pack((values[0][lane], values[1][lane], values[2][lane], 0.0))


@inline
def mix(values: Three, weights: Lanes | tuple[float, float, float]) -> Lanes:
    return values[0] * weights[0] + values[1] * weights[1] + values[2] * weights[2]


@inline
def weights_at(facet: Facet, x: float, y: float) -> Lanes:
    """The corners' weights. A sample that rounding left just outside is moved onto the triangle."""
    weights = facet.a * x + facet.b * y + facet.c
    weights = maximum(weights, LEAST_WEIGHT * total(absolute(weights)) + TINY)
    return weights / dot(weights, facet.finite)


@inline
def corner_normals(mesh: Triangles, face: Lanes, points: Three, smooth: bool, eye: Vector) -> Three:
    """Unit normals, on the side of a triangle that a homogeneous eye sees."""
    p, q, r = points
    normal = cross(q - p * q[3], r - p * r[3])
    normal *= math.copysign(1.0, dot(normal, eye - p * eye[3]))
    if not smooth:
        normal = unit(normal)
        return normal, normal, normal
    a, b, c = at_corners(mesh.normals, face)
    sign = math.copysign(1.0, dot(a + b + c, normal))
    return a * sign, b * sign, c * sign


@inline
def corner_uv(mesh: Triangles, face: Lanes, map: int) -> Three:
    """Where a map is read at each corner, in two lanes."""
    uv = mesh.uv[map]
    return load(uv, 2 * face[0], 2), load(uv, 2 * face[1], 2), load(uv, 2 * face[2], 2)
