"""Bilinear interpolation of a group of pixels whose texels have been found."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import bits, load, shuffler, splat, store, where
from raytrace.warp.bilinear.job import ALL, GROUP, Job
from raytrace.warp.bilinear.packing import converted, holds_floats, load_pairs, pixels_per_vector


class Taps(NamedTuple):
    """The four texels of each pixel in a run, and the pixel's place between them.

        upper o-------o
              |   |t  |
              |-s-+   |
        lower o-------o

    Where t is 0 the lower row is the upper one, as there may be no other.
    """

    upper: NDArray[np.int32]  # where the left texel starts, in the image taken as flat
    lower: NDArray[np.int32]
    s: NDArray[np.floating]
    t: NDArray[np.floating]


def _blender(channels: int) -> Callable[[Job, Taps, int, int], bool]:
    pixels = pixels_per_vector(channels)
    lanes = GROUP // pixels
    to_each_channel = shuffler(lane // lanes for lane in range(GROUP))
    without_padding = shuffler(lane for lane in range(GROUP) if lane % lanes < channels)

    @inline
    def blend(job: Job, taps: Taps, first: int, pixel: int) -> bool:
        """Fill the output from this pixel on. False if a NaN or infinity may have spoilt any."""
        check = converted(splat(0.0, GROUP), job.precision)
        for i in range(0, GROUP, pixels):
            s = to_each_channel(load(taps.s, first + i, pixels))
            t = to_each_channel(load(taps.t, first + i, pixels))
            a, b = load_pairs(job.image, taps.upper, first + i, channels, job.precision)
            c, d = load_pairs(job.image, taps.lower, first + i, channels, job.precision)
            upper, lower = a + s * (b - a), c + s * (d - c)
            value = upper + t * (lower - upper)
            if holds_floats(job.image):
                check += 0 * value
                value = where(s + t == 0, a, value)  # a copy keeps the sign of a zero
            store(job.out, channels * (pixel + i), converted(without_padding(value), job.out.dtype))
        return bits(check == 0) == ALL

    return blend


_blend_1, _blend_2, _blend_3, _blend_4 = map(_blender, (1, 2, 3, 4))


@inline
def blend_group(job: Job, taps: Taps, first: int, pixel: int) -> Any:
    channels = job.out.shape[2]
    if channels == 1:
        return _blend_1(job, taps, first, pixel)
    if channels == 3:
        return _blend_3(job, taps, first, pixel)
    if channels == 4:
        return _blend_4(job, taps, first, pixel)
    return _blend_2(job, taps, first, pixel)
