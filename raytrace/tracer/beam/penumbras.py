"""Find the pieces that have the whole of every light with extent in view, or none of it.

On those, such a light is as exact as any other. The rest may be in a penumbra. They are drawn as
if they were not, beside a twin that asks rays for the share that is lit. The test is shaft
culling (Haines and Wallace 1991), from a box round the piece to one round the light.
"""

from typing import NamedTuple

import numpy as np

from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    absolute,
    bits,
    highest,
    join,
    load,
    local_array,
    lowest,
    maximum,
    minimum,
    pack,
    where,
)
from raytrace.compiler.references import copy_record, refer
from raytrace.compiler.triples import Triple, dots
from raytrace.geometry.bvh import MOST_DEPTH
from raytrace.geometry.vectors import Vector, cross, dot, length, unit, value_at, vector, with_last
from raytrace.shading.lights.record import Light, towards
from raytrace.tracer.beam.components import flat_of
from raytrace.tracer.beam.pieces import (
    COARSE,
    CURVED,
    OUT_OF_ROOM,
    PENUMBRA,
    Piece,
    Pieces,
    Scratch,
    halving_line,
    put_halves,
)
from raytrace.tracer.geometry import PLANE, QUAD, SPHERE, Face
from raytrace.tracer.world import World, corner_of


class _Shaft(NamedTuple):
    """At t from 0 to `end` it is the box centre + t·way ± (half + t·growth)."""

    centre: Vector
    half: Vector
    way: Vector
    growth: Vector
    end: float


@kernel
def find_penumbras(world: World, scratch: Scratch, visible: Pieces, pieces: Pieces) -> int:
    """Fill `pieces` with the `visible` ones, halved where that frees a part. Give the count."""
    world, scratch = refer(world), refer(scratch)
    waiting, count = scratch.waiting, 0
    for whole in visible:
        copy_record(waiting[0], whole)
        top = 1
        while top:
            top -= 1
            piece = waiting[top]
            reason = _reason_for_rays(world, scratch, piece) if piece.face >= 0 else 0
            if reason:
                line, span = halving_line(piece)
                if span > COARSE:
                    top = put_halves(waiting, top, line)
                    if top == len(waiting):
                        return OUT_OF_ROOM
                    continue
                if reason == PENUMBRA and count + 1 < len(pieces):
                    copy_record(pieces[count], piece)
                    count += 1
                piece.face = reason
            copy_record(pieces[count], piece)
            count += 1
            if count == len(pieces):
                return OUT_OF_ROOM
    return count


@inline
def _reason_for_rays(world: World, scratch: Scratch, piece: Piece) -> int:
    """0, PENUMBRA, or CURVED if not even the unshadowed light has a closed form."""
    face = world.faces[piece.face]
    if not world.materials[face.material].is_lit:
        return 0
    flat, x, y = (
        flat_of(world, face, scratch.views[piece.seen_in]),
        load(piece.x, 0, 8),
        load(piece.y, 0, 8),
    )
    w = value_at(flat.sight.w, x, y)
    s, t = value_at(flat.sight.s, x, y) / w, value_at(flat.sight.t, x, y) / w
    corners = flat.corner + s * vector(face.u) + t * vector(face.v)
    reason = 0
    for light in world.lighting.lights:
        if not light.has_extent:
            continue
        height, reach = dot(flat.facing, towards(light, flat.corner)), _reach(light, flat.facing)
        if height + reach <= 0:
            continue
        if height < reach or not lowest(w) > 0:
            return CURVED
        if not reason and _is_blocked(world, light, corners, flat.facing):
            reason = PENUMBRA
    return reason


@inline
def _reach(light: Light, normal: Vector) -> float:
    return abs(dot(normal, vector(light.u))) + abs(dot(normal, vector(light.v)))


@inline
def _is_blocked(world: World, light: Light, corners: Triple, facing: Vector) -> bool:
    """Whether any face may come between some part of a piece and some part of a light."""
    low = pack((lowest(corners[0]), lowest(corners[1]), lowest(corners[2]), 0))
    high = pack((highest(corners[0]), highest(corners[1]), highest(corners[2]), 0))
    centre, half, eye = (low + high) * 0.5, (high - low) * 0.5, vector(world.uniforms[0].eye)
    growth = absolute(vector(light.u)) + absolute(vector(light.v)) - half * light.place[3]
    shaft = _Shaft(centre, half, towards(light, centre), growth, 1.0 if light.place[3] else np.inf)
    level = highest(dots(corners, facing)) + world.uniforms[0].tie * length(centre)

    waiting, top = local_array(MOST_DEPTH, np.int64), min(len(world.nodes), 1)
    waiting[0], first, last = 0, world.bounded, len(world.faces)
    while True:
        for face in world.faces[first:last]:
            if _may_block(face, corner_of(world, face), shaft, light, corners, facing, level):
                return True
        if top == 0:
            return False
        top -= 1
        node, first = world.nodes[waiting[top]], last
        middle, size = vector(node.centre) - eye, vector(node.half)
        if dot(middle, facing) + dot(size, absolute(facing)) > level and _meets(
            shaft, middle, size
        ):
            first, last = node.first, node.first + node.count
            if node.count == 0:
                waiting[top], waiting[top + 1] = node.first, node.first + 1
                top += 2


@inline
def _meets(shaft: _Shaft, centre: Vector, half: Vector) -> bool:
    """Each of a box's six sides bounds t: t·k ≥ gap."""
    offset, size = centre - shaft.centre, half + shaft.half
    k, gap = (
        join(shaft.growth + shaft.way, shaft.growth - shaft.way),
        join(offset - size, -offset - size),
    )
    bounds = gap / k
    if bits((k == 0) & (gap > 0)):
        return False
    return highest(where(k > 0, bounds, 0.0)) <= lowest(where(k < 0, bounds, shaft.end))


@inline
def _may_block(
    face: Face,
    corner: Vector,
    shaft: _Shaft,
    light: Light,
    corners: Triple,
    facing: Vector,
    level: float,
) -> bool:
    """Not if it is under the piece's `level`, off the shaft, or has the shaft on one side."""
    u, v = vector(face.u), vector(face.v)
    if face.shape == SPHERE:
        return dot(corner, facing) + u[0] > level and _meets(shaft, corner, with_last(u, 0.0))
    if face.shape != PLANE:
        last = u + v if face.shape == QUAD else u
        if (
            dot(corner, facing)
            + max(max(dot(u, facing), dot(v, facing)), max(dot(last, facing), 0.0))
            <= level
        ):
            return False
        low, high = (
            minimum(minimum(u, v), minimum(last, 0.0)),
            maximum(maximum(u, v), maximum(last, 0.0)),
        )
        if not _meets(shaft, corner + (low + high) * 0.5, (high - low) * 0.5):
            return False
    normal = unit(cross(u, v))
    heights, height = dots(corners - corner, normal), dot(normal, towards(light, corner))
    if height < 0:
        heights, height = -heights, -height
    slack = level - highest(dots(corners, facing))
    return min(lowest(heights), height - _reach(light, normal)) < -slack
