"""Follow packets from the camera through alpha, mirrors and glass (Whitted 1980).

Every branch is followed, until its weight is so small that Russian roulette decides.
"""

import numpy as np

from raytrace.arrays import Records
from raytrace.compiler.elementary import exponential
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import (
    Lanes,
    bits,
    highest,
    local_array,
    maximum,
    trailing_zeros,
    where,
)
from raytrace.compiler.references import refer
from raytrace.compiler.triples import Mask, Triple, get, lanes_in, put, put_where, triple
from raytrace.geometry.vectors import vector
from raytrace.shading.interaction import apply_material
from raytrace.shading.lights.environment import glossy_reflection
from raytrace.shading.material import COLOUR_MAP, EMISSION_MAP, Material
from raytrace.shading.shade import shade
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.ray.camera import launch, widen_cells
from raytrace.tracer.ray.flats import forget_flats
from raytrace.tracer.ray.hits import describe_hits, describe_misses
from raytrace.tracer.ray.intersection import SIGHT
from raytrace.tracer.ray.packets import (
    MISS,
    PACKET,
    WAITING,
    Hits,
    Rays,
    Sample,
    Samples,
    Scratch,
)
from raytrace.tracer.ray.scattering import bounce, go_on, renew, split, strongest
from raytrace.tracer.ray.shadows import cast_shadows, shade_in_the_open
from raytrace.tracer.ray.textures import (
    IN_CHART,
    ON_GLOBE,
    add_radiance,
    add_texture,
    approach_maps,
    read_maps,
    reads_colour_at_points,
)
from raytrace.tracer.ray.traversal import cast
from raytrace.tracer.ray.trees import Forest
from raytrace.tracer.views import Views
from raytrace.tracer.world import MAX_BOUNCES, World

DARK = 1e-12  # added to both sides of a ratio of gains, so that that of no light to none is 1

_PENDING = np.dtype([("packet", "i8"), ("live", "i8"), ("bounces", "i8")])


@kernel
def trace(
    world: World,
    forest: Forest,
    cameras: Records,
    views: Views,
    samples: Samples,
    faint: float,
    scratch: Scratch,
) -> None:
    """Give each sample its radiance and alpha, but for the textures left in `scratch.lookups`.

    A ray whose weight is under `faint` goes on with a chance in proportion, as if that were its
    weight.
    """
    world, forest, scratch = refer(world), refer(forest), refer(scratch)
    camera, stack = cameras[0], local_array(WAITING, _PENDING)
    is_blurred = camera.aperture_radius > 0 or camera.shutter > 0
    scratch.lookups.used[0] = 0
    forget_flats(scratch)
    for index in range(WAITING):
        stack[index].packet = index
    for first in range(0, len(samples), PACKET):
        own, top = samples[first : first + PACKET], 0
        stack[0].live, stack[0].bounces, fresh = (1 << len(own)) - 1, 0, True
        for index, sample in enumerate(own):
            launch(camera, views[sample.seen_in], sample, scratch.packets[stack[0].packet, index])
        while top >= 0:
            packet, live = scratch.packets[stack[top].packet], stack[top].live
            cast(world, forest, packet, live, own, scratch, SIGHT)
            for index, sample in enumerate(own):
                if live >> index & 1:
                    if fresh and is_blurred and sample.count:
                        widen_cells(world, camera, packet[index], sample)
                    describe_hits(world, packet[index], sample, scratch.hits[index], scratch)
                    if scratch.hits[index].lit:
                        approach_maps(world, packet[index], scratch.hits[index])
            cast_shadows(world, forest, packet, live, own, scratch)
            _shade_packet(world, samples, first, faint, stack[top:], scratch)
            top, fresh = _drop_the_dead(stack, top), False


@inline
def _drop_the_dead(stack: Records, top: int) -> int:
    """Close the gaps among the three packets from `top` on. Give the place of the last."""
    kept = top
    for entry in stack[top : top + 3]:
        if entry.live:
            stack[kept].packet, entry.packet = entry.packet, stack[kept].packet
            stack[kept].live, stack[kept].bounces = entry.live, entry.bounces
            kept += 1
    return kept - 1


