"""Follow a bundle from the camera through mirrors, glass and translucent surfaces: see `terms`."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, highest, local_array, pack, store
from raytrace.geometry.vectors import dot, length, unit, vector, with_last
from raytrace.scene.compiled import GLASS, MIRROR, PLANE, QUAD, TRIANGLE
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.bundles import BUNDLE, CONTACT, HAIR, bounce, fresnel, touch
from raytrace.tracer.casting import MISS, Hit, next_hit
from raytrace.tracer.exact import Batch
from raytrace.tracer.pencil import camera_ray, pencil_of
from raytrace.tracer.shading import OWN
from raytrace.tracer.shadow_rays import light_at
from raytrace.tracer.shot import MAX_BOUNCES, World
from raytrace.tracer.terms import (
    PROBE,
    LookUp,
    Sample,
    add_sky,
    add_term,
    map_term,
    rays_of,
    read_texel,
)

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
    waiting, contact = local_array(_WAITING, BUNDLE), local_array(1, CONTACT)[0]
    bundle, shot, rays = waiting[_WAITING - 1], world.shot[0], rays_of(sample)
    _start(view, sample, rays, waiting[0])
    top, segments, signature = 1, 0, 0
    while top and segments < MOST_SEGMENTS:
        top, segments = top - 1, segments + 1
        waiting[_WAITING - 1] = waiting[top]
        weight, after = vector(bundle.weight), Hit(bundle.distance, MISS, bundle.rank)
        if sample.size == PROBE and highest(weight) <= TELLING:
            continue
        origin, direction = vector(bundle.origins), vector(bundle.directions)
        hit = next_hit(world, origin, direction, after, np.inf, False)
        if hit.face == MISS:
            if bundle.bounces or shot.shows_sky:
                count = add_sky(world, bundle, contact, sample, batch, count)
            continue

        face = world.faces[hit.face]
        body = world.bodies[face.body]
        touch(world, face, bundle, hit.distance, rays, contact)
        colour, texel = vector(contact.colour), pack((1, 1, 1, 1))
        if body.translucent or body.kind >= MIRROR:
            texel = read_texel(look_up, world, face, contact, sample, batch, count)
        opacity, lit = (colour * texel)[3], 0
        if body.translucent and top < _WAITING - 4:
            waiting[top] = bundle
            waiting[top].distance, waiting[top].rank = hit.distance, hit.rank
            top += _carries(waiting[top], weight * (1 - opacity))
        if body.kind >= MIRROR:
            covers = opacity * (sample.lights & OWN != 0)
            count = add_term(batch, count, weight * pack((0, 0, 0, covers)), NO_TEXTURE)
            if bundle.bounces < MAX_BOUNCES and top < _WAITING - 3:
                top = _scatter(world, face, bundle, contact, rays, colour * texel, waiting, top)
        else:
            illumination, shine, lit = light_at(
                look_up, world, face, bundle, contact, sample, batch, count
            )
            map_term(world, face, contact, 0, sample, batch.mappings[count])
            count = add_term(batch, count, weight * colour * illumination, body.texture)
            count = add_term(batch, count, weight * shine * opacity, NO_TEXTURE)
        if highest(vector(body.emission)) > 0 and sample.lights & OWN:
            map_term(world, face, contact, 2, sample, batch.mappings[count])
            glow = weight * vector(body.emission) * opacity
            count = add_term(batch, count, glow, body.emission_texture)
        facet = hit.face if face.shape == TRIANGLE and not body.smooth else -1 - face.body
        signature = ((signature * 1_000_003 + facet) * 31 + contact.front) * 1_000_003 + lit + 1
    return Traced(count, signature, segments)


@inline
def _start(view: Record, sample: Sample, rays: int, bundle: Record) -> None:
    for ray in range(rays):
        x, y = sample.x + HAIR * (ray == 1), sample.y + HAIR * (ray == 2)
        origin, direction = camera_ray(pencil_of(view), x, y)
        store(bundle.origins, 4 * ray, origin)
        store(bundle.directions, 4 * ray, direction)
    store(bundle.weight, 0, pack((1, 1, 1, 1)))
    bundle.bounces, bundle.distance, bundle.rank = 0, 0.0, -1


@inline
def _carries(bundle: Record, weight: Lanes) -> bool:
    store(bundle.weight, 0, weight)
    return highest(weight) > FAINT


@inline
def _scatter(
    world: World,
    face: Record,
    bundle: Record,
    contact: Record,
    rays: int,
    colour: Lanes,
    waiting: Record,
    top: int,
) -> int:
    """Queue the reflection, and for glass the refraction. A quad or plane is a thin pane."""
    body, weight = world.bodies[face.body], with_last(vector(bundle.weight), 0.0)
    lift = world.shot[0].tie * length(vector(contact.points))
    bounce(bundle, contact, rays, lift, 0.0, waiting[top])
    if body.kind != GLASS:
        return top + _carries(waiting[top], weight * colour)
    thin = face.shape == QUAD or face.shape == PLANE
    entering = thin or contact.front != 0
    ratio = 1 / body.ior if entering else body.ior
    reflected = fresnel(abs(dot(unit(vector(bundle.directions)), vector(contact.normals))), ratio)
    if thin:
        reflected, ratio = 2 * reflected / (1 + reflected), 1.0
    top += _carries(waiting[top], weight * (reflected * colour[3]))
    bounce(bundle, contact, rays, lift, ratio, waiting[top])
    through = weight * colour if entering else weight * colour[3]
    return top + _carries(waiting[top], through * (1 - reflected))
