"""Eight footprints at once, one to a lane.

Corners and sides take 32 lanes: eight first corners, eight second ones, and so on, with a
triangle's first corner again as its fourth.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    load,
    local_array,
    maximum,
    minimum,
    shuffler,
    splat,
    where,
)
from raytrace.geometry.vectors import value_at, vector
from raytrace.texture.outline import NARROW

GROUP = 8


class Footprints(NamedTuple):
    u: Lanes  # the corners
    v: Lanes
    centre_u: Lanes  # where the centroids on the screen land
    centre_v: Lanes
    dudx: Lanes  # the Jacobian there
    dudy: Lanes
    dvdx: Lanes
    dvdy: Lanes


next_corner = shuffler((lane + 8) % 32 for lane in range(32))
each_corner = shuffler(lane % 8 for lane in range(32))
_first, _second, _third, _fourth = (shuffler(range(8 * k, 8 * k + 8)) for k in range(4))


@inline
def least_of(corners: Lanes) -> Lanes:
    return minimum(
        minimum(_first(corners), _second(corners)), minimum(_third(corners), _fourth(corners))
    )


@inline
def most_of(corners: Lanes) -> Lanes:
    return maximum(
        maximum(_first(corners), _second(corners)), maximum(_third(corners), _fourth(corners))
    )


@inline
def sum_of(corners: Lanes) -> Lanes:
    return (_first(corners) + _second(corners)) + (_third(corners) + _fourth(corners))


@inline
def transposed(fragments: Records) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The first four corners, the centroids, the areas and the numbers of corners."""
    x, y = local_array(32, np.float64), local_array(32, np.float64)
    rest = local_array(32, np.float64)
    for lane in range(GROUP):
        fragment = fragments[min(lane, len(fragments) - 1)]
        for corner in range(4):
            x[8 * corner + lane], y[8 * corner + lane] = fragment.x[corner], fragment.y[corner]
        rest[lane], rest[8 + lane] = fragment.centre_x, fragment.centre_y
        rest[16 + lane], rest[24 + lane] = fragment.area, fragment.count
    more = load(rest, 0, 32)
    return load(x, 0, 32), load(y, 0, 32), _first(more), _second(more), _third(more), _fourth(more)


@inline
def of_level(values: Record, levels: Lanes, last: int) -> Lanes:
    """`values[levels]`."""
    chosen = splat(values[0], 8)
    for level in range(1, last + 1):
        chosen = where(levels == level, values[level], chosen)
    return chosen


@inline
def carried(mapping: Record, x: Lanes, y: Lanes, centre_x: Lanes, centre_y: Lanes) -> Footprints:
    """The footprints in the image's unit square."""
    across, down = vector(mapping.matrix, 0), vector(mapping.matrix, 1)
    depth = vector(mapping.matrix, 2)
    per_w, scale = 1 / value_at(depth, x, y), 1 / value_at(depth, centre_x, centre_y)
    u, v = value_at(across, centre_x, centre_y) * scale, value_at(down, centre_x, centre_y) * scale
    dudx, dudy = (across[0] - u * depth[0]) * scale, (across[1] - u * depth[1]) * scale
    dvdx, dvdy = (down[0] - v * depth[0]) * scale, (down[1] - v * depth[1]) * scale
    corner_u, corner_v = value_at(across, x, y) * per_w, value_at(down, x, y) * per_w
    return Footprints(corner_u, corner_v, u, v, dudx, dudy, dvdx, dvdy)


@inline
def scaled(at: Footprints, width: Lanes, height: Lanes) -> Footprints:
    u, v = at.u * each_corner(width), at.v * each_corner(height)
    dudx, dudy, dvdx, dvdy = at.dudx * width, at.dudy * width, at.dvdx * height, at.dvdy * height
    return Footprints(u, v, at.centre_u * width, at.centre_v * height, dudx, dudy, dvdx, dvdy)


@inline
def measured_from(at: Footprints, left: Lanes, top: Lanes) -> Footprints:
    u, v = at.u - each_corner(left), at.v - each_corner(top)
    centre_u, centre_v = at.centre_u - left, at.centre_v - top
    return Footprints(u, v, centre_u, centre_v, at.dudx, at.dudy, at.dvdx, at.dvdy)


@inline
def stretch_of(corners: Lanes) -> tuple[Lanes, Lanes]:
    """The gain and offset that take a narrow footprint to half a texel, as in `outline`."""
    least, most = least_of(corners), most_of(corners)
    narrow, gain = most - least < NARROW, 0.5 / maximum(most - least, 1e-12)
    offset = where(most > 1, 1 - gain, 0.25 - least * gain)
    return where(narrow, gain, 1.0), where(narrow, offset, 0.0)


@inline
def within(corners: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return (least_of(corners) >= low) & (most_of(corners) <= high)
