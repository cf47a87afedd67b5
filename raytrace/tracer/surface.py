"""What a flat face's vertices say about its points, which are given as (s, t) in eight lanes."""

from raytrace.arrays import Floats
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, double, load, sqrt, where
from raytrace.compiler.triples import Mask, Triple, dots, like, put_where
from raytrace.geometry.vectors import Vector, cross, dot, vector
from raytrace.shading.interaction import Interaction
from raytrace.shading.material import Material
from raytrace.tracer.geometry import Face, Vertices

CANCELLED = 1e-12  # vertex normals whose mix has a smaller squared length give no direction


@inline
def gradients(face: Face) -> tuple[Vector, Vector]:
    """How s and t change from point to point."""
    u, v = vector(face.u), vector(face.v)
    normal = cross(u, v)
    normal *= 1 / dot(normal, normal)
    return cross(v, normal), cross(normal, u)


@inline
def locate(face: Face, corner: Vector, point: Triple) -> tuple[Lanes, Lanes]:
    """The float64 (s, t) of points on a face. They and its `corner` are measured from the eye."""
    along_s, along_t = gradients(face)
    offset = like(face.u, point) - corner
    return dots(offset, along_s), dots(offset, along_t)


@inline
def image_axes(coordinates: Floats, face: Face, uv_set: int) -> tuple[Lanes, Lanes, Lanes]:
    """Image coordinates at the face's corner, and their changes along u and v: two lanes each."""
    stride, first = 2 * coordinates.shape[1], 2 * uv_set
    corner = load(coordinates, stride * face.vertices[0] + first, 2)
    second = load(coordinates, stride * face.vertices[1] + first, 2)
    return corner, second - corner, load(coordinates, stride * face.vertices[2] + first, 2) - corner


@inline
def normal_axes(vertices: Vertices, face: Face, facing: Vector) -> tuple[Vector, Vector, Vector]:
    """The same for vertex normals, which are turned to the side of the face's own `facing`."""
    a, b = vector(vertices[face.vertices[0]].normal), vector(vertices[face.vertices[1]].normal)
    c = vector(vertices[face.vertices[2]].normal)
    sign = 1.0 if dot(a + b + c, facing) >= 0 else -1.0
    return a * sign, (b - a) * sign, (c - a) * sign


@inline
def colour_axes(vertices: Vertices, face: Face) -> tuple[Lanes, Lanes, Lanes]:
    a, b = vector(vertices[face.vertices[0]].colour), vector(vertices[face.vertices[1]].colour)
    return a, b - a, double(load(vertices[face.vertices[2]].colour, 0, 4)) - a


@inline
def interpolate(
    vertices: Vertices,
    face: Face,
    material: Material,
    s: Lanes,
    t: Lanes,
    facing: Vector,
    side: Lanes,
    mask: Mask,
    at: Interaction,
) -> Lanes:
    """Set the normal and the tint, in the lanes of a mask. Give what the normal was scaled by.

    `facing` × `side` is the face's own unit normal, on the side that is seen.
    """
    normal, scale = like(s, facing), side
    if material.smooth:
        first, along_u, along_v = normal_axes(vertices, face, facing)
        mixed = first + s * along_u + t * along_v
        squared = dots(mixed, mixed)
        normal = where(squared > CANCELLED, mixed, normal)
        scale = where(squared > CANCELLED, side / sqrt(squared), side)
    put_where(at.smooth, mask, normal * scale)
    if material.tinted:
        first, along_u, along_v = colour_axes(vertices, face)
        put_where(at.tint, mask, first + s * along_u + t * along_v)
        put_where(at.tint_alpha, mask, first[3] + s * along_u[3] + t * along_v[3])
    return scale
