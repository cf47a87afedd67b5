"""The loop of the bilinear kernels.

It takes a run of pixels in two steps: all their texels are found, and then all are blended. That
keeps each chain of dependent instructions short, so the processor can overlap many. Runs go down a
strip of the output before the next strip starts, so a turned image's rows are still in the cache.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import load, local_array, store, trailing_zeros
from raytrace.warp.bilinear.blend import blend_groups
from raytrace.warp.bilinear.job import ALL, GROUP, Job
from raytrace.warp.bilinear.places import Places
from raytrace.warp.bilinear.single import fill_pixel, put_background
from raytrace.warp.bilinear.taps import Taps, find_taps
from raytrace.warp.transform import Lines

GROUPS = 60  # in a run; a set of them is the bits of an int64
RUN = GROUP * GROUPS
AHEAD = 3  # texels: how far ahead of the rows of the output the image is prefetched


@inline
def interpolate_rows(
    interior: Callable[..., int],
    places: Callable[..., Places],
    lines: Callable[..., Lines],
    transform: Any,
    job: Job,
    top: int,
    bottom: int,
) -> bool:
    """The body of `Transform.interpolate`. The three functions take `transform` first."""
    taps = Taps(
        local_array(RUN, np.int32),
        local_array(RUN, np.int32),
        local_array(RUN, job.precision),
        local_array(RUN, job.precision),
    )
    found, outside = local_array(GROUPS, np.int64), local_array(GROUPS, np.int64)
    pending = local_array(GROUPS, np.int64)
    width, left, any_pending = job.out.shape[1], 0, False
    if width < GROUP:
        for y in range(top, bottom):
            for x in range(width):
                any_pending |= _fill_singly(lines, transform, job, x, y, 1)
        return any_pending

    while left < width:
        left = min(left, width - GROUP)  # a row's last group may do some pixels again
        groups = min((width - left) // GROUP, GROUPS)
        ahead = _ahead(job, lines(transform, left + GROUP * groups // 2, (top + bottom) // 2))
        for y in range(top, bottom):
            ready = 0
            if job.blends and job.row_step:
                ready = interior(transform, job, left, y, groups, taps)
            others = waiting = (1 << groups) - 1 ^ ready
            while waiting:
                group = trailing_zeros(waiting)
                where = places(transform, left + GROUP * group, y, job.widest)
                found[group], outside[group], pending[group] = find_taps(
                    job, where, taps, GROUP * group
                )
                ready |= (found[group] != 0) << group
                waiting &= waiting - 1

            spoilt = blend_groups(job, taps, ready, y * width + left, ahead)
            waiting = others | spoilt
            while waiting:
                group = trailing_zeros(waiting)
                x, rest = left + GROUP * group, ALL
                if not spoilt >> group & 1:
                    _fill_background(job, y * width + x, outside[group])
                    any_pending |= _mark(job, x, y, pending[group])
                    rest ^= found[group] | outside[group] | pending[group]
                any_pending |= _fill_singly(lines, transform, job, x, y, rest)
                waiting &= waiting - 1
        left += GROUP * groups
    return any_pending


@inline
def _ahead(job: Job, lines: Lines) -> int:
    """The offset in the flat image from a pixel's texel to one that is `AHEAD` texels on.

    The processor cannot foresee the reads of a turned image, and would wait for each new row.
    """
    across, down, depth = lines
    du = across[1] * depth[2] - across[2] * depth[1]
    dv = down[1] * depth[2] - down[2] * depth[1]
    scale = AHEAD / max(abs(du), abs(dv))
    if not np.isfinite(scale * (du + dv)):
        return 0
    return round(scale * du) * job.out.shape[2] + round(scale * dv) * job.row_step


@inline
def _fill_background(job: Job, first: int, pixels: int) -> None:
    """Fill a bit set of the pixels in a group."""
    channels = job.out.shape[2]
    if pixels == ALL:
        for channel in range(channels):
            numbers = load(job.background, first * job.background_step + GROUP * channel, GROUP)
            store(job.out, first * channels + GROUP * channel, numbers)
        return
    while pixels:
        put_background(job, first + trailing_zeros(pixels))
        pixels &= pixels - 1


@inline
def _mark(job: Job, left: int, y: int, pixels: int) -> bool:
    """Mark a bit set of pixels as pending. Gives whether there were any."""
    for i in range(GROUP if pixels else 0):
        job.pending[y, left + i] |= bool(pixels >> i & 1)
    return pixels != 0


@inline
def _fill_singly(
    lines: Callable[..., Lines], transform: Any, job: Job, left: int, y: int, pixels: int
) -> bool:
    """Fill a bit set of pixels, or mark them as pending. Gives whether any was marked."""
    any_pending = False
    while pixels:
        x = left + trailing_zeros(pixels)
        if not fill_pixel(job, lines(transform, x, y), y * job.out.shape[1] + x):
            job.pending[y, x] = any_pending = True
        pixels &= pixels - 1
    return any_pending
