"""Exact shadows: cut each diffuse piece by the faces between it and each light.

The rays from a flat piece to a light are a beam, so a blocker is a few more lines on the screen.
Shadows are clipped three lights at a time, and the results are added. Cut by all the lights at
once, a piece would fall into a number of polygons that grows as their square.
"""

import numpy as np

from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import load, splat
from raytrace.compiler.references import copy_record, refer
from raytrace.geometry.polygon import fetch
from raytrace.geometry.vectors import Vector, cross, dot, vector, with_last
from raytrace.shading.lights.record import Light, towards
from raytrace.shading.shade import SURROUNDINGS
from raytrace.tracer.beam.beam import Beam, beam_of, landed, sight, target_at
from raytrace.tracer.beam.candidates import BLOCKED, CROWDED, SPECKLED, Candidates, gather
from raytrace.tracer.beam.frustum import NOBODY, Frustum
from raytrace.tracer.beam.pieces import (
    COARSE,
    CURVED,
    DENSE,
    FEW_FACES,
    MOST_FACES,
    MOST_PARTS,
    OUT_OF_ROOM,
    SPECK,
    TOGETHER,
    Piece,
    Pieces,
    Scratch,
    gives_up,
    halving_line,
    put_halves,
    put_part,
    put_piece,
    subtract,
)
from raytrace.tracer.geometry import SPHERE, Face
from raytrace.tracer.world import World, corner_of

_INEXACT = -4  # beside what `gather` gives: a sphere or a translucent face may shade the piece


@kernel
def cast_shadows(world: World, scratch: Scratch, visible: Pieces, pieces: Pieces) -> int:
    """Fill `pieces` with the parts of the `visible` ones, each with its lights. Give the count."""
    world, scratch = refer(world), refer(scratch)
    count = 0
    for index in range(len(visible)):
        piece = visible[index]
        if piece.face < 0 or not world.materials[world.faces[piece.face].material].is_lit:
            copy_record(pieces[count], piece)
            count += 1
        else:
            for first in range(0, len(world.lighting.lights), TOGETHER):
                count = _light_by(world, scratch, piece, first, pieces, count)
        if count == len(pieces):
            return OUT_OF_ROOM
    return count


@inline
def _light_by(
    world: World, scratch: Scratch, whole: Piece, first: int, pieces: Pieces, count: int
) -> int:
    """Append the parts of a piece under a few lights. If any array fills, so does the count."""
    waiting, top, end = scratch.waiting, 1, min(first + TOGETHER, len(world.lighting.lights))
    copy_record(waiting[0], whole)
    waiting[0].light, waiting[0].lit = first, SURROUNDINGS if first == 0 else 0
    while top and count < len(pieces):
        top -= 1
        piece = waiting[top]
        if piece.face >= 0 and piece.light < end:
            top = _test_light(world, scratch, top)
            if top == len(waiting):
                return len(pieces)
        elif piece.lit or piece.face < 0:
            copy_record(pieces[count], piece)
            count += 1
    return count


@inline
def _test_light(world: World, scratch: Scratch, top: int) -> int:
    """Move the waiting piece at `top` on by a step. Give the new number of waiting pieces."""
    piece = scratch.waiting[top]
    face, light = world.faces[piece.face], world.lighting.lights[piece.light]
    corner, u, v = corner_of(world, face), vector(face.u), vector(face.v)
    if light.has_extent:  # `find_penumbras` has dealt with what is in its way
        piece.lit, piece.light = piece.lit | 1 << piece.light, piece.light + 1
        return top + 1
    camera = beam_of(scratch.views[piece.seen_in])
    seen = sight(camera, corner, u, v)
    front = seen.height > 0

    # A smooth face that has just turned from the light is still lit by its normals. Its rays dip
    # into the mesh, so the faces by which they come out again must not count.
    ignored = NOBODY
    if dot(cross(u, v), towards(light, corner)) * seen.height <= 0:
        if not (world.materials[face.material].smooth and _leans_to(world, face, light, front)):
            piece.light += 1
            return top + 1
        ignored = world.materials[face.material].id

    beam = landed(camera, seen.inverse_depth, vector(light.place))
    x, y = load(piece.x, 0, 8), load(piece.y, 0, 8)
    line, span = halving_line(piece)
    frustum = Frustum(beam, x, y, splat(0.0, 4), True, True, ignored, front)
    limit = FEW_FACES if span > 1 else MOST_FACES
    found = gather(world, frustum, scratch.candidates, limit)
    if found > 0:
        found = _cut(world, scratch, beam, found, top)
        if found > 0:
            return found
    elif found == CROWDED and _any_translucent(world, scratch.candidates[:limit]):
        found = _INEXACT
    if found in (CROWDED, SPECKLED, _INEXACT):
        if not (span <= COARSE if found == _INEXACT else gives_up(world, span)):
            return put_halves(scratch.waiting, top, line)
        piece.face = CURVED if found == _INEXACT else DENSE if found == CROWDED else SPECK
    piece.lit |= (found == 0) << piece.light
    piece.light += 1
    return top + 1


