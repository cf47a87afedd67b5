"""The light at a point that a ray has met, with a ray from there to each light."""

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, highest, local_array, store
from raytrace.geometry.vectors import cross, dot, length, vector
from raytrace.scene.compiled import DIFFUSE
from raytrace.scene.lighting import towards
from raytrace.tracer.bundles import BUNDLE, CONTACT, touch
from raytrace.tracer.casting import MISS, next_hit, no_hit
from raytrace.tracer.exact import Batch
from raytrace.tracer.shading import OWN, illuminate, light_from
from raytrace.tracer.shot import World
from raytrace.tracer.terms import LookUp, Sample, rays_of, read_texel

MOST_BLOCKERS = 48  # translucent surfaces on the way to a light; any more are left out


@inline
def light_at(
    look_up: LookUp,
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
        light = world.lights[index]
        more, more_shine = light_from(light, body, point, normal, to_eye)
        if highest(more) > 0:
            share = _visibility(look_up, world, face, contact, light, sample, batch, free)
            illumination, shine = illumination + more * share, shine + more_shine * share
            lit |= (share == 1) << index
    return illumination, shine, lit


@inline
def _visibility(
    look_up: LookUp,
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
    facing, rays = vector(contact.facing), rays_of(sample)
    dips = dot(facing, towards(light, vector(contact.points))) <= 0
    lift = world.shot[0].tie * length(vector(contact.points)) * (-1 if dips else 1)
    for ray in range(rays):
        origin = vector(contact.points, ray) + lift * facing
        store(bundle.origins, 4 * ray, origin)
        store(bundle.directions, 4 * ray, towards(light, origin))
    origin, direction = vector(bundle.origins), vector(bundle.directions)
    hit, share, limit = no_hit(0.0), 1.0, 1.0 if light.place[3] else np.inf
    for _ in range(MOST_BLOCKERS):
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
        texel = read_texel(look_up, world, other, blocker, sample, batch, free)
        share *= 1 - blocker.colour[3] * texel[3]
    return share
