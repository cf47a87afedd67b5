"""Find the faces in a beam: the rays of a pencil that pass through a convex polygon."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    highest,
    load,
    local_array,
    lowest,
    maximum,
    pack,
    roll,
    splat,
    sqrt,
    store,
    total,
    where,
)
from raytrace.geometry.bvh import MOST_DEPTH, enter_box
from raytrace.geometry.polygon import POLYGON_FIELDS, sides_of
from raytrace.geometry.vectors import (
    Line,
    Vector,
    cross,
    dot,
    length,
    unit,
    value_at,
    vector,
    with_last,
)
from raytrace.scene.world import PLANE, QUAD, SPHERE
from raytrace.tracer.pencil import Pencil, along, landed, sight, target_at, to_screen
from raytrace.tracer.shot import World, corner_of

CROWDED, BLOCKED = -1, -2  # what `gather` gives in place of a count
NOBODY = -1
SPECK = 1.5  # a sphere of less radius, in pixels, could slip between adaptive rays
GRAZE = 1e-7  # a face that reaches no further than this into a beam, in pixels, is left out

CANDIDATE = np.dtype(
    [
        ("lines", "f8", (6, 4)),  # those of its sides that cross the beam, and room for one more
        ("line_count", "i8"),
        ("nearness", "f8", (4,)),
        ("face", "i8"),
        ("front", "i8"),  # whether the apex is on the side that u × v points to
        *POLYGON_FIELDS,  # from here on, scratch for the caller
        ("box", "f8", (4,)),
        ("nearest", "f8"),
        ("farthest", "f8"),
    ]
)


class Beam(NamedTuple):
    pencil: Pencil
    x: Lanes  # the polygon, in 8 lanes
    y: Lanes
    start: Line  # the nearness at which the rays start: that of a mirror or a lit surface
    on_surface: bool  # whether there is one, and not just the camera
    is_shadow: bool  # whether they run from there towards the apex, and not away from it
    ignored_body: int  # its faces do not count, if their `front` is the next field
    ignored_front: bool


class _Walls(NamedTuple):
    """Eight planes round a beam: up to six sides, its start, and a face that hides the rest."""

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


@routine
def gather(world: World, beam: Beam, candidates: Records, limit: int) -> int:
    """List the faces that may be in a beam, and give their number.

    Gives CROWDED if there are more than `limit` or a very small sphere is among them, and BLOCKED
    if one face shades the whole beam.
    """
    planes, eye = to_screen(beam.pencil), vector(world.shot[0].eye)
    walls, slack = _walls(beam, planes, eye), world.shot[0].tie ** 2 * _reach_squared(beam)
    middle_x, middle_y = total(beam.x) / 8, total(beam.y) / 8
    target, apex = target_at(beam.pencil, middle_x, middle_y), beam.pencil.apex
    onwards, hidden_past = apex[3] * target - target[3] * apex, -np.inf
    shaft = _shaft(beam, eye)

    waiting, top, count = local_array(MOST_DEPTH, np.int64), min(len(world.nodes), 1), 0
    waiting[0], first, last = 0, world.bounded, len(world.faces)
    while True:
        for index in range(first, last):
            face = world.faces[index]
            if face.shape != PLANE and _is_outside(walls, face):
                continue
            candidate = candidates[count]
            candidate.face = index
            if face.shape == SPHERE:
                if _passes_by(beam, corner_of(world, face), face.u[0], onwards, target):
                    continue
                if _is_speck(planes, corner_of(world, face), face.u[0]):
                    return CROWDED
            else:
                if not _describe(world, beam, face, slack, candidate):
                    continue
                if candidate.line_count == 0 and beam.is_shadow:
                    if not world.bodies[face.body].translucent:
                        return BLOCKED
                elif candidate.line_count == 0:
                    nearness = vector(candidate.nearness)
                    if value_at(nearness, middle_x, middle_y) > hidden_past:
                        hidden_past = value_at(nearness, middle_x, middle_y)
                        margin = 2 * world.shot[0].tie * abs(hidden_past)
                        walls = _walled_off(walls, planes, eye, nearness - pack((0, 0, margin, 0)))
            count += 1
            if count > limit:
                return CROWDED

        # Go down to the next leaf in the beam, nearer children first.
        first = last
        while top and first == last:
            top -= 1
            node = world.nodes[waiting[top]]
            if _misses(walls, node) or (beam.is_shadow and _misses_shaft(shaft, node)):
                continue
            if node.count:
                first, last = node.first, node.first + node.count
            else:
                one, other = world.nodes[node.first], world.nodes[node.first + 1]
                gap = vector(other.centre) - vector(one.centre)
                swap = (dot(gap, onwards) > 0) != beam.is_shadow
                waiting[top], waiting[top + 1] = node.first + swap, node.first + 1 - swap
                top += 2
        if first == last:
            return count


@inline
def _walls(beam: Beam, planes: tuple[Lanes, Lanes, Lanes, Lanes], eye: Vector) -> _Walls:
    lane = pack((0, 1, 2, 3, 4, 5, 6, 7))
    a, b = beam.y - roll(beam.y), roll(beam.x) - beam.x
    size = absolute(a) + absolute(b)
    usable = (size > 1e-4) & (lane < 6)  # a very short side has no reliable direction
    c = where(usable, -a * beam.x - b * beam.y - GRAZE * size, 0.0)
    k = where(lane == 6, splat(1.0 if beam.is_shadow else -1.0, 8), 0.0)
    a, b = where(usable, a, 0.0) - k * beam.start[0], where(usable, b, 0.0) - k * beam.start[1]
    c -= k * beam.start[2]
    p, q, r, s = planes
    x = a * p[0] + b * q[0] + c * r[0] + k * s[0]
    y = a * p[1] + b * q[1] + c * r[1] + k * s[1]
    z = a * p[2] + b * q[2] + c * r[2] + k * s[2]
    constant = a * p[3] + b * q[3] + c * r[3] + k * s[3]
    return _Walls(x, y, z, constant - x * eye[0] - y * eye[1] - z * eye[2])


@inline
def _walled_off(
    walls: _Walls, planes: tuple[Lanes, Lanes, Lanes, Lanes], eye: Vector, nearness: Line
) -> _Walls:
    p, q, r, s = planes
    wall, last = (
        s - nearness[0] * p - nearness[1] * q - nearness[2] * r,
        pack((0, 1, 2, 3, 4, 5, 6, 7)) == 7,
    )
    x, y, z = (
        where(last, wall[0], walls.x),
        where(last, wall[1], walls.y),
        where(last, wall[2], walls.z),
    )
    return _Walls(x, y, z, where(last, wall[3] - dot(wall, eye), walls.constant))


@inline
def _reach_squared(beam: Beam) -> float:
    """How far from the eye the rays start, homogeneously; 0 if they start on no surface."""
    if not beam.on_surface:
        return 0.0
    start = landed(beam.pencil, beam.start, beam.pencil.apex)
    x, y, z = (
        value_at(start.x, beam.x, beam.y),
        value_at(start.y, beam.x, beam.y),
        value_at(start.z, beam.x, beam.y),
    )
    return highest(x * x + y * y + z * z)


@inline
def _shaft(beam: Beam, eye: Vector) -> _Shaft:
    rays, ws = beam.pencil, value_at(beam.pencil.w, beam.x, beam.y)
    if not (beam.is_shadow and lowest(ws) > 1e-30):
        return _Shaft(eye, splat(np.inf, 4), splat(1.0, 4))
    x, y = value_at(rays.x, beam.x, beam.y) / ws, value_at(rays.y, beam.x, beam.y) / ws
    z = value_at(rays.z, beam.x, beam.y) / ws
    low, high = (
        pack((lowest(x), lowest(y), lowest(z), 0)),
        pack((highest(x), highest(y), highest(z), 0)),
    )
    centre = (low + high) * 0.5
    direction = rays.apex - rays.apex[3] * centre
    inverse = 1 / where(absolute(direction) > 1e-100, direction, 1e-100)
    return _Shaft(centre + eye, (high - low) * 0.501, inverse)


@inline
def _misses_shaft(shaft: _Shaft, node: Record) -> bool:
    half = vector(node.half) + shaft.half
    return enter_box(vector(node.centre) - shaft.centre, half, shaft.inverse) == np.inf


@inline
def _rise(walls: _Walls, step: Record) -> Lanes:
    step = load(step, 0, 4)
    return walls.x * step[0] + walls.y * step[1] + walls.z * step[2]


@inline
def _misses(walls: _Walls, node: Record) -> bool:
    half = vector(node.half)
    reach = absolute(walls.x) * half[0] + absolute(walls.y) * half[1] + absolute(walls.z) * half[2]
    return bits(walls.constant + _rise(walls, node.centre) + reach < 0) != 0


@inline
def _is_outside(walls: _Walls, face: Record) -> bool:
    u, v = maximum(_rise(walls, face.u), 0.0), maximum(_rise(walls, face.v), 0.0)
    reach = u + v if face.shape == QUAD else maximum(u, v)
    if face.shape == SPHERE:
        reach = sqrt(walls.x * walls.x + walls.y * walls.y + walls.z * walls.z) * face.u[0]
    return bits(walls.constant + _rise(walls, face.corner) + reach < 0) != 0


@inline
def _passes_by(beam: Beam, centre: Vector, radius: float, onwards: Vector, target: Vector) -> bool:
    """Whether a beam is beyond the plane through its apex that touches a sphere on its side.

    `onwards` and `target` are those of a ray in the beam.
    """
    apex = beam.pencil.apex
    axis = apex[3] * centre - apex
    sine = radius * apex[3] / length(axis)
    axis = unit(axis)
    aside = onwards if apex[3] else target - target[3] * centre
    aside = with_last(aside - dot(aside, axis) * axis, 0.0)
    normal = unit(aside) * math.sqrt(1 - sine * sine) - sine * axis  # NaN from inside it
    line = along(beam.pencil, normal, centre) - radius * beam.pencil.w
    return bits(value_at(line, beam.x, beam.y) > 0) == 0xFF


@inline
def _is_speck(planes: tuple[Lanes, Lanes, Lanes, Lanes], centre: Vector, radius: float) -> bool:
    p, q, r, _ = planes
    weight = dot(r, centre) + r[3]
    across, down = (
        p - (dot(p, centre) + p[3]) / weight * r,
        q - (dot(q, centre) + q[3]) / weight * r,
    )
    return radius * min(length(across), length(down)) < SPECK * weight


@inline
def _describe(world: World, beam: Beam, face: Record, slack: float, candidate: Record) -> bool:
    """Fill in a flat face's candidate. False if it turns out not to be in the beam."""
    u, v = vector(face.u), vector(face.v)
    s, t, w, nearness, height = sight(beam.pencil, corner_of(world, face), u, v)
    front = height > 0
    if not front and world.bodies[face.body].one_sided:
        return False
    if face.body == beam.ignored_body and front == beam.ignored_front:
        return False

    # Leave out a face that is edge on, or in the plane where the rays start.
    past_start = (nearness - beam.start) * (1.0 if beam.is_shadow else -1.0)
    gap, normal = highest(value_at(past_start, beam.x, beam.y)) * abs(height), cross(u, v)
    if not (gap > 0 and gap * gap > slack * dot(normal, normal) and abs(1 / height) < np.inf):
        return False

    candidate.line_count, candidate.front = 0, front
    store(candidate.nearness, 0, nearness)
    if face.shape == PLANE:
        within = _note(beam, w, candidate)
    else:
        within = _note(beam, s, candidate) & _note(beam, t, candidate)
        if face.shape == QUAD:
            within &= _note(beam, w - s, candidate) & _note(beam, w - t, candidate)
        else:
            within &= _note(beam, w - s - t, candidate)
    return within & _note(beam, past_start, candidate)


@inline
def _note(beam: Beam, line: Line, candidate: Record) -> bool:
    """Keep a line if it crosses the beam. False if the beam is outside it."""
    inside, outside = sides_of(line, beam.x, beam.y)
    store(candidate.lines, 4 * candidate.line_count, line)
    candidate.line_count += outside != 0
    return inside != 0
