"""How much of a texel, or of a row of them, a convex polygon covers.

A cover is three integrals over the part of a unit square that is inside: ∬1, ∬x and ∬y, from the
square's own corner. Lanes may hold different texels, or different sides.
"""

from typing import NamedTuple

import numpy as np

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    clamped,
    highest,
    lowest,
    maximum,
    minimum,
    roll,
    where,
)
from raytrace.geometry.polygon import CORNERS
from raytrace.texture.coverage import slopes_of, under
from raytrace.texture.fragments import Moments

LEAST_CHANGE = 1e-14  # in texels; a side that changes less along an axis has no slope there
TINY = 1e-30  # stands for 0 as a divisor, and its inverse fits in float32


class Sides(NamedTuple):
    """A convex polygon's sides in 8 lanes. Each runs from (u, v) to the next lane's corner."""

    u: Lanes
    v: Lanes
    dudv: Lanes
    dvdu: Lanes
    sign: float  # of the area


@inline
def sides_from(u: Lanes, v: Lanes, area: float) -> Sides:
    dudv, dvdu = slopes_of(roll(u) - u, roll(v) - v, LEAST_CHANGE)
    return Sides(u, v, dudv, dvdu, 1.0 if area > 0 else -1.0)


@inline
def half_planes(sides: Sides) -> tuple[Lanes, Lanes, Lanes]:
    """a, b and c, with a·u + b·v + c ≥ 0 inside and |a| + |b| = 1; (0, 0, 1) in unused lanes.

    Each line is placed to touch the outermost corner, so that a side too short to have a sure
    direction cuts nothing off.
    """
    du, dv = roll(sides.u) - sides.u, roll(sides.v) - sides.v
    length = absolute(du) + absolute(dv)
    scale = where(length > 0, sides.sign / length, 0.0)
    a, b = -dv * scale, du * scale
    least = a * sides.u + b * sides.v
    for corner in range(CORNERS):
        least = minimum(least, a * sides.u[corner] + b * sides.v[corner])
    return a, b, where(length > 0, -least, 1.0)


@inline
def spans(sides: Sides, top: float, bottom: float) -> tuple[float, float, float, float]:
    """Where in a band the polygon starts, starts to fill it, stops filling it, and ends.

       start   full_from      full_to   end
    top    . . . +--------------------+
              _/#|##################|/
    bottom   +----------------------+

    If it fills no part, `full_from` is past `full_to`. If it misses, `start` is past `end`.
    """
    u0, v0, u1, v1 = sides.u, sides.v, roll(sides.u), roll(sides.v)
    va, vb = minimum(maximum(v0, top), bottom), minimum(maximum(v1, top), bottom)
    ua, ub = u0 + (va - v0) * sides.dudv, u1 + (vb - v1) * sides.dudv
    least, most, turn = minimum(ua, ub), maximum(ua, ub), (vb - va) * sides.sign
    start = lowest(where(absolute(turn) > 0, least, np.inf))
    end = highest(where(absolute(turn) > 0, most, -np.inf))
    if lowest(v0) > top or highest(v0) < bottom:
        return start, np.inf, -np.inf, end
    full_from = highest(where(turn < 0, most, -np.inf))
    return start, full_from, lowest(where(turn > 0, least, np.inf)), end


@inline
def half_plane_cover(a: float, b: float, c: Lanes) -> Moments:
    """The cover of a·x + b·y + c ≥ 0. It is that of the line's left side, or what that leaves."""
    over_a = -1 / a if abs(a) > TINY else -1 / TINY
    over_b = -1 / b if abs(b) > TINY else -1 / TINY
    xa, xb = clamped(c * over_a), clamped((c + b) * over_a)
    yp, yq = clamped((c + a * xa) * over_b), clamped((c + a * xb) * over_b)
    area, first_x, first_y = under((xa, yp, xb, yq))
    whole, sign = (0.0, 1.0) if over_a > 0 else (1.0, -1.0)
    return (
        whole + sign * (xb - area),
        0.5 * whole + 0.5 * sign * (xb * xb - first_x),
        0.5 * whole + 0.5 * sign * (xb - first_y),
    )
