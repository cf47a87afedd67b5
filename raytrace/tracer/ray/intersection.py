"""Test one face against the rays of a packet."""

from raytrace.arrays import Floats, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    int32,
    minimum,
    pack,
    splat,
    sqrt,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import Mask, Triple, dots, get, like, put_where
from raytrace.geometry.directions import normalized
from raytrace.geometry.vectors import Vector, cross, dot, vector
from raytrace.shading.latlong import globe_points, off_the_poles
from raytrace.shading.material import COLOUR_MAP, Material
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.texture.points import read_texels
from raytrace.tracer.geometry import PLANE, QUAD, SPHERE, Face, Vertices
from raytrace.tracer.ray.packets import DEAD, Packet, Rays
from raytrace.tracer.surface import colour_axes, image_axes, locate
from raytrace.tracer.world import World, corner_of

SEAM = 0.5  # faces overlap by this share of the tie, so that no ray slips between two
CLEARANCE = 4.0  # a shadow ray stops this many ties short of its light, which may lie on a face


@inline
def intersect(
    world: World, index: int, packet: Packet, lines: Records, records: int, is_shadow: bool
) -> bool:
    """Note the hits of the records whose bits are set. Give whether any ray was shortened."""
    face, tie, model = world.faces[index], world.uniforms[0].tie, lines[0].reach
    corner, shortened = corner_of(world, face), False
    normal, first, second, third, fourth = _planes(face, corner)
    axis, height = like(model, normal), like(model, normal[3])
    seam = SEAM if not (is_shadow and world.materials[face.material].translucent) else 0.0
    records *= 0x101 if face.shape == SPHERE else 1  # a sphere has a near side, then a far one
    while records:
        turn, records = trailing_zeros(records), records & records - 1
        rays, line = packet[turn & 7], lines[turn & 7]
        origin, direction = get(line.origin), get(line.direction)
        if face.shape == SPHERE:
            distance = like(model, _sphere_root(corner, face.u[0], origin, direction, turn > 7))
            inverse = like(model, 1.0 if turn > 7 else -1.0)
        else:
            inverse = 1 / dots(direction, axis)
            distance = -(dots(origin, axis) + height) * inverse

        # Rounding moves a hit along the face by more, the more glancing the ray.
        slack = (get(line.reach) + distance) * absolute(inverse) * tie
        point, met = origin + direction * distance, distance < get(rays.distance) + slack
        met &= distance > 0
        if face.shape != SPHERE and face.shape != PLANE:
            inside = minimum(
                minimum(_depth(first, point), _depth(second, point)), _depth(third, point)
            )
            if face.shape == QUAD:
                inside = minimum(inside, _depth(fourth, point))
            met &= inside >= -seam * slack
        if bits(met):
            shortened |= _meet(
                world, index, rays, point, distance, slack, met, inverse < 0, is_shadow
            )
    return shortened


@inline
def _planes(face: Face, corner: Vector) -> tuple[Vector, Vector, Vector, Vector, Vector]:
    """A flat face's own plane, and one through each side, with normals of about unit length."""
    u, v = vector(face.u), vector(face.v)
    normal = cross(u, v)
    first, second = cross(normal, u), cross(v, normal)
    third = -first if face.shape == QUAD else -first - second
    scales = 1 / pack((_size(normal), _size(first), _size(second), _size(third)))
    return (
        _through(normal * scales[0], corner),
        _through(first * scales[1], corner),
        _through(second * scales[2], corner),
        _through(third * scales[3], corner + v),
        _through(second * -scales[2], corner + u),
    )


@inline
def _size(a: Vector) -> float:
    return max(max(abs(a[0]), abs(a[1])), abs(a[2]))


@inline
def _through(normal: Vector, point: Vector) -> Vector:
    return pack((normal[0], normal[1], normal[2], -dot(normal, point)))


@inline
def _depth(plane: Vector, point: Triple) -> Lanes:
    return point[0] * plane[0] + (point[1] * plane[1] + (point[2] * plane[2] + plane[3]))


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
        arrays = world.vertices, world.coordinates, world.table
        opacity = like(best, opacity_at(*arrays, face, material, corner_of(world, face), point))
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
def opacity_at(
    vertices: Vertices,
    coordinates: Floats,
    table: Records,
    face: Face,
    material: Material,
    corner: Vector,
    point: Triple,
) -> Lanes:
    """Alpha is read at the very point, so that layers whose holes line up stay right."""
    opacity, texture = like(corner, material.colour[3]), material.maps[COLOUR_MAP]
    if face.shape == SPHERE:
        s, t = globe_points(normalized(like(corner, point) - corner))
    else:
        a, b = locate(face, corner, point)
        if material.tinted:
            colour, along_u, along_v = colour_axes(vertices, face)
            opacity *= colour[3] + a * along_u[3] + b * along_v[3]
        first, per_u, per_v = image_axes(coordinates, face, 0)
        s, t = first[0] + a * per_u[0] + b * per_v[0], first[1] + a * per_u[1] + b * per_v[1]
    if texture != NO_TEXTURE:
        pyramid = table[texture, 0, 0]
        t = off_the_poles(pyramid, t) if face.shape == SPHERE else t
        opacity *= like(opacity, read_texels(pyramid, 0, s, t)[1])
    if material.cutoff > 0:
        opacity = where(opacity >= material.cutoff, like(opacity, 1.0), 0.0)
    return opacity
