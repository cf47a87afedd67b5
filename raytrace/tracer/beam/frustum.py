"""Frustums: the rays of a beam that pass through a convex polygon, and what cannot be in them."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    highest,
    load,
    lowest,
    maximum,
    pack,
    roll,
    splat,
    sqrt,
    where,
)
from raytrace.geometry.bvh import Node, enter_box
from raytrace.geometry.vectors import Line, Vector, dot, length, unit, value_at, vector, with_last
from raytrace.tracer.beam.beam import Beam, Planes, along
from raytrace.tracer.geometry import QUAD, SPHERE, Face

NOBODY = -1  # as a frustum's `ignored_object`
GRAZE = 1e-7  # a face that reaches no further than this into a frustum, in pixels, is left out


class Frustum(NamedTuple):
    beam: Beam
    x: Lanes  # the polygon, in 8 lanes
    y: Lanes
    start: Line  # the inverse depth at which the rays start: that of a mirror or a lit surface
    on_surface: bool  # whether there is one, and not just the camera
    is_shadow: bool  # whether they run from there towards the apex, and not away from it
    ignored_object: int  # its faces do not count, if their `front` is the next field
    ignored_front: bool


class _Walls(NamedTuple):
    """Eight planes round a frustum: up to six sides, its start, and a face that hides the rest."""

    x: Lanes
    y: Lanes
    z: Lanes
    constant: Lanes


class _Shaft(NamedTuple):
    """The box round a lit piece, swept towards the light.

    Under grazing light the walls are nearly parallel, and let through much that this does not.
    """

    centre: Vector
    half: Vector
    inverse: Vector  # of its direction


@inline
def walls_of(frustum: Frustum, planes: Planes, eye: Vector) -> _Walls:
    lane = pack((0, 1, 2, 3, 4, 5, 6, 7))
    a, b = frustum.y - roll(frustum.y), roll(frustum.x) - frustum.x
    size = absolute(a) + absolute(b)
    usable = (size > 1e-4) & (lane < 6)  # a very short side has no reliable direction
    c = where(usable, -a * frustum.x - b * frustum.y - GRAZE * size, 0.0)
    k = where(lane == 6, splat(1.0 if frustum.is_shadow else -1.0, 8), 0.0)
    a, b = (
        where(usable, a, 0.0) - k * frustum.start[0],
        where(usable, b, 0.0) - k * frustum.start[1],
    )
    c -= k * frustum.start[2]
    p, q, r, s = planes
    x = a * p[0] + b * q[0] + c * r[0] + k * s[0]
    y = a * p[1] + b * q[1] + c * r[1] + k * s[1]
    z = a * p[2] + b * q[2] + c * r[2] + k * s[2]
    constant = a * p[3] + b * q[3] + c * r[3] + k * s[3]
    return _Walls(x, y, z, constant - x * eye[0] - y * eye[1] - z * eye[2])


@inline
def walled_off(walls: _Walls, planes: Planes, eye: Vector, inverse_depth: Line) -> _Walls:
    p, q, r, s = planes
    wall = s - inverse_depth[0] * p - inverse_depth[1] * q - inverse_depth[2] * r
    last = pack((0, 1, 2, 3, 4, 5, 6, 7)) == 7
    x, y = where(last, wall[0], walls.x), where(last, wall[1], walls.y)
    z = where(last, wall[2], walls.z)
    return _Walls(x, y, z, where(last, wall[3] - dot(wall, eye), walls.constant))


@inline
def shaft_of(frustum: Frustum, eye: Vector) -> _Shaft:
    rays, ws = frustum.beam, value_at(frustum.beam.w, frustum.x, frustum.y)
    if not (frustum.is_shadow and lowest(ws) > 1e-30):
        return _Shaft(eye, splat(np.inf, 4), splat(1.0, 4))
    x, y = value_at(rays.x, frustum.x, frustum.y) / ws, value_at(rays.y, frustum.x, frustum.y) / ws
    z = value_at(rays.z, frustum.x, frustum.y) / ws
    low = pack((lowest(x), lowest(y), lowest(z), 0))
    high = pack((highest(x), highest(y), highest(z), 0))
    centre = (low + high) * 0.5
    direction = rays.apex - rays.apex[3] * centre
    inverse = 1 / where(absolute(direction) > 1e-100, direction, 1e-100)
    return _Shaft(centre + eye, (high - low) * 0.501, inverse)


@inline
def misses_shaft(shaft: _Shaft, node: Node) -> bool:
    half = vector(node.half) + shaft.half
    return enter_box(vector(node.centre) - shaft.centre, half, shaft.inverse) == np.inf


@inline
def _rise(walls: _Walls, step: Record) -> Lanes:
    step = load(step, 0, 4)
    return walls.x * step[0] + walls.y * step[1] + walls.z * step[2]


@inline
def misses_node(walls: _Walls, node: Node) -> bool:
    half = vector(node.half)
    reach = absolute(walls.x) * half[0] + absolute(walls.y) * half[1] + absolute(walls.z) * half[2]
    return bits(walls.constant + _rise(walls, node.centre) + reach < 0) != 0


@inline
def misses_face(walls: _Walls, face: Face) -> bool:
    u, v = maximum(_rise(walls, face.u), 0.0), maximum(_rise(walls, face.v), 0.0)
    reach = u + v if face.shape == QUAD else maximum(u, v)
    if face.shape == SPHERE:
        reach = sqrt(walls.x * walls.x + walls.y * walls.y + walls.z * walls.z) * face.u[0]
    return bits(walls.constant + _rise(walls, face.corner) + reach < 0) != 0


@inline
def passes_by(
    frustum: Frustum, centre: Vector, radius: float, onwards: Vector, target: Vector
) -> bool:
    """Whether a frustum is beyond the plane through its apex that touches a sphere on its side.

    `onwards` and `target` are those of a ray in the frustum.
    """
    apex = frustum.beam.apex
    axis = apex[3] * centre - apex
    sine = radius * apex[3] / length(axis)
    axis = unit(axis)
    aside = onwards if apex[3] else target - target[3] * centre
    aside = with_last(aside - dot(aside, axis) * axis, 0.0)
    normal = unit(aside) * math.sqrt(1 - sine * sine) - sine * axis  # NaN from inside it
    line = along(frustum.beam, normal, centre) - radius * frustum.beam.w
    return bits(value_at(line, frustum.x, frustum.y) > 0) == 0xFF
