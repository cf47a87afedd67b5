"""Shade the fragments of a flat piece.

    radiance = base × colour map + emission × emission map + specular

so a surface has up to three *components*, each a gain that multiplies one texture integral. A gain
is taken to be constant on a fragment, which is cut smaller or left to rays where it is not.
"""

import math
from typing import NamedTuple

import numpy as np

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    highest,
    load,
    local_array,
    maximum,
    pack,
    single,
    splat,
    store,
)
from raytrace.compiler.references import copy_record
from raytrace.compiler.triples import Triple, get, lanes_in, like, put
from raytrace.film.cells import cut_into_cells
from raytrace.geometry.directions import normalized
from raytrace.geometry.polygon import fetch
from raytrace.geometry.vectors import Vector, cross, unit, value_at, vector, with_last
from raytrace.shading.interaction import INTERACTION, Interaction, apply_material, unshadow
from raytrace.shading.lights import Lighting
from raytrace.shading.material import COLOUR_MAP, EMISSION_MAP
from raytrace.shading.shade import SURROUNDINGS, shade
from raytrace.texture.fragments import NO_TEXTURE, UNBOUNDED, Fragments, Mapping
from raytrace.tracer.beam.beam import Sight, beam_of, sight
from raytrace.tracer.beam.notes import Notes, leave_to_rays, note_of
from raytrace.tracer.beam.pieces import BACKGROUND, CURVED, OUT_OF_ROOM, TOGETHER, Piece
from raytrace.tracer.geometry import Face
from raytrace.tracer.surface import image_axes, interpolate
from raytrace.tracer.views import View
from raytrace.tracer.world import World, corner_of

COMPONENTS = 3
BASE, EMISSION, SPECULAR = range(COMPONENTS)

# A gain that changes by 1 from a fragment's centroid to its corner gives about this error, on a
# busy texture. Cutting the fragment n times finer divides that by n².
ERROR_PER_CHANGE = 0.05
FINEST = 8  # cells along a pixel; light that needs more is left to rays,
FINEST_PEAKED = 3  # and sooner if it may have a sharp rim or peak
DIMMEST = 0.5  # a dark surface's texture is still integrated as if it were this bright
INSET = 0.99  # a corner is probed this far out from the centroid, to stay short of any horizon


class Flat(NamedTuple):
    """A face in a view."""

    sight: Sight
    corner: Vector
    facing: Vector  # its unit normal, on the side that is seen
    apex: Vector
    tint: Lanes


class _Shader(NamedTuple):
    face: Face
    flat: Flat
    lit: int
    component: int
    at: Interaction


@inline
def flat_of(world: World, face: Face, view: View) -> Flat:
    corner, u, v = corner_of(world, face), vector(face.u), vector(face.v)
    seen = sight(beam_of(view), corner, u, v)
    facing = unit(cross(u, v)) * np.copysign(1.0, seen.height)
    return Flat(seen, corner, facing, vector(view.apex), vector(view.tint))


@inline
def has_component(world: World, piece: Piece, component: int) -> bool:
    """Alpha and emission go with the `SURROUNDINGS`, so that a piece has them only once."""
    if component == BASE or piece.face == BACKGROUND:
        return component == BASE
    material = world.materials[world.faces[piece.face].material]
    if component == EMISSION:
        return highest(vector(material.emission)) > 0 and piece.lit & SURROUNDINGS != 0
    return material.is_lit and material.specular > 0 and piece.lit & ~SURROUNDINGS != 0


@inline
def variation(world: World, piece: Piece, component: int) -> tuple[bool, bool]:
    """Whether a component's gain varies over a piece, and whether it may peak between probes."""
    if piece.face == BACKGROUND or component == EMISSION:
        return False, False
    material = world.materials[world.faces[piece.face].material]
    varies, peaked = material.tinted or component == SPECULAR, component == SPECULAR
    if material.is_lit:
        for surrounding in world.lighting.surroundings:
            varies |= material.smooth and surrounding.has_map != 0
        for index, light in enumerate(world.lighting.lights):
            if piece.lit >> index & 1:
                varies |= material.smooth or light.place[3] != 0
                peaked |= light.has_peaks
    return varies, peaked


