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
    join,
    minimum,
    pack,
    splat,
    sqrt,
    store,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import Mask, Triple, dots, get, like, put_where
from raytrace.geometry.directions import normalized
from raytrace.geometry.vectors import Vector, cross, dot, vector
from raytrace.shading.latlong import globe_points, off_the_poles
from raytrace.shading.material import COLOUR_MAP
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.texture.points import read_texels
from raytrace.tracer.geometry import PLANE, QUAD, SPHERE, Face
from raytrace.tracer.ray.bounds import may_meet, plane_normal
from raytrace.tracer.ray.packets import DEAD, Packet, Planes, Rays, Scratch
from raytrace.tracer.ray.segments import hide_points, shrink_segments
from raytrace.tracer.surface import colour_axes, image_axes, locate
from raytrace.tracer.world import World, corner_of

SEAM = 0.5  # faces overlap by this share of the tie, so that no ray slips between two
CLEARANCE = 4.0  # a shadow ray stops this many ties short of its light, which may lie on a face


# What rays are cast for. Numba would compile `cast` again for each plain int, as a literal.
SIGHT, SHADOW, SOFT_SHADOW = typing.cast(list[int], np.arange(3))


@inline
def intersect(
    world: World, index: int, packet: Packet, scratch: Scratch, records: int, purpose: int
) -> None:
    """Note the hits of the records whose bits are set."""
    face, tie, bundle = world.faces[index], world.uniforms[0].tie, scratch.bundle[0]
    corner, planes, scale = corner_of(world, face), bundle.planes, 1.0
    if face.shape == SPHERE:
        records *= 0x101  # it has a near side, then a far one
    else:
        scale = _put_planes(face, corner, planes)
        if face.shape != PLANE and count_bits(records) > 1:
            records &= may_meet(bundle, planes, tie)
    material = world.materials[face.material]
    seam = 0.0 if purpose != SIGHT and material.translucent else SEAM
    by_segments = purpose == SOFT_SHADOW and not (material.translucent or face.shape == SPHERE)
    while records:
        turn, records = trailing_zeros(records), records & records - 1
        rays, line = packet[turn & 7], scratch.lines[turn & 7]
        origin, direction = get(line.origin), get(line.direction)
        if by_segments:
            changed = hide_points(
                face, material, corner, _depth(planes, 0, origin) * scale, line, rays
            )
        else:
            if purpose == SOFT_SHADOW:
                shrink_segments(face, corner, line, rays)
            if face.shape == SPHERE:
                distance = like(
                    origin, _sphere_root(corner, face.u[0], origin, direction, turn > 7)
                )
                inverse = like(origin, 1.0 if turn > 7 else -1.0)
            else:
                inverse = 1 / dots(direction, plane_normal(planes, 0, origin))
                distance = -_depth(planes, 0, origin) * inverse

            # Rounding moves a hit along the face by more, the more glancing the ray.
            slack = (get(line.reach) + distance) * absolute(inverse) * tie
            point, met = origin + direction * distance, distance < get(rays.distance) + slack
            met &= distance > 0
            if face.shape != SPHERE and face.shape != PLANE:
                inside = minimum(_depth(planes, 1, point), _depth(planes, 2, point))
                inside = minimum(inside, _depth(planes, 3, point))
                if face.shape == QUAD:
                    inside = minimum(inside, _depth(planes, 4, point))
                met &= inside >= -seam * slack
            changed = bits(met) != 0 and _meet(
                world, index, rays, point, distance, slack, met, inverse < 0, purpose != SIGHT
            )
        if changed:
            bundle.longest[turn & 7] = highest(get(rays.distance))


@inline
def _put_planes(face: Face, corner: Vector, planes: Planes) -> float:
    """A flat face's own plane, and one through each side, with normals of about unit length.

    Give what the first normal, u × v, was divided by.
    """
    u, v = vector(face.u), vector(face.v)
    normal = cross(u, v)
    first, second = cross(normal, u), cross(v, normal)
    third = -first if face.shape == QUAD else -first - second
    scales = 1 / pack((_size(normal), _size(first), _size(second), _size(third)))
    both = join(_through(normal * scales[0], corner), _through(first * scales[1], corner))
    store(planes, 0, like(planes, both))
    both = join(_through(second * scales[2], corner), _through(third * scales[3], corner + v))
    store(planes, 8, like(planes, both))
    if face.shape == QUAD:
        last = _through(second * -scales[2], corner + u)
        store(planes, 16, like(planes, join(last, last)))
    return _size(normal)


@inline
def _size(a: Vector) -> float:
    return max(max(abs(a[0]), abs(a[1])), abs(a[2]))


@inline
def _through(normal: Vector, point: Vector) -> Vector:
    return pack((normal[0], normal[1], normal[2], -dot(normal, point)))


@inline
def _depth(planes: Planes, row: int, point: Triple) -> Lanes:
    return dots(point, plane_normal(planes, row, point)) + planes[row, 3]


@inline
def _sphere_root(centre: Vector, radius: float, origin: Triple, way: Triple, far: bool) -> Lanes:
    """NaN for a miss. In float64, since a large sphere's centre is far from its hits."""
    offset, direction = like(centre, origin) - centre, like(centre, way)
    scale = 1 / dots(direction, direction)
    middle = -dots(offset, direction) * scale
    closest = offset + direction * middle
    half = sqrt((radius * radius - dots(closest, closest)) * scale)
    return middle + half if far else middle - half


@inline
def _meet(
    world: World,
    index: int,
    rays: Rays,
    point: Triple,
    distance: Lanes,
    slack: Lanes,
    met: Mask,
    front: Mask,
    is_shadow: bool,
) -> bool:
    """Apply the rules of sides, ties and alpha to the rays that cross a face, and note the rest."""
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
