"""Exact visibility: cut a tile into the pieces of faces that the camera sees, mirrors included.

A beam is halved until it holds few faces. Each face is then clipped to the beam, and loses what
the others hide, nearest first, until the beam is full. A piece of a flat mirror becomes a new beam.
"""

import numpy as np

from raytrace.arrays import Ints
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import (
    absolute,
    bits,
    highest,
    load,
    local_array,
    lowest,
    maximum,
    pack,
    store,
)
from raytrace.compiler.references import copy_record, refer
from raytrace.geometry.polygon import CORNERS, Polygon, bounds, clip, fetch, keep, rectangle
from raytrace.geometry.vectors import cross, unit, value_at, vector
from raytrace.shading.shade import every_light
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.beam.beam import beam_of, mirrored, put_beam, sight
from raytrace.tracer.beam.candidates import (
    CROWDED,
    SPECKLED,
    Candidate,
    Candidates,
    count_needing_rays,
    gather,
    needs_rays,
)
from raytrace.tracer.beam.frustum import NOBODY, Frustum
from raytrace.tracer.beam.pieces import (
    BACKGROUND,
    COARSE,
    CURVED,
    DENSE,
    FEW_FACES,
    MOST_FACES,
    MOST_PARTS,
    OUT_OF_ROOM,
    SKY,
    SLIVER,
    SPECK,
    Piece,
    Pieces,
    Scratch,
    area_of,
    gives_up,
    halving_line,
    put_halves,
    put_part,
    put_piece,
    subtract,
)
from raytrace.tracer.views import View, Views
from raytrace.tracer.world import MAX_BOUNCES, World, corner_of

FEW_FOR_RAYS = 8  # faces that need rays; so few are still clipped, to save the pixels beside them
_ORDER = MOST_FACES + 1


@kernel
def find_visible(world: World, scratch: Scratch, cameras: Views, pieces: Pieces) -> int:
    """Fill `pieces` from the camera's views, which become the scratch's first. Give the count."""
    world, scratch = refer(world), refer(scratch)
    views, waiting, count = scratch.views, scratch.waiting, 0
    view_count = len(cameras)
    if view_count >= len(views):
        return OUT_OF_ROOM
    for root in range(len(cameras)):
        copy_record(views[root], cameras[root])
        box = vector(views[root].box)
        whole = rectangle(box[0], box[1], box[2], box[3])
        top = put_piece(waiting, 0, whole, root, 0, 0, 0)
        while top:
            top -= 1
            beam = waiting[top]
            view = views[beam.seen_in]
            line, span = halving_line(beam)
            x, y = load(beam.x, 0, 8), load(beam.y, 0, 8)
            start, in_mirror = vector(view.start), view.bounces > 0
            rays = Frustum(beam_of(view), x, y, start, in_mirror, False, NOBODY, False)
            limit = FEW_FACES if span > 1 else MOST_FACES
            found = gather(world, rays, scratch.candidates, limit)
            listed = scratch.candidates[: limit if found == CROWDED else max(found, 0)]
            needy, spheres = count_needing_rays(world, listed)

            # Clipping many faces is wasted on a part that rays will take anyway.
            is_lost = span <= COARSE * (2 if needy == len(listed) else 1) and needy > FEW_FOR_RAYS
            end = found
            if found >= 0 and not (spheres or is_lost):
                end = _resolve(world, scratch, found, beam, pieces, count)
            reason = SPECK if end == SPECKLED else DENSE if end == CROWDED else CURVED
            if end >= 0 and not (spheres or is_lost):
                if end == len(pieces):
                    return OUT_OF_ROOM
                count, top, view_count = _follow_mirrors(
                    world, scratch, pieces, count, end, top, view_count
                )
            elif is_lost or (span <= COARSE if end >= 0 else gives_up(world, span)):
                count = put_piece(pieces, count, fetch(beam), beam.seen_in, reason, 0, 0)
            else:
                top = put_halves(waiting, top, line)
            if count == len(pieces) or top == len(waiting) or view_count == len(views):
                return OUT_OF_ROOM
    return count


@kernel
def nearness_of(world: World, views: Views, pieces: Pieces) -> tuple[float, float]:
    """The least and the greatest inverse depth of the faces and the sky that some pieces show."""
    least, most = np.inf, 0.0
    for piece in pieces:
        if piece.face >= 0:
            face, beam = world.faces[piece.face], beam_of(views[piece.seen_in])
            seen = sight(beam, corner_of(world, face), vector(face.u), vector(face.v))
            corners = value_at(seen.inverse_depth, load(piece.x, 0, 8), load(piece.y, 0, 8))
            least, most = min(least, lowest(corners)), max(most, highest(corners))
        elif piece.face == SKY:
            least = 0.0
    return least, most


