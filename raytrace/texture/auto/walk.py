"""Read the texels under four footprints at once.

A footprint is walked row by row. In each row it takes the same number of steps, of four texels,
from a start that follows its slant:

          [ /‾‾][‾‾/ ]
         [ /  ][  / ]       4 rows of 2 steps
        [ /  ][  / ]
       [ /__][__/ ]

Four neighbours walk together, so that a vector holds a step of each: lane 4·i + k is texel i of
footprint k. They share one loop, as long as the largest needs, with no branch to mispredict.

It goes a leg at a time, in three passes: the steps are laid out, their texels are weighed while
they come into the cache, and then they are added up.
"""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record, Singles
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    ceil,
    floor,
    highest,
    int32,
    int64,
    join,
    load,
    local_array,
    maximum,
    minimum,
    pack,
    pointer,
    prefetch,
    shuffler,
    single,
    store,
    trailing_zeros,
    where,
)
from raytrace.texture.auto.axes import Span
from raytrace.texture.auto.group import each_corner, lanes_of, least_of, most_of
from raytrace.texture.auto.plans import LEG
from raytrace.texture.pyramid import REPEAT, fold, into_first_period

NOWHERE = -1e6  # the row that a finished footprint walks on: it covers none of it
TEXEL = 16  # bytes

Four = tuple[Lanes, Lanes, Lanes, Lanes]

_QUARTERS = tuple(float(lane // 4) for lane in range(16))
_four_times = shuffler([0, 1, 2, 3] * 4)


class Route(NamedTuple):
    """Row j of a footprint has `across` steps from texel floor(start + j·slope)."""

    length: Lanes  # the steps in all its rows
    across: Lanes
    start: Lanes
    slope: Lanes


@inline
def route_of(u: Span, v: Span, by_centres: Lanes) -> Route:
    """Follow the pixel's taller side, unless the bounding box takes no more steps.

    `by_centres` leaves out the texels whose centres are half a texel or more outside.
    """
    by_x = absolute(v.per_x) > absolute(v.per_y)
    slope = where(by_x, u.per_x, u.per_y) / where(by_x, v.per_x, v.per_y)
    upright = u.corners - each_corner(slope) * v.corners
    trim = where(by_centres, 0.5 * minimum(absolute(slope), 1.0), 0.0)
    start = least_of(upright) + minimum(slope, 0.0) + trim
    across = ceil((most_of(upright) + maximum(slope, 0.0) - trim - start + 1) * 0.25)
    boxed = ceil(u.count * 0.25)
    follows = across < boxed
    across = where(follows, across, boxed)
    return Route(v.count * across, across, where(follows, start, 0.0), where(follows, slope, 0.0))


@inline
def note_routes(route: Route, walked: Lanes, plans: Record) -> None:
    """A lane that is not `walked` stays on its first texel while its neighbours walk."""
    length, across = where(walked, route.length, 0.0), where(walked, route.across, 1.0)
    start, slope = where(walked, route.start, 0.0), where(walked, route.slope, 0.0)
    store(plans.length, 0, join(join(length, across), join(start, slope)))

    rows, top = maximum(length / across, 1.0), lanes_of(plans.top)
    first = lanes_of(plans.left) + start
    last = first + slope * rows
    beside = lanes_of(plans.width) - 4 * across - maximum(first, last)
    below = lanes_of(plans.height) - rows - top
    margin = minimum(minimum(minimum(first, last), beside) - 1, minimum(top, below))
    plans.near_edge = bits(margin < 0)


@inline
def for_each_texel(field: Record, first: int) -> Lanes:
    """Four footprints' values, in the lanes of their texels."""
    return _four_times(load(field, first, 4))


@inline
def walk_length(plans: Record, first: int) -> int:
    """The longest of four routes. `first` is the lane of the first of them in their group."""
    return int(highest(load(plans.length, first, 4)))


@routine
def lay_out(pyramid: Record, plans: Record, first: int, done: int, end: int) -> int:
    """Work out where the next leg's steps lie, four of each footprint at a time. Count them."""
    length, across = for_each_texel(plans.length, first), for_each_texel(plans.across, first)
    start, slope = for_each_texel(plans.start, first), for_each_texel(plans.slope, first)
    width, height = for_each_texel(plans.width, first), for_each_texel(plans.height, first)
    left, top = for_each_texel(plans.left, first), for_each_texel(plans.top, first)
    address, steps = for_each_texel(plans.address, first), texel_numbers() + done
    count, wraps = min(end - done, LEG), plans.near_edge >> first & 15
    columns = local_array(16, np.int32)
    for at in range(0, 4 * count, 16):
        step = minimum(steps, maximum(length - 1, 0.0))
        v = floor((step + 0.5) * (1 / across))
        u = floor(start + slope * v) + 4 * (step - v * across)
        store(plans.step_u, at, u)
        store(plans.step_v, at, where(steps < length, v, NOWHERE))
        column, row, cut = left + u, top + v, 0
        if wraps:
            column = into_first_period(column, width, pyramid.wrap_u)
            row = fold(row, height, pyramid.wrap_v)
            cut = bits(minimum(column, width - 4 - column) < 0)
        store(plans.step_address, at, address_of(address, width, column, row))
        if cut:
            store(columns, 0, int32(column))
        while cut:
            lane, cut = trailing_zeros(cut), cut & cut - 1
            _copy_step(pyramid, plans, at + lane, columns[lane], int(plans.width[first + lane % 4]))
        steps += 4
    return count


@inline
def _copy_step(pyramid: Record, plans: Record, at: int, column: int, width: int) -> None:
    """Gather the texels of a step that an edge of its level cuts, and send the walk to the copy."""
    row, copy = plans.step_address[at] - TEXEL * column, plans.copies[at]
    period = width if pyramid.wrap_u == REPEAT else 2 * width
    for i in range(4):
        store(copy, 4 * i, texel_from(row + TEXEL * min(column, 2 * width - 1 - column)))
        column = column + 1 if column + 1 < period else 0
    plans.step_address[at] = copy.ctypes.data


@inline
def approach(plans: Record, step: int) -> tuple[Lanes, Lanes]:
    """Ask for a step's texels, and give where it starts in each footprint, along u and v."""
    for k in range(4):
        prefetch(_texels_at(plans, 4 * step + k), 12)  # a neighbour has read the first, as a rule
    return for_each_texel(plans.step_u, 4 * step), for_each_texel(plans.step_v, 4 * step)


@inline
def read_step(plans: Record, step: int) -> Four:
    """The four RGBA texels of each footprint."""
    a, b = _texels_at(plans, 4 * step), _texels_at(plans, 4 * step + 1)
    c, d = _texels_at(plans, 4 * step + 2), _texels_at(plans, 4 * step + 3)
    return load(a, 0, 16), load(b, 0, 16), load(c, 0, 16), load(d, 0, 16)


@inline
def _texels_at(plans: Record, at: int) -> Singles:
    return pointer(load(plans.step_address, at, 1)[0], np.float32)


@inline
def texel_numbers() -> Lanes:
    """Each lane's place in its step."""
    return single(pack(_QUARTERS))


@inline
def address_of(level: Lanes, width: Lanes, column: Lanes, row: Lanes) -> Lanes:
    """Where texels lie in memory, in a level that starts at this address."""
    return level + TEXEL * int64(int32(row) * int32(width) + int32(column))


@inline
def texel_from(address: int) -> Lanes:
    return load(pointer(address, np.float32), 0, 4)
