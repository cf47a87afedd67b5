"""Beams: the rays through one point, in which a flat face is a few lines on the screen.

In homogeneous coordinates, the ray of screen point (x, y) holds the points

    H = X(x, y) + k·A          X linear in x and y

    rays of              apex A                target X                k
    a pinhole            the eye               the ray's direction     1 / depth
    an orthographic      −ahead, at infinity   the ray's origin        −depth
    a shadow             the light             the point to be lit     > 0 towards the light
    a mirror             the reflected A       the reflected X         as before the mirror

So k grows towards the apex, and is called the *inverse depth* in all four. Where a ray meets a
face's plane, k is linear in x and y, and so are H's weight W and the face's own coordinates times
W. There is no near plane to clip by, and an infinite plane is the half-plane W ≥ 0.
"""

from typing import NamedTuple, TypeAlias

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, pack, store
from raytrace.geometry.vectors import Line, Vector, cross, dot, value_at, vector, with_last
from raytrace.tracer.views import View

Planes: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]


class Beam(NamedTuple):
    x: Line  # the target's four coordinates
    y: Line
    z: Line
    w: Line
    apex: Vector


class Sight(NamedTuple):
    """A face's plane in a beam. A ray meets it at corner + (s·u + t·v) / w."""

    s: Line
    t: Line
    w: Line
    inverse_depth: Line
    height: float  # of the apex above the plane, times the length of u × v


@inline
def beam_of(view: View) -> Beam:
    rows = view.target
    return Beam(
        vector(rows, 0), vector(rows, 1), vector(rows, 2), vector(rows, 3), vector(view.apex)
    )


@inline
def put_beam(view: View, beam: Beam) -> None:
    store(view.target, 0, beam.x)
    store(view.target, 4, beam.y)
    store(view.target, 8, beam.z)
    store(view.target, 12, beam.w)
    store(view.apex, 0, beam.apex)


@inline
def along(beam: Beam, direction: Vector, origin: Vector) -> Line:
    """direction · (X − origin), homogeneously."""
    x, y = beam.x - origin[0] * beam.w, beam.y - origin[1] * beam.w
    z = beam.z - origin[2] * beam.w
    return direction[0] * x + direction[1] * y + direction[2] * z


@inline
def sight(beam: Beam, corner: Vector, u: Vector, v: Vector) -> Sight:
    normal, apex = cross(u, v), beam.apex - beam.apex[3] * corner
    height = dot(normal, apex)
    scale = 1 / height
    inverse_depth = along(beam, normal * -scale, corner)
    s = along(beam, cross(v, apex) * scale, corner)
    t = along(beam, cross(apex, u) * scale, corner)
    return Sight(s, t, beam.w + beam.apex[3] * inverse_depth, inverse_depth, height)


@inline
def landed(beam: Beam, inverse_depth: Line, apex: Vector) -> Beam:
    """The rays from another apex to the points of this inverse depth."""
    a = beam.apex
    x, y = beam.x + a[0] * inverse_depth, beam.y + a[1] * inverse_depth
    return Beam(x, y, beam.z + a[2] * inverse_depth, beam.w + a[3] * inverse_depth, apex)


@inline
def mirrored(beam: Beam, corner: Vector, normal: Vector) -> Beam:
    """The reflection in a plane with this unit normal."""
    twice, a = 2.0 * along(beam, normal, corner), beam.apex
    apex = a - 2 * dot(normal, a - a[3] * corner) * normal
    x, y = beam.x - normal[0] * twice, beam.y - normal[1] * twice
    return Beam(x, y, beam.z - normal[2] * twice, beam.w, apex)


@inline
def target_at(beam: Beam, x: float, y: float) -> Vector:
    first, second = value_at(beam.x, x, y), value_at(beam.y, x, y)
    return pack((first, second, value_at(beam.z, x, y), value_at(beam.w, x, y)))


@inline
def camera_ray(beam: Beam, x: float, y: float) -> tuple[Vector, Vector]:
    """A camera's ray, as an origin and a direction along which depth grows by 1."""
    target, apex = with_last(target_at(beam, x, y), 0.0), with_last(beam.apex, 0.0)
    return (apex, target) if beam.apex[3] != 0 else (target, -apex)


@inline
def to_screen(beam: Beam) -> Planes:
    """Four planes, whose values at a point on a ray are a positive multiple of (x, y, 1, k)."""
    p = pack((beam.x[0], beam.y[0], beam.z[0], beam.w[0]))
    q = pack((beam.x[1], beam.y[1], beam.z[1], beam.w[1]))
    r = pack((beam.x[2], beam.y[2], beam.z[2], beam.w[2]))
    first = _plane_through(q, r, beam.apex)
    sign = 1.0 if dot(first, p) + first[3] * p[3] > 0 else -1.0
    second, third = _plane_through(r, p, beam.apex), _plane_through(p, q, beam.apex)
    return first * sign, second * sign, third * sign, _plane_through(p, q, r) * -sign


@inline
def _plane_through(p: Vector, q: Vector, r: Vector) -> Lanes:
    across = cross(q, r)
    return with_last(p[3] * across + q[3] * cross(r, p) + r[3] * cross(p, q), -dot(p, across))
