"""A ray's sample, and the record of what it sees.

That comes out as *terms*: fragments with a gain and an affine mapping but no shape yet, so
that any integrator can filter their textures afterwards. Only the textures that steer the ray, an
alpha channel or a mirror's pattern, are read on the way, by the caller's

    look_up(world, batch, index, sample) -> the colour of term `index` over the sample's footprint
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, highest, pack, single, store
from raytrace.geometry.vectors import vector, with_last
from raytrace.shading.latlong import sky_coordinates
from raytrace.texture.fragments import NO_TEXTURE, UNBOUNDED
from raytrace.tracer.beam.components import DIMMEST
from raytrace.tracer.beam.exact import Batch
from raytrace.tracer.ray.differentials import close_seam, map_contact
from raytrace.tracer.world import World

PROBE = -1.0  # the size of a sample of which only the signature is wanted

LookUp: TypeAlias = Callable[..., Lanes]


class Sample(NamedTuple):
    x: float
    y: float
    size: float  # the side of its footprint on the screen: 0 for a point, or PROBE
    lights: int  # a bit for each that counts, and OWN


@inline
def rays_of(sample: Sample) -> int:
    """A footprint takes a differential of three rays."""
    return 3 if sample.size > 0 else 1


@inline
def add_term(batch: Batch, count: int, gain: Lanes, texture: int) -> int:
    fragment, mapping = batch.fragments[count], batch.mappings[count]
    store(fragment.gain, 0, single(gain))
    fragment.mapping, mapping.texture, mapping.surface = count, texture, -1 - count
    mapping.brightness = max(highest(with_last(gain, 0.0)), DIMMEST)
    return count + (highest(gain) > 0)


@inline
def map_term(
    world: World, face: Record, interaction: Record, first: int, sample: Sample, mapping: Record
) -> None:
    map_contact(interaction, first, sample.x, sample.y, rays_of(sample), mapping)
    bounds = vector(world.vertices[face.vertices[0]].bounds)
    store(mapping.bounds, 0, bounds if first == 0 else pack(UNBOUNDED))


@inline
def add_sky(
    world: World,
    differential: Record,
    interaction: Record,
    sample: Sample,
    batch: Batch,
    count: int,
) -> int:
    uniforms, weight = world.uniforms[0], with_last(vector(differential.weight), 0.0)
    if uniforms.sky == NO_TEXTURE or sample.size == PROBE:
        return add_term(batch, count, weight * vector(uniforms.background), NO_TEXTURE)
    rays = rays_of(sample)
    for ray in range(rays):
        s, t = sky_coordinates(vector(differential.directions, ray))
        store(interaction.coordinates, 4 * ray, pack((s, t, 0.0, 0.0)))
    close_seam(interaction)
    map_contact(interaction, 0, sample.x, sample.y, rays, batch.mappings[count])
    store(batch.mappings[count].bounds, 0, pack((-np.inf, 0.0, np.inf, 1.0)))
    return add_term(batch, count, weight, uniforms.sky)


@inline
def read_texel(
    look_up: LookUp,
    world: World,
    face: Record,
    interaction: Record,
    sample: Sample,
    batch: Batch,
    free: int,
) -> Lanes:
    """The texture at a hit, using term `free` as scratch. A probe sees half of every texel."""
    texture = world.materials[face.material].texture
    if texture == NO_TEXTURE or sample.size == PROBE:
        return pack((1, 1, 1, 1)) * (1.0 if texture == NO_TEXTURE else 0.5)
    map_term(world, face, interaction, 0, sample, batch.mappings[free])
    add_term(batch, free, pack((1, 1, 1, 1)), texture)
    return look_up(world, batch, free, sample)
