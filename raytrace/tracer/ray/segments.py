"""Soft shadows by line samples (Billen and Dutré 2016), kept as bit masks.

A ray to a light with extent stands for a short segment of that light, with `SEGMENT` points along
it. A flat face hides one run of them, which costs little more to find than one ray's hit. So a
thin blocker is measured, and not merely hit or missed.
"""

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    ceil,
    count_bits,
    floor,
    int32,
    maximum,
    minimum,
    splat,
    sqrt,
    trailing_zeros,
    where,
)
from raytrace.compiler.triples import crosses, dots, get, like, put_where
from raytrace.geometry.directions import signs
from raytrace.geometry.vectors import Vector, cross, vector
from raytrace.shading.material import Material
from raytrace.tracer.geometry import PLANE, QUAD, SPHERE, Face
from raytrace.tracer.ray.packets import DEAD, SEGMENT, Line, Rays

SHORT = 1 - 1e-4  # a segment's rays stop at this share of the way, as the light may lie on a face
OVERLAP = 1e-3  # in points, so that none slips between two faces
LEVEL = 1e-30  # a function that changes by less along the segment is constant


@inline
def hide_points(
    face: Face, material: Material, corner: Vector, height: Lanes, line: Line, rays: Rays
) -> bool:
    """Note the points that a face hides. Give whether that has darkened a whole segment.

    `height` is that of the rays' origins over the face's plane, times the length of u × v.
    """
    u, v, side = vector(face.u), vector(face.v), signs(height > 0, height)
    offset, way, span = (get(line.origin) - corner) * side, get(line.direction), get(line.span)
    ahead = like(height, cross(v, u)) * side
    whole, growth = dots(way, ahead), dots(span, ahead)
    first, last = -get(rays.own_point), SEGMENT - 1 - get(rays.own_point)
    first, last = _keep(
        whole - absolute(height) / (SHORT * get(rays.distance)), growth, first, last
    )
    if face.shape != PLANE:  # the weights of Möller and Trumbore 1997, times `whole`
        along_s, along_t = crosses(like(height, v), offset), crosses(offset, like(height, u))
        s, ds, t, dt = (
            dots(way, along_s),
            dots(span, along_s),
            dots(way, along_t),
            dots(span, along_t),
        )
        first, last = _keep(s, ds, first, last)
        first, last = _keep(t, dt, first, last)
        if face.shape == QUAD:
            first, last = _keep(whole - s, growth - ds, first, last)
            s, ds = 0 * s, 0 * ds
        first, last = _keep(whole - s - t, growth - ds - dt, first, last)
    first, last = (
        ceil(first + get(rays.own_point) - OVERLAP),
        floor(last + get(rays.own_point) + OVERLAP),
    )
    met = (first <= last) & (get(rays.distance) > 0)
    met &= ~(get(rays.ignored) == where(height > 0, int32(splat(1, 8)), 0) + 2 * material.id)
    if material.one_sided:
        met &= height < 0
    ones = int32(splat(-1, 8))
    run = ones << int32(where(met, first, 0.0)) & ones >> int32(where(met, SEGMENT - 1 - last, 0.0))
    put_where(rays.hidden, met, get(rays.hidden) | run)
    dark = met & (get(rays.hidden) == -1)
    put_where(rays.distance, dark, DEAD)
    return bits(dark) != 0


@inline
def shrink_segments(face: Face, corner: Vector, line: Line, rays: Rays) -> None:
    """Shrink to their rays' own points the segments that may meet a sphere or a cut-out.

    Only that point is tested against such a face. To scale its answer by the share that other faces
    leave of the whole segment would let light through where they hide different parts.
    """
    near, span = get(rays.distance) > 0, get(line.span)
    if face.shape == SPHERE:
        middle = get(line.direction) + span * ((SEGMENT - 1) / 2 - get(rays.own_point))
        offset = corner - get(line.origin)
        aside, sweep = crosses(offset, middle), sqrt(dots(offset, offset) * dots(span, span))
        reach = face.u[0] + sweep * (SEGMENT / 2)
        near &= (dots(aside, aside) < reach * reach) & (dots(offset, middle) > 0)
    is_hidden = (get(rays.hidden) >> int32(get(rays.own_point)) & 1) == 1
    put_where(rays.distance, near & is_hidden, DEAD)
    put_where(rays.hidden, near, 0)
    put_where(rays.span, near, 0.0)
    put_where(line.span, near, 0.0)


@inline
def _keep(value: Lanes, growth: Lanes, first: Lanes, last: Lanes) -> tuple[Lanes, Lanes]:
    """Narrow a range of steps to those at which value + steps × growth is not negative."""
    rises = growth > -LEVEL
    root = -value / where(rises, maximum(growth, LEVEL), growth)
    return where(rises, maximum(root, first), first), where(rises, last, minimum(root, last))


@inline
def lit_point(hidden: int, own: int, chance: float) -> tuple[float, int]:
    """The share of a segment that is lit, and one of its lit points, each as likely as any other.

    That is the ray's `own` point, unless it is hidden.
    """
    lit = ~hidden & (1 << SEGMENT) - 1
    count = count_bits(lit)
    if lit >> own & 1:
        return count / SEGMENT, own
    for _ in range(min(int(chance * count), count - 1)):
        lit &= lit - 1
    return count / SEGMENT, trailing_zeros(lit)
