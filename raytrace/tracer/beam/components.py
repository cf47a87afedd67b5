"""Shade the fragments of a flat piece, for one of its components (see `shading`)."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, absolute, highest, maximum, pack, single, store
from raytrace.film.cells import cut_into_cells
from raytrace.geometry.polygon import fetch
from raytrace.geometry.vectors import Vector, cross, unit, value_at, vector, with_last
from raytrace.scene.compiled import DIFFUSE
from raytrace.texture.fragments import NO_TEXTURE, UNBOUNDED
from raytrace.tracer.beam.beam import Sight, beam_of, sight
from raytrace.tracer.beam.pieces import BACKGROUND, OUT_OF_ROOM, TOGETHER
from raytrace.tracer.shading import OWN, colour_at, illuminate, normal_at, vertices_of
from raytrace.tracer.world import World, corner_of

COMPONENTS = 3
BASE, EMISSION, SPECULAR = range(COMPONENTS)
UNEVEN = 0.02  # a fragment is cut smaller if its light changes by more, from centroid to corner,
FINEST = 8  # down to this many cells along a pixel
DIMMEST = 0.5  # a dark surface's texture is still integrated as if it were this bright


class Flat(NamedTuple):
    """A face in a view."""

    sight: Sight
    corner: Vector
    facing: Vector  # its unit normal, on the side that is seen
    apex: Vector
    tint: Lanes


class _Shader(NamedTuple):
    face: Record
    flat: Flat
    lit: int
    component: int


@inline
def flat_of(world: World, face: Record, view: Record) -> Flat:
    corner, u, v = corner_of(world, face), vector(face.u), vector(face.v)
    seen = sight(beam_of(view), corner, u, v)
    facing = unit(cross(u, v)) * np.copysign(1.0, seen.height)
    return Flat(seen, corner, facing, vector(view.apex), vector(view.tint))


@inline
def has_component(world: World, piece: Record, component: int) -> bool:
    if component == BASE or piece.face == BACKGROUND:
        return component == BASE
    material = world.materials[world.faces[piece.face].material]
    if component == EMISSION:
        return highest(vector(material.emission)) > 0 and piece.lit & OWN != 0
    return material.kind == DIFFUSE and material.specular > 0 and piece.lit & ~OWN != 0


@inline
def variation(world: World, piece: Record, component: int) -> tuple[bool, bool]:
    """Whether a component's gain varies over a piece, and whether it may peak between probes."""
    if piece.face == BACKGROUND or component == EMISSION:
        return False, False
    material = world.materials[world.faces[piece.face].material]
    varies, peaked = material.tinted or component == SPECULAR, component == SPECULAR
    for index in range(len(world.lights) if material.kind == DIFFUSE else 0):
        if piece.lit >> index & 1:
            varies |= material.smooth or world.lights[index].place[3] != 0
            peaked |= world.lights[index].sharpness > 0
    return varies, peaked


@routine
def shade_component(
    world: World,
    view: Record,
    piece: Record,
    component: int,
    cells: int,
    fragments: Records,
    count: int,
    mapping: Record,
) -> int:
    """Set the gains of the first `count` fragments, and fill in the mapping that they will share.

    Where light is uneven they are cut finer than their `cells` to a pixel. Gives the new count, or
    OUT_OF_ROOM.
    """
    mapping.texture = NO_TEXTURE
    mapping.surface = (view.path * 1_000_003 + piece.face) * COMPONENTS + component
    if piece.face == BACKGROUND:
        behind = vector(view.tint) * vector(world.uniforms[0].background)
        _set_gains(fragments[:count], with_last(behind, 1.0))
        return count
    face = world.faces[piece.face]
    material = world.materials[face.material]
    shader = _Shader(face, flat_of(world, face, view), piece.lit, component)
    if component != SPECULAR:
        _map_texture(world, face, shader.flat.sight, component, mapping)

    varies, peaked = variation(world, piece, component)
    if not varies:
        brightest = shader.flat.tint * vector(material.emission)
        if component == BASE:
            brightest = _gain(world, shader, fragments[0].centre_x, fragments[0].centre_y)
        _set_gains(fragments[:count], brightest)
    else:
        brightest, uneven = _shade_each(world, shader, fragments[:count])
        if (uneven or peaked) and 2 * cells <= FINEST:
            count = _refine(world, shader, cells, fragments, count)
    cuttings = max(math.ceil(len(world.lights) / TOGETHER), 1)  # their errors add up
    mapping.brightness = max(highest(with_last(brightest, 0.0)) * cuttings, DIMMEST)
    return count


