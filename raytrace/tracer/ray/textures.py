"""The textures that a ray sees.

Visibility is sampled, but colour is still integrated. Each sample of a square owns one cell of a
grid, and takes the mean of the texture over that cell's footprint. The footprints tile the pixel's
own, so a smooth surface needs few rays, however fine its texture.
"""

import numpy as np

from raytrace.arrays import Records
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    count_bits,
    double,
    floor,
    load,
    local_array,
    maximum,
    minimum,
    pack,
    single,
    sqrt,
    store,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import Mask, Triple, dots, get, lanes_in, like, put, reinterpret
from raytrace.geometry.vectors import vector
from raytrace.shading.latlong import off_the_poles
from raytrace.shading.maps import apply_map
from raytrace.shading.material import COLOUR_MAP, EMISSION_MAP, Material
from raytrace.texture.fragments import NO_TEXTURE, UNBOUNDED
from raytrace.texture.points import approach_texels, read_boxes, read_texels
from raytrace.tracer.ray.packets import Hits, Lookups, Rays, Sample, Samples, Scratch
from raytrace.tracer.world import World

LONGEST = 1e9  # repeats; a longer footprint comes from a ray along its surface, and means nothing
WIDEST_TURN = 1 / 16  # of a globe; near a pole, a footprint that spans more is far from straight
WIDEST_FAN = 0.06  # in radians, between the rays at a cell's two sides
CARE = 2.0  # footprints are integrated within the tolerance over this,
DIMMEST = 0.1  # and as if they counted for at least this much

# What `add_texture` is told of a map.
ON_GLOBE, IN_CHART = 1, 2


@inline
def reads_colour_at_points(material: Material) -> bool:
    """Whether the colour map steers the ray, so that it cannot wait to be integrated."""
    return material.translucent or material.reflects


@inline
def _read_at_points(material: Material) -> int:
    """A bit for each such map."""
    waiting = 1 << EMISSION_MAP | (not reads_colour_at_points(material)) << COLOUR_MAP
    return material.has_maps & ~waiting


@inline
def approach_maps(world: World, rays: Rays, at: Hits) -> None:
    """Start to fetch the maps of a record's first lit hit, which will be read after its shadows."""
    material, last = world.materials[rays.material[trailing_zeros(at.lit)]], NO_TEXTURE
    pending = _read_at_points(material)
    while pending:
        map, pending = trailing_zeros(pending), pending & pending - 1
        if material.maps[map] != last:
            last, st = material.maps[map], at.st[material.uv_sets[map]]
            approach_texels(world.table[last, 0, 0], get(st[0]), get(st[1]))


@inline
def read_maps(table: Records, material: Material, at: Hits) -> None:
    """Apply every map that is read at points."""
    pending = _read_at_points(material)
    while pending:
        first = trailing_zeros(pending)
        texture, uv_set = material.maps[first], material.uv_sets[first]
        pyramid, s, t = table[texture, 0, 0], get(at.st[uv_set, 0]), get(at.st[uv_set, 1])
        t = off_the_poles(pyramid, t) if material.is_sphere else t
        (colour, alpha), others = read_texels(pyramid, 0, s, t), pending
        while others:  # several maps may be packed into one texture
            map, others = trailing_zeros(others), others & others - 1
            if material.maps[map] == texture and material.uv_sets[map] == uv_set:
                apply_map(material, map, like(at.point, colour), like(at.point, alpha), at)
                pending ^= 1 << map


@inline
def add_radiance(sample: Sample, mask: Mask, radiance: Triple) -> None:
    """A lane that is not finite, as from a light that lies on its very point, adds nothing."""
    finite = absolute(radiance[0] + radiance[1] + radiance[2]) < np.inf
    put(sample.radiance, get(sample.radiance) + where(mask & finite, radiance, 0.0))


