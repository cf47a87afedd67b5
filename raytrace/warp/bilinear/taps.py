"""From a group's places to the texels that it blends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    absolute,
    bits,
    double,
    floor,
    int32,
    load,
    maximum,
    minimum,
    store,
    where,
)
from raytrace.limits import MAX_MAGNITUDE
from raytrace.warp.bilinear.job import ALL, GROUP, MOST_READ, ROUNDING, Job
from raytrace.warp.bilinear.numbers import converted
from raytrace.warp.bilinear.places import Places
from raytrace.warp.borders import CONSTANT, REFLECT, WRAP, Axis, period, repeats


class Taps(NamedTuple):
    """The four texels of each pixel in a run, and the pixel's place between them.

        upper o-------o
              |   |t  |
              |-s-+   |
        lower o-------o

    On the image's last row, where t is 0, the lower row is the upper one.
    """

    upper: NDArray[np.int32]  # where the left texel starts, in the image taken as flat
    lower: NDArray[np.int32]
    s: NDArray[np.floating]
    t: NDArray[np.floating]


@inline
def put_taps(job: Job, column: Lanes, row: Lanes, s: Lanes, t: Lanes, taps: Taps, at: int) -> None:
    """Store a group's taps, from the upper left texels in int32. None may be on the last row."""
    upper = row * job.row_step + column * job.out.shape[2]
    store(taps.upper, at, upper)
    store(taps.lower, at, upper + job.row_step)
    store(taps.s, at, converted(s, job.precision))
    store(taps.t, at, converted(t, job.precision))


@inline
def find_taps(job: Job, places: Places, taps: Taps, at: int) -> tuple[int, int, int]:
    """Gives three bit sets of pixels: those found, those off the image, and those to integrate."""
    u, v = converted(places.u, np.float64), converted(places.v, np.float64)
    placed = absolute(u) + absolute(v) <= MAX_MAGNITUDE
    u, inside_u, outside_u = _fold(u, places.span_u, job.x_axis)
    v, inside_v, outside_v = _fold(v, places.span_v, job.y_axis)
    outside = (places.narrow | places.wide) & (outside_u | outside_v | ~bits(placed))
    inside, pending = places.narrow & inside_u & inside_v & bits(placed), places.wide & ~outside
    if inside == 0:
        return 0, outside, pending

    # A read from the very last texels would pass the array's end.
    readable = (u < job.x_axis.size - MOST_READ) | (v <= job.y_axis.size - 2)
    u = where(readable, u, 0.0)
    column, row = floor(u + ROUNDING), floor(v + ROUNDING)
    s, t = where(u - column > ROUNDING, u - column, 0.0), where(v - row > ROUNDING, v - row, 0.0)
    if not job.blends:
        within_texel = double(maximum(places.span_u, places.span_v)) <= 1 + ROUNDING
        pending |= inside & bits(readable & (s + t > 0))
        inside &= bits(within_texel & (s + t == 0))
    put_taps(job, int32(column), int32(row), s, t, taps, at)
    upper, lower = load(taps.upper, at, GROUP), load(taps.lower, at, GROUP)
    store(taps.lower, at, where(converted(t, job.precision) > 0, lower, upper))
    return inside & bits(readable) if job.row_step else 0, outside, pending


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
