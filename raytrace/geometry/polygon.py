"""Convex polygons that live in vector registers, and their clipping.

A polygon is its corners' x in one vector and their y in another. Lanes past the last corner repeat
the first, so they add sides of no length, and sums over sides need no mask.

A polygon is stored with at most 8 corners and clipped in 16 lanes. A clip adds at most one corner,
so up to 8 clips may come between `fetch` and `keep`.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    bits,
    highest,
    join,
    leading_zeros,
    load,
    local_array,
    lowest,
    pack,
    roll,
    shuffler,
    splat,
    store,
    total,
    trailing_zeros,
    where,
)
from raytrace.geometry.vectors import Line, value_at

CORNERS = 8
POLYGON_FIELDS = [("x", "f8", (CORNERS,)), ("y", "f8", (CORNERS,)), ("count", "i8")]
POLYGON = np.dtype(POLYGON_FIELDS)
ON_LINE = 1e-9  # a corner this near a line, in pixels, is on it

_LANE_NUMBERS = tuple(map(float, range(16)))
_low_half = shuffler(range(8))
_widened = shuffler([*range(8), *[0] * 8])
_past_eight = shuffler([0, *range(7, 16), *[0] * 6])


class Polygon(NamedTuple):
    """Corners in order, clockwise on a screen whose y points down. Empty if `count` is 0."""

    x: Lanes
    y: Lanes
    count: int  # type: ignore[assignment]


@inline
def rectangle(left: float, top: float, right: float, bottom: float) -> Polygon:
    x = pack((left, right, right, left, left, left, left, left))
    y = pack((top, top, bottom, bottom, top, top, top, top))
    return Polygon(_widened(x), _widened(y), 4)


@inline
def fetch(record: Record) -> Polygon:
    """The polygon in a record that has the `POLYGON_FIELDS`."""
    return Polygon(_widened(load(record.x, 0, 8)), _widened(load(record.y, 0, 8)), record.count)


@inline
def keep(record: Record, polygon: Polygon) -> Polygon:
    """Store a polygon's first 8 corners. Return the part that is left, which is usually empty."""
    store(record.x, 0, _low_half(polygon.x))
    store(record.y, 0, _low_half(polygon.y))
    record.count = min(polygon.count, CORNERS)
    left = polygon.count - CORNERS + 2 if polygon.count > CORNERS else 0
    return Polygon(_past_eight(polygon.x), _past_eight(polygon.y), left)


@inline
def bounds(x: Lanes, y: Lanes) -> tuple[float, float, float, float]:
    """Left, top, right and bottom."""
    return lowest(x), lowest(y), highest(x), highest(y)


@inline
def measure(x: Lanes, y: Lanes) -> tuple[float, float, float]:
    """Signed area and centroid. With no area, the centroid is the first corner."""
    dx, dy = x - x[0], y - y[0]
    fan = dx * roll(dy) - dy * roll(dx)
    twice = total(fan)
    scale = 1 / (3 * twice) if twice != 0 else 0.0
    centre_x = x[0] + total(fan * (dx + roll(dx))) * scale
    centre_y = y[0] + total(fan * (dy + roll(dy))) * scale
    return twice / 2, centre_x, centre_y


@inline
def sides_of(line: Line, x: Lanes, y: Lanes) -> tuple[int, int]:
    """Bit sets of the corners that are clearly inside a line, and clearly outside."""
    distance = value_at(line, x, y)
    margin = ON_LINE * (abs(line[0]) + abs(line[1]))
    return bits(distance > margin), bits(distance < -margin)


@inline
def clip(polygon: Polygon, line: Line) -> Polygon:
    """The part of a polygon on a line's inner side."""
    inside, outside = sides_of(line, polygon.x, polygon.y)
    if outside == 0 or polygon.count == 0:
        return polygon
    if inside == 0:
        return Polygon(polygon.x, polygon.y, 0)
    return _cut(polygon, line, inside, outside)


@inline
def split(polygon: Polygon, line: Line) -> tuple[Polygon, Polygon]:
    """The parts inside and outside a line. A polygon that lies on the line is inside."""
    inside, outside = sides_of(line, polygon.x, polygon.y)
    empty = Polygon(polygon.x, polygon.y, 0)
    if outside == 0 or polygon.count == 0:
        return polygon, empty
    if inside == 0:
        return empty, polygon
    return _cut(polygon, line, inside, outside), _cut(polygon, -line, outside, inside)


@inline
def left_of(x: float) -> Line:
    return pack((-1.0, 0.0, x, 0.0))


@inline
def above(y: float) -> Line:
    return pack((0.0, -1.0, y, 0.0))


@routine
def _cut(polygon: Polygon, line: Line, inside: int, outside: int) -> Polygon:
    """Clip by a line that has corners on both sides.

        before ---- entry ---- first
           |          |          :
        after ----- exit ------ last

    The corners from `first` to `last` stay. They are found from a corner that is clearly outside,
    so rounding among corners that lie on the line cannot break the run in two.
    """
    count, start = polygon.count, trailing_zeros(outside)
    inside &= (1 << count) - 1
    run = ((inside | inside << count) >> start) & ((1 << count) - 1)
    before = start + trailing_zeros(run) - 1
    before -= count if before >= count else 0
    kept = 64 - leading_zeros(run) - trailing_zeros(run)

    # Write the corners out twice over, so that a run that wraps round can be read in one piece.
    xs, ys = local_array(48, np.float64), local_array(48, np.float64)
    for offset in (0, count, 2 * count):
        store(xs, offset, polygon.x)
        store(ys, offset, polygon.y)
    x, y = load(xs, before, 16), load(ys, before, 16)

    # Find both crossings at once: lane 0 is the entry and lane 1 the exit.
    inner_x, inner_y = _pair(xs, before + 1, kept - 1), _pair(ys, before + 1, kept - 1)
    outer_x, outer_y = _pair(xs, before, kept + 1), _pair(ys, before, kept + 1)
    depth, beyond = value_at(line, inner_x, inner_y), value_at(line, outer_x, outer_y)
    share = where(beyond < 0, depth / (depth - beyond), 1.0)
    cross_x, cross_y = inner_x + share * (outer_x - inner_x), inner_y + share * (outer_y - inner_y)

    lane = pack(_LANE_NUMBERS)
    stays, leaves = (lane > 0) & (lane <= kept), lane == kept + 1
    x = where(stays, x, where(leaves, splat(cross_x[1], 16), cross_x[0]))
    y = where(stays, y, where(leaves, splat(cross_y[1], 16), cross_y[0]))
    return Polygon(x, y, kept + 2)


@inline
def _pair(array: Record, first: int, gap: int) -> Lanes:
    return join(load(array, first, 1), load(array, first + gap, 1))
