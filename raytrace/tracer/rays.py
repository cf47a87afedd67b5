"""Follow one bundle from the camera through mirrors, glass and translucent surfaces.

What it sees comes out as *terms*: fragments with a gain and an affine mapping but no shape yet, so
that any integrator can filter their textures afterwards. Only the textures that steer the ray, an
alpha channel or a mirror's pattern, are read on the way, by the caller's

    look_up(world, batch, index, sample) -> the colour of term `index` over the sample's footprint
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, highest, local_array, pack, single, store
from raytrace.geometry.vectors import cross, dot, length, unit, vector, with_last
from raytrace.scene.environment import sky_coordinates
from raytrace.scene.lighting import towards
from raytrace.scene.world import DIFFUSE, GLASS, MIRROR, PLANE, QUAD, TRIANGLE
from raytrace.texture.fragments import NO_TEXTURE, UNBOUNDED
from raytrace.tracer.bundles import (
    BUNDLE,
    CONTACT,
    HAIR,
    bounce,
    close_seam,
    fresnel,
    map_contact,
    touch,
)
from raytrace.tracer.casting import MISS, Hit, next_hit, no_hit
from raytrace.tracer.exact import Batch
from raytrace.tracer.layers import DIMMEST
from raytrace.tracer.pencil import camera_ray, pencil_of
from raytrace.tracer.shading import OWN, illuminate, light_from
from raytrace.tracer.shot import MAX_BOUNCES, World

MOST_SEGMENTS = 48
MOST_TERMS = 3 * MOST_SEGMENTS + 1
FAINT = 0.002  # a ray that carries less than this is dropped
TELLING = 0.06  # and a probe drops one that carries less than this
PROBE = -1.0  # the size of a sample of which only the signature is wanted
_WAITING = MOST_SEGMENTS + 2


class Sample(NamedTuple):
    x: float
    y: float
    size: float  # the side of its footprint on the screen: 0 for a point, or PROBE
    lights: int  # a bit for each that counts, and OWN


class Traced(NamedTuple):
    count: int  # type: ignore[assignment]  # of terms, those before included
    signature: int  # a hash of the faces and shadows that it met: it changes at an edge
    segments: int


@routine
def trace(
    look_up: Callable[..., Any],
    world: World,
    view: Record,
    sample: Sample,
    batch: Batch,
    count: int,
) -> Traced:
    """Append the terms of one sample, up to MOST_TERMS."""
    waiting, contact = local_array(_WAITING, BUNDLE), local_array(1, CONTACT)[0]
    bundle, shot, rays = waiting[_WAITING - 1], world.shot[0], 3 if sample.size > 0 else 1
    _start(view, sample, rays, waiting[0])
    top, segments, signature = 1, 0, 0
    while top and segments < MOST_SEGMENTS:
        top, segments = top - 1, segments + 1
        waiting[_WAITING - 1] = waiting[top]
        weight, after = vector(bundle.weight), Hit(bundle.distance, MISS, bundle.rank)
        if sample.size == PROBE and highest(weight) <= TELLING:
            continue
        hit = next_hit(
            world, vector(bundle.origins), vector(bundle.directions), after, np.inf, False
        )
        if hit.face == MISS:
            if bundle.bounces or shot.shows_sky:
                count = _add_sky(world, bundle, contact, sample, batch, count)
            continue

        face = world.faces[hit.face]
        body = world.bodies[face.body]
        touch(world, face, bundle, hit.distance, rays, contact)
        colour, texel = vector(contact.colour), pack((1, 1, 1, 1))
        if body.translucent or body.kind >= MIRROR:
            texel = _texel(look_up, world, face, contact, sample, batch, count)
        opacity, lit = (colour * texel)[3], 0
        if body.translucent and top < _WAITING - 4:
            waiting[top] = bundle
            waiting[top].distance, waiting[top].rank = hit.distance, hit.rank
            top += _carries(waiting[top], weight * (1 - opacity))
        if body.kind >= MIRROR:
            count = _add(
                batch,
                count,
                weight * pack((0, 0, 0, opacity * (sample.lights & OWN != 0))),
                NO_TEXTURE,
            )
            if bundle.bounces < MAX_BOUNCES and top < _WAITING - 3:
                top = _scatter(world, face, bundle, contact, rays, colour * texel, waiting, top)
        else:
            illumination, shine, lit = _light(
                look_up, world, face, bundle, contact, sample, batch, count
            )
            _map(world, face, contact, 0, sample, batch.mappings[count])
            count = _add(batch, count, weight * colour * illumination, body.texture)
            count = _add(batch, count, weight * shine * opacity, NO_TEXTURE)
        if highest(vector(body.emission)) > 0 and sample.lights & OWN:
            _map(world, face, contact, 2, sample, batch.mappings[count])
            count = _add(
                batch, count, weight * vector(body.emission) * opacity, body.emission_texture
            )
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
def _add(batch: Batch, count: int, gain: Lanes, texture: int) -> int:
    fragment, mapping = batch.fragments[count], batch.mappings[count]
    store(fragment.gain, 0, single(gain))
    fragment.mapping, mapping.texture, mapping.surface = count, texture, -1 - count
    mapping.brightness = max(highest(with_last(gain, 0.0)), DIMMEST)
    return count + (highest(gain) > 0)


@inline
def _map(
    world: World, face: Record, contact: Record, first: int, sample: Sample, mapping: Record
) -> None:
    map_contact(contact, first, sample.x, sample.y, 3 if sample.size > 0 else 1, mapping)
    bounds = vector(world.vertices[face.vertices[0]].bounds)
    store(mapping.bounds, 0, bounds if first == 0 else pack(UNBOUNDED))


@inline
def _add_sky(
    world: World, bundle: Record, contact: Record, sample: Sample, batch: Batch, count: int
) -> int:
    shot, weight = world.shot[0], with_last(vector(bundle.weight), 0.0)
    if shot.sky == NO_TEXTURE or sample.size == PROBE:
        return _add(batch, count, weight * vector(shot.background), NO_TEXTURE)
    rays = 3 if sample.size > 0 else 1
    for ray in range(rays):
        s, t = sky_coordinates(vector(bundle.directions, ray))
        store(contact.coordinates, 4 * ray, pack((s, t, 0.0, 0.0)))
    close_seam(contact)
    map_contact(contact, 0, sample.x, sample.y, rays, batch.mappings[count])
    store(batch.mappings[count].bounds, 0, pack((-np.inf, 0.0, np.inf, 1.0)))
    return _add(batch, count, weight, shot.sky)


@inline
def _texel(
    look_up: Callable[..., Any],
    world: World,
    face: Record,
    contact: Record,
    sample: Sample,
    batch: Batch,
    free: int,
) -> Lanes:
    """The texture at a contact, using term `free` as scratch. A probe sees half of every texel."""
    texture = world.bodies[face.body].texture
    if texture == NO_TEXTURE or sample.size == PROBE:
        return pack((1, 1, 1, 1)) * (1.0 if texture == NO_TEXTURE else 0.5)
    _map(world, face, contact, 0, sample, batch.mappings[free])
    _add(batch, free, pack((1, 1, 1, 1)), texture)
    return look_up(world, batch, free, sample)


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


@inline
def _light(
    look_up: Callable[..., Any],
    world: World,
    face: Record,
    bundle: Record,
    contact: Record,
    sample: Sample,
    batch: Batch,
    free: int,
) -> tuple[Lanes, Lanes, int]:
    """What `illuminate` gives, with shadow rays, and a bit for each light that is not blocked."""
    body, point, normal = world.bodies[face.body], vector(contact.points), vector(contact.normals)
    to_eye, lit = -vector(bundle.directions), 0
    illumination, shine = illuminate(world, body, point, normal, to_eye, sample.lights & OWN)
    for index in range(len(world.lights) if body.kind == DIFFUSE else 0):
        if not sample.lights >> index & 1:
            continue
        more, more_shine = light_from(world.lights[index], body, point, normal, to_eye)
        if highest(more) > 0:
            share = _visibility(
                look_up, world, face, contact, world.lights[index], sample, batch, free
            )
            illumination, shine = illumination + more * share, shine + more_shine * share
            lit |= (share == 1) << index
    return illumination, shine, lit


@inline
def _visibility(
    look_up: Callable[..., Any],
    world: World,
    face: Record,
    contact: Record,
    light: Record,
    sample: Sample,
    batch: Batch,
    free: int,
) -> float:
    """The share of a light that reaches a contact. See `shadows` for faces turned from it."""
    bundle, blocker = local_array(1, BUNDLE)[0], local_array(1, CONTACT)[0]
    facing, rays = vector(contact.facing), 3 if sample.size > 0 else 1
    dips = dot(facing, towards(light, vector(contact.points))) <= 0
    lift = world.shot[0].tie * length(vector(contact.points)) * (-1 if dips else 1)
    for ray in range(rays):
        origin = vector(contact.points, ray) + lift * facing
        store(bundle.origins, 4 * ray, origin)
        store(bundle.directions, 4 * ray, towards(light, origin))
    origin, direction = vector(bundle.origins), vector(bundle.directions)
    hit, share, limit = no_hit(0.0), 1.0, 1.0 if light.place[3] else np.inf
    for _ in range(MOST_SEGMENTS):
        hit = next_hit(world, origin, direction, hit, limit, True)
        if hit.face == MISS:
            break
        other = world.faces[hit.face]
        lit_side = dot(cross(vector(other.u), vector(other.v)), direction) > 0
        if dips and other.body == face.body and lit_side == contact.front:
            continue
        if not world.bodies[other.body].translucent:
            return 0.0
        touch(world, other, bundle, hit.distance, rays, blocker)
        share *= (
            1
            - (
                vector(blocker.colour) * _texel(look_up, world, other, blocker, sample, batch, free)
            )[3]
        )
    return share