@inline
def _leans_to(world: World, face: Face, light: Light, front: bool) -> bool:
    """Whether a vertex normal, turned to the side that is seen, faces the light."""
    outwards = cross(vector(face.u), vector(face.v)) * (1.0 if front else -1.0)
    to_light, leans = towards(light, corner_of(world, face)), False
    for corner in range(3):
        normal = vector(world.vertices[face.vertices[corner]].normal)
        leans |= dot(normal, to_light) * dot(normal, outwards) > 0
    return leans


@inline
def _cut(world: World, scratch: Scratch, beam: Beam, found: int, top: int) -> int:
    """Replace the piece at `top` with its lit and dark parts, and give the new count.

    If it stays whole, give 0 where it is lit, or else BLOCKED, CROWDED or _INEXACT.
    """
    piece, parts, taken = scratch.waiting[top], scratch.parts, scratch.taken
    left, cut, is_inexact = put_part(parts, 0, fetch(piece)), 0, False
    for candidate in scratch.candidates[:found]:
        face = world.faces[candidate.face]
        if world.materials[face.material].translucent:
            is_inexact = True
        elif face.shape == SPHERE:
            is_inexact = True
            if not world.materials[face.material].one_sided and _is_in_umbra(
                world, face, beam, piece
            ):
                return BLOCKED
        else:
            left, cut = subtract(parts, left, candidate.lines, candidate.line_count, taken, cut)
            if left == 0:
                return BLOCKED
            if left == MOST_PARTS or cut == MOST_PARTS:
                return CROWDED
    if is_inexact or cut == 0:
        return _INEXACT if is_inexact else 0

    view, own, lit, light = piece.seen_in, piece.face, piece.lit, piece.light
    for index in range(cut):
        top = put_piece(scratch.waiting, top, fetch(taken[index]), view, own, lit, light + 1)
    for index in range(left):
        top = put_piece(
            scratch.waiting, top, fetch(parts[index]), view, own, lit | 1 << light, light + 1
        )
    return top


@inline
def _is_in_umbra(world: World, sphere: Face, beam: Beam, piece: Piece) -> bool:
    """Whether every corner of a piece is in a sphere's shadow, which is convex."""
    light: Vector = beam.apex
    for corner in range(piece.count):
        target = target_at(beam, piece.x[corner], piece.y[corner])
        point = with_last(target * (1 / target[3]), 0.0)
        direction = with_last(light - light[3] * point, 0.0)
        offset, scale = point - corner_of(world, sphere), 1 / dot(direction, direction)
        middle = -dot(offset, direction) * scale
        closest = offset + middle * direction
        half = np.sqrt((sphere.u[0] ** 2 - dot(closest, closest)) * scale)  # NaN for a miss
        limit = 1.0 if light[3] else np.inf
        if not 0 < middle - half < limit and not 0 < middle + half < limit:
            return False
    return True


@inline
def _any_translucent(world: World, candidates: Candidates) -> bool:
    found = False
    for candidate in candidates:
        found |= world.materials[world.faces[candidate.face].material].translucent
    return found
