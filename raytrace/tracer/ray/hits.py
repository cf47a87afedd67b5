"""From a ray's hit to a surface interaction, with the differentials of Igehy 1999."""

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, absolute, bits, minimum, trailing_zeros, where
from raytrace.compiler.triples import Mask, Triple, crosses, dots, get, like, put, put_where, triple
from raytrace.geometry.directions import normalized, rotated, signs
from raytrace.geometry.vectors import vector
from raytrace.shading.latlong import from_inside, globe_points, globe_slopes
from raytrace.shading.material import NORMAL_MAP, Material
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.geometry import QUAD, Face
from raytrace.tracer.ray.flats import with_axes
from raytrace.tracer.ray.motion import at_rest
from raytrace.tracer.ray.packets import MISS, Flat, Hits, Rays, Sample, Scratch
from raytrace.tracer.surface import image_axes, interpolate, normal_axes
from raytrace.tracer.world import World, corner_of

LIFT = 2.0  # in ties: a ray that leaves a surface starts clear of all that lies in its plane
ON_EDGE = (
    1e-6  # a cell that is no further outside a face, as a share of it, has only touched its edge
)


@routine
def describe_hits(world: World, rays: Rays, sample: Sample, at: Hits, scratch: Scratch) -> None:
    """Fill in the geometry of each lane that has hit a face."""
    origin, direction, distance = get(rays.origin), get(rays.direction), get(rays.distance)
    point, hit = origin + direction * distance, (distance > 0) & (get(rays.face) > MISS)
    reach = absolute(origin[0]) + absolute(origin[1]) + absolute(origin[2]) + distance
    put(at.point, point)
    put(at.to_eye, -direction)
    put(at.lift, reach * (LIFT * world.uniforms[0].tie))
    put(at.dpdx, get(rays.dodx) + get(rays.dddx) * distance)
    put(at.dpdy, get(rays.dody) + get(rays.dddy) * distance)
    at.front = at.lit = 0
    pending, time = bits(hit), get(sample.time)
    while pending:
        number = rays.material[trailing_zeros(pending)]
        material, own = world.materials[number], hit & (get(rays.material) == number)
        pending &= ~bits(own)
        at.lit |= bits(own) if material.is_lit else 0
        place = point
        if material.moves:
            place = at_rest(material, vector(world.uniforms[0].eye), point, time)
            _turn(at, material, own, -time)
        faces = bits(own)
        while faces:
            index = rays.face[trailing_zeros(faces)]
            face, mask = world.faces[index], own & (get(rays.face) == index)
            faces &= ~bits(mask)
            if material.is_sphere:
                _on_sphere(
                    material, (like(face.u, place) - corner_of(world, face)), face.u[0], mask, at
                )
            else:
                flat = with_axes(world, index, scratch)
                _on_flat(world, face, flat, material, place, sample, mask, at)
        if material.moves:
            _turn(at, material, own, time)


@routine
def _turn(at: Hits, material: Material, mask: Mask, time: Lanes) -> None:
    """Turn every direction of the interaction as its object spins."""
    normals = at.facing, at.smooth, at.dndx, at.dndy, at.tangent, at.bitangent
    for field in (at.to_eye, at.dpdx, at.dpdy, *normals):
        put_where(field, mask, rotated(get(field), vector(material.spin), time))


@inline
def _land(normal: Triple, mask: Mask, at: Hits) -> tuple[Lanes, Triple, Triple]:
    """Note a unit normal, and slide the differentials along the ray onto its tangent plane.

    Give the sign that turns the normal to the eye, and those differentials.
    """
    to_eye, across, down = get(at.to_eye), get(at.dpdx), get(at.dpdy)
    cosine = dots(to_eye, normal)
    side, way = signs(cosine > 0, cosine), to_eye * (1 / cosine)
    across, down = across - way * dots(across, normal), down - way * dots(down, normal)
    at.front |= bits(mask & (cosine > 0))
    put_where(at.facing, mask, normal * side)
    put_where(at.dpdx, mask, across)
    put_where(at.dpdy, mask, down)
    return side, across, down


@inline
def _on_sphere(material: Material, offset: Triple, radius: float, mask: Mask, at: Hits) -> None:
    normal = normalized(like(at.point, offset * (1 / radius)))
    side, across, down = _land(normal, mask, at)
    across, down = across * (1 / radius), down * (1 / radius)
    put_where(at.smooth, mask, normal * side)
    put_where(at.dndx, mask, across * side)
    put_where(at.dndy, mask, down * side)
    if material.uv_set_count:
        _on_globe(normal, across, down, mask, at)
        put_where(at.tangent, mask, triple(normal[2], 0.0, -normal[0]) * side)
        put_where(at.bitangent, mask, triple(0.0, side, 0.0))


@inline
def describe_misses(rays: Rays, mask: Mask, at: Hits) -> None:
    """Fill in where the lanes of a mask see the environment."""
    across, down = from_inside(get(rays.dddx)), from_inside(get(rays.dddy))
    _on_globe(from_inside(get(rays.direction)), across, down, mask, at)


