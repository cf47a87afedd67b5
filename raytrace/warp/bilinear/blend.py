"""Bilinear interpolation of groups of pixels whose taps have been found."""

from collections.abc import Callable

import numpy as np

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, load, prefetch, shuffler, store, trailing_zeros, where
from raytrace.warp.bilinear.gather import are_consecutive, load_pairs, store_pixels, to_each_channel
from raytrace.warp.bilinear.job import GROUP, Job
from raytrace.warp.bilinear.numbers import are_finite, converted, holds_floats
from raytrace.warp.bilinear.taps import Taps


@inline
def _bilinear(job: Job, a: Lanes, b: Lanes, c: Lanes, d: Lanes, s: Lanes, t: Lanes) -> Lanes:
    """a and b are the upper texels. In this form a constant keeps its value to the last bit."""
    upper, lower = a + s * (b - a), c + s * (d - c)
    value = upper + t * (lower - upper)
    if holds_floats(job.image):
        return where(s + t == 0, a, value)  # a copy keeps the sign of a zero
    return value


def _blender(channels: int) -> Callable[[Job, Taps, int, int, int], int]:
    numbers = GROUP * channels
    repeated = shuffler(lane // channels for lane in range(numbers))
    pixels_per_prefetch = 2 if channels > 2 else GROUP

    @inline
    def in_a_row(job: Job, start: int) -> Lanes:
        return converted(load(job.image, start, numbers), job.precision)

    @routine
    def blend(job: Job, taps: Taps, groups: int, pixel: int, ahead: int) -> int:
        spoilt = 0
        while groups:
            group = trailing_zeros(groups)
            i, at = np.uintp(GROUP * group), channels * (pixel + GROUP * group)
            for step in range(0, GROUP, pixels_per_prefetch):
                prefetch(job.image, taps.lower[i + np.uintp(step)] + ahead)
            prefetch(job.out, at + channels * job.out.shape[1])

            s, t = load(taps.s, i, GROUP), load(taps.t, i, GROUP)
            upper, lower = load(taps.upper, i, GROUP), load(taps.lower, i, GROUP)
            if are_consecutive(upper, channels) and are_consecutive(lower, channels):
                a, b = in_a_row(job, taps.upper[i]), in_a_row(job, taps.upper[i] + channels)
                c, d = in_a_row(job, taps.lower[i]), in_a_row(job, taps.lower[i] + channels)
                row = _bilinear(job, a, b, c, d, repeated(s), repeated(t))
                store(job.out, at, converted(row, job.out.dtype))
                finite = are_finite(row)
            else:
                a, b = load_pairs(job.image, taps.upper, i, channels, job.precision)
                c, d = load_pairs(job.image, taps.lower, i, channels, job.precision)
                s, t = (
                    to_each_channel(s, job.image, channels),
                    to_each_channel(t, job.image, channels),
                )
                gathered = _bilinear(job, a, b, c, d, s, t)
                store_pixels(job.out, at, gathered, channels)
                finite = are_finite(gathered)
            if holds_floats(job.image) and not finite:
                spoilt |= 1 << group
            groups &= groups - 1
        return spoilt

    return blend


_blend_1, _blend_2, _blend_3, _blend_4 = map(_blender, (1, 2, 3, 4))


@inline
def blend_groups(job: Job, taps: Taps, groups: int, pixel: int, ahead: int) -> int:
    """Fill the groups in a bit set, of a run that starts at this pixel of the flat output.

    `ahead` is the offset from a texel to one that will soon be wanted.
    Gives the set of those that met a NaN or an infinity, which may have spread too far.
    """
    channels = job.out.shape[2]
    if channels == 1:
        return _blend_1(job, taps, groups, pixel, ahead)
    if channels == 2:
        return _blend_2(job, taps, groups, pixel, ahead)
    if channels == 3:
        return _blend_3(job, taps, groups, pixel, ahead)
    return _blend_4(job, taps, groups, pixel, ahead)