@routine
def add_texture(
    world: World,
    texture: int,
    uv_set: int,
    layout: int,
    gain: Triple,
    mask: Mask,
    rays: Rays,
    at: Hits,
    sample: Sample,
    slot: int,
    scratch: Scratch,
) -> None:
    """Add gain × the texture's mean over each cell: now if it is small, and otherwise later."""
    lookups = scratch.lookups
    pyramid, slopes = world.table[texture, 0, 0], at.slopes[uv_set]
    s, t = get(at.st[uv_set, 0]), get(at.st[uv_set, 1])
    dsdx, dsdy, dtdx, dtdy = get(slopes[0]), get(slopes[1]), get(slopes[2]), get(slopes[3])
    x, to_x = _straight_part(sample, 0, get(rays.dddx))
    y, to_y = _straight_part(sample, 1, get(rays.dddy))
    centre_s, centre_t = (
        s + double(dsdx * to_x + dsdy * to_y),
        t + double(dtdx * to_x + dtdy * to_y),
    )
    dsdx, dsdy, dtdx, dtdy = dsdx * x, dsdy * y, dtdx * x, dtdy * y

    # An upright box with the footprint's own spread along each axis stands for a small one.
    wide, tall = sqrt(dsdx * dsdx + dsdy * dsdy), sqrt(dtdx * dtdx + dtdy * dtdy)
    usable = wide + tall < LONGEST
    if layout == ON_GLOBE:
        edge = double(absolute(dtdx) + absolute(dtdy)) + absolute(2 * centre_t - 1)
        usable &= (wide < WIDEST_TURN) & (edge < 1 - pyramid.interpolates / pyramid.height[0])
        t = off_the_poles(pyramid, t)
    wide, tall = single(wide) * pyramid.width[0], single(tall) * pyramid.height[0]
    small = maximum(wide, tall) <= (0.5 if pyramid.interpolates else 1.0)
    later = bits(mask & usable & ~small)
    if lookups.used[0] + count_bits(later) > len(lookups.targets):
        later = 0  # a point is as right, but noisier

    if bits(mask) != later:
        if pyramid.interpolates or not sample.count:
            colour, _ = read_texels(pyramid, 0, s, t)
        else:
            boxed = usable & small
            s, t = where(boxed, centre_s, s), where(boxed, centre_t, t)
            colour, _ = read_boxes(
                pyramid, 0, s, t, where(boxed, wide, 0.0), where(boxed, tall, 0.0)
            )
        add_radiance(sample, mask & ~lanes_in(later), gain * like(gain, colour))
    if later == 0:
        return

    # A cell may have count^¾ times the pixel's error: it is then read at the same level.
    brightness = maximum(maximum(gain[0], gain[1]), maximum(gain[2], DIMMEST))
    brightness *= CARE / np.sqrt(sample.count * np.sqrt(sample.count))
    rows = local_array(80, np.float64)
    for row, lanes in enumerate((dsdx, dsdy, dtdx, dtdy, gain[0], gain[1], gain[2], brightness)):
        store(rows, 8 * row, double(lanes))
    store(rows, 64, centre_s)
    store(rows, 72, centre_t)
    used = lookups.used[0]
    while later:
        lane, later = trailing_zeros(later), later & later - 1
        mapping, own = lookups.mappings[used], rows[lane:]
        store(mapping.matrix, 0, pack((own[0], own[8], own[64], 0, own[16], own[24], own[72], 0)))
        bounds = pack(UNBOUNDED)
        if layout == IN_CHART:
            bounds = vector(world.vertices[world.faces[rays.face[lane]].vertices[0]].bounds)
        store(mapping.bounds, 0, bounds)
        mapping.texture, mapping.brightness = texture, own[56]
        store(lookups.fragments[used].gain, 0, single(pack((own[32], own[40], own[48], 0))))
        lookups.targets[used] = 8 * slot + lane
        used += 1
    lookups.used[0] = used


@inline
def _straight_part(sample: Sample, axis: int, turn: Triple) -> tuple[Lanes, Lanes]:
    """Along one axis, the size of a sample's cell and the way to its centre.

    Where a curved surface has fanned the cell's rays out, the differentials no longer describe it.
    It is then halved about the sample, as often as needed, which adds noise but no bias.
    """
    cell, fan = get(sample.cell[axis]), dots(turn, turn)
    if bits(fan * cell * cell > WIDEST_FAN**2) == 0:
        return cell, get(sample.offset[axis])
    power_of_two = reinterpret(reinterpret(single(WIDEST_FAN / sqrt(fan))) & 0x7F800000)
    cell, within = minimum(like(cell, power_of_two), cell), get(sample.within[axis])
    return cell, where(cell > 0, (floor(within / cell) + 0.5) * cell - within, 0.0)


@kernel
def add_lookups(lookups: Lookups, samples: Samples) -> None:
    """Give the samples the textures that they have been waiting for."""
    for index in range(lookups.used[0]):
        colour = load(lookups.fragments[index].gain, 0, 4) * load(lookups.moments, 12 * index, 4)
        radiance, lane = samples[lookups.targets[index] >> 3].radiance, lookups.targets[index] & 7
        if abs(colour[0] + colour[1] + colour[2]) < np.inf:
            for channel in range(3):
                radiance[channel, lane] += colour[channel]
