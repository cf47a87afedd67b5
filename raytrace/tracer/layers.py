"""Shade the fragments of a flat piece: a copy of them for each of its layers (see `shading`)."""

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
    maximum,
    pack,
    roll,
    single,
    store,
    total,
)
from raytrace.geometry.vectors import Vector, cross, unit, value_at, vector, with_last
from raytrace.scene.world import DIFFUSE
from raytrace.texture.fragments import NO_TEXTURE, UNBOUNDED
from raytrace.tracer.pencil import Sight, pencil_of, sight
from raytrace.tracer.pieces import BACKGROUND
from raytrace.tracer.shading import colour_at, illuminate, normal_at, vertices_of
from raytrace.tracer.shot import World, corner_of

LAYERS = 3
BASE, EMISSION, SHINE = range(LAYERS)
UNEVEN = 0.02  # light that changes by more than this across a fragment is averaged over it,
STEPS = 6  # at this many squared points to a triangle
DIMMEST = 0.5  # a dark surface's texture is still integrated as if it were this bright


class Flat(NamedTuple):
    """A face in a view."""

    sight: Sight
    corner: Vector
    facing: Vector  # its unit normal, on the side that is seen
    apex: Vector
    tint: Lanes


@inline
def flat_of(world: World, face: Record, view: Record) -> Flat:
    corner, u, v = corner_of(world, face), vector(face.u), vector(face.v)
    seen = sight(pencil_of(view), corner, u, v)
    facing = unit(cross(u, v)) * np.copysign(1.0, seen.height)
    return Flat(seen, corner, facing, vector(view.apex), vector(view.tint))


@inline
def has_layer(world: World, piece: Record, layer: int) -> bool:
    if layer == BASE or piece.face == BACKGROUND:
        return layer == BASE
    body = world.bodies[world.faces[piece.face].body]
    if layer == EMISSION:
        return highest(vector(body.emission)) > 0
    return body.kind == DIFFUSE and body.specular > 0 and piece.lit != 0


@routine
def shade_layer(
    world: World, view: Record, piece: Record, layer: int, fragments: Records, mapping: Record
) -> None:
    """Set the gains of a piece's fragments, and fill in the mapping that they will share."""
    mapping.texture, mapping.surface = (
        NO_TEXTURE,
        (view.path * 1_000_003 + piece.face) * LAYERS + layer,
    )
    if piece.face == BACKGROUND:
        _set_gains(fragments, with_last(vector(view.tint) * vector(world.shot[0].background), 1.0))
        return
    face = world.faces[piece.face]
    body, flat = world.bodies[face.body], flat_of(world, face, view)
    if layer != SHINE:
        _map_texture(world, face, flat.sight, layer, mapping)

    varies = body.tinted or (piece.lit != 0 and (body.smooth or layer == SHINE))
    peaked = layer == SHINE  # it may have a peak that the piece's corners miss
    for index in range(len(world.lights)):
        if piece.lit >> index & 1:
            varies |= world.lights[index].place[3] != 0
            peaked |= world.lights[index].sharpness > 0
    if layer == EMISSION:
        brightest = flat.tint * vector(body.emission)
        _set_gains(fragments, brightest)
    elif not varies:
        brightest = _gain(
            world, face, flat, piece.lit, layer, fragments[0].centre_x, fragments[0].centre_y
        )
        _set_gains(fragments, brightest)
    else:
        brightest = _shade_each(world, face, flat, piece, layer, peaked, fragments)
    mapping.brightness = max(highest(with_last(brightest, 0.0)), DIMMEST)


@inline
def _set_gains(fragments: Records, gain: Lanes) -> None:
    for index in range(len(fragments)):
        store(fragments[index].gain, 0, single(gain))


@inline
def _map_texture(world: World, face: Record, seen: Sight, layer: int, mapping: Record) -> None:
    body = world.bodies[face.body]
    mapping.texture = body.texture if layer == BASE else body.emission_texture
    if mapping.texture == NO_TEXTURE:
        return
    a, b, c = vertices_of(world, face)
    for axis in range(2):
        k = 2 * layer + axis
        line = a.st[k] * seen.w + (b.st[k] - a.st[k]) * seen.s + (c.st[k] - a.st[k]) * seen.t
        store(mapping.matrix, 4 * axis, line)
    store(mapping.matrix, 8, seen.w)
    store(mapping.bounds, 0, vector(a.bounds) if layer == BASE else pack(UNBOUNDED))


@inline
def _gain(
    world: World, face: Record, flat: Flat, lit: int, layer: int, x: float, y: float
) -> Lanes:
    scale = 1 / max(value_at(flat.sight.w, x, y), 1e-100)
    s, t = value_at(flat.sight.s, x, y) * scale, value_at(flat.sight.t, x, y) * scale
    point = flat.corner + s * vector(face.u) + t * vector(face.v)
    normal, to_eye = normal_at(world, face, s, t, flat.facing), flat.apex - flat.apex[3] * point
    illumination, shine = illuminate(
        world, world.bodies[face.body], point, normal, with_last(to_eye, 0.0), lit
    )
    return flat.tint * (shine if layer == SHINE else illumination * colour_at(world, face, s, t))


@inline
def _shade_each(
    world: World,
    face: Record,
    flat: Flat,
    piece: Record,
    layer: int,
    peaked: bool,
    fragments: Records,
) -> Lanes:
    """Shade at each centroid, and then more finely if neighbours differ. Give the largest gain."""
    brightest = before = pack((0, 0, 0, 0))
    uneven, last_x, last_y = peaked, 0.0, 0.0
    for index in range(len(fragments)):
        fragment = fragments[index]
        x, y = fragment.centre_x, fragment.centre_y
        gain = _gain(world, face, flat, piece.lit, layer, x, y)
        store(fragment.gain, 0, single(gain))
        allowed = UNEVEN * max(abs(x - last_x) + abs(y - last_y), 1.0)
        uneven |= index > 0 and bits(absolute(gain - before) > allowed) != 0
        brightest, before, last_x, last_y = maximum(brightest, gain), gain, x, y
    if uneven:
        for index in range(len(fragments)):
            _average_light(world, face, flat, piece.lit, layer, fragments[index])
    return brightest


@routine
def _average_light(
    world: World, face: Record, flat: Flat, lit: int, layer: int, fragment: Record
) -> None:
    """Replace the gain at a fragment's centroid with its mean, if its corners differ from it."""
    middle, cx, cy = vector(fragment.gain), fragment.centre_x, fragment.centre_y
    x, y = load(fragment.x, 0, 8) - cx, load(fragment.y, 0, 8) - cy
    fan = x * roll(y) - y * roll(x)

    # First one point near each corner, then a grid of them in each triangle about the centroid.
    for steps in (1, STEPS):
        mean, change = pack((0, 0, 0, 0)), 0.0
        for corner in range(fragment.count):
            following = corner + 1 if corner + 1 < fragment.count else 0
            for point in range(steps * steps):
                a, b = (point // steps + 1 / 3) / steps, (point % steps + 1 / 3) / steps
                if steps == 1:
                    a, b = 0.99, 0.0
                elif a + b > 1:
                    a, b = 1 - a, 1 - b
                at_x, at_y = (
                    cx + a * x[corner] + b * x[following],
                    cy + a * y[corner] + b * y[following],
                )
                gain = _gain(world, face, flat, lit, layer, at_x, at_y)
                mean += gain * fan[corner]
                change = max(change, highest(absolute(gain - middle)))
        if change < UNEVEN:
            return
    store(fragment.gain, 0, single(mean * (1 / (total(fan) * STEPS * STEPS))))
