"""The light at a point that a ray has met, with a ray from there to each light."""

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, highest, local_array, store
from raytrace.geometry.vectors import cross, dot, length, vector
from raytrace.scene.compiled import DIFFUSE
from raytrace.shading.lighting import towards
from raytrace.tracer.beam.exact import Batch
from raytrace.tracer.ray.casting import MISS, next_hit, no_hit
from raytrace.tracer.ray.differentials import DIFFERENTIAL, INTERACTION, touch
from raytrace.tracer.ray.lookups import LookUp, Sample, rays_of, read_texel
from raytrace.tracer.shading import OWN, illuminate, light_from
from raytrace.tracer.world import World

MOST_BLOCKERS = 48  # translucent surfaces on the way to a light; any more are left out


@inline
def light_at(
    look_up: LookUp,
    world: World,
    face: Record,
    differential: Record,
    interaction: Record,
    sample: Sample,
    batch: Batch,
    free: int,
) -> tuple[Lanes, Lanes, int]:
    """What `illuminate` gives, with shadow rays, and a bit for each light that is not blocked."""
    material, point, normal = (
        world.materials[face.material],
        vector(interaction.points),
        vector(interaction.normals),
    )
    to_eye, lit = -vector(differential.directions), 0
    illumination, specular = illuminate(world, material, point, normal, to_eye, sample.lights & OWN)
    for index in range(len(world.lights) if material.kind == DIFFUSE else 0):
        if not sample.lights >> index & 1:
            continue
        light = world.lights[index]
        more, more_specular = light_from(light, material, point, normal, to_eye)
        if highest(more) > 0:
            share = _visibility(look_up, world, face, interaction, light, sample, batch, free)
            illumination, specular = illumination + more * share, specular + more_specular * share
            lit |= (share == 1) << index
    return illumination, specular, lit


@inline
def _visibility(
    look_up: LookUp,
    world: World,
    face: Record,
    interaction: Record,
    light: Record,
    sample: Sample,
    batch: Batch,
    free: int,
) -> float:
    """The share of a light that reaches a interaction. See `shadows` for faces turned from it."""
    differential, blocker = local_array(1, DIFFERENTIAL)[0], local_array(1, INTERACTION)[0]
    facing, rays = vector(interaction.facing), rays_of(sample)
    dips = dot(facing, towards(light, vector(interaction.points))) <= 0
    lift = world.uniforms[0].tie * length(vector(interaction.points)) * (-1 if dips else 1)
    for ray in range(rays):
        origin = vector(interaction.points, ray) + lift * facing
        store(differential.origins, 4 * ray, origin)
        store(differential.directions, 4 * ray, towards(light, origin))
    origin, direction = vector(differential.origins), vector(differential.directions)
    hit, share, limit = no_hit(0.0), 1.0, 1.0 if light.place[3] else np.inf
    for _ in range(MOST_BLOCKERS):
        hit = next_hit(world, origin, direction, hit, limit, True)
        if hit.face == MISS:
            break
        other = world.faces[hit.face]
        lit_side = dot(cross(vector(other.u), vector(other.v)), direction) > 0
        if dips and other.material == face.material and lit_side == interaction.front:
            continue
        if not world.materials[other.material].translucent:
            return 0.0
        touch(world, other, differential, hit.distance, rays, blocker)
        texel = read_texel(look_up, world, other, blocker, sample, batch, free)
        share *= 1 - blocker.colour[3] * texel[3]
    return share