@routine
def shade_component(
    world: World,
    lighting: Lighting | None,
    view: View,
    piece: Piece,
    component: int,
    cells: int,
    fragments: Fragments,
    count: int,
    mapping: Mapping,
    notes: Notes | None,
) -> int:
    """Set the gains of the first `count` fragments, and fill in the mapping that they will share.

    With `notes`, unevenly lit ones are cut finer than their `cells` to a pixel, or left to rays.
    Gives the new count, or OUT_OF_ROOM. A scene with no lights needs no `lighting`.
    """
    mapping.texture = NO_TEXTURE
    mapping.surface = (view.path * 1_000_003 + piece.face) * COMPONENTS + component
    if piece.face == BACKGROUND:
        behind = vector(view.tint) * vector(world.uniforms[0].background)
        _set_gains(fragments[:count], with_last(behind, 1.0))
        return count
    face, at = world.faces[piece.face], local_array(1, INTERACTION)[0]
    material = world.materials[face.material]
    shader = _Shader(face, flat_of(world, face, view), piece.lit, component, at)
    unshadow(at, len(world.lighting.lights))
    if component != SPECULAR:
        _map_texture(world, face, shader.flat.sight, component, mapping)

    varies, peaked = variation(world, piece, component)
    if component == EMISSION:
        brightest = _set_gains(fragments[:count], shader.flat.tint * vector(material.emission))
    else:
        brightest, change = _shade_each(
            world, lighting, shader, fragments[: count if varies else 1]
        )
        if not varies:
            _set_gains(fragments[:count], vector(fragments[0].gain))
        elif notes is not None and (peaked or 2 * _error_of(world, change) > 1):
            finest = (FINEST_PEAKED * cells if peaked else FINEST) // cells
            count = _refine(
                world, lighting, shader, cells, finest, fragments, count, view.root, notes
            )
    cuttings = max(math.ceil(len(world.lighting.lights) / TOGETHER), 1)  # their errors add up
    mapping.brightness = max(brightest * cuttings, DIMMEST)
    return count


@inline
def _error_of(world: World, change: float) -> float:
    """In tolerances."""
    return change * ERROR_PER_CHANGE / world.uniforms[0].tolerance


@inline
def _set_gains(fragments: Fragments, gain: Lanes) -> float:
    """Give the brightest channel."""
    for fragment in fragments:
        store(fragment.gain, 0, single(gain))
    return max(max(gain[0], gain[1]), gain[2])


@inline
def _map_texture(world: World, face: Face, seen: Sight, component: int, mapping: Mapping) -> None:
    material, map = (
        world.materials[face.material],
        COLOUR_MAP if component == BASE else EMISSION_MAP,
    )
    mapping.texture = material.maps[map]
    if mapping.texture == NO_TEXTURE:
        return
    first, along_u, along_v = image_axes(world.coordinates, face, material.uv_sets[map])
    for axis in range(2):
        line = first[axis] * seen.w + along_u[axis] * seen.s + along_v[axis] * seen.t
        store(mapping.matrix, 4 * axis, line)
    store(mapping.matrix, 8, seen.w)
    chart = vector(world.vertices[face.vertices[0]].bounds)
    store(mapping.bounds, 0, chart if component == BASE else pack(UNBOUNDED))


@routine
def _gains(world: World, lighting: Lighting | None, shader: _Shader, x: Lanes, y: Lanes) -> Triple:
    """At eight points of the screen: the interaction there, shaded."""
    face, flat, lit, component, at = shader
    material, scale = (
        world.materials[face.material],
        1 / maximum(value_at(flat.sight.w, x, y), 1e-100),
    )
    s, t = value_at(flat.sight.s, x, y) * scale, value_at(flat.sight.t, x, y) * scale
    interpolate(
        world.vertices, face, material, s, t, flat.facing, splat(1.0, 8), lanes_in(0xFF), at
    )
    apply_material(material, at)
    if lighting is None:
        return get(at.colour) * flat.tint * (1.0 if material.is_unlit else 0.0)
    point = flat.corner + s * vector(face.u) + t * vector(face.v)
    put(at.point, point)
    if material.specular > 0:
        put(at.to_eye, normalized(flat.apex - point * flat.apex[3]))
    tinted, specular = shade(lighting, material, at, lit, None)
    return (specular if component == SPECULAR else tinted * get(at.colour)) * flat.tint