@inline
def _set_gains(fragments: Records, gain: Lanes) -> None:
    for index in range(len(fragments)):
        store(fragments[index].gain, 0, single(gain))


@inline
def _map_texture(world: World, face: Record, seen: Sight, component: int, mapping: Record) -> None:
    material = world.materials[face.material]
    mapping.texture = material.texture if component == BASE else material.emission_texture
    if mapping.texture == NO_TEXTURE:
        return
    a, b, c = vertices_of(world, face)
    for axis in range(2):
        k = 2 * component + axis
        line = a.st[k] * seen.w + (b.st[k] - a.st[k]) * seen.s + (c.st[k] - a.st[k]) * seen.t
        store(mapping.matrix, 4 * axis, line)
    store(mapping.matrix, 8, seen.w)
    store(mapping.bounds, 0, vector(a.bounds) if component == BASE else pack(UNBOUNDED))


@inline
def _gain(world: World, shader: _Shader, x: float, y: float) -> Lanes:
    face, flat, lit, component = shader
    scale = 1 / max(value_at(flat.sight.w, x, y), 1e-100)
    s, t = value_at(flat.sight.s, x, y) * scale, value_at(flat.sight.t, x, y) * scale
    point = flat.corner + s * vector(face.u) + t * vector(face.v)
    material, normal = world.materials[face.material], normal_at(world, face, s, t, flat.facing)
    to_eye = with_last(flat.apex - flat.apex[3] * point, 0.0)
    illumination, specular = illuminate(world, material, point, normal, to_eye, lit)
    return flat.tint * (
        specular if component == SPECULAR else illumination * colour_at(world, face, s, t)
    )


@inline
def _change_to(world: World, shader: _Shader, fragment: Record, corner: int) -> float:
    """How much the gain changes from a fragment's centroid to just inside a corner."""
    x = 0.01 * fragment.centre_x + 0.99 * fragment.x[corner]
    y = 0.01 * fragment.centre_y + 0.99 * fragment.y[corner]
    return highest(absolute(_gain(world, shader, x, y) - vector(fragment.gain)))


@routine
def _shade_each(world: World, shader: _Shader, fragments: Records) -> tuple[Lanes, bool]:
    """Shade at each centroid. Give the largest gain, and whether a few probes find it uneven."""
    brightest, uneven = pack((0, 0, 0, 0)), False
    for index in range(len(fragments)):
        fragment = fragments[index]
        gain = _gain(world, shader, fragment.centre_x, fragment.centre_y)
        store(fragment.gain, 0, single(gain))
        brightest = maximum(brightest, gain)
        if index % 5 == 0 and not uneven:
            uneven = _change_to(world, shader, fragment, index & 1) > UNEVEN / 2
    return brightest, uneven


@inline
def _refine(world: World, shader: _Shader, cells: int, fragments: Records, count: int) -> int:
    """Replace each unevenly lit fragment with smaller ones. Give the new count, or OUT_OF_ROOM."""
    for index in range(count - 1, -1, -1):
        fragment, change = fragments[index], 0.0
        for corner in range(fragment.count):
            change = max(change, _change_to(world, shader, fragment, corner))
        if change > UNEVEN:
            if count + 2 * FINEST**2 > len(fragments):
                return OUT_OF_ROOM
            parts = int(min(2 * math.sqrt(change / UNEVEN), FINEST // cells))
            end = cut_into_cells(fetch(fragment), cells * parts, False, fragments, count)
            _shade_each(world, shader, fragments[count:end])
            if end > count:
                count = end - 1
                fragments[index] = fragments[count]
    return count
