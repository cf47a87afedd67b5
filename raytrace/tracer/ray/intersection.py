"""Test one face against the rays of a packet."""

import typing

import numpy as np

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    count_bits,
    highest,
    int32,
    minimum,
    splat,
    sqrt,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import Mask, Triple, dots, get, like, put_where
from raytrace.geometry.directions import normalized
from raytrace.geometry.vectors import Vector
from raytrace.shading.latlong import globe_points, off_the_poles
from raytrace.shading.material import COLOUR_MAP
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.texture.points import read_texels
from raytrace.tracer.geometry import PLANE, QUAD, SPHERE, TRIANGLE, Face
from raytrace.tracer.ray.bounds import may_meet, plane_normal
from raytrace.tracer.ray.flats import with_planes
from raytrace.tracer.ray.packets import DEAD, Line, Packet, Planes, Rays, Scratch
from raytrace.tracer.ray.segments import hide_points, shrink_segments
from raytrace.tracer.surface import colour_axes, image_axes, locate
from raytrace.tracer.world import World, corner_of

SEAM = 0.5  # faces overlap by this share of the tie, so that no ray slips between two
GLANCING = 1e4  # the most that a glancing ray widens the tie by, or it would hit far from its face
FEW_RECORDS = 3  # so few are tested one by one sooner than all at once, by their sweeps
CLEARANCE = 4.0  # a shadow ray stops this many ties short of its light, which may lie on a face


# What rays are cast for. Numba would compile `cast` again for each plain int, as a literal.
SIGHT, SHADOW, SOFT_SHADOW = typing.cast(list[int], np.arange(3))


class _Crossing(typing.NamedTuple):
    """Where eight rays reach a surface."""

    point: Triple
    distance: Lanes
    slack: Lanes  # how far off that distance may be
    met: Mask  # whether they are on the face, and short of their hits so far
    front: Mask


@inline
def intersect(
    world: World, index: int, packet: Packet, scratch: Scratch, records: int, purpose: int
) -> None:
    """Note the hits of the records whose bits are set."""
    face, tie, bundle = world.faces[index], world.uniforms[0].tie, scratch.bundle[0]
    material, corner = world.materials[face.material], corner_of(world, face)
    seam = 0.0 if purpose != SIGHT and material.translucent else SEAM
    flat = with_planes(world, index, scratch)
    if purpose == SOFT_SHADOW:
        is_solid = not (material.translucent or face.shape == SPHERE)
        left = records
        while left:
            turn, left = trailing_zeros(left), left & left - 1
            rays, line = packet[turn], scratch.lines[turn]
            if not is_solid:
                shrink_segments(face, corner, line, rays)
                continue
            height = _depth(flat.planes, 0, get(line.origin)) * flat.scale
            if hide_points(face, material, corner, height, line, rays):
                bundle.longest[turn] = highest(get(rays.distance))
        if is_solid:
            return

    # Most records miss a small face. They are sifted out first, by a loop that does not branch.
    if face.shape == SPHERE:
        records *= 0x101  # it has a near side, then a far one
    elif face.shape == TRIANGLE:
        if count_bits(records) > FEW_RECORDS:
            records &= may_meet(bundle, flat.planes, tie)
        left = records
        while left:
            turn, left = trailing_zeros(left), left & left - 1
            crossing = _cross_flat(
                TRIANGLE, flat.planes, scratch.lines[turn], packet[turn], tie, seam
            )
            records ^= (bits(crossing.met) == 0) << turn
    elif face.shape == QUAD and count_bits(records) > FEW_RECORDS:
        records &= may_meet(bundle, flat.planes, tie)
    while records:
        turn, records = trailing_zeros(records), records & records - 1
        rays, line = packet[turn & 7], scratch.lines[turn & 7]
        if face.shape == SPHERE:
            crossing = _cross_sphere(corner, face.u[0], turn > 7, line, rays, tie)
        else:
            crossing = _cross_flat(face.shape, flat.planes, line, rays, tie, seam)
        if bits(crossing.met) and _meet(world, index, rays, crossing, purpose != SIGHT):
            bundle.longest[turn & 7] = highest(get(rays.distance))


