"""The loop of the bilinear kernels.

It takes a run of pixels in two steps: all their texels are found, and then all are blended. That
keeps each chain of dependent instructions short, so the processor can overlap many. Runs go down a
strip of the output before the next strip starts, so a turned image's rows are still in the cache.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from raytrace.arrays import Ints
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    double,
    floor,
    int32,
    load,
    local_array,
    maximum,
    minimum,
    store,
    trailing_zeros,
    where,
)
from raytrace.limits import MAX_MAGNITUDE
from raytrace.warp.bilinear.blend import Taps, blend_group
from raytrace.warp.bilinear.job import ALL, GROUP, ROUNDING, Job
from raytrace.warp.bilinear.packing import converted
from raytrace.warp.bilinear.places import Places
from raytrace.warp.bilinear.single import fill_pixel, put_background
from raytrace.warp.borders import CONSTANT, REFLECT, WRAP, Axis, period, repeats

RUN = 256  # pixels
GROUPS = RUN // GROUP
MARGIN = 0.5  # texels: a footprint that does not shrink, this far in from the outer centres, fits


@inline
def interpolate_rows(
    places: Callable[..., Places],
    lines: Callable[..., Any],
    transform: Any,
    job: Job,
    top: int,
    bottom: int,
) -> bool:
    """The body of `Transform.interpolate`. The two functions take `transform` and a pixel."""
    taps = Taps(
        local_array(RUN, np.int32),
        local_array(RUN, np.int32),
        local_array(RUN, job.precision),
        local_array(RUN, job.precision),
    )
    found, outside = local_array(GROUPS, np.int64), local_array(GROUPS, np.int64)
    width, any_pending = job.out.shape[1], False
    for start in range(0, width, RUN):
        groups = (min(RUN, width - start) + GROUP - 1) // GROUP
        for y in range(top, bottom):
            # A row's last group ends with the row, so it may do some pixels again.
            for group in range(groups if job.row_step else 0):
                left = min(start + GROUP * group, width - GROUP)
                found[group], outside[group] = _find_taps(
                    job, places(transform, left, y, job.widest), taps, GROUP * group
                )
            for group in range(groups):
                left = max(min(start + GROUP * group, width - GROUP), 0)
                rest = ALL >> max(GROUP - width, 0)
                if job.row_step:
                    rest = _fill_group(job, taps, found, outside, group, y * width + left)
                while rest:
                    x = left + trailing_zeros(rest)
                    if not fill_pixel(job, lines(transform, x, y), y * width + x):
                        job.pending[y, x] = any_pending = True
                    rest &= rest - 1
    return any_pending


@inline
def _fill_group(job: Job, taps: Taps, found: Ints, outside: Ints, group: int, pixel: int) -> int:
    """Fill what can be filled of a group. Gives a bit for each pixel that is left."""
    done, empty = found[group], outside[group]
    if empty == ALL:
        channels = job.out.shape[2]
        for i in range(0, GROUP * channels, GROUP):
            colour = load(job.background, pixel * job.background_step + i, GROUP)
            store(job.out, pixel * channels + i, colour)
        return 0
    if done and not blend_group(job, taps, GROUP * group, pixel):
        done = 0
    rest = ALL ^ (done | empty)
    while empty:
        put_background(job, pixel + trailing_zeros(empty))
        empty &= empty - 1
    return rest


@inline
def _find_taps(job: Job, places: Places, taps: Taps, first: int) -> tuple[int, int]:
    """Gives bit sets of the pixels whose taps were found, and of those that miss the image."""
    u, v, width, height = places.u, places.v, job.x_axis.size, job.y_axis.size
    inner = (minimum(u, v) >= MARGIN) & (u < width - 2) & (v <= height - 1 - MARGIN)
    if bits(inner) & places.known == ALL:
        _put_taps(job, u, v, taps, first)
        return ALL, 0
    if places.known == 0:
        return 0, 0

    wide_u, wide_v = converted(u, np.float64), converted(v, np.float64)
    placed = absolute(wide_u) + absolute(wide_v) <= MAX_MAGNITUDE
    column, inside_u, outside_u = _fold(wide_u, places.span_u, job.x_axis)
    row, inside_v, outside_v = _fold(wide_v, places.span_v, job.y_axis)
    readable = placed & ((column < width - 2) | (row <= height - 2))  # not past the array's end
    found = places.known & inside_u & inside_v & bits(readable)
    if found:
        _put_taps(job, where(readable, column, 0.0), where(readable, row, 0.0), taps, first)
    return found, places.known & (outside_u | outside_v | ~bits(placed))


@inline
def _fold(place: Lanes, span: Lanes, axis: Axis) -> tuple[Lanes, int, int]:
    """Bring places along an axis to between the image's first and last centres.

    Also gives bit sets of the pixels for which that is right, and of those that miss the image.
    """
    last, inside, outside = axis.size - 1, ALL, 0
    if axis.border == CONSTANT:
        beyond, reach = absolute(place - 0.5 * last) - 0.5 * axis.size, 0.5 * double(span)
        inside, outside = bits(beyond + reach <= ROUNDING), bits(beyond > reach)
    elif repeats(axis):
        length = period(axis)
        place = place - length * floor(place / length)
        if axis.border == WRAP:
            inside = bits(place <= last)  # past that, the texel on the right is the first one
        else:
            place = minimum(place, length - (axis.border == REFLECT) - place)
    return minimum(maximum(place, 0.0), last), inside, outside


@inline
def _put_taps(job: Job, u: Lanes, v: Lanes, taps: Taps, first: int) -> None:
    column, row = floor(u + ROUNDING), floor(v + ROUNDING)
    s = maximum(converted(u - column, job.precision), 0.0)
    t = maximum(converted(v - row, job.precision), 0.0)
    upper = int32(row) * job.row_step + int32(column) * job.out.shape[2]
    store(taps.upper, first, upper)
    store(taps.lower, first, where(t > 0, upper + job.row_step, upper))
    store(taps.s, first, s)
    store(taps.t, first, t)
