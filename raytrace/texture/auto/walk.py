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
from raytrace.texture.storage import FLOAT_BYTES, Level, read_four_packed, read_texel

NOWHERE = -1e6  # the row that a finished footprint walks on: it covers none of it
AHEAD = 2.7  # packed texels are asked for this many times the span of four neighbours further on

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
def route_of(u: Span, v: Span, by_centres: Lanes, more: float, taller: Lanes) -> Route:
    """Follow the pixel's taller side, unless the bounding box takes no more steps.

    `by_centres` leaves out the texels whose centres are half a texel or more outside. Each row
    has `more` texels after its last. A `taller` route has a row more, and each of its rows also
    takes in the columns of the one above.
    """
    by_x = absolute(v.per_x) > absolute(v.per_y)
    slope = where(by_x, u.per_x, u.per_y) / where(by_x, v.per_x, v.per_y)
    upright = u.corners - each_corner(slope) * v.corners
    trim = where(by_centres, 0.5 * minimum(absolute(slope), 1.0), 0.0)
    start = least_of(upright) + minimum(slope, 0.0) + trim - where(taller, maximum(slope, 0.0), 0.0)
    end = most_of(upright) + maximum(slope, 0.0) - trim - where(taller, minimum(slope, 0.0), 0.0)
    across = ceil((end - start + (1 + more)) * 0.25)
    boxed = ceil((u.count + more) * 0.25)
    follows = across < boxed
    across = where(follows, across, boxed)
    rows = where(taller, v.count + 1, v.count)
    return Route(rows * across, across, where(follows, start, 0.0), where(follows, slope, 0.0))


@inline
def note_routes(route: Route, walked: Lanes, plans: Record, more: float) -> None:
    """A lane that is not `walked` stays on its first texel while its neighbours walk.

    The routes may be laid out up to `more` rows lower.
    """
    length, across = where(walked, route.length, 0.0), where(walked, route.across, 1.0)
    start, slope = where(walked, route.start, 0.0), where(walked, route.slope, 0.0)
    store(plans.length, 0, join(join(length, across), join(start, slope)))

    rows, top = maximum(length / across, 1.0), lanes_of(plans.top)
    first = lanes_of(plans.left) + start
    last = first + slope * rows
    beside = lanes_of(plans.width) - 4 * across - maximum(first, last)
    below = lanes_of(plans.height) - rows - top - more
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
def lay_out(pyramid: Record, plans: Record, first: int, done: int, end: int, lower: float) -> int:
    """Work out where the next leg's steps lie, four of each footprint at a time. Count them."""
    length, across = for_each_texel(plans.length, first), for_each_texel(plans.across, first)
    start, slope = for_each_texel(plans.start, first), for_each_texel(plans.slope, first)
    width, height = for_each_texel(plans.width, first), for_each_texel(plans.height, first)
    left, top = for_each_texel(plans.left, first), for_each_texel(plans.top, first) + lower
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
            _copy_step(pyramid, plans, at + lane, columns[lane], first + lane % 4)
        steps += 4
    packed = plans.packed >> first & 15
    while packed:
        _unpack_steps(pyramid, plans, first + trailing_zeros(packed), count)
        packed &= packed - 1
    return count


@inline
def level_under(pyramid: Record, plans: Record, lane: int) -> Level:
    width, height = int(plans.width[lane]), int(plans.height[lane])
    return Level(plans.address[lane], int(plans.texel_bytes[lane]), pyramid.decoding, width, height)


@inline
def _copy_step(pyramid: Record, plans: Record, at: int, column: int, lane: int) -> None:
    """Gather the texels of a step that an edge of its level cuts, and send the walk to the copy."""
    level, copy = level_under(pyramid, plans, lane), plans.copies[at]
    row, width = texel_number(level, plans.step_address[at]) - column, level.width
    period = width if pyramid.wrap_u == REPEAT else 2 * width
    for i in range(4):
        store(copy, 4 * i, read_texel(level, row + min(column, 2 * width - 1 - column)))
        column = column + 1 if column + 1 < period else 0
    plans.step_address[at] = copy.ctypes.data


@routine
def _unpack_steps(pyramid: Record, plans: Record, lane: int, count: int) -> None:
    """Send one footprint's walk to float32 copies of its packed texels."""
    level, addresses = (
        level_under(pyramid, plans, lane),
        pointer(plans.step_address.ctypes.data, np.int64),
    )
    stored, copies = pointer(level.address, np.uint8), plans.copies.ctypes.data
    first = lane & ~3
    down, across = (
        plans.top[first + 3] - plans.top[first],
        plans.left[first + 3] - plans.left[first],
    )
    ahead = int(AHEAD * down) * level.width + int(AHEAD * across)
    # The commonest kind gets code of its own, in which its size is a constant.
    is_rgb, rgb = level.texel_bytes == 3, Level(level.address, 3, level.decoding, 0, 0)
    for at in range(lane & 3, 4 * count, 4):
        copy, address = copies + 4 * FLOAT_BYTES * at, load(addresses, at, 1)[0]
        if load(plans.step_v, at, 1)[0] == NOWHERE:
            addresses[at] = pyramid.decoding  # any finite numbers will do, as they have no weight
        elif address != copy:
            number = texel_number(level, address)
            prefetch(stored, level.texel_bytes * (number + ahead))
            texels = read_four_packed(rgb, number) if is_rgb else read_four_packed(level, number)
            store(pointer(copy, np.float32), 0, texels)
            addresses[at] = copy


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
    """Where texels lie in a level that starts at this address, or would if it were not packed."""
    return level + FLOAT_BYTES * int64(int32(row) * int32(width) + int32(column))


@inline
def texel_number(level: Level, address: int) -> int:
    """The reverse of `address_of`."""
    return (address - level.address) >> 4
