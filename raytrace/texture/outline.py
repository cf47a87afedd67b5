"""A footprint's polygon in texels, made fit to integrate over."""

from typing import NamedTuple

import numpy as np

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, highest, lowest, maximum, minimum, pack, total
from raytrace.geometry.polygon import bounds, measure
from raytrace.texture.pyramid import ON_EDGE, ROUNDING

NARROW = 0.4  # in texels; an outline narrower than this along an axis is stretched
HAIRLINE = 5e-4  # and one thinner than this across a diagonal is thickened
ENLARGED = 1 - 1e-6  # a pixel whose squared extent in texels is under this magnifies them
TINY = 1e-300  # stands for 0 as a divisor
THIN = 1e-5  # float64 cannot integrate round a thinner outline and keep its first moments


class Outline(NamedTuple):
    """A convex polygon in 8 lanes, padded like a `Polygon`, that may run either way round."""

    u: Lanes
    v: Lanes
    area: float  # signed, and never 0
    centre_u: float
    centre_v: float


@inline
def outline_of(u: Lanes, v: Lanes, width: float, height: float) -> tuple[Outline, float, float]:
    """An outline with the same mean as these corners, and its units along u and v in texels.

    The units are 0 if the corners lie on a line, or so nearly that slopes are left out.
    """
    left, top, right, bottom = bounds(u, v)
    unit_u = unit_v = 1.0
    if right - left < NARROW or width == 1:
        u, unit_u = _stretched(u, left, right, width)
        left, right = 0.0, 0.5
    if bottom - top < NARROW or height == 1:
        v, unit_v = _stretched(v, top, bottom, height)
        top, bottom = 0.0, 0.5
    area, centre_u, centre_v = measure(u, v)
    thickness = abs(area) / (right - left + bottom - top)
    if not thickness * min(unit_u, unit_v, 1.0) > ROUNDING:
        return _thickened(u, v, 0.0), 0.0, 0.0
    if thickness < HAIRLINE:
        return _thickened(u, v, thickness), 0.0, 0.0
    return Outline(u, v, area, centre_u, centre_v), unit_u, unit_v


@inline
def with_some_area(u: Lanes, v: Lanes) -> tuple[Lanes, Lanes, bool]:
    """The same corners and True, or those of a thicker polygon if they are under `THIN` across."""
    left, top, right, bottom = bounds(u, v)
    thickness = abs(measure(u, v)[0]) / (right - left + bottom - top + TINY)
    if thickness >= THIN:
        return u, v, True
    outline = _thickened(u, v, thickness if thickness > ROUNDING else 0.0)
    return outline.u, outline.v, False


@inline
def _stretched(corners: Lanes, low: float, high: float, size: float) -> tuple[Lanes, float]:
    """Scale to half a texel. The texture is constant on each side of the edge that stays put."""
    if high - low < ROUNDING:
        return 0 * corners + (np.floor(high + ROUNDING) + 0.5 if size > 1 else 0.5), 0.0
    unit, edge = 2 * (high - low), np.floor(high)
    gain = 1 / unit
    if edge > low and size > 1:
        return edge + (corners - edge) * gain, unit
    return (edge if size > 1 else 0.0) + 0.25 + (corners - low) * gain, unit


@routine
def _thickened(u: Lanes, v: Lanes, thickness: float) -> Outline:
    """Stretch a sliver across its diagonal. With no thickness, it is an even line or a speck."""
    left, top, right, bottom = bounds(u, v)
    if total((u - total(u) / 8) * (v - total(v) / 8)) < 0:
        top, bottom = bottom, top
    if right - left > abs(bottom - top):
        u, v = _along_line(u, v, (left, top, right, bottom), thickness)
    else:
        v, u = _along_line(v, u, (top, left, bottom, right), thickness)
    area, centre_u, centre_v = measure(u, v)
    return Outline(u, v, area, centre_u, centre_v)


@inline
def _along_line(
    major: Lanes, minor: Lanes, ends: tuple[float, float, float, float], thickness: float
) -> tuple[Lanes, Lanes]:
    """Corners that are `HAIRLINE` thick, or a little more, about the line between two ends."""
    start, minor_start, end, minor_end = ends
    rise = minor_end - minor_start
    if thickness > 0:
        line = minor_start + (major - start) * (rise / (end - start))
        return major, line + (minor - line) * (HAIRLINE / thickness)
    along, across = pack((0, 1, 1, 0, 0, 0, 0, 0)), pack((-1, -1, 1, 1, -1, -1, -1, -1))
    run = end - start if abs(end - start) > HAIRLINE else HAIRLINE
    return start + along * run, minor_start + along * rise + across * HAIRLINE


@inline
def is_magnified(slopes: Lanes) -> bool:
    """Whether a pixel with this Jacobian is less than a texel across, along u or along v."""
    squares = slopes * slopes
    return min(squares[0] + squares[1], squares[2] + squares[3]) < ENLARGED


@routine
def texel_wide(
    corners: tuple[Lanes, Lanes],
    offsets: tuple[Lanes, Lanes],
    centre: Lanes,
    slopes: Lanes,
    limits: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """Widen a magnified footprint to one texel, which gives the linearly interpolated texture.

    `corners` are in texels, and `offsets` are the same corners on the screen, from their centroid.
    Gives the new corners, and the inverse Jacobian of the axis that was left alone, if one was.
    """
    (u, v), (x, y), squares = corners, offsets, slopes * slopes
    speed_u, speed_v, inverse = squares[0] + squares[1], squares[2] + squares[3], pack((0, 0, 0, 0))
    if speed_u > 1:
        v = centre[1] + _unit_wide(x * slopes[1] - y * slopes[0])
        inverse = pack((slopes[0], 0, slopes[1], 0)) * (1 / speed_u)
    elif speed_v > 1:
        u = centre[0] + _unit_wide(x * slopes[3] - y * slopes[2])
        inverse = pack((0, slopes[2], 0, slopes[3])) * (1 / speed_v)
    else:
        u = centre[0] + pack((-0.5, 0.5, 0.5, -0.5, -0.5, -0.5, -0.5, -0.5))
        v = centre[1] + pack((-0.5, -0.5, 0.5, 0.5, -0.5, -0.5, -0.5, -0.5))
    return _within(u, limits[0], limits[2]), _within(v, limits[1], limits[3]), inverse


@inline
def _unit_wide(offsets: Lanes) -> Lanes:
    return offsets * (1 / max(highest(offsets) - lowest(offsets), TINY))


@inline
def _within(corners: Lanes, low: float, high: float) -> Lanes:
    """Keep to an atlas's tile, unless it is so small that it can only be a colour look-up."""
    if high - low < 1 + ON_EDGE:
        return corners
    return minimum(maximum(corners, np.floor(low + ON_EDGE)), np.ceil(high - ON_EDGE))