@inline
def _resolve(
    world: World, scratch: Scratch, found: int, beam: Piece, pieces: Pieces, count: int
) -> int:
    """Append what is seen of each candidate, and of the background. Give the count, or CROWDED."""
    candidates, parts = scratch.candidates, scratch.parts
    order = local_array(_ORDER, np.int64)
    found = _clip_and_sort(candidates, found, beam, order)
    uniforms, bounced = world.uniforms[0], scratch.views[beam.seen_in].bounces > 0
    behind = BACKGROUND if uniforms.sky == NO_TEXTURE else SKY
    unfilled = area_of(beam)
    for turn in range(found + (bounced or uniforms.shows_sky != 0)):
        if unfilled < SLIVER:
            break
        own = candidates[order[turn] if turn < found else 0]  # the background has the last turn
        polygon = fetch(beam)
        if turn < found:
            polygon = fetch(own) if own.count < CORNERS else _clipped(beam, own)
        left = put_part(parts, 0, polygon)
        for other in range(found):
            rival = candidates[order[other]]
            line_count = rival.line_count
            if turn < found:
                if rival.nearest < own.farthest - 2 * uniforms.tie * abs(own.farthest):
                    break
                line_count = _hiding_lines(world, own, rival) if other != turn else -1
            if line_count >= 0:
                left, _ = subtract(parts, left, rival.lines, line_count, scratch.taken[:0], 0)
                if left == 0:
                    break
                if left == MOST_PARTS:
                    return CROWDED
        for index in range(left):
            unfilled -= area_of(parts[index])
            face = own.face if turn < found else behind
            count = put_piece(
                pieces,
                count,
                fetch(parts[index]),
                beam.seen_in,
                face,
                every_light(world.lighting),
                0,
            )
    return count


@inline
def _clipped(beam: Piece, candidate: Candidate) -> Polygon:
    polygon = fetch(beam)
    for k in range(candidate.line_count):
        polygon = clip(polygon, vector(candidate.lines, k))
    return polygon


@inline
def _clip_and_sort(candidates: Candidates, found: int, beam: Piece, order: Ints) -> int:
    """Note each candidate's extent, and list those that have one, nearest first."""
    count = 0
    for index in range(found):
        candidate = candidates[index]
        polygon = _clipped(beam, candidate)
        if polygon.count == 0:
            continue
        keep(candidate, polygon)
        left, top, right, bottom = bounds(polygon.x, polygon.y)
        store(candidate.box, 0, pack((left, top, -right, -bottom)))
        inverse_depth = value_at(vector(candidate.inverse_depth), polygon.x, polygon.y)
        candidate.nearest, candidate.farthest = highest(inverse_depth), lowest(inverse_depth)
        place = count
        while place and candidates[order[place - 1]].nearest < candidate.nearest:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
        count += 1
    return count


@inline
def _hiding_lines(world: World, own: Candidate, rival: Candidate) -> int:
    """How many of a rival's lines bound where it hides `own`, or −1 if it cannot.

    Unless their planes tie, this adds the line on which they are equally near.
    """
    shared = maximum(vector(own.box), vector(rival.box))
    if shared[0] + shared[2] >= 0 or shared[1] + shared[3] >= 0:
        return -1
    x = pack((shared[0], -shared[2], shared[0], -shared[2]))
    y = pack((shared[1], shared[1], -shared[3], -shared[3]))
    lead = vector(rival.inverse_depth) - vector(own.inverse_depth)
    scale = max(
        max(abs(own.nearest), abs(rival.nearest)), max(abs(own.farthest), abs(rival.farthest))
    )
    if bits(absolute(value_at(lead, x, y)) > world.uniforms[0].tie * scale) == 0:
        return rival.line_count if world.faces[rival.face].rank > world.faces[own.face].rank else -1
    store(rival.lines, 4 * rival.line_count, lead)
    return rival.line_count + 1


@inline
def _follow_mirrors(
    world: World, scratch: Scratch, pieces: Pieces, count: int, end: int, top: int, view_count: int
) -> tuple[int, int, int]:
    """Turn the new pieces of flat mirrors into beams, and mark those that need rays."""
    for index in range(count, end):
        piece = pieces[index]
        if piece.face >= 0:
            material = world.materials[world.faces[piece.face].material]
            if needs_rays(world, material):
                piece.face = CURVED
            elif material.reflects and scratch.views[piece.seen_in].bounces < MAX_BOUNCES:
                if top < len(scratch.waiting) and view_count < len(scratch.views):
                    _reflect(
                        world, scratch.views[piece.seen_in], piece.face, scratch.views[view_count]
                    )
                    piece.seen_in = view_count
                    copy_record(scratch.waiting[top], piece)
                    top, view_count = top + 1, view_count + 1
                continue
        copy_record(pieces[count], piece)
        count += 1
    return count, top, view_count


@routine
def _reflect(world: World, view: View, mirror: int, reflected: View) -> None:
    face, beam = world.faces[mirror], beam_of(view)
    corner, u, v = corner_of(world, face), vector(face.u), vector(face.v)
    put_beam(reflected, mirrored(beam, corner, unit(cross(u, v))))
    store(reflected.start, 0, sight(beam, corner, u, v).inverse_depth)
    store(reflected.tint, 0, vector(view.tint) * vector(world.materials[face.material].colour))
    reflected.bounces, reflected.root = view.bounces + 1, view.root
    reflected.path = view.path * 1_000_003 + mirror + 1
