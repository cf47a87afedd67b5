"""Shadow rays: the share of each light that reaches a packet's hits.

A smooth face that has just turned from a light is still lit by its normals. Its ray dips into the
mesh, so the faces by which it comes out again must not count. Such a ray's `ignored` is twice its
object's id, plus 1 if those faces are met from the front.
"""

import numpy as np

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    bits,
    double,
    floor,
    join,
    load,
    local_array,
    minimum,
    store,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import Triple, dots, get, lanes_in, put
from raytrace.limits import MAX_LIGHTS
from raytrace.shading.lights import incident
from raytrace.shading.lights.record import Light
from raytrace.shading.material import Material
from raytrace.shading.shade import SURROUNDINGS, shade
from raytrace.tracer.ray.intersection import SHADOW, SOFT_SHADOW
from raytrace.tracer.ray.packets import DEAD, SEGMENT, Hits, Packet, Rays, Sample, Samples, Scratch
from raytrace.tracer.ray.segments import lit_point
from raytrace.tracer.ray.traversal import cast
from raytrace.tracer.ray.trees import Forest
from raytrace.tracer.world import World

_KEPT = 16 * MAX_LIGHTS


@inline
def cast_shadows(
    world: World, forest: Forest, packet: Packet, live: int, samples: Samples, scratch: Scratch
) -> None:
    """Set each hit's `visibility`, and its `lights`."""
    hits, shadows = scratch.hits, scratch.shadows
    for at in hits:
        at.lights = SURROUNDINGS
    for number, light in enumerate(world.lighting.lights):
        asked = 0
        for index in range(len(samples)):
            if live >> index & 1 and hits[index].lit:
                wanted = _aim(
                    world, light, packet[index], hits[index], samples[index], shadows[index]
                )
                asked |= wanted << index
        if asked:
            purpose = SOFT_SHADOW if light.has_extent else SHADOW
            cast(world, forest, shadows, asked, samples, scratch, purpose)
        while asked:
            index, asked = trailing_zeros(asked), asked & asked - 1
            at, shadow = hits[index], shadows[index]
            clear = get(shadow.distance) > 0
            put(at.visibility[number], where(clear, get(shadow.weight[0]), 0.0))
            at.lights |= (bits(clear) != 0) << number
            if light.has_extent:
                _read_segments(shadow, bits(clear), samples[index], number, at)


@inline
def _aim(world: World, light: Light, rays: Rays, at: Hits, sample: Sample, shadow: Rays) -> bool:
    """Fill in the shadow rays of some hits. Give whether there are any."""
    spot = get(sample.spot[0]), get(sample.spot[1])
    direction, distance, strength, span = incident(light, get(at.point), spot)
    wanted = lanes_in(at.lit) & (strength > 0) & (dots(get(at.smooth), direction) > 0)
    dips, lift = dots(get(at.facing), direction) <= 0, get(at.lift)
    put(shadow.origin, get(at.point) + get(at.facing) * where(dips, -lift, lift))
    put(shadow.direction, direction)
    put(shadow.distance, where(wanted, distance, DEAD))
    put(shadow.weight[0], 1.0)
    put(shadow.ignored, -1)
    if light.has_extent:
        _lay_segments(at, sample, direction, span, shadow)
    dipping = bits(wanted & dips)
    while dipping:
        lane, dipping = trailing_zeros(dipping), dipping & dipping - 1
        shadow.ignored[lane] = 2 * world.materials[rays.material[lane]].id + (~at.front >> lane & 1)
    return bits(wanted) != 0


@inline
def _lay_segments(at: Hits, sample: Sample, direction: Triple, span: Triple, shadow: Rays) -> None:
    """A segment that the surface's horizon cuts shrinks to the ray's own point."""
    along = get(sample.spot[0]) * sample.segments
    own, span = floor((along - floor(along)) * SEGMENT), span * (1 / (sample.segments * SEGMENT))
    first = direction - span * own
    last, facing, smooth = first + span * (SEGMENT - 1), get(at.facing), get(at.smooth)
    whole = (dots(first, facing) * dots(last, facing) > 0) & (
        minimum(dots(first, smooth), dots(last, smooth)) > 0
    )
    put(shadow.span, where(whole, span, 0.0))
    put(shadow.own_point, own)
    put(shadow.hidden, 0)


@inline
def _read_segments(shadow: Rays, clear: int, sample: Sample, number: int, at: Hits) -> None:
    """Scale the light by the share of each segment that is lit, and shade at a lit point of it."""
    for axis in range(2):
        put(at.spots[number, axis], get(sample.spot[axis]))
    partial = clear & ~bits(get(shadow.hidden) == 0)
    while partial:
        lane, partial = trailing_zeros(partial), partial & partial - 1
        own = int(shadow.own_point[lane])
        share, point = lit_point(shadow.hidden[lane], own, sample.luck[lane])
        at.visibility[number, lane] *= share
        at.spots[number, 0, lane] += (point - own) / (sample.segments * SEGMENT)


@routine
def shade_in_the_open(world: World, material: Material, sample: Sample, at: Hits) -> Triple:
    """What a matt surface would get with no soft shadows, at the sample's own spot."""
    lights, kept = at.lights, local_array(_KEPT, np.float64)
    for number, light in enumerate(world.lighting.lights):
        if light.has_extent:
            lights |= 1 << number
            store(
                kept,
                16 * number,
                double(join(get(at.visibility[number]), get(at.spots[number, 0]))),
            )
            put(at.visibility[number], 1.0)
            put(at.spots[number, 0], get(sample.spot[0]))
            put(at.spots[number, 1], get(sample.spot[1]))
    gain = shade(world.lighting, material, at, lights, at.spots).tinted
    for number, light in enumerate(world.lighting.lights):  # other lanes have yet to be shaded
        if light.has_extent:
            put(at.visibility[number], load(kept, 16 * number, 8))
            put(at.spots[number, 0], load(kept, 16 * number + 8, 8))
    return gain