@inline
def _cross_flat(
    shape: int, planes: Planes, line: Line, rays: Rays, tie: float, seam: float
) -> _Crossing:
    origin = get(line.origin)
    inverse = 1 / dots(get(line.direction), plane_normal(planes, 0, origin))
    point, distance, slack, met, front = _at(
        -_depth(planes, 0, origin) * inverse, inverse, line, rays, tie
    )
    if shape != PLANE:
        inside = minimum(_depth(planes, 1, point), _depth(planes, 2, point))
        inside = minimum(inside, _depth(planes, 3, point))
        if shape == QUAD:
            inside = minimum(inside, _depth(planes, 4, point))
        met &= inside >= -seam * slack
    return _Crossing(point, distance, slack, met, front)


@inline
def _at(distance: Lanes, inverse: Lanes, line: Line, rays: Rays, tie: float) -> _Crossing:
    """`inverse` is 1 / (direction · normal): rounding moves a glancing hit further along a face."""
    slack = (get(line.reach) + distance) * minimum(absolute(inverse), GLANCING) * tie
    met = (distance > 0) & (distance < get(rays.distance) + slack)
    point = get(line.origin) + get(line.direction) * distance
    return _Crossing(point, distance, slack, met, inverse < 0)


@inline
def _depth(planes: Planes, row: int, point: Triple) -> Lanes:
    return dots(point, plane_normal(planes, row, point)) + planes[row, 3]


@inline
def _cross_sphere(
    centre: Vector, radius: float, far: bool, line: Line, rays: Rays, tie: float
) -> _Crossing:
    """A miss is at NaN. In float64, since a large sphere's centre is far from its hits."""
    offset, direction = like(centre, get(line.origin)) - centre, like(centre, get(line.direction))
    scale = 1 / dots(direction, direction)
    middle = -dots(offset, direction) * scale
    closest = offset + direction * middle
    half = sqrt((radius * radius - dots(closest, closest)) * scale)
    distance = like(line.origin, middle + half if far else middle - half)
    return _at(distance, like(distance, 1.0 if far else -1.0), line, rays, tie)


@inline
def _meet(world: World, index: int, rays: Rays, crossing: _Crossing, is_shadow: bool) -> bool:
    """Apply the rules of sides, ties and alpha to the rays that cross a face, and note the rest."""
    point, distance, slack, met, front = crossing
    face = world.faces[index]
    material, best = world.materials[face.material], get(rays.distance)
    if material.one_sided:  # it must face the eye, or the light
        met &= ~front if is_shadow else front
    if is_shadow:
        side = where(front, int32(splat(1, 8)), 0) + 2 * material.id
        met &= (distance < best - CLEARANCE * slack) & ~(get(rays.ignored) == side)
    else:
        start = get(rays.start)
        under = (get(rays.start_rank) > face.rank) & (distance > start - slack)
        met &= under | (distance > start + slack)
        met &= (distance < best - slack) | (get(rays.rank) < face.rank)
    if material.translucent and bits(met):
        opacity = like(best, opacity_at(world, face, point))
        met &= opacity > 0
        if is_shadow:
            put_where(rays.weight[0], met, get(rays.weight[0]) * (1 - opacity))
            met &= opacity >= 1
    if is_shadow:
        put_where(rays.distance, met, DEAD)
    else:
        put_where(rays.distance, met, distance)
        put_where(rays.face, met, index)
        put_where(rays.material, met, face.material)
        put_where(rays.rank, met, face.rank)
    return bits(met) != 0


@routine
def opacity_at(world: World, face: Face, point: Triple) -> Lanes:
    """Alpha is read at the very point, so that layers whose holes line up stay right."""
    material, corner = world.materials[face.material], corner_of(world, face)
    opacity, texture = like(corner, material.colour[3]), material.maps[COLOUR_MAP]
    if face.shape == SPHERE:
        s, t = globe_points(normalized(like(corner, point) - corner))
    else:
        a, b = locate(face, corner, point)
        if material.tinted:
            colour, along_u, along_v = colour_axes(world.vertices, face)
            opacity *= colour[3] + a * along_u[3] + b * along_v[3]
        first, per_u, per_v = image_axes(world.coordinates, face, 0)
        s, t = first[0] + a * per_u[0] + b * per_v[0], first[1] + a * per_u[1] + b * per_v[1]
    if texture != NO_TEXTURE:
        pyramid = world.table[texture, 0, 0]
        t = off_the_poles(pyramid, t) if face.shape == SPHERE else t
        opacity *= like(opacity, read_texels(pyramid, 0, s, t)[1])
    if material.cutoff > 0:
        opacity = where(opacity >= material.cutoff, like(opacity, 1.0), 0.0)
    return opacity
