"""What rays need to know of a flat face, worked out when they first meet it.

Neighbouring rays meet the same few faces, so each thread keeps the latest in a small table, in
which a face has one possible place. A large mesh then needs no memory for this.
"""

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import join, pack, store
from raytrace.compiler.triples import like
from raytrace.geometry.vectors import Vector, cross, dot, unit, vector
from raytrace.shading.material import NORMAL_MAP
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.geometry import QUAD, Face
from raytrace.tracer.ray.packets import FLATS, Flat, Scratch
from raytrace.tracer.surface import gradients, image_axes
from raytrace.tracer.world import World, corner_of


@inline
def forget_flats(scratch: Scratch) -> None:
    """Call this before casting rays, since the scratch may have served another world."""
    scratch.known[:] = -1


@inline
def with_planes(world: World, index: int, scratch: Scratch) -> Flat:
    """A face's entry, with its `planes` and `scale`."""
    place = index & FLATS - 1
    if scratch.known[0, place] != index:
        scratch.known[0, place] = index
        _put_planes(world.faces[index], corner_of(world, world.faces[index]), scratch.flats[place])
    return scratch.flats[place]


@inline
def with_axes(world: World, index: int, scratch: Scratch) -> Flat:
    """A face's entry, with all its other fields."""
    place = index & FLATS - 1
    if scratch.known[1, place] != index:
        scratch.known[1, place] = index
        _put_axes(world, world.faces[index], scratch.flats[place])
    return scratch.flats[place]


@routine
def _put_planes(face: Face, corner: Vector, flat: Flat) -> None:
    u, v, planes = vector(face.u), vector(face.v), flat.planes
    normal = cross(u, v)
    first, second = cross(normal, u), cross(v, normal)
    third = -first if face.shape == QUAD else -first - second
    scales = 1 / pack((_size(normal), _size(first), _size(second), _size(third)))
    both = join(_through(normal * scales[0], corner), _through(first * scales[1], corner))
    store(planes, 0, like(planes, both))
    both = join(_through(second * scales[2], corner), _through(third * scales[3], corner + v))
    store(planes, 8, like(planes, both))
    last = _through(second * -scales[2], corner + u)
    store(planes, 16, like(planes, join(last, last)))
    flat.scale = _size(normal)


@inline
def _size(a: Vector) -> float:
    return max(max(abs(a[0]), abs(a[1])), abs(a[2]))


@inline
def _through(normal: Vector, point: Vector) -> Vector:
    return pack((normal[0], normal[1], normal[2], -dot(normal, point)))


@routine
def _put_axes(world: World, face: Face, flat: Flat) -> None:
    material, u, v = world.materials[face.material], vector(face.u), vector(face.v)
    store(flat.facing, 0, unit(cross(u, v)))
    store(flat.gradients, 0, join(*gradients(face)))
    if material.maps[NORMAL_MAP] != NO_TEXTURE and not material.has_tangents:
        _, along_u, along_v = image_axes(world.coordinates, face, material.uv_sets[NORMAL_MAP])
        scale = 1 / (along_u[0] * along_v[1] - along_v[0] * along_u[1])
        tangent, down = u * along_v[1] - v * along_u[1], v * along_u[0] - u * along_v[0]
        store(flat.tangents, 0, join(unit(tangent * scale), -unit(down * scale)))
