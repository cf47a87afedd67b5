"""Follow a ray from the camera through mirrors, glass and translucent surfaces: see `terms`."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, highest, local_array, pack, store
from raytrace.geometry.vectors import dot, length, unit, vector, with_last
from raytrace.scene.compiled import GLASS, MIRROR, PLANE, QUAD, TRIANGLE
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.beam.beam import beam_of, camera_ray
from raytrace.tracer.beam.exact import Batch
from raytrace.tracer.ray.casting import MISS, Hit, next_hit
from raytrace.tracer.ray.differentials import (
    DIFFERENTIAL,
    HAIR,
    INTERACTION,
    bounce,
    fresnel,
    touch,
)
from raytrace.tracer.ray.lookups import (
    PROBE,
    LookUp,
    Sample,
    add_sky,
    add_term,
    map_term,
    rays_of,
    read_texel,
)
from raytrace.tracer.ray.shadows import light_at
from raytrace.tracer.shading import OWN
from raytrace.tracer.world import MAX_BOUNCES, World

MOST_SEGMENTS = 48
MOST_TERMS = 3 * MOST_SEGMENTS + 1
FAINT = 0.002  # a ray that carries less than this is dropped
TELLING = 0.06  # and a probe drops one that carries less than this
_WAITING = MOST_SEGMENTS + 2


class Traced(NamedTuple):
    count: int  # type: ignore[assignment]  # of terms, those before included
    signature: int  # a hash of the faces and shadows that it met: it changes at an edge
    segments: int


@routine
def trace(
    look_up: LookUp, world: World, view: Record, sample: Sample, batch: Batch, count: int
) -> Traced:
    """Append the terms of one sample, up to MOST_TERMS."""
    waiting, interaction = local_array(_WAITING, DIFFERENTIAL), local_array(1, INTERACTION)[0]
    differential, uniforms, rays = waiting[_WAITING - 1], world.uniforms[0], rays_of(sample)
    _start(view, sample, rays, waiting[0])
    top, segments, signature = 1, 0, 0
    while top and segments < MOST_SEGMENTS:
        top, segments = top - 1, segments + 1
        waiting[_WAITING - 1] = waiting[top]
        weight, after = (
            vector(differential.weight),
            Hit(differential.distance, MISS, differential.rank),
        )
        if sample.size == PROBE and highest(weight) <= TELLING:
            continue
        origin, direction = vector(differential.origins), vector(differential.directions)
        hit = next_hit(world, origin, direction, after, np.inf, False)
        if hit.face == MISS:
            if differential.bounces or uniforms.shows_sky:
                count = add_sky(world, differential, interaction, sample, batch, count)
            continue

        face = world.faces[hit.face]
        material = world.materials[face.material]
        touch(world, face, differential, hit.distance, rays, interaction)
        colour, texel = vector(interaction.colour), pack((1, 1, 1, 1))
        if material.translucent or material.kind >= MIRROR:
            texel = read_texel(look_up, world, face, interaction, sample, batch, count)
        opacity, lit = (colour * texel)[3], 0
        if material.translucent and top < _WAITING - 4:
            waiting[top] = differential
            waiting[top].distance, waiting[top].rank = hit.distance, hit.rank
            top += _carries(waiting[top], weight * (1 - opacity))
        if material.kind >= MIRROR:
            covers = opacity * (sample.lights & OWN != 0)
            count = add_term(batch, count, weight * pack((0, 0, 0, covers)), NO_TEXTURE)
            if differential.bounces < MAX_BOUNCES and top < _WAITING - 3:
                top = _scatter(
                    world, face, differential, interaction, rays, colour * texel, waiting, top
                )
        else:
            illumination, specular, lit = light_at(
                look_up, world, face, differential, interaction, sample, batch, count
            )
            map_term(world, face, interaction, 0, sample, batch.mappings[count])
            count = add_term(batch, count, weight * colour * illumination, material.texture)
            count = add_term(batch, count, weight * specular * opacity, NO_TEXTURE)
        if highest(vector(material.emission)) > 0 and sample.lights & OWN:
            map_term(world, face, interaction, 2, sample, batch.mappings[count])
            glow = weight * vector(material.emission) * opacity
            count = add_term(batch, count, glow, material.emission_texture)
        facet = hit.face if face.shape == TRIANGLE and not material.smooth else -1 - face.material
        signature = ((signature * 1_000_003 + facet) * 31 + interaction.front) * 1_000_003 + lit + 1
    return Traced(count, signature, segments)


@inline
def _start(view: Record, sample: Sample, rays: int, differential: Record) -> None:
    for ray in range(rays):
        x, y = sample.x + HAIR * (ray == 1), sample.y + HAIR * (ray == 2)
        origin, direction = camera_ray(beam_of(view), x, y)
        store(differential.origins, 4 * ray, origin)
        store(differential.directions, 4 * ray, direction)
    store(differential.weight, 0, pack((1, 1, 1, 1)))
    differential.bounces, differential.distance, differential.rank = 0, 0.0, -1


@inline
def _carries(differential: Record, weight: Lanes) -> bool:
    store(differential.weight, 0, weight)
    return highest(weight) > FAINT


@inline
def _scatter(
    world: World,
    face: Record,
    differential: Record,
    interaction: Record,
    rays: int,
    colour: Lanes,
    waiting: Record,
    top: int,
) -> int:
    """Queue the reflection, and for glass the refraction. A quad or plane is a thin pane."""
    material, weight = world.materials[face.material], with_last(vector(differential.weight), 0.0)
    lift = world.uniforms[0].tie * length(vector(interaction.points))
    bounce(differential, interaction, rays, lift, 0.0, waiting[top])
    if material.kind != GLASS:
        return top + _carries(waiting[top], weight * colour)
    thin = face.shape == QUAD or face.shape == PLANE
    entering = thin or interaction.front != 0
    ratio = 1 / material.ior if entering else material.ior
    reflected = fresnel(
        abs(dot(unit(vector(differential.directions)), vector(interaction.normals))), ratio
    )
    if thin:
        reflected, ratio = 2 * reflected / (1 + reflected), 1.0
    top += _carries(waiting[top], weight * (reflected * colour[3]))
    bounce(differential, interaction, rays, lift, ratio, waiting[top])
    through = weight * colour if entering else weight * colour[3]
    return top + _carries(waiting[top], through * (1 - reflected))