@routine
def _shade_packet(
    world: World, samples: Samples, first: int, faint: float, stack: Records, scratch: Scratch
) -> None:
    """Shade the hits of the stack's first packet. It becomes the rays that pass through alpha,
    and the next two become the reflected and the refracted ones."""
    live, bounces = stack[0].live, stack[0].bounces
    stack[0].live = stack[1].live = stack[2].live = 0
    stack[1].bounces = stack[2].bounces = bounces + 1
    while live:
        index, live = trailing_zeros(live), live & live - 1
        rays, at = scratch.packets[stack[0].packet, index], scratch.hits[index]
        sample, alive = samples[first + index], get(rays.distance) > 0
        boost = maximum(faint / strongest(get(rays.weight)), 1.0)
        least, onward = get(sample.luck) * faint, 0
        missed = alive & (get(rays.face) == MISS)
        if bounces == MAX_BOUNCES:
            missed |= lanes_in(_leaking(world, rays, bits(alive & ~missed)))
        if bits(missed) and (bounces or world.uniforms[0].shows_sky):
            _add_sky(
                world, rays, at, get(rays.weight) * boost, missed, sample, first + index, scratch
            )

        pending = bits(alive & ~missed)
        while pending:
            number = rays.material[trailing_zeros(pending)]
            material, mask = (
                world.materials[number],
                lanes_in(pending) & (get(rays.material) == number),
            )
            pending &= ~bits(mask)
            apply_material(material, at)
            read_maps(world.table, material, at)
            if material.cutoff > 0:  # rays stop only where it is solid
                put(at.colour, get(at.colour) * (1 / maximum(get(at.opacity), material.cutoff)))
                put(at.opacity, 1.0)
            weight = get(rays.weight)
            if highest(vector(material.absorption)) > 0 and not material.thin_walled:
                weight *= _transmittance(
                    material, where(lanes_in(at.front), 0.0, get(rays.distance))
                )
            _add_surface(
                world, material, rays, at, weight * boost, mask, sample, first + index, scratch
            )
            if bounces == 0:
                covered = get(sample.alpha) + weight[0] * boost * get(at.opacity)
                put_where(sample.alpha, mask, covered)
            if material.reflects and bounces < MAX_BOUNCES:
                reflected, refracted, ratio = split(material, weight, at)
                for way in range(1, 2 + material.refracts):
                    share = reflected if way == 1 else refracted
                    going, entry = mask & (strongest(share) > least), stack[way]
                    if bits(going):
                        out = scratch.packets[entry.packet, index]
                        if not entry.live >> index & 1:
                            renew(out)
                        entry.live |= 1 << index
                        bounce(material, rays, at, share, ratio, way == 2, going, out)
            if material.translucent:
                weight *= 1 - get(at.opacity)
                onward |= bits(mask & (strongest(weight) > least))
                put_where(rays.weight, mask, weight)
                put_where(rays.start_rank, mask, material.first_rank)
        if onward:
            go_on(rays, lanes_in(onward))
            stack[0].live |= 1 << index


@inline
def _leaking(world: World, rays: Rays, lanes: int) -> int:
    """Those of a set of lanes whose material `leaks`."""
    found = 0
    while lanes:
        lane, lanes = trailing_zeros(lanes), lanes & lanes - 1
        found |= world.materials[rays.material[lane]].leaks << lane
    return found


@routine
def _transmittance(material: Material, distance: Lanes) -> Triple:
    """What is left after a distance inside glass, by Beer's law."""
    depth = distance * -vector(material.absorption)
    return triple(exponential(depth[0]), exponential(depth[1]), exponential(depth[2]))


@inline
def _add_sky(
    world: World,
    rays: Rays,
    at: Hits,
    weight: Triple,
    mask: Mask,
    sample: Sample,
    slot: int,
    scratch: Scratch,
) -> None:
    sky, first = world.uniforms[0].sky, 0 * slot  # a literal would compile `add_texture` again
    if sky == NO_TEXTURE:
        add_radiance(sample, mask, weight * vector(world.uniforms[0].background))
    else:
        describe_misses(rays, mask, at)
        layout = first + ON_GLOBE
        add_texture(world, sky, first, layout, weight, mask, rays, at, sample, slot, scratch)


@inline
def _add_surface(
    world: World,
    material: Material,
    rays: Rays,
    at: Hits,
    weight: Triple,
    mask: Mask,
    sample: Sample,
    slot: int,
    scratch: Scratch,
) -> None:
    """Add the light that a surface reflects, and its emission."""
    spot = get(sample.spot[0]), get(sample.spot[1])
    tinted, specular = shade(world.lighting, material, at, at.lights, at.spots)
    if sample.unshadowed and material.is_lit:
        shadowed, tinted = tinted, shade_in_the_open(world, material, sample, at)
        put_where(sample.shadowing, mask, (shadowed + DARK) / (tinted + DARK))
    if material.is_microfacet:
        for light in world.lighting.surroundings:
            more = glossy_reflection(light, material, at, spot[0], spot[1])
            tinted, specular = tinted + more.tinted, specular + more.specular
    solid = weight * (1 - get(at.transmission))
    add_radiance(sample, mask, solid * specular * get(at.opacity))
    for map in range(EMISSION_MAP + 1 if highest(vector(material.emission)) > 0 else 1):
        gain, texture = solid * tinted * get(at.colour), material.maps[map]
        if map == EMISSION_MAP:
            gain = weight * get(at.opacity) * vector(material.emission)
        if texture == NO_TEXTURE or (map == COLOUR_MAP and reads_colour_at_points(material)):
            add_radiance(sample, mask, gain)
            continue
        layout = ON_GLOBE if material.is_sphere else IN_CHART if map == COLOUR_MAP else 0
        seen, uv_set = mask & (strongest(gain) > 0), material.uv_sets[map]
        if bits(seen):
            add_texture(world, texture, uv_set, layout, gain, seen, rays, at, sample, slot, scratch)
