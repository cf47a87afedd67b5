"""Families of rays through one point, in which a flat face is a few lines on the screen.

In homogeneous coordinates, the ray of screen point (x, y) holds the points

    H = X(x, y) + k·A          X linear in x and y

    rays of              apex A                target X                k
    a pinhole            the eye               the ray's direction     1 / depth
    an orthographic      −ahead, at infinity   the ray's origin        −depth
    a shadow             the light             the point to be lit     > 0 towards the light
    a mirror             the reflected A       the reflected X         as before the mirror

So k is a *nearness* to the apex. Where a ray meets a face's plane, k is linear in x and y, and so
are H's weight W and the face's own coordinates times W. There is no near plane to clip by, and an
infinite plane is the half-plane W ≥ 0.
"""

from typing import NamedTuple, TypeAlias

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, pack, store
from raytrace.geometry.vectors import Line, Vector, cross, dot, value_at, vector, with_last

Planes: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]


class Pencil(NamedTuple):
    x: Line  # the target's four coordinates
    y: Line
    z: Line
    w: Line
    apex: Vector


class Sight(NamedTuple):
    """A face's plane in a pencil. A ray meets it at corner + (s·u + t·v) / w."""

    s: Line
    t: Line
    w: Line
    nearness: Line
    height: float  # of the apex above the plane, times the length of u × v


@inline
def pencil_of(view: Record) -> Pencil:
    rows = view.target
    return Pencil(
        vector(rows, 0), vector(rows, 1), vector(rows, 2), vector(rows, 3), vector(view.apex)
    )


@inline
def put_pencil(view: Record, pencil: Pencil) -> None:
    store(view.target, 0, pencil.x)
    store(view.target, 4, pencil.y)
    store(view.target, 8, pencil.z)
    store(view.target, 12, pencil.w)
    store(view.apex, 0, pencil.apex)


@inline
def along(pencil: Pencil, direction: Vector, origin: Vector) -> Line:
    """direction · (X − origin), homogeneously."""
    x, y = pencil.x - origin[0] * pencil.w, pencil.y - origin[1] * pencil.w
    z = pencil.z - origin[2] * pencil.w
    return direction[0] * x + direction[1] * y + direction[2] * z


@inline
def sight(pencil: Pencil, corner: Vector, u: Vector, v: Vector) -> Sight:
    normal, apex = cross(u, v), pencil.apex - pencil.apex[3] * corner
    height = dot(normal, apex)
    scale = 1 / height
    nearness = along(pencil, normal * -scale, corner)
    s = along(pencil, cross(v, apex) * scale, corner)
    t = along(pencil, cross(apex, u) * scale, corner)
    return Sight(s, t, pencil.w + pencil.apex[3] * nearness, nearness, height)


@inline
def landed(pencil: Pencil, nearness: Line, apex: Vector) -> Pencil:
    """The rays from another apex to the points of this nearness."""
    a = pencil.apex
    x, y = pencil.x + a[0] * nearness, pencil.y + a[1] * nearness
    return Pencil(x, y, pencil.z + a[2] * nearness, pencil.w + a[3] * nearness, apex)


@inline
def mirrored(pencil: Pencil, corner: Vector, normal: Vector) -> Pencil:
    """The reflection in a plane with this unit normal."""
    twice, a = 2.0 * along(pencil, normal, corner), pencil.apex
    apex = a - 2 * dot(normal, a - a[3] * corner) * normal
    x, y = pencil.x - normal[0] * twice, pencil.y - normal[1] * twice
    return Pencil(x, y, pencil.z - normal[2] * twice, pencil.w, apex)


@inline
def target_at(pencil: Pencil, x: float, y: float) -> Vector:
    first, second = value_at(pencil.x, x, y), value_at(pencil.y, x, y)
    return pack((first, second, value_at(pencil.z, x, y), value_at(pencil.w, x, y)))


@inline
def camera_ray(pencil: Pencil, x: float, y: float) -> tuple[Vector, Vector]:
    """A camera's ray, as an origin and a direction along which depth grows by 1."""
    target, apex = with_last(target_at(pencil, x, y), 0.0), with_last(pencil.apex, 0.0)
    return (apex, target) if pencil.apex[3] != 0 else (target, -apex)


@inline
def to_screen(pencil: Pencil) -> Planes:
    """Four planes, whose values at a point on a ray are a positive multiple of (x, y, 1, k)."""
    p = pack((pencil.x[0], pencil.y[0], pencil.z[0], pencil.w[0]))
    q = pack((pencil.x[1], pencil.y[1], pencil.z[1], pencil.w[1]))
    r = pack((pencil.x[2], pencil.y[2], pencil.z[2], pencil.w[2]))
    first = _plane_through(q, r, pencil.apex)
    sign = 1.0 if dot(first, p) + first[3] * p[3] > 0 else -1.0
    second, third = _plane_through(r, p, pencil.apex), _plane_through(p, q, pencil.apex)
    return first * sign, second * sign, third * sign, _plane_through(p, q, r) * -sign


@inline
def _plane_through(p: Vector, q: Vector, r: Vector) -> Lanes:
    across = cross(q, r)
    return with_last(p[3] * across + q[3] * cross(r, p) + r[3] * cross(p, q), -dot(p, across))