@routine
def _on_globe(direction: Triple, across: Triple, down: Triple, mask: Mask, at: Hits) -> None:
    s, t = globe_points(direction)
    (dsdx, dtdx), (dsdy, dtdy) = globe_slopes(direction, across), globe_slopes(direction, down)
    _put_image_point(at, 0, mask, (s, t), (dsdx, dsdy, dtdx, dtdy))


@inline
def _put_image_point(
    at: Hits, uv_set: int, mask: Mask, st: tuple[Lanes, Lanes], slopes: tuple[Lanes, ...]
) -> None:
    for axis in range(2):
        put_where(at.st[uv_set, axis], mask, st[axis])
    for slope in range(4):
        put_where(at.slopes[uv_set, slope], mask, slopes[slope])


@inline
def _on_flat(
    world: World,
    face: Face,
    flat: Flat,
    material: Material,
    point: Triple,
    sample: Sample,
    mask: Mask,
    at: Hits,
) -> None:
    facing, along_s, along_t = (
        vector(flat.facing),
        vector(flat.gradients, 0),
        vector(flat.gradients, 1),
    )
    side, across, down = _land(like(point, facing), mask, at)
    offset = like(face.u, point) - corner_of(world, face)
    fine_s, fine_t = dots(offset, along_s), dots(offset, along_t)
    s, t = like(side, fine_s), like(side, fine_t)
    scale = interpolate(world.vertices, face, material, s, t, facing, side, mask, at)
    if not (material.reflects or material.uv_set_count):
        return

    dsdx, dsdy = dots(across, along_s), dots(down, along_s)
    dtdx, dtdy = dots(across, along_t), dots(down, along_t)
    if material.reflects:
        _, per_s, per_t = normal_axes(world.vertices, face, facing)
        normal, across, down = (
            get(at.smooth),
            dsdx * per_s + dtdx * per_t,
            dsdy * per_s + dtdy * per_t,
        )
        put_where(at.dndx, mask, (across - normal * dots(across, normal)) * scale)
        put_where(at.dndy, mask, (down - normal * dots(down, normal)) * scale)

    # A cell that leaves its chart would read texels that belong elsewhere, so it reads a point.
    kept = like(s, 1.0)
    if face.on_border:
        room = minimum(_room(sample, s, dsdx, dsdy), _room(sample, t, dtdx, dtdy))
        if face.shape == QUAD:
            room = minimum(room, _room(sample, 1 - s, -dsdx, -dsdy))
            room = minimum(room, _room(sample, 1 - t, -dtdx, -dtdy))
        else:
            room = minimum(room, _room(sample, 1 - s - t, -dsdx - dtdx, -dsdy - dtdy))
        kept = where(room > -ON_EDGE, kept, 0.0)
    for uv_set in range(material.uv_set_count):
        first, u, v = image_axes(world.coordinates, face, uv_set)
        st = first[0] + fine_s * u[0] + fine_t * v[0], first[1] + fine_s * u[1] + fine_t * v[1]
        slopes = (
            (dsdx * u[0] + dtdx * v[0]) * kept,
            (dsdy * u[0] + dtdy * v[0]) * kept,
            (dsdx * u[1] + dtdx * v[1]) * kept,
            (dsdy * u[1] + dtdy * v[1]) * kept,
        )
        _put_image_point(at, uv_set, mask, st, slopes)
    if material.maps[NORMAL_MAP] != NO_TEXTURE:
        tangent, bitangent = _tangents(world, face, flat, material, s, t)
        put_where(at.tangent, mask, tangent * side)
        put_where(at.bitangent, mask, bitangent * side)


@inline
def _room(sample: Sample, value: Lanes, per_x: Lanes, per_y: Lanes) -> Lanes:
    """The least of a linear function over each sample's cell."""
    centre = value + per_x * get(sample.offset[0]) + per_y * get(sample.offset[1])
    reach = absolute(per_x) * get(sample.cell[0]) + absolute(per_y) * get(sample.cell[1])
    return centre - 0.5 * reach


@inline
def _tangents(
    world: World, face: Face, flat: Flat, material: Material, s: Lanes, t: Lanes
) -> tuple[Triple, Triple]:
    """The directions of a normal map's red and green: as stored, or else along its u and v."""
    if material.has_tangents:
        vertices, numbers = world.vertices, face.vertices
        a, b = vector(vertices[numbers[0]].tangent), vector(vertices[numbers[1]].tangent)
        tangent = a + s * (b - a) + t * (vector(vertices[numbers[2]].tangent) - a)
        normal = vector(vertices[numbers[0]].normal) if material.smooth else vector(flat.facing)
        return tangent, crosses(like(s, normal * a[3]), tangent)
    return like(s, vector(flat.tangents, 0)), like(s, vector(flat.tangents, 1))