@inline
def _changes(gains: Triple, others: Triple) -> Lanes:
    """The largest difference of a channel, relative where that is over 1."""
    change = absolute(gains[0] - others[0]) / maximum(gains[0], 1.0)
    for axis in range(1, 3):
        change = maximum(absolute(gains[axis] - others[axis]) / maximum(gains[axis], 1.0), change)
    return change


@routine
def _shade_each(
    world: World, lighting: Lighting | None, shader: _Shader, fragments: Fragments
) -> tuple[float, float]:
    """Shade seven centroids at a time, and a corner of the first in the eighth lane.

    Give the brightest channel, and the largest change that those corners show.
    """
    places, brightest, change = local_array(16, np.float64), 0.0, 0.0
    colours = local_array(24, np.float64)
    alpha = shader.component == BASE and shader.lit & SURROUNDINGS != 0
    for first in range(0, len(fragments), 7):
        own, probed = fragments[first : first + 7], fragments[first]
        for lane in range(7):
            fragment = own[min(lane, len(own) - 1)]
            places[lane], places[8 + lane] = fragment.centre_x, fragment.centre_y
        places[7] = probed.centre_x + INSET * (probed.x[first & 1] - probed.centre_x)
        places[15] = probed.centre_y + INSET * (probed.y[first & 1] - probed.centre_y)
        gains = _gains(world, lighting, shader, load(places, 0, 8), load(places, 8, 8))
        for axis in range(3):
            store(colours, 8 * axis, gains[axis])
            own_gain = colours[8 * axis]
            change = max(change, abs(colours[8 * axis + 7] - own_gain) / max(own_gain, 1.0))
        brightest = max(brightest, highest(maximum(maximum(gains[0], gains[1]), gains[2])))
        for lane, fragment in enumerate(own):
            gain = pack((colours[lane], colours[8 + lane], colours[16 + lane], alpha))
            store(fragment.gain, 0, single(gain))
    return brightest, change


@inline
def _refine(
    world: World,
    lighting: Lighting | None,
    shader: _Shader,
    cells: int,
    finest: int,
    fragments: Fragments,
    count: int,
    view: int,
    notes: Notes,
) -> int:
    """Cut each unevenly lit fragment up to `finest` times finer. Give the count, or OUT_OF_ROOM."""
    for index in range(count - 1, -1, -1):
        fragment = fragments[index]
        x = fragment.centre_x + INSET * (load(fragment.x, 0, 8) - fragment.centre_x)
        y = fragment.centre_y + INSET * (load(fragment.y, 0, 8) - fragment.centre_y)
        corners = _gains(world, lighting, shader, x, y)
        error = _error_of(world, highest(_changes(like(x, vector(fragment.gain)), corners)))
        parts = int(2 * math.sqrt(min(error, 1e6))) if error > 1 else 1
        if parts > max(finest, 1):
            leave_to_rays(notes, fragment, CURVED, view, 1.0)
            continue
        error *= world.uniforms[0].tolerance / parts**2
        note_of(notes, fragment).variance += error * error * fragment.area
        notes.lighting[0] += error * error * fragment.area
        if parts > 1:
            if count + 2 * FINEST**2 > len(fragments):
                return OUT_OF_ROOM
            end = cut_into_cells(fetch(fragment), cells * parts, False, fragments, count)
            _shade_each(world, lighting, shader, fragments[count:end])
            if end > count:
                count = end - 1
                copy_record(fragments[index], fragments[count])
    return count
